"""Small cases worked by hand."""

import numpy as np
import pytest

from simulator.curves.curve import Curve
from simulator.fund.assumptions import Allocation, Crediting, DynamicLapses, Expenses, Provisions
from simulator.fund.fund import Fund
from simulator.fund.holdings import EQUITY, FIXED, Bonds, Equities
from simulator.fund.liabilities import Pockets, SuppliedRunOff
from simulator.projection.driver.run import trace
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent
from tests.funds import ALL_OFF, balanced, run_of

YEARS = 12
VINTAGES = [552.36, 338.61, 198.88, 141.98, 0, 0, 40.21]


def fund_of(line=None, bond=None, cash=0.0, reserve=50.0, share=0.9, **settings):
    """One pocket with no guarantee, loading or exit. `line` is (value, book, yield), `bond` (value, coupon, years)."""
    value, book, income = (np.array([each] if line else []) for each in line or (0.0, 0.0, 0.0))
    names, count = np.array(["equity"] * len(value), str), len(value)
    lines = Equities(names, np.full(count, EQUITY), value, book, np.zeros(count), names, income)
    value, coupon, years = (np.array([each] if bond else []) for each in bond or (0.0, 0.0, 0))
    count = len(value)
    bonds = Bonds(value.astype(str), np.full(count, FIXED), value > 0, value, coupon, years.astype(int), value, value)
    zero, never = np.zeros(1), np.zeros((1, YEARS))
    pockets = Pockets(np.array(["p"]), np.array([reserve]), zero, np.array([share]), zero, zero)
    defaults = {
        "expenses": Expenses(on_reserves=0, on_assets=0),
        "allocation": Allocation(investment={}, disinvestment={}, transaction_cost=0),
        "crediting": Crediting(target_coefficient=0, target_spread=0, social_levies=0),
    }
    contracts = SuppliedRunOff(pockets, never, never, never, never, True)
    return balanced(Fund(bonds, lines, contracts, cash, 0.0, **defaults | settings))


def accounts(fund, policy=None, rate=0.0, index=()):
    curve = Curve.from_prices(1 / np.cumprod(1 + rate * np.ones(60)))
    path = certainty_equivalent(RiskNeutralModel(), curve, years=YEARS, maturities=30)
    if len(index):
        path.indices["equity"][0, 1:] = [*index, *[index[-1]] * (YEARS - len(index))]
    return {name: values[0] for name, values in trace(run_of(fund, path, ALL_OFF | (policy or {}))).items()}


@pytest.mark.parametrize(("share", "value", "book", "cash"), [(1, 110, 85.238, 10), (0.7, 108.429, 83.667, 11.571)])
def test_dividends(share, value, book, cash):
    a = accounts(fund_of((100, 80, 0.05), cash=10), {"dividend_reinvestment": {"share": share}}, index=[1.1])
    found = a["dividends"][1], a["equity.market_value"][1], a["equity.book_value"][1], a["cash"][1] + a["dividend"][1]
    assert found == pytest.approx((5.238, value, book, cash), abs=5e-4)


def test_sensitivity_of_a_five_year_bond():
    a = accounts(fund_of(bond=(100.0, 0.03, 6)), rate=0.03)
    assert a["asset_sensitivity"][1] / a["fixed_bonds_weight"][1] == pytest.approx(4.7171, abs=5e-5)


@pytest.mark.parametrize(
    ("held", "expected"),
    [
        (False, [69.04, 111.37, 136.23, 153.98, 153.98, 153.98, 159.00, 159.00, 89.96, 47.63, 22.77]),
        (True, [0] * 7 + [552.36, 338.61, 198.88]),
    ],
)
def test_release_of_ppe_vintages(held, expected):
    """All income on reserves is due and none is needed, so each year's forward rate sets its vintage."""
    crediting = Crediting(target_coefficient=0, target_spread=0, legal_financial_share=0, ppe_years=7)
    fund, policy = fund_of(cash=1e5, reserve=1e5, share=1.0, crediting=crediting), {"ppe_release": {"enabled": held}}
    forwards = np.zeros(60)
    for year, vintage in enumerate(VINTAGES):
        forwards[year] = vintage / accounts(fund, policy, forwards)["reserves"][year]
    a = accounts(fund, policy, forwards)
    assert a["ppe_added"][1:8] == pytest.approx(VINTAGES, abs=1e-6)
    assert a["ppe_released"][1 : len(expected) + 1] == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    ("years", "expected"),
    [(7, [7, 6, 5, 4, 3, 2, 1, 0, 0]), (8, [0, 7, 6, 5, 4, 3, 2, 1, 0]), (6, [13, 5, 4, 3, 2, 1, 0, 0, 0])],
)
def test_opening_vintages_are_gone_in_time_whatever_the_cap(years, expected):
    fund = fund_of(cash=100, ppe=(1, 2, 3, 4, 5, 6, 7), crediting=Crediting(target_spread=0, ppe_years=years))
    a = accounts(fund, {"ppe_release": {"enabled": True, "cap": 0}})
    assert a["ppe_released"][1:10] == pytest.approx(expected)


def test_legal_amount_bears_a_technical_loss():
    expenses = Expenses(on_reserves=325.76 / 1e5, on_assets=0)
    a = accounts(fund_of(cash=1e5, reserve=1e5, share=0.5, expenses=expenses), rate=0.033142)
    assert a["amount_due"][1] == a["legal_amount"][1] == pytest.approx(2491.31, abs=0.005)


@pytest.mark.parametrize(
    ("difference", "lapses"), [(-0.06, 0.3), (-0.03, 0.15), (0.005, 0), (0.02, -0.025), (0.04, -0.05)]
)
def test_dynamic_lapses(difference, lapses):
    crediting = Crediting(target_coefficient=0, target_spread=0.05, expected_spread=0.05 - difference)
    fund = fund_of(cash=100, ppe=(20,), crediting=crediting, dynamic_lapses=DynamicLapses())
    a = accounts(fund, {"ppe_release": {"enabled": True}})
    assert a["credited_rate"][1] == pytest.approx(0.05)
    assert a["benefits"][1] == 0
    assert a["pocket.0.dynamic_lapse_rate"][1] == pytest.approx(lapses)
    assert a["benefits"][2] == pytest.approx(max(lapses, 0) * a["reserves"][1])


def test_pdd_needs_two_year_ends_and_pre_builds_by_thirds():
    a = accounts(fund_of((100, 100, 0.0), cash=100), index=[0.7, 0.7, 0.9, 1.2])
    assert a["pdd"][1:5] == pytest.approx([0, 30, 10, 0])
    assert a["pre"][1:5] == pytest.approx([10, 0, 0, 0])


def test_a_volatile_year_has_its_own_threshold():
    fund = fund_of((100, 100, 0.0), cash=100, provisions=Provisions(pdd_volatile_threshold=0.3, pre_years=8))
    a = accounts(fund, index=[0.75, 0.76, 0.76])
    assert a["pdd"][1:4] == pytest.approx([0, 0, 24])
    assert a["pre"][1:3] == pytest.approx([25 / 8, 25 / 8 + 3])
