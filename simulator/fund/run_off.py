"""The yearly rates and premiums through which the projection sees contracts. Every array is [row, year - 1]."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from simulator.arrays import Flags, Floats

Rates = TypeVar("Rates")
FLOOR_BANDS, FLOOR_BAND_WIDTH, FLOOR_BANDS_OUT_OF_THE_MONEY = 24, 0.1, 16
"""Death floors are added up in bands of the logarithm of floor over value. One edge is where the two are equal."""


@dataclass(frozen=True)
class DecrementShock:
    """A change to death and lapse rates. The default changes nothing."""

    death_factor: float = 1.0
    first_year_deaths: float = 0.0
    lapse_factor: float = 1.0
    largest_lapse_fall: float = 1.0
    delay: int = 0
    """The years that pass before it starts."""

    def deaths(self, rates: Floats) -> Floats:
        """Shock rates [row, year - 1]. A table's closing age stays closed."""
        shocked = np.where(rates < 1, rates * self.death_factor, 1.0)
        shocked[:, self.delay : self.delay + 1] += self.first_year_deaths
        return self._delayed(rates, shocked)

    def lapses(self, rates: Floats) -> Floats:
        return self._delayed(rates, np.maximum(rates * self.lapse_factor, rates - self.largest_lapse_fall))

    def _delayed(self, rates: Floats, shocked: Floats) -> Floats:
        shocked[..., : self.delay] = rates[..., : self.delay]
        return np.minimum(shocked, 1.0)


NO_SHOCK = DecrementShock()


@dataclass(frozen=True, eq=False)
class Exits:
    """Shares of what a row holds at the start of the year."""

    rate: Floats
    """All that leaves, before dynamic lapses."""
    lapses: Floats
    """The part of it that pays the surrender charge."""
    exposed: Floats
    """The contracts that react to the credited rate. They hold euros, can lapse, and do not end this year."""
    lowest: Floats
    """The exits of the other contracts, which dynamic lapses leave as they are."""

    @classmethod
    def of_savers(cls, rate: Floats, lapses: Floats | None = None) -> Exits:
        return cls(rate, np.zeros_like(rate) if lapses is None else lapses, np.ones_like(rate), np.zeros_like(rate))

    @classmethod
    def fixed(cls, rate: Floats) -> Exits:
        return cls(rate, np.zeros_like(rate), np.zeros_like(rate), rate)


@dataclass(frozen=True, eq=False)
class UnitRunOff:
    """By unit holding."""

    exits: Exits
    premium: Floats
    """Before loadings."""
    to_euro: Floats
    """Of the units that stay."""
    from_euro: Floats
    """This and the next are shares of the euro reserve that stays in the holding's pocket."""
    may_switch: Floats
    floor_kept: Floats
    """The share of the death floor that neither leaves nor follows a switch."""
    dying_floor: Floats
    """[holding, year - 1, band]: the floor of those who die, over the holding's floor."""
    dying_value: Floats
    """Their units, over the holding's."""

    @classmethod
    def empty(cls, holdings: int, years: int) -> UnitRunOff:
        flat = (np.zeros((holdings, years)) for _ in range(5))
        bands = (np.zeros((holdings, years, FLOOR_BANDS)) for _ in range(2))
        return cls(Exits.of_savers(np.ones((holdings, years))), *flat, *bands)


@dataclass(frozen=True, eq=False)
class RunOff:
    """By pocket, but for `units`."""

    exits: Exits
    premium: Floats
    """Paid into euros, before loadings."""
    mortality_result: Floats
    """The part of an annuity pocket's exit rate that is released and not paid. It is negative for a loss."""
    policy_exits: Exits
    units: UnitRunOff

    @property
    def exit_rate(self) -> Floats:
        return self.exits.rate

    @classmethod
    def of_euros(cls, exits: Exits, premium: Floats) -> RunOff:
        """Policies leave as the reserves do."""
        return cls(exits, premium, np.zeros_like(premium), exits, UnitRunOff.empty(0, premium.shape[1]))

    @classmethod
    def joined(cls, parts: Sequence[RunOff]) -> RunOff:
        return _combined(lambda *arrays: np.concatenate(arrays), parts)

    def after(self, years: int) -> RunOff:
        """Without its first years."""
        return _combined(lambda array: array[:, years:], [self])

    def delayed(self, years: int) -> RunOff:
        """Of contracts that start so many years later. Until then their rows are empty, and every rate is 0."""
        return _combined(lambda array: np.insert(array, [0] * years, 0.0, axis=1)[:, : array.shape[1]], [self])

    def replaced_by(self, other: RunOff, pockets: Flags, holdings: Flags) -> RunOff:
        """With the flagged rows taken from `other`."""

        def choose(rows: Flags) -> Callable[[Floats, Floats], Floats]:
            return lambda ours, theirs: np.where(rows.reshape(-1, *[1] * (ours.ndim - 1)), theirs, ours)

        return _combined(choose(pockets), [self, other], choose(holdings))


def _combined(
    function: Callable[..., Floats], parts: Sequence[Rates], for_units: Callable[..., Floats] | None = None
) -> Rates:
    """Apply `function` to the like arrays of each part, however deep they lie."""
    first: Any = parts[0]
    if isinstance(first, np.ndarray):
        return function(*parts)  # type: ignore[return-value]
    chosen = for_units if for_units and isinstance(first, UnitRunOff) else function
    members = (_combined(chosen, [getattr(part, each.name) for part in parts], for_units) for each in fields(first))
    return type(parts[0])(*members)
