"""Random books of euros, units and annuities: identities under every shock, restarts, and pockets against contracts."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.fund.assumptions import Crediting, DynamicLapses
from simulator.fund.liabilities import Book, parts_of
from simulator.projection.driver.restart import advance, open_states, wind_up
from simulator.projection.driver.run import project, trace
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent
from simulator.solvency.rules import rules_for
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.standard_formula import StandardFormula
from tests.funds import ALL_OFF, BOOKS, random_book, random_policy, run_of, scenarios_for
from tests.projection.test_whole_book import NO_SHARING, fund_of
from tests.reference.by_contract import flows_by_contract

CURVE = Curve.flat(0.02)


def rated(fund, rng):
    """With the columns that every market shock needs."""

    def columns(count):
        issuers = rng.choice(["a", "b", "c"], count)
        return {"credit_step": rng.integers(0, 8, count), "issuer": issuers, "foreign_share": rng.random(count) / 2}

    lines = len(fund.equities.index)
    classes = rng.choice(["type1", "type2", "property"], lines)
    bonds = replace(fund.bonds, **columns(len(fund.bonds.nominal)))
    return replace(fund, bonds=bonds, equities=replace(fund.equities, shock_class=classes, **columns(lines)))


def without_sharing(fund):
    def unshared(part):
        name = "terms" if hasattr(part, "annuity") else "pockets"
        terms = getattr(part, name)
        # A contractual amount of 0 less the loading must not lie above a negative guarantee.
        changes = {"profit_share": 0 * terms.loading, "loading": terms.loading + 0.01}
        changes["commission"] = terms.commission * (name == "pockets")
        return replace(part, **{name: replace(terms, last_credited_rate=terms.loading * np.nan, **changes)})

    return replace(
        fund,
        liabilities=Book(tuple(unshared(part) for part in parts_of(fund.liabilities))),
        crediting=NO_SHARING.model_copy(update={"terminal_share": 0.0}),
        ppe=(),
        own_funds=fund.own_funds + sum(fund.ppe),
        # No gain can pay this off, so the law gives nothing either.
        legal_debit=1e6,
    )


def assess(fund, scenarios, *policies):
    settings, curves = SolvencySettings(cash_credit_step=3), RiskFreeCurves(CURVE, CURVE)
    formula = StandardFormula(fund, scenarios, curves, settings, rules_for(date(2026, 1, 1)))
    return formula.assess(run_of(fund, scenarios, *policies).policies)


@pytest.mark.parametrize("seed", range(12))
def test_identities_hold_under_every_shock(seed):
    rng = np.random.default_rng(seed)
    fund = rated(random_book(rng, BOOKS[seed] if seed < len(BOOKS) else "mixed", new_business=False), rng)
    # Each shocked run refuses a leak or a book error above 1e-10.
    solvency = assess(fund, scenarios_for(fund, paths=16, seed=seed, crash=seed % 5), random_policy(rng))
    assert solvency.complete
    assert solvency.leak < 1e-10
    assert np.isfinite(solvency["scr"]).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_restart_changes_no_figure(seed):
    rng = np.random.default_rng(seed)
    fund = random_book(rng, "mixed")
    run = run_of(fund, scenarios_for(fund, seed=seed), random_policy(rng), random_policy(rng))
    states = open_states(run)
    for stop in (0, 1, 2, 3, 11, 25):
        states = advance(run, states, stop)
    (whole,), staged = project([run]), wind_up(run, states)
    for name, figure in whole.totals.items():
        np.testing.assert_array_equal(staged.totals[name], figure, err_msg=name)


def test_plain_python_agrees_with_the_kernel():
    rng = np.random.default_rng(0)
    books = (random_book(rng, "mixed") for _ in range(100))
    fund = next(
        book
        for book in books
        if book.liabilities.pockets.entry_year.any() and book.liabilities.pockets.is_annuity.any()
    )
    run = replace(run_of(fund, scenarios_for(fund), random_policy(rng)), paths=np.array([3]))
    compiled, plain = trace(run), trace(run, plain_python=True)
    for name, values in compiled.items():
        np.testing.assert_allclose(plain[name], values, rtol=1e-9, atol=1e-11 * fund.total_assets, err_msg=name)


@pytest.mark.parametrize("seed", range(15))
def test_pockets_give_the_flows_of_their_contracts_on_the_central_path(seed):
    fund = without_sharing(random_book(np.random.default_rng(seed), new_business=False))
    counted = fund.expenses.model_copy(update={"per_policy": 1e-4})
    fund, years = replace(fund, dynamic_lapses=DynamicLapses(most=0, least=0), expenses=counted), 30
    curve = Curve(np.linspace(-0.005, 0.05, 100))
    path = certainty_equivalent(RiskNeutralModel(), curve, years=years, maturities=fund.maturities_needed(years))
    forwards, early = curve.prices(years)[:-1] / curve.prices(years)[1:], fund.conventions.exits == "mid_year"
    expected = flows_by_contract(parts_of(fund.liabilities), lambda _: forwards, years, early)
    found = trace(run_of(fund, path, ALL_OFF))
    for name, flows in expected.items():
        np.testing.assert_allclose(found[name][0, 1:], flows, rtol=1e-10, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("seed", range(3))
def test_nothing_absorbs_the_losses_of_units_alone(seed):
    points = random_book(np.random.default_rng(seed), "units").liabilities
    # The charges of a mass lapse are cash, whose sampling gap is in the net loss alone.
    points = replace(points, pockets=replace(points.pockets, surrender_charge=0 * points.pockets.reserve))
    fund = fund_of(points, crediting=Crediting(), on_units=0.003)
    solvency = assess(fund, scenarios_for(fund, paths=32, seed=seed), {})
    assert solvency["bscr"] > 0
    assert solvency["fdb"] == pytest.approx(0, abs=1e-9)
    for module in solvency.modules.walk():
        assert module.gross.value == pytest.approx(module.net.value, abs=1e-9), module.name


@pytest.mark.parametrize("seed", range(4))
def test_no_path_has_discretionary_benefits_without_profit_sharing(seed):
    rng = np.random.default_rng(seed)
    fund = without_sharing(random_book(rng, "mixed", new_business=False))
    # The guaranteed part takes investment costs on the reserves, so the two would differ by that alone.
    free = fund.allocation.model_copy(update={"transaction_cost": 0.0})
    fund = replace(fund, allocation=free, expenses=fund.expenses.model_copy(update={"on_assets": 0.0}))
    (outcomes,) = project([run_of(fund, scenarios_for(fund, seed=seed), ALL_OFF)])
    np.testing.assert_allclose(outcomes.beg, outcomes.bel, rtol=1e-12)
