"""A result as one HTML page that needs no other file and no network."""

import html
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import replace
from hashlib import sha256
from importlib.resources import files
from itertools import groupby

from experiments.output.report.charts.chart import Chart
from experiments.output.report.contents import WORKBOOK, full_tables, provenance, subtitle
from experiments.output.results.result import Result
from experiments.output.results.table import Heading, Table
from experiments.valuation.units import printable

OPEN_ROWS, MAX_ROWS = 40, 200
"""A table longer than the first is folded, and one longer than the second is cut."""
MAX_COLUMNS = 10
"""Beside the first. A wider table goes on in folded blocks, so that it can be printed."""


def page(result: Result, charts: Sequence[Chart]) -> str:
    style, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js"))
    digest = b64encode(sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    tables = full_tables(result).values()
    sections = {
        "Warnings": _list(result.warnings),
        "Charts": "".join(_figure(chart) for chart in charts),
        "Tables": "".join(_table(number, table) for number, table in enumerate(tables)),
        "Notices": _list(result.notices),
        "Provenance": "".join(_pairs(title, pairs) for title, pairs in provenance(result).items()),
    }
    if tables:
        links = " · ".join(f'<a href="#table-{n}">{_text(table.title)}</a>' for n, table in enumerate(tables))
        sections["Tables"] = f"<nav>{links}</nav>{sections['Tables']}"
    body = "\n".join(
        f'<section id="{title.lower()}"><h2>{title}</h2>{content}</section>'
        for title, content in sections.items()
        if content
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>{_text(result.name)}</title><style>{style}</style></head>
<body><h1>{_text(result.name)}</h1><p class="note">{_text(subtitle(result))} · ± is one standard error</p>
<section id="answer">{_answer(result.answer)}</section>
{body}
<div id="tip" role="tooltip" hidden></div><script>{script}</script></body></html>
"""


def _text(text: str) -> str:
    return html.escape(printable(text))


def _list(items: Iterable[str]) -> str:
    inside = "".join(f"<li>{_text(item)}</li>" for item in items)
    return inside and f"<ul>{inside}</ul>"


def _answer(lines: Sequence[str]) -> str:
    return "".join(
        _list(line[2:] for line in run) if listed else "".join(f"<p>{_text(line)}</p>" for line in run)
        for listed, run in groupby(lines, key=lambda line: line.startswith("- "))
    )


def _note(text: str) -> str:
    return text and f'<p class="note">{_text(text)}</p>'


def _figure(chart: Chart) -> str:
    drawing = chart.svg[chart.svg.index("<svg") :]
    return f'<figure id="chart-{chart.name}" aria-label="{_text(chart.title)}">{drawing}{_note(chart.note)}</figure>\n'


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{_text(summary)}</summary>{content}</details>"


def _table(number: int, table: Table) -> str:
    count, headings = len(table.frame), table.headings
    rows = list(replace(table, frame=table.frame.head(MAX_ROWS)).texts())
    content = _grid(table, rows, range(min(len(headings), 1 + MAX_COLUMNS)))
    for start in range(1 + MAX_COLUMNS, len(headings), MAX_COLUMNS):
        block = range(start, min(start + MAX_COLUMNS, len(headings)))
        summary = " to ".join(dict.fromkeys(headings[at].label for at in (block[0], block[-1])))
        content += _folded(summary, _grid(table, rows, [*range(table.naming), *block]))
    if count > MAX_ROWS:
        content = _folded(f"The first {MAX_ROWS} of {count:,} rows. {WORKBOOK} holds them all.", content)
    elif count > OPEN_ROWS:
        content = _folded(f"{count} rows", content)
    return f'<article id="table-{number}"><h3>{_text(table.title)}</h3>{content}{_note(table.note)}</article>\n'


def _grid(table: Table, rows: list[list[str]], columns: Sequence[int]) -> str:
    headings = table.headings

    def cell(tag: str, heading: Heading, text: str) -> str:
        return f"<{tag}{' class=text' * heading.is_text}>{_text(text)}</{tag}>"

    head = "".join(cell("th", headings[at], headings[at].label) for at in columns)
    body = "".join(
        f"<tr{' class=total' * (row[0] in table.totals)}>"
        f"{''.join(cell('td', headings[at], row[at]) for at in columns)}</tr>"
        for row in rows
    )
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _pairs(title: str, pairs: list[tuple[str, str]]) -> str:
    listed = "<dl>" + "".join(f"<dt>{_text(name)}</dt><dd>{_text(value)}</dd>" for name, value in pairs) + "</dl>"
    return f"<h3>{title}</h3>" + (_folded(f"{len(pairs)} entries", listed) if len(pairs) > OPEN_ROWS else listed)
