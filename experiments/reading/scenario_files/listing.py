"""The tables under a folder. Light to import."""

import os
from pathlib import Path, PurePath

from simulator.errors import InputError

MAX_ENTRIES = 50_000
_TABLES = (".csv", ".tsv", ".txt", ".fac", ".xlsx", ".xls", ".parquet")
_OURS = ("mlruns", "__pycache__", "__MACOSX")
_RESULT_MARK = ".almopt-files"


def tables_under(folder: Path) -> list[PurePath]:
    """From `folder`, in order, at any depth. Hidden files and almopt's own results are left out."""
    tables, seen, entries = [], {folder.resolve()}, 0
    for parent, folders, files in os.walk(folder, followlinks=True):
        entries += len(folders) + len(files)
        if entries > MAX_ENTRIES:
            raise InputError(f"{folder} holds over {MAX_ENTRIES:,} files and folders. Give the folder of one set.")
        kept = []
        for name in sorted(folders):
            real = Path(parent, name).resolve()
            if not (name.startswith(".") or name in _OURS or real in seen or any(real.glob(_RESULT_MARK))):
                seen.add(real)
                kept.append(name)
        folders[:] = kept
        named = (Path(parent, name) for name in files if not name.startswith((".", "~$")))
        tables += [path.relative_to(folder) for path in named if path.suffix.lower() in _TABLES and path.is_file()]
    return sorted(tables, key=lambda path: path.parts)
