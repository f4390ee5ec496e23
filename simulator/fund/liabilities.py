"""Pockets, and the yearly exit rates and premiums that model points or ready-made flows give them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from simulator.arrays import Flags, Floats, Integers, Texts
from simulator.fund.mortality import MortalityTable

CLAUSES = ("pooled", "immediate", "earmarked")
"""Where a pocket's contractual amount above its guarantee goes: to all pockets, to its reserve, or to its own PPE."""
POOLED, IMMEDIATE, EARMARKED = range(len(CLAUSES))


def _left_out() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Pockets:
    """Contracts with the same terms. Every field is [pocket]."""

    name: Texts
    reserve: Floats
    guarantee: Floats
    """The guaranteed rate, net of the loading."""
    profit_share: Floats
    loading: Floats
    """A yearly rate on reserves."""
    premium_loading: Floats
    clause: Floats = field(default_factory=_left_out)
    """A position in CLAUSES. This and the next two are 0 if left out."""
    carries_losses: Floats = field(default_factory=_left_out)
    """1 if negative income is set against the pocket's later contractual amounts."""
    priority: Floats = field(default_factory=_left_out)
    """Pockets of a higher priority have their need met first from the free PPE."""

    def __post_init__(self) -> None:
        for name in ("clause", "carries_losses", "priority"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self.name)))


@dataclass(frozen=True, eq=False)
class RunOff:
    """Both are [pocket, year - 1]. Premiums are before loadings."""

    exit_rate: Floats
    premium: Floats


@dataclass(frozen=True)
class DecrementShock:
    """A change to death and lapse rates. The default changes nothing."""

    death_factor: float = 1.0
    first_year_deaths: float = 0.0
    lapse_factor: float = 1.0
    largest_lapse_fall: float = 1.0

    def deaths(self, rates: Floats) -> Floats:
        """Shock rates [row, year - 1]. A table's closing age stays closed."""
        shocked = np.where(rates < 1, rates * self.death_factor, 1.0)
        shocked[:, 0] += self.first_year_deaths
        return np.minimum(shocked, 1.0)

    def lapses(self, rates: Floats) -> Floats:
        return np.minimum(np.maximum(rates * self.lapse_factor, rates - self.largest_lapse_fall), 1.0)


NO_SHOCK = DecrementShock()


class Liabilities(Protocol):
    """What the projection and the life shocks need of the contracts."""

    @property
    def pockets(self) -> Pockets: ...

    @property
    def splits_exits(self) -> bool:
        """Whether deaths and lapses are known apart, so that each can be shocked."""

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK) -> RunOff: ...


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """Model points, as columns, with their tables."""

    pockets: Pockets
    pocket: Integers
    reserve: Floats
    premium: Floats
    """Paid at each year end by those still in force."""
    age: Integers
    female: Flags
    seniority: Integers
    male_mortality: MortalityTable
    female_mortality: MortalityTable
    lapse_rate: Floats
    """By seniority at the start of the year, from 0. The last rate goes on."""
    valuation_year: int
    splits_exits = True

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK) -> RunOff:
        """A pocket's exit rate is the mean of its points', weighted by their guaranteed reserves."""
        lives, life = np.unique(2 * self.age + self.female, return_inverse=True)
        death = np.empty((len(lives), years))
        for sex, table in enumerate((self.male_mortality, self.female_mortality)):
            chosen = lives % 2 == sex
            death[chosen] = table.yearly(lives[chosen] // 2, self.valuation_year, years)
        last = len(self.lapse_rate) - 1
        lapse = self.lapse_rate[np.minimum(np.arange(last + 1)[:, None] + np.arange(years), last)]
        death, lapse = shock.deaths(death), shock.lapses(lapse)

        # Points that differ only in amounts are merged, so the yearly loop does not grow with them.
        shape = (len(self.pockets.name), len(lives), last + 1)
        keys = np.ravel_multi_index((self.pocket, life, np.minimum(self.seniority, last)), shape)
        cells, cell = np.unique(keys, return_inverse=True)
        pocket, life, seniority = np.unravel_index(cells, shape)
        reserve, premium = np.bincount(cell, self.reserve), np.bincount(cell, self.premium)

        exit_rate, premiums = np.ones((shape[0], years)), np.zeros((shape[0], years))
        growth, invested = 1 + self.pockets.guarantee[pocket], 1 - self.pockets.premium_loading[pocket]
        for year in range(years):
            stay = (1 - death[life, year]) * (1 - lapse[seniority, year])
            total = np.bincount(pocket, reserve, shape[0])
            leaving = np.bincount(pocket, reserve * (1 - stay), shape[0])
            np.divide(leaving, total, out=exit_rate[:, year], where=total > 0)
            premium = premium * stay
            premiums[:, year] = np.bincount(pocket, premium, shape[0])
            reserve = reserve * growth * stay + premium * invested
        return RunOff(exit_rate, premiums)


@dataclass(frozen=True, eq=False)
class SuppliedRunOff:
    """Rates [pocket, year - 1] from the user's own liability model. They add up to the exit rate."""

    pockets: Pockets
    death_rate: Floats
    lapse_rate: Floats
    other_rate: Floats
    """Maturities, or every exit when their causes are not known."""
    premium: Floats
    splits_exits: bool

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK) -> RunOff:
        """The arrays must reach `years`. Under a shock, premiums follow the contracts still in force."""
        central = np.minimum(self.death_rate + self.lapse_rate + self.other_rate, 1.0)
        shocked = np.minimum(shock.deaths(self.death_rate) + shock.lapses(self.lapse_rate) + self.other_rate, 1)
        staying = np.divide(1 - shocked, 1 - central, out=np.ones_like(central), where=central < 1)
        return RunOff(shocked[:, :years], (self.premium * np.cumprod(staying, axis=1))[:, :years])
