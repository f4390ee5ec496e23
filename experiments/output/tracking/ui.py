"""Serve mlflow's pages on this machine only."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from threading import Thread
from typing import Any

from experiments.output.tracking.store import QUIET, Store, without_passwords
from simulator.errors import InputError

HOST = "127.0.0.1"
LONGEST_START = 300
"""Seconds for a server to show the runs."""
ASSISTANT_IS_ON = (
    "almopt cannot switch off the assistant of this version of mlflow. The assistant can run commands and send your "
    "runs to a language model. The address contains a random key, so do not give it to anyone."
)


@dataclass(frozen=True)
class _Pages:
    """The pages of almopt's experiment. A server may put them under a prefix, such as "/key"."""

    store: str
    experiment: Any
    port: int

    def address(self, prefix: str) -> str:
        runs = f"experiments/{self.experiment.experiment_id}/runs?workflowType=machine_learning"
        return f"http://{HOST}:{self.port}{prefix}/#/{runs}"

    def are_served(self, prefix: str) -> bool:
        """A server that was not told the store in a way that it understands shows another store, with no error."""
        connection = HTTPConnection(HOST, self.port, timeout=LONGEST_START)
        try:
            query = f"experiment_id={self.experiment.experiment_id}"
            connection.request("GET", f"{prefix}/ajax-api/2.0/mlflow/experiments/get?{query}")
            found = json.load(connection.getresponse())["experiment"]
            return (found["name"], int(found["creation_time"])) == (self.experiment.name, self.experiment.creation_time)
        except (OSError, HTTPException, ValueError, KeyError):
            return False
        finally:
            connection.close()


class _WithoutAssistant:
    """mlflow's assistant can run commands and send the runs to a language model. Showing runs needs neither."""

    def __init__(self, app: Any) -> None:
        self._app = app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from starlette.responses import Response

        refused = "/mlflow/assistant" in scope.get("path", "")
        await (Response(status_code=404) if refused else self._app)(scope, receive, send)


def serve(port: int, on_ready: Callable[[str], None], warn: Callable[[str], None]) -> None:
    """Until Ctrl-C. `on_ready` is given the runs' address, once the server shows them."""
    store = Store.current()
    with _listening(port) as listener:
        os.environ.update(QUIET)
        warnings.simplefilter("ignore")
        pages = _pages_of(store, listener.getsockname()[1])
        if _serve_in_this_process(pages, listener, on_ready):
            return
    warn(ASSISTANT_IS_ON)
    _serve_by_public_command(pages, on_ready)


def _pages_of(store: Store, port: int) -> _Pages:
    from mlflow import MlflowClient

    from experiments.output.tracking.worker import Runs, address

    try:
        store.check_alive()
        experiment = Runs(store).experiment
        return _Pages(address(store), MlflowClient(address(store)).get_experiment(experiment), port)
    except Exception as error:
        raise InputError(f"The runs in {store} cannot be opened: {without_passwords(str(error))}") from None


def _serve_in_this_process(pages: _Pages, listener: socket.socket, on_ready: Callable[[str], None]) -> bool:
    """This is quicker and can refuse the assistant, but it uses private names of mlflow. False if they have moved."""
    from experiments.output.tracking.worker import ARTIFACTS

    # As `mlflow server` hands them to its own processes.
    os.environ["_MLFLOW_SERVER_FILE_STORE"] = os.environ["_MLFLOW_SERVER_REGISTRY_STORE"] = pages.store
    os.environ["_MLFLOW_SERVER_ARTIFACT_ROOT"] = ARTIFACTS
    try:
        import uvicorn
        from mlflow.server.fastapi_app import app

        app.add_middleware(_WithoutAssistant)
    except Exception:
        return False
    server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_level="critical", timeout_graceful_shutdown=2))
    failed = False

    def announce() -> None:
        nonlocal failed
        if pages.are_served(""):
            on_ready(pages.address(""))
        else:
            failed = server.should_exit = True

    Thread(target=announce, daemon=True).start()
    server.run([listener])
    return not failed


def _serve_by_public_command(pages: _Pages, on_ready: Callable[[str], None]) -> None:
    """`mlflow server` has no switch for the assistant, so a random prefix keeps other users of the machine from it."""
    prefix = f"/{secrets.token_hex(16)}"
    # In the environment, since anyone can read a command line.
    settings = {"MLFLOW_STATIC_PREFIX": prefix, "MLFLOW_BACKEND_STORE_URI": pages.store}
    environment = os.environ | settings | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    options = ["--host", HOST, "--port", str(pages.port), "--workers", "1", "--no-serve-artifacts"]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        command = [sys.executable, "-P", "-m", "mlflow", "server", *options]
        server = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + LONGEST_START
            while server.poll() is None and time.monotonic() < deadline:
                if pages.are_served(prefix):
                    on_ready(pages.address(prefix))
                    server.wait()
                time.sleep(0.2)
        finally:
            server.terminate()
            server.wait()
        log.seek(0)
        said = without_passwords(" ".join(log.read().split()))[-300:]
    raise InputError(
        f"mlflow's server has stopped, or does not show the runs. Its last message was: {said}\n"
        "Use `almopt compare` to see the runs, or install an earlier version of mlflow."
    )


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and sys.platform != "win32" else error
        raise InputError(
            f"Port {port} is busy or reserved ({reason}). Give another port, such as --port {port % 65535 + 1}."
        ) from None
