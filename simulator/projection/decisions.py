"""Run the actions of one stage, and check the levers that they set."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.engine.blocks import Many, rows_of
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, on_every_path, where
from simulator.engine.memory import Per
from simulator.engine.pointers import call_on_rows
from simulator.fund.credit import A_OR_BETTER, BBB_OR_WORSE, GOVERNMENT, opening_mix
from simulator.fund.holdings import FIXED
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.interface import LEVERS, SIGNALS

INVESTMENT, CREDITING = 0, 1
NO_FAULT = -1
_LEVER_ROWS = tuple(Accounts.rows()[name] for name in LEVERS)
_SIGNAL_ROWS = tuple(Accounts.rows()[name] for name in SIGNALS)
_ROUNDER = 2.0**52


class DecisionState(NamedTuple):
    genes: Annotated[Many[Lanes], Per("gene", carried=False)]
    ruled_genes: Annotated[Many[Lanes], Per("gene", carried=False)]
    """This year's setting of each action that has a rule."""


class ActionSchedule(NamedTuple):
    """The actions in their order, then the levers to check after each."""

    code: Any
    """Their addresses, so that the kernel does not depend on which there are. In plain Python, their functions."""
    stage: Integers
    first_gene: Integers
    gene_count: Integers
    """With `enabled`, which comes first."""
    has_rule: Integers
    """If 1, the genes are followed by a second setting, a signal's number and a threshold."""
    is_constant: Integers
    """If 1, it would set the same levers every year, so it runs only when the policy takes over."""
    first_lever: Integers
    """Action n has the levers from `first_lever[n]` up to `first_lever[n + 1]`."""
    lever_row: Integers
    lever_low: Floats
    lever_high: Floats
    lever_whole: Integers
    lever_at_most: Integers
    """The row of a lever that it may not pass, or its own."""


def default_levers(opening: Opening) -> Floats:
    """By row of the accounts."""
    allocation, values = opening.fund.allocation, {name: lever.default for name, lever in LEVERS.items()}
    values["shortest_purchase"], values["longest_purchase"] = allocation.standard_maturities
    values["transaction_cost"] = allocation.transaction_cost
    mix = opening_mix(opening.fund.bonds)[FIXED]
    values["credit_share"] = 1.0 - mix[GOVERNMENT]
    values["bbb_share"] = mix[BBB_OR_WORSE] / ((mix[A_OR_BETTER] + mix[BBB_OR_WORSE]) or 1.0)
    for name, corridor in allocation.corridors.items():
        values[f"{name}_low"], values[f"{name}_high"] = corridor
    return np.array([values.get(name, np.nan) for name in Accounts.rows()])


@step
def open_levers(accounts: Accounts, defaults: Floats) -> None:
    for row in _LEVER_ROWS:
        rows_of(accounts, 0)[row] = defaults[row]


@step
def reset_levers(
    decisions: DecisionState, schedule: ActionSchedule, accounts: Accounts, defaults: Floats, takes_over: bool
) -> None:
    """All of them when the policy takes over. Later, only those that it may have moved since last year."""
    if takes_over:
        open_levers(accounts, defaults)
        return
    for action in range(len(schedule.stage)):
        enabled = decisions.genes[schedule.first_gene[action]] > 0
        if not schedule.is_constant[action] and (schedule.has_rule[action] or any_lane(enabled)):
            for row in schedule.lever_row[schedule.first_lever[action] : schedule.first_lever[action + 1]]:
                rows_of(accounts, 0)[row] = defaults[row]


@step
def decide(decisions: DecisionState, schedule: ActionSchedule, accounts: Accounts, stage: int, takes_over: bool) -> int:
    """Returns NO_FAULT, the number of an action that raised, or the count of actions plus a bad lever's."""
    rows = rows_of(accounts, 0)
    for action in range(len(schedule.stage)):
        if schedule.stage[action] != stage or (schedule.is_constant[action] and not takes_over):
            continue
        genes = rows_of(decisions.genes, schedule.first_gene[action])
        if schedule.has_rule[action]:
            chosen = rows_of(decisions.ruled_genes, schedule.first_gene[action])
            _apply_rule(rows, genes, schedule.gene_count[action], chosen)
            genes = chosen
        if not any_lane(genes[0] > 0):
            continue
        if not call_on_rows(schedule.code[action], rows, genes):
            return action
        for lever in range(schedule.first_lever[action], schedule.first_lever[action + 1]):
            if any_lane(misfit(rows, schedule, lever) != 0):
                return len(schedule.stage) + lever
    return NO_FAULT


@step
def _apply_rule(rows: Many[Lanes], genes: Many[Lanes], count: int, chosen: Many[Lanes]) -> None:
    """Take the second setting while the signal is under its threshold."""
    signal = on_every_path(np.inf)
    for number in range(len(_SIGNAL_ROWS)):
        signal = where(genes[2 * count] == number, rows[_SIGNAL_ROWS[number]], signal)
    under = signal < genes[2 * count + 1]
    for gene in range(count):
        chosen[gene] = where(under, genes[count + gene], genes[gene])


@step
def misfit(rows: Many[Lanes], schedule: ActionSchedule, lever: int) -> Lanes:
    """1 where a lever is outside its bounds."""
    value = rows[schedule.lever_row[lever]]
    high = min(rows[schedule.lever_at_most[lever]], schedule.lever_high[lever])
    fits = (value >= schedule.lever_low[lever]) & (value <= high)
    if schedule.lever_whole[lever]:
        fits = fits & ((value + _ROUNDER) - _ROUNDER == value)
    return where(fits, 0.0, 1.0)
