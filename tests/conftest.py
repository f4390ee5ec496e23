import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
# Tests run in parallel, so idle BLAS threads would spin on the other process's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# numba and mlflow hold millions of objects, which frequent collections would scan again and again.
gc.set_threshold(200_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of third-party files, which their licences keep out of this repository."""
    folder = Path(os.environ.get("ALMOPT_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("third-party test files are absent: set ALMOPT_TEST_DATA to their folder")
    return folder
