"""The workbook, the chart files and the terminal."""

import io
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from rich.console import Console

from experiments.output.report import workbook
from experiments.output.report.files import write_charts, write_report
from experiments.output.report.workbook import write_workbook
from experiments.output.results.result import Result, load_result
from experiments.output.results.table import Table
from experiments.output.results.terminal import show_table
from simulator.errors import InputError
from tests.reports.conftest import NAME, POCKETS, UNIT


def result_with(**tables):
    return Result(kind="other", name="Other", answer=["Done."], figures={}, tables=tables)


def opened(result, folder):
    write_workbook(result, folder / "tables.xlsx")
    return openpyxl.load_workbook(folder / "tables.xlsx")


def test_a_stored_result_gives_the_same_report(valued, tmp_path):
    (tmp_path / "result.json").write_text(valued.to_json(), encoding="utf-8")
    fresh, stored = write_report(valued, tmp_path / "a"), write_report(load_result(tmp_path), tmp_path / "b")
    charts = ["distribution", "waterfall", "modules", "fans", "checks"]
    assert [path.stem for path in stored] == ["report", "tables", *charts]
    assert fresh[0].read_bytes() == stored[0].read_bytes()


def test_the_workbook_holds_numbers_with_formats_and_errors_beside_them(valued, tmp_path):
    sheet = opened(valued, tmp_path)["value"]
    rows = {row[0].value: row[1:3] for row in sheet.iter_rows(min_row=4)}
    assert [cell.value for cell in rows["Figure"]] == ["Value", "Value, standard error"]
    for words, name, form in (("PVFP", "pvfp", "#,##0.00"), ("Credited rate", "credited_rate", "0.000%")):
        assert [cell.value for cell in rows[words]] == pytest.approx([valued[name], valued[f"{name}_stderr"]], 1e-14)
        assert {cell.number_format for cell in rows[words]} == {form}
    assert rows["Market value"][1].value is None


def test_names_stay_text_in_the_workbook_and_the_charts(replayed, tmp_path):
    paths = write_report(replayed, tmp_path)
    book = openpyxl.load_workbook(paths[1])
    assert book["Summary"]["A1"].value == NAME
    assert set(POCKETS) <= {cell.value.strip() for cell in book["pockets"]["A"] if cell.value}
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    texts = [each.text for each in ElementTree.parse(tmp_path / "charts" / "crediting.svg").iter()]
    assert f"Closing PPE ({UNIT})" in texts


def test_any_result_has_a_report(tmp_path):
    odd = pd.DataFrame({"name": [*POCKETS, None], "x": [1, np.nan, np.inf, 0, 2, 3], "flag": True, "list": [[1]] * 6})
    tables = {"a/b:*" * 9: Table("Odd", odd), "a/b:*" * 10: Table("Empty", odd.head(0)), "front": Table("Mine", odd)}
    paths = write_report(result_with(**tables, summary=Table("None", pd.DataFrame())), tmp_path)
    book = openpyxl.load_workbook(paths[1])
    assert (len(paths), len(book.sheetnames)) == (2, 6)
    assert [cell.value for cell in book["front"]["B"][4:]] == [1, None, None, 0, 2, 3]
    assert [cell.value.strip() for cell in book["front"]["A"][4:9]] == list(POCKETS)


def test_a_long_table_is_cut_in_the_page_and_whole_in_the_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 400)
    page, path = write_report(result_with(long=Table("Long", pd.DataFrame({"n": range(500)}))), tmp_path)
    assert "The first 200 of 500 rows. tables.xlsx holds them all." in page.read_text(encoding="utf-8")
    book = openpyxl.load_workbook(path)
    assert [cell.value for name in ("long", "long 2") for cell in book[name]["A"][4:]] == list(range(500))


def test_a_front_of_one_point_with_three_objectives_and_no_baseline(tmp_path):
    columns = {name + end: [1.0] for name in ("income", "fee", "scr") for end in ("", "_stderr")}
    result = result_with(front=Table("Front", pd.DataFrame({"point": ["1"], **columns, "changes": ["a < b"]})))
    (path,) = write_charts(result, tmp_path, "svg")
    titles = [each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}title")]
    assert len(titles) == 3
    assert all(title.startswith("Point: 1") and title.endswith("a < b") for title in titles)
    with pytest.raises(InputError, match="png"):
        write_charts(result, tmp_path, "gif")


def test_a_sweep_is_drawn_even_with_a_failed_case(tmp_path):
    cases = pd.DataFrame({"case": [1, 2], "seed": ["7", "8"], "gain": [3.0, np.nan], "gain_stderr": [0.5, np.nan]})
    (path,) = write_charts(result_with(sweep=Table("Sweep", cases)), tmp_path, "svg")
    assert {"1: 7", "2: 8", "Gain"} <= {each.text for each in ElementTree.parse(path).iter()}


@pytest.mark.parametrize("name", ["valued", "optimised", "front", "hindsight", "replayed"])
def test_no_number_is_broken_or_lost_at_80_columns(name, request):
    for table in request.getfixturevalue(name).tables.values():
        if table.brief or table.title == "Pockets":
            out = Console(file=io.StringIO(), width=80)
            show_table(table, out)
            shown = out.file.getvalue()
            assert max(map(len, shown.splitlines())) <= 80
            for row in table.texts():
                cells = [cell for cell, heading in zip(row, table.headings, strict=True) if not heading.is_text]
                assert all(cell in shown for cell in cells), table.title
            assert table.title != "Pockets" or all(pocket in shown for pocket in POCKETS)
