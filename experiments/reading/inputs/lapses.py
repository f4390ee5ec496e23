"""Structural rates of lapses and switches, by seniority, age and pocket."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from experiments.reading.inputs import left_out, pockets
from experiments.reading.tables.columns import Column, report_missing
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
from simulator.arrays import Floats, Integers, distinct_rows
from simulator.fund.model_points import LapseRates

MAX_RATES = 5_000_000
_OTHERS = {"", "other", "others", "allothers", "all", "default", "autre", "autres", "tous", "toutes", "defaut"}
_RATE = Column(
    "rate",
    "rate",
    "lapse rate, lapse, lapses, surrender rate, taux, taux de rachat, taux rachat, rachat, rachats",
    last_resort="total rate, total lapse rate, total lapses, full surrender rate, rachat total, rachats totaux, "
    "taux de rachat total, taux rachat total",
    low=0,
    high=1,
    over_a_year="compounds",
    unlike=r"cumulative|cumulated|cumules?|partials?|partiels?",
    meaning="the rate of total lapses in one year",
)


def _other_rate(name: str, synonyms: str) -> Column:
    rate = replace(_RATE, name=name, synonyms=synonyms, last_resort="", required=False, empty=0.0, is_recent=True)
    return replace(rate, unlike="cumulative|cumulated|cumules?", meaning="the rate of one year", own_words="euros?")


_RATES = (
    _RATE,
    _other_rate(
        "partial_rate",
        "partial, partial lapse rate, partial lapses, partial surrender rate, withdrawal rate, rachat partiel, "
        "rachats partiels, taux de rachat partiel, taux rachat partiel",
    ),
    _other_rate(
        "to_units",
        "switch to units, vers uc, arbitrage vers uc, arbitrages vers uc, arbitrage euro vers uc, arbitrage euro uc, "
        "taux d'arbitrage vers uc",
    ),
    _other_rate(
        "to_euro",
        "to euros, switch to euro, switch to euros, vers euro, arbitrage vers euro, arbitrages vers euro, "
        "arbitrage uc vers euro, arbitrage uc euro, taux d'arbitrage vers euro",
    ),
)
"""In the order of the fields of LapseRates."""
COLUMNS = (
    Column("seniority", "whole", "years in force, ancienneté", required=False, low=0, high=150),
    Column("policy_year", "whole", "année de contrat, année de police", required=False, low=1, high=150),
    Column("age", "whole", "attained age, âge atteint", required=False, low=0, high=150, is_recent=True),
    replace(pockets.POCKET, empty="", is_recent=True),
    *_RATES,
)


@dataclass(frozen=True, eq=False)
class LapseTables:
    rates: LapseRates
    pockets: tuple[str, ...] = ("",)
    """The name of each table."""
    first_ages: tuple[int, ...] = (0,)
    file: str = "lapses"

    def table_of(self, points: InputTable) -> Integers:
        """For each model point, by the name of its pocket."""
        if self.pockets == ("",):
            chosen = np.zeros(len(points), np.int64)
        else:
            names, name = np.unique(points.get_or("pocket", ""), return_inverse=True)
            chosen = self._named(points, names.tolist())[name]
        if (young := points["age"] < np.array(self.first_ages)[chosen]).any():
            message = f"Model points below the first age take its rates: {young.sum():,} of {len(young):,}."
            points.raw.problems.notice(self.file, message)
        return chosen

    def _named(self, points: InputTable, names: list[str]) -> Integers:
        exact = {name: at for at, name in enumerate(self.pockets)}
        loose = {plain(name): at for name, at in exact.items()}
        others = next((at for name, at in loose.items() if name in _OTHERS - {*map(plain, names)} | {""}), -1)
        found = [exact.get(name, loose.get(plain(name), others)) for name in names]
        if missing := [name for name, at in zip(names, found, strict=True) if at < 0]:
            message = f"There are no rates for the pockets {listed(missing)}, but only for {listed(self.pockets)}."
            mend = "Add their rows, or rows with an empty pocket, which serve for all others."
            points.raw.problems.error(self.file, message, mend, column="pocket")
            points.raw.failed = True
        elif idle := [name for name, at in exact.items() if at not in {*found, others}]:
            message = f"No model point is in the pockets {listed(idle)}, so their rates are not used."
            points.raw.problems.warning(self.file, message, f"The model points have {listed(names)}.")
        return np.array(found)


def read_lapses(source: TableSource, folder: Path, problems: Problems) -> LapseTables | None:
    """None if the file has errors."""
    table = stacked(
        [part if part and _prepare(part) else None for part in read_parts(source, folder, problems, COLUMNS)]
    )
    if table is None:
        return None
    first, pocket = pockets.in_order_of_appearance(table["pocket"])
    _check_rows(table, pocket)
    if table.failed:
        return None
    names, seniority, age = table["pocket"][first].tolist(), *(table[key].astype(int) for key in ("seniority", "age"))
    shape = (seniority.max() + 1, age.max() + 1)
    if len(names) * shape[0] * shape[1] > MAX_RATES:
        message = f"{len(names):,} pockets by every seniority and age make over {MAX_RATES:,} rates."
        table.raw.error(message, "Let pockets share the rows that have an empty pocket.", table.label("pocket"))
        return None
    own = np.split(np.lexsort((age, seniority, pocket)), np.cumsum(np.bincount(pocket))[:-1])
    row = np.array([rows[_bands(seniority[rows], age[rows], shape)] for rows in own])
    _say_gaps(table, own)
    rates: list[Floats] = [table[column.name][row] for column in _RATES]
    return LapseTables(LapseRates(*rates), tuple(names), tuple(int(age[rows].min()) for rows in own), table.raw.file)


def _prepare(table: InputTable) -> bool:
    """Give a source every column, so that each may vary by what it likes."""
    if "seniority" in table or "policy_year" in table:
        name = table.one_of("seniority", "policy_year") or ""
        table[name] = table[name] - (name == "policy_year")
        table.rename(name, "seniority")
    elif len(table) > 1 and "age" not in table and "pocket" not in table:
        report_missing(table.raw, "seniority", "policy_year", "age", "pocket")
        return False
    for name in (column.name for column in _RATES if column.name in table):
        if name not in table.raw.source.units and np.median(table[name]) > 0.5:
            mend = f'Set units.{name} = "percent" or "decimal" for this file.'
            table.raw.error("Most rates are over 50%, so they may be in percent.", mend, table.label(name))
    left_out.check_lapses(table)
    for name in ("seniority", "age", *(column.name for column in _RATES)):
        table[name] = table.get_or(name, 0.0)
    table["pocket"] = table.get_or("pocket", "")
    return True


def _check_rows(table: InputTable, pocket: Integers) -> None:
    seniority, age = table["seniority"], table["age"]
    keys = np.where(np.isnan(seniority + age), np.nan, distinct_rows([pocket, seniority, age])[1])
    mend = "Give one row for each seniority, age and pocket. To keep some of the rows, use where."
    table.reject_repeats(keys, next((name for name in ("seniority", "age") if name in table.labels), "pocket"), mend)
    for name in np.setdiff1d(table["pocket"], table["pocket"][~(seniority > 0)])[:5]:
        whose = f"Pocket {quoted(name)}" if name else "The table"
        table.raw.error(
            f"{whose} has no rate for a contract's first year, which is seniority 0.",
            f'Add it. If your table calls that year 1, set columns.policy_year = "{table.label("seniority")}".',
            table.label("seniority"),
        )


def _bands(seniority: Integers, age: Integers, shape: tuple[int, int]) -> Integers:
    """Which of these sorted rows holds for each [seniority, age]: by the seniority's band, then by the age's in it."""
    band = seniority[np.searchsorted(seniority, np.arange(shape[0]), side="right") - 1, None]
    row = np.searchsorted(seniority * shape[1] + age, band * shape[1] + np.arange(shape[1]), side="right") - 1
    return np.asarray(np.maximum(row, np.searchsorted(seniority, band)))


def _say_gaps(table: InputTable, own: list[Integers]) -> None:
    for rows in own:
        seniorities, ages = np.unique(table["seniority"][rows]), np.unique(table["age"][rows])
        for name, given in (("seniorities", seniorities), ("ages", ages)):
            if (np.diff(given) > 1).any():
                table.raw.notice(f"Some {name} have no row: each rate holds until the next one given.")
        if len(rows) < len(seniorities) * len(ages):
            table.raw.warning(
                "The seniorities do not all have the same ages. A contract takes the rows of its seniority, and among "
                "them the last age that it has reached, or else the first.",
                "If that is not what you mean, give a row for each seniority and age.",
            )
