"""Indices that are mixes of a scenario set's equity, property, bonds and cash."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.limits import LONGEST_PURCHASE
from simulator.scenarios.hull_white import running_sum
from simulator.scenarios.paths import Scenarios
from simulator.settings import Settings, Share

DRAWN = ("equity", "property")


class IndexMix(Settings):
    """Weights that are restored each year. What they leave is in cash."""

    equity: Share = 0.0
    """In the index named equity."""
    property: Share = 0.0
    """In the index named property."""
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
        for name in (name for name in DRAWN if getattr(self, name)):
            if name not in scenarios.indices:
                raise InputError(f"A mix holds {name}, but the scenarios have no index of that name. Add one.")
            index = scenarios.indices[name]
            growth += getattr(self, name) * (index[:, 1:] / index[:, :-1] - cash)
        return np.exp(running_sum(np.log(growth)))


def with_indices(scenarios: Scenarios, mixes: Mapping[str, IndexMix]) -> Scenarios:
    mixed = {name: mix.levels(scenarios) for name, mix in mixes.items()}
    return replace(scenarios, indices={**scenarios.indices, **mixed})
