"""How a study is run. None of it changes the figures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from simulator.engine.threads import available_cores
from simulator.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Execution:
    jobs: int | None = None
    """Threads. By default one for each core."""
    scheduler: str | None = None
    """The address of a Dask scheduler, to evaluate a search on its workers."""
    checkpoints: Path | str | None = None
    """A folder for a search's checkpoints. `publish` removes them once it has stored the result."""
    resume: bool = False
    """Go on from the checkpoint of the same search in that folder. After an upgrade, start from its best policies."""
    progress: Callable[[str, int, int], None] | None = None
    """Called with a task's name, the work done and the work planned (0 if unknown)."""

    def __post_init__(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= 1024:
            raise InputError(f"jobs is {self.jobs}. Give 1 to 1,024 threads, or leave it out to use every core.")
        if self.resume and self.checkpoints is None:
            raise InputError("resume needs the folder of the checkpoints. Give checkpoints too.")

    @property
    def threads(self) -> int:
        return self.jobs or available_cores()

    def report(self, task: str, done: int = 0, planned: int = 0) -> None:
        if self.progress is not None:
            self.progress(task, done, planned)
