"""Start the process that talks to mlflow. A command starts it early, so that mlflow loads while the study runs."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from experiments.output.tracking.store import QUIET

_IMPATIENT = {"MLFLOW_HTTP_REQUEST_TIMEOUT": "5", "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}
_waiting: list[subprocess.Popen[str]] = []


def worker_process() -> subprocess.Popen[str]:
    """The one that was started early, or else a new one."""
    if _waiting:
        return _waiting.pop()
    # In a group of its own, so that Ctrl-C cannot leave a new database half built.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "experiments.output.tracking.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=_IMPATIENT | dict(os.environ) | QUIET,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


@contextmanager
def started_early() -> Iterator[None]:
    """The process touches no store before its first request, so it can be ended safely if it was never used."""
    _waiting.append(worker_process())
    try:
        yield
    finally:
        while _waiting:
            with _waiting.pop() as process:
                process.kill()
