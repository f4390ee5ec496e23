"""Rows that add up other rows. Read as lines, they would count those amounts twice."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from experiments.reading.tables.columns import Column
from experiments.reading.tables.grid import flags
from experiments.reading.tables.names import plain
from experiments.reading.tables.raw import RawTable
from experiments.reading.tables.unused import leniently
from simulator.arrays import Flags, Floats

_TITLES = ("total", "totaux", "totalgeneral", "grandtotal", "somme", "sum")
_FIRST_WORD = r"(?i)^((sous|sub|grand)[- ]?)?(total|totaux|somme|sum)\b"
_TITLE_COLUMNS = 3
_ROUNDING = 1e-3


def leave_out_totals(raw: RawTable, positions: Mapping[Column, Sequence[int]]) -> None:
    """Total is also the name of an issuer, so such a row must be a sum, or be unfit for a line."""
    amounts = [at[0] for column, at in positions.items() if column.measure == "amount" and len(at) == 1]
    total, last = np.zeros(len(raw), np.bool_), len(raw) - 1
    if amounts and last > 1 and not raw.is_old:
        texts = {at for column, each in positions.items() if column.kind == "text" for at in each}
        searched = [cells for at, cells in enumerate(raw.cells) if at < _TITLE_COLUMNS or at in texts]
        starts = [flags(pc.match_substring_regex(cells.text, _FIRST_WORD)) for cells in searched]
        if (titled := np.any(starts, axis=0)).any() and (~titled).sum() > 1:
            total = _sums(_values(raw, amounts), titled)
    total[last] |= last > 0 and _ends_with_a_title(raw, positions)
    if total.any():
        raw.report(total, None, "The row is a total, and is not read.", "", "notice")
        raw.keep(~total)
    elif amounts and last > 1 and not raw.cells[0][last] and raw.cells[0].filled[:last].all():
        values, message = _values(raw, amounts), "The row has no name and equals the sum of the others, but is read."
        where = (np.arange(len(raw)) == last) & _equal(values, values[:last].sum(axis=0))
        raw.report(where, None, message, "Delete it if it is a total.", "warning")


def _ends_with_a_title(raw: RawTable, positions: Mapping[Column, Sequence[int]]) -> bool:
    """Whether the last row is called "Total", and lacks a cell that a line needs."""
    row = [cells[len(raw) - 1] for cells in raw.cells]
    title = next(filter(None, row), "")
    needed = [(column, row[at]) for column, each in positions.items() if column.empty is None for at in each]
    # A merged title runs over several cells.
    return plain(title) in _TITLES and any(
        not cell or (cell == title and (column.numeric or row.count(title) > 1)) for column, cell in needed
    )


def _values(raw: RawTable, amounts: Sequence[int]) -> Floats:
    return np.nan_to_num(np.column_stack([leniently(raw.cells[at]) for at in amounts]))


def _sums(values: Floats, titled: Flags) -> Flags:
    """The titled rows whose amounts [row, column] are those of the lines above them, below them, or of all."""
    group, own, found = np.cumsum(titled), values[titled], titled.copy()
    sums = np.array([np.bincount(group, np.where(titled, 0, column)) for column in values.T], np.float64).T
    counts, above, below = np.bincount(group, ~titled), _equal(own, sums[:-1]), _equal(own, sums[1:])
    # A line may equal its neighbours by chance, but not most lines, nor several neighbours.
    several = (above & (counts[:-1] > 1)) | (below & (counts[1:] > 1))
    partial = (above | below) & several.any() & ((above | below).mean() >= 0.5)
    # A line of the issuer Total is titled too, and counts in the whole.
    whole = sums.sum(axis=0)
    found[titled] = partial | _equal(own, whole) | _equal(own, whole + own[~partial].sum(axis=0) - own)
    return found


def _equal(values: Floats, sums: Floats) -> Flags:
    """By row. A total may leave some of its amounts out."""
    close = (np.abs(values - sums) <= _ROUNDING * np.abs(values)) | (values == 0)
    return np.asarray(close.all(axis=1) & values.any(axis=1))
