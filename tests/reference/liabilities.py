"""Step 4 of docs/model.md, with what docs/contracts.md adds to it. Pockets' arrays are [pocket, path or 1]."""

from typing import NamedTuple

import numpy as np

from tests.reference.contracts import ratio
from tests.reference.units import Units, all_or, exit_rate, lapse_rate


class Flows(NamedTuple):
    """What step 4 leaves for the later steps. The first four are by pocket."""

    base: np.ndarray
    earning: np.ndarray  # The reserve on which the contractual amount and the loadings are taken.
    leavers_bonus: np.ndarray
    net_premium: np.ndarray  # With the switches to euros.
    reserve_loadings: np.ndarray
    technical: np.ndarray  # The technical result, but for the loadings on reserves.
    unit_result: np.ndarray
    committed: np.ndarray  # Guaranteed interest and the leavers' bonus.
    cash: np.ndarray  # What the fund receives, less what it pays.
    outgo: np.ndarray  # The flows of the BEL.
    guaranteed_outgo: np.ndarray  # Those of the BEG.
    accounts: dict  # By the kernel's names.


class Contracts:
    """Reserves, counts and units. A part that the fund does not use is skipped."""

    def __init__(self, prepared, scenarios):
        self.fund, self.pockets = fund, pockets = prepared.fund, prepared.pockets
        self.scenarios, ones = scenarios, np.ones(len(scenarios.deflator))
        self.reserve = self.guaranteed_reserve = np.outer(pockets.reserve, ones)
        self.policies = np.outer(pockets.policies * (pockets.entry == 0), ones)
        self.units = prepared.holdings and Units(prepared, scenarios)
        self.has_fixed_expenses = fund.expenses.per_policy > 0 or np.any(fund.expenses.overhead)
        self.lapsed = 0 * ones
        rules, guarantee, last = fund.crediting, pockets.guarantee[0], pockets.last_credited_rate
        self.last_rate = np.maximum(last, guarantee)[:, None]
        self.dynamic = self.satisfaction = np.zeros((len(last), 1))
        if rules.last_expected_rate is not None:
            self.react(self.last_rate, rules.last_expected_rate)
            self.satisfaction = np.full((len(last), 1), rules.last_credited_rate - rules.last_expected_rate)

    @property
    def unit_value(self):
        return self.units.value.sum(axis=0) if self.units else 0.0

    def react(self, credited, expected):
        """Step 10."""
        law, difference = self.fund.dynamic_lapses, credited - expected
        self.dynamic = law.most * np.clip((law.beta - difference) / (law.beta - law.alpha), 0, 1)
        self.dynamic += law.least * np.clip((difference - law.gamma) / (law.delta - law.gamma), 0, 1)
        self.last_rate, self.satisfaction = credited, difference

    def one_year(self, year):
        pockets, costs, reserve, now = self.pockets, self.fund.expenses, self.reserve, year - 1
        guarantee, exits = pockets.guarantee[now][:, None], pockets.exits[now]
        rate = exit_rate(exits, self.dynamic)
        self.lapsed += pockets.leaving_growth[now] @ (np.maximum(rate - exits[0][:, None], 0) * reserve)
        bonus = self.fund.crediting.leavers_share * ~pockets.is_annuity[:, None]
        bonus = bonus * np.clip(self.last_rate - guarantee, 0, 0.25) if bonus.any() else bonus
        sales, premium_cost = self.sales(year)
        premium = pockets.premium[now][:, None] * sales
        net_premium = premium * (1 - pockets.premium_loading)[:, None]
        fixed, unit_fixed, accounts = self.fixed_expenses(year, sales)

        staying, leaving, to_units = 1 - rate, rate, 0.0
        unit_result = unit_outgo = to_euro = switched = guaranteed_switches = 0.0
        if units := self.units:
            shares = units.switch_rates(year, self.dynamic)
            switched_in = shares * (staying * reserve * (1 + guarantee + bonus))[units.holdings.pocket]
            extra = np.maximum(shares - units.holdings.to_units[now][:, None], 0)
            self.lapsed += (extra * (staying * reserve * (1 + guarantee))[units.holdings.pocket]).sum(axis=0)
            arriving, found = units.one_year(year, self.dynamic, switched_in, sales, premium_cost, unit_fixed)
            accounts |= found
            unit_result, unit_outgo = found["unit_result"], accounts.pop("unit_outgo")
            to_euro, switched = found["switches_to_euro"], found["switches_to_units"]
            to_units = staying * all_or(units.of_pocket @ shares)
            staying, leaving, net_premium = staying - to_units, rate + to_units, net_premium + arriving
            guaranteed_switches = (to_units * (1 + guarantee) * self.guaranteed_reserve).sum(axis=0)

        earning = reserve
        if pockets.mid_year.any():
            # This is a of docs/contracts.md, written so that g may be 0.
            earning = reserve * (1 - pockets.mid_year[:, None] * (1 - 1 / (1 + np.sqrt(1 + guarantee))) * rate)
        exits_bonus = leavers_bonus = bonus
        if self.fund.crediting.leavers_share:
            exits_bonus, leavers_bonus = rate * bonus * reserve, leaving * bonus * reserve
        premiums = premium.sum(axis=0)
        other_expenses = fixed + premium_cost @ premium
        paid = self.payments(year, reserve, rate, exits_bonus, other_expenses)
        outgo = paid.pop("outgo") - premiums
        guaranteed = (
            self.payments(year, self.guaranteed_reserve, rate, np.zeros((len(rate), 1)), other_expenses)["outgo"]
            - premiums
        )
        guaranteed += costs.on_assets * self.guaranteed_reserve.sum(axis=0) + guaranteed_switches - switched
        self.guaranteed_reserve = self.guaranteed_reserve * (1 + guarantee) * staying + net_premium
        loadings = pockets.premium_loading @ premium
        gains = loadings + paid.get("surrender_charges", 0) + paid.get("mortality_result", 0)
        return Flows(
            base=staying * reserve,
            earning=earning,
            leavers_bonus=leavers_bonus,
            net_premium=net_premium,
            reserve_loadings=pockets.loading @ earning,
            technical=gains - paid["expenses"] - paid.get("commissions", 0),
            unit_result=unit_result,
            committed=guarantee[:, 0] @ earning + leavers_bonus.sum(axis=0),
            cash=unit_result + to_euro - switched - outgo,
            outgo=outgo + unit_outgo,
            guaranteed_outgo=guaranteed + unit_outgo,
            accounts=accounts | paid | ({"unit_flows": unit_outgo + to_euro - switched} if units else {}),
        )

    def payments(self, year, reserve, rate, bonus, other_expenses):
        """What leaves the fund for these reserves, be they the actual or the guaranteed ones."""
        pockets, costs, found = self.pockets, self.fund.expenses, {}
        interest, leaving = pockets.leaving_growth[year - 1], rate * reserve
        benefits, lapsing = interest @ leaving + bonus.sum(axis=0), None
        if pockets.surrender_charge.any():
            lapsing = pockets.surrender_charge[:, None] * lapse_rate(pockets.exits[year - 1], rate) * reserve
            found["surrender_charges"] = interest @ lapsing
        if pockets.is_annuity.any():
            released = leaving - pockets.payments[year - 1][:, None] * reserve
            found["mortality_result"] = (pockets.is_annuity * interest) @ released
        found["benefits"] = benefits - sum(found.values())
        if pockets.commission.any():
            found["commissions"] = pockets.commission @ reserve
        if pockets.mid_year.any():
            early = (pockets.mid_year * interest) @ (leaving if lapsing is None else leaving - lapsing)
            half_year_rate = self.scenarios.zero_coupon[:, year - 1, 0] ** -0.5 - 1
            found["interest_on_exits"] = half_year_rate * (early + bonus.sum(axis=0))
        found["expenses"] = (
            costs.on_reserves * reserve.sum(axis=0) + costs.on_benefits * found["benefits"] + other_expenses
        )
        found["outgo"] = sum(
            found[name] for name in ("benefits", "expenses", "commissions", "interest_on_exits") if name in found
        )
        return found

    def sales(self, year):
        """By pocket: what its premiums are multiplied by, and their cost."""
        entering, plan = self.pockets.entry == year, self.fund.sales
        cost = np.where(entering, plan.acquisition_cost, self.fund.expenses.on_premiums)
        if not entering.any():
            return np.ones((len(cost), 1)), cost
        return np.where(entering[:, None], np.maximum(1 + plan.rate_sensitivity * self.satisfaction, 0), 1), cost

    def fixed_expenses(self, year, sales):
        """Moves the counts on. Returns the euros' part, the units' part, and accounts."""
        if not self.has_fixed_expenses:
            return 0.0, 0 * self.lapsed if self.units else 0.0, {}
        pockets, costs, policies = self.pockets, self.fund.expenses, self.policies.sum(axis=0)
        overheads = np.atleast_1d(costs.overhead)
        amount = costs.per_policy * policies + overheads[min(year, len(overheads)) - 1]
        amount *= self.scenarios.inflation[:, year] * (1 + costs.inflation_spread) ** year
        self.policies = self.policies * (1 - exit_rate(pockets.policy_exits[year - 1], self.dynamic))
        self.policies += (pockets.policies * (pockets.entry == year))[:, None] * sales
        of_units = amount * ratio(self.unit_value, self.unit_value + self.reserve.sum(axis=0))
        counted = {"opening_policies": policies} if costs.per_policy else {}
        return amount - of_units, of_units, {"fixed_expenses": amount - of_units, **counted}
