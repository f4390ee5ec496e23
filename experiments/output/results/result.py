"""What every study returns, and its stored form."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.results.table import Table
from experiments.versions import versions
from simulator.errors import InputError

FORMAT_VERSION = 1
FILE_NAME = "result.json"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """`result["pvfp"]` is a figure, and `result.frames["policy"]` a table as a DataFrame."""

    kind: str
    """The command that made it, with hyphens between its words."""
    name: str
    answer: list[str]
    """The outcome in a few sentences."""
    figures: dict[str, Any]
    """What `--json` prints."""
    tables: dict[str, Table] = field(default_factory=dict)
    metrics: dict[str, float | None] = field(default_factory=dict)
    """For mlflow. A name means the same in every kind of study."""
    policies: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By name, those that can be saved as a study's actions."""
    warnings: list[str] = field(default_factory=list)
    study: dict[str, Any] = field(default_factory=dict)
    """Every key, defaults included, with full paths."""
    options: dict[str, Any] = field(default_factory=dict)
    """The arguments besides the study that shaped the figures."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read."""
    versions: dict[str, str] = field(default_factory=versions)
    created: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    checkpoints: tuple[Path, ...] = ()
    """The search's files, which `publish` removes once the result is stored. Their names are not stored."""

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def __repr__(self) -> str:
        return "\n".join([f"{self.kind}: {self.name}", *self.answer])

    @property
    def notices(self) -> list[str]:
        """How the files were understood. Unlike warnings, they ask for nothing."""
        return list(self.figures.get("notices", ()))

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        return {name: table.frame for name, table in self.tables.items()}

    def to_json(self) -> str:
        stored = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "checkpoints"}
        stored["tables"] = {
            name: {**vars(table), "frame": table.frame.to_dict("list")} for name, table in self.tables.items()
        }
        return json.dumps(plain({"format_version": FORMAT_VERSION, **stored}), allow_nan=False)


def load_result(path: Path | str) -> Result:
    """Open a stored result, from its folder or its file."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        check_format(str(path), stored.pop("format_version"))
        tables = {name: _table(table) for name, table in stored.pop("tables").items()}
        return Result(tables=tables, checkpoints=(), **stored)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the folder of a result.") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a result of almopt, or is damaged. Give the folder of a result.") from None


def check_format(what: str, found: int) -> None:
    """Of a result, or of the mlflow run that records one."""
    if found > FORMAT_VERSION:
        raise InputError(
            f"{what} has format version {found}, and this almopt reads up to {FORMAT_VERSION}. Upgrade almopt."
        )


def plain(value: Any) -> Any:
    """As JSON can hold it. A number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _table(stored: dict[str, Any]) -> Table:
    columns = {
        name: np.full(len(values), np.nan) if all(value is None for value in values) else values
        for name, values in stored["frame"].items()
    }
    return Table(**{**stored, "frame": pd.DataFrame(columns)})
