"""Store a result in a folder of its own, then track it."""

from collections.abc import Callable
from datetime import datetime
from itertools import count
from pathlib import Path

import tomli_w

from experiments.results.result import FILE_NAME, Result

RESULTS = Path("results")


def publish(
    result: Result, out: Path | str | None = None, *, track: bool = True, warn: Callable[[str], None] = print
) -> Path:
    """Write the result to `out`, or to a new folder under "results". Returns the folder."""
    folder = _new_folder(RESULTS, f"{datetime.now():%Y%m%d-%H%M%S}-{result.kind}") if out is None else Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / FILE_NAME).write_text(result.to_json(), encoding="utf-8")
    (folder / "resolved_study.toml").write_text(tomli_w.dumps(result.study), encoding="utf-8")
    return folder


def _new_folder(parent: Path, name: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    for attempt in count(1):
        folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError
