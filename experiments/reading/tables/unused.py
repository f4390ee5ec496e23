"""The columns that a reader leaves aside, among which the one that was meant may hide."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from experiments.reading.tables.columns import Column
from experiments.reading.tables.grid import Cells, flags
from experiments.reading.tables.header_units import header_units, is_unit, says, spaced
from experiments.reading.tables.numbers import convert, examine
from experiments.reading.tables.raw import RawTable
from simulator.arrays import Flags, Floats

RESERVE_WORDS = r"pm|pmuc|uc|provisions?|reserves?|encours|epargne|account value|unit linked"
UNIT_WORDS = r"(?<!hors )uc|pmuc|ul|unit linked|units?(?= (?:value|reserves?|funds?))|units|unites? de compte"
PREMIUM_WORDS = r"primes?|premiums?|prem|cotisations?|versements?"
_NOTHING = r"^(?:[-0.,%€\s\x{a0}\x{202f}]*|n|no|non|none|false|faux|aucune?|sans|#?n/?a|null)$"
_MONEY_WORDS = (
    rf"{RESERVE_WORDS}|montants?|mt|amounts?|valeurs?|values?|valuation|{PREMIUM_WORDS}|capital|"
    r"solde|balance|nominal|notional|vm|mv|vnc|bv|cost|accrued|courus?|prestations?|benefits?"
)


def money_first(raw: RawTable, positions: Sequence[int]) -> list[int]:
    """Numbers under a name of money, then numbers too large for an age or a rate, then other numbers, then text."""

    def rank(at: int) -> tuple[bool, bool, bool]:
        values, said = np.abs(sample(raw, at)), header_units(raw.headers[at])
        named = bool(says(raw.headers[at], _MONEY_WORDS) or said.currency or said.scale)
        return not len(values), not named, values.max(initial=0) <= 150

    return sorted(positions, key=rank)


def stated_units(raw: RawTable, positions: Sequence[int]) -> tuple[str, ...]:
    """What a column such as "Unité" holds. Like a title, it speaks of other columns."""
    columns = [raw.cells[at] for at in positions if says(raw.headers[at], "^(?:units?|unites?|scale|echelle)")]
    return tuple(text for cells in columns for text in cells.distinct()[0][:10] if is_unit(text))


def likely_rates(raw: RawTable, positions: Sequence[int], column: Column) -> list[str]:
    """The headers that speak of the same thing as `column`, over numbers of the size of a rate."""
    ours = {word for name in column.names for word in spaced(name).split() if len(word) > 2} - {"rate", "taux"}
    small = [raw.headers[at] for at in positions if 0 < np.abs(sample(raw, at)).max(initial=0) <= 100]
    alike = [header for header in small if ours & set(spaced(header).split())]
    return alike or [header for header in small if says(header, "rate|taux|tx|%|pct")]


def sample(raw: RawTable, position: int, rows: int = 200) -> Floats:
    """The numbers among a column's first cells."""
    cells = raw.cells[position]
    values = leniently(Cells(cells.text[:rows], cells.typed[:rows]))
    return values[~np.isnan(values)]


def stated(cells: Cells) -> Flags:
    """The cells that say something: neither empty, nor 0, nor "no"."""
    return ~flags(pc.match_substring_regex(cells.text, _NOTHING, ignore_case=True))


def leniently(cells: Cells) -> Floats:
    """With whichever decimal mark each cell needs, and NaN where it is no number."""
    written = examine(cells)
    return np.fmin(convert(written, ".", None), convert(written, ",", None))
