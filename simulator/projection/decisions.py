"""Run the actions of one stage, and check the levers that they set."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simulator.arrays import Floats, Integers
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, spread, where
from simulator.projection.interface import SIGNALS, Levers
from simulator.projection.state import ROW_BYTES, Accounts, State
from simulator.projection.terms import Terms

INVESTMENT, CREDITING = 0, 1
NO_FAULT = -1
_FIRST_LEVER = Accounts.rows()[next(iter(Levers.rows()))]
_SIGNAL_ROWS = tuple(Accounts.rows()[name] for name in SIGNALS)
_ROUNDER = 2.0**52


class Agenda(NamedTuple):
    """The compiled actions in their order, then the levers to check after each."""

    address: Integers
    stage: Integers
    first_gene: Integers
    gene_count: Integers
    """With `enabled`, which comes first."""
    has_rule: Integers
    """If 1, the genes are followed by a second setting, a signal's number and a threshold."""
    is_constant: Integers
    """If 1, it would set the same levers every year, so it runs in the first only."""
    first_lever: Integers
    """Action n has the levers from `first_lever[n]` up to `first_lever[n + 1]`."""
    lever_row: Integers
    lever_low: Floats
    lever_high: Floats
    lever_whole: Integers
    lever_at_most: Integers
    """The row of a lever that it may not pass, or its own."""
    width: int
    """The number of genes. As many rows after them hold the settings that rules choose."""


@step
def open_levers(state: State, terms: Terms) -> None:
    for lever in range(len(terms.levers)):
        state.cells[_FIRST_LEVER + lever].value = terms.levers[lever]


@step
def reset_levers(state: State, terms: Terms, agenda: Agenda) -> None:
    """Only those that an action may have moved since last year."""
    accounts, rules = state.accounts, terms.rules
    for action in range(len(agenda.address)):
        enabled = state.cells[state.layout.genes + agenda.first_gene[action]].value > 0
        if not agenda.is_constant[action] and (agenda.has_rule[action] or any_lane(enabled)):
            for row in agenda.lever_row[agenda.first_lever[action] : agenda.first_lever[action + 1]]:
                state.cells[row].value = terms.levers[row - _FIRST_LEVER]
    accounts.target_rate = max(rules.target_coefficient * accounts.mean_ten_year_rate + rules.target_spread, 0.0)


@step
def decide(state: State, agenda: Agenda, stage: int, year: int) -> int:
    """Returns NO_FAULT, the number of an action that raised, or the count of actions plus a bad lever's."""
    for action in range(len(agenda.address)):
        if agenda.stage[action] != stage or (agenda.is_constant[action] and year > 1):
            continue
        row = state.layout.genes + agenda.first_gene[action]
        if agenda.has_rule[action]:
            _apply_rule(state, row, agenda.gene_count[action], row + agenda.width)
            row += agenda.width
        if not any_lane(state.cells[row].value > 0):
            continue
        if not _call(agenda.address[action], state.address, state.address + row * ROW_BYTES):
            return action
        for lever in range(agenda.first_lever[action], agenda.first_lever[action + 1]):
            if any_lane(_misfit(state, agenda, lever) != 0):
                return len(agenda.address) + lever
    return NO_FAULT


@step
def _apply_rule(state: State, row: int, count: int, chosen_row: int) -> None:
    """Take the second setting while the signal is under its threshold."""
    genes, signal = state.cells[row], spread(np.inf)
    for number in range(len(_SIGNAL_ROWS)):
        signal = where(genes[2 * count].value == number, state.cells[_SIGNAL_ROWS[number]].value, signal)
    under = signal < genes[2 * count + 1].value
    for gene in range(count):
        state.cells[chosen_row + gene].value = where(under, genes[count + gene].value, genes[gene].value)


@step
def _misfit(state: State, agenda: Agenda, lever: int) -> Lanes:
    value = state.cells[agenda.lever_row[lever]].value
    high = min(state.cells[agenda.lever_at_most[lever]].value, agenda.lever_high[lever])
    fits = (value >= agenda.lever_low[lever]) & (value <= high)
    if agenda.lever_whole[lever]:
        fits = fits & ((value + _ROUNDER) - _ROUNDER == value)
    return where(fits, 0.0, 1.0)


def _call_type(context: Any, address: Any, memory: Any, genes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        return builder.call(builder.inttoptr(values[0], ir.FunctionType(word, [word, word]).as_pointer()), values[1:])

    return types.int64(types.int64, types.int64, types.int64), emit


# Actions are called by address, so the kernel's cached code does not depend on which there are.
_call = intrinsic(_call_type)
