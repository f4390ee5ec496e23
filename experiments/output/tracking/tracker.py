"""Use mlflow through a process of its own.

Its settings, log noise and active run are all global, so they stay out of the user's process. It is imported while
other work goes on, and it can be given up on.
"""

import json
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from experiments.output.results.folder import RUN_NAME, ResultFolder
from experiments.output.results.result import Result
from experiments.output.tracking.entries import LONGEST_KEY, entries_of, history_of
from experiments.output.tracking.process import worker_process
from experiments.output.tracking.store import Store, TrackingError, without_passwords

LONGEST_WAIT = 120
"""Seconds for one request, which may have to build a new database."""


class Tracker:
    """Every failure is a `TrackingError`. Close it after use."""

    def __init__(self) -> None:
        self.store = Store.current()
        self.store.check_alive()
        self._replies = SimpleQueue[str]()
        self._process = worker_process()
        Thread(target=self._listen, daemon=True).start()

    def start(self, started: float, kind: str, parent: str | None = None) -> str:
        """Open a run, and return its id. Times are in seconds since 1970."""
        tags = {"kind": kind, "mlflow.runName": kind} | ({"mlflow.parentRunId": parent} if parent else {})
        return str(self.ask("start", started=round(1000 * started), tags=tags))

    def record(self, run: str, result: Result, folder: ResultFolder, ended: float, name: str = "") -> None:
        """Fill a run, end it, and note its id in the folder."""
        entries = entries_of(result)
        entries["tags"] |= {"folder": str(folder.path.resolve())} | (
            {"mlflow.runName": name[:LONGEST_KEY]} if name else {}
        )
        self.ask("log", run=run, ended=round(1000 * ended), entries=entries, history=history_of(result))
        for file in folder.files:
            self.ask("upload", run=run, file=str(file.resolve()), under=file.parent.relative_to(folder.path).as_posix())
        status = "KILLED" if result.figures.get("interrupted") else "FINISHED"
        self.ask("end", run=run, status=status, ended=round(1000 * ended))
        folder.write(RUN_NAME, json.dumps({"run_id": run, "store": str(self.store)}, indent=1))

    def ask(self, name: str, **arguments: Any) -> Any:
        """Call a method of `worker.Runs`."""
        try:
            print(json.dumps([name, arguments]), file=self._process.stdin, flush=True)
            reply = json.loads(self._replies.get(timeout=LONGEST_WAIT))
        except Empty:
            self._process.kill()
            raise TrackingError(f"it gave no answer in {LONGEST_WAIT} seconds") from None
        except (OSError, ValueError):
            raise TrackingError('mlflow stopped: check that `python -c "import mlflow"` works') from None
        if "error" in reply:
            raise TrackingError(without_passwords(" ".join(reply["error"].split()))[:400].rstrip("."))
        return reply["value"]

    def close(self) -> None:
        """The process ends by itself, after marking the runs left open as failed."""
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                if line.startswith(('{"value"', '{"error"')):
                    self._replies.put(line)
        self._replies.put("")
        self._process.wait()
