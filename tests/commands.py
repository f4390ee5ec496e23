"""Run the installed command as a user would."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "experiments"]


def almopt(*arguments, cwd, code=0, env=None):
    done = subprocess.run([*COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, encoding="utf-8")
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def almopt_json(*arguments, cwd, env=None):
    return json.loads(almopt(*arguments, "--json", cwd=cwd, env=env).stdout)
