"""Release 1.0 itself, taken from the repository's history, against this one. `make promises` runs these tests."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import experiments
from benchmarks.release import extract_first_release

pytestmark = pytest.mark.first_release


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each release follows release 1.0's manual, on release 1.0's example files and plugin."""
    folder = tmp_path_factory.mktemp("releases")
    try:
        first = extract_first_release(folder)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("release 1.0 is not in this copy's history: use a full git clone")
    sources = {"then": first, "now": Path(experiments.__file__).parents[1]}
    settings = {name: os.environ | {"PYTHONPATH": str(source)} for name, source in sources.items()}
    subprocess.run([sys.executable, "-m", "experiments", "init", "then/example"], cwd=folder, env=settings["then"])
    shutil.copytree(folder / "then", folder / "now")
    script, running = Path(__file__).with_name("follow_manual.py"), []
    for name, environment in settings.items():
        command = [sys.executable, script, first, folder / name]
        running.append(subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL))
    assert [each.wait() for each in running] == [0, 0]
    return folder


def any_action(names):
    return {re.sub(r"(validation\.gain_by_action)\.\w+|(differences)\..*", r"\1\2", name) for name in names}


def test_every_command_and_script_gives_every_name_that_it_gave(folder):
    then, now = (json.loads((folder / name / "names.json").read_text()) for name in ("then", "now"))
    assert len(then) > 50
    lost = {name for call, names in then.items() for name in set(names) - set(now[call])}
    # These list the actions that a winner changes, and the corrected model has other winners.
    assert [name for name in lost if not re.search(r"\.(gain_by_action|differences\.actions)\b", name)] == []
    assert any_action(lost) <= any_action(name for names in now.values() for name in names)


def test_every_stored_result_opens_whole_and_gives_its_report(folder, tmp_path):
    by_kind = {}
    for file in (folder / "then").rglob("result.json"):
        result, stored = experiments.load_result(file), json.loads(file.read_text("utf-8"))
        assert "model" not in result.versions, "this is not a result of release 1.0"
        assert json.loads(result.to_json()) == stored
        by_kind[result.kind] = result
    assert by_kind.keys() >= {"value", "optimize", "pareto", "sweep"}
    for kind, result in by_kind.items():
        experiments.publish(result, tmp_path / kind, track=False, warn=pytest.fail)


def test_its_mlflow_store_is_compared_and_takes_a_new_run(folder, monkeypatch):
    monkeypatch.chdir(folder / "then/experiments")
    stored = {json.loads(each.read_text())["run_id"]: each.parent for each in Path().rglob("mlflow_run.json")}
    assert stored
    new = experiments.publish(experiments.value(experiments.load_study("study.toml"), deterministic=True), "new")
    stored[json.loads((new / "mlflow_run.json").read_text())["run_id"]] = new
    for run, place in zip(experiments.compare(list(stored))["runs"], stored.values(), strict=True):
        assert run["metrics"]["pvfp"] == experiments.load_result(place).metrics["pvfp"]
