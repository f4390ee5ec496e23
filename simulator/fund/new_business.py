"""The contracts that a business plan expects to sell."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.fund.liabilities import Pockets, UnitHoldings
from simulator.fund.model_points import ModelPoints
from simulator.fund.run_off import NO_SHOCK, DecrementShock, RunOff


class Sales(NamedTuple):
    """How the premiums of every cohort are sold."""

    rate_sensitivity: float = 0.0
    """Premiums are the plan's times 1 plus this times last year's credited rate less the expected one."""
    acquisition_cost: float = 0.0
    """A share of the premium. It takes the place of `Expenses.on_premiums`."""


@dataclass(frozen=True, eq=False)
class Cohort:
    """One year's new contracts, in one pocket that is empty until the end of that year.

    `points` are the contracts as they stand on that day, with the premium net of its loading as their amounts.
    """

    points: ModelPoints
    year: int
    splits_exits = True

    @cached_property
    def pockets(self) -> Pockets:
        terms = self.points.pockets
        later = terms.guarantee_years + self.year
        return replace(terms, reserve=np.zeros(1), guarantee_years=later, entry_year=np.full(1, float(self.year)))

    @cached_property
    def units(self) -> UnitHoldings:
        return replace(self.points.units, value=np.zeros_like(self.points.units.value))

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK, growth: Floats | None = None) -> RunOff:
        later_growth = None if growth is None else np.pad(growth[self.year :], (0, years), constant_values=1.0)
        later_shock = replace(shock, delay=max(shock.delay - self.year, 0))
        run_off = self.points.run_off(years, later_shock, later_growth).delayed(self.year)
        if self.year <= years:
            invested = 1 - self.points.pockets.premium_loading[0]
            run_off.premium[:, self.year - 1] = self.points.pockets.reserve / invested
            run_off.units.premium[:, self.year - 1] = self.points.units.value / invested
        return run_off
