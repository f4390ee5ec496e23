"""The reference projection against identities and worked figures, on inputs built here."""

from types import SimpleNamespace as Record

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simulator.fund.assumptions import Expenses
from simulator.fund.conventions import Conventions
from simulator.fund.hedges import NO_HEDGES
from simulator.fund.liabilities import Pockets
from simulator.fund.model_points import LapseRates
from simulator.fund.new_business import Sales
from tests.reference.assets import Lines
from tests.reference.crediting import EARMARKED, IMMEDIATE, POOLED, ProfitSharing
from tests.reference.preparation import EQUITY, FIXED, FLOATING, FUNDS, LINKED, PROPERTY
from tests.reference.projection import _Run, prepare, project
from tests.reference.rebalancing import plan_trades, steer, within_limit

BOND = ("asset_class", "nominal", "coupon", "maturity", "book_value", "market_value")
LINE = ("asset_class", "market_value", "book_value", "pdd", "income_yield")
POCKET = ("reserve", "guarantee", "profit_share", "loading", "premium_loading", "clause", "carries_losses", "priority")
POINT = ("pocket", "reserve", "premium", "age", "female", "seniority")
TYPES = {"asset_class": int, "maturity": int, "pocket": int, "age": int, "seniority": int, "female": bool}


def on(**genes):
    return {"enabled": True, **genes}


BASELINE = {
    "turnover": on(rate=0.1, gains_only=False),
    "ppe_release": on(cap=1.0),
    "margin_release": on(floor=0.009),
    "dividend_reinvestment": on(share=1.0),
    "sensitivity_gap": {"enabled": False, "gap": -1.0},
}
EVERYTHING = {
    "turnover": on(rate=0.05, gains_only=True),
    "ppe_release": on(cap=0.3),
    "margin_release": on(floor=0.0),
    "dividend_reinvestment": on(share=0.4),
    "sensitivity_gap": on(gap=-1.0),
    "target_rate": on(coefficient=1.1, spread=0.002),
    "gain_realisation": on(cover=0.8, cap=0.5),
    "allocation": on(equity=0.2, property=0.05, cash=0.02, width=0.01, trading_limit=0.04, cost=0.003),
}
POLICIES = pytest.mark.parametrize("policy", [{}, BASELINE, EVERYTHING], ids=["off", "baseline", "all"])


def columns(names, rows):
    """A row that stops short ends with zeros."""
    rows = [(*row, *[0] * (len(names) - len(row))) for row in rows]
    return Record(**{n: np.array([row[i] for row in rows], TYPES.get(n, float)) for i, n in enumerate(names)})


def pockets_of(*rows):
    return Pockets(np.arange(len(rows)).astype(str), **vars(columns(POCKET, rows)))


def lapses(*rates):
    return LapseRates.by_seniority(np.array(rates, float))


def make_fund(bonds=(), lines=(), cash=0.0, ppe=(), pocket=(1000, 0, 0, 0, 0)):
    """A fund with no exits, expenses, levies, legal minimum or target, for a test to add what it needs."""
    points = columns(POINT, [(0, pocket[0], 0, 40, False, 0)])
    points.pockets, points.behaviour, points.valuation_year = pockets_of(pocket), lapses(0), 2017
    vars(points).update(dict.fromkeys(("behaviour_table", "term", "premium_years", "policies", "unit_columns")))
    points.male_mortality = Record(death_probability=np.zeros((121, 1)), first_birth_year=None)
    points.female_mortality = points.male_mortality
    return Record(
        bonds=columns(BOND, bonds),
        equities=Record(**vars(columns(LINE, lines)), index=["shares"] * len(lines)),
        liabilities=points,
        cash=cash,
        ppe=ppe,
        capitalisation_reserve=0.0,
        pre=0.0,
        own_funds=0.0,
        own_funds_run_off=False,
        legal_debit=0.0,
        cash_to_invest=0.0,
        credit=None,
        hedges=NO_HEDGES,
        sales=Sales(),
        conventions=Conventions(),
        expenses=Expenses(on_reserves=0, on_assets=0),
        crediting=Record(
            target_coefficient=0,
            target_spread=0,
            expected_coefficient=None,
            expected_spread=None,
            legal_financial_share=0,
            legal_technical_share=0.9,
            terminal_share=0.85,
            social_levies=0,
            ppe_years=7,
            leavers_share=0,
            last_credited_rate=None,
            last_expected_rate=None,
        ),
        dynamic_lapses=Record(alpha=-0.05, beta=-0.01, gamma=0.01, delta=0.03, most=0.3, least=-0.05),
        provisions=Record(pdd_threshold=0.2, pdd_volatile_threshold=None, pre_years=3),
        allocation=Record(
            corridors={},
            priority=("cash", "fixed_bonds", "equity", "property"),
            investment={},
            disinvestment={},
            standard_maturities=(8, 12),
            transaction_cost=0,
        ),
    )


def full_fund():
    bonds = [
        (FIXED, 300, 0.03, 4, 310, 330),
        (FIXED, 350, 0.02, 24, 340, 370),
        (FLOATING, 50, 0.004, 6, 49, 51),
        (LINKED, 30, 0.01, 9, 31, 38),
    ]
    lines = [
        (EQUITY, 120, 90, 0, 0.03),
        (EQUITY, 20, 30, 8, 0.02),
        (PROPERTY, 60, 50, 0, 0.04),
        (FUNDS, 40, 38, 0, 0.01),
    ]
    fund = make_fund(bonds, lines, cash=25.0, ppe=(9, 8, 7, 6, 5, 4, 3))
    fund.capitalisation_reserve, fund.pre = 12.0, 1.0
    fund.own_funds, fund.own_funds_run_off, fund.legal_debit = 50.0, True, 4.0
    fund.allocation.transaction_cost = 0.001
    points = fund.liabilities
    rows = [(0, 400, 10, 50, False, 2), (0, 200, 0, 70, True, 9), (1, 250, 3, 100, False, 20)]
    vars(points).update(vars(columns(POINT, rows)), behaviour=lapses(*[0.02] * 8, 0.09, 0.05))
    points.pockets = pockets_of((600, 0, 0.9, 0.006, 0.02, EARMARKED, 1), (250, 0.025, 0.95, 0.005, 0.01))
    points.male_mortality.death_probability[:, 0] = np.minimum(3e-5 * 1.09 ** np.arange(121), 1)
    fund.expenses = Expenses(on_reserves=0.002, on_premiums=0.01, on_benefits=0.001, on_assets=0.0003)
    vars(fund.crediting).update(
        target_coefficient=0.8, target_spread=0.001, legal_financial_share=0.85, social_levies=0.172, leavers_share=0.5
    )
    fund.allocation.investment = fund.allocation.disinvestment = None
    fund.allocation.corridors = {
        "fixed_bonds": (0.6, 0.8),
        "floating_bonds": (0.02, 0.1),
        "linked_bonds": (0.02, 0.04),
        "equity": (0.05, 0.18),
        "cash": (0.01, 0.04),
    }
    return fund


def forward_path(years, rate=0.0, slope=0.0):
    """The one path on which every asset earns the forward rate."""
    dates, year = np.arange(years + 41), np.arange(years + 1)
    prices = (1 + rate + slope * dates) ** -dates.astype(float)
    maturity = np.arange(1, 41)
    curves = prices[year[:, None] + maturity] / prices[year, None]
    return Record(
        zero_coupon=curves[None],
        deflator=prices[None, year],
        indices={"shares": 1 / prices[None, year]},
        inflation=1.015 ** year[None],
        real_zero_coupon=curves * 1.015**maturity,
    )


def rough_paths(years=30, paths=200):
    """Violent and not free of arbitrage: the identities hold on any path."""
    scenarios, generator = forward_path(years, -0.003, 0.0005), np.random.default_rng(1)

    def walk(step):
        return np.cumsum(generator.normal(0, step, (paths, years + 1)) * (np.arange(years + 1) > 0), axis=1)

    scenarios.zero_coupon = scenarios.zero_coupon * np.exp(-walk(0.01)[:, :, None] * np.arange(1, 41))
    scenarios.deflator = scenarios.deflator * np.exp(walk(0.02))
    scenarios.indices["shares"] = scenarios.indices["shares"] * np.exp(walk(0.25))
    scenarios.inflation = scenarios.inflation * np.exp(walk(0.02))
    return scenarios


def run(fund, scenarios, policy):
    return project(prepare(fund, scenarios), scenarios, policy)


@POLICIES
@pytest.mark.parametrize("guarantee", [0.0, 0.08])
def test_no_path_leaks(policy, guarantee):
    fund = full_fund()
    fund.liabilities.pockets.guarantee[0] = guarantee
    result = run(fund, rough_paths(), policy)
    assert_allclose(result["bel"] + result["pvfp"] - result["gap"], 1054, rtol=1e-11)


@POLICIES
def test_books_balance_every_year(policy, monkeypatch):
    close, errors = _Run.close, []

    def close_and_record(state, *arguments):
        dividend = close(state, *arguments)
        assets = sum(ladder.book for ladder in state.bonds) + (state.lines.book - state.lines.pdd).sum(axis=0)
        owed = state.reserve.sum(axis=0) + state.sharing.ppe + state.pre + state.unpaid
        errors.append(assets + state.cash - owed - state.capitalisation_reserve - state.own_funds)
        return dividend

    monkeypatch.setattr(_Run, "close", close_and_record)
    run(full_fund(), rough_paths(), policy)
    assert len(errors) == 30
    assert_allclose(errors, 0, atol=5e-9)


@POLICIES
def test_no_gap_on_the_forward_path(policy):
    assert abs(run(full_fund(), forward_path(30, -0.003, 0.0005), policy)["gap"][0]) < 1e-10


@pytest.mark.parametrize(("share", "value", "book", "cash"), [(1, 110, 85.238, 0), (0.7, 108.429, 83.667, 1.571)])
def test_dividend(share, value, book, cash):
    lines = Lines(prepare(make_fund(lines=[(EQUITY, 100, 80, 0, 0.05)]), forward_path(1)), paths=1)
    lines.value *= 1.1
    found = np.ravel([*lines.pay_dividends(share), lines.value[0], lines.book[0]])
    assert_allclose(found, [cash, 5.238, value, book], atol=5e-4)


def test_sensitivities():
    # A year on, the bond has five years left, and its first coupon is in cash.
    result = run(make_fund(bonds=[(FIXED, 100, 0.03, 6, 100, 100)]), forward_path(4, 0.03), {})
    assert result["asset_sensitivity"][0, 0] * 103 / 100 == pytest.approx(4.7171, abs=5e-5)
    assert_allclose(result["liability_sensitivity"][0], [3, 2, 1, 0])


@pytest.mark.parametrize(
    ("policy", "released"),
    [
        ({}, [69.04, 111.37, 136.23, 153.98, 153.98, 153.98, 159, 159, 89.96, 47.63, 22.77]),
        ({"ppe_release": on(cap=1.0)}, [0] * 7 + [552.36, 338.61, 198.88, 141.98]),
    ],
)
def test_ppe_release(policy, released):
    # Cash earns exactly these amounts, and the legal minimum gives policyholders all of them.
    vintages = np.array([552.36, 338.61, 198.88, 141.98, 0, 0, 40.21, 0, 0, 0, 0])
    fund, scenarios = make_fund(cash=1000.0), forward_path(11)
    fund.crediting.legal_financial_share = 1
    cash = np.cumsum([1000, *vintages])
    scenarios.zero_coupon[0, :-1, 0] = cash[:-1] / cash[1:]
    reserves = run(fund, scenarios, policy)["reserves"][0]
    assert_allclose(np.diff(reserves, prepend=1000), released, atol=0.011)


def test_legal_amount():
    fund = make_fund(cash=100_000.0, pocket=(100_000, 0, 0, 0, 0))
    fund.crediting.legal_financial_share, fund.expenses = 0.85, Expenses(on_reserves=0.0032576, on_assets=0)
    result = run(fund, forward_path(1, 0.033142), {"ppe_release": on(cap=1.0)})
    assert result["ppe"][0, 0] == pytest.approx(2491.31, abs=5e-3)


@pytest.mark.parametrize(("guarantee", "expected", "extra"), [(0, 0.03, 0.15), (0.02, 0, -0.025)])
def test_dynamic_lapses(guarantee, expected, extra):
    fund = make_fund(cash=1000.0, pocket=(1000, guarantee, 0, 0, 0))
    fund.crediting.expected_spread, fund.liabilities.behaviour = expected, lapses(0.1)
    result = run(fund, forward_path(2), {})
    first, second = result["reserves"][0]
    assert first == pytest.approx(900 * (1 + guarantee))
    assert second == pytest.approx(first * (1 + guarantee) * (0.9 - extra))
    assert result["dynamic_lapses"][0] == pytest.approx(max(extra, 0) * 0.9)


def test_provisions_after_a_lasting_fall():
    scenarios = forward_path(3)
    scenarios.indices["shares"] = np.array([[1, 0.7, 0.7, 0.9]])
    result = run(make_fund(lines=[(EQUITY, 1000, 1000, 0, 0)]), scenarios, {})
    assert_allclose(result["pdd"][0], [0, 300, 100], atol=1e-9)
    assert_allclose(result["pre"][0], [100, 0, 0], atol=1e-9)


@pytest.mark.parametrize(("limit", "scale"), [(100, 1), (5.5, 0.5)])
def test_offsets_follow_priority_within_corridors(limit, scale):
    # Equity sheds 6: cash has room for 1, and fixed bonds take the rest.
    prepared, zero = prepare(full_fund(), forward_path(1)), np.zeros(1)
    values = np.array([62.0, 3, 3, 24, 5, 0, 3])[:, None]
    trades, _ = plan_trades(prepared, values, zero, zero, prepared.corridors[:, :, None], None)
    assert_allclose(within_limit(trades, zero, zero, limit)[:, 0], scale * np.array([5, 0, 0, -6, 0, 0]), atol=1e-12)


@pytest.mark.parametrize(("amount", "taken"), [(4, [3, 1, 0]), (20, [6, 2, 0]), (-1, [0, 0, -1])])
def test_steering_goes_no_further_than_the_targets(amount, taken):
    assert_allclose(steer(amount, np.array([4.0, 8, 15]), 10), taken)


@pytest.mark.parametrize(("carries_losses", "due"), [(0, [0, 2.60, 3.14]), (1, [0, 1.98, 3.14])])
def test_debit_balances_are_carried_forward(carries_losses, due):
    # The reserve and the book assets stay at 100, with loadings of 0.8 and expenses of 0.2.
    fund = make_fund(pocket=(100, 0, 0.85, 0.008, 0, POOLED, carries_losses))
    fund.crediting.legal_financial_share = 0.85
    sharing, found = ProfitSharing(prepare(fund, forward_path(1)), paths=1), []
    flows = Record(earning=np.array([[100.0]]), reserve_loadings=np.array([0.8]), technical=-0.2)
    for book_yield in (-0.02, 0.04, 0.04):
        amount, _ = sharing.amount_due(book_yield, 100.0, np.zeros(1), flows)
        found.append([amount[0], sharing.legal_debit[0], sharing.contractual_debit[0, 0]])
    assert_allclose(np.transpose(found), [due, [1.16, 0, 0], [2 * carries_losses, 0, 0]], atol=1e-12)


@pytest.mark.parametrize(
    ("clause", "reserves", "contractual_ppe"),
    [(POOLED, [101, 101], 0), (IMMEDIATE, [103, 100], 0), (EARMARKED, [101, 100], 2)],
)
def test_clauses(clause, reserves, contractual_ppe):
    # The first pocket's contract gives it 3, the second's nothing, and each needs 1.
    fund = make_fund(cash=200.0)
    points, fund.crediting.target_spread = fund.liabilities, 0.01
    points.pockets = pockets_of((100, 0, 1, 0, 0, clause), (100,))
    vars(points).update(vars(columns(POINT, [(0, 100), (1, 100)])))
    result = run(fund, forward_path(1, 0.03), {"ppe_release": on(cap=1.0)})
    assert_allclose([result[f"pocket.{n}.reserve"][0, 0] for n in (0, 1)], reserves)
    assert result["contractual_ppe"][0, 0] == pytest.approx(contractual_ppe)


def test_own_funds_run_off_with_the_reserves():
    fund = make_fund(cash=1100.0)
    fund.own_funds, fund.own_funds_run_off, fund.liabilities.behaviour = 100.0, True, lapses(0.1)
    assert_allclose(run(fund, forward_path(3), {})["dividend"][0], [10, 9, 8.1])


def test_exit_rates_weigh_points_by_their_rolled_reserves():
    fund = make_fund(pocket=(400, 0.1, 0, 0, 0.5))
    points = fund.liabilities
    vars(points).update(vars(columns(POINT, [(0, 100, 20, 1, True, 0), (0, 300, 0, 119, False, 1)])))
    points.behaviour = lapses(0, 0.5)
    deaths = np.array([[0.9, 0.9], [0.9, 0.2], [0.9, 0.4], [0.9, 0.9]])
    points.female_mortality = Record(death_probability=deaths, first_birth_year=2015)
    prepared = prepare(fund, forward_path(2))
    # After a year she holds 110·0.8 + 8 = 96, and he 330·0.5 = 165, at the table's last age.
    assert_allclose(prepared.pockets.exits[:, 0, 0], [170 / 400, (96 * 0.7 + 165) / 261])
    assert_allclose(prepared.pockets.premium[:, 0], [16, 4.8])
    assert_allclose(prepared.run_off, [187 - 8, 261 * 1.1])
