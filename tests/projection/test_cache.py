"""Compiled code after its cache is damaged, or on a full disk. Each run is a new process."""

import os
import subprocess
import sys

import pytest

from tests.commands import limited

PROGRAM = """
from pathlib import Path
from simulator.engine.compiling import callback, kernel

@kernel
def square(number):
    return number * number

def add(first, second):
    return first + second

added = callback(add, Path(__file__).parent)
print(square(7), added.ctypes(2, 3), sum(square.compiled.stats.cache_hits.values()), added.cache_hits)
"""
COMPILED, FROM_THE_CACHE = "49 5 0 0\n", "49 5 1 1\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command, cache = [sys.executable, tmp_path / "program.py"], {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda limit=None: subprocess.check_output(command, env=os.environ | cache, preexec_fn=limit, text=True)


def with_a_hole(content):
    """In the machine code, where a pickle would not notice it."""
    at = len(content) // 5
    return content[:at] + bytes(len(content) // 10) + content[at + len(content) // 10 :]


def test_a_damaged_cache_is_rebuilt(run, tmp_path):
    assert run() == COMPILED
    for suffix, damage in ((".nbc", lambda content: content[:900]), (".nbi", lambda _: b""), (".nbc", with_a_hole)):
        files = list(tmp_path.rglob(f"*{suffix}"))
        assert len(files) == 2
        for file in files:
            file.write_bytes(damage(file.read_bytes()))
        assert run() == COMPILED
    assert run() == FROM_THE_CACHE


def test_a_cache_that_cannot_be_saved_is_no_error(run, tmp_path):
    assert run(limited("RLIMIT_FSIZE", 3000)) == COMPILED
    assert not list(tmp_path.rglob("*.nb*"))
