"""Fingerprints of a study's files."""

import hashlib
import os
from collections.abc import Iterator
from typing import Any

from experiments.reading.scenario_files.listing import tables_under
from experiments.settings.file import StudyFile


def input_hashes(study: StudyFile) -> dict[str, str]:
    """The SHA-256 of every file that the study names, by its key. A folder counts as its files, at any depth."""
    hashes = {}
    for key, name in _files(study.resolved(), ""):
        path, digest = study.folder / name, hashlib.sha256()
        deeper = [path / each for each in tables_under(path) if len(each.parts) > 1]
        for part in [*sorted(path.iterdir()), *deeper] if path.is_dir() else [path]:
            if part.is_file():
                # A subfolder's name says which set its tables are of.
                digest.update(b"" if path in (part, part.parent) else os.fsencode(part.relative_to(path).as_posix()))
                with part.open("rb") as stream:
                    while chunk := stream.read(2**20):
                        digest.update(chunk)
                hashes[key] = digest.hexdigest()
    return hashes


def _files(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _files(item, f"{key}.{name}" if key else str(name))
    elif isinstance(value, str) and value and (key.endswith(".file") or key.startswith("plugins.")):
        yield key.removesuffix(".file"), value
