import os
import sys

import pytest

import experiments
from simulator.scenarios import risk_neutral
from tests.commands import almopt, limited


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to its limit of memory")
def test_too_little_memory_gives_one_line(tmp_path):
    arguments = ["optimize", "--scenarios=900000", "--jobs=1", "--no-track"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = almopt(*arguments, cwd=tmp_path, code=2, env=one_thread, limit=limited("RLIMIT_AS", 4 * 2**30))
    [line] = [line for line in done.stderr.strip().splitlines() if "Compiling" not in line]
    assert line.startswith("Error: There is not enough memory for this study. Lower the number of paths (--scenarios")


@pytest.mark.parametrize("keys", [{}, {"scenarios.model": "libor_market", "solvency.selection_paths": 600}])
def test_a_set_in_parts_gives_the_figures_of_the_stored_one(keys, monkeypatch):
    study = experiments.load_study(
        overrides={"scenarios.paths": 1100, "years": 8, "solvency.selection_bands": 2} | keys
    )
    stored = experiments.value(study, scr=True)
    monkeypatch.setattr(risk_neutral, "MAX_STORED_BYTES", 0)
    monkeypatch.setattr(risk_neutral, "PART", 512)
    sizes, fill = [], risk_neutral._fill
    monkeypatch.setattr(risk_neutral, "_fill", lambda part, *rest: (sizes.append(part.paths), fill(part, *rest)))
    assert experiments.value(study, scr=True).figures == stored.figures
    assert set(sizes) == {512, 76}
