import numpy as np
import pytest

from experiments import load_study, value, write_example
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from simulator.fund.holdings import FIXED
from simulator.fund.opening import open_fund
from tests.funds import example


def small(paths=100, **keys):
    return load_study(overrides={"scenarios.paths": paths, **keys})


def test_the_example_is_the_stated_fund():
    fund, rates = example().fund, example().curves.valuation.rates
    assert fund.book_values == pytest.approx([58_000, 3_500, 500, 11_000, 4_000, 6_000, 2_000])
    assert fund.market_values == pytest.approx([67_000, 3_500, 1_000, 14_500, 5_000, 7_000, 2_000])
    state = fund.bonds.government & (fund.bonds.asset_class == FIXED)
    assert fund.bonds.market_value[state].sum() == pytest.approx(28_000)
    assert (len(fund.bonds.nominal), len(fund.equities.pdd), len(fund.liabilities.age)) == (216, 8, 500)
    pockets = fund.liabilities.pockets
    assert (len(pockets.name), pockets.reserve.sum()) == (10, pytest.approx(76_600))
    exits = np.average(fund.liabilities.run_off(10).exit_rate.mean(axis=1), weights=pockets.reserve)
    assert exits == pytest.approx(0.08, abs=0.01)
    assert rates[[0, 1, 2, 9]] == pytest.approx([-0.0032, -0.0021, -0.0005, 0.0084], abs=5e-5)


def test_lapses_bite_in_the_2026_example(tmp_path):
    study = load_study(write_example(tmp_path, "2026"), {"scenarios.paths": 100})
    fund, result = build_model(study).fund, value(study, scr=True)
    assert fund.market_values[FIXED] < 0.9 * fund.book_values[FIXED]
    assert result["dynamic_lapses"] > 3 * value(small())["dynamic_lapses"]
    assert result["complete"]


def test_the_reported_figures_add_up():
    result = value(small(), scr=True)
    assert result["bel"] + result["pvfp"] == pytest.approx(100_000 * (1 + result["sampling_gap"]), rel=1e-12)
    liabilities = sum(result[name] for name in ("beg", "fdb", "risk_margin", "deferred_tax", "own_funds"))
    assert liabilities == pytest.approx(100_000)
    assert result["solvency_ratio"] == pytest.approx(result["own_funds"] / result["scr"])
    # With dynamic lapses, a market shock would move the BEG too.
    still = value(small().changed({"dynamic_lapses": {"most": 0, "least": 0}}), scr=True)
    assert still["modules"]["market"]["parts"]["property"]["gross"] == pytest.approx(0.25 * 5_000)


def test_the_deterministic_value_has_no_gap_and_claims_no_error():
    result = value(deterministic=True)
    assert abs(result["sampling_gap"]) < 1e-13
    assert result["pvfp_stderr"] is None
    assert result["pvfp"] > value(small())["pvfp"]


def test_the_reported_error_is_the_spread_over_seeds():
    results = [value(small(200, seed=seed, years=20)) for seed in range(40)]
    spread = np.std([each["pvfp"] for each in results], ddof=1)
    assert np.mean([each["pvfp_stderr"] for each in results]) == pytest.approx(spread, rel=0.25)


def test_both_rule_sets_side_by_side():
    both = value(small(), both_rules=True)
    for name in ("2015", "2027"):
        assert both["rule_sets"][name]["scr"] == value(small(**{"solvency.rules": name}), scr=True)["scr"]
    assert both["scr"] == both["rule_sets"]["2015"]["scr"] != both["rule_sets"]["2027"]["scr"]


def test_a_module_without_its_inputs_is_not_zero():
    result = value(small(**{"bonds.columns.rating": []}), scr=True)
    assert result["modules"]["market"]["parts"]["spread"]["net"] is None
    assert "(incomplete)" in result.answer[-1]
    assert any("Spread risk is not computed" in warning for warning in result.warnings)


def test_a_curve_shift_keeps_the_bonds_flows():
    central, shifted = (build_model(small(**{"curve.shift": shift})) for shift in (0, 0.01))
    before, after = (open_fund(each.fund, scenarios_of(each, "deterministic")).ladders for each in (central, shifted))
    np.testing.assert_allclose(after.redemption, before.redemption, rtol=1e-12)
    assert shifted.fund.market_values[FIXED] < 0.95 * central.fund.market_values[FIXED]


def test_lapse_down_hurts_pockets_of_its_own():
    """In the example, fewer lapses hurt only the high guarantees, though more lapses help every pocket."""
    shocks = value(small(1000), scr=True)["modules"]["life"]["parts"]["lapse"]["parts"]
    down = shocks["lapse_down"]
    assert shocks["lapse_up"]["pockets"] == []
    assert set(down["pockets"]) - set(down["unsure_pockets"]) == {f"Pocket {letter}" for letter in "GHIJ"}
    assert down["net"] > 10 * down["net_stderr"]
