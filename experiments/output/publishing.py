"""Store a result in a folder of its own, write its report, then track it."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Self

import tomli_w

from experiments.output.results.folder import RESULTS, STUDY_NAME, ResultFolder, check_writable
from experiments.output.results.result import FILE_NAME, Result
from experiments.output.tracking.damage import set_aside_if_damaged
from experiments.output.tracking.store import Store
from experiments.output.tracking.tracker import Tracker


def publish(
    result: Result, out: Path | str | None = None, *, track: bool = True, warn: Callable[[str], None] = print
) -> Path:
    """Write the result and its report to `out`, or to a new folder under "results".

    If the report or the tracking fails, you get a warning, and the figures are still stored.

    Args:
        result: What a study returned.
        out: The folder to write in. An earlier result there is moved aside.
        track: Also record the run in mlflow.
        warn: The function that shows a warning.

    Returns:
        The folder, which holds result.json, report.html and the Excel workbook.

    Examples:
        >>> from experiments import load_study, publish, value
        >>> result = value(load_study(overrides={"years": 5}), deterministic=True)
        >>> (publish(result, "first", track=False) / "report.html").is_file()
        True
    """
    with Publisher(out, track=track, warn=warn) as publisher:
        return publisher.publish(result)


class Publisher:
    """Publishes one result, after the cases that lead to it if it is a sweep's.

    `started` is when the work began, in seconds since 1970. `run` is then the id of the mlflow run, if any.
    """

    def __init__(
        self,
        out: Path | str | None = None,
        *,
        track: bool = True,
        warn: Callable[[str], None] = print,
        started: float | None = None,
    ) -> None:
        self._out = None if out is None else Path(out)
        check_writable(self._out)
        self._track, self._warn, self._started = track, warn, started
        self._folder: ResultFolder | None = None
        self._tracker: Tracker | None = None
        self.run: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for each in (self._tracker, self._folder):
            if each is not None:
                each.close()

    def publish(self, result: Result) -> Path:
        ended = time.time() if self._started or self.run else datetime.fromisoformat(result.created).timestamp()
        try:
            self._folder = self._folder or ResultFolder(self._out, result.kind, self._warn)
            self._store(result, self._folder)
        except OSError as error:
            place = self._folder.path if self._folder else self._out or RESULTS
            kept = any(path.exists() for path in result.checkpoints)
            mend = "the same command with --resume: the search's checkpoint is kept" if kept else "the command again"
            message = f"The result cannot be stored in {place}: {error.strerror or error}. Make room, then run {mend}."
            raise OSError(error.errno, message) from None
        for path in result.checkpoints:
            with suppress(OSError):
                path.unlink()
        if self._tracker is not None:
            with self._tracking():
                self.run = self.run or self._tracker.start(self._started or ended, result.kind)
                self._tracker.record(self.run, result, self._folder, ended)
        return self._folder.path

    def publish_case(self, number: int, label: str, result: Result, started: float) -> None:
        """In a sub-folder, and as a child of the run that `publish` will fill."""
        ended = time.time()
        self._folder = self._folder or ResultFolder(self._out, "sweep", self._warn)
        with closing(ResultFolder(self._folder.claim(f"case-{number}"), result.kind, self._warn)) as folder:
            self._store(result, folder)
            if self._tracker is not None:
                with self._tracking():
                    self.run = self.run or self._tracker.start(self._started or started, "sweep")
                    run = self._tracker.start(started, result.kind, parent=self.run)
                    self._tracker.record(run, result, folder, ended, label)

    def _store(self, result: Result, folder: ResultFolder) -> None:
        folder.write(FILE_NAME, result.to_json())
        if result.study:
            folder.write(STUDY_NAME, tomli_w.dumps(result.study))
        if self._track and self._tracker is None:
            with self._tracking():
                database = Store.current().database
                if database and (aside := set_aside_if_damaged(database)):
                    self._warn(f"{database} is damaged. It is kept as {aside.name}, and a new store is started.")
                self._tracker = Tracker()
        try:
            from experiments.output.report.files import write_report

            with folder.staging() as staging:
                write_report(result, staging)
        except Exception as error:
            self._warn(f"The report could not be written: {error!r}. The figures are in {folder.path / FILE_NAME}.")

    @contextmanager
    def _tracking(self) -> Iterator[None]:
        """The first failure ends tracking, so that a sweep does not wait again for every case."""
        try:
            yield
        except Exception as error:
            if self._tracker is not None:
                self._tracker.close()
            self._tracker, self._track, self.run = None, False, None
            self._warn(f"mlflow could not record the run in {Store.current()}: {error}. The results are on disk.")
