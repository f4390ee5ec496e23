"""The contracts that a plan sells, and the fund that holds them."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.fund.liabilities import Book, Pockets, SuppliedRunOff, parts_of
from simulator.fund.model_points import LapseRates, ModelPoints, UnitColumns
from simulator.fund.mortality import MortalityTable
from simulator.fund.new_business import Cohort, Sales
from simulator.limits import MAX_YEARS
from simulator.plan.settings import Plan
from simulator.priips.runs import chosen_pocket

_POCKET_TERMS = (
    *("guarantee", "guarantee_years", "later_guarantee", "profit_share"),
    *("loading", "premium_loading", "surrender_charge", "commission"),
)
_UNIT_TERMS = {"unit_index": "index", "unit_fee": "fee", "unit_rebate": "rebate", "unit_commission": "commission"}
_HALVES = np.full(2, 0.5)
"""A cohort has two model points: its men and its women."""


class NewContracts:
    """`terms` holds the plan's own terms, and `borrowed` those of them that come from the model pocket."""

    def __init__(self, fund: Fund, plan: Plan, valuation_year: int) -> None:
        self._fund, self._plan, self._valuation_year = fund, plan, valuation_year
        self._pocket = place = chosen_pocket(fund, plan.pocket, "pocket")
        for part in parts_of(fund.liabilities):
            if place < len(part.pockets.name):
                break
            place -= len(part.pockets.name)
        assert isinstance(part, ModelPoints | SuppliedRunOff)
        self._part, self._place, self.pocket_name = part, place, str(part.pockets.name[place])
        given = plan.model_dump(exclude_none=True)
        self.borrowed = {name: value for name, value in self._usual_terms().items() if name not in given}
        self.terms: dict[str, Any] = given | self.borrowed

    def planned_fund(self) -> Fund:
        """With a cohort for each year that has a premium. It is the fund itself if there is none."""
        fund, premiums = self._fund, enumerate(self._plan.premiums or (), start=1)
        if not (cohorts := [Cohort(self._points(premium, year), year) for year, premium in premiums if premium]):
            return fund
        sales = Sales(self.terms["rate_sensitivity"], self.terms["acquisition_cost"])
        return replace(fund, liabilities=Book((*parts_of(fund.liabilities), *cohorts)), sales=sales)

    def _usual_terms(self) -> dict[str, Any]:
        part, pocket, pockets = self._part, self._pocket, self._fund.liabilities.pockets
        terms: dict[str, Any] = {name: float(getattr(pockets, name)[pocket]) for name in _POCKET_TERMS}
        terms["acquisition_cost"] = self._fund.expenses.on_premiums
        units = self._fund.liabilities.units
        in_units = float(units.value[units.pocket == pocket].sum())
        held = in_units + float(pockets.reserve[pocket])
        if pockets.policies[pocket] > 0 and held > 0:
            terms["mean_premium"] = held / float(pockets.policies[pocket])
        if isinstance(part, SuppliedRunOff):
            terms["lapse_rate"] = float(part.lapse_rate[self._place, 0] + part.other_rate[self._place, 0])
        else:
            own = part.pocket == self._place
            weights = part.reserve[own] if part.reserve[own].any() else None
            terms["age"] = max(round(np.average((part.age - part.seniority)[own], weights=weights)), 0)
        terms["unit_share"] = in_units / held if in_units else 0.0
        is_linked = terms["unit_share"] if self._plan.unit_share is None else self._plan.unit_share
        return terms | (self._usual_unit_terms() if is_linked else {})

    def _usual_unit_terms(self) -> dict[str, Any]:
        units = self._fund.liabilities.units
        if len(units.value):
            largest = np.lexsort((-units.value, units.pocket != self._pocket))[0]
            terms = {name: getattr(units, column)[largest].item() for name, column in _UNIT_TERMS.items()}
            return terms | {"death_floor": bool(units.floor[largest] > 0)}
        if self._plan.unit_index is None or self._plan.unit_fee is None:
            raise InputError("The fund holds no units whose terms the plan could take. Give unit_index and unit_fee.")
        return {"unit_rebate": 0.0, "unit_commission": 0.0, "death_floor": False}

    def _points(self, premium: float, year: int) -> ModelPoints:
        terms, model, zeros = self.terms, self._fund.liabilities.pockets, np.zeros(2, np.int64)
        invested, policies = premium * (1 - terms["premium_loading"]), premium / terms.get("mean_premium", np.inf)
        in_units = invested * terms["unit_share"]
        own = {name: terms[name] for name in _POCKET_TERMS}
        own |= {"name": f"new business of year {year}", "reserve": invested - in_units, "policies": policies}
        pocket = Pockets(*(np.array([own.get(c.name, getattr(model, c.name)[self._pocket])]) for c in fields(model)))
        male, female = self._mortality(year)
        return ModelPoints(
            pockets=pocket,
            pocket=zeros,
            reserve=pocket.reserve * _HALVES,
            premium=np.zeros(2),
            age=zeros + terms.get("age", 0),
            female=np.array([False, True]),
            seniority=zeros,
            male_mortality=male,
            female_mortality=female,
            behaviour=self._behaviour(),
            valuation_year=self._valuation_year + year,
            term=np.full(2, float(terms.get("term", np.inf))),
            unit_columns=self._units(in_units * _HALVES) if in_units else None,
        )

    def _units(self, value: Any) -> UnitColumns:
        columns = {column: np.full(2, self.terms[name]) for name, column in _UNIT_TERMS.items()}
        return UnitColumns(value=value, floor=value * self.terms["death_floor"], premium_share=np.zeros(2), **columns)

    def _mortality(self, year: int) -> tuple[MortalityTable, MortalityTable]:
        """Ready-made flows have no ages, so their first year's death rate goes on."""
        if isinstance(part := self._part, SuppliedRunOff):
            flat = MortalityTable(np.full((3 * MAX_YEARS, 1), part.death_rate[self._place, 0]))
            return flat, flat
        tables, age, sold = (part.male_mortality, part.female_mortality), self.terms["age"], self._valuation_year + year
        if not all(table.covers(np.array([age]), sold).all() for table in tables):
            raise InputError(f"The mortality table has nobody aged {age} in {sold}. Give another age.")
        return tables

    def _behaviour(self) -> LapseRates:
        """That of the pocket's largest point."""
        if isinstance(part := self._part, SuppliedRunOff):
            return LapseRates.by_seniority(np.array([self.terms["lapse_rate"]]))
        largest = np.where(part.pocket == self._place, part.reserve, -1.0).argmax()
        table = 0 if part.behaviour_table is None else part.behaviour_table[largest]
        rates = LapseRates(*(each[table, None] for each in part.behaviour))
        if (flat := self._plan.lapse_rate) is None:
            return rates
        return rates._replace(total=np.full_like(rates.total, flat), partial=np.zeros_like(rates.partial))
