"""Turn pydantic's errors into messages that name the key and the mend."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from simulator.errors import suggest


def explain(error: ValidationError, model: type[BaseModel], place: str) -> str:
    by_key: dict[str, str] = {}
    for problem in error.errors():
        keys, known = _locate(model, problem["loc"])
        by_key.setdefault(".".join(keys), _mend(problem, keys, known, model))
    lines = [f"{key}: {mend}" if key else mend for key, mend in by_key.items()]
    return f"{place}: {lines[0]}" if len(lines) == 1 else "\n- ".join([f"{place} has these problems:", *lines])


def sections_of(annotation: Any) -> Iterator[type[BaseModel]]:
    """The groups of settings inside a type."""
    if isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_of(argument)


def all_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for section in sections_of(field.annotation):
            yield from all_keys(section, f"{prefix}{name}.")


def _locate(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[list[str], list[str]]:
    """The keys of the location without pydantic's own labels, and the keys known in its last table."""
    keys, section = [], model
    for depth, part in enumerate(location, start=1):
        if isinstance(part, int) or "[" in part or part in ("str", "float", "int", "bool", "constrained-float"):
            continue
        keys.append(part)
        if depth < len(location) and part in section.model_fields:
            section = next(sections_of(section.model_fields[part].annotation), section)
    return keys, list(section.model_fields)


def _mend(problem: Mapping[str, Any], keys: list[str], known: list[str], model: type[BaseModel]) -> str:
    kind, given = problem["type"], problem["input"]
    if kind == "extra_forbidden":
        homes = [key for key in all_keys(model) if key.rpartition(".")[2] == keys[-1]]
        if len(homes) == 1:
            return f"unknown key here. Did you mean '{homes[0]}'?"
        return f"unknown key. {suggest(keys[-1], known)}"
    if kind == "missing":
        return "a value is missing. Add it."
    if kind == "value_error":
        return str(problem["ctx"]["error"]).rstrip(".") + "."
    if kind in ("too_short", "too_long"):
        side, limit = ("least", "min_length") if kind == "too_short" else ("most", "max_length")
        count = problem["ctx"][limit]
        return f"give at {side} {count} value{'s' * (count > 1)}, not {problem['ctx']['actual_length']}."
    if kind in ("model_type", "dict_type"):
        return f"should be a table of keys, not {given!r}."
    if kind in ("tuple_type", "list_type"):
        return f"should be a list in square brackets, such as [1, 2], not {given!r}."
    if kind.startswith("date_"):
        return f"should be a date written as 2022-12-31, not {given!r}."
    mend = f"{problem['msg'].removeprefix('Input ')}, not {given!r}."
    looks_percent = kind == "less_than_equal" and isinstance(given, int | float) and problem["ctx"]["le"] <= 1
    if looks_percent or (kind == "float_parsing" and any(mark in str(given) for mark in "%,")):
        mend += " Rates are decimals with a point: 3% is 0.03."
    return mend
