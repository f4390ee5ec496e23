"""A setting in plain words."""

from string import Formatter
from typing import Any

from actions.declaration import Action
from actions.policy import Setting
from actions.signals import SIGNALS, percent
from simulator.errors import InputError


def describe(action: Action, setting: Setting) -> str:
    """Such as "reinvest no dividends while equities stand more than 12% under book value; otherwise ..."."""
    usual = _words(action, setting)
    if "rule" not in setting:
        return usual
    return f"{_words(action, setting['rule']['then'])} {trigger(setting)}; otherwise {usual}"


def trigger(setting: Setting) -> str:
    """When a rule's second setting applies."""
    return SIGNALS[setting["rule"]["signal"]].below(setting["rule"]["below"])


class _GeneFormatter(Formatter):
    """Adds {rate:%} for a short percentage, and {switch:if on|if off}."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in ("%", "+%"):
            return percent(value, format_spec[:-1])
        if "|" in format_spec:
            return format_spec.split("|")[0 if value else 1]
        return format(value, format_spec)


def _words(action: Action, setting: Setting) -> str:
    if not setting["enabled"]:
        return action.off or f"leave {action.name} off"
    values = {gene.name: setting[gene.name] for gene in action.genes[1:]}
    if not action.on:
        listed = ", ".join(f"{name} = {value}" for name, value in values.items())
        return f"apply {action.name}" + f" with {listed}" * bool(listed)
    try:
        return _GeneFormatter().format(action.on, **values)
    except (LookupError, ValueError, TypeError) as error:
        raise InputError(
            f"The action '{action.name}' has an `on` sentence that cannot be filled ({error}). "
            f"Between braces, name only: {', '.join(values)}."
        ) from None
