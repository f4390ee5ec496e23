"""What no insurer could do is not recommended, and a gain is explained."""

import numpy as np
import pytest

from experiments import Study, optimize, pareto, sweep, value
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from simulator.projection.driver.run import trace
from tests.choosing.support import by_group, small, with_plugin

SELL_BONDS = """
from actions import Integer, action

@action(
    stage="investment",
    levers=["fixed_bonds_low", "fixed_bonds_high", "cash_low", "cash_high"],
    after=["allocation"],
    genes=[Integer("year", 1, 40, baseline=1)],
    on="sell all fixed bonds in year {year}",
)
def sell_bonds(view, genes, levers):
    if view.year == genes.year:
        levers.fixed_bonds_low, levers.fixed_bonds_high = 0.0, 0.0
        levers.cash_low, levers.cash_high = 0.0, 1.0
"""


@pytest.fixture(scope="module")
def tempted(tmp_path_factory):
    return with_plugin(tmp_path_factory.mktemp("plugin"), SELL_BONDS, **{"search.constraints": None})


def sells(policy, study):
    return policy["sell_bonds"]["enabled"] and policy["sell_bonds"]["year"] <= study.years


def test_selling_every_bond_is_not_recommended_and_the_answer_says_why(tempted):
    result = optimize(tempted)
    assert not result["best"]["actions"]["sell_bonds"]["enabled"]
    assert sells(result["lifting"][-1]["actions"], tempted)
    assert result["lifting"][-1]["gain"] > result["validation"]["gain"]
    assert any("Bond sales at most 10.0%" in line and "sell all fixed bonds" in line for line in result.answer)
    assert not any(
        sells(each["actions"], tempted) for each in pareto(tempted.changed({"pareto.evaluations": 48}))["front"]
    )


@pytest.mark.parametrize("keys", [{"search.realism": False}, {"format_version": 1}])
def test_without_the_bounds_it_wins_with_a_warning_and_its_gain_is_the_rcs(tempted, keys):
    result = optimize(tempted.changed(keys | {"search.constraints": {}}))
    assert sells(result["best"]["actions"], tempted)
    assert sum("Article 23" in each for each in result.warnings) == 2
    parts = result["validation"]["gain_by_source"]
    assert max(parts, key=lambda name: parts[name]["gain"]) == "capitalisation_reserve"


SELL_EACH_YEAR = """
from actions import Real, action

@action(
    stage="investment",
    levers=["fixed_bonds_low", "fixed_bonds_high", "cash_low", "cash_high"],
    after=["allocation"],
    genes=[Real("share", 0.0, 0.3, baseline=0.05, step=0.01)],
)
def drip(view, genes, levers):
    levers.fixed_bonds_low, levers.fixed_bonds_high = 0.0, max(view.fixed_bonds_weight * (1 - genes.share), 0.0)
    levers.cash_low, levers.cash_high = 0.0, 1.0
"""


def test_selling_just_under_the_bound_each_year_is_stopped_by_that_on_the_rc(tmp_path):
    study = with_plugin(tmp_path, SELL_EACH_YEAR, **{"search.actions": ["drip"]})
    free, bound = (optimize(study.changed({"search.realism.rc_rise": each})) for each in (False, 0.0025))
    assert 0.08 < free["validation"]["best"]["bond_sales"] < 0.1
    assert any("The RC jumps" in each for each in free.warnings)
    assert not any("The RC jumps" in each for each in bound.warnings)
    assert bound["validation"]["gain"] < free["validation"]["gain"] / 3
    assert ["search.realism.rc_rise"] in [each["keys"] for each in bound["lifting"]]


def test_value_warns_of_the_sales_and_of_the_rc(tempted):
    assert not any("Article 23" in each for each in value(tempted).warnings)
    warnings = " ".join(value(tempted.changed({"actions.sell_bonds": {"enabled": True, "year": 2}})).warnings)
    assert "In year 2 the policy sells" in warnings
    assert "The RC jumps" in warnings


def test_a_constraint_on_the_same_objective_replaces_a_bound_of_realism():
    result = optimize(small(**{"search.constraints": {"bond_sales": {"at_most": 0.5}}, "search.evaluations": 3}))
    assert [each["key"] for each in result["bounds"]] == [
        "search.constraints.bond_sales",
        "search.realism.credited_rate_cut",
        "search.realism.rc_rise",
    ]


def test_a_baseline_that_sells_more_than_the_bound_may_be_kept():
    result = optimize(small(**{"allocation.corridors.fixed_bonds": [0.3, 0.4], "allocation.corridors.cash": [0, 1]}))
    assert result["validation"]["baseline"]["bond_sales"] > 0.1
    assert result["recommended"]


@pytest.fixture(scope="module")
def cutting():
    study = small("2026", **{"search.actions": ["target_rate", "ppe_release"], "search.variations": {}})
    return study, optimize(study)


def test_the_next_five_years_rates_are_shown_and_bounded(cutting):
    study, result = cutting
    model, shown = build_model(study), result.frames["credited_rates"]
    for name in ("baseline", "best"):
        run = Valuer(model, "fresh", 1).run(batch_of(model, [result[name]["actions"]]))
        rates = trace(run, ["credited_rate"])["credited_rate"][:, 1:6]
        np.testing.assert_allclose(shown[name], rates.mean(axis=0))
        assert result["validation"][name]["near_credited_rate"] == pytest.approx(rates.mean())
    assert shown["change"].mean() > -0.0025 - 2 * result["validation"]["change"]["near_credited_rate_stderr"]
    assert optimize(study.changed({"search.realism.credited_rate_cut": 0}))["bounds"][0]["bound"].endswith("baseline's")


def test_the_sources_and_the_years_add_up(cutting):
    study, result = cutting
    quoted, years = result["validation"], result.frames["gain_by_year"]
    assert quoted["gain"] == pytest.approx(by_group(study, "fresh", result["best"]["actions"], "pvfp").mean())
    assert sum(each["gain"] for each in quoted["gain_by_source"].values()) == pytest.approx(quoted["gain"])
    assert years["shareholders"].sum() == pytest.approx(quoted["gain"])
    assert years["policyholders"].sum() == pytest.approx(quoted["change"]["bel"])
    sources = result.frames["gain_by_source"]
    assert sources["best"].iloc[:-1].sum() == pytest.approx(quoted["best"]["pvfp"]) == sources["best"].iloc[-1]


@pytest.fixture(scope="module")
def short_rate(tmp_path_factory):
    """Only a short rate is given, so bonds are priced on a flat curve and gain from nothing."""
    folder, rates = tmp_path_factory.mktemp("short_rate"), np.random.default_rng(0).normal(0.02, 0.02, (200, 21))
    rates[:, 0] = 0.02
    (folder / "esg").mkdir()
    np.savetxt(folder / "esg" / "short.csv", rates, "%.4f", ",", header=",".join(map(str, range(21))), comments="")
    files = {
        "curve": "maturity,rate\n1,0.02\n10,0.02\n20,0.02",
        "bonds": "kind,sector,nominal,coupon,maturity,market_value,book_value\nfixed,government,100,0.02,20,100,100",
        "lapses": "seniority,rate\n0,0.05",
        "mortality": "age,qx\n" + "\n".join(f"{age},{min(1e-4 * 1.09**age, 1):.5f}" for age in range(111)),
        "model_points": "reserve,age,sex,seniority,guarantee,profit_share,loading\n100,50,M,5,0,0.9,0.005",
    }
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    source = {"file": "esg", "variables": {"short": "rate 1"}, "compounding": "annual", "units": {"rate": "decimal"}}
    keys = {
        "valuation_date": "2025-12-31",
        "years": 20,
        "curve.ultimate_forward_rate": 0.02,
        "scenarios.source": source,
    }
    keys |= {"search.evaluations": 20, "pareto.evaluations": 24}
    return Study.from_data({name: {"file": f"{name}.csv"} for name in files}, folder, keys)


@pytest.mark.parametrize("command", [value, optimize, pareto, lambda study: sweep(study, {"seed": [1, 2]})])
def test_scenarios_that_fail_their_martingale_tests_open_every_answer(short_rate, command):
    result = command(short_rate)
    assert "of their martingale tests" in result.answer[0]
    if command in (optimize, pareto):
        assert result["recommended"] is False
        assert result.answer[1].startswith("No policy is recommended")
