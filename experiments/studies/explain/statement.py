"""A yearly statement: lines by year, whose totals are the kernel's own and are checked against their lines."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from experiments.output.results.table import Table, label
from experiments.valuation.units import Unit
from simulator.arrays import Floats

Accounts = Mapping[str, Floats]
"""One path's trace, each name [year], from the valuation date."""


class Statement:
    """Outgoings are negative, so a total is the plain sum of the lines above it, from the last total on."""

    def __init__(self, title: str, note: str = "", first_year: int = 1) -> None:
        self.title, self.note, self.first_year = title, note, first_year
        self.error = 0.0
        """The largest difference between a total and its lines."""
        self._rows: list[tuple[str, Unit, Floats]] = []
        self._open: list[Floats] = []
        self._totals: list[str] = []

    def memo(self, words: str, values: Floats, unit: Unit = "amount") -> None:
        """A line that is no part of a sum."""
        self._rows.append((words, unit, values[self.first_year :] + 0.0))

    def section(self, lines: Mapping[str, Floats], total: str, values: Floats, carried: bool = False) -> None:
        """With `carried`, the next section starts from this total."""
        for words, line in lines.items():
            self.memo(f"  {words}", line)
        self.memo(total, values)
        difference = np.sum([*self._open, *lines.values()], axis=0) - values
        self.error = max(float(np.abs(difference[self.first_year :]).max()), self.error)
        self._open = [values] if carried else []
        self._totals.append(total)

    @property
    def table(self) -> Table:
        words, units, values = zip(*self._rows, strict=True)
        years = [f"year_{self.first_year + at}" for at in range(len(values[0]))]
        frame = pd.concat([pd.DataFrame({"line": words, "unit": units}), pd.DataFrame(values, columns=years)], axis=1)
        return Table(self.title, frame, note=self.note, totals=self._totals)


def named(accounts: Accounts, *names: str, sign: int = 1) -> dict[str, Floats]:
    return {label(name): sign * accounts[name] for name in names}


def used(lines: Mapping[str, Floats]) -> dict[str, Floats]:
    """Without those that are 0 in every year, as the lines of a part that the study lacks are."""
    return {words: line for words, line in lines.items() if line.any()}


def before(stock: Floats) -> Floats:
    return np.concatenate([[np.nan], stock[:-1]])


def expense_lines(expenses: Floats, fixed: Floats) -> dict[str, Floats]:
    if not fixed.any():
        return {"Expenses": -expenses}
    return {"Expenses per policy and overheads": -fixed, "Other expenses": fixed - expenses}
