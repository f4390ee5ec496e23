"""A fund small enough to shock by hand, on a flat 2% curve."""

from dataclasses import replace

import numpy as np

from simulator.fund.assumptions import Allocation, DynamicLapses, Expenses
from simulator.fund.fund import Fund
from simulator.fund.holdings import EQUITY, FIXED, FLOATING, FUNDS, LINKED, PROPERTY, UNRATED, Bonds, Equities
from simulator.fund.liabilities import Pockets, SuppliedRunOff
from simulator.fund.run_off import NO_SHOCK
from simulator.solvency.rules import RateShock
from simulator.solvency.tables import ByMaturity

YEARS, RATE = 12, 0.02
DEATHS, LAPSES = 0.02, 0.06
RESERVES, GUARANTEES, PREMIUMS = (500.0, 200.0, 100.0), (0.0, 0.005, 0.045), (10.0, 0.0, 2.0)


def small_fund():
    """Assets are worth 1,000, and 50 more in cash. With no dynamic lapses, the BEG has a closed form."""
    bonds = Bonds(
        identifier=np.array(["state", "zero", "floater", "linked", "covered"]),
        asset_class=np.array([FIXED, FIXED, FLOATING, LINKED, FIXED]),
        government=np.array([True, False, False, True, False]),
        nominal=np.array([500.0, 100 * 1.03**8, 40, 20, 100 * 1.025**4]),
        coupon=np.array([0.02, 0, 0, 0, 0]),
        maturity=np.array([10, 8, 3, 5, 4]),
        book_value=np.array([480.0, 95, 40, 18, 97]),
        market_value=np.array([500.0, 100, 40, 20, 100]),
        credit_step=np.array([1, 2, 3, 1, 0]),
        issuer=np.array(["State", "Alpha", "Beta", "State", "Alpha"]),
        covered=np.array([False, False, False, False, True]),
        foreign_share=np.array([0, 0.2, 0, 0, 0]),
    )
    classes = ["type1", "type2", "strategic", "long_term", "infrastructure", "infrastructure_corporate"]
    values = np.array([80.0, 20, 10, 10, 10, 10, 60, 40])
    equities = Equities(
        identifier=np.array([*classes, "offices", "bond fund"]),
        asset_class=np.array([EQUITY, FUNDS, EQUITY, EQUITY, FUNDS, FUNDS, PROPERTY, FUNDS]),
        market_value=values,
        book_value=0.875 * values,
        pdd=np.zeros(8),
        index=np.array(["equity"] * 6 + ["property"] * 2),
        income_yield=np.full(8, 0.02),
        shock_class=np.array([*classes, "property", "bond"]),
        foreign_share=np.array([0.5, 0, 0, 0, 0, 0, 0, 0]),
        issuer=np.array(["", "", " BETA", "", "", "", "Tower", ""]),
        duration=np.array([0.0] * 7 + [6]),
        credit_step=np.array([UNRATED] * 7 + [3]),
    )
    pockets = Pockets(
        name=np.array(["new", "middle", "old"]),
        reserve=np.array(RESERVES),
        guarantee=np.array(GUARANTEES),
        profit_share=np.full(3, 0.85),
        loading=np.full(3, 0.008),
        premium_loading=np.zeros(3),
    )
    ones = np.ones((3, YEARS))
    premiums = np.array(PREMIUMS)[:, None] * ones
    return Fund(
        bonds=bonds,
        equities=equities,
        liabilities=SuppliedRunOff(pockets, DEATHS * ones, LAPSES * ones, 0 * ones, premiums, True),
        cash=50.0,
        own_funds=150.0,
        ppe=(20.0, 10.0),
        capitalisation_reserve=10.0,
        expenses=Expenses(on_reserves=0.002, on_assets=0.0005, on_premiums=0.01, on_benefits=0.003),
        allocation=Allocation(corridors={"cash": (0.01, 0.06)}, transaction_cost=0),
        dynamic_lapses=DynamicLapses(most=0, least=0),
    )


def without_shocks(rules):
    """The same rules with every shock at zero."""
    none = RateShock(ByMaturity((1,), (0,)))
    return replace(
        rules,
        rates_up=none,
        rates_down=none,
        extrapolation=rules.extrapolation and replace(rules.extrapolation, ultimate_rate_shock=0.0),
        equity={name: replace(shock, base=0.0) for name, shock in rules.equity.items()},
        property_fall=0.0,
        currency_fall=0.0,
        spread=(((0, 0),),) * 8,
        covered_spread=(((0, 0),),) * 2,
        concentration=((0.03, 0.0),) * 7,
        default_probability=(0.0,) * 7,
        decrements=dict.fromkeys(rules.decrements, NO_SHOCK),
        mass_lapse=0.0,
        expense_rise=0.0,
        expense_inflation=0.0,
    )
