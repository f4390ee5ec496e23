"""Workbooks: xlsx, xls and ods."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from experiments.reading.tables.cell_faults import column_number, inspect_sheet
from experiments.reading.tables.grid import Cells, Grid
from experiments.reading.tables.limits import HEADER_ROWS, MAX_SHEET_CELLS, UnreadableError, check_bytes, check_shape
from experiments.reading.tables.marks import placed
from experiments.reading.tables.names import count_known, plain
from experiments.reading.tables.problems import listed, quoted

_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as workbook:
        return list(workbook.sheet_names)


def read_sheet(path: Path, sheet: str | None, known: Collection[str]) -> Grid:
    """The sheet named, or else the only one that can be meant."""
    with _opened(path) as workbook:
        name = _only_sheet(workbook, known) if sheet is None else _named_sheet(workbook.sheet_names, sheet)
        found = inspect_sheet(path, workbook.sheet_names.index(name))
        content = workbook.get_sheet_by_name(name)
        rows, merged = content.to_python(skip_empty_area=False), content.merged_cell_ranges or []
    if found and found.faults:
        height, width = (max(place[side] for place in found.faults) + 1 for side in (0, 1))
        height, width = max(height, len(rows)), max(width, len(rows[0]) if rows else 0)
        check_shape(height, width, MAX_SHEET_CELLS)
        rows = [[*row, *[""] * (width - len(row))] for row in [*rows, *[[]] * (height - len(rows))]]
        for (row, column), fault in found.faults.items():
            rows[row][column] = placed(fault, row, column)
    columns = [
        Cells.of([as_text(cell) for cell in column], np.array([type(cell) is not str for cell in column]))
        for column in zip(*rows, strict=True)
    ]
    return Grid(columns, sheet=name, merged=[*merged, *(found.merged if found else ())], inspected=found is not None)


def as_text(value: object) -> str:
    """Text that reads back as exactly the same value."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            yield workbook
    except (UnreadableError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # On some damaged files calamine panics, which is not an Exception.
        raise UnreadableError(
            f"The workbook is damaged or protected by a password ({quoted(error)}).",
            "Open it in Excel and save it again, without a password.",
        ) from None


def _check_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one far cell could take all the memory."""
    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as member:
                declared = _DIMENSION.search(member.read(2048))
            if declared and int(declared[2]) * column_number(declared[1].decode()) <= MAX_SHEET_CELLS:
                continue
            # Formatting alone can stretch the declared size.
            height = width = 0
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                height, width = max(height, int(cell[2])), max(width, column_number(cell[1].decode()))
            check_shape(height, width, MAX_SHEET_CELLS)


def _named_sheet(names: list[str], sheet: str) -> str:
    alike = [name for name in names if plain(name) == plain(sheet)]
    if sheet not in names and len(alike) != 1:
        raise UnreadableError(f"There is no sheet {quoted(sheet)}.", f"Set sheet to one of {listed(names)}.")
    return sheet if sheet in names else alike[0]


def _only_sheet(workbook: CalamineWorkbook, known: Collection[str]) -> str:
    names = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    if len(names) == 1:
        return names[0]
    heads = {name: workbook.get_sheet_by_name(name).to_python(nrows=HEADER_ROWS) for name in names}
    filled = [name for name in names if heads[name]]
    fitting = [name for name in filled if any(count_known(map(str, row), known) > 1 for row in heads[name])]
    choice = fitting or filled or names[:1]
    if len(choice) != 1:
        raise UnreadableError(
            "Several sheets could hold the table.", f"Set sheet to one of {listed(workbook.sheet_names)}."
        )
    return choice[0]
