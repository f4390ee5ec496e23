"""`almopt check`, against sums taken from the files themselves."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from experiments.examples import write_example
from experiments.output.report.page import page
from experiments.settings.fund_study import load_study
from experiments.studies.check.check import check
from experiments.studies.value import value
from tests.scenario_files.layouts import by_date, drawn, moodys, save

FEW = {"scenarios.paths": 40}


@pytest.fixture
def study(tmp_path):
    return write_example(tmp_path)


def edit(path, change):
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def test_what_was_understood(study):
    result = check(study, FEW)
    assert (result["ok"], result["warnings"], result["not_computed"]) == (True, [], {})
    assert [problem["file"] for problem in result["problems"]] == ["clause"]
    bonds, points = (pd.read_csv(study.parent / name) for name in ("bonds.csv", "model_points.csv"))
    assets = result.frames["assets"].set_index("class")
    for kind, lines in bonds.groupby("kind"):
        row = assets.loc[f"{kind}_bonds"]
        assert (row.lines, row.book_value) == (len(lines), pytest.approx(lines.book_value.sum()))
    assert assets.market_value["total"] == pytest.approx(100_000)
    assert (result["balance"]["reserves"], result["balance"]["difference"]) == (pytest.approx(points.reserve.sum()), 0)
    np.testing.assert_allclose(result.frames["pockets"].reserve, points.groupby("pocket").reserve.sum())
    assert {"deflator", "equity"} < {test["asset"] for test in result["martingales"]["central"]["tests"]}


def test_durations_of_single_payments(tmp_path):
    (tmp_path / "bonds.csv").write_text("nominal,coupon,maturity,book_value,market_value\n100,0,7,90,80\n")
    flows = "".join(f"{year},{100 * (year == 4)},100,0,0.9,0\n" for year in range(1, 5))
    (tmp_path / "flows.csv").write_text("year,benefits,reserve,guarantee,profit_share,loading\n" + flows)
    changes = dict.fromkeys(("model_points", "mortality", "lapses", "equities", "allocation"))
    changes |= {"bonds.file": tmp_path / "bonds.csv", "run_off.file": tmp_path / "flows.csv", "fund": {"cash": 20}}
    result = check(None, FEW | changes)
    assert result["balance"]["difference"] == 10
    durations = {row["of"]: row["duration"] for row in result["durations"]}
    assert durations == pytest.approx({"fixed_bonds": 7, "bonds": 7, "assets": 5.6, "guaranteed_benefits": 4})


def test_missing_modules_are_those_that_a_valuation_leaves_out(study):
    edit(study.parent / "bonds.csv", lambda bonds: bonds.drop(columns="rating"))
    missing = check(study, FEW)["not_computed"]
    assert set(missing) == {"spread", "concentration"}
    assert missing == value(load_study(study), deterministic=True, scr=True)["not_computed"]


def test_a_drifting_set_fails(study):
    scenarios = drawn(paths=60, years=5, volatilities={"equity": 0.01})
    variables = moodys(scenarios)
    variables["ESG.Assets.EquityAssets.equity.TotalReturnIndex"] *= 0.97 ** np.arange(6)
    indices = dict.fromkeys(load_study().scenarios.volatilities, "equity")
    source = {"file": str(save(study.parent / "set.csv", by_date(variables))), "indices": indices, "rescale": True}
    found = check(study, {"years": 5, "scenarios.source": source})["martingales"]["central"]
    assert found["verdict"] == "failed"
    assert {test["asset"] for test in found["tests"] if not test["passed"]} == set(indices)


def test_every_problem_at_once_and_exit_2(study):
    edit(study.parent / "bonds.csv", lambda bonds: bonds.replace({"GOV004": "GOV001", "0.01875": "x"}))
    edit(study.parent / "equities.csv", lambda lines: lines.replace({"index": {"world_equity": "world"}}))
    command = [sys.executable, "-m", "experiments", "check", str(study), "--json", "--scenarios", "40"]
    done = subprocess.run([*command, "--set", "fund.csh=1"], capture_output=True, text=True, check=False)
    found = json.loads(done.stdout)
    assert (done.returncode, found["ok"]) == (2, False)
    places = {(each["file"], each["row"], each["column"]) for each in found["problems"] if each["severity"] == "error"}
    assert places >= {("bonds.csv", 3, "coupon"), ("bonds.csv", 5, "identifier"), ("fund.csh", None, None)}
    assert "follows the index 'world'" in done.stderr
    assert [row["class"] for row in found["assets"]] == ["equity", "property", "funds", "cash"]
    assert len(found["pockets"]) == 10


def test_a_study_that_cannot_be_read(tmp_path):
    result = check(tmp_path / "absent.toml")
    assert not result["ok"]
    assert "Cannot read" in result["problems"][0]["message"]


def test_notices_are_shown_apart_from_warnings(study):
    edit(study.parent / "bonds.csv", lambda bonds: bonds.drop(columns="sector").assign(desk="Paris"))
    checked, valued = check(study, FEW), value(load_study(study), deterministic=True)
    levels = [(each["severity"], each["level"]) for each in checked["problems"] if each["file"] != "clause"]
    assert levels == [("notice", "warning"), ("notice", "notice")]
    for result in (checked, valued):
        assert ["no column sector" in each for each in result["warnings"]] == [True]
        assert ['not used: "desk"' in each for each in result["notices"]] == [True, False]
    assert (valued.warnings, valued.notices) == (valued["warnings"], valued["notices"])
    assert "desk" in page(valued, []).split('<section id="notices">')[1]
