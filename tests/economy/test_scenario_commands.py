"""Summaries, exports and the validation of files."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from experiments.cli import app
from experiments.reading.scenario_files.export import read_scenarios, write_scenarios
from experiments.settings.fund_study import load_study
from experiments.studies.scenarios.summary import export_scenarios, summarise_scenarios
from experiments.studies.scenarios.validate import validate_scenarios
from simulator.errors import InputError
from tests.commands import almopt

SMALL = {"years": 15, "scenarios.paths": 600}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return export_scenarios(load_study(None, SMALL), tmp_path_factory.mktemp("sets") / "set.parquet")["file"]


@pytest.mark.parametrize("real_world", [False, True])
def test_the_summary_is_that_of_the_exported_paths(tmp_path, real_world):
    study = load_study(None, {"years": 10, "scenarios.paths": 50})
    paths = read_scenarios(export_scenarios(study, tmp_path / "set.csv", real_world=real_world)["file"]).scenarios
    result = summarise_scenarios(study, real_world=real_world)
    (row,) = (row for row in result["summary"] if (row["series"], row["year"]) == ("bond_funds return", 10))
    assert row["median"] == pytest.approx(np.median(paths.indices["bond_funds"][:, 10] ** 0.1) - 1)
    assert any("synthetic" in warning for warning in result.warnings) == real_world
    if real_world:
        with pytest.raises(InputError, match="apply to risk-neutral"):
            validate_scenarios(file=tmp_path / "set.csv")


def test_an_imported_set_is_measured_and_held_to_parameters_on_request(exported, example):
    alone = validate_scenarios(file=exported, quotes=example / "synthetic_swaptions.csv")
    (pair,) = (row for row in alone["measured"] if row["name"] == "equity/property")
    assert pair["estimate"] == pytest.approx(0.4, abs=3 * pair["estimate_stderr"])
    assert (alone["verdict"], len(alone["market"])) == ("passed", 19)
    assert validate_scenarios(load_study(None, SMALL), file=exported, parameters=True)["verdict"] == "passed"
    other = load_study(None, SMALL | {"scenarios.rate_volatility": 0.008, "scenarios.source.file": exported})
    assert validate_scenarios(other)["verdict"] == "passed"
    assert {row["family"] for row in validate_scenarios(other, parameters=True)["failures"]} == {"option", "volatility"}
    assert validate_scenarios(load_study(None, {"curve.shift": 0.002}), file=exported)["verdict"] == "failed"


def test_a_file_that_drifts_exits_1(exported, tmp_path):
    paths = read_scenarios(exported).scenarios
    drifting = {**paths.indices, "equity": paths.indices["equity"] * 1.005 ** np.arange(16)}
    write_scenarios(replace(paths, indices=drifting), tmp_path / "drifting.parquet")
    done = almopt("scenarios", "validate", "drifting.parquet", "--json", "--no-track", cwd=tmp_path, code=1)
    assert {row["name"] for row in json.loads(done.stdout)["failures"]} == {"equity"}


@pytest.mark.parametrize(("option", "imported"), [("--scenarios=100", True), ("--seed=2", False)])
def test_a_file_is_tested_whole(exported, option, imported, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    named = ["--set", f"scenarios.source.file={exported}", "--set", "years=15"] if imported else [exported]
    run = CliRunner().invoke(app, ["scenarios", "validate", *named, option, "--json", "--no-track"])
    assert (run.exit_code, json.loads(run.stdout)["paths"]) == (0, 600)
    assert "--scenarios and --seed are ignored" in run.stderr
