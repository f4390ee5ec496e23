"""Policies in plain words."""

from collections.abc import Mapping

import pandas as pd

from actions.policy import Policy
from actions.sentences import describe
from experiments.output.results.table import Table
from experiments.valuation.model import Model


def policy_table(model: Model, policies: Mapping[str, Policy], brief: bool = True) -> Table:
    """Each action's setting, with a column for each policy."""
    rows = [
        {"action": name} | {column: describe(model.registry[name], each[name]) for column, each in policies.items()}
        for name in model.baseline
    ]
    return Table("Management actions", pd.DataFrame(rows), brief=brief)


def changes(model: Model, policy: Policy, other: Policy | None = None) -> dict[str, str]:
    """The sentence of each action that differs from `other`, or the baseline. A disabled action's genes don't count."""
    return {
        name: describe(model.registry[name], setting)
        for name, setting in policy.items()
        if _in_effect(setting) != _in_effect((other or model.baseline)[name])
    }


def _in_effect(setting: Mapping[str, object]) -> object:
    return setting if setting["enabled"] else setting.get("rule")
