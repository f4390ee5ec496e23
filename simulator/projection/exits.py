"""Exit rates that react to the credited rate, for reserves, units and counts of policies alike."""

import numpy as np

from simulator.arrays import Floats, kernel_array
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes
from simulator.fund.run_off import Exits

STRUCTURAL, REACTION, LOWEST, HIGHEST, NOT_LAPSES = range(5)
ROUNDING = 1e-12
"""A smaller share does not stay: a year's profit sharing credited to it would be an absurd rate."""


def exit_table(exits: Exits, dynamic_lapse_factor: Floats) -> Floats:
    """[year - 1, row, one of the five above]"""
    highest = exits.lowest + exits.exposed
    columns = {
        STRUCTURAL: exits.rate,
        REACTION: exits.exposed * dynamic_lapse_factor[:, None],
        LOWEST: exits.lowest,
        HIGHEST: np.where(highest > 1 - ROUNDING, 1.0, highest),
        NOT_LAPSES: exits.rate - exits.lapses,
    }
    return kernel_array(np.array([columns[number] for number in range(len(columns))]).T)


@step
def exit_rate(table: Floats, row: int, dynamic: Lanes) -> Lanes:
    """`table` is one year's."""
    rate: Lanes = min(
        max(dynamic * table[row, REACTION] + table[row, STRUCTURAL], table[row, LOWEST]), table[row, HIGHEST]
    )
    return rate


@step
def lapse_rate(table: Floats, row: int, rate: Lanes) -> Lanes:
    """The part of the exit rate that pays a surrender charge."""
    lapses: Lanes = max(rate - table[row, NOT_LAPSES], 0.0)
    return lapses
