"""The kernel against the NumPy projection, which shares no code with it."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.valuation.scenario_sets import scenarios_of
from simulator.fund.credit import Credit
from simulator.fund.holdings import LINKED
from simulator.projection.driver.run import project, trace
from tests.funds import (
    ALL_OFF,
    YEARLY_ACTIONS,
    balanced,
    complete,
    example,
    random_book,
    random_fund,
    random_policy,
    run_of,
    scenarios_for,
)
from tests.reference import projection as reference
from tests.solvency.funds import small_fund

AMOUNTS = ("pvfp", "bel", "gap", "beg", "unit_bel")
RATES = {"credited_rate": "mean_credited_rate", "shortfall": "mean_shortfall", "dynamic_lapses": "dynamic_lapses"}
APART = {"liability_sensitivity", "asset_sensitivity", "bond_sales", "bonds_before_trades"}


def assert_agreement(fund, scenarios, policy):
    expected = reference.project(reference.prepare(fund, scenarios), scenarios, complete(policy))
    run = run_of(fund, scenarios, policy)
    (outcomes,), accounts = project([run]), trace(run)
    # Relative to each figure, with room for rounding where one passes through zero.
    close = {"rtol": 1e-9, "atol": 1e-11 * outcomes.market_value}
    for name in AMOUNTS:
        np.testing.assert_allclose(getattr(outcomes, name)[0], expected[name], err_msg=name, **close)
    for name in sorted(expected.keys() - {*AMOUNTS, *RATES, *APART}):
        found = accounts[name][:, 1:]
        np.testing.assert_allclose(found, np.broadcast_to(expected[name], found.shape), err_msg=name, **close)
    for name, total in RATES.items():
        np.testing.assert_allclose(outcomes.totals[total][0], expected[name], rtol=1e-9, atol=1e-12, err_msg=name)
    np.testing.assert_allclose(accounts["liability_sensitivity"][:, 1:], expected["liability_sensitivity"], rtol=1e-9)
    # As amounts: the share loses digits when few bonds are left.
    sold = np.array([accounts["bond_sales"][:, 1:], expected["bond_sales"]]) * expected["bonds_before_trades"]
    np.testing.assert_allclose(*sold, err_msg="bond_sales", **close)
    return outcomes


@pytest.mark.parametrize("others", [{}, ALL_OFF], ids=["baseline", "all off"])
@pytest.mark.parametrize("name", YEARLY_ACTIONS)
def test_each_action_on_and_off(name, others):
    model = example()
    scenarios = scenarios_of(model, "search")
    on, off = (assert_agreement(model.fund, scenarios, others | {name: {"enabled": e}}) for e in (True, False))
    # At its baseline genes, target_rate is the study's own target. Risk-neutral paths have no credit.
    assert (name in ("target_rate", "credit_mix")) == np.allclose(on.pvfp, off.pvfp, rtol=1e-12)


@pytest.mark.parametrize("seed", range(60))
def test_random_funds_and_policies(seed):
    rng = np.random.default_rng(seed)
    fund = random_fund(rng)
    assert_agreement(fund, scenarios_for(fund, rate=rng.uniform(-0.01, 0.06), seed=seed), random_policy(rng))


@pytest.mark.parametrize("seed", range(30))
def test_random_books_and_policies(seed):
    rng = np.random.default_rng(seed)
    fund = random_book(rng)
    assert_agreement(fund, scenarios_for(fund, rate=rng.uniform(-0.01, 0.06), seed=seed), random_policy(rng))


@pytest.mark.parametrize("seed", range(8))
def test_credit_on_real_world_paths(seed):
    rng = np.random.default_rng(seed)
    fund = random_fund(rng)
    lines = len(fund.bonds.nominal)
    rated = replace(fund.bonds, government=rng.random(lines) < 0.4, credit_step=rng.integers(0, 8, lines))
    rated = replace(rated, market_value=rated.nominal * rng.uniform(0.85, 1.05, lines))
    stated = {"spread": rng.choice([None, 0.02]), "default_rate": 0.03, "loss_given_default": rng.random()}
    fund = replace(fund, bonds=rated, credit=Credit(**{rng.choice(list(Credit.model_fields)): stated}))
    assert_agreement(fund, replace(scenarios_for(fund, seed=seed), measure="real_world"), random_policy(rng))


@pytest.mark.parametrize("paths", [1, 2, 15, 16, 17, 63, 65])
def test_any_number_of_paths(paths):
    model = example(paths)
    outcomes = assert_agreement(model.fund, scenarios_of(model, "search"), {"sensitivity_gap": {"enabled": True}})
    assert outcomes.pvfp.shape == (1, paths)


def test_a_worthless_bond_is_amortised_even_when_it_is_the_last_of_its_class():
    fund = replace(small_fund(), liabilities=random_fund(np.random.default_rng(3)).liabilities)
    values = np.where(fund.bonds.asset_class == LINKED, 0.0, fund.bonds.market_value)
    fund = balanced(replace(fund, bonds=replace(fund.bonds, market_value=values)))
    assert_agreement(fund, scenarios_for(fund), {})
