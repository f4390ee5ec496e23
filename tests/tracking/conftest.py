import pytest

from experiments.studies.optimize.policy import optimize
from experiments.studies.value import value
from tests.tracking.support import small_study


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def winner():
    return optimize(small_study())


@pytest.fixture(scope="session")
def valued():
    return value(small_study())
