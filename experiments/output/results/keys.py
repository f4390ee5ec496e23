"""Nested data as dotted keys and texts, the same in reports, sweeps and mlflow."""

import json
from collections.abc import Iterator, Mapping
from typing import Any


def flattened(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By dotted key, without None. An empty table stays, since it may lift a default."""
    for name, value in data.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", value


def text_of(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
