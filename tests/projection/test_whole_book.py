"""Contract terms, fixed expenses, units, annuities and new business, against figures worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.fund.annuities import Annuities
from simulator.fund.assumptions import Allocation, Crediting, DynamicLapses, Expenses
from simulator.fund.conventions import Conventions
from simulator.fund.fund import Fund
from simulator.fund.holdings import Bonds, Equities
from simulator.fund.liabilities import Book, Pockets
from simulator.fund.model_points import LapseRates, ModelPoints, UnitColumns
from simulator.fund.mortality import MortalityTable
from simulator.fund.new_business import Cohort, Sales
from simulator.fund.opening import open_fund
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Run, project, trace
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent
from simulator.solvency.rules import rules_for
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.standard_formula import StandardFormula
from tests.funds import balanced

CURVE, ONE = Curve.flat(0.03), np.ones(1)
NOBODY_DIES = MortalityTable(np.zeros((200, 1)))
NO_SHARING = Crediting(target_coefficient=0, target_spread=0, legal_financial_share=0, legal_technical_share=0)
NO_REACTION = DynamicLapses(most=0, least=0)


def pockets(reserve=0.0, guarantee=0.0, premium_loading=0.0, **terms):
    more = {name: value * ONE for name, value in terms.items()}
    return Pockets(np.array(["a"]), reserve * ONE, guarantee * ONE, 0 * ONE, 0 * ONE, premium_loading * ONE, **more)


def contract(terms, lapse=0.0, partial=0.0, to_units=0.0, to_euro=0.0, deaths=NOBODY_DIES, **columns):
    behaviour = LapseRates(*np.reshape([lapse, partial, to_units, to_euro], (4, 1, 1, 1)))
    whole = np.zeros(1, int)
    return ModelPoints(
        terms, whole, terms.reserve, 0 * ONE, whole, whole > 0, whole, deaths, deaths, behaviour, 2026, **columns
    )


def units(value=100.0, index="equity", floor=0.0, fee=0.008):
    return UnitColumns(np.array([index]), value * ONE, floor * ONE, fee * ONE, 0 * ONE, 0 * ONE, ONE)


def fund_of(liabilities, cash=None, crediting=NO_SHARING, lapses=NO_REACTION, **expenses):
    text, number, whole = np.zeros(0, str), np.zeros(0), np.zeros(0, int)
    fund = Fund(
        Bonds(text, whole, whole > 0, number, number, whole, number, number),
        Equities(text, whole, number, number, number, text, number),
        liabilities,
        float(liabilities.pockets.reserve.sum() if cash is None else cash),
        0.0,
        expenses=Expenses(**{"on_reserves": 0, "on_assets": 0} | expenses),
        crediting=crediting,
        dynamic_lapses=lapses,
        allocation=Allocation(transaction_cost=0),
    )
    return balanced(fund)


def central(years):
    return certainty_equivalent(RiskNeutralModel(expected_inflation=0.02), CURVE, years=years, maturities=40)


def run(fund, years):
    return Run(open_fund(fund, central(years)), central(years), Policies.passive())


def bel(fund, years):
    return project([run(fund, years)])[0].bel.item()


def accounts(fund, years):
    return {name: values[0] for name, values in trace(run(fund, years)).items()}


def formula(fund, years):
    curves, settings = RiskFreeCurves(CURVE, CURVE), SolvencySettings(cash_credit_step=0)
    return StandardFormula(fund, central(years), curves, settings, rules_for(date(2026, 1, 1)))


def charges(fund, years):
    solvency = formula(fund, years).assess(Policies.passive())
    return solvency, {module.name: module.net.value.item() for module in solvency.modules.walk()}


def test_expenses_per_policy_and_overheads():
    points = contract(pockets(1e6, policies=1000), lapse=0.1)
    fund, free = fund_of(points, per_policy=20, overhead=10_000), fund_of(points)
    assert bel(fund, 3) - bel(free, 3) == pytest.approx(82_611.97, abs=0.005)
    assert 82_611.97 + charges(fund, 3)[1]["expense"] == pytest.approx(92_620.00, abs=0.005)
    values = []
    for each in (fund, free):
        shocked = formula(each, 3)._life.on_pockets("lapse_mass", np.array([True])).opening
        values.append(project([Run(shocked, central(3), Policies.passive())])[0].bel.item())
    assert values[0] - values[1] == pytest.approx(61_335.67, abs=0.005)


def test_partial_lapses_lower_reserves_and_not_counts_and_dynamic_ones_lower_both():
    points = contract(pockets(100, policies=10), lapse=0.1, partial=0.5)
    year = accounts(fund_of(points, per_policy=0.01), 3)
    assert (year["reserves"][1], year["opening_policies"][2]) == pytest.approx((45, 9))
    poor = NO_SHARING.model_copy(update={"last_credited_rate": 0.0, "last_expected_rate": 0.05})
    year = accounts(fund_of(points, crediting=poor, lapses=DynamicLapses(), per_policy=0.01), 3)
    assert (year["reserves"][1], year["opening_policies"][2]) == pytest.approx((15, 6))


def test_commissions_are_not_shocked():
    fund = fund_of(contract(pockets(100, commission=0.004), term=2 * ONE))
    assert bel(fund, 3) == pytest.approx(0.4 / 1.03 + 100.4 / 1.03**2)
    assert charges(fund, 3)[1]["expense"] == 0


def test_a_guarantee_that_ends_and_a_term_that_no_credited_rate_can_put_off():
    points = contract(pockets(100, 0.04, guarantee_years=1, later_guarantee=0.01), term=3 * ONE)
    assert bel(fund_of(points), 10) == pytest.approx(104 * 1.01**2 / 1.03**3)
    staying = fund_of(points, lapses=DynamicLapses(alpha=-0.25, beta=-0.2, gamma=-0.2, delta=-0.1))
    assert accounts(staying, 10)["reserves"][3] == 0


def test_surrender_charges_fall_on_lapses_alone_and_are_shared_by_law():
    deaths = MortalityTable(np.full((200, 1), 0.2))
    points = contract(pockets(100, surrender_charge=0.05), lapse=0.1, deaths=deaths)
    year = accounts(fund_of(points, crediting=NO_SHARING.model_copy(update={"legal_technical_share": 0.9})), 2)
    assert [year[name][1] for name in ("surrender_charges", "benefits", "legal_amount")] == pytest.approx(
        [0.4, 27.6, 0.36]
    )
    # A mass lapse gives up 40% of the profits to come, and keeps the charge on 40.
    solvency, net = charges(fund_of(points), 30)
    assert net["lapse_mass"] == pytest.approx(0.4 * solvency["pvfp"].item() - 2)


def test_a_loading_on_premiums_is_shared_once():
    points = replace(contract(pockets(100, premium_loading=0.04)), premium=50 * ONE, premium_years=ONE)
    year = accounts(fund_of(points, crediting=NO_SHARING.model_copy(update={"legal_technical_share": 0.9})), 3)
    assert (year["legal_amount"][1], year["profit"][1]) == pytest.approx((1.8, 3.2))
    assert year["premiums"].tolist() == [0, 50, 0, 0]


def test_exits_at_mid_year_earn_and_are_discounted_over_half_a_year():
    fund = fund_of(contract(pockets(100, 0.02), lapse=0.1))
    early, growth = replace(fund, conventions=Conventions(exits="mid_year")), 0.9 * 1.02 / 1.03
    expected = 10 * (1.02 / 1.03) ** 0.5 * (1 + growth + growth**2) + 100 * growth**3
    outcomes = project([run(early, 3)])[0]
    assert (outcomes.bel.item(), outcomes.beg.item()) == pytest.approx((expected, expected), rel=1e-12)


UNIT_CONTRACT = contract(pockets(), lapse=0.1, term=3 * ONE, unit_columns=units())


def test_units_alone():
    fund = fund_of(UNIT_CONTRACT, crediting=Crediting(), lapses=DynamicLapses(), on_units=0.003)
    solvency, net = charges(fund, 3)
    found = [solvency[name].item() for name in ("bel", "pvfp", "unit_provisions", "fdb")]
    assert found == pytest.approx([98.6316, 1.3684, 98.6316, 0], abs=5e-5)
    assert (net["equity"], net["lapse_mass"]) == pytest.approx((0.5337, 0.5474), abs=5e-5)
    assert solvency.modules["equity"].gross.value.item() == pytest.approx(0.5337, abs=5e-5)
    assert solvency["operational"].item() == pytest.approx(0.25 * 0.3)
    assert solvency["mcr"].item() == pytest.approx(
        min(0.007 * 98.6316 + 0.0007 * 1.3684, 0.45 * solvency["scr"].item())
    )


@pytest.mark.parametrize(
    ("index", "module", "fall"),
    [
        ("property", "property", 0.25),
        ("diversified", "equity", 0.195),
        ("bonds", "spread", 0.07),
        ("bonds", "interest_up", 1 - (1.03 / (1 + 0.03 * 1.55)) ** 5),
        ("cash", "market", 0),
    ],
)
def test_units_take_the_shock_of_their_index(index, module, fall):
    fund = fund_of(replace(UNIT_CONTRACT, unit_columns=units(index=index)))
    solvency, net = charges(fund, 3)
    assert net[module] == pytest.approx(fall * solvency["pvfp"].item(), abs=1e-12)


def test_switches_both_ways():
    year = accounts(fund_of(contract(pockets(), 0.1, to_euro=0.05, unit_columns=units())), 3)
    assert (year["reserves"][1], year["unit_value"][1]) == pytest.approx((4.5979, 87.3605), abs=5e-5)
    points = contract(pockets(100, 0.01), to_units=0.02, unit_columns=units(0.0))
    assert accounts(fund_of(points), 3)["switches_to_units"][1] == pytest.approx(2.02)
    # Two points under the expected rate give 7.5% of extra lapses, and as many extra switches.
    poor = NO_SHARING.model_copy(update={"last_credited_rate": 0.01, "last_expected_rate": 0.03})
    year = accounts(fund_of(points, crediting=poor, lapses=DynamicLapses()), 3)
    assert year["switches_to_units"][1] == pytest.approx(101 * 0.925 * 0.095)
    assert year["dynamic_lapses"][1] == pytest.approx(101 * 0.075 + 101 * 0.925 * 0.075)


def test_the_leavers_bonus_does_not_follow_an_extreme_rate():
    terms = pockets(100, last_credited_rate=30)
    fund = fund_of(contract(terms, lapse=0.1), crediting=NO_SHARING.model_copy(update={"leavers_share": 1.0}))
    assert accounts(fund, 2)["leavers_bonus"][1] == pytest.approx(2.5)


def annuitant(table, reserving=None, share=0.0, **columns):
    whole = np.zeros(1, int)
    given = {"deferral": whole, "reversion": 0 * ONE, "spouse_age": whole, "spouse_female": whole > 0} | columns
    terms, tables = replace(pockets(), profit_share=share * ONE), {"reserving": (reserving or table,) * 2}
    return Annuities(
        terms, whole, 10 * ONE, whole, whole > 0, mortality=(table, table), valuation_year=2026, **tables, **given
    )


SHORT_LIFE = MortalityTable(np.array([[0.1], [0.2], [0.5], [1.0]]))


def test_annuities_alone():
    fund = fund_of(annuitant(SHORT_LIFE))
    solvency, net = charges(fund, 6)
    assert (fund.liabilities.pockets.reserve.item(), solvency["bel"].item()) == pytest.approx((19.8, 18.8191), abs=5e-5)
    assert 18.8191 + net["longevity"] == pytest.approx(20.4597, abs=1e-4)
    assert net["lapse"] == net["mortality"] == 0


def test_the_reserving_table_moves_the_timing_of_profit_and_not_the_payments():
    for reserving in (
        MortalityTable(np.array([[0.0], [0.0], [0.0], [0.0], [1.0]])),
        MortalityTable(np.array([[0.5], [1.0]])),
    ):
        fund = fund_of(annuitant(SHORT_LIFE, reserving))
        year = accounts(fund, 6)
        assert year["benefits"][1:5] == pytest.approx([9, 7.2, 3.6, 0])
        assert year["mortality_result"].sum() == pytest.approx(year["reserves"][0] - 19.8)


def test_profit_sharing_raises_an_annuity_for_good_and_without_levies():
    sharing = NO_SHARING.model_copy(update={"target_spread": 0.25})
    year = accounts(fund_of(annuitant(SHORT_LIFE, share=1.0), crediting=sharing), 3)
    rise = 1 + year["credited_rate"]
    assert rise[1] == pytest.approx(1 + 0.03 * 19.8 / 10.8)
    assert year["benefits"][1:] == pytest.approx([9, 7.2 * rise[1], 3.6 * rise[1] * rise[2]])
    assert year["social_levies"][1:3] == pytest.approx(0, abs=1e-15)


def test_those_who_outlive_the_reserving_table_are_reserved_on_the_study_s():
    short = MortalityTable(np.array([[0.1], [1.0]]))
    found, expected = (
        accounts(fund_of(annuitant(SHORT_LIFE, table, share=0.9), crediting=Crediting()), 5) for table in (short, None)
    )
    assert found["benefits"] == pytest.approx(expected["benefits"])


def test_units_pay_the_surrender_charge_on_their_lapses():
    points = contract(pockets(surrender_charge=0.05), 0.1, deaths=SHORT_LIFE, unit_columns=units(fee=0.0))
    assert accounts(fund_of(points), 2)["unit_surrender_charges"][1] == pytest.approx(0.05 * 0.9 * 0.1 * 103)


def test_a_catastrophe_costs_the_floor_of_a_contract_in_its_last_year():
    points = contract(pockets(), term=ONE, deaths=SHORT_LIFE, unit_columns=units(floor=153.0, fee=0.0))
    assert charges(fund_of(points), 3)[1]["catastrophe"] == pytest.approx(0.0015 * 50 / 1.03)


def with_cohorts(fund, count, sales):
    sold = contract(pockets(9.9, premium_loading=0.01))
    return replace(
        fund, liabilities=Book((fund.liabilities, *(Cohort(sold, n + 1) for n in range(count)))), sales=sales
    )


def test_a_new_premium():
    before = fund_of(contract(pockets(100)))
    old, new = accounts(before, 3), accounts(with_cohorts(before, 1, Sales(0, 0.015)), 3)
    moves = [new[name][1] - old[name][1] for name in ("reserves", "profit", "dividend", "cash")]
    assert moves == pytest.approx([9.9, -0.05, -0.05, 9.85 + 0.05])


def test_new_premiums_react_to_the_credited_rate():
    expecting = NO_SHARING.model_copy(update={"expected_coefficient": 0.0, "expected_spread": 0.02})
    for sensitivity, premium in ((10, 8), (80, 0)):
        fund = with_cohorts(fund_of(contract(pockets(100)), crediting=expecting), 2, Sales(sensitivity, 0))
        assert accounts(fund, 3)["premiums"] == pytest.approx([0, 10, premium, 0])
