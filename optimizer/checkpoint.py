"""Checkpoints. A search is deterministic, so the evaluator's answers are all that it needs to go on.

Resuming runs the search again from its seed and serves the stored answers, each checked against a hash
of its question. No state of an algorithm is stored, and nothing is pickled.
"""

import hashlib
import os
import time
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optimizer.arrays import Floats, Integers
from optimizer.errors import SearchError
from optimizer.space import Space

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Checkpoint:
    path: Path | str
    fingerprint: str
    """Stands for everything that the evaluator's answers depend on."""
    resume: bool = False
    """Go on from the file, which must exist. Otherwise it is replaced."""
    seconds: float = 3.0
    """The least time between two writes."""


class Journal:
    """The answers given so far, in order. Without a checkpoint it keeps nothing."""

    def __init__(self, checkpoint: Checkpoint | None, space: Space, settings: object) -> None:
        self._checkpoint = checkpoint
        self._entries: list[tuple[str, Floats]] = []
        self._position = 0
        if checkpoint is None:
            return
        self._path = Path(checkpoint.path)
        described = repr((checkpoint.fingerprint, settings, space.names, space.parents, space.merges)).encode()
        self._fingerprint = hashlib.sha256(described).hexdigest() + _digest([space.baseline, *space.levels])
        if checkpoint.resume:
            self._entries = self._read()
        try:
            self._write()
        except OSError as error:
            raise SearchError(f"Cannot write the checkpoint {self._path}: {error.strerror}.") from error

    def answer(self, question: Sequence[Floats | Integers], compute: Callable[[], Floats]) -> Floats:
        """The next answer, flattened: the stored one if there is one, else a computed one."""
        if self._checkpoint is None:
            return compute().ravel()
        digest = _digest(question)
        if self._position == len(self._entries):
            self._entries.append((digest, compute().flatten()))
            if time.monotonic() - self._written_at >= self._checkpoint.seconds:
                self.save()
        stored_digest, answer = self._entries[self._position]
        if stored_digest != digest:
            raise self._refusal("holds another course of the search, perhaps from other library versions")
        self._position += 1
        return answer

    def save(self) -> None:
        if self._checkpoint is None or self._written == len(self._entries):
            return
        try:
            self._write()
        except OSError as error:  # a full disk must not cost the search itself
            warnings.warn(f"Cannot update the checkpoint {self._path}: {error.strerror}.", stacklevel=2)

    def _write(self) -> None:
        self._written_at = time.monotonic()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with _replacing(self._path) as partial, partial.open("wb") as file:
            np.savez(
                file,
                version=FORMAT_VERSION,
                fingerprint=self._fingerprint,
                digests=np.array([digest for digest, _ in self._entries], dtype=np.str_),
                lengths=np.array([len(answer) for _, answer in self._entries], dtype=np.int64),
                answers=np.concatenate([np.empty(0), *(answer for _, answer in self._entries)]),
            )
            file.flush()
            os.fsync(file.fileno())
        self._written = len(self._entries)

    def _read(self) -> list[tuple[str, Floats]]:
        if not self._path.is_file():
            raise self._refusal("does not exist")
        try:
            with self._path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
                # NumPy reads a header before its checksum, and a damaged one can hide the rest.
                if stored.zip is None or stored.zip.testzip() is not None:
                    raise zipfile.BadZipFile
                version = int(stored["version"])
                if version > FORMAT_VERSION:
                    raise self._refusal(f"has format {version}, newer than this version's {FORMAT_VERSION}")
                if str(stored["fingerprint"]) != self._fingerprint:
                    raise self._refusal("comes from other inputs or search settings")
                answers = np.split(stored["answers"], np.cumsum(stored["lengths"]))[:-1]
                return list(zip(stored["digests"].tolist(), answers, strict=True))
        except SearchError:
            raise
        except (
            OSError,
            ValueError,
            TypeError,
            KeyError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
        ) as error:
            raise self._refusal("is damaged, or is not a checkpoint") from error

    def _refusal(self, reason: str) -> SearchError:
        return SearchError(f"The checkpoint {self._path} {reason}. Run without resuming to start afresh.")


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A file that takes the place of `path` only once it is whole."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _digest(arrays: Sequence[Floats | Integers]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(array.shape).encode() + array.tobytes())
    return digest.hexdigest()[:32]
