"""The figures behind the charts and the action sheet."""

import numpy as np
import pytest

from experiments.studies.explain.replay import explain
from experiments.studies.value import value
from tests.reports.conftest import small


def test_an_effect_is_the_difference_of_two_valuations(valued):
    off = value(small({"actions.margin_release.enabled": False}), scr=True)
    row = valued.frames["action_sheet"].set_index("action").loc["margin_release"]
    for name in ("bel", "pvfp", "scr"):
        assert row[f"{name}_effect"] == pytest.approx(valued[name] - off[name], rel=1e-8)
        assert 0 < row[f"{name}_effect_stderr"] < valued[f"{name}_stderr"]


def test_the_sheet_gives_a_rule_and_says_when_the_scr_is_left_out():
    rule = {"signal": "year", "below": 5, "then": {"enabled": True, "rate": 0.05}}
    result = value(small({"actions.turnover.enabled": False, "actions.turnover.rule": rule}), deterministic=True)
    off = value(small({"actions.turnover.enabled": False}), deterministic=True)
    row = result.frames["action_sheet"].set_index("action").loc["turnover"]
    assert "before year 5" in row["trigger"]
    assert row["parameters"].startswith("off; second setting: rate = 0.05")
    assert row["pvfp_effect"] == pytest.approx(result["pvfp"] - off["pvfp"])
    assert "scr_effect" not in row
    assert "SCR is left out" in result.tables["action_sheet"].note


def test_a_policy_with_every_action_off_has_no_effects(valued):
    result = value(small({f"actions.{name}.enabled": False for name in valued["actions"]}), deterministic=True)
    assert set(result.frames["action_sheet"]["pvfp_effect"]) == {0.0}


def test_fans_and_distribution_are_the_quantiles_of_replayed_paths():
    study = small({"scenarios.paths": 21, "years": 6})
    frames, replays = value(study).frames, [explain(study, path=path) for path in range(1, 22)]
    ppe = [each.frames["profit_sharing"].set_index("line").loc["Closing PPE", "year_5"] for each in replays]
    fan = frames["fans"].set_index(["figure", "year"]).loc["PPE", 5]
    assert [fan["p25"], fan["median"], fan["p75"]] == pytest.approx(np.quantile(ppe, [0.25, 0.5, 0.75]))
    assert "p5" not in fan, "21 paths cannot place a 5% quantile"
    spread = frames["distribution"]
    assert list(spread["pvfp"]) == pytest.approx(np.quantile([r["path_pvfp"] for r in replays], spread["quantile"]))


def test_economies_average_back_to_the_whole_set(hindsight):
    settings, paths = hindsight.frames["economy_settings"], hindsight["scenarios"]
    on = sum(path["actions"]["turnover"]["enabled"] for path in paths)
    assert settings["turnover.enabled"] @ settings["paths"] == pytest.approx(on)
    gains = hindsight.frames["economies"]
    assert gains["gain"] @ gains["paths"] / len(paths) == pytest.approx(hindsight["hindsight_gain"])
