"""A fund's own indices, as mixes of what a real-world generator draws."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.fund.holdings import PROPERTY, Equities
from simulator.limits import LONGEST_PURCHASE
from simulator.scenarios.hull_white import running_sum
from simulator.scenarios.paths import Scenarios
from simulator.settings import Settings, Share

DRAWN = ("equity", "property")


class IndexMix(Settings):
    """Weights that are restored each year. What they leave is in cash."""

    equity: Share = 0.0
    """In the generator's equity index."""
    property: Share = 0.0
    """In its property index."""
    bonds: Share = 0.0
    """In risk-free zero-coupon bonds."""
    duration: int = Field(default=5, ge=1, le=LONGEST_PURCHASE)
    """The term of those bonds, in years."""

    @model_validator(mode="after")
    def _within_the_whole(self) -> Self:
        if self.equity + self.property + self.bonds > 1 + 1e-9:
            raise ValueError("equity, property and bonds add up to more than 1: lower one")
        return self

    def __str__(self) -> str:
        parts = {"equity": self.equity, "property": self.property, f"{self.duration}-year bonds": self.bonds}
        parts["cash"] = 1 - sum(parts.values())
        return " and ".join(f"{weight:.0%} {name}" for name, weight in parts.items() if weight >= 0.005)

    def levels(self, scenarios: Scenarios) -> Floats:
        """The total-return index, [path, year]."""
        prices = scenarios.zero_coupon
        cash = 1 / prices[:, :-1, 0]
        sold = prices[:, 1:, self.duration - 2] if self.duration > 1 else 1.0
        growth = cash + self.bonds * (sold / prices[:, :-1, self.duration - 1] - cash)
        for name in DRAWN:
            index = scenarios.indices[name]
            growth += getattr(self, name) * (index[:, 1:] / index[:, :-1] - cash)
        return np.exp(running_sum(np.log(growth)))


def default_mix(lines: Equities, index: str, volatilities: Mapping[str, float]) -> IndexMix:
    """After the index's largest line: bonds of its duration, or else property or equity.

    An index that `volatilities` makes calmer than property or equity holds only that share, and cash.
    """
    line = int(np.where(lines.index == index, lines.market_value, -np.inf).argmax())
    kind = "" if lines.shock_class is None else lines.shock_class[line]
    if kind == "bond" and lines.duration is not None and np.isfinite(lines.duration[line]):
        return IndexMix(bonds=1.0, duration=int(np.clip(np.rint(lines.duration[line]), 1, LONGEST_PURCHASE)))
    like = "property" if lines.asset_class[line] == PROPERTY or kind == "property" else "equity"
    share = volatilities[index] / volatilities[like] if index in volatilities and volatilities.get(like) else 1.0
    return IndexMix.model_validate({like: round(min(share, 1.0), 2)})


def with_indices(scenarios: Scenarios, mixes: Mapping[str, IndexMix]) -> Scenarios:
    mixed = {name: mix.levels(scenarios) for name, mix in mixes.items()}
    return replace(scenarios, indices={**scenarios.indices, **mixed})
