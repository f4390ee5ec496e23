"""The state that a projection starts from. A shock is a changed copy of it."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.fund.ladders import Ladders, build_ladders
from simulator.fund.liabilities import RunOff
from simulator.scenarios.paths import Scenarios


@dataclass(frozen=True, eq=False)
class Opening:
    """`fund` gives the books and the assumptions; the other fields replace its amounts."""

    fund: Fund
    ladders: Ladders
    equity_values: Floats
    """Market values, [equity-like line]."""
    cash: float
    reserve: Floats
    """[pocket]"""
    run_off: RunOff
    dynamic_lapse_factor: Floats
    """[pocket]"""
    expense_factor: Floats
    """On all expenses, [year - 1]."""
    unbooked_loss: float = 0.0
    """Already taken out of `cash`, and charged to the income of year 1."""

    @property
    def years(self) -> int:
        return len(self.expense_factor)


@dataclass(frozen=True, eq=False)
class GuaranteedFlows:
    """The run-off with no discretionary credit and no dynamic lapses, each [year - 1]."""

    opening_reserve: Floats
    benefits: Floats
    closing_payment: Floats
    """The reserves left at the horizon, in the last year."""
    premiums: Floats
    net_premiums: Floats
    expenses: Floats
    """All of them. Those on investments are taken on the reserves, which stand in for the assets."""

    @property
    def outgo(self) -> Floats:
        """What the guaranteed best estimate discounts, where there are no dynamic lapses."""
        return self.benefits + self.closing_payment + self.expenses - self.premiums


def open_fund(fund: Fund, scenarios: Scenarios) -> Opening:
    """The central opening state, with bonds scaled on the scenarios' curve at the valuation date."""
    fund.check_balance()
    needed = fund.maturities_needed(scenarios.years)
    if scenarios.maturities < needed:
        raise InputError(f"The scenarios' curves stop at {scenarios.maturities} years; extend them to {needed}.")
    pockets = fund.liabilities.pockets
    return Opening(
        fund=fund,
        ladders=build_ladders(fund.bonds, scenarios.zero_coupon[0, 0], scenarios.real_zero_coupon[0], fund.conventions),
        equity_values=fund.equities.market_value,
        cash=fund.cash,
        reserve=pockets.reserve,
        run_off=fund.liabilities.run_off(scenarios.years),
        dynamic_lapse_factor=np.ones(len(pockets.name)),
        expense_factor=np.ones(scenarios.years),
    )


def guaranteed_flows(opening: Opening) -> GuaranteedFlows:
    """Roll every pocket forward at its guaranteed rate."""
    pockets, run_off = opening.fund.liabilities.pockets, opening.run_off
    net_premiums = run_off.premium * (1 - pockets.premium_loading[:, None])
    growth = (1 + pockets.guarantee[:, None]) * (1 - run_off.exit_rate)
    reserve = np.empty((len(opening.reserve), opening.years + 1))
    reserve[:, 0] = opening.reserve
    for year in range(opening.years):
        reserve[:, year + 1] = reserve[:, year] * growth[:, year] + net_premiums[:, year]
    closing_payment = np.zeros(opening.years)
    closing_payment[-1] = reserve[:, -1].sum()
    held, premiums, costs = reserve[:, :-1].sum(axis=0), run_off.premium.sum(axis=0), opening.fund.expenses
    benefits = (reserve[:, :-1] * (1 + pockets.guarantee[:, None]) * run_off.exit_rate).sum(axis=0)
    on_stock = (costs.on_reserves + costs.on_assets) * held
    return GuaranteedFlows(
        opening_reserve=held,
        benefits=benefits,
        closing_payment=closing_payment,
        premiums=premiums,
        net_premiums=net_premiums.sum(axis=0),
        expenses=opening.expense_factor * (on_stock + costs.on_premiums * premiums + costs.on_benefits * benefits),
    )
