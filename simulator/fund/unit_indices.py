"""What the index of a unit-linked fund holds."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simulator.fund.holdings import PROPERTY, UNRATED, Equities
from simulator.limits import LONGEST_PURCHASE
from simulator.scenarios.mixes import IndexMix
from simulator.settings import Share


class UnitIndex(IndexMix):
    """The weights give the shocks of the standard formula, and the path too if the scenarios have no such index."""

    equity_type: Literal["type1", "type2"] = "type1"
    """For the equity shock."""
    credit_step: Annotated[int, Field(ge=0, le=UNRATED)] | None = None
    """Of the bonds, for the spread shock: 0 (AAA) to 6, or 7 if unrated. Leave it out for government bonds."""
    foreign_share: Share = 0.0
    """For the currency shock."""


def built_in_indices() -> dict[str, UnitIndex]:
    return {
        "equity": UnitIndex(equity=1.0),
        "property": UnitIndex(property=1.0),
        "cash": UnitIndex(),
        "bonds": UnitIndex(bonds=1.0, credit_step=2),
        "diversified": UnitIndex(equity=0.5, bonds=0.5, credit_step=2),
    }


def described(name: str, stated: Mapping[str, UnitIndex], lines: Equities) -> UnitIndex:
    """As the study states it, or built in, or like the fund's largest line on it. All else is type 2 equity."""
    known = built_in_indices() | dict(stated)
    if name in known:
        return known[name]
    return like_largest_line(lines, name) if name in lines.index else UnitIndex(equity=1.0, equity_type="type2")


def like_largest_line(lines: Equities, name: str) -> UnitIndex:
    line = int(np.where(lines.index == name, lines.market_value, -np.inf).argmax())
    kind = "" if lines.shock_class is None else lines.shock_class[line]
    foreign = 0.0 if lines.foreign_share is None else float(lines.foreign_share[line])
    if kind == "bond" and lines.duration is not None and np.isfinite(lines.duration[line]):
        duration = int(np.clip(np.rint(lines.duration[line]), 1, LONGEST_PURCHASE))
        step = UNRATED if lines.credit_step is None else int(lines.credit_step[line])
        return UnitIndex(bonds=1.0, duration=duration, credit_step=step, foreign_share=foreign)
    if kind == "property" or lines.asset_class[line] == PROPERTY:
        return UnitIndex(property=1.0, foreign_share=foreign)
    return UnitIndex(equity=1.0, equity_type="type1" if kind == "type1" else "type2", foreign_share=foreign)
