"""The report's HTML, read without a browser."""

from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd

from experiments.output.report.page import MAX_ROWS, page
from experiments.output.results.table import Table


class ReadPage(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(page(result, []))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


def filled_with(text, result):
    table = Table(text, pd.DataFrame({text: [text]}), note=text)
    lines = {"answer": [text, f"- {text}"], "warnings": [text], "figures": {"notices": [text]}}
    return ReadPage(replace(result, name=text, tables={"one": table}, inputs={text: text}, **lines))


def test_text_stays_text_in_every_place(valued):
    name = '<i>R&D</i> "{{ 1 + 1 }}"'
    plain, marked = filled_with("Fund", valued), filled_with(name + "\x1b", valued)
    assert marked.tags == plain.tags
    assert marked.texts.count(name + " ") == plain.texts.count("Fund") == 13


def test_a_long_and_wide_table_is_cut_and_folded(valued):
    frame = pd.DataFrame({f"c{at}": [f"{row}/{at}" for row in range(MAX_ROWS + 1)] for at in range(13)})
    texts = ReadPage(replace(valued, tables={"one": Table("Wide", frame)})).texts
    assert {"The first 200 of 201 rows. tables.xlsx holds them all.", "C11 to C12"} <= set(texts)
    assert [texts.count(cell) for cell in ("199/0", "199/1", "199/12", "200/0")] == [2, 1, 1, 0]
