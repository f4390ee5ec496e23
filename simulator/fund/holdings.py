"""The fund's assets, line by line. Every field is a column."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from simulator.arrays import Flags, Floats, Integers, Texts

AssetClass = Literal["fixed_bonds", "floating_bonds", "linked_bonds", "equity", "property", "funds", "cash"]
"""The one list of classes. A name that ends in "_bonds" is held in a ladder; any other but cash is held in lines."""

_BONDS = [name for name in get_args(AssetClass) if name.endswith("_bonds")]
_LINES = [name for name in get_args(AssetClass) if name not in (*_BONDS, "cash")]
ASSET_CLASSES: tuple[AssetClass, ...] = (*_BONDS, *_LINES, "cash")
BOND_CLASSES = len(_BONDS)
"""Bond classes are numbered from 0, then come the equity-like classes, and cash is last."""
FIXED, FLOATING, LINKED = map(ASSET_CLASSES.index, ("fixed_bonds", "floating_bonds", "linked_bonds"))
EQUITY, PROPERTY, FUNDS, CASH = map(ASSET_CLASSES.index, ("equity", "property", "funds", "cash"))

SHOCK_CLASSES = (
    "type1",
    "type2",
    "strategic",
    "long_term",
    "infrastructure",
    "infrastructure_corporate",
    "property",
    "bond",
)
UNRATED = 7
"""Follows the credit quality steps 0 to 6."""


@dataclass(frozen=True, eq=False)
class Bonds:
    """An optional column is None when it was not given: the charges that need it are then not computed."""

    identifier: Texts
    asset_class: Integers
    """FIXED, FLOATING or LINKED."""
    government: Flags
    """Exempt from the spread and concentration charges."""
    nominal: Floats
    """For a linked bond, indexed up to the valuation date."""
    coupon: Floats
    """A yearly rate. For a floating bond, its margin over the one-year rate; for a linked one, real."""
    maturity: Integers
    """Whole years, at least 1."""
    book_value: Floats
    market_value: Floats
    credit_step: Integers | None = None
    issuer: Texts | None = None
    covered: Flags | None = None
    foreign_share: Floats | None = None
    diversified: Flags | None = None
    """For a line that stands for many issuers."""


@dataclass(frozen=True, eq=False)
class Equities:
    """Equity-like lines: equity, property and funds."""

    identifier: Texts
    asset_class: Integers
    """EQUITY, PROPERTY or FUNDS."""
    market_value: Floats
    book_value: Floats
    """Before PDD."""
    pdd: Floats
    index: Texts
    income_yield: Floats
    shock_class: Texts | None = None
    """One of SHOCK_CLASSES. A "bond" line takes the rate and spread shocks of its duration and step."""
    foreign_share: Floats | None = None
    issuer: Texts | None = None
    """Empty for a diversified line."""
    duration: Floats | None = None
    credit_step: Integers | None = None

    @property
    def largest_equity_line(self) -> int | None:
        """Its index stands for the equity market. None if the fund holds no equity."""
        held = np.where(self.asset_class == EQUITY, self.market_value, 0.0)
        return int(held.argmax()) if held.any() else None
