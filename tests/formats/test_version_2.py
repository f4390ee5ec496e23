"""Checkpoints of format 2, from the studies of `version_1`. Never write these files again."""

import shutil
from pathlib import Path

import pytest

from experiments import InputError
from experiments.versions import versions
from optimizer.checkpoint import StoredSearch
from tests.formats.searches import inherited_leaders, interrupt_at_once, resume, searches_of

SEARCHES = searches_of("version_2")


@pytest.fixture(autouse=True)
def _in_a_copy_after_an_upgrade(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "copy", ignore=shutil.ignore_patterns("searches"))
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("version_2"), tmp_path / "copy", dirs_exist_ok=True))
    monkeypatch.setattr("experiments.search.checkpoints.versions", lambda: versions() | {"almopt": "99.0"})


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
