"""The defaults that changed with a format version. An older study keeps its own."""

import copy
from typing import Any

VERSION_1_DEFAULTS: dict[str, object] = {}
"""By dotted key, of a fund's study. The settings' classes hold today's defaults."""


def with_old_defaults(data: dict[str, Any]) -> dict[str, Any]:
    """A fund's study as given, with the keys that it leaves out set as its own version had them."""
    if data.get("format_version", 1) != 1:
        return data
    data = copy.deepcopy(data)
    for key, default in VERSION_1_DEFAULTS.items():
        section, name = key.split(".")
        if isinstance(table := data.setdefault(section, {}), dict):
            table.setdefault(name, default)
    return data
