import pytest

from experiments.examples import write_example


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The folder that `almopt init` writes."""
    return write_example(tmp_path_factory.mktemp("economy")).parent
