"""Where the stages of a search keep their checkpoints."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from experiments.execution import Execution
from experiments.model import Model
from experiments.results.result import versions
from optimizer.checkpoint import Checkpoint
from simulator.errors import InputError


class Checkpoints:
    """Files are named after the inputs, so searches that share a folder keep out of each other's way."""

    def __init__(self, model: Model, execution: Execution, options: Mapping[str, object]) -> None:
        described = json.dumps([model.study.resolved(), model.inputs, options, versions()], sort_keys=True)
        self._fingerprint = hashlib.sha256(described.encode()).hexdigest()
        self._stem, self._resume = f"checkpoint-{self._fingerprint[:12]}", execution.resume
        self._folder = None if execution.checkpoints is None else Path(execution.checkpoints)
        if self._folder is not None and self._resume and not self._files():
            if any(self._folder.glob("checkpoint-*.npz")):
                raise InputError(
                    f"The checkpoint in {self._folder} comes from other inputs, options or versions. "
                    "Restore them, or run without --resume to start afresh."
                )
            raise InputError(f"There is no checkpoint in {self._folder}. Give the same --out, or leave out --resume.")

    def stage(self, name: str) -> Checkpoint | None:
        if self._folder is None:
            return None
        path = self._folder / f"{self._stem}-{name}.npz"
        return Checkpoint(path, self._fingerprint, resume=self._resume and path.exists())

    def finish(self, interrupted: bool) -> list[str]:
        """Remove the files of a finished search. Returns the warning for an interrupted one."""
        if interrupted:
            resume = " Run it again with --resume to go on." * (self._folder is not None)
            return [f"The search was interrupted: this is the best so far.{resume}"]
        for path in self._files("*"):
            path.unlink(missing_ok=True)
        return []

    def _files(self, ending: str = "*.npz") -> list[Path]:
        return [] if self._folder is None else list(self._folder.glob(f"{self._stem}-{ending}"))
