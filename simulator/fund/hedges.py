"""Caps, floors and puts: those that the fund holds, and the terms on which it buys more."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from simulator.arrays import Flags, Floats, Integers, Texts
from simulator.fund.holdings import Equities
from simulator.scenarios.hedge_prices import PUT, HedgePrices, horizon_of
from simulator.settings import Settings, Share

WORST_RECOGNISED_STEP = 3
"""Of a counterparty whose hedges may lower the SCR (Art. 212)."""
SHORTEST_RECOGNISED_TERM = 1 - 1e-9
"""In years (Art. 209)."""
DEALERS = "Dealers"
"""The counterparty of what actions buy."""


class DealerTerms(Settings):
    """The dealers from whom actions buy hedges."""

    margin: Share = 0.05
    """Paid on top of the model's price, as a share of it."""
    margin_on_notional: Annotated[float, Field(ge=0, le=0.05)] = 0.0001
    """Paid too, for each year of the term. Without it, a hedge far out of the money would cost nothing."""
    credit_step: Annotated[int, Field(ge=0, le=6)] = 2
    """The dealers' credit quality step."""
    dealers: Annotated[int, Field(ge=1, le=100)] = 1
    """The number of dealers, who sell equal parts."""


@dataclass(frozen=True, eq=False)
class Hedges:
    """Every field is [hedge]. In a batch of policies, the four amounts are [hedge, policy, 1 or path]."""

    identifier: Texts
    kind: Integers
    """CAP, FLOOR or PUT."""
    index: Texts
    """Of a put."""
    credit_step: Integers
    counterparty: Texts
    is_bought: Flags
    """By an action, at the valuation date."""
    notional: Floats
    """For a put, the value of the index that it covers, at today's level."""
    strike: Floats
    """A rate, or a share of today's index."""
    years: Floats
    """Left to run. They need not be whole."""
    book_value: Floats

    def ends(self, market: HedgePrices) -> Floats:
        """The last year with a payoff: the nearest year end, from the first to the horizon."""
        return np.clip(np.floor(self.years + 0.5), 1, horizon_of(market))

    def values(self, market: HedgePrices, levels: Mapping[str, float] | None = None) -> Floats:
        """`levels` says where a shock has left the indices."""
        values, ends = np.zeros(self.notional.shape), self.ends(market)
        for number, (kind, index) in enumerate(zip(self.kind.tolist(), self.index.tolist(), strict=True)):
            level, row = max((levels or {}).get(index, 1.0), 1e-12) if kind == PUT else 1.0, slice(number, number + 1)
            if self.notional[row].any():
                values[row] = (
                    self.notional[row] * level * market.value(kind, index, self.strike[row] / level, ends[row])
                )
        return values


def tracks_its_index(lines: Equities) -> Flags:
    """The lines that a put on their index can cover: those of the shock class that holds most of that index.

    Private equity may follow the listed index in the scenarios, but a put on that index does not cover it (Art. 210).
    """
    if lines.shock_class is None:
        return np.ones(len(lines.index), bool)
    (indices, index), (classes, kind) = (
        np.unique(each, return_inverse=True) for each in (lines.index, lines.shock_class)
    )
    held = np.zeros((len(indices), len(classes) + 1))
    np.add.at(held, (index, kind), lines.market_value)
    return np.asarray(held.argmax(axis=1)[index] == kind)


_TEXT, _WHOLE = np.zeros(0, str), np.zeros(0, np.int64)
NO_HEDGES = Hedges(_TEXT, _WHOLE, _TEXT, _WHOLE, _TEXT, np.zeros(0, bool), *np.zeros((4, 0)))


@dataclass(frozen=True, eq=False)
class HedgeShock:
    """What a shock does to hedges. They are bought before it, at the central price."""

    name: str = ""
    price_ratio: Floats | None = None
    levels: Mapping[str, float] = field(default_factory=dict)
    """By index, if it is not 1."""
    default_loss: Callable[[Hedges], Floats] | None = None
    """Gives the cash that each policy loses, [policy, 1 or path]."""
    pays_nothing: bool = False
    """Bought hedges are paid for and never pay, which shows who bears their cost."""
