"""A policy as plain data: the form that it has in study files, results and the Python API.

    {"turnover": {"enabled": True, "rate": 0.1, "gains_only": False}}

A setting may hold `"rule": {"signal": "year", "below": 10, "then": {...}}`: a second setting, which applies
while the signal is under the threshold.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from actions.declaration import Action
from actions.registry import Registry
from actions.signals import SIGNALS
from optimizer.errors import SearchError
from optimizer.genes import Gene, Value
from simulator.errors import InputError, suggest

Setting = dict[str, Any]
Policy = dict[str, Setting]


def complete_policy(registry: Registry, given: Mapping[str, Any], also: Iterable[str] = ()) -> Policy:
    """Check `given` and fill its gaps from the baselines, in running order.

    The result holds the actions that are given, named in `also`, or enabled or searched by default.
    """
    named = {registry.named(name, f"actions.{name}").name for name in given} | set(also)
    return {
        name: _complete_setting(action, given.get(name, {}), f"actions.{name}")
        for name, action in registry.items()
        if name in named or action.searched or action.genes[0].baseline
    }


def is_ever_enabled(setting: Setting) -> bool:
    return bool(setting["enabled"] or ("rule" in setting and setting["rule"]["then"]["enabled"]))


def rules_of(policy: Policy) -> dict[str, Any]:
    """By action."""
    return {name: setting["rule"] for name, setting in policy.items() if "rule" in setting}


def _complete_setting(action: Action, given: object, place: str) -> Setting:
    given = dict(_table(given, place, "enabled = true"))
    rule = given.pop("rule", None)
    setting = _gene_values(action, {gene.name: gene.baseline for gene in action.genes}, given, place)
    if rule is None:
        return setting
    place = f"{place}.rule"
    if action.stage == "hedging":
        raise InputError(f"{place}: a hedge is bought once, at the valuation date, so it has no rule. Remove it.")
    rule = _table(rule, place, 'signal = "year"')
    if set(rule) != {"signal", "below", "then"}:
        raise InputError(f"{place} has the keys {', '.join(rule) or 'none'}. Give it signal, below and then.")
    if not isinstance(rule["signal"], str) or rule["signal"] not in SIGNALS:
        raise InputError(f"{place}.signal: there is no signal '{rule['signal']}'. {suggest(rule['signal'], SIGNALS)}")
    below = _checked(SIGNALS[rule["signal"]].threshold, rule["below"], f"{place}.below")
    then = _gene_values(action, setting, _table(rule["then"], f"{place}.then", "enabled = false"), f"{place}.then")
    return setting | {"rule": {"signal": rule["signal"], "below": below, "then": then}}


def _gene_values(action: Action, defaults: Setting, given: Mapping[str, Any], place: str) -> Setting:
    for name in set(given) - set(defaults):
        raise InputError(f"{place}.{name}: '{action.name}' has no such gene. {suggest(name, defaults)}")
    values = {**defaults, **given}
    return {gene.name: _checked(gene, values[gene.name], f"{place}.{gene.name}") for gene in action.genes}


def _checked(gene: Gene, value: object, place: str) -> Value:
    try:
        return gene.decode(gene.encode(value))
    except SearchError as error:
        mend = " Write numbers with a point: 5% is 0.05." * (isinstance(value, str) and value[:1].isdigit())
        raise InputError(f"{place}: {error}{mend}") from None


def _table(given: object, place: str, example: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must be a table, with keys such as {example}; not {given!r}.")
    return given
