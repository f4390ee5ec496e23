"""Say why the kernel stopped."""

from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from simulator.arrays import Floats
from simulator.engine.blocks import rows_of
from simulator.engine.memory import Layout
from simulator.errors import CheckError, InputError
from simulator.projection.decisions import misfit
from simulator.projection.driver.compiled_action import CompiledAction
from simulator.projection.driver.kernel import MEMORY
from simulator.projection.driver.policies import Policies
from simulator.projection.interface import LEVERS
from simulator.projection.state import State

NO_FIGURE = "No figure is given. Look for missing or extreme values in the scenarios and the fund."


def refuse(policies: Policies, fault: int, memory: Floats, layout: Layout) -> NoReturn:
    """`fault` is that of `decide`, and `memory` is as the kernel left it."""
    paths = [MEMORY.place(memory[:, [lane]], layout) for lane in range(memory.shape[1])]
    year = int(paths[0].books.accounts.year)
    for accounts in (state.books.accounts for state in paths):
        if not np.isfinite([accounts.market_value, accounts.income, accounts.expected_rate]).all():
            raise CheckError(f"In year {year} the fund's value or income is not a number. {NO_FIGURE}")
    if fault < len(policies.actions):
        action = policies.actions[fault]
        mend = _cause(policies, action, paths) or "Run `almopt explain --plain-python` to find the line."
        raise InputError(f"The action '{action.name}' raised an error in year {year}. {mend}")
    number, schedule = fault - len(policies.actions), policies.schedule
    (action, name), row = policies.checked_levers[number], schedule.lever_row[number]
    state = next(state for state in paths if misfit(rows_of(state.books.accounts, 0), schedule, number))
    value, lever = rows_of(state.books.accounts, 0)[row], LEVERS[name]
    cause = None if np.isfinite(value) else _cause(policies, action, [state])
    raise InputError(
        f"In year {year} the action '{action.name}' left the lever {name} at {value:g}. {cause or lever.bounds}"
    )


def _cause(policies: Policies, action: CompiledAction, paths: Iterable[State]) -> str | None:
    """Compiled code keeps no line numbers, so the action runs again in plain Python until it fails."""
    number = policies.actions.index(action)
    for state in paths:
        table = state.decisions.ruled_genes if action.name in policies.with_rules else state.decisions.genes
        genes = rows_of(table, policies.schedule.first_gene[number])
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                if genes[0]:
                    action.in_plain_python(rows_of(state.books.accounts, 0), genes)
        except Exception as error:
            return action.line_of(error)
    return None
