"""Where the stages of a search keep their checkpoints."""

import hashlib
import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from experiments.execution import Execution
from experiments.settings.file import StudyFile
from experiments.versions import versions
from optimizer.checkpoint import Checkpoint
from simulator.errors import InputError


class Checkpoints:
    """Files are named after the inputs, so searches that share a folder keep out of each other's way.

    Their names also spell out the versions, which any later release can therefore tell.
    """

    def __init__(
        self, study: StudyFile, inputs: Mapping[str, str], options: Mapping[str, object], execution: Execution
    ) -> None:
        # A patch of Python changes no figure, and comes unasked with a system's updates.
        self._versions = versions() | {"python": "{}.{}".format(*sys.version_info)}
        described = json.dumps([study.resolved(), inputs, options, self._versions], sort_keys=True)
        self._fingerprint = hashlib.sha256(described.encode()).hexdigest()
        self._stem, self._resume = f"checkpoint-{self._fingerprint[:12]}", execution.resume
        self._folder = None if execution.checkpoints is None else Path(execution.checkpoints)
        if self._folder is not None and self._resume and not self._files():
            raise InputError(self._refusal(self._folder))

    def stage(self, name: str) -> Checkpoint | None:
        if self._folder is None:
            return None
        spelled = "-".join(f"{package}_{version}" for package, version in self._versions.items())
        path = self._folder / f"{self._stem}-{name}-{spelled}.npz"
        return Checkpoint(path, self._fingerprint, resume=self._resume and path.exists())

    def warnings(self, interrupted: bool) -> list[str]:
        resume = " Run it again with --resume to go on." * (self._folder is not None)
        return [f"The search was interrupted: this is the best so far.{resume}"] * interrupted

    def spent(self, interrupted: bool) -> list[Path]:
        """The files of a finished search. They are its only copy on disk, until its result is stored."""
        return [] if interrupted else [path.absolute() for path in self._files("*")]

    def _refusal(self, folder: Path) -> str:
        latest = max(folder.glob("checkpoint-*.npz"), key=lambda path: path.stat().st_mtime, default=None)
        if latest is None:
            return f"There is no checkpoint in {folder}. Give the same --out, or leave out --resume."
        stored = dict(re.findall(r"-([a-z]+)_([^-]+)", latest.stem))
        others = [
            f"{package} {version} (now {self._versions.get(package, 'unused')})"
            for package, version in stored.items()
            if version != self._versions.get(package)
        ]
        origin = f"was written with {', '.join(others)}" if others else "comes from other inputs or options"
        return f"The checkpoint in {folder} {origin}. Go back to those, or run without --resume to start afresh."

    def _files(self, ending: str = "*.npz") -> list[Path]:
        return [] if self._folder is None else list(self._folder.glob(f"{self._stem}-{ending}"))
