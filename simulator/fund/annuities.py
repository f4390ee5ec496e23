"""Annuities, as pockets whose reserve runs off by payments and deaths.

Payments and reserves are both in proportion to the annuity, so crediting the reserve raises the annuity for good.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Integers, distinct_rows, share_of
from simulator.fund.liabilities import NO_UNITS, Pockets
from simulator.fund.mortality import MortalityTable, yearly_deaths
from simulator.fund.run_off import NO_SHOCK, DecrementShock, Exits, RunOff


class _Factors(NamedTuple):
    """The reserve for 1 a year, [cell, year from 0], while that life lasts or both do."""

    annuitant: Floats
    spouse: Floats
    both: Floats


@dataclass(frozen=True, eq=False)
class Annuities:
    """Lines, as columns. `terms` gives the pockets, whose reserves and policies are worked out here."""

    terms: Pockets
    pocket: Integers
    annuity: Floats
    """Paid at each year end after the deferral."""
    age: Integers
    female: Flags
    deferral: Integers
    reversion: Floats
    """The share that the spouse gets once the annuitant has died, and the deferral is over."""
    spouse_age: Integers
    spouse_female: Flags
    mortality: tuple[MortalityTable, MortalityTable]
    """For deaths: the men's table, then the women's."""
    reserving: tuple[MortalityTable, MortalityTable]
    valuation_year: int
    book_reserve: Floats | None = None
    """NaN where it is the computed one. Otherwise a line keeps its ratio to the computed reserve for life."""
    policies: Floats | None = None
    splits_exits = True
    units = NO_UNITS

    @cached_property
    def computed_reserve(self) -> Floats:
        """[line], on the reserving table at the technical rate."""
        factors, cell = self._factors(0), self._cells[1]
        for_spouse = self.reversion * (factors.spouse - factors.both)[cell, 0]
        return np.asarray(self.annuity * (factors.annuitant[cell, 0] + for_spouse))

    @cached_property
    def reserve(self) -> Floats:
        """[line]"""
        given = self.book_reserve
        return self.computed_reserve if given is None else np.where(np.isnan(given), self.computed_reserve, given)

    @cached_property
    def pockets(self) -> Pockets:
        count, policies = len(self.terms.name), np.zeros(len(self.pocket)) if self.policies is None else self.policies
        reserve, policies = (np.bincount(self.pocket, each, count).astype(float) for each in (self.reserve, policies))
        return replace(self.terms, reserve=reserve, policies=policies, is_annuity=np.ones(count))

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK, growth: Floats | None = None) -> RunOff:
        (first, cell), factors = self._cells, self._factors(years)
        alive, spouse_alive = (
            np.cumprod(np.column_stack([np.ones(len(first)), 1 - shock.deaths(deaths)]), axis=1)
            for deaths in self._deaths(self.mortality, years)
        )

        def by_pocket(amounts: Floats, weights: Floats) -> Floats:
            totals = np.zeros((len(self.terms.name), years + 1))
            np.add.at(totals, self.pocket[first], np.bincount(cell, amounts)[:, None] * weights)
            return totals

        reserved, widowed = self.annuity * share_of(self.reserve, self.computed_reserve), (1 - alive) * spouse_alive
        reserve = by_pocket(reserved, alive * factors.annuitant)
        reserve += by_pocket(reserved * self.reversion, spouse_alive * (factors.spouse - alive * factors.both))
        due = np.arange(years + 1) > self.deferral[first, None]
        paid = by_pocket(self.annuity, alive * due) + by_pocket(self.annuity * self.reversion, widowed * due)
        policies = np.ones(len(cell)) if self.policies is None else self.policies
        counts = by_pocket(policies, alive) + by_pocket(policies * (self.reversion > 0), widowed)

        grown = reserve[:, :-1] * (1 + self.terms.guarantee[:, None])
        exit_rate = 1 - share_of(reserve[:, 1:], grown)
        return replace(
            RunOff.of_euros(Exits.fixed(exit_rate), np.zeros_like(grown)),
            mortality_result=exit_rate - share_of(paid[:, 1:], grown),
            policy_exits=Exits.fixed(1 - share_of(counts[:, 1:], counts[:, :-1])),
        )

    @cached_property
    def _spouses(self) -> tuple[Integers, Flags]:
        """With no reversion the spouse is never read, so the annuitant stands in."""
        has_one = self.reversion > 0
        return np.where(has_one, self.spouse_age, self.age), np.where(has_one, self.spouse_female, self.female)

    @cached_property
    def _cells(self) -> tuple[Integers, Integers]:
        return distinct_rows([self.pocket, self.age, self.female, self.deferral, *self._spouses])

    def _deaths(self, tables: tuple[MortalityTable, MortalityTable], years: int) -> list[Floats]:
        """Of the annuitant and of the spouse, each [cell, year - 1]."""
        first, lives = self._cells[0], ((self.age, self.female), self._spouses)
        found = (yearly_deaths(tables, age[first], female[first], self.valuation_year, years) for age, female in lives)
        return [rates[life] for rates, life in found]

    def _factors(self, years: int) -> _Factors:
        first, tables = self._cells[0], (*self.reserving, *self.mortality)
        last = max(years + 1, max(len(table.death_probability) for table in tables))
        pairs = zip(self._deaths(self.reserving, last), self._deaths(self.mortality, last), strict=True)
        # Those who outlive the reserving table need a real reserve, since their payments are a rate on it.
        annuitant, spouse = (1 - np.where(rate >= 1, real, rate) for rate, real in pairs)
        discount, deferral = 1 / (1 + self.terms.guarantee[self.pocket[first]]), self.deferral[first]

        def backwards(survival: Floats) -> Floats:
            factor, kept = np.zeros(len(first)), np.empty((len(first), years + 1))
            for year in range(last - 1, -1, -1):
                factor = discount * survival[:, year] * ((year + 1 > deferral) + factor)
                if year <= years:
                    kept[:, year] = factor
            return kept

        return _Factors(backwards(annuitant), backwards(spouse), backwards(annuitant * spouse))
