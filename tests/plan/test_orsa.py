"""The command, its report, and searches under solvency over the plan."""

import sys

import pytest

from experiments import Execution, InputError, export_scenarios, load_result, optimize, orsa, pareto, value
from experiments.cli import main
from experiments.output.report.charts.catalogue import charts_of
from experiments.output.tracking.entries import entries_of
from experiments.search.genomes import batch_of
from experiments.search.goal import Goal
from experiments.search.trial import Trial
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from experiments.valuation.variations import cases_of
from tests.plan.support import KEYS, POINTS, SALES, STORM, small_study

PATHS = STORM + "central,1,0,0,0,0,0\nruin,2,4%,-60%,2%,3%,10%\n"
QUICK = SALES | {"solvency.selection_bands": 1}
SEARCH = QUICK | {
    "plan.years": 1,
    "actions.margin_release": {"enabled": True, "floor": 0.005},
    "crediting.target_coefficient": 1.2,
    "search.actions": ["margin_release"],
    "search.genes.margin_release.enabled": True,
    "search.evaluations": 10,
    "search.variations": {},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("plan"), QUICK, PATHS)


@pytest.fixture(scope="module")
def result(study):
    return orsa(study, execution=Execution(jobs=1))


def test_year_zero_is_the_position_of_today(study, result):
    today = value(study, scr=True)
    for years in result["paths"].values():
        for name in ("pvfp", "own_funds", "scr", "solvency_ratio"):
            assert years[0][name] == today[name]
            assert years[0][f"{name}_stderr"] == pytest.approx(today[f"{name}_stderr"])


def test_the_lowest_ratio_and_the_first_breach(result):
    ratios = {(path, end["year"]): end["solvency_ratio"] for path, years in result["paths"].items() for end in years}
    assert len(ratios) == 9
    assert result["lowest_solvency_ratio"] == min(ratios.values()) == ratios["ruin", 2] < 1
    assert result["lowest_solvency_ratio_stderr"] > 0
    first = min(year for (_, year), ratio in ratios.items() if ratio < 1)
    assert result["first_breach"]["year"] == first
    assert f"first breached in year {first}" in result.answer[0]
    assert entries_of(result)["metrics"]["ruin/lowest_solvency_ratio"] == ratios["ruin", 2]


def test_the_bridge_adds_up(result):
    bridge = result.frames["own_funds_bridge"]
    steps = bridge.drop(columns=["policy", "path", "year", "closing", *bridge.filter(like="_stderr")])
    assert steps.sum(axis=1).tolist() == pytest.approx(bridge["closing"].tolist(), abs=1e-9)
    assert (bridge["closing_stderr"] > 0).all()
    assert [chart.name for chart in charts_of(result)] == ["plan_years", "own_funds_bridge"]


def test_the_parts_of_the_scr_add_up_and_the_switch_of_rules_is_told(result):
    capital = result.frames["plan_capital"]
    parts = capital[["bscr", "provisions_adjustment", "operational", "tax_adjustment"]].sum(axis=1)
    assert parts.tolist() == pytest.approx(capital["scr"].tolist())
    assert any("those from year 2 on are under the 2027 rules" in each for each in result.answer)


def test_units_alone_are_followed_until_the_last_contract_leaves(tmp_path):
    points = POINTS[["age", "sex", "seniority"]].assign(unit_value=25, unit_index="equity", unit_fee=0.008, term=3)
    keys = {key: KEYS[key] for key in ("format_version", "valuation_date", "years", "curve")}
    tables = {"bonds": None, "equities": None, "model_points": points}
    result = orsa(small_study(tmp_path, {"expenses.on_units": 0.003}, None, keys, **tables), deterministic=True)
    assert [[end["year"] for end in years] for years in result["paths"].values()] == [[0, 1, 2]] * 5
    assert result["complete"]
    assert any("The last contract leaves in year 3 of every path." in each for each in result.answer)
    assert len(charts_of(result)) == 2
    tables["model_points"] = points.assign(term=1)
    with pytest.raises(InputError, match="No contract is left at the end of year 1"):
        orsa(small_study(tmp_path, None, None, keys, **tables), deterministic=True)


def test_a_command_in_a_study_folder_says_that_it_runs_the_example(study, monkeypatch, capsys):
    monkeypatch.chdir(study.folder)
    for arguments, is_warned in ((["actions"], True), (["actions", "study.toml"], False)):
        monkeypatch.setattr(sys, "argv", ["almopt", *arguments])
        with pytest.raises(SystemExit):
            main()
        assert ("built-in example" in capsys.readouterr().err) == is_warned


def test_threads_give_the_same_figures(study, result):
    assert orsa(study, execution=Execution(jobs=2)).figures == result.figures


def test_the_shipped_paths_need_no_plan(tmp_path):
    study = small_study(tmp_path, {"years": 2, "solvency.selection_bands": 1}, None)
    paths = orsa(study, deterministic=True)["paths"]
    assert list(paths) == ["central", "rate_rise", "crash", "wider_spreads", "low_rates"]
    assert all(paths[name][1]["own_funds"] < paths["central"][1]["own_funds"] for name in list(paths)[1:4])


def test_a_supplied_set_is_rescaled_and_says_so(tmp_path):
    study = small_study(tmp_path, QUICK | {"plan.years": 1, "scenarios.sampling": "antithetic"}, STORM)
    export_scenarios(study, tmp_path / "set.parquet")
    own, supplied = orsa(study), orsa(study.changed({"scenarios.source.file": "set.parquet"}))
    assert supplied["paths"]["storm"][1]["scr"] == pytest.approx(own["paths"]["storm"][1]["scr"], rel=1e-6)
    assert any("rescaled to that date's curves" in each for each in supplied.notices)


def test_the_shortcuts_of_a_search_are_exact_for_the_baseline(study, result):
    model = build_model(study)
    for effort in ("lowest_dates", "every_date"):
        valuer = Valuer(
            model, "deterministic" if effort == "every_date" else "search", 1, Valuer(model, "search", 1).scenarios
        )
        found = valuer.with_effort(effort).measure(batch_of(model, [model.baseline]), ["lowest_solvency_ratio"])
        assert found["lowest_solvency_ratio"][0].value == pytest.approx(result["lowest_solvency_ratio"], abs=1e-9)


def test_a_search_keeps_the_lowest_ratio_and_orsa_shows_its_winner(tmp_path, monkeypatch):
    keys = SEARCH | {"search.objective": "franchise_value", "search.realism": False}
    study = small_study(tmp_path, keys | {"search.constraints": {}}, STORM)
    free = optimize(study)
    gain = orsa(study, policy=free)["change"]["lowest_solvency_ratio"]
    assert gain != 0
    # The bound is put on the side that the free winner leaves.
    bound = {"lowest_solvency_ratio": {"at_least" if gain < 0 else "at_most": "baseline"}}
    held = optimize(study.changed({"search.constraints": bound}))
    assert held["best"]["actions"] != free["best"]["actions"]
    assert held["validation"]["change"]["lowest_solvency_ratio"] * gain <= 0
    assert "plan_years" in held.tables

    (tmp_path / "result.json").write_text(free.to_json())
    monkeypatch.setattr(
        sys, "argv", ["almopt", "orsa", "--policy", str(tmp_path), "--no-track", "--out", str(tmp_path / "o")]
    )
    with pytest.raises(SystemExit) as exit:
        main()
    assert exit.value.code == 0
    assert load_result(tmp_path / "o")["change"]["lowest_solvency_ratio"] == gain


def test_a_front_keeps_few_finalists(tmp_path):
    keys = {"pareto.objectives": ["credited_rate", "franchise_value"], "pareto.evaluations": 12, "pareto.population": 6}
    keys |= {"pareto.constraints.lowest_solvency_ratio.at_least": 0.1, "plan.finalists": 2, "search.realism": False}
    front = pareto(small_study(tmp_path, SEARCH | keys, STORM))
    assert len(front["front"]) == 2
    assert all(point["confirmed"] and point["fresh"]["lowest_solvency_ratio"] > 0.1 for point in front["front"])
    assert any("Only 2 of the front's" in each for each in front.notices)


def test_a_high_rate_for_as_long_as_it_sells_misses_a_bound(tmp_path):
    keys = {"plan.premiums": [60] * 5, "search.objective": "franchise_value", "search.constraints": {}}
    keys |= {"actions.target_rate.enabled": False, "search.variations": {}, "fund.ppe": [30], "years": 16}
    model = build_model(small_study(tmp_path, SALES | keys))
    trial, rate = Trial.on(cases_of(model), "search", 1), {"enabled": True, "spread": 0.0}
    rule = {"signal": "year", "below": 6, "then": rate | {"coefficient": 1.3}}
    bait = model.baseline | {"target_rate": rate | {"coefficient": 0.0, "rule": rule}}
    assert [bound.objective.name for bound in trial.missed(bait, Goal.of(trial).bounds)] == ["later_credited_rate"]
