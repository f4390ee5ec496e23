"""Savings contracts in euros and units, and the rates that they give their pockets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Integers, Texts, distinct_rows, share_of
from simulator.fund.liabilities import NO_UNITS, Pockets, UnitHoldings
from simulator.fund.mortality import MortalityTable, yearly_deaths
from simulator.fund.run_off import (
    FLOOR_BAND_WIDTH,
    FLOOR_BANDS,
    FLOOR_BANDS_OUT_OF_THE_MONEY,
    NO_SHOCK,
    DecrementShock,
    Exits,
    RunOff,
    UnitRunOff,
)


class LapseRates(NamedTuple):
    """Yearly rates [table, seniority, age] at the start of the year, both from 0. The last of each goes on."""

    total: Floats
    partial: Floats
    """It lowers amounts, and not the number of policies."""
    to_units: Floats
    to_euro: Floats

    @classmethod
    def by_seniority(cls, rates: Floats) -> LapseRates:
        total = np.reshape(rates, (1, -1, 1))
        return cls(total, *np.zeros((3, *total.shape)))


@dataclass(frozen=True, eq=False)
class UnitColumns:
    """The unit-linked side of each model point. A point with the index "" has none, and never switches."""

    index: Texts
    value: Floats
    floor: Floats
    fee: Floats
    rebate: Floats
    commission: Floats
    premium_share: Floats
    """The part of its premiums that buys units."""


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """Model points, as columns, with their tables. The columns that are None were not given."""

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
    behaviour: LapseRates
    valuation_year: int
    behaviour_table: Integers | None = None
    term: Floats | None = None
    """The year, from 1, at whose end the contract is paid. Infinite if it has none."""
    premium_years: Floats | None = None
    """The number of premiums still to come. Infinite if there is no boundary."""
    policies: Floats | None = None
    unit_columns: UnitColumns | None = None
    splits_exits = True

    @cached_property
    def holding(self) -> Integers:
        """Each point's unit holding, or -1."""
        holding, units = np.full(len(self.pocket), -1), self.unit_columns
        if units is not None:
            terms = (self.pocket, units.index, units.floor > 0, units.fee, units.rebate, units.commission)
            held = units.index != ""
            holding[held] = distinct_rows([column[held] for column in terms])[1]
        return holding

    @cached_property
    def units(self) -> UnitHoldings:
        units, held = self.unit_columns, np.flatnonzero(self.holding >= 0)
        if units is None or not len(held):
            return NO_UNITS
        holding = self.holding[held]
        first = held[np.unique(holding, return_index=True)[1]]
        amounts = (units.value, units.floor, np.maximum(units.floor - units.value, 0.0))
        value, floor, excess = (np.bincount(holding, column[held]).astype(float) for column in amounts)
        terms = (units.fee[first], units.rebate[first], units.commission[first])
        return UnitHoldings(self.pocket[first], units.index[first], value, floor, *terms, excess)

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK, growth: Floats | None = None) -> RunOff:
        """A row's rate is the mean of its points', weighted by what they would hold with no profit sharing."""
        points = _Merged(self, years, shock)
        for year in range(years):
            points.advance(year, 1.0 if growth is None else growth[year])
        return points.run_off

    @cached_property
    def cells(self) -> tuple[Integers, Integers]:
        """The first point of each set that differs only in amounts, and each point's set."""
        units, seniorities = self.unit_columns, self.behaviour.total.shape[1]
        keys = [self.pocket, self.age, self.female, np.minimum(self.seniority, seniorities - 1)]
        keys += [key for key in (self.behaviour_table, self.term, self.premium_years) if key is not None]
        if units is not None:
            # The cost of a floor is not linear in the amounts, so such points stay apart.
            apart = np.where(units.floor > 0, np.arange(len(self.pocket)), -1)
            keys += [self.holding, self.reserve > 0, self.premium * (1 - units.premium_share) > 0, apart]
        return distinct_rows(keys)


class _Merged:
    """Projects merged points, so that the yearly loop does not grow with their number, and fills in `run_off`."""

    def __init__(self, points: ModelPoints, years: int, shock: DecrementShock) -> None:
        (first, cell), columns, pockets, units = points.cells, points.unit_columns, points.pockets, points.units

        def added(amounts: Floats | float) -> Floats:
            return np.bincount(cell, np.broadcast_to(amounts, cell.shape)).astype(float)

        self.pocket, self.holdings = points.pocket[first], units
        self.linked = np.flatnonzero(points.holding[first] >= 0)
        self.holding = points.holding[first][self.linked]
        self.term, self.premium_years = (
            np.full(len(first), np.inf) if given is None else given[first]
            for given in (points.term, points.premium_years)
        )
        to_units = 0.0 if columns is None else np.where(points.holding >= 0, columns.premium_share, 0.0)
        self.reserve, self.premium = added(points.reserve), added(points.premium * (1 - to_units))
        self.policies = added(1.0 if points.policies is None else points.policies)
        self.unit_premium = added(points.premium * to_units)[self.linked]
        self.value = added(0.0 if columns is None else columns.value)[self.linked]
        self.floor = added(0.0 if columns is None else columns.floor)[self.linked]
        self.guarantees, self.invested = pockets.guarantees(years), 1 - pockets.premium_loading[self.pocket]

        tables = (points.male_mortality, points.female_mortality)
        deaths, self.life = yearly_deaths(tables, points.age[first], points.female[first], points.valuation_year, years)
        rates, self.profile = _behaviour_by_year(points, first, years)
        self.deaths = shock.deaths(deaths)
        self.rates = rates._replace(total=shock.lapses(rates.total), partial=shock.lapses(rates.partial))

        shape = (len(pockets.name), years)
        exits, policy_exits = (Exits.of_savers(np.ones(shape), np.zeros(shape)) for _ in range(2))
        of_units = UnitRunOff.empty(len(units.value), years)
        self.run_off = RunOff(exits, np.zeros(shape), np.zeros(shape), policy_exits, of_units)

    def advance(self, year: int, growth: float) -> None:
        goes_on, death = self.term > year + 1, self.deaths[self.life, year]
        total, partial = (rates[self.profile, year] * goes_on for rates in self.rates[:2])
        in_force = (1 - death) * (1 - total) * goes_on
        stay, lapses = in_force * (1 - partial), (1 - death) * (1 - (1 - total) * (1 - partial))
        reacts, run_off = goes_on & (self.reserve > 0), self.run_off
        _weigh(run_off.exits, year, self.pocket, self.reserve, stay, lapses, reacts)
        _weigh(run_off.policy_exits, year, self.pocket, self.policies, in_force, 0.0, reacts)

        paying = in_force * (self.premium_years > year)
        self.premium, self.policies = self.premium * paying, self.policies * in_force
        run_off.premium[:, year] = np.bincount(self.pocket, self.premium, len(run_off.premium))
        base, interest = self.reserve * stay, 1 + self.guarantees[self.pocket, year]
        self.reserve = base * interest + self.premium * self.invested
        if len(linked := self.linked):
            self.value = self.value * growth * (1 - self.holdings.fee - self.holdings.rebate)[self.holding]
            _weigh(run_off.units.exits, year, self.holding, self.value, stay[linked], lapses[linked], reacts[linked])
            self._band_floors(year, death[linked])
            self._move_units(year, base, interest[linked], stay[linked], paying[linked])

    def _band_floors(self, year: int, death: Floats) -> None:
        floored, units = self.floor > 0, self.run_off.units
        holding, floor, value = self.holding[floored], self.floor[floored], self.value[floored]
        with np.errstate(divide="ignore"):
            band = np.floor(np.log(floor / value) / FLOOR_BAND_WIDTH) + FLOOR_BANDS_OUT_OF_THE_MONEY
        place = holding * FLOOR_BANDS + np.clip(band, 0, FLOOR_BANDS - 1).astype(np.int64)
        for shares, amounts in ((units.dying_floor, floor), (units.dying_value, value)):
            dying = np.bincount(place, death[floored] * amounts, shares[:, year].size).reshape(-1, FLOOR_BANDS)
            shares[:, year] = share_of(dying, np.bincount(holding, amounts, len(shares))[:, None])

    def _move_units(self, year: int, base: Floats, interest: Floats, stay: Floats, paying: Floats) -> None:
        """Those who stay switch both ways and pay their premiums. A floor follows the money."""
        linked, units, holdings = self.linked, self.run_off.units, self.holdings

        def by_holding(amounts: Floats) -> Floats:
            return np.bincount(self.holding, amounts, len(holdings.value)).astype(float)

        to_units, to_euro = (rates[self.profile[linked], year] for rates in self.rates[2:])
        pocket_base, staying = np.bincount(self.pocket, base)[holdings.pocket], self.value * stay
        self.unit_premium = self.unit_premium * paying
        units.premium[:, year] = by_holding(self.unit_premium)
        units.from_euro[:, year] = share_of(by_holding(base[linked] * to_units), pocket_base)
        units.may_switch[:, year] = share_of(by_holding(base[linked] * (to_units > 0)), pocket_base)
        units.to_euro[:, year] = share_of(by_holding(staying * to_euro), by_holding(staying))
        floor = self.floor * stay * (1 - to_euro)
        units.floor_kept[:, year] = share_of(by_holding(floor), by_holding(self.floor))

        moved = base[linked] * interest * to_units
        bought = moved + self.unit_premium * self.invested[linked]
        self.reserve[linked] += staying * to_euro - moved
        self.value = staying * (1 - to_euro) + bought
        self.floor = floor + bought * (holdings.floor > 0)[self.holding]


def _behaviour_by_year(points: ModelPoints, first: Integers, years: int) -> tuple[LapseRates, Integers]:
    """Rates [profile, year - 1], and each cell's profile."""
    _, seniorities, ages = points.behaviour.total.shape
    table = np.zeros_like(first) if points.behaviour_table is None else points.behaviour_table[first]
    seniority, age = np.minimum(points.seniority[first], seniorities - 1), np.minimum(points.age[first], ages - 1)
    one, profile = distinct_rows([table, seniority, age])
    later = np.arange(years)
    place = (
        table[one, None],
        np.minimum(seniority[one, None] + later, seniorities - 1),
        np.minimum(age[one, None] + later, ages - 1),
    )
    return LapseRates(*(rates[place] for rates in points.behaviour)), profile


def _weigh(
    exits: Exits, year: int, row: Integers, weight: Floats, stay: Floats, lapses: Floats | float, reacts: Flags
) -> None:
    """Fill in one year of the rows that hold something."""
    total = np.bincount(row, weight, len(exits.rate))
    parts = (
        (exits.rate, 1 - stay),
        (exits.lapses, lapses),
        (exits.exposed, reacts),
        (exits.lowest, (1 - stay) * ~reacts),
    )
    for means, values in parts:
        np.divide(np.bincount(row, weight * values, len(total)), total, out=means[:, year], where=total > 0)
