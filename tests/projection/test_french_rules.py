"""Debit balances, clauses, cash, own funds and the horizon: small cases by hand, then the examples."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from actions import action
from actions.registry import Registry
from experiments import load_study
from experiments.examples import FOLDER
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from simulator.fund.assumptions import Allocation, Crediting, DynamicLapses, Expenses
from simulator.fund.liabilities import EARMARKED, IMMEDIATE, POOLED, Pockets, SuppliedRunOff
from simulator.projection.driver.run import project, trace
from tests.funds import balanced, run_of
from tests.projection.test_worked_cases import YEARS, accounts, fund_of

HOLD = {"ppe_release": {"enabled": True}}


def crediting(target=0.0, **keys):
    return Crediting(target_coefficient=0, target_spread=target, **{"social_levies": 0} | keys)


def with_pockets(fund, exits=0.0, **columns):
    """The fund with other pockets, which have no guarantee or loading unless the columns give one."""
    count = len(columns["reserve"])
    terms = dict.fromkeys(("guarantee", "loading", "premium_loading"), (0,) * count) | columns
    pockets = Pockets(np.arange(count).astype(str), **{name: np.array(each, float) for name, each in terms.items()})
    never = np.zeros((count, YEARS))
    liabilities = SuppliedRunOff(pockets, never, never + exits, never, never, True)
    return balanced(replace(fund, liabilities=liabilities, dynamic_lapses=DynamicLapses(most=0, least=0)))


def rates(a, year, count=2):
    return [a[f"pocket.{number}.credited_rate"][year] for number in range(count)]


@pytest.mark.parametrize(("carries", "due"), [(0, [0, 2.60, 3.14]), (1, [0, 1.98, 3.14])])
def test_a_loss_is_set_against_later_profit_sharing(carries, due):
    """All profit sharing leaves at once as levies, so that reserves and book assets stay at 100."""
    rules = crediting(target=0.25, social_levies=1)
    fund = fund_of(cash=100, crediting=rules, expenses=Expenses(on_reserves=0.002, on_assets=0))
    fund = with_pockets(fund, reserve=[100], profit_share=[0.85], loading=[0.008], carries_losses=[carries])
    a = accounts(fund, rate=np.array([-0.02, *[0.04] * 59]))
    assert a["book_assets"][:4] == pytest.approx(100)
    assert a["amount_due"][1:4] == pytest.approx(due)
    assert a["legal_debit"][1:3] == pytest.approx([1.16, 0])
    assert a["pocket.0.contractual_debit"][1:3] == pytest.approx([2 * carries, 0])


def test_the_legal_debit_opens_at_the_studys():
    a = accounts(fund_of(cash=100, reserve=100, share=0, legal_debit=5.0), rate=0.04)
    assert a["amount_due"][1:3] == pytest.approx([0, 2 * 3.4 - 5])


def test_policyholders_share_the_last_gains_on_their_own_assets_only():
    fund = fund_of((1200, 1000, 0.0), reserve=100, expenses=Expenses(on_reserves=0, on_assets=0.002))
    a = accounts(fund)
    assert a["investment_expenses"][1] == pytest.approx(0.002 * 1200 * 100 / 1000)
    share = (a["reserves"][-1] + a["ppe"][-1]) / a["book_assets"][-1]
    gains = a["equity.market_value"][-1] - a["equity.book_value"][-1]
    assert a["terminal_gains"][-1] == pytest.approx(0.85 * share * gains)
    assert 100 < a["bel"][-1] < 121


@pytest.mark.parametrize(("own_funds", "left"), [(20, 20 * 0.9 ** np.arange(4)), (-20, [-20] * 4)])
def test_own_funds_run_off_with_the_reserves(own_funds, left):
    fund = with_pockets(fund_of(cash=100 + own_funds, own_funds_run_off=True), 0.1, reserve=[100], profit_share=[0])
    a = accounts(fund)
    assert a["own_funds"][:4] == pytest.approx(left)
    assert a["dividend"][1:4] == pytest.approx(-np.diff(left))


def test_each_net_trade_bears_the_cost():
    allocation = Allocation(corridors={"equity": (0, 0.5), "fixed_bonds": (0.5, 1)}, transaction_cost=0.01)
    a = accounts(fund_of((100, 100, 0.0), allocation=allocation))
    assert a["transaction_costs"][1] == pytest.approx(0.01 * (50 + 50), rel=1e-9)
    assert a["income"][1] == pytest.approx(-1)


def test_leavers_get_their_share_out_of_the_amount_due():
    rules = crediting(target=0.03, leavers_share=0.5, last_credited_rate=0.04, legal_financial_share=0)
    fund = with_pockets(fund_of(cash=100, crediting=rules), 0.1, reserve=[100], profit_share=[1], guarantee=[0.01])
    a = accounts(fund, HOLD, rate=0.05)
    assert a["leavers_bonus"][1:3] == pytest.approx([0.5 * 0.03 * 10, 0.5 * 0.02 * 0.1 * a["reserves"][1]])
    assert a["benefits"][1] == pytest.approx(10 * 1.025)
    assert (a["discretionary_amount"][1], a["profit"][1]) == pytest.approx((5 - 1 - 0.15, 0), abs=1e-12)


@pytest.mark.parametrize(
    ("clause", "target", "credited", "own_ppe", "free_ppe"),
    [
        (POOLED, 0.05, [0.03, 0.03], 0, 0),
        (IMMEDIATE, 0.05, [0.04 + 0.02 / 6, 0.05 / 3], 0, 0),
        (IMMEDIATE, 0.01, [0.04, 0.01], 0, 1),
        (EARMARKED, 0.01, [0.01, 0.01], 3, 1),
        (EARMARKED, 0.03, [0.03, 0.02], 1, 0),
    ],
)
def test_clauses(clause, target, credited, own_ppe, free_ppe):
    """The first pocket is due 4 and the second 2. The second's amount is the common one, shared by need."""
    fund = fund_of(cash=200, crediting=crediting(target, legal_financial_share=0))
    a = accounts(with_pockets(fund, reserve=[100, 100], profit_share=[1, 0.5], clause=[clause, POOLED]), HOLD, 0.04)
    assert rates(a, 1) == pytest.approx(credited)
    assert (a["contractual_ppe"][1], a["ppe"][1]) == pytest.approx((own_ppe, own_ppe + free_ppe))


def test_an_earmarked_vintage_goes_to_its_pocket_alone_and_in_time():
    fund = fund_of(cash=200, crediting=crediting(legal_financial_share=0, ppe_years=3))
    fund = with_pockets(fund, reserve=[100, 100], profit_share=[1, 0], clause=[EARMARKED, POOLED])
    a = accounts(fund, HOLD, np.array([0.04, *[0.0] * 59]))
    assert a["contractual_ppe"][1:5] == pytest.approx([4, 4, 4, 0], abs=1e-12)
    assert rates(a, 4) == pytest.approx([0.04, 0], abs=1e-12)


@pytest.mark.parametrize(("priority", "credited"), [([0, 0], [0.015, 0.015]), ([0, 1], [0.01, 0.02])])
def test_the_free_ppe_serves_the_higher_priority_first(priority, credited):
    fund = fund_of(cash=300, ppe=(3,), crediting=crediting(0.02))
    a = accounts(with_pockets(fund, reserve=[100, 100], profit_share=[0, 0], priority=priority), HOLD)
    assert rates(a, 1) == pytest.approx(credited)


@action(
    stage="investment", levers=["equity_low", "fixed_bonds_low", "fixed_bonds_high", "equity_high"], after="allocation"
)
def borrow(view, genes, levers):
    levers.equity_low = levers.equity_high = levers.fixed_bonds_low = levers.fixed_bonds_high = 1.0


@action(stage="investment", levers=["turnover_rate", "turnover_gains_only"], after="turnover")
def last_year(view, genes, levers):
    if view.year == 40:
        levers.turnover_rate = levers.turnover_gains_only = 1.0


OWN = Registry([borrow, last_year])
ALLOCATIONS = [{}, {"equity": 0.25, "width": 0.005}, {"equity": 0.05, "property": 0.03, "cash": 0.05, "width": 0.01}]


@cache
def example_of(year, version=2):
    model = build_model(load_study(FOLDER / year, {"scenarios.paths": 256, "format_version": version}))
    return model.fund, scenarios_of(model, "search")


def after_mass_lapse(run):
    opening, paid = run.opening, 0.4 * run.opening.reserve
    return replace(run, opening=replace(opening, cash=opening.cash - paid.sum(), reserve=opening.reserve - paid))


def median_weight(a, name):
    return np.median(a[f"{name}.market_value"] / a["market_value"], axis=0)[1:31]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("year", ["2017", "2026"])
class TestTheExamples:
    def test_median_cash_closes_inside_its_corridor(self, year, version):
        cash = median_weight(trace(run_of(*example_of(year, version), {})), "cash")
        assert 0.01 <= cash.min() <= cash.max() <= 0.04

    @pytest.mark.parametrize("genes", ALLOCATIONS)
    def test_target_weights_hold(self, year, version, genes):
        """A mix far from today's takes three years at the default trading limit."""
        setting = {gene.name: gene.baseline for gene in OWN["allocation"].genes} | genes | {"enabled": True}
        a, since = trace(run_of(*example_of(year, version), {"allocation": setting})), 3 * bool(genes)
        for name in ("equity", "property"):
            assert np.abs(median_weight(a, name)[since:] - setting[name]).max() <= setting["width"] + 0.01
        assert np.abs(median_weight(a, "cash")[since:] - setting["cash"]).max() <= setting["width"]

    @pytest.mark.parametrize("policy", [{}, {"allocation": {"enabled": True, "trading_limit": 0.0}}])
    def test_an_overdraft_is_repaid_on_every_path_whatever_the_limit(self, year, version, policy):
        a = trace(after_mass_lapse(run_of(*example_of(year, version), policy)))
        assert a["cash"][:, 0].max() < -0.2 * a["market_value"][0, 0]
        assert a["cash"][:, 1:].min() > -1e-9

    @pytest.mark.parametrize("turnover", [True, False])
    def test_realising_every_gain_in_the_last_year_adds_next_to_nothing(self, year, version, turnover):
        base = {"turnover": {"enabled": turnover}}
        (found,) = project(
            [run_of(*example_of(year, version), base, base | {"last_year": {"enabled": True}}, registry=OWN)]
        )
        assert 0 < abs((found.pvfp[1] - found.pvfp[0]).mean()) < 2e-4 * found.market_value


def test_corridors_that_add_up_to_more_than_the_fund_cannot_borrow():
    a = trace(run_of(*example_of("2017"), {"borrow": {"enabled": True}}, registry=OWN))
    assert a["cash"].min() > -1e-9
    assert median_weight(a, "equity") == pytest.approx(0.5, abs=0.03)


def test_a_trading_limit_cannot_be_dodged_through_cash():
    policy = {"allocation": {"enabled": True, "cash": 0.2, "equity": 0.0, "width": 0.0, "trading_limit": 0.01}}
    a = trace(run_of(*example_of("2017"), policy))
    paid = a["benefits"] + a["expenses"] + a["investment_expenses"] + a["last_payments"]
    assert np.all(-a["equity.trade"][:, 1] <= paid[:, 1] + 0.01 * a["market_value"][:, 0] * 1.2)
    assert median_weight(a, "cash")[0] < 0.2


def test_bond_sales_count_what_payments_do_not_need():
    allocation = Allocation(corridors={"fixed_bonds": (0, 0.5)}, disinvestment={"fixed_bonds": 1}, transaction_cost=0)
    fund = with_pockets(fund_of(bond=(100.0, 0.0, 9), allocation=allocation), 0.1, reserve=[100], profit_share=[0])
    assert accounts(fund)["bond_sales"][1:3] == pytest.approx([0.45, 0])
