import json
import shutil
import signal
import subprocess
import time
from functools import partial

import numpy as np
import pytest

from experiments import Execution, InputError, load_result, load_study, optimize, optimize_per_scenario, pareto, publish
from experiments.versions import versions
from tests.commands import COMMAND, almopt, almopt_json, limited

KEYS = {"scenarios.paths": 20, "years": 15, "search.evaluations": 150, "pareto.evaluations": 96}
KEYS["solvency.selection_bands"] = 2


def interrupted_after(generations):
    def progress(task, done, planned):
        left.append(left[-1] - bool(planned))
        if left[-1] == 0 and planned:
            raise KeyboardInterrupt

    left = [generations]
    return progress


@pytest.mark.parametrize("search", [optimize, optimize_per_scenario, pareto])
def test_ctrl_c_keeps_the_best_so_far_and_resume_goes_on(tmp_path, search):
    study = load_study(overrides=KEYS)
    alone = search(study)
    stopped = search(study, execution=Execution(checkpoints=tmp_path, progress=interrupted_after(2)))
    assert stopped["interrupted"]
    assert stopped["evaluations"] < alone["evaluations"]
    assert "--resume" in stopped.warnings[0]
    resuming = Execution(checkpoints=tmp_path, resume=True)
    with pytest.raises(InputError, match="other inputs"):
        search(study.changed({"expenses.on_assets": 0.0004}), execution=resuming)
    assert not stopped.checkpoints
    resumed = search(study, execution=resuming)
    assert resumed.figures == alone.figures
    assert list(tmp_path.glob("checkpoint-*"))
    stored = load_result(publish(resumed, tmp_path / "resumed", track=False))
    assert (stored.figures, list(tmp_path.glob("checkpoint-*"))) == (alone.figures, [])
    with pytest.raises(InputError, match="no checkpoint"):
        search(study, execution=resuming)


def test_a_search_that_took_over_from_another_release_resumes_without_its_files(tmp_path, monkeypatch):
    keys = {"scenarios.paths": 8, "years": 5, "search.evaluations": 100, "search.constraints": {}}
    study, search = load_study(overrides=keys | {"search.realism": False}), partial(optimize, dynamic=True)
    search(study, execution=Execution(checkpoints=tmp_path / "a"))  # never published, so its files stay
    old = [path.name for path in shutil.copytree(tmp_path / "a", tmp_path / "b").iterdir()]
    monkeypatch.setattr("experiments.search.checkpoints.versions", lambda: versions() | {"numpy": "99.0"})
    alone = search(study, execution=Execution(checkpoints=tmp_path / "a", resume=True))
    assert "(now 99.0)" in alone.notices[-1]
    search(study, execution=Execution(checkpoints=tmp_path / "b", resume=True, progress=interrupted_after(1)))
    for name in old:
        (tmp_path / "b" / name).unlink()
    assert search(study, execution=Execution(checkpoints=tmp_path / "b", resume=True)).figures == alone.figures

    # Started afresh, it takes over nothing, even from the later stages that the first run left.
    search(study, execution=Execution(checkpoints=tmp_path / "a", progress=interrupted_after(1)))
    assert search(study, execution=Execution(checkpoints=tmp_path / "a", resume=True)).figures == search(study).figures


def test_a_search_outlives_a_disk_too_full_for_its_result(tmp_path):
    arguments = ["optimize", "--scenarios=8", "--evaluations=60", "--set=years=10", "--out=out", "--no-track", "--json"]
    alone = optimize(load_study(overrides={"scenarios.paths": 8, "search.evaluations": 60, "years": 10}))
    full = almopt(*arguments, cwd=tmp_path, code=2, limit=limited("RLIMIT_FSIZE", len(alone.to_json()) - 500))
    assert "The result cannot be stored in out" in full.stderr
    assert "--resume" in full.stderr
    assert answers_stored(tmp_path / "out")
    assert json.loads(almopt(*arguments, "--resume", cwd=tmp_path).stdout) == alone.figures
    assert load_result(tmp_path / "out").figures == alone.figures
    assert not answers_stored(tmp_path / "out")


SLOW = """
import os, time
from experiments import objective

@objective(maximise=True, unit="amount")
def slow(figures):
    time.sleep(0.5 * os.path.exists("slowly"))
    return figures.pvfp
"""


def answers_stored(folder):
    for path in folder.glob("checkpoint-*.npz"):
        with np.load(path) as stored:
            return len(stored["lengths"])
    return 0


@pytest.mark.parametrize(
    ("command", "setting", "stop"),
    [
        ("optimize", "search.objective=slow", signal.SIGKILL),
        ("pareto", "pareto.objectives=[slow,scr]", signal.SIGKILL),
        ("optimize", "search.objective=slow", signal.SIGINT),
    ],
)
def test_a_killed_search_resumes_in_a_new_process(tmp_path, command, setting, stop):
    (tmp_path / "slow.py").write_text(SLOW)
    (tmp_path / "slowly").touch()
    arguments = [command, "--scenarios=8", "--evaluations=480", "--set=plugins=slow.py", f"--set={setting}"]
    arguments += ["--set=years=10", "--set=solvency.selection_bands=2", "--out=out", "--no-track"]
    with subprocess.Popen([*COMMAND, *arguments, "--json"], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not answers_stored(tmp_path / "out"):
            time.sleep(0.05)
        process.send_signal(stop)
        (tmp_path / "slowly").unlink()
        printed = process.stdout.read()
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert stop == signal.SIGKILL or json.loads(printed)["interrupted"]

    search, (key, aim) = {
        "optimize": (optimize, ("search.objective", "slow")),
        "pareto": (pareto, ("pareto.objectives", ["slow", "scr"])),
    }[command]
    keys = {"scenarios.paths": 8, "years": 10, "plugins": str(tmp_path / "slow.py"), key: aim}
    keys["solvency.selection_bands"] = 2
    alone = search(load_study(overrides=keys | {f"{key.split('.')[0]}.evaluations": 480}))
    assert almopt_json(*arguments, "--resume", cwd=tmp_path) == alone.figures
