"""What calamine does not tell of a sheet: its error cells, its formulas with no result, and an ods's merged cells."""

import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

import olefile

from experiments.reading.tables.grid import Area
from experiments.reading.tables.marks import UNCALCULATED

_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)(?!\s*<(?:\w+:)?v\b[^>/]*>[^<])")
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_SHEET, _FORMULA, _ERROR, _START, _END = 0x85, 0x06, 0x205, 0x809, 0x0A


@dataclass
class Findings:
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row and column, from 0: the error that the cell shows, or UNCALCULATED."""
    merged: list[Area] = field(default_factory=list)


def inspect_sheet(path: Path, position: int) -> Findings | None:
    """`position` counts the workbook's sheets from 0. None for a format that cannot be inspected."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return _inspect_xls(path, position)
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return _inspect_ods(archive.read("content.xml"), position)
        return _inspect_xlsx(archive, position) if "xl/workbook.xml" in archive.namelist() else None


def column_number(letters: str) -> int:
    """From 1."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _inspect_xlsx(archive: zipfile.ZipFile, position: int) -> Findings:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    link = _attributes(book.findall(".//{*}sheet")[position])["id"]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    wanted = "xl/" + target.lower().lstrip("/").removeprefix("xl/")
    content = archive.read(next(name for name in archive.namelist() if name.lower() == wanted))
    # A program that cannot calculate asks Excel to do so on opening, and writes 0 or nothing meanwhile.
    pending = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.findall("{*}calcPr"))
    has_formulas = b"</f>" in content or b":f>" in content
    if b't="e"' not in content and not (has_formulas and (pending or _NO_RESULT.search(content))):
        return Findings()
    found = Findings()
    for place, cell in _xlsx_cells(content):
        parts = {_local(part.tag): part.text or "" for part in cell}
        result, kind = parts.get("v", ""), cell.get("t")
        if kind == "e":
            found.faults[place] = result or "#VALUE!"
        elif "f" in parts and "is" not in parts and (result in ("", "0") if pending else not result and kind != "str"):
            found.faults[place] = UNCALCULATED
    return found


def _xlsx_cells(content: bytes) -> Iterator[tuple[tuple[int, int], ElementTree.Element]]:
    """A row or a cell that does not give its place follows the one before."""
    row = 0
    for _, element in ElementTree.iterparse(BytesIO(content)):
        if _local(element.tag) == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
                if len(cell) > 1 or cell.get("t") == "e" or (len(cell) and _local(cell[0].tag) == "f"):
                    yield (row - 1, column - 1), cell
            element.clear()


def _inspect_ods(content: bytes, position: int) -> Findings:
    found, sheet, row = Findings(), 0, 0
    if not any(sign in content for sign in (b":formula=", b'-spanned="', b'="error"')):
        return found
    for _, element in ElementTree.iterparse(BytesIO(content)):
        if _local(element.tag) == "table":
            sheet += 1
        elif _local(element.tag) == "table-row":
            if sheet == position:
                height = int(_attributes(element).get("number-rows-repeated", 1))
                _inspect_ods_row(element, range(row, row + height), found)
                row += height
            element.clear()
    return found


def _inspect_ods_row(element: ElementTree.Element, rows: range, found: Findings) -> None:
    column = 0
    for cell in element:
        given, shown = _attributes(cell), "".join(cell.itertext()).strip()
        columns = range(column, column + int(given.get("number-columns-repeated", 1)))
        height, width = (int(given.get(f"number-{each}-spanned", 1)) for each in ("rows", "columns"))
        if height * width > 1:
            found.merged.append(((rows[0], column), (rows[0] + height - 1, column + width - 1)))
        fault = ""
        if given.get("value-type") == "error" or ("formula" in given and re.match(r"#[A-Z]|Err ?:\d", shown)):
            fault = shown if shown.startswith("#") else "#VALUE!"
        elif "formula" in given and "value-type" not in given and not len(cell):
            fault = UNCALCULATED
        # The first of a run of like cells is enough to refuse it, however long the run says that it is.
        found.faults |= {(row, each): fault for row in rows[:100] for each in columns[:100]} if fault else {}
        column = columns.stop


def _inspect_xls(path: Path, position: int) -> Findings:
    with olefile.OleFileIO(path) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    starts = [struct.unpack_from("<I", data)[0] for kind, data in _records(stream, 0) if kind == _SHEET]
    found, formulas, empty = Findings(), 0, []
    for kind, data in _records(stream, starts[position]):
        if kind not in (_FORMULA, _ERROR):
            continue
        row, column = struct.unpack_from("<HH", data)
        formulas += kind == _FORMULA
        no_number = kind == _FORMULA and data[12:14] == b"\xff\xff"
        if (no_number and data[6] == 2) or (kind == _ERROR and data[7]):
            found.faults[row, column] = _XLS_ERRORS.get(data[8 if no_number else 6], "#VALUE!")
        elif no_number and data[6] == 3:
            empty.append((row, column))
    # Here no result looks like an empty text, so it shows only when no formula of the sheet has another.
    found.faults |= dict.fromkeys(empty if len(empty) == formulas else (), UNCALCULATED)
    return found


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins at `start`, which may hold charts with their own start and end."""
    depth = 0
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        depth += (kind == _START) - (kind == _END)
        if not depth:
            return
        yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size
