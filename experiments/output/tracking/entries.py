"""A result as mlflow's parameters, metrics and tags. A name means the same in every kind of study."""

import hashlib
import math
import re
from collections.abc import Mapping
from typing import Any, TypedDict, TypeGuard

from experiments.output.results.keys import flattened, text_of
from experiments.output.results.policies import winner_name
from experiments.output.results.result import FORMAT_VERSION, Result

LONGEST_KEY, LONGEST_VALUE = 250, 6000
BY_GENERATION = "generation/"


class RunEntries(TypedDict):
    parameters: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]


def entries_of(result: Result) -> RunEntries:
    winner = winner_name(result)
    parameters = result.study | {"options": result.options, "policy": result.policies[winner] if winner else None}
    hindsight = result.figures.get("hindsight") is True
    tags = {
        "format_version": FORMAT_VERSION,
        "kind": result.kind,
        "hindsight": hindsight,
        "feasible": result.figures.get("feasible"),
        "recommended": result.figures.get("recommended"),
        "complete": result.figures.get("validation", result.figures).get("complete"),
        "interrupted": result.figures.get("interrupted"),
        "inputs": result.inputs,
        "versions": result.versions,
        "mlflow.runName": f"{result.kind}{' (hindsight)' * hindsight}: {result.name}"[:LONGEST_KEY],
    }
    return {
        "parameters": _texts(parameters),
        "metrics": {_key(name): float(each) for name, each in result.metrics.items() if _is_number(each)},
        "tags": _texts(tags),
    }


def history_of(result: Result) -> list[tuple[str, float, int]]:
    """Name, value and step. The prefix keeps them apart from the final figures."""
    rows = result.tables["history"].records() if "history" in result.tables else []
    return [
        (_key(BY_GENERATION + name), float(each), step)
        for step, row in enumerate(rows)
        for name, each in row.items()
        if name != "generation" and _is_number(each)
    ]


def _texts(data: Mapping[str, Any]) -> dict[str, str]:
    texts = {_key(name): text_of(value).replace("\0", " ") for name, value in flattened(data)}
    return {
        name: _marked(text, text, LONGEST_VALUE) if len(text) > LONGEST_VALUE else text for name, text in texts.items()
    }


def _key(name: str) -> str:
    """mlflow takes letters, digits and `_-. /`, in a form that is a tidy relative path."""
    safe = re.sub(r"[^\w.\- /]", "_", name)
    if safe.startswith("..") or {"", ".", ".."} & set(safe.split("/")):
        safe = safe.replace("/", "_").lstrip(".")
    return name if safe == name and 0 < len(name) <= LONGEST_KEY else _marked(safe, name, LONGEST_KEY)


def _marked(text: str, original: str, longest: int) -> str:
    """With a digest, so that what differed still differs."""
    mark = f"...{hashlib.sha256(original.encode(errors='replace')).hexdigest()[:8]}"
    return (text[: longest - len(mark)] or "_") + mark


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and math.isfinite(value)
