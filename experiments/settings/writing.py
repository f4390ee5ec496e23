"""A study as the short TOML that a person would write."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from experiments.settings.file import Data, with_paths
from experiments.settings.fund_study import Study

_ALWAYS_WRITTEN = ("format_version", "name", "valuation_date", "years", "seed")


def short_toml(study: Study, folder: Path) -> str:
    """For a file in `folder`, without the keys that have their defaults. The study's own paths must be in full."""
    return _toml(with_paths(_without_defaults(study), lambda file: _seen_from(folder, Path(file))))


def _without_defaults(study: Study) -> Data:
    whole, given = study.resolved(), study.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    short = {key: whole[key] for key in _ALWAYS_WRITTEN} | given
    # A section's default may differ from the defaults of its own keys. It is then written in full.
    again = Study.from_data(short, study.folder).resolved()
    return short | {key: value for key, value in whole.items() if again.get(key) != value}


def _seen_from(folder: Path, file: Path) -> str:
    """Relative if the file is near, so that the study can move with its inputs."""
    for depth, base in enumerate([folder, *folder.parents[:-1]][:3]):
        if file.is_relative_to(base):
            return "../" * depth + file.relative_to(base).as_posix()
    return file.as_posix()


def _toml(data: Data) -> str:
    """One line for each key of a section, with the actions first."""
    sections = {name: data[name] for name in ("actions", *data) if isinstance(data.get(name), dict)}
    blocks = [_entries({key: value for key, value in data.items() if key not in sections})]
    blocks += [[f"[{name}]", *_entries(section)] for name, section in sections.items()]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _entries(table: Mapping[str, Any]) -> list[str]:
    return [tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value) for key, value in table.items()]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_entries(value))} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
