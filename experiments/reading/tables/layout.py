"""Which row is the header, and which rows are data."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from experiments.reading.tables.grid import Cells, Grid, flags
from experiments.reading.tables.header_units import TEMPLATE_CODE, header_units, is_unit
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
    titles: tuple[str, ...] = ()
    """The texts above the header."""
    merged: Collection[int] = ()
    """The columns in which one value spans several rows."""


def find_layout(grid: Grid, header_row: int | None, known: Collection[str], units_beside: bool) -> TableLayout:
    """With `units_beside`, a row of units next to the header is joined to it."""
    counts = np.zeros(grid.height, np.int64)
    for cells in grid.columns:
        counts += cells.filled
    filled = np.flatnonzero(counts)
    if not len(filled):
        raise UnreadableError("The table is empty.", "Export it again.")
    if grid.header is not None:
        return TableLayout(grid.header, grid.columns, filled)
    if header_row == 0:
        return TableLayout([str(at + 1) for at in range(len(grid.columns))], _unmerged(grid).columns, filled)
    if prophet := _prophet_layout(grid):
        return prophet
    if header_row is not None and header_row > grid.height:
        raise UnreadableError(f"The table has only {grid.height:,} rows.", "Correct header_row.")
    at = _find_header(grid, counts, filled, known) if header_row is None else header_row - 1
    body, whole = filled[filled > at], _unmerged(grid, at)
    header, beside = list(whole.rows(at, at + 1)[0]), [at - 1] * (at > 0) + body[:1].tolist() if units_beside else []
    qualifying = [row for row in beside if _qualifies(whole.rows(row, row + 1)[0], header, known, row < at)]
    for row in qualifying:
        extras = whole.rows(row, row + 1)[0]
        header = [
            name if extra in ("", name) else f"{name} {extra}".strip()
            for name, extra in zip(header, extras, strict=True)
        ]
    titles = {
        row: grid.rows(row, row + 1)[0] for row in filled[filled < at][-HEADER_ROWS:].tolist() if row not in qualifying
    }
    full = [
        row + 1 for row, cells in titles.items() if counts[row] >= max(counts[at], 3) and count_known(cells, known) < 2
    ]
    return TableLayout(
        header,
        whole.columns,
        body[1:] if len(body) and body[0] in qualifying else body,
        left_out=tuple(full) if header_row is None else (),
        titles=tuple(cell for cells in titles.values() for cell in cells if cell),
        merged={left for (top, left), (bottom, _) in grid.merged if at < top < bottom},
    )


def _qualifies(cells: Sequence[str], header: Sequence[str], known: Collection[str], above: bool) -> bool:
    """Whether a row beside the header gives its units, or the codes of a supervisor's template."""
    extras = {at: cell for at, cell in enumerate(cells) if cell not in ("", header[at])}
    if not extras or not count_known(header, known) or not all(header[at][:1].isalpha() for at in extras):
        return False
    if all(re.fullmatch(TEMPLATE_CODE, cell) for cell in extras.values()):
        return True
    if all(re.fullmatch(TEMPLATE_CODE, header[at]) for at in extras):
        return count_known(cells, known) > 1
    # A lone "en k€" above the table is a title: it speaks of every amount.
    is_title = above and (0 in extras or len(extras) == 1) and all(header_units(each).scale for each in extras.values())
    return not is_title and all(map(is_unit, extras.values()))


def _unmerged(grid: Grid, header: int = -1) -> Grid:
    """Each cell of a merged range takes its value. A name that spans columns stays over the first alone."""
    columns = list(grid.columns)
    by_column: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for (top, left), (bottom, right) in grid.merged:
        last = left if top <= header <= bottom else right
        for column in range(left, min(last + 1, len(columns))) if top < grid.height else ():
            by_column[column].append((top, bottom, left))
    for column, areas in by_column.items():
        texts, typed = columns[column].text.to_pylist(), columns[column].typed.copy()
        for top, bottom, left in areas:
            rows, origin = slice(top, min(bottom + 1, grid.height)), grid.columns[left]
            texts[rows], typed[rows] = [origin[top]] * (rows.stop - top), origin.typed[top]
        columns[column] = Cells.of(texts, typed)
    return replace(grid, columns=columns)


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
    best = max(range(len(rows)), key=merit)
    # In a header of two rows, some names are merged downwards, and the lower row has the others.
    lower = [bottom - first for (top, _), (bottom, _) in grid.merged if top == first + best < bottom]
    return first + max((at for at in lower if at < len(rows) and merit(at)[0]), default=best)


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
