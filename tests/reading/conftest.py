import pytest

from tests.reading.support import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
