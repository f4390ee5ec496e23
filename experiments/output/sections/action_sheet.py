"""Each action of a policy, its trigger, its parameters and its effect: a start on the plan of Article 23."""

from typing import Any

import pandas as pd

from actions.policy import Policy, Setting, is_ever_enabled
from actions.sentences import describe, trigger
from experiments.output.results.table import Table
from experiments.output.sections.hedge_list import Rows, hedge_rows
from experiments.search.genomes import batch_of
from experiments.valuation.units import written
from experiments.valuation.valuer import Valuation
from simulator.estimate import Estimate
from simulator.projection.interface import LEVER_BOUNDS

_EFFECTS = (
    "The effect of an action compares the policy with the same policy without that action, on the same paths. Actions "
    "interact, so their effects do not add up."
)
_STILL_NEEDED = (
    "This sheet is a first draft of the plan that Article 23 of Delegated Regulation 2015/35 requires. You must add "
    "the board's approval; the evidence that the actions fit your practice, contracts and public statements; the "
    "comparison with past actions and assumptions; the cases in which an action could not be taken; the time and cost "
    "of taking it; and the governance and reporting."
)


def action_sheet(valuation: Valuation, policy: Policy, row: int, *, scr: bool, whose: str) -> Table:
    """`policy` is the one at `row` of `valuation`. Actions come in the order in which they run."""
    valuer, model = valuation.valuer, valuation.valuer.model
    names = ("bel", "pvfp", "scr") if scr else ("bel", "pvfp")
    active = [name for name, setting in policy.items() if is_ever_enabled(setting)]
    without = [policy | {name: _usual(policy[name]) | {"enabled": False}} for name in active]
    others = valuer.measure(batch_of(model, without), names) if active else {}
    measured = {
        name: Estimate.joined([valuation.measure(model.objectives[name]), each]) for name, each in others.items()
    }
    rows, bought = [], [each for each in hedge_rows(model.fund, valuation.policies.take([row])) if each["bought"]]
    for name, setting in sorted(
        policy.items(), key=lambda pair: list(LEVER_BOUNDS).index(model.registry[pair[0]].stage)
    ):
        entry: dict[str, Any] = {"action": name, "decision": describe(model.registry[name], setting)}
        entry["trigger"] = _trigger(model.registry[name].stage, setting)
        entry["parameters"] = _parameters(setting) if name in active else ""
        if bought:
            own = [each for each in bought if f"{each['kind']}_share" in model.registry[name].levers]
            entry["purchase"] = _purchase(own) if name in active else ""
        for figure in names:
            key = f"{figure}_effect"
            if name in active:
                entry |= measured[figure].entry(key, row, minus=len(valuation.policies) + active.index(name))
            else:
                entry |= {key: 0.0, f"{key}_stderr": None}
        rows.append(entry)
    frame = pd.DataFrame(rows).astype({f"{figure}_effect_stderr": float for figure in names})
    notes = [_EFFECTS, _STILL_NEEDED]
    if not scr:
        notes.insert(1, "The effect on the SCR is left out: add --scr.")
    elif not valuation.solvency.complete:
        notes.insert(1, "The SCR is incomplete: see the warnings.")
    units: Any = {f"{figure}_effect": "amount" for figure in names}
    return Table(f"Management-action sheet: {whose}", frame, units, " ".join(notes))


def _purchase(hedges: Rows) -> str:
    return "; ".join(
        f"{each['kind']} on {each['on']}: notional {written(each['notional'], 'amount')}, strike {each['strike']:.2%}, "
        f"term {each['last_year']}, premium {written(each['book_value'], 'amount')}, "
        f"of which margin {written(each['margin'], 'amount')}"
        for each in hedges
    )


def _usual(setting: Setting) -> Setting:
    return {gene: value for gene, value in setting.items() if gene != "rule"}


def _trigger(stage: str, setting: Setting) -> str:
    if not is_ever_enabled(setting):
        return "never: it is off"
    moment = "once, at the valuation date" if stage == "hedging" else f"each year end, at the {stage} stage"
    return f"{moment}; second setting {trigger(setting)}" if "rule" in setting else moment


def _parameters(setting: Setting) -> str:
    if "rule" in setting:
        return f"{_parameters(_usual(setting))}; second setting: {_parameters(setting['rule']['then'])}"
    if not setting["enabled"]:
        return "off"
    values = {gene: str(value).lower() if isinstance(value, bool) else value for gene, value in setting.items()}
    return ", ".join(f"{gene} = {value}" for gene, value in values.items() if gene != "enabled")
