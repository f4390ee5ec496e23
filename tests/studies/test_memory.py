import os
import sys

import pytest

from tests.commands import almopt, limited


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to its limit of memory")
def test_too_little_memory_gives_one_line(tmp_path):
    arguments = ["value", "--scenarios=900000", "--jobs=1", "--no-track"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = almopt(*arguments, cwd=tmp_path, code=2, env=one_thread, limit=limited("RLIMIT_AS", 4 * 2**30))
    [line] = [line for line in done.stderr.splitlines() if "Compiling" not in line]
    assert line.startswith("Error: There is not enough memory for this study. Lower the number of paths (--scenarios")
