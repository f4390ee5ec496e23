"""Choose on one set, confirm on another, and quote from a third."""

import numpy as np
import pytest
from scipy.stats import t as student

from experiments import Execution, InputError, adopt, optimize, pareto, value
from experiments.output.sections.policies import changes
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from tests.choosing.support import by_group, error_of, small, with_plugin

LUCK = """
from experiments import objective

@objective(maximise=True, unit="amount")
def luck(figures):
    return figures.pvfp + figures.bel
"""
"""PVFP and BEL add up to the assets under any policy, so whatever this gains is noise."""
FLOOR = {"search.constraints": {"credited_rate": {"at_least": "baseline"}}}


def test_the_three_sets_share_no_path():
    model = build_model(small())
    sets = [scenarios_of(model, sample).deflator[:, -1] for sample in ("search", "confirmation", "fresh")]
    assert [len(each) for each in sets] == [64, 128, 64]
    assert len(np.unique(np.concatenate(sets))) == 256


def test_a_gain_that_is_only_noise_is_not_recommended(tmp_path):
    study = with_plugin(tmp_path, LUCK, **{"search.objective": "luck", "search.evaluations": 60})
    study = study.changed({"search.realism": False, "solvency.selection_bands": 1, "years": 10})
    results = [optimize(study.changed({"seed": seed})) for seed in range(1, 7)]
    assert all(each["leader"]["luck"] > each["baseline"]["luck"] for each in results)
    put_back = sum(len(each["confirmation"]["put_back"]) for each in results)
    kept = sum(len(changes(build_model(study), each["best"]["actions"])) for each in results)
    # One change in forty passes by chance.
    assert kept <= 0.15 * put_back
    kept = next(each for each in results if "Keep the baseline" in each.answer[0])
    assert "the baseline has a PVFP of" in kept.answer[1]
    assert "moves by" not in " ".join(kept.answer[:2])


@pytest.fixture(scope="module")
def bounded():
    study = small(**{"search.constraints": {"shortfall": {"at_most": "baseline"}}, "search.evaluations": 300})
    return study, optimize(study)


def test_a_bound_holds_by_students_margin_on_the_confirmation_set(bounded):
    study, result = bounded
    (stated,) = (each for each in result["bounds"] if each["objective"] == "shortfall")
    assert stated["paths"] == 8 * result["confirmation"]["paths"], "the leader missed, so the set was enlarged"
    study = study.changed({"scenarios.confirmation_paths": stated["paths"]})
    rises = by_group(study, "confirmation", result["best"]["actions"], "mean_shortfall")
    assert -rises.mean() >= student.ppf(0.975, len(rises) - 1) * error_of(rises) > 0
    assert (stated["room"], stated["room_stderr"]) == pytest.approx((-rises.mean(), error_of(rises)))
    assert result["recommended"]


def test_the_quoted_gain_is_that_of_the_third_set(bounded):
    study, result = bounded
    gains = by_group(study, "fresh", result["best"]["actions"], "pvfp")
    assert (result["validation"]["gain"], result["validation"]["gain_stderr"]) == pytest.approx(
        (gains.mean(), error_of(gains))
    )


def test_a_bound_that_binds_is_named_with_what_lifting_it_would_gain(bounded):
    study, result = bounded
    (lifting,) = result["lifting"]
    assert lifting["keys"] == ["search.constraints.shortfall"]
    lifted, own = (by_group(study, "fresh", each["actions"], "pvfp") for each in (lifting, result["best"]))
    assert lifting["gain"] == pytest.approx((lifted - own).mean())
    assert lifting["gain"] > 2 * lifting["gain_stderr"]
    assert any(line.startswith("This bound binds: Shortfall") for line in result.answer)
    assert optimize(small())["lifting"] == []


def test_each_change_kept_gains_clearly_or_serves_a_bound(bounded):
    _, result = bounded
    changed = [each for each in result["confirmation"]["genes"] if each["gain"] is not None]
    assert changed
    assert all(each["gain"] > 2 * each["gain_stderr"] or each["needed_for"] for each in changed)


def test_a_range_keeps_the_gain_within_its_margin():
    study = small(**{"search.actions": ["dividend_reinvestment"], "search.genes.dividend_reinvestment.enabled": True})
    study = study.changed({"search.genes.dividend_reinvestment.share": [0.1, 1.0], "scenarios.confirmation_paths": 512})
    result = optimize(study)
    (gene,) = result["confirmation"]["genes"]
    assert gene["low"] <= gene["value"] < gene["high"] < 1

    def gains(share):
        policy = result["best"]["actions"] | {"dividend_reinvestment": {"enabled": True, "share": share}}
        return by_group(study, "confirmation", policy, "pvfp")

    own = gains(gene["value"])
    margin = result["confirmation"]["margin"] * error_of(own)
    assert abs(gains(gene["high"]).mean() - own.mean()) <= margin < abs(gains(gene["high"] + 0.25).mean() - own.mean())


@pytest.mark.parametrize(("search", "section"), [(optimize, "search"), (pareto, "pareto")])
def test_a_bound_that_is_met_only_within_noise_is_not_confirmed(tmp_path, search, section):
    study = with_plugin(tmp_path, LUCK, **{"pareto.evaluations": 30, "search.evaluations": 30})
    assets, sets = value(study)["market_value"], ("search", "confirmation")
    model = build_model(study)
    errors = [value(study.changed({"scenarios.paths": scenarios_of(model, each).paths}))["bel_stderr"] for each in sets]
    # The truth is at the middle of a band that is narrower than the margins of its two sides.
    band = {"at_least": assets - errors[1] / 4, "at_most": assets + errors[1] / 4}
    result, said = search(study.changed({f"{section}.constraints": {"luck": band}})), []
    assert not result["recommended"]
    assert "No policy is recommended" in result.answer[0]
    adopt(result, tmp_path / "new.toml", warn=said.append)
    assert "That search" in said[0]


def test_a_search_on_one_path_is_confirmed_on_scenarios():
    study = small(**FLOOR)
    result = optimize(study, deterministic=True)
    assert by_group(study, "confirmation", result["best"]["actions"], "mean_credited_rate").mean() >= 0
    assert result["confirmation"]["paths"] == 128


@pytest.mark.parametrize("task", ["Searching policies", "Pricing the bounds"])
def test_a_screened_search_resumes_from_any_stage(tmp_path, task):
    keys = {"scenarios.paths": 144, "years": 8, "solvency.selection_bands": 1, "solvency.selection_paths": 16}
    study = small(**keys, **{"search.constraints": {"scr": {"at_most": "baseline"}}, "search.evaluations": 150})
    seen = []

    def progress(name, done, planned):
        seen.extend([done] * (name == task))
        if name == task and len(seen) == 2:
            raise KeyboardInterrupt

    assert optimize(study, execution=Execution(checkpoints=tmp_path, progress=progress))["interrupted"]
    assert optimize(study, execution=Execution(checkpoints=tmp_path, resume=True)).figures == optimize(study).figures


def test_the_front_shows_only_points_that_are_distinct_and_unbeaten():
    study = small(**{"pareto.evaluations": 150, "pareto.objectives": ["pvfp", "credited_rate"]})
    result = pareto(study)
    shown = {point["point"]: point for point in result["front"] if point["shown"]}
    assert 1 < len(shown) < len(result["front"])
    assert result.frames["front"]["point"].tolist() == ["baseline", *map(str, shown)]
    assert result["compromise"] in shown
    places = np.array([[point["fresh"][name] for name in result["objectives"]] for point in result["front"]])
    span = np.ptp(places[[number - 1 for number in shown]], axis=0)
    for point, place in zip(result["front"], places, strict=True):
        near = [number for number in shown if (abs(places[number - 1] - place) <= 0.02 * span).all()]
        is_alike = bool(shown.keys() & {*point["indistinguishable_from"], *near} - {point["point"]})
        assert point["shown"] == (point["confirmed"] and not point["dominated_on_fresh"] and not is_alike)
    assert len(pareto(study.changed({"pareto.show_all": True})).frames["front"]) == len(result["front"]) + 1


@pytest.mark.parametrize("keys", [{"search.objective": "solvency_ratio"}, {"search.constraints": None}])
def test_negative_own_funds_are_compared_less_the_scr(keys):
    study = small(**{"solvency.outside_own_funds": -30_000, "scenarios.paths": 16, "search.evaluations": 20}, **keys)
    result = optimize(study)
    assert "own_funds_less_scr" in (result["objective"], result["bounds"][0]["objective"])
    assert sum("own funds less SCR" in line or "Own funds less SCR" in line for line in result.answer) >= 2
    before, after = (
        value(study.changed({"actions": result[name]["actions"]}), scr=True) for name in ("baseline", "leader")
    )
    assert before["own_funds"] - before["scr"] < after["own_funds"] - after["scr"] < 0
    assert "Own funds are negative" in before.answer[-1]


def test_a_wrong_bound_of_realism_is_refused():
    with pytest.raises(InputError, match=r"search\.realism\.bond_sales: give a share from 0 to 1"):
        small(**{"search.realism.bond_sales": 10})
