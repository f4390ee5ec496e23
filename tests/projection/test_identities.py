import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simulator
from experiments.valuation.scenario_sets import scenarios_of
from simulator.curves.curve import Curve
from simulator.errors import CheckError
from simulator.fund.holdings import ASSET_CLASSES
from simulator.projection.driver.run import Run, project, trace
from simulator.sampling import standard_error
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent
from tests.funds import ALL_OFF, example, random_fund, random_policy, run_of, scenarios_for

EXTREMES = {
    "ordinary": {},
    "equity -90%": {"crash": 2},
    "rates at -2%": {"rate": -0.02},
    "rates at 15%": {"rate": 0.15},
    "rates jump to 15%": {"rate": -0.02, "jump": 0.15, "crash": 3},
    "rates fall to -2%": {"rate": 0.15, "jump": -0.02},
}


@pytest.mark.parametrize("lapse", [None, 1.0], ids=["usual lapses", "everyone lapses"])
@pytest.mark.parametrize("economy", EXTREMES)
def test_no_path_leaks(economy, lapse):
    for seed in range(25):
        rng = np.random.default_rng([seed, len(economy)])
        fund = random_fund(rng, lapse)
        scenarios = scenarios_for(fund, years=40, seed=seed, **EXTREMES[economy])
        (outcomes,) = project([run_of(fund, scenarios, *(random_policy(rng) for _ in range(4)))])
        value = fund.market_values.sum()
        assert np.abs(value + outcomes.gap - outcomes.bel - outcomes.pvfp).max() < 1e-10 * value


@pytest.mark.parametrize("seed", range(10))
def test_books_balance_and_reserves_roll_forward(seed):
    rng = np.random.default_rng(seed)
    fund = random_fund(rng)
    a = trace(run_of(fund, scenarios_for(fund, crash=4), random_policy(rng)))
    close = {"rtol": 0, "atol": 1e-10 * fund.market_values.sum()}
    assets = sum(a[f"{name}.book_value"] for name in ASSET_CLASSES) - a["pdd"]
    owed = a["reserves"] + a["ppe"] + a["pre"] + a["capitalisation_reserve"] + a["own_funds"] + a["unpaid_dividend"]
    np.testing.assert_allclose(assets, owed, **close)
    credited = a["guaranteed_interest"] + a["leavers_bonus"] + a["profit_sharing"] - a["social_levies"] - a["payout"]
    flows = a["premiums"] - a["premium_loadings"] + credited - a["benefits"]
    np.testing.assert_allclose(np.diff(a["reserves"]), flows[:, 1:], **close)
    np.testing.assert_allclose(np.diff(a["ppe"]), (a["ppe_added"] - a["ppe_released"])[:, 1:], **close)


@pytest.mark.parametrize("seed", range(20))
def test_no_gap_on_the_certainty_equivalent_path(seed):
    rng = np.random.default_rng(seed)
    fund = random_fund(rng)
    curve = Curve(np.linspace(-0.01, 0.04, 100))
    path = certainty_equivalent(RiskNeutralModel(), curve, years=30, maturities=fund.maturities_needed(30))
    (outcomes,) = project([run_of(fund, path, random_policy(rng))])
    assert abs(outcomes.gap[0, 0]) < 1e-12 * outcomes.market_value


@pytest.mark.parametrize("kind", range(len(ASSET_CLASSES)), ids=ASSET_CLASSES)
def test_each_class_alone_earns_the_forward_rate(kind):
    model = example()
    fund, name, path = model.fund, ASSET_CLASSES[kind], scenarios_of(model, "deterministic")
    only = fund.allocation.model_copy(update={"corridors": {name: (1.0, 1.0)}, "priority": (name,)})
    a = trace(run_of(replace(fund, allocation=only), path, ALL_OFF))
    assert a[f"{name}.market_value"][0, 1] > 0.95 * a["market_value"][0, 1]
    np.testing.assert_allclose(a["gap"], 0, atol=1e-12 * fund.market_values.sum())


def test_the_gap_is_sampling_noise_on_risk_neutral_scenarios():
    model = example(4000)
    scenarios, rng = scenarios_of(model, "search"), np.random.default_rng(0)
    (outcomes,) = project([run_of(model.fund, scenarios, {}, *(random_policy(rng) for _ in range(4)))])
    for gap in outcomes.gap:
        error = standard_error(gap, scenarios.groups)
        assert abs(gap.mean()) < 3 * error < 0.01 * outcomes.market_value


@pytest.mark.parametrize(("policy", "place"), [({}, "In year 7"), (ALL_OFF, "on path 23")])
def test_a_missing_scenario_value_gives_no_figure(policy, place):
    model = example()
    scenarios = scenarios_of(model, "search")
    scenarios.indices["equity"][22, 7] = np.nan
    with pytest.raises(CheckError, match=place):
        project([run_of(model.fund, scenarios, policy)])


def test_cash_lost_outside_the_books_fails_the_check():
    model = example()
    run = run_of(model.fund, scenarios_of(model, "search"), {})
    with pytest.raises(CheckError, match="book error"):
        project([Run(replace(run.opening, cash=run.opening.cash - 1), run.scenarios, run.policies)])


def test_a_broken_flow_fails_the_leak_check_even_with_a_warm_cache(tmp_path):
    """The edit is to a callee in another file than the kernel, which numba's own cache would miss."""
    project([run_of(example().fund, scenarios_of(example(), "deterministic"), {})])
    shutil.copytree(Path(simulator.__file__).parent, tmp_path / "simulator")
    books = tmp_path / "simulator" / "projection" / "books.py"
    whole = "accounts.benefits + accounts.social_levies + accounts.payout"
    assert whole in books.read_text()
    books.write_text(books.read_text().replace(whole, "accounts.benefits + accounts.payout"))
    code = "from experiments import *; value(load_study(overrides={'scenarios.paths': 2}))"
    environment = os.environ | {"NUMBA_OPT": "0"}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "CheckError" in done.stderr
    assert "the leak is" in done.stderr
