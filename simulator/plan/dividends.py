"""What shareholders are paid at a year end, and the capital figures once the rest is kept."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats, share_of
from simulator.solvency.result import Solvency
from simulator.solvency.standard_formula import StandardFormula

_STEPS, _ROUNDS = 64, 2
"""Own funds less the target are linear in the dividend but for a few kinks, so two grids find their zero."""


@dataclass(frozen=True, eq=False)
class Owed:
    """What the fund owes its shareholders at a year end, before tax. Arrays are [sample]."""

    payable: Floats
    """What the cash allows. It is negative for a loss that is carried forward."""
    waiting: float
    """The rest, which the valuation already holds."""
    capital: Floats
    """The part of both that is released book own funds, and so bears no tax."""

    def capital_left(self, dividend: Floats) -> Floats:
        """Profit is paid first."""
        profit = np.maximum(self.payable + self.waiting - self.capital, 0.0)
        return self.capital - np.maximum(dividend - profit, 0.0)


def figures_after(dividend: Floats, owed: Owed, formula: StandardFormula, paid_out: Solvency) -> dict[str, Floats]:
    """Each [case, sample], from `dividend` [case, sample]. `paid_out` is the position with all that is payable gone."""
    position, kept = paid_out.position, owed.payable - dividend
    position = replace(
        position,
        market_value=position.market_value + kept,
        pvfp=position.pvfp + kept,
        taxed_own_funds=position.taxed_own_funds + owed.capital_left(dividend),
    )
    return {name: each.samples for name, each in formula.capital(position, paid_out.modules).items()}


def largest_dividend(owed: Owed, target_ratio: float, formula: StandardFormula, paid_out: Solvency) -> Floats:
    """[sample]: the most that leaves own funds at `target_ratio` times the SCR, or more."""
    low, high = np.zeros_like(owed.payable), np.maximum(owed.payable, 0.0)
    samples = np.arange(len(low))
    for _ in range(_ROUNDS):
        grid = np.linspace(low, high, _STEPS + 1)
        figures = figures_after(grid, owed, formula, paid_out)
        room = figures["own_funds"] - target_ratio * figures["scr"]
        allowed = (room >= 0).sum(axis=0)
        under, over = np.maximum(allowed - 1, 0), np.minimum(allowed, _STEPS)
        low, high = grid[under, samples], grid[over, samples]
    return low + (high - low) * share_of(room[under, samples], room[under, samples] - room[over, samples])
