"""Where the stages of a search keep their checkpoints, and what it takes over from those of another release."""

import hashlib
import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.execution import Execution
from experiments.search.first_release import Replayer
from experiments.settings.file import StudyFile
from experiments.versions import versions
from optimizer.checkpoint import Checkpoint, NamedPoints, StoredSearch
from optimizer.errors import SearchError
from simulator.errors import InputError

_NAME = re.compile(r"(?P<stem>checkpoint-\w+)-(?P<stage>[a-z0-9]+)(?P<versions>.*)\.npz")
_AFRESH = "The file is kept. Give the study and options that wrote it, or run without --resume to start a new search."


class Checkpoints:
    """Files are named after the inputs, so searches that share a folder keep out of each other's way.

    Their names also spell out the versions, which any later release can therefore tell. Figures from other versions
    are never used: only the best policies are taken over, and the files are left as they are.
    """

    def __init__(
        self,
        study: StudyFile,
        inputs: Mapping[str, str],
        options: Mapping[str, object],
        execution: Execution,
        replay: Replayer,
    ) -> None:
        # A patch of Python changes no figure, and comes unasked with a system's updates.
        self._versions = versions() | {"python": "{}.{}".format(*sys.version_info)}
        described = json.dumps([study.resolved(), inputs, options, self._versions], sort_keys=True)
        self._fingerprint = hashlib.sha256(described.encode()).hexdigest()
        self._stem = f"checkpoint-{self._fingerprint[:12]}"
        self._folder = None if execution.checkpoints is None else Path(execution.checkpoints)
        # Every stage stores what was taken over, so that the search can be resumed without the older files.
        self._notes: dict[str, Any] = {"name": study.name, "options": dict(options), "inherited": {}, "notices": []}
        self._resumed: list[Path] = []
        if self._folder is None or not execution.resume:
            return
        if notes := {path: StoredSearch.read(path).notes for path in _latest_first(self._files())}:
            self._notes |= next(iter(notes.values()))
            self._resumed = [path for path in notes if notes[path] == self._notes]
        else:
            execution.report("Reading the checkpoint")
            self._take_over(self._folder, replay)

    @property
    def notices(self) -> list[str]:
        return list(self._notes["notices"])

    def stage(self, name: str) -> Checkpoint | None:
        if self._folder is None:
            return None
        spelled = "-".join(f"{package}_{version}" for package, version in self._versions.items())
        path = self._folder / f"{self._stem}-{name}-{spelled}.npz"
        inherited = self._notes["inherited"].get(name, {})
        return Checkpoint(path, self._fingerprint, path in self._resumed, inherited=inherited, notes=self._notes)

    def warnings(self, interrupted: bool) -> list[str]:
        resume = " Run it again with --resume to continue." * (self._folder is not None)
        return [f"The search was interrupted: this is the best so far.{resume}"] * interrupted

    def spent(self, interrupted: bool) -> list[Path]:
        """The files of a finished search. They are its only copy on disk, until its result is stored."""
        return [] if interrupted else [path.absolute() for path in self._files("*")]

    def _take_over(self, folder: Path, replay: Replayer) -> None:
        """From the latest search in the folder that other versions wrote for this command."""
        searches: dict[str, dict[str, Path]] = {}
        for path in _latest_first(list(folder.glob("checkpoint-*.npz"))):
            if name := _NAME.fullmatch(path.name):
                searches.setdefault(name["stem"], {})[name["stage"]] = path
        refusals = []
        for stem, files in searches.items():
            if not (changes := self._changes(next(iter(files.values())))):
                refusals.append(f"The checkpoint in {folder} comes from other inputs or options. {_AFRESH}")
                continue
            origin = f"The checkpoint ({stem}-*.npz) was written with {changes}."
            try:
                best, is_whole = self._best_of(
                    {stage: StoredSearch.read(path) for stage, path in files.items()}, replay
                )
            except SearchError as error:
                refusals.append(str(error))
                continue
            if best is None:
                refusals.append(
                    f"{origin} No policy can be recovered from it: it comes from another command, study, seed or "
                    f"search settings, or the libraries now draw other random numbers. {_AFRESH}"
                )
                continue
            use = "Its best policies started a new search, and were valued again."
            use = use if any(best.values()) else "It had valued no policy yet, so a new search was started."
            part = " Only its first part could be read, since the search's settings or libraries differ."
            notice = f"{origin}{part * (not is_whole)} {use} None of its figures was used, and you may delete it."
            self._notes |= {"inherited": best, "notices": [notice]}
            return
        absent = f"There is no checkpoint in {folder}. Give the same --out, or leave out --resume."
        raise InputError(refusals[0] if refusals else absent)

    def _best_of(self, stages: dict[str, StoredSearch], replay: Replayer) -> tuple[dict[str, NamedPoints] | None, bool]:
        """The best points by stage, or None for another search; and whether all its answers were read."""
        latest = next(iter(stages.values()))
        if latest.version == 1:
            replays = replay(stages)
            best = {stage: each.best for stage, each in replays.items() if not each.is_of_another_search}
            return best or None, all(each.is_whole for each in replays.values())
        # A later release may add options.
        same_options = latest.notes.get("options", {}).items() <= self._notes["options"].items()
        if latest.notes.get("name") != self._notes["name"] or not same_options:
            return None, True
        return latest.notes.get("inherited", {}) | {stage: each.best for stage, each in stages.items()}, True

    def _changes(self, path: Path) -> str:
        """The versions in a file's name that are not today's. Release 1.0 did not name its model."""
        stored = {"model": "1"} | dict(re.findall(r"-([a-z]+)_([^-]+)", path.stem))
        return ", ".join(
            f"{package} {version} (now {self._versions.get(package, 'unused')})"
            for package, version in stored.items()
            if version != self._versions.get(package)
        )

    def _files(self, ending: str = "*.npz") -> list[Path]:
        return [] if self._folder is None else list(self._folder.glob(f"{self._stem}-{ending}"))


def _latest_first(paths: list[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path.name), reverse=True)
