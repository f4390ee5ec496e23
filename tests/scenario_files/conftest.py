import pytest

from tests.scenario_files.layouts import Shelf


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path)
