"""A result's folder. Earlier results are set aside, and the user's own files are never touched."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from uuid import uuid4

from filelock import FileLock

from experiments.output.results.result import FILE_NAME, load_result
from simulator.errors import InputError

RESULTS = Path("results")
STUDY_NAME, RUN_NAME = "resolved_study.toml", "mlflow_run.json"
LIST_NAME = ".almopt-files"
"""Names what almopt wrote in the folder, one a line."""


def check_writable(out: Path | None) -> None:
    """Refuse a place that could not take the results. Nothing is created."""
    folder = out or RESULTS
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists() or each.is_symlink())
        # Not `tempfile`, which on Windows tries a refused folder two billion times.
        probe = nearest / f".almopt-{uuid4().hex}"
        probe.mkdir()
        probe.rmdir()
    except (OSError, StopIteration) as error:
        reason = getattr(error, "strerror", "there is no such drive")
        raise InputError(f"Cannot write results to {folder}: {reason}. Give another folder with --out.") from None
    if out and (out / FILE_NAME).exists() and FILE_NAME not in _earlier_names(out):
        raise InputError(f"{out} holds a {FILE_NAME} that is not almopt's. Give another folder with --out.")


class ResultFolder:
    """`out`, or a new folder. Close it once it is complete."""

    def __init__(self, out: Path | None, kind: str, warn: Callable[[str], None]) -> None:
        self._warn, name = warn, f"{datetime.now():%Y%m%d-%H%M%S}-{kind}"
        self.files: list[Path] = []
        self.path = out or _new_folder(RESULTS, name)
        self._lock = FileLock(self.path / ".almopt-lock", timeout=0)
        if out is None:
            return
        out.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
            self._set_earlier_aside()
        except OSError:
            self.path = _new_folder(out, name)
            warn(f"{out} is in use by another study or program, so this result is in {self.path}.")

    def close(self) -> None:
        self._lock.release()

    def write(self, name: str, text: str) -> None:
        """Whole or not at all, and on the disk itself by the time it returns."""
        with self.staging() as staging, (staging / name).open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder to write in. If all goes well, its files then join the result."""
        staging = Path(tempfile.mkdtemp(dir=self.path, prefix=".almopt-"))
        try:
            yield staging
            for file in sorted(each for each in staging.rglob("*") if each.is_file()):
                self.files.append(file.replace(self.claim(file.relative_to(staging))))
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def claim(self, name: Path | str) -> Path:
        """A free path, under that name unless the user has taken it."""
        wanted = self.path / name
        wanted.parent.mkdir(parents=True, exist_ok=True)
        path = next(each for each in _numbered(wanted) if not each.exists())
        if path != wanted:
            self._warn(f"{wanted} is not part of a result, so it is left alone and the new one is {path.name}.")
        _list(self.path, [path])
        return path

    def _set_earlier_aside(self) -> None:
        root = self.path.resolve()
        named = (self.path / name for name in sorted(_earlier_names(self.path)))
        # The workbook may be open and refuse to move, so the result itself goes last.
        files = sorted(
            (f for f in named if f.exists() and root in f.resolve().parents), key=lambda f: f.name == FILE_NAME
        )
        listing = self.path / LIST_NAME
        if not files:
            listing.unlink(missing_ok=True)
            return
        earlier = _new_folder(self.path, f"earlier-{datetime.fromtimestamp(files[-1].stat().st_mtime):%Y%m%d-%H%M%S}")
        for file in [*files, listing] if listing.exists() else files:
            moved = earlier / file.relative_to(self.path)
            moved.parent.mkdir(parents=True, exist_ok=True)
            file.rename(moved)
            with suppress(OSError):
                file.parent.rmdir()
        self._warn(f"{self.path} held an earlier result. It is now in {earlier}.")


def add_to_result(folder: Path, files: Iterable[Path]) -> None:
    """Files made later from the folder's result, which must be set aside with it."""
    if (folder / LIST_NAME).exists():
        _list(folder, files)


def _list(folder: Path, files: Iterable[Path]) -> None:
    with (folder / LIST_NAME).open("a", encoding="utf-8") as names:
        names.writelines(f"{file.relative_to(folder).as_posix()}\n" for file in files)


def _earlier_names(folder: Path) -> set[str]:
    with suppress(OSError, ValueError):
        return set((folder / LIST_NAME).read_text(encoding="utf-8").splitlines())
    with suppress(InputError):
        load_result(folder / FILE_NAME)
        return {FILE_NAME, STUDY_NAME, RUN_NAME}
    return set()


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def _new_folder(parent: Path, name: str) -> Path:
    for folder in _numbered(parent / name):
        parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
