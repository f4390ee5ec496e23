"""From a file of any format to its cells. The format is told by the content, never by the name."""

from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

from experiments.reading.tables import workbooks
from experiments.reading.tables.delimited import read_delimited
from experiments.reading.tables.grid import Cells, Grid
from experiments.reading.tables.limits import UnreadableError, check_bytes, check_shape
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.source import FileSource


def read_grid(source: FileSource, folder: Path, problems: Problems, known: Collection[str] = ()) -> Grid | None:
    """`known` holds plain column names, which help to find the separator and the sheet."""
    try:
        path = folder / source.file
        start = _start(path)
        if workbooks.is_workbook(start):
            return workbooks.read_sheet(path, source.sheet, known)
        if source.sheet is not None:
            problems.notice(source.file, "The file is not a workbook, so sheet is not used.")
        if start == b"PAR1":
            return _read_parquet(path)
        return read_delimited(path.read_bytes(), source, known)
    except UnreadableError as error:
        problems.error(source.file, error.message, error.mend, row=error.row)
        return None


def sheets_of(source: FileSource, folder: Path) -> list[str]:
    """Empty unless the file is a sound workbook; `read_grid` says what is wrong with it."""
    path = folder / source.file
    try:
        return workbooks.sheet_names(path) if workbooks.is_workbook(_start(path)) else []
    except UnreadableError:
        return []


def _start(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise UnreadableError(f"There is no file at {path}.", "Correct file: it is relative to the study's folder.")
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(4)
    except OSError as error:
        raise UnreadableError(
            f"The file cannot be opened ({error.strerror}).", "Close it in Excel, and check who may read it."
        ) from None


def _read_parquet(path: Path) -> Grid:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            check_shape(file.metadata.num_rows, file.metadata.num_columns)
            check_bytes(sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups)))
            table = file.read()
        columns = [_parquet_cells(column.combine_chunks()) for column in table.columns]
        return Grid(columns, header=[name.strip() for name in table.column_names])
    except (pa.ArrowException, OSError, ValueError) as error:
        raise UnreadableError(
            f"The Parquet file cannot be read ({quoted(error)}).",
            "Export it again, with columns of numbers, dates and text only.",
        ) from None


def _parquet_cells(column: pa.Array) -> Cells:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    typed = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    text = column.cast(pa.large_string()).fill_null("")
    text.validate(full=True)
    return Cells.of(text, typed)
