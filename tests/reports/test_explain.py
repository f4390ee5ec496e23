import json

import numpy as np
import pytest
from typer.testing import CliRunner

from experiments.cli import app
from experiments.studies.explain import replay
from experiments.studies.explain.replay import explain
from experiments.studies.value import value
from experiments.valuation.scenario_sets import STRESSES
from simulator.errors import CheckError, InputError
from tests.reports.conftest import small

CARRIED = {
    "income_statement": "Financial income",
    "profit_sharing": "Discretionary amount",
    "horizon": "To policyholders",
}


@pytest.mark.parametrize("scenario", [{}, {"path": 7}, *({"stress": name} for name in STRESSES)], ids=str)
def test_each_total_is_the_sum_of_the_lines_shown_above_it(scenario):
    result, checked = explain(small(), **scenario), 0
    for name, statement in result["statements"].items():
        running = 0.0
        for shown, line in zip(result.frames[name]["line"], statement["lines"], strict=True):
            if shown.startswith("  "):
                running = running + np.array(line["values"])
            elif shown in result.tables[name].totals:
                assert running == pytest.approx(line["values"], abs=1e-6), (name, shown)
                running, checked = running if CARRIED.get(name) == shown else 0.0, checked + 1
    assert checked == 15


def test_replayed_paths_average_to_the_valuation():
    study = small({"scenarios.paths": 6})
    replays, valued = [explain(study, path=path) for path in range(1, 7)], value(study)
    for name in ("pvfp", "bel"):
        assert np.mean([each[f"path_{name}"] for each in replays]) == pytest.approx(valued[name], rel=1e-12)
    assert replays[0]["pvfp"] == valued["pvfp"]
    assert explain(study)["path_pvfp"] == pytest.approx(value(study, deterministic=True)["pvfp"], rel=1e-12)


def test_levers_follow_a_rule():
    rule = {"signal": "year", "below": 3, "then": {"rate": 0.02}}
    levers = explain(small({"actions.turnover.rate": 0.07, "actions.turnover.rule": rule})).frames["levers"]
    rates = levers.set_index("line").loc["turnover_rate", ["year_1", "year_2", "year_3", "year_4"]]
    assert list(rates) == pytest.approx([0.02, 0.02, 0.07, 0.07])


def test_rounding_in_the_opening_books_is_shown_and_not_absorbed():
    own_funds = small().fund.own_funds
    sheet = explain(small({"fund.own_funds": own_funds - 0.01})).frames["balance_sheet"].set_index("line")
    assert sheet.loc["  Rounding in the opening books", "year_9"] == pytest.approx(0.01, rel=1e-3)


def test_a_statement_that_does_not_add_up_is_refused(monkeypatch):
    trace = replay.trace
    monkeypatch.setattr(replay, "trace", lambda run, **_: (real := trace(run)) | {"dividends": real["dividends"] + 1})
    with pytest.raises(CheckError, match="Income statement"):
        explain(small())


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"path": 0}, "from 1 to 128"),
        ({"path": 129}, "from 1 to 128"),
        ({"stress": "rate_rize"}, "rate_rise"),
        ({"path": 1, "stress": "rate_rise"}, "not both"),
    ],
)
def test_a_scenario_that_does_not_exist_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        explain(small(), **scenario)


def test_the_command_replays_a_stored_winner(optimised, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "search").mkdir()
    (tmp_path / "search" / "result.json").write_text(optimised.to_json(), encoding="utf-8")
    run = CliRunner().invoke(
        app, ["explain", "--path", "2", "--policy", "search", "--out", "out", "--no-track", "--json"]
    )
    figures = json.loads(run.stdout)
    assert figures["actions"] == optimised["best"]["actions"] != optimised["baseline"]["actions"]
    assert figures["pvfp"] == optimised["best"]["pvfp"]
    assert (tmp_path / "out" / "tables.xlsx").exists()
    assert CliRunner().invoke(app, ["charts", "out"]).exit_code == 0
    assert (tmp_path / "out" / "charts" / "crediting.png").read_bytes().startswith(b"\x89PNG")
    assert CliRunner().invoke(app, ["explain", "--path", "2", "--deterministic"]).exit_code == 2
