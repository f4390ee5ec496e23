"""Pockets and their unit holdings, and what the projection needs of any kind of contracts."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from simulator.arrays import Floats, Integers, Texts, stacked
from simulator.fund.run_off import NO_SHOCK, DecrementShock, Exits, RunOff

CLAUSES = ("pooled", "immediate", "earmarked")
"""Where a pocket's contractual amount above its guarantee goes: to all pockets, to its reserve, or to its own PPE."""
POOLED, IMMEDIATE, EARMARKED = range(len(CLAUSES))


def _left_out() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Pockets:
    """Contracts with the same terms. Every field is [pocket], and those from `clause` on may be left out."""

    name: Texts
    reserve: Floats
    """In euros."""
    guarantee: Floats
    """The guaranteed rate, net of the loading. For annuities, the technical rate."""
    profit_share: Floats
    loading: Floats
    """A yearly rate on reserves."""
    premium_loading: Floats
    clause: Floats = field(default_factory=_left_out)
    """A position in CLAUSES."""
    carries_losses: Floats = field(default_factory=_left_out)
    """1 if negative income is set against the pocket's later contractual amounts."""
    priority: Floats = field(default_factory=_left_out)
    """Pockets of a higher priority have their need met first from the free PPE."""
    guarantee_years: Floats = field(default_factory=_left_out)
    """The whole years for which `guarantee` still holds."""
    later_guarantee: Floats = field(default_factory=_left_out)
    """Net of the loading too."""
    surrender_charge: Floats = field(default_factory=_left_out)
    commission: Floats = field(default_factory=_left_out)
    """A yearly rate on opening reserves."""
    policies: Floats = field(default_factory=_left_out)
    is_annuity: Floats = field(default_factory=_left_out)
    last_credited_rate: Floats = field(default_factory=_left_out)
    """NaN stands for the fund's."""
    entry_year: Floats = field(default_factory=_left_out)
    """For new business, the year at whose end its one premium is paid and its `policies` start.

    It is negated once that year has passed, and 0 for the contracts of the first valuation date.
    """

    def __post_init__(self) -> None:
        fillers = {"guarantee_years": np.inf, "last_credited_rate": np.nan}
        for each in fields(self):
            if not len(getattr(self, each.name)):
                object.__setattr__(self, each.name, np.full(len(self.name), fillers.get(each.name, 0.0)))

    def guarantees(self, years: int) -> Floats:
        """[pocket, year - 1]"""
        holds = np.arange(years) < self.guarantee_years[:, None]
        return np.where(holds, self.guarantee[:, None], self.later_guarantee[:, None])


@dataclass(frozen=True, eq=False)
class UnitHoldings:
    """The units of one pocket that share an index and their terms. Every field is [holding]."""

    pocket: Integers
    index: Texts
    value: Floats
    floor: Floats
    """What is paid on death at least, added up over the contracts. Either all of them have a floor, or none."""
    fee: Floats
    """This and the rebate are yearly rates on the value at the year end."""
    rebate: Floats
    commission: Floats
    """A yearly rate on the opening value."""
    floor_excess: Floats
    """The sum over its contracts of what the floor adds to the units today."""

    @property
    def on_death(self) -> float:
        return float(self.value.sum() + self.floor_excess.sum())


NO_UNITS = UnitHoldings(np.zeros(0, np.int64), np.zeros(0, str), *np.zeros((6, 0)))


class Liabilities(Protocol):
    """What the projection and the life shocks need of the contracts."""

    @property
    def pockets(self) -> Pockets: ...

    @property
    def units(self) -> UnitHoldings: ...

    @property
    def splits_exits(self) -> bool:
        """Whether deaths and lapses are known apart, so that each can be shocked."""

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK, growth: Floats | None = None) -> RunOff:
        """`growth` [year - 1] is what units are multiplied by when contracts are weighted. By default it is 1."""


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
    units = NO_UNITS

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK, growth: Floats | None = None) -> RunOff:
        """The arrays must reach `years`. Under a shock, premiums follow the contracts still in force."""
        central, lapses = np.minimum(self.death_rate + self.lapse_rate + self.other_rate, 1.0), self.lapse_rate
        lapses = shock.lapses(lapses)
        shocked = np.minimum(shock.deaths(self.death_rate) + lapses + self.other_rate, 1)
        staying = np.divide(1 - shocked, 1 - central, out=np.ones_like(central), where=central < 1)
        exits = Exits.of_savers(shocked[:, :years], np.minimum(lapses, shocked)[:, :years])
        return RunOff.of_euros(exits, (self.premium * np.cumprod(staying, axis=1))[:, :years])


@dataclass(frozen=True, eq=False)
class Book:
    """Several kinds of contracts in one fund. Their pockets follow one another."""

    parts: tuple[Liabilities, ...]

    @cached_property
    def pockets(self) -> Pockets:
        return stacked([part.pockets for part in self.parts])

    @cached_property
    def units(self) -> UnitHoldings:
        firsts = np.cumsum([0, *(len(part.pockets.name) for part in self.parts[:-1])])
        pairs = zip(self.parts, firsts, strict=True)
        return stacked([replace(part.units, pocket=part.units.pocket + first) for part, first in pairs])

    @property
    def splits_exits(self) -> bool:
        return all(part.splits_exits for part in self.parts)

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK, growth: Floats | None = None) -> RunOff:
        return RunOff.joined([part.run_off(years, shock, growth) for part in self.parts])


def parts_of(liabilities: Liabilities) -> tuple[Liabilities, ...]:
    return liabilities.parts if isinstance(liabilities, Book) else (liabilities,)
