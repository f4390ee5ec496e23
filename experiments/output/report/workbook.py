"""A result as an Excel workbook: a summary, a sheet for each table, and the provenance."""

import math
import re
from dataclasses import replace
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any

import xlsxwriter

from experiments.output.report.contents import full_tables, provenance, subtitle
from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.valuation.units import Unit, printable

HEADER_ROW = 3
MAX_ROWS = 1_000_000
"""On one sheet. A longer table goes on over more."""
_NUMBER_FORMATS: dict[Unit, str] = {
    "amount": "#,##0.00",
    "rate": "0.000%",
    "ratio": "0.0%",
    "count": "#,##0",
    "tiny": "0.0E+00",
}
_WIDEST = 70


def write_workbook(result: Result, path: Path) -> None:
    book = _Book()
    summary, sources = book.sheet("Summary"), book.sheet("Provenance")
    row = book.title(summary, result.name, subtitle(result))
    for line in [*result.answer, *(f"Warning: {warning}" for warning in result.warnings), ""]:
        book.put(summary, row, 0, line)
        row += 1
    for name, table in full_tables(result).items():
        for start in range(0, max(len(table.frame), 1), MAX_ROWS):
            sheet = book.sheet(name)
            _write_table(book, sheet, replace(table, frame=table.frame.iloc[start : start + MAX_ROWS]), result)
            summary.write_url(row, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
            book.put(summary, row, 1, table.title)
            row += 1
    for offset, notice in enumerate(result.notices, start=1):
        book.put(summary, row + offset, 0, f"Notice: {notice}")
    summary.set_column(0, 0, 26)
    _write_provenance(book, sources, result)
    path.write_bytes(book.close())


class _Book:
    """Text is only ever written as text, so none of it can become a formula or a link."""

    def __init__(self) -> None:
        self._file = BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._styles: dict[tuple[tuple[str, object], ...], Any] = {}

    def sheet(self, name: str) -> Any:
        # Excel keeps "History" for itself.
        taken = {"history", *(sheet.name.lower() for sheet in self._book.worksheets())}
        stem = "convergence" if name == "history" else re.sub(r"[^\w .-]", "_", name)[:27] or "table"
        names = (stem if number == 1 else f"{stem} {number}" for number in count(1))
        return self._book.add_worksheet(next(each for each in names if each.lower() not in taken))

    def title(self, sheet: Any, title: str, *lines: str) -> int:
        """Returns the first free row."""
        self.put(sheet, 0, 0, title, bold=True, font_size=13)
        for row, line in enumerate(lines, start=1):
            self.put(sheet, row, 0, line, font_color="#595959")
        return HEADER_ROW

    def put(self, sheet: Any, row: int, column: int, value: object, unit: Unit = "text", **style: object) -> None:
        """A missing figure leaves the cell empty."""
        if value is None or value == "" or (isinstance(value, float) and not math.isfinite(value)):
            return
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, self._style(style))
        elif isinstance(value, int | float):
            sheet.write_number(row, column, value, self._style(style | {"num_format": _NUMBER_FORMATS.get(unit, 0)}))
        else:
            text = printable(str(value))
            if text.startswith("<r>"):
                # xlsxwriter would take this for its own rich-text markup.
                text = f"{text} "
            sheet.write_string(row, column, text, self._style(style))

    def close(self) -> bytes:
        self._book.close()
        return self._file.getvalue()

    def _style(self, style: dict[str, object]) -> Any:
        key = tuple(style.items())
        if key not in self._styles:
            self._styles[key] = self._book.add_format(style)
        return self._styles[key]


def _write_table(book: _Book, sheet: Any, table: Table, result: Result) -> None:
    first = book.title(sheet, table.title, subtitle(result), table.note)
    records, columns = table.records(), []
    for name, words, is_text in table.headings:
        columns.append((name, words, is_text))
        if name + ERROR in table.frame:
            columns.append((name + ERROR, f"{words}, standard error", False))
    for column, (name, words, is_text) in enumerate(columns):
        side = "left" if is_text else "right"
        book.put(sheet, first, column, words, bold=True, bottom=1, text_wrap=True, align=side)
        longest = max((len(str(record[name])) for record in records), default=0) if is_text else 0
        sheet.set_column(column, column, min(max(longest + 2, 16), _WIDEST))
    for row, record in enumerate(records, start=first + 1):
        style = {"bold": True, "top": 1} if record[columns[0][0]] in table.totals else {}
        for column, (name, _, _) in enumerate(columns):
            book.put(sheet, row, column, record[name], table.unit(name, record), **style)
    sheet.freeze_panes(first + 1, 1)


def _write_provenance(book: _Book, sheet: Any, result: Result) -> None:
    row = book.title(sheet, "Provenance", subtitle(result))
    for title, pairs in provenance(result).items():
        book.put(sheet, row, 0, title, bold=True)
        for offset, pair in enumerate(pairs, start=1):
            for column, text in enumerate(pair):
                book.put(sheet, row + offset, column, text)
        row += len(pairs) + 2
    sheet.set_column(0, 1, _WIDEST * 2 // 3)
