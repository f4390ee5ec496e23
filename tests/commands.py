"""Run the installed command as a user would."""

import json
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "experiments"]


def limited(name, size):
    """What a new process calls to limit itself. With "RLIMIT_FSIZE", a longer file fails as on a full disk."""
    resource = pytest.importorskip("resource")
    return lambda: resource.setrlimit(getattr(resource, name), (size, size))


def almopt(*arguments, cwd, code=0, env=None, limit=None):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", preexec_fn=limit)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def almopt_json(*arguments, cwd, env=None):
    return json.loads(almopt(*arguments, "--json", cwd=cwd, env=env).stdout)
