from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from experiments.cli import app
from experiments.output.publishing import Publisher, publish
from experiments.output.results.result import load_result
from experiments.settings.fund_study import load_study
from experiments.studies.value import value
from simulator.errors import InputError


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_the_resolved_study_gives_the_figure_again(valued):
    first, second = publish(valued, track=False), publish(valued, track=False)
    assert first != second
    assert {"result.json", "report.html", "tables.xlsx"} <= contents(first).keys()
    assert value(load_study(first / "resolved_study.toml"))["pvfp"] == load_result(first)["pvfp"]


def test_an_earlier_result_is_set_aside_and_other_files_stay(winner, valued):
    out, warnings = Path("out"), []
    (out / "charts").mkdir(parents=True)
    mine = {name: name.encode() for name in ("notes.txt", "checkpoint-1-fixed.npz", "report.html", "charts/mine.svg")}
    for name, content in mine.items():
        (out / name).write_bytes(content)
    publish(winner, out, track=False, warn=warnings.append)
    assert "report-2.html" in warnings.pop()
    ours = {name: content for name, content in contents(out).items() if name not in (*mine, ".almopt-lock")}

    publish(valued, out, track=False, warn=warnings.append)
    [earlier] = out.glob("earlier-*")
    assert str(earlier) in warnings[0]
    assert contents(earlier) == ours
    assert mine.items() <= contents(out).items()
    assert load_result(out).kind == "value"
    assert not Path("results").exists()


def test_a_folder_that_another_study_is_filling_is_left_to_it(valued):
    warnings = []
    with Publisher("out", track=False) as first:
        first.publish(valued)
        second = publish(replace(valued, name="second"), "out", track=False, warn=warnings.append)
    assert (load_result("out").name, load_result(second).name) == (valued.name, "second")
    assert "in use" in warnings[0]


def test_a_report_that_fails_is_a_warning(valued, monkeypatch):
    def fail(result, folder):
        (folder / "report.html").write_text("half")
        raise RuntimeError("no fonts")

    monkeypatch.setattr("experiments.output.report.files.write_report", fail)
    warnings = []
    folder = publish(valued, track=False, warn=warnings.append)
    assert "no fonts" in warnings[0]
    assert contents(folder).keys() == {"result.json", "resolved_study.toml", ".almopt-files"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "taken/result.json"], "Cannot write results"),
        (["--out", "taken/result.json/below"], "Cannot write results"),
        (["--out", "taken"], "not almopt's"),
        (["--set", "search.objective=nothing"], "no objective"),
    ],
)
def test_a_refused_command_does_no_work_and_leaves_nothing(options, message):
    Path("taken").mkdir()
    Path("taken/result.json").write_text("{}")
    outcome = CliRunner().invoke(app, ["optimize", "--scenarios", "8", *options])
    assert isinstance(outcome.exception, InputError)
    assert message in str(outcome.exception)
    assert "Searching" not in outcome.output
    assert sorted(each.name for each in Path().rglob("*")) == ["result.json", "taken"]
