"""Checkpoints. A search is deterministic, so the evaluator's answers are all that it needs to go on.

Resuming runs the search again from its seed and serves the stored answers, each checked against a hash
of its question. No state of an algorithm is stored, and nothing is pickled. The best points are stored too,
by gene name, for a later release to start from.
"""

import hashlib
import json
import os
import time
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from optimizer.arrays import Floats, Integers
from optimizer.errors import SearchError
from optimizer.genes import Value
from optimizer.space import Space

FORMAT_VERSION = 2
FRONT = "front"
"""The label under which a front's points are stored."""

NamedPoints = dict[str, list[dict[str, Value]]]
"""By the label of a search: its points, best first, each as the values of its active genes."""


@dataclass(frozen=True)
class Checkpoint:
    path: Path | str
    fingerprint: str
    """Stands for everything that the evaluator's answers depend on."""
    resume: bool = False
    """Go on from the file, which must exist. Otherwise it is replaced."""
    seconds: float = 3.0
    """The least time between two writes."""
    inherited: NamedPoints = field(default_factory=dict)
    """The best points of an earlier search. They are evaluated anew, just after the starting points."""
    notes: Mapping[str, Any] = field(default_factory=dict)
    """Plain data of the caller's, stored with the answers."""


@dataclass(frozen=True)
class StoredSearch:
    """What a checkpoint's file holds. Format 1 has neither best points nor notes."""

    version: int
    fingerprint: str
    entries: list[tuple[str, Floats]]
    """The hash of each question, with its answer."""
    best: NamedPoints
    notes: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "StoredSearch":
        if not path.is_file():
            raise _refusal(path, "does not exist")
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
                # NumPy reads a header before its checksum, and a damaged one can hide the rest.
                if stored.zip is None or stored.zip.testzip() is not None:
                    raise zipfile.BadZipFile
                version = int(stored["version"])
                if version > FORMAT_VERSION:
                    raise _refusal(path, f"has format {version}, newer than this version's {FORMAT_VERSION}")
                answers = np.split(stored["answers"], np.cumsum(stored["lengths"]))[:-1]
                entries = list(zip(stored["digests"].tolist(), answers, strict=True))
                texts = [stored[key].item() if version > 1 else "{}" for key in ("best", "notes")]
                best, notes = map(json.loads, texts)
                best = {label: [dict(point) for point in points] for label, points in dict(best).items()}
                return cls(version, str(stored["fingerprint"]), entries, best, dict(notes))
        except SearchError:
            raise
        except (OSError, ValueError, TypeError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
            raise _refusal(path, "is damaged, or is not a checkpoint") from error


class Journal:
    """The answers given so far, in order. Without a checkpoint it keeps nothing."""

    def __init__(self, checkpoint: Checkpoint | None, space: Space, settings: object) -> None:
        self._checkpoint, self._space = checkpoint, space
        self._entries: list[tuple[str, Floats]] = []
        self._position = 0
        self._best: Callable[[], NamedPoints] = dict
        if checkpoint is None:
            return
        self._path = Path(checkpoint.path)
        described = repr((checkpoint.fingerprint, settings, space.names, space.parents, space.merges)).encode()
        self._fingerprint = hashlib.sha256(described).hexdigest() + digest([space.baseline, *space.levels])
        if checkpoint.resume:
            stored = StoredSearch.read(self._path)
            if stored.fingerprint != self._fingerprint:
                raise _refusal(self._path, "comes from other inputs or search settings")
            self._entries, self._best = stored.entries, lambda: stored.best
        try:
            self._write(checkpoint)
        except OSError as error:
            raise SearchError(f"Cannot write the checkpoint {self._path}: {error.strerror}.") from error

    def inherited(self, label: str) -> Floats:
        """[n, genes]: the points that this search takes over from an earlier one."""
        return self._space.nearest_to(self._checkpoint.inherited.get(label, []) if self._checkpoint else [])

    def answer(self, question: Sequence[Floats | Integers], compute: Callable[[], Floats]) -> Floats:
        """The next answer, flattened: the stored one if there is one, else a computed one."""
        if self._checkpoint is None:
            return compute().ravel()
        asked = digest(question)
        if self._position == len(self._entries):
            self._entries.append((asked, compute().flatten()))
            self._is_saved = False
            if time.monotonic() - self._written_at >= self._checkpoint.seconds:
                self.save()
        stored_digest, answer = self._entries[self._position]
        if stored_digest != asked:
            raise _refusal(
                self._path, "records other steps than this search takes, perhaps because library versions differ"
            )
        self._position += 1
        return answer

    def keep_best(self, labels: Sequence[str], points: Floats) -> None:
        """points[label, n, genes], best first. A resumed search keeps the stored ones until it has caught up."""
        if self._position == len(self._entries):
            self._best, self._is_saved = self._named(labels, points), False

    def save(self) -> None:
        if self._checkpoint is None or self._is_saved:
            return
        try:
            self._write(self._checkpoint)
        except OSError as error:  # a full disk must not cost the search itself
            warnings.warn(f"Cannot update the checkpoint {self._path}: {error.strerror}.", stacklevel=2)

    def _named(self, labels: Sequence[str], points: Floats) -> Callable[[], NamedPoints]:
        """Naming thousands of points is slow, so it waits until they are written."""
        return lambda: dict(zip(labels, map(self._space.by_name, points), strict=True))

    def _write(self, checkpoint: Checkpoint) -> None:
        self._written_at = time.monotonic()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with _replacing(self._path) as partial, partial.open("wb") as file:
            np.savez(
                file,
                version=FORMAT_VERSION,
                fingerprint=self._fingerprint,
                best=json.dumps(self._best()).encode(),
                notes=json.dumps(checkpoint.notes).encode(),
                digests=np.array([asked for asked, _ in self._entries], dtype=np.str_),
                lengths=np.array([len(answer) for _, answer in self._entries], dtype=np.int64),
                answers=np.concatenate([np.empty(0), *(answer for _, answer in self._entries)]),
            )
            file.flush()
            os.fsync(file.fileno())
        self._is_saved = True


def _refusal(path: Path, reason: str) -> SearchError:
    return SearchError(f"The checkpoint {path} {reason}. To start a new search, run it again without resuming.")


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A file that takes the place of `path` only once it is whole."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def digest(arrays: Sequence[Floats | Integers]) -> str:
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(repr(array.shape).encode() + array.tobytes())
    return hashed.hexdigest()[:32]
