import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.request import urlopen

from experiments.output.tracking.store import QUIET
from experiments.settings.fund_study import load_study

ALMOPT = [sys.executable, "-m", "experiments"]
SMALL = {"scenarios.paths": 32, "search.evaluations": 40, "pareto.evaluations": 30, "pareto.population": 8}
SMALL["solvency.selection_bands"] = 2


def small_study(path=None, **keys):
    return load_study(path, SMALL | keys)


def run_id(folder):
    return json.loads((folder / "mlflow_run.json").read_text())["run_id"]


def fetch(address):
    with urlopen(address, timeout=60) as reply:
        return reply.read()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def serving(command, port, folder):
    """A server that is up, and is stopped afterwards."""
    environment = os.environ | QUIET | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with (folder / "server.log").open("w") as log:
        process = subprocess.Popen([*command, "--port", str(port)], cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 180
        while True:
            try:
                fetch(f"http://127.0.0.1:{port}/health")
                break
            except OSError:
                assert process.poll() is None, (folder / "server.log").read_text()
                assert time.monotonic() < deadline
                time.sleep(0.2)
        yield process
    finally:
        process.terminate()
        process.wait(60)
