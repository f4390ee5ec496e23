"""Text files: their encoding, their separator and their cells."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from experiments.reading.tables.encodings import as_utf8
from experiments.reading.tables.grid import Cells, Grid, transposed
from experiments.reading.tables.limits import HEADER_ROWS, UnreadableError, check_shape
from experiments.reading.tables.names import count_known
from experiments.reading.tables.source import FileSource

_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 2**18
_BLOCK_CELLS = 200_000


def read_delimited(content: bytes, source: FileSource, known: Collection[str]) -> Grid:
    """`known` holds the plain column names that may be in the header."""
    content, guessed = as_utf8(content, source.encoding)
    separator = source.separator or _find_separator(content[:_SAMPLE_BYTES].decode(errors="ignore"), known)
    check_shape(content.count(b"\n"), 1)
    blocks = list(_blocks(content, separator))
    heights = [height for height, _ in blocks]
    width = max((len(block) for _, block in blocks), default=0)
    check_shape(sum(heights), width)
    blank = pa.scalar("", pa.large_string())
    columns = [
        pa.concat_arrays([block[at] if at < len(block) else pa.repeat(blank, size) for size, block in blocks])
        for at in range(width)
    ]
    del blocks
    return Grid([Cells.of(columns.pop(0)) for _ in range(width)], separator, guessed_encoding=guessed)


def _find_separator(sample: str, known: Collection[str]) -> str:
    """The one that reveals most known names, then the first that splits most lines."""
    if declared := re.match(r'"?sep=([^"\n])"?\n', sample, re.I):
        return declared[1]
    lines = [line[:50_000] for line in sample.split("\n", HEADER_ROWS)[:HEADER_ROWS] if line.strip()]
    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]

    def merit(separator: str) -> tuple[int, bool]:
        rows = [next(csv.reader([line], delimiter=separator)) for line in lines]
        names = max(count_known(row, known) if len(row) > 1 else 0 for row in rows)
        return names, 2 * sum(len(row) > 1 for row in rows) >= len(rows)

    return max(present, key=merit) if len(present) > 1 else "".join(present) or ","


def _blocks(content: bytes, separator: str) -> Iterator[tuple[int, list[pa.Array]]]:
    """Runs of rows, each as its height and its columns."""
    stream = io.BytesIO(content)
    reader = csv.reader(map(bytes.decode, stream), delimiter=separator, skipinitialspace=True, strict=True)
    done, size = 0, 2 * HEADER_ROWS
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, size))
        except csv.Error:
            raise UnreadableError(
                "A quotation mark is not closed at the end of its cell, or a cell is too long.",
                "Close or remove the quotation mark.",
                done + len(rows) + 1,
            ) from None
        if not rows:
            return
        width = max(1, *map(len, rows))
        check_shape(done + len(rows), width)
        yield len(rows), transposed(rows)
        if not done and (rest := _regular_rest(content, stream.tell(), separator, len(rows[-1]))):
            yield len(rest[0]), rest
            return
        done, size = done + len(rows), max(HEADER_ROWS, _BLOCK_CELLS // width)


def _regular_rest(content: bytes, start: int, separator: str, width: int) -> list[pa.Array]:
    """Arrow is far faster, but it takes only rows of one width and would let an open quotation pass."""
    if len(content) - start < _SAMPLE_BYTES or content.find(b'"', start) >= 0 or separator not in _SEPARATORS:
        return []
    check_shape(content.count(b"\n"), width)
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content)[start:],
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return []
    return [column.combine_chunks() for column in table.columns]
