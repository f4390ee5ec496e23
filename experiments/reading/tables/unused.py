"""The columns that a reader leaves aside, among which the one that was meant may hide."""

from collections.abc import Sequence

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.header_units import header_units, says, spaced
from experiments.reading.tables.numbers import convert, examine
from experiments.reading.tables.raw import RawTable
from simulator.arrays import Floats

RESERVE_WORDS = r"pm|pmuc|uc|provisions?|reserves?|encours|epargne|account value|unit linked"
PREMIUM_WORDS = r"primes?|premiums?|prem|cotisations?|versements?"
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


def likely_rates(raw: RawTable, positions: Sequence[int], column: Column) -> list[str]:
    """The headers that speak of the same thing as `column`, over numbers of the size of a rate."""
    ours = {word for name in column.names for word in spaced(name).split() if len(word) > 2} - {"rate", "taux"}
    small = [raw.headers[at] for at in positions if 0 < np.abs(sample(raw, at)).max(initial=0) <= 100]
    alike = [header for header in small if ours & set(spaced(header).split())]
    return alike or [header for header in small if says(header, "rate|taux|tx|%|pct")]


def sample(raw: RawTable, position: int, rows: int = 200) -> Floats:
    """The numbers among a column's first cells, with whichever decimal mark they need."""
    cells = raw.cells[position]
    written = examine(Cells(cells.text[:rows], cells.typed[:rows]))
    values = np.fmin(convert(written, ".", None), convert(written, ",", None))
    return values[~np.isnan(values)]
