"""How a study is run. None of it changes the figures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from simulator.engine.threads import available_cores
from simulator.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How a calculation is run. These settings never change its figures.

    Args:
        jobs: The number of threads. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then evaluate the policies of a search.
        checkpoints: A folder for the checkpoints of a search. `publish` removes them once it has stored the result.
        resume: Whether to continue the same search from its checkpoint in that folder. After an upgrade, the search
            starts again from the best policies of the checkpoint.
        progress: A function that is called with a task's name, the work done and the work planned (0 if unknown).

    Examples:
        >>> from experiments import Execution, load_study, value
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10})
        >>> value(study, execution=Execution(jobs=1))["pvfp"] == value(study, execution=Execution(jobs=2))["pvfp"]
        True
    """

    jobs: int | None = None
    scheduler: str | None = None
    checkpoints: Path | str | None = None
    resume: bool = False
    progress: Callable[[str, int, int], None] | None = None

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
