"""Take a policy from a stored result as a study's actions."""

import copy
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from experiments.results.result import Result, load_result
from experiments.study.file import Data, _with_paths
from experiments.study.fund_study import Study
from experiments.study.hashes import input_hashes
from simulator.errors import InputError

_ALWAYS_WRITTEN = ("format_version", "name", "valuation_date", "years", "seed")


def stored_policy(reference: Path | str) -> tuple[Result, str | None]:
    """The result and the name in "RESULT[:NAME]"."""
    path, name = split_reference(str(reference))
    return load_result(path), name


def split_reference(reference: str) -> tuple[str, str | None]:
    """A colon that is part of the path, as after a drive letter, names no policy."""
    path, colon, name = reference.rpartition(":")
    if not colon or re.search(r"[/\\]", name) or os.path.exists(reference):  # noqa: PTH110 (never raises)
        return reference, None
    if re.fullmatch("[A-Za-z]", path) and not Path(path).exists():
        return reference, None
    return path, name or None


def winner_name(result: Result) -> str | None:
    """The policy that the result's figures are about. A search with hindsight has none."""
    names = () if result.figures.get("hindsight") is True else ("best", "compromise", "winner", "mix", "baseline")
    return next((name for name in names if name in result.policies), None)


def policy_name(result: Result, name: str | int | None = None) -> str:
    """`name` once checked. By default the winner, the compromise of a front, or the policy that was valued."""
    if name is None and result.figures.get("hindsight") is True:
        raise InputError("A search for each scenario is hindsight, and has no policy to adopt. Run `almopt optimize`.")
    if not result.policies:
        raise InputError(f"This result of `{result.kind}` holds no policy. Give one of optimize, pareto or value.")
    chosen = winner_name(result) or next(iter(result.policies)) if name is None else str(name)
    if chosen not in result.policies:
        points = [each for each in result.policies if each.isdigit()]
        known = [each for each in result.policies if not each.isdigit()] + [f"1 to {len(points)}"] * bool(points)
        raise InputError(f"The result has no policy '{chosen}'. Use one of: {', '.join(known)}.")
    return chosen


def with_policy(
    result: Result, name: str | int | None = None, study: Study | None = None, warn: Callable[[str], None] = print
) -> Study:
    """`study`, by default the result's own, with its actions replaced by a policy of the result."""
    name = policy_name(result, name)
    actions = {"actions": copy.deepcopy(result.policies[name])}
    if name != "baseline" and result.figures.get("feasible") is False:
        warn("That search found no policy that meets its constraints: this one is only the nearest.")
    if name != "baseline" and result.figures.get("interrupted"):
        warn("That search was interrupted: this policy is only its best so far.")
    if study is not None:
        return study.changed(actions)
    study = Study.from_data(result.study, Path.cwd(), actions, place="the result's study")
    hashes = input_hashes(study)
    if changed := [key for key, digest in result.inputs.items() if hashes.get(key) != digest]:
        warn(f"Since that result, the files of {', '.join(changed)} have changed or gone: its figures will not recur.")
    return study


def adopt(
    result: Result, path: Path | str, name: str | int | None = None, *, warn: Callable[[str], None] = print
) -> Path:
    """Write the result's study to a new file, with one of its policies as the actions."""
    path, name = Path(path), policy_name(result, name)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} is no name for a study. Give a new file that ends in .toml.")
    data = _without_defaults(with_policy(result, name, warn=warn))
    data = _with_paths(data, lambda file: _seen_from(path.resolve().parent, Path(file)))
    origin = " ".join(f"the policy '{name}' of {result.kind}, run at {result.created}".split())
    text = f"# The actions are {origin}.\n# Keys that are left out have their defaults.\n{_toml(data)}"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} already exists. Choose another name.") from None
    return path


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
