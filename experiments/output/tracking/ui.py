"""Serve mlflow's pages on this machine only."""

import os
import socket
import sys
import warnings
from collections.abc import Callable
from typing import Any

from experiments.output.tracking.store import QUIET, Store, without_passwords
from simulator.errors import InputError

HOST = "127.0.0.1"
_AS_RUNS = "workflowType=machine_learning"


class _WithoutAssistant:
    """mlflow's assistant can run commands and send the runs to a language model. Showing runs needs neither."""

    def __init__(self, app: Any) -> None:
        self._app = app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from starlette.responses import Response

        refused = "/mlflow/assistant" in scope.get("path", "")
        await (Response(status_code=404) if refused else self._app)(scope, receive, send)


def serve(port: int, on_ready: Callable[[str], None]) -> None:
    """Until Ctrl-C, in this very process, so that nothing outlives it. `on_ready` is given the runs' address."""
    store = Store.current()
    with _listening(port) as listener:
        os.environ.update(QUIET)
        warnings.simplefilter("ignore")
        import uvicorn

        from experiments.output.tracking.worker import ARTIFACTS, Runs, address

        try:
            store.check_alive()
            experiment = Runs(store).experiment
        except Exception as error:
            raise InputError(f"Cannot open the runs in {store}: {without_passwords(str(error))}") from None
        # As `mlflow server` hands them to its own processes.
        os.environ["_MLFLOW_SERVER_FILE_STORE"] = os.environ["_MLFLOW_SERVER_REGISTRY_STORE"] = address(store)
        os.environ["_MLFLOW_SERVER_ARTIFACT_ROOT"] = ARTIFACTS
        from mlflow.server.fastapi_app import app

        app.add_middleware(_WithoutAssistant)
        server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_level="critical", timeout_graceful_shutdown=2))
        on_ready(f"http://{HOST}:{listener.getsockname()[1]}/#/experiments/{experiment}/runs?{_AS_RUNS}")
        server.run([listener])


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and sys.platform != "win32" else error
        raise InputError(
            f"Port {port} is busy or reserved ({reason}). Give another, such as --port {port % 65535 + 1}."
        ) from None
