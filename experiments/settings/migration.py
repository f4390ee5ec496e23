"""The defaults that changed with a format version. An older study keeps its own."""

import copy
import json
from typing import Any

VERSION_1_DEFAULTS: dict[str, object] = {
    "crediting.ppe_years": 7,
    "fund.own_funds_run_off": False,
    "allocation.transaction_cost": 0.0,
    "scenarios.sampling": "antithetic",
    "scenarios.scrambles": 8,
    "search.realism": False,
    "search.coming_rules": False,
    "pareto.algorithm": "nsga2",
}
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


def version_1_notice() -> str:
    defaults = ", ".join(f"{key} = {json.dumps(default)}" for key, default in VERSION_1_DEFAULTS.items())
    return (
        f"This study has format version 1, so the keys that it leaves out keep that version's defaults: {defaults}. "
        "Corrections of the model apply to it too. Write format_version = 2 to use today's defaults."
    )
