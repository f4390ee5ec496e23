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
    """What every study returns: an answer in words, figures and tables.

    `result["pvfp"]` is a figure, and `result["pvfp_stderr"]` is its standard error. `result.frames["policy"]` is a
    table as a pandas DataFrame. You do not build a result yourself: a study or `load_result` gives it to you.

    Examples:
        >>> from experiments import load_study, value
        >>> result = value(load_study(overrides={"years": 5}), deterministic=True)
        >>> result.kind, round(result["market_value"])
        ('value', 100000)
        >>> list(result.frames["policy"].columns)
        ['action', 'setting']
    """

    kind: str
    """The command that made the result, with hyphens between its words."""
    name: str
    """The name of the study."""
    answer: list[str]
    """The conclusion and its reasons, in a few sentences."""
    figures: dict[str, Any]
    """The figures that `--json` prints."""
    tables: dict[str, Table] = field(default_factory=dict)
    """The tables by name, each with its title, units and note."""
    metrics: dict[str, float | None] = field(default_factory=dict)
    """The figures that mlflow records. A name means the same in every kind of study."""
    policies: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The policies that can be saved as a study's actions, by name."""
    warnings: list[str] = field(default_factory=list)
    """What you should check before you use the figures."""
    study: dict[str, Any] = field(default_factory=dict)
    """Every key of the study, including the defaults. Files have their full paths."""
    options: dict[str, Any] = field(default_factory=dict)
    """The arguments, other than the study, on which the figures depend."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 hash of each input file."""
    versions: dict[str, str] = field(default_factory=versions)
    """The versions of almopt, of its model and of the main libraries."""
    created: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    """When the result was made, in UTC."""
    checkpoints: tuple[Path, ...] = ()
    """The search's files, which `publish` removes once the result is stored. Their names are not stored."""

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def __repr__(self) -> str:
        return "\n".join([f"{self.kind}: {self.name}", *self.answer])

    @property
    def notices(self) -> list[str]:
        """How the study and its files were understood. A notice needs no action from you."""
        return list(self.figures.get("notices", ()))

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """The tables by name, as pandas DataFrames."""
        return {name: table.frame for name, table in self.tables.items()}

    def to_json(self) -> str:
        """The text of result.json, which `load_result` reads."""
        stored = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "checkpoints"}
        stored["tables"] = {
            name: {**vars(table), "frame": table.frame.to_dict("list")} for name, table in self.tables.items()
        }
        return json.dumps(plain({"format_version": FORMAT_VERSION, **stored}), allow_nan=False)


def load_result(path: Path | str) -> Result:
    """Open a stored result.

    Args:
        path: The folder of the result, or its file result.json.

    Returns:
        The result, with all its figures, tables and policies.

    Examples:
        >>> from pathlib import Path
        >>> from experiments import load_result, load_study, value
        >>> result = value(load_study(overrides={"years": 5}), deterministic=True)
        >>> _ = Path("result.json").write_text(result.to_json())
        >>> load_result(".")["pvfp"] == result["pvfp"]
        True
    """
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
