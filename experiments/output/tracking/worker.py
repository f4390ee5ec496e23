"""The process that talks to mlflow: one JSON request a line in, one JSON reply a line out."""

import json
import os
import sqlite3
import sys
from contextlib import closing, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import mlflow.store
from alembic.script import ScriptDirectory
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from sqlalchemy.engine import URL

from experiments.output.tracking.damage import locked, unused_revision
from experiments.output.tracking.store import Store

ARTIFACTS = "mlruns"
MAX_METRICS, MAX_TEXTS = 1000, 50
"""In a batch: mlflow takes 1,000 entries and 1 MB."""
_BESIDE = "almopt.artifacts_beside_store"


def address(store: Store) -> str:
    if store.database is None or "?" in store.uri:
        return store.uri
    # Versions of SQLAlchemy differ on which letters of a path are escaped.
    return str(URL.create("sqlite", database=store.database.as_posix()).render_as_string())


class Runs:
    """almopt's experiment in a store."""

    def __init__(self, store: Store) -> None:
        self.unfinished: list[str] = []
        if store.database is None:
            self._open(store)
            return
        store.database.parent.mkdir(parents=True, exist_ok=True)
        with locked(store.database):
            _remove_if_half_built(store.database)
            self._open(store)

    def start(self, started: int, tags: dict[str, str]) -> str:
        self.unfinished.append(self._client.create_run(self.experiment, start_time=started, tags=tags).info.run_id)
        return self.unfinished[-1]

    def log(self, run: str, ended: int, entries: dict[str, Any], history: list[Any]) -> None:
        steps = [*history, *((name, value, 0) for name, value in entries["metrics"].items())]
        for kind, items, size in (
            ("params", [Param(*each) for each in entries["parameters"].items()], MAX_TEXTS),
            ("tags", [RunTag(*each) for each in entries["tags"].items()], MAX_TEXTS),
            ("metrics", [Metric(name, value, ended, step) for name, value, step in steps], MAX_METRICS),
        ):
            for at in range(0, len(items), size):
                self._client.log_batch(run, **{kind: items[at : at + size]}, synchronous=True)

    def upload(self, run: str, file: str, under: str) -> None:
        self._client.log_artifact(run, file, None if under == "." else under)

    def end(self, run: str, status: str, ended: int | None = None) -> None:
        self._client.set_terminated(run, status, ended)
        self.unfinished.remove(run)

    def get(self, run: str) -> dict[str, Any] | None:
        try:
            return _plain(self._client.get_run(run))
        except MlflowException as error:
            if error.error_code in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                return None
            raise

    def latest(self, count: int) -> list[dict[str, Any]]:
        """Newest first. A sweep's cases count, and their parent does not."""
        wanted = "tags.kind != 'sweep' AND attributes.status != 'RUNNING'"
        return [_plain(run) for run in self._client.search_runs([self.experiment], wanted, max_results=count)]

    def _open(self, store: Store) -> None:
        self._client = MlflowClient(address(store))
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or "almopt"
        found = self._client.get_experiment_by_name(name) or self._create(name, store)
        if found.lifecycle_stage != "active":
            raise MlflowException(f"the experiment '{name}' was deleted: restore it, or set MLFLOW_EXPERIMENT_NAME")
        self.experiment = str(found.experiment_id)
        if store.database is not None and _BESIDE in found.tags:
            _follow_move(store.database, found)

    def _create(self, name: str, store: Store) -> Any:
        # Without this kind, mlflow's pages open on traces of language models rather than on runs.
        tags, location = {"mlflow.experimentKind": "custom_model_development"}, None
        if store.database is not None:
            tags[_BESIDE], location = "true", (store.database.parent / ARTIFACTS).as_uri()
        try:
            self._client.create_experiment(name, location, tags)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        return self._client.get_experiment_by_name(name)


def _remove_if_half_built(database: Path) -> None:
    """mlflow cannot go on from where it was cut short. Such a store holds nothing, so it can start again."""
    if (revision := unused_revision(database)) is not None:
        steps = Path(mlflow.store.__file__).with_name("db_migrations")  # private: a later mlflow may move it
        if not steps.is_dir() or revision != ScriptDirectory(str(steps)).get_current_head():
            database.unlink()


def _follow_move(database: Path, experiment: Any) -> None:
    """mlflow keeps full paths and has no call to change them, so a copied folder would write into its original."""
    folder = database.parent / ARTIFACTS
    old, new, number = experiment.artifact_location, folder.as_uri(), int(experiment.experiment_id)
    if old == new:
        return
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (new, number))
        if folder.is_dir():
            moved = "UPDATE runs SET artifact_uri = replace(artifact_uri, ?, ?) WHERE experiment_id = ?"
            connection.execute(moved, (old, new, number))


def _plain(run: Any) -> dict[str, Any]:
    return {"id": run.info.run_id, "parameters": run.data.params, "metrics": run.data.metrics, "tags": run.data.tags}


def main() -> None:
    replies, sys.stdout = sys.stdout, sys.stderr
    store, runs = Store.current(), None
    if store.database is not None:
        # Only to load it while the study runs. The name is private, so a later mlflow may move it.
        with suppress(ImportError):
            import_module("mlflow.store.tracking.sqlalchemy_store")
    for line in sys.stdin:
        name, arguments = json.loads(line)
        try:
            runs = runs or Runs(store)
            reply = {"value": getattr(runs, name)(**arguments)}
        except Exception as error:
            reply = {"error": str(error) or type(error).__name__}
        with suppress(OSError):
            print(json.dumps(reply), file=replies, flush=True)
    while runs and runs.unfinished:
        runs.end(runs.unfinished[-1], "FAILED")


if __name__ == "__main__":
    main()
