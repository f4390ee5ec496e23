"""What every layout is turned into: a variable's values by path and date, and where each came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.reading.scenario_files.shocks import Shock
from experiments.reading.scenario_files.source import ScenarioSource
from experiments.reading.scenario_files.variables import Variable
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.marks import MISSING
from experiments.reading.tables.problems import Problem, Problems
from experiments.reading.tables.raw import RawTable
from simulator.arrays import Flags, Floats, Integers
from simulator.curves.curve import Curve
from simulator.scenarios.paths import Measure
from simulator.scenarios.risk_neutral import RiskNeutralModel


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a set is read for. With nothing given, it is read as far as it goes."""

    years: int | None = None
    maturities: int | None = None
    indices: Sequence[str] | None = None
    optional_indices: Sequence[str] = ()
    """Read too, if the files have them."""
    curve: Curve | None = None
    """Stands in for a missing year 0, and shapes the interpolation."""
    valuation_date: date | None = None
    expected_inflation: float = RiskNeutralModel.model_fields["expected_inflation"].default


class Place(NamedTuple):
    file: str
    row: int
    column: str


@dataclass(frozen=True, eq=False)
class ScenarioSeries:
    variable: Variable
    label: str
    years: Floats
    """[step], rising, from the valuation date."""
    values: Floats
    """[path, step]"""
    place: Callable[[int, int], Place]
    """Of a path and a step."""
    signed: Flags
    """[path, step]: the cells that had a percent sign, which is already applied."""

    def take(self, paths: Integers) -> "ScenarioSeries":
        def place(path: int, step: int) -> Place:
            return self.place(int(paths[path]), step)

        return replace(self, values=self.values[paths], signed=self.signed[paths], place=place)


@dataclass(frozen=True, eq=False)
class Contents:
    series: list[ScenarioSeries]
    groups: Integers | None = None
    measure: Measure | None = None
    """Only an export states it."""


@dataclass(eq=False)
class Reading:
    """One set being read."""

    source: ScenarioSource
    needs: Needs
    problems: Problems
    shock: Shock = "central"
    """The set to read, where several are stacked."""
    shocks: set[Shock] = field(default_factory=set)
    """Those that the files name."""
    offered: list[str] = field(default_factory=list)
    """The indices that the files hold, used or not."""
    filtered: set[str] = field(default_factory=set)
    """The columns of `where` that some table has."""

    def __post_init__(self) -> None:
        self._errors_before = self.problems.error_count

    @property
    def failed(self) -> bool:
        return self.problems.error_count > self._errors_before

    @property
    def is_old(self) -> bool:
        """Whether the set is read as in release 1.0: without subfolders, and with bare numbers in years."""
        old, name = self.problems.old, PurePath(self.source.file).as_posix()
        return old is not None and (old.everything or any(PurePath(each).is_relative_to(name) for each in old.tables))

    def error(self, message: str, mend: str) -> None:
        self.problems.error(self.source.file, message, mend)

    def notice(self, message: str, mend: str = "") -> None:
        self.problems.notice(self.source.file, message, mend)

    def reject(self, series: ScenarioSeries, wrong: Flags, message: Callable[[float], str], mend: str) -> None:
        """An error on each cell where `wrong` [path, step] holds. Many columns' errors are counted as one kind."""
        cells = np.flatnonzero(wrong)

        def make(number: int) -> Problem:
            path, step = divmod(int(cells[number]), wrong.shape[1])
            file, row, column = series.place(path, step)
            return Problem("error", file, message(float(series.values[path, step])), mend, row, column)

        self.problems.add_many(len(cells), make, any_column=True)


def numbers_of(raw: RawTable, position: int) -> tuple[Floats, Flags]:
    """A column's values, NaN where it is empty, and the cells that had a percent sign."""
    cells = raw.cells[position]
    values = _plain_numbers(cells, raw.source.decimal)
    if values is not None:
        return values, np.zeros(len(values), np.bool_)
    values, written = raw.read_numbers(raw.sound(cells, raw.headers[position]), raw.headers[position], None)
    return values, written.percent


def numbered_paths(raw: RawTable, position: int) -> tuple[list[str], Integers]:
    """The paths' names, in numerical order if they are numbers and else as they come, and each row's path."""
    names, index = raw.sound(raw.cells[position], raw.headers[position]).distinct()
    missing = np.array([name.lower() in MISSING for name in names])[index]
    raw.report(missing, raw.headers[position], "The cell is empty.", "Fill it in.")
    if not all(name.isdecimal() and len(name) < 19 for name in names):
        return names, index
    numbers, rank = np.unique([int(name) for name in names], return_inverse=True)
    return [str(number) for number in numbers], rank[index]


def _plain_numbers(cells: Cells, decimal: str | None) -> Floats | None:
    """Several times faster than the general reading. None unless the decimal mark is beyond doubt."""
    text = cells.text if cells.filled.all() else pc.if_else(cells.filled, cells.text, "nan")
    for mark in decimal or ".,":
        if mark == "," and pc.any(pc.match_substring(text, ".")).as_py():
            break
        try:
            values = np.asarray(
                pc.replace_substring(text, ",", ".").cast(pa.float64()) if mark == "," else text.cast(pa.float64())
            )
        except pa.ArrowInvalid:
            continue
        known = values[(np.abs(values) < 1e9) & (values != 0)]
        # 1.234 could be in thousands, but not beside 0.234 or 1.2345.
        if decimal or ((np.abs(known) < 1) | (np.round(known, 3) != known)).any() or (known == 1).all():
            return values
    return None
