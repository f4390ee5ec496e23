"""The commands and JSON keys that scripts rely on."""

import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from experiments import load_result, load_study, value
from experiments.cli import app
from tests.commands import almopt, almopt_json

SMALL = ("--scenarios", 20, "--no-track", "--out", "out")


def test_value(tmp_path):
    printed = almopt_json(
        "value", "--scr", "--seed", 7, "--jobs", 2, "--set", "actions.turnover.rate=0.05", *SMALL, cwd=tmp_path
    )
    keys = "market_value bel pvfp pvfp_stderr leak sampling_gap scr bscr own_funds solvency_ratio modules"
    assert set(keys.split()) <= set(printed)
    study = load_study(overrides={"scenarios.paths": 20, "seed": 7, "actions.turnover.rate": 0.05})
    assert printed == value(study, scr=True).figures == load_result(tmp_path / "out").figures


def test_a_study_from_init_runs_on_an_eiopa_workbook(tmp_path, public_data):
    almopt("init", "mon étude", cwd=tmp_path)
    workbook = public_data / "eiopa" / "EIOPA_RFR_20221231_Term_Structures.xlsx"
    printed = almopt_json(
        "optimize", "mon étude/study.toml", "--set", f"curve.file={workbook}", "--evaluations", 50, *SMALL, cwd=tmp_path
    )
    assert {"pvfp", "actions"} <= set(printed["baseline"]) & set(printed["best"])
    assert {"gain", "gain_stderr"} <= set(printed["validation"])
    assert printed["evaluations"] == 50
    assert any("2022-12-31" in warning for warning in printed["warnings"])


def test_per_scenario(tmp_path):
    printed = almopt_json(
        "optimize", "--per-scenario", "--algorithm", "classic", "--grid", "classic", *SMALL, cwd=tmp_path
    )
    assert {"baseline", "evaluations", "hindsight"} <= set(printed)
    assert len(printed["scenarios"]) == 20
    assert all({"pvfp", "baseline_pvfp", "actions"} <= set(each) for each in printed["scenarios"])


def test_pareto(tmp_path):
    printed = almopt_json("pareto", "--evaluations", 48, *SMALL, cwd=tmp_path)
    assert all({"pvfp", "scr", "solvency_ratio", "actions"} <= set(p) for p in [printed["baseline"], *printed["front"]])


def test_curve(tmp_path, public_data):
    printed = almopt_json("curve", public_data / "eiopa" / "EIOPA_RFR_20171231_Term_Structures.xlsx", cwd=tmp_path)
    assert [printed[name][0] for name in ("rates", "up", "down")] == pytest.approx([-0.00318, 0.00682, -0.00318])
    assert len(printed["rates"]) == 150


@pytest.mark.parametrize(
    "arguments",
    [
        ("value", "absent.toml"),
        ("value", "--jobs", 0),
        ("optimize", "--algorithm", "exhaustive"),
        ("optimize", "--scr"),
    ],
)
def test_bad_input_exits_2_and_prints_nothing_else(tmp_path, arguments):
    done = almopt(*arguments, "--json", cwd=tmp_path, code=2)
    assert done.stdout == ""
    assert "Error" in done.stderr
    assert not list(tmp_path.iterdir())


def every_command(command, words=()):
    yield words, command
    for name, each in getattr(command, "commands", {}).items():
        yield from every_command(each, (*words, name))


def test_help_explains_every_option_and_shows_no_value_beside_a_switch():
    commands = dict(every_command(typer.main.get_command(app)))
    assert ("scenarios", "validate") in commands
    for words, command in commands.items():
        shown = CliRunner().invoke(app, [*words, "--help"]).stdout
        assert "Show this message" in shown
        assert "bool" not in shown.lower(), words
        assert all(each.help or each.hidden for each in command.params), words


def test_help_loads_no_numerical_library():
    code = "import sys, experiments.cli; print({'numpy', 'numba', 'pandas', 'mlflow', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
