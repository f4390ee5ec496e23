"""A path's result depends on nothing but its own past."""

from dataclasses import replace

import numpy as np
import pytest

from actions.signals import SIGNALS
from experiments.valuation.scenario_sets import scenarios_of
from simulator.curves.curve import Curve
from simulator.projection.driver.run import project, trace
from tests.funds import YEARLY_ACTIONS, example, random_policy, run_of

THRESHOLDS = {"unrealised_gain": 0.1, "equity_drawdown": -0.15, "ten_year_rate": 0.02, "ppe_ratio": 0.03, "year": 6}


def with_rules(signal):
    rng = np.random.default_rng(3)
    first, second = random_policy(rng), random_policy(rng)
    rule = {"signal": signal, "below": THRESHOLDS[signal]}
    return {name: first[name] | {"rule": rule | {"then": second[name]}} for name in YEARLY_ACTIONS}


@pytest.mark.parametrize("signal", [None, *SIGNALS])
@pytest.mark.parametrize("year", [1, 12])
def test_later_years_change_nothing_earlier(year, signal):
    model = example()
    policy = with_rules(signal) if signal else {name: {"enabled": True} for name in YEARLY_ACTIONS}
    original, changed, other = (scenarios_of(model, sample) for sample in ("search", "search", "fresh"))
    for name in ("zero_coupon", "deflator", "inflation"):
        getattr(changed, name)[:, year + 1 :] = getattr(other, name)[:, year + 1 :]
    for name, index in changed.indices.items():
        index[:, year + 1 :] = other.indices[name][:, year + 1 :]
    before, after = (trace(run_of(model.fund, scenarios, policy)) for scenarios in (original, changed))
    for name in before:
        np.testing.assert_array_equal(before[name][:, : year + 1], after[name][:, : year + 1], err_msg=name)
    assert (before["income"][:, year + 1] != after["income"][:, year + 1]).all()


@pytest.mark.parametrize("signal", SIGNALS)
def test_a_rule_switches_exactly_when_its_signal_is_under_the_threshold(signal):
    model = example()
    rule = {"signal": signal, "below": THRESHOLDS[signal], "then": {"share": 0.25}}
    policy = {"dividend_reinvestment": {"share": 0.75, "rule": rule}}
    accounts = trace(run_of(model.fund, scenarios_of(model, "search"), policy))
    under = accounts[signal][:, 1:] < THRESHOLDS[signal]
    assert 0 < under.mean() < 1
    np.testing.assert_array_equal(accounts["dividend_reinvestment"][:, 1:], np.where(under, 0.25, 0.75))


def test_signals_mean_what_they_say():
    model = example()
    scenarios = scenarios_of(model, "search")
    a, index = trace(run_of(model.fund, scenarios, {})), scenarios.indices["equity"]
    np.testing.assert_allclose(a["equity_drawdown"], index / np.maximum.accumulate(index, axis=1) - 1, atol=1e-12)
    np.testing.assert_allclose(a["ten_year_rate"], scenarios.zero_coupon[:, :, 9] ** -0.1 - 1, atol=1e-15)
    np.testing.assert_allclose(a["ppe_ratio"][:, 1:], (a["ppe"] / a["reserves"])[:, :-1])
    lines = model.fund.equities
    traded = lines.index != "property"
    grown = sum(
        v * scenarios.indices[i][:, 1] for v, i in zip(lines.market_value[traded], lines.index[traded], strict=True)
    )
    np.testing.assert_allclose(a["unrealised_gain"][:, 1], grown / lines.book_value[traded].sum() - 1)


def test_the_same_bytes_for_any_jobs_batch_or_lane():
    model, rng = example(700), np.random.default_rng(1)
    run = run_of(model.fund, scenarios_of(model, "search"), *(random_policy(rng) for _ in range(30)))
    (alone,) = project([run])
    for jobs in (2, 3, 5):
        assert project([run], jobs)[0].pvfp.tobytes() == alone.pvfp.tobytes()
    paths, policies = rng.integers(0, 700, 333), rng.integers(0, 30, 333)
    mixed = replace(run, policies=replace(run.policies, genes=run.policies.genes[policies][None]), paths=paths)
    assert project([mixed])[0].pvfp[0].tobytes() == alone.pvfp[policies, paths].tobytes()


def test_rescaling_in_the_kernel_is_generating_on_the_shocked_curve():
    model = example()
    central, shocked = model.curves.valuation, Curve(model.curves.valuation.rates * 1.4 + 0.005)
    run = run_of(model.fund, scenarios_of(model, "search"), {"sensitivity_gap": {"enabled": True}})
    regenerated = scenarios_of(replace(model, curves=replace(model.curves, valuation=shocked)), "search")
    rescaled, direct = project(
        [replace(run, price_ratio=run.scenarios.price_ratio(central, shocked)), replace(run, scenarios=regenerated)]
    )
    np.testing.assert_allclose(rescaled.pvfp, direct.pvfp, rtol=1e-9)
    assert rescaled.market_value < 0.97 * model.fund.market_values.sum()
