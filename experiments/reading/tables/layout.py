"""Which row is the header, and which rows are data."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from experiments.reading.tables.grid import Cells, Grid, flags
from experiments.reading.tables.limits import HEADER_ROWS, UnreadableError
from experiments.reading.tables.names import count_known, plain
from experiments.reading.tables.source import DateOrder
from simulator.arrays import Integers


@dataclass(frozen=True, eq=False)
class TableLayout:
    headers: list[str]
    columns: list[Cells]
    body: Integers
    """The positions of the data rows in `columns`."""
    date_order: DateOrder | None = None
    """When the file declares it."""
    left_out: tuple[int, ...] = ()
    """Rows, from 1, that look like data but lie outside the table."""


def find_layout(grid: Grid, header_row: int | None, known: Collection[str]) -> TableLayout:
    counts = np.zeros(grid.height, np.int64)
    for cells in grid.columns:
        counts += cells.filled
    filled = np.flatnonzero(counts)
    if not len(filled):
        raise UnreadableError("The table is empty.", "Export it again.")
    if grid.header is not None:
        return TableLayout(grid.header, grid.columns, filled)
    if header_row == 0:
        return TableLayout([str(at + 1) for at in range(len(grid.columns))], grid.columns, filled)
    if prophet := _prophet_layout(grid):
        return prophet
    if header_row is not None and header_row > grid.height:
        raise UnreadableError(f"The table has only {grid.height:,} rows.", "Correct header_row.")
    at = _find_header(grid, counts, filled, known) if header_row is None else header_row - 1
    above = np.flatnonzero(counts[:at] >= max(counts[at], 3)) + 1 if header_row is None else filled[:0]
    header = list(grid.rows(at, at + 1)[0])
    return TableLayout(header, grid.columns, filled[filled > at], left_out=tuple(above.tolist()))


def _find_header(grid: Grid, counts: Integers, filled: Integers, known: Collection[str]) -> int:
    """The row with most known names, or else the first that is as wide as the data."""
    first = int(filled[0])
    rows = grid.rows(first, first + HEADER_ROWS)
    widths = counts[first : first + HEADER_ROWS]
    usual = max(Counter(widths[widths > 0].tolist()).items(), key=lambda item: item[0] * item[1])[0]

    def merit(at: int) -> tuple[int, bool]:
        # The corner of a wide table is often blank.
        return count_known(rows[at], known), bool(widths[at] + (usual > 2 and not rows[at][0]) >= usual)

    if 2 * merit(0)[0] > len(rows[0]) > 2:
        return first
    return first + max(range(len(rows)), key=merit)


def _prophet_layout(grid: Grid) -> TableLayout | None:
    """The header is marked "!" and the rows "*". The table ends at the first row that is not."""
    markers = grid.columns[0].text
    top = markers[:HEADER_ROWS].to_pylist()
    at = next((at for at, marker in enumerate(top) if re.fullmatch(r"!\d*", marker)), None)
    if at is None:
        return None
    starred = np.flatnonzero(flags(pc.equal(markers, "*")))
    body = starred[starred > at]
    body = body[body - np.arange(len(body)) == body[:1].sum()]
    *preamble, header = grid.rows(0, at + 1)
    declared = {plain(row[0]): row[1:] for row in preamble if len(row) > 1}
    count = declared.get("numlines", ("",))[0]
    if count.isdecimal() and count.lstrip("0") != str(len(body)).lstrip("0"):
        raise UnreadableError(
            f"NUMLINES says {count[:20]} rows, but the table has {len(body):,}.",
            "Export the whole file again, or correct NUMLINES.",
        )
    formats = {kind[:3].lower() for kind in declared.get("variabletypes", ())} & {"ddd", "dmm"}
    order: DateOrder | None = None
    if len(formats) == 1:
        order = "day_first" if "ddd" in formats else "month_first"
    left_out = tuple((np.setdiff1d(starred, body) + 1).tolist())
    return TableLayout(list(header[1:]), grid.columns[1:], body, order, left_out)
