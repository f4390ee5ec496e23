"""Nothing that a user asks for is dropped in silence, and what is stored gives the same figures again."""

import pytest

from experiments import (
    Execution,
    InputError,
    allocate,
    compare,
    export_scenarios,
    load_guarantee,
    load_look_through,
    load_study,
    look_through,
    optimize,
    optimize_per_scenario,
    pareto,
    price_guarantee,
    publish,
    retest,
    sweep,
    value,
    with_policy,
    write_example,
)
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.objectives import objective
from experiments.valuation.valuer import Valuation, Valuer
from tests.commands import almopt_json

SMALL = {"scenarios.paths": 32, "years": 12, "search.evaluations": 30, "pareto.evaluations": 30}
SMALL["solvency.selection_bands"] = 2


def small(**keys):
    return load_study(overrides=SMALL | keys)


def test_setting_one_entry_of_a_default_table_keeps_the_others():
    by_default = small(**{"search.constraints": None, "scenarios.correlations": None})
    added = by_default.changed({"search.constraints.credited_rate.at_least": "baseline"})
    assert set(added.search.constraints) == {"solvency_ratio", "credited_rate"}
    assert by_default.changed({"search.constraints.solvency_ratio": None}).search.constraints == {}
    assert by_default.changed({"search.constraints": {}}).search.constraints == {}
    others = by_default.changed({"scenarios.volatilities": None}).changed({"scenarios.volatilities.equity": 0.25})
    assert "property" in others.scenarios.volatilities


def test_an_objective_by_path_that_reads_the_scr_has_its_error_too():
    @objective(maximise=True)
    def by_path(figures):
        return figures.pvfp - 20 * figures.scr[:, None]

    @objective(maximise=True)
    def by_policy(figures):
        return figures.pvfp.mean(axis=1) - 20 * figures.scr

    model = build_model(small())
    valuation = Valuation(Valuer(model, "search", 1), batch_of(model, [model.baseline]))
    assert valuation.measure(by_path).entry("x", 0) == pytest.approx(valuation.measure(by_policy).entry("x", 0))


def test_a_sweep_holds_out_the_paths_that_its_searches_held_out(tmp_path):
    export_scenarios(small(), tmp_path / "set.parquet")
    study = small(**{"scenarios.source.file": tmp_path / "set.parquet"})
    swept = sweep(study, {"expenses.on_assets": [0.0003, 0.001]})
    assert [case["status"] for case in swept["cases"]] == ["done", "done"]
    assert swept["cases"][0]["gain"] == optimize(study)["validation"]["gain"]


FLOOR = {"search.constraints.credited_rate.at_least": "baseline"}


@pytest.mark.parametrize(
    ("run", "keys", "words"),
    [
        (optimize_per_scenario, {"search.objective": "credited_rate"}, "search.objective is not used"),
        (optimize_per_scenario, FLOOR, "search.constraints is not used"),
        (pareto, FLOOR, "search.constraints is not used"),
        (lambda study: optimize(study, dynamic=True), {"search.evaluations": 2}, "No rule was searched"),
    ],
)
def test_what_a_search_leaves_aside_is_named(run, keys, words):
    assert any(words in warning for warning in run(small(**keys)).warnings)
    assert not any(words in warning for warning in run(small()).warnings)


def test_a_sweep_says_what_it_cannot_do(tmp_path):
    over = {"seed": [1, 2]}
    with pytest.raises(InputError, match="cannot be resumed"):
        sweep(small(), over, execution=Execution(checkpoints=tmp_path, resume=True))
    valued = sweep(small(), over, command="value", execution=Execution(scheduler="tcp://127.0.0.1:1"))
    assert any("cluster is not used" in warning for warning in valued.warnings)


def test_a_compromise_that_misses_its_bound_on_fresh_scenarios_is_flagged():
    def on(seed):
        found = pareto(small(seed=seed, **{"search.actions": ["sensitivity_gap"]}))
        return max(point["pvfp"] for point in found["front"]), max(point["fresh"]["pvfp"] for point in found["front"])

    seed, own = next((seed, own) for seed in range(1, 20) for own, fresh in [on(seed)] if fresh < own - 1)
    keys = {"search.actions": ["sensitivity_gap"], "pareto.constraints.pvfp.at_least": own - 0.5}
    found = pareto(small(seed=seed, **keys))
    assert found["feasible"]
    assert any("misses its bound on PVFP" in warning for warning in found.warnings)


def test_a_result_hands_on_the_policy_that_it_is_about():
    mixed = allocate(small())
    assert with_policy(mixed).actions == mixed["actions"]
    found = optimize(small(**{"search.constraints": {}}))
    retested = retest(found, small(**{"real_world.retest_windows": []}))
    assert with_policy(retested).actions == found["best"]["actions"] != found["baseline"]["actions"]


def test_allocate_refuses_a_wrong_gene_as_bad_input():
    with pytest.raises(InputError, match="rate"):
        allocate(small(**{"search.genes.turnover.rate": [0.5, 0.9]}))


def test_figures_on_another_footing_are_marked_when_compared():
    incomplete = small(**{"solvency.cash_credit_step": None})
    found = optimize(incomplete)
    runs = [value(small(), scr=True), value(small(), deterministic=True), value(incomplete, scr=True), found]
    cautions = compare(runs).frames["runs"]["caution"].tolist()
    assert cautions == ["", "certainty-equivalent path", "incomplete SCR", "incomplete SCR"]
    assert found["validation"]["complete"] is False
    assert "certainty-equivalent" in " ".join(optimize(small(), deterministic=True).answer)


def test_pictures_of_an_earlier_result_leave_with_it(tmp_path):
    out = publish(value(small(), deterministic=True), tmp_path / "out", track=False)
    written = almopt_json("charts", "out", "--no-track", cwd=tmp_path)["files"]
    assert sorted(tmp_path / each for each in written) == sorted(out.glob("charts/*.png")) != []
    publish(value(small(seed=2), deterministic=True), out, track=False)
    assert not list(out.glob("charts/*.png"))
    assert len(list(out.glob("earlier-*/charts/*.png"))) == len(written)


@pytest.mark.parametrize(
    ("load", "run", "file", "keys"),
    [
        (load_study, lambda study: value(study, scr=True), "real_world.toml", SMALL | {"curve.shift": 0.01}),
        (load_study, optimize, "eight_actions.toml", SMALL | {"search.constraints": {}, "plugins": "ppe_cushion.py"}),
        (load_study, allocate, "study.toml", {}),
        (load_guarantee, price_guarantee, "guarantee.toml", {"scenarios.paths": 400, "fee": None}),
        (load_look_through, look_through, "look_through.toml", {}),
    ],
)
def test_a_resolved_study_gives_the_same_figures(tmp_path, monkeypatch, load, run, file, keys):
    monkeypatch.setattr("experiments.output.report.files.write_report", lambda *_: [])
    write_example(tmp_path / "inputs")
    first = run(load(tmp_path / "inputs" / file, keys))
    again = run(load(publish(first, tmp_path / "out", track=False) / "resolved_study.toml"))
    # Warnings name files, whose paths are now in full.
    assert again.figures | {"warnings": []} == first.figures | {"warnings": []}
    assert (again.study, again.inputs) == (first.study, first.inputs)
