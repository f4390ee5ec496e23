"""The state that a projection starts from. A shock is a changed copy of it."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.fund.credit import BUCKETS, Credit, CreditPath, spread_discount
from simulator.fund.fund import Fund
from simulator.fund.hedges import HedgeShock
from simulator.fund.ladders import Ladders, build_ladders, implied_spreads
from simulator.fund.run_off import RunOff
from simulator.scenarios.forwards import forward_prices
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
    """This and the next two are [pocket]."""
    policies: Floats
    dynamic_lapse_factor: Floats
    unit_values: Floats
    """This and the next are [unit holding]."""
    death_floors: Floats
    run_off: RunOff
    expense_factor: Floats
    """On the expenses that are rates. This and the next three are [year - 1]."""
    fixed_expense_factor: Floats
    """On the expenses that are amounts, besides the price index."""
    growth: Floats
    """One plus the central forward rate."""
    price_index: Floats
    """At break-even inflation."""
    credit: CreditPath | None = None
    hedge_shock: HedgeShock | None = None
    unbooked_loss: float = 0.0
    """Already taken out of `cash`, and charged to the income of year 1."""
    unbooked_charges: float = 0.0
    """Surrender charges on euros that are already in `cash`, and go to the result of year 1."""
    unbooked_unit_charges: float = 0.0

    @property
    def years(self) -> int:
        return len(self.expense_factor)


def open_fund(fund: Fund, scenarios: Scenarios) -> Opening:
    """The central opening state, with bonds scaled on the scenarios' curve at the valuation date."""
    fund.check_balance()
    years, needed = scenarios.years, fund.maturities_needed(scenarios.years)
    if scenarios.maturities < needed:
        raise InputError(f"The scenarios' curves stop at {scenarios.maturities} years; extend them to {needed}.")
    pockets, units = fund.liabilities.pockets, fund.liabilities.units
    prices, real_prices = scenarios.zero_coupon[0, 0], scenarios.real_zero_coupon[0]
    growth = np.concatenate([[1.0], prices[: years - 1]]) / prices[:years]
    credit = _credit_path(fund, scenarios)
    return Opening(
        fund=fund,
        ladders=build_ladders(fund.bonds, prices, real_prices, fund.conventions, credit),
        equity_values=fund.equities.market_value,
        cash=fund.cash,
        reserve=pockets.reserve,
        policies=pockets.policies,
        dynamic_lapse_factor=np.ones(len(pockets.name)),
        unit_values=units.value,
        death_floors=units.floor,
        run_off=fund.liabilities.run_off(years, growth=growth),
        expense_factor=np.ones(years),
        fixed_expense_factor=(1 + fund.expenses.inflation_spread) ** np.arange(1.0, years + 1),
        growth=growth,
        price_index=real_prices[:years] / prices[:years],
        credit=credit,
    )


def opening_spreads(fund: Fund, prices: Floats, real_prices: Floats) -> Floats:
    """[bucket]. One with no lines and no stated spread takes that of the next better bucket."""
    spreads = np.zeros(len(BUCKETS))
    if fund.credit is not None:
        implied = implied_spreads(fund.bonds, prices, real_prices)
        for number, bucket in enumerate(fund.credit.buckets):
            found = spreads[max(number - 1, 0)] if np.isnan(implied[number]) else implied[number]
            spreads[number] = found if bucket.spread is None else bucket.spread
    return spreads


def _credit_path(fund: Fund, scenarios: Scenarios) -> CreditPath | None:
    """A spread with no risk would be a free gain, so risk-neutral paths never have one."""
    credit, rises = fund.credit, scenarios.spread_rises
    if scenarios.measure != "real_world" or (credit is None and rises is None):
        return None
    spreads = opening_spreads(fund, scenarios.zero_coupon[0, 0], scenarios.real_zero_coupon[0])
    spread = spreads[:, None] + (np.zeros(scenarios.years + 1) if rises is None else rises.T)
    curves = scenarios.zero_coupon[0]
    if scenarios.paths > 1 or rises is None:
        curves = forward_prices(scenarios.curve, scenarios.years, scenarios.maturities)
    default_rate = np.zeros(len(BUCKETS)) if credit is None else credit.default_rates
    losses = np.array([bucket.loss_given_default for bucket in (credit or Credit()).buckets])
    return CreditPath(spread, spread_discount(curves, spread), default_rate, losses)
