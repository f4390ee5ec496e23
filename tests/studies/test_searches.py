import itertools

import numpy as np
import pytest

from experiments import Execution, InputError, load_study, optimize, optimize_per_scenario, pareto, value, write_example
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.objectives import tail_mean
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.valuer import Valuer
from tests.funds import complete
from tests.reference import projection as reference

SWITCHES = {
    "turnover": {"rate": 0.1, "gains_only": False},
    "ppe_release": {"cap": 1.0},
    "margin_release": {"floor": 0.002},
    "dividend_reinvestment": {"share": 1.0},
    "sensitivity_gap": {"gap": -1.0},
}


def small(paths=60, **keys):
    return load_study(overrides={"scenarios.paths": paths, "years": 20, **keys})


def switches_only(**keys):
    return small(**{"search.genes": SWITCHES, "actions.margin_release.floor": 0.002, **keys})


@pytest.fixture(scope="module")
def every_switch():
    """The 32 policies, and their PVFP [policy, path] by the NumPy projection."""
    model = build_model(switches_only())
    scenarios = scenarios_of(model, "search")
    policies = [
        {name: {"enabled": on, **genes} for (name, genes), on in zip(SWITCHES.items(), switches, strict=True)}
        for switches in itertools.product([False, True], repeat=5)
    ]
    prepared = reference.prepare(model.fund, scenarios)
    return policies, np.array([reference.project(prepared, scenarios, complete(each))["pvfp"] for each in policies])


@pytest.mark.parametrize("algorithm", ["ga", "exhaustive", "random", "ants"])
def test_the_winner_is_that_of_the_numpy_projection(every_switch, algorithm):
    policies, pvfp = every_switch
    result = optimize(switches_only(**{"search.constraints": {}, "search.algorithm": algorithm}))
    assert result["leader"]["actions"] == policies[pvfp.mean(axis=1).argmax()]
    assert result["leader"]["pvfp"] == pytest.approx(pvfp.mean(axis=1).max(), rel=1e-9)
    assert result["evaluations"] == 32


def test_each_scenarios_best_is_that_of_the_numpy_projection(every_switch):
    result = optimize_per_scenario(switches_only(**{"search.algorithm": "exhaustive"}), scr=True)
    np.testing.assert_allclose([each["pvfp"] for each in result["scenarios"]], every_switch[1].max(axis=0), rtol=1e-9)
    for each in result["scenarios"]:
        assert sum(each["gain_by_action"].values()) == pytest.approx(each["gain"], abs=1e-8)
    economies = result.frames["economies"]
    assert np.average(economies["gain"], weights=economies["paths"]) == pytest.approx(result["hindsight_gain"])
    assert all("hindsight" in table.title for table in result.tables.values())
    assert "pvfp" not in result.metrics
    assert result["hindsight_scr"] > 0


def test_the_constraint_picks_the_best_feasible_policy(every_switch):
    study, (policies, pvfp) = switches_only(), every_switch
    model = build_model(study)
    credited = Valuer(model, "search", 1).project(batch_of(model, policies)).mean_credited_rate.mean(axis=1)
    floor = float(np.quantile(credited, 0.7))
    assert credited[pvfp.mean(axis=1).argmax()] < floor
    result = optimize(study.changed({"search.constraints": {"credited_rate": {"at_least": floor}}}))
    assert result["leader"]["pvfp"] == pytest.approx(pvfp.mean(axis=1)[credited >= floor].max(), rel=1e-9)


def test_the_default_search_keeps_the_ratio_and_validates_on_other_paths():
    study = small(**{"search.evaluations": 120})
    result = optimize(study, execution=Execution(jobs=1))
    best, baseline, validation = result["best"], result["baseline"], result["validation"]
    assert best["pvfp"] > baseline["pvfp"] != validation["baseline"]["pvfp"]
    assert best["solvency_ratio"] >= baseline["solvency_ratio"]
    assert result["constraint_evaluations"] < result["evaluations"] <= 120
    assert sum(each["gain"] for each in validation["gain_by_action"].values()) == pytest.approx(validation["gain"])
    assert validation["gain_stderr"] < validation["best"]["pvfp_stderr"]
    again = value(study.changed({"actions": best["actions"]}), scr=True)
    assert (again["pvfp"], again["solvency_ratio"]) == (best["pvfp"], best["solvency_ratio"])
    assert optimize(study, execution=Execution(jobs=3)).figures == result.figures


@pytest.mark.parametrize("search", [optimize, pareto])
def test_nothing_feasible_is_said(search):
    section = "search" if search is optimize else "pareto"
    keys = {f"{section}.constraints": {"solvency_ratio": {"at_least": 50}}, f"{section}.evaluations": 30}
    result = search(small(20, **keys))
    assert not result["feasible"]
    assert "None of the 30 policies" in result.answer[0]
    assert "Solvency ratio at least 5000.0%" in result.answer[0]


def test_a_narrowed_gene_binds_even_if_the_baseline_is_outside():
    keys = {"search.genes": {"turnover": {"enabled": True, "rate": [0.03, 0.04]}}, "search.constraints": {}}
    result = optimize(small(20, **keys, **{"search.evaluations": 60}))
    assert 0.03 <= result["best"]["actions"]["turnover"]["rate"] <= 0.04
    assert result["baseline"]["actions"]["turnover"]["rate"] == 0.1


def test_rules_are_compared_with_fixed_settings_and_hindsight():
    study = small(160, **{"search.evaluations": 900, "search.constraints": {}, "scenarios.confirmation_paths": 512})
    result = optimize(study, dynamic=True)
    assert result["best"]["pvfp"] > result["best_fixed"]["pvfp"] > result["baseline"]["pvfp"]
    assert any("otherwise" in line for line in result.answer)
    comparison = result["comparison"]
    assert comparison["hindsight"]["gain"] > comparison["best_fixed"]["gain"]
    assert comparison["best_dynamic"]["gain"] == result["validation"]["gain"]
    assert value(study.changed({"actions": result["best"]["actions"]}))["pvfp"] == result["best"]["pvfp"]


def test_chosen_scenarios_give_what_they_give_among_all():
    study = small(6, **{"search.evaluations": 80})
    among_all = optimize_per_scenario(study)["scenarios"]
    chosen = optimize_per_scenario(study, paths=[5], deterministic=True, stress=["falling_equity", "rate_rise"])
    labels = [each["scenario"] for each in chosen["scenarios"]]
    assert labels == [5, "certainty_equivalent", "falling_equity", "rate_rise"]
    assert chosen["scenarios"][0]["actions"] == among_all[4]["actions"]
    assert chosen["scenarios"][1]["baseline_pvfp"] == value(study, deterministic=True)["pvfp"]
    assert chosen["hindsight_gain_stderr"] is None
    with pytest.raises(InputError, match="numbered from 1 to 6"):
        optimize_per_scenario(study, paths=[7])


def test_the_front_is_that_of_valuing_every_policy(every_switch):
    study = switches_only(**{"pareto.algorithm": "exhaustive"})
    model = build_model(study)
    measured = Valuer(model, "search", 1).measure(batch_of(model, every_switch[0]), ["pvfp", "scr"])
    pairs = set(zip(measured["pvfp"].value, measured["scr"].value, strict=True))
    expected = {(p, s) for p, s in pairs if not any(q >= p and t <= s and (q, t) != (p, s) for q, t in pairs)}
    result = pareto(study)
    assert {(point["pvfp"], point["scr"]) for point in result["front"]} == expected
    assert sum(point["compromise"] for point in result["front"]) == 1
    assert result.frames["history"]["hypervolume"].is_monotonic_increasing


@pytest.mark.parametrize("name", ["three_objectives.toml", "eight_actions.toml"])
def test_the_shipped_fronts_run(tmp_path, name):
    write_example(tmp_path)
    study = load_study(tmp_path / name, {"scenarios.paths": 20, "pareto.evaluations": 72})
    result = pareto(study)
    point = result["front"][-1]
    assert len(point["actions"]) + len(result["objectives"]) == (8 if name.startswith("three") else 10)
    again = value(study.changed({"actions": point["actions"]}), scr=True)
    assert [again[key] for key in result["objectives"]] == [point[key] for key in result["objectives"]]
    for each in result["front"]:
        assert all(
            each["point"] in result["front"][n - 1]["indistinguishable_from"] for n in each["indistinguishable_from"]
        )


def test_errors_of_objectives(every_switch):
    model = build_model(small(64, **{"scenarios.sampling": "antithetic"}))
    valuer, batch = Valuer(model, "search", 1), batch_of(model, every_switch[0][:4])
    measured = valuer.measure(batch, ["pvfp", "scr"])
    pairs = valuer.project(batch).pvfp.reshape(4, 32, 2).mean(axis=2)
    assert measured["pvfp"].error(3, minus=1) == pytest.approx((pairs[3] - pairs[1]).std(ddof=1) / np.sqrt(32))
    assert measured["pvfp"].difference_errors()[3, 1] == pytest.approx(measured["pvfp"].error(3, minus=1))
    assert measured["scr"].error(2) == pytest.approx(valuer.formula.assess(batch).estimates["scr"].stderr[2])


def test_the_tail_mean_counts_the_edge_in_part():
    assert tail_mean(np.arange(50.0)[None, ::-1]) == pytest.approx((0 + 1 + 0.5 * 2) / 2.5)


def test_an_own_objective(tmp_path):
    (tmp_path / "aims.py").write_text(
        "import numpy as np\nfrom experiments import objective\n"
        "@objective(maximise=True, unit='amount')\ndef median(figures):\n    return np.median(figures.pvfp, axis=1)\n"
        "@objective(maximise=True)\ndef wrong(figures):\n    return figures.pvfp.mean()\n"
    )
    study = small(20, plugins=[str(tmp_path / "aims.py")], **{"search.evaluations": 40, "search.constraints": {}})
    result = optimize(study.changed({"search.objective": "median"}))
    assert result["leader"]["median"] > result["baseline"]["median"]
    assert result["best"]["median_stderr"] > 0
    with pytest.raises(InputError, match=r"'wrong' must give \[policy\]"):
        optimize(study.changed({"search.objective": "wrong"}))
