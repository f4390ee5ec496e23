"""Samples of format 2. Never write these files again.

`insurer` has a study and its results. `searches` has checkpoints, from the studies of `version_1`.
"""

import json
import shutil
from pathlib import Path

import pytest

from experiments import InputError, load_result, load_study, optimize, orsa, publish
from experiments.versions import versions
from optimizer.checkpoint import StoredSearch
from tests.formats.searches import inherited_leaders, interrupt_at_once, resume, searches_of
from tests.formats.test_version_1 import lost, stored

SEARCHES = searches_of("version_2")


@pytest.fixture(autouse=True)
def _in_a_copy_after_an_upgrade(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "copy", ignore=shutil.ignore_patterns("searches"))
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("version_2"), tmp_path / "copy", dirs_exist_ok=True))
    monkeypatch.setattr("experiments.search.checkpoints.versions", lambda: versions() | {"almopt": "99.0"})


def test_a_study_keeps_its_meaning_and_its_defaults():
    assert lost(stored("insurer/orsa")["study"], load_study("insurer").resolved()) == []


@pytest.mark.parametrize("study", [orsa, optimize])
def test_a_result_opens_whole_and_its_study_still_gives_its_names(study):
    folder = f"insurer/{study.__name__}"
    old, result, new = stored(folder), load_result(folder), study(load_study("insurer"))
    assert json.loads(result.to_json()) == old
    assert (publish(result, "report", track=False, warn=pytest.fail) / "report.html").exists()
    for part in ("figures", "metrics", "tables"):
        assert old[part].keys() <= getattr(new, part).keys()


@pytest.mark.parametrize("name", SEARCHES)
def test_a_checkpoint_gives_its_best_points_with_no_replay(name):
    search, folder = SEARCHES[name], Path("searches", name)
    assert {StoredSearch.read(path).version for path in folder.iterdir()} == {2}
    resumed = resume(search, folder, {"seed": 2}, progress=interrupt_at_once)
    assert inherited_leaders(folder.glob("*-almopt_99.0-*")) == search["best"]
    assert "almopt 1.0.0 (now 99.0)" in resumed.notices[-1]


def test_the_best_policy_of_each_scenario_is_valued_again():
    search, short = SEARCHES["paths"], {"search.evaluations": 2}
    resumed = resume(search, "searches/paths", short)
    for entry, best in zip(resumed["scenarios"], search["best"]["paths0"], strict=True):
        genes = {f"{name}.{gene}": value for name, own in entry["actions"].items() for gene, value in own.items()}
        assert best.items() <= genes.items()


@pytest.mark.parametrize(("name", "keys"), [("rules", {"name": "Another fund"}), ("front", {})])
def test_a_checkpoint_of_another_study_or_command_is_refused(name, keys):
    with pytest.raises(InputError, match="No policy can be recovered"):
        resume(SEARCHES[name], "searches/rules", keys)
