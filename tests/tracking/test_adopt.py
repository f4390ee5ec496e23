import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from experiments.cli import app
from experiments.cli.running import study_from
from experiments.examples import example_study, write_example
from experiments.output.results.policies import policy_name, split_reference
from experiments.settings.fund_study import load_study
from experiments.studies.adopt import adopt
from experiments.studies.optimize.policy import optimize
from experiments.studies.pareto import pareto
from experiments.studies.value import value
from simulator.errors import InputError
from tests.tracking.support import small_study


def stored(result, name="stored"):
    Path(name).mkdir()
    Path(name, "result.json").write_text(result.to_json(), encoding="utf-8")
    return name


def both_ways(reference):
    """The study behind --policy, and the one that adopt writes."""
    assert CliRunner().invoke(app, ["adopt", reference, "new/adopted.toml"]).exit_code == 0
    return study_from(None, None, policy=reference), load_study("new/adopted.toml")


def test_a_winner_is_valued_again_to_the_same_figure(winner):
    assert winner["best"]["pvfp"] != winner["baseline"]["pvfp"]
    for study in both_ways(stored(winner)):
        assert value(study)["pvfp"] == winner["best"]["pvfp"]
    command = ["value", "--policy", "stored:baseline", "--json", "--no-track"]
    assert json.loads(CliRunner().invoke(app, command).stdout)["pvfp"] == winner["baseline"]["pvfp"]


def test_a_winner_with_rules_too():
    result = optimize(small_study(**{"search.evaluations": 2000, "search.constraints": {}}), dynamic=True)
    assert any("rule" in setting for setting in result["best"]["actions"].values())
    for study in both_ways(stored(result)):
        assert value(study)["pvfp"] == result["best"]["pvfp"]


def test_a_point_of_a_front_keeps_its_scr():
    result = pareto(small_study())
    assert policy_name(result) == "compromise"
    point = next(each for each in result["front"] if not each["compromise"])
    for study in both_ways(f"{stored(result)}:{point['point']}"):
        again = value(study, scr=True)
        assert (again["pvfp"], again["scr"]) == (point["pvfp"], point["scr"])
    with pytest.raises(InputError, match=f"baseline, compromise, 1 to {len(result['front'])}"):
        policy_name(result, 999)


def test_a_given_study_keeps_all_but_its_actions_and_set_comes_last(winner):
    study = study_from(example_study("2026"), ["actions.turnover.rate=0.03"], policy=stored(winner))
    best = winner["best"]["actions"]
    assert study.valuation_date == load_study(example_study("2026")).valuation_date
    assert study.actions == best | {"turnover": best["turnover"] | {"rate": 0.03}}


def test_changed_inputs_are_named(capsys):
    stored(value(small_study(write_example("fund"))))
    study_from(None, None, policy="stored")
    assert not capsys.readouterr().err
    with Path("fund/lapses.csv").open("a") as file:
        file.write("\n")
    study_from(None, None, policy="stored")
    assert "files of lapses have changed" in capsys.readouterr().err


def test_the_new_study_is_whole_moves_with_its_inputs_and_overwrites_nothing():
    study = small_study(write_example("fund"), name='Fonds "é"\n<b>', **{"search.constraints": {}})
    result = value(study)
    adopt(result, "fund/new.toml")
    with pytest.raises(InputError, match="already exists"):
        adopt(result, "fund/study.toml")
    shutil.move("fund", "moved")
    again = load_study("moved/new.toml")
    assert again.resolved() == study.resolved()
    assert value(again)["pvfp"] == result["pvfp"]


def test_hindsight_is_not_adopted_and_a_doubtful_winner_is_flagged(winner):
    with pytest.raises(InputError, match="hindsight"):
        adopt(replace(winner, figures={"hindsight": True}), "new.toml")
    warnings = []
    adopt(replace(winner, figures={"feasible": False}), "new.toml", warn=warnings.append)
    assert "only comes nearest" in warnings[0]


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        (r"C:\runs\a", (r"C:\runs\a", None)),
        (r"C:\runs\a:12", (r"C:\runs\a", "12")),
        ("C:/runs/a:best", ("C:/runs/a", "best")),
        ("C:runs", ("C:runs", None)),
        ("runs/result.json:3", ("runs/result.json", "3")),
    ],
)
def test_references(reference, expected):
    assert split_reference(reference) == expected


def test_the_next_command_that_adopt_suggests_uses_another_seed(winner):
    advice = CliRunner().invoke(app, ["adopt", stored(winner), "adopted.toml"]).stdout
    assert int(advice.split("--seed")[1]) != winner.study["seed"]
