"""The paths of a plan: by path and year, how far markets and lapses stand from the central path."""

from datetime import date
from functools import partial
from math import nan
from pathlib import Path

import numpy as np

from experiments.reading.inputs.projection_years import When, year_reader, years_of_rows
from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
from simulator.arrays import Floats
from simulator.plan.paths import MOVES, PlanPath

MAX_PLAN_PATHS = 50
_LARGE_RISE = 0.2
_LEVELS = r"returns?|rendements?|performances?|levels?|niveaux?"


def _move(name: str, synonyms: str, low: float, high: float) -> Column:
    meaning = "the distance from the central path"
    limits = {"low": low, "high": high, "doubtful_above": max(-low, high) if high < 1 else 1.0}
    return Column(name, "rate", synonyms, required=False, empty=nan, unlike=_LEVELS, meaning=meaning, **limits)  # type: ignore[arg-type]


COLUMNS = (
    Column("path", "text", "scenario, name, scénario, trajectoire, chemin, nom"),
    Column("year", "text", "année, an, exercice, date"),
    _move(
        "rates", "rate, interest rates, long rate, taux, taux d'intérêt, taux long, choc de taux, choc taux", -0.1, 0.1
    ),
    _move("short_rate", "short rates, one-year rate, taux court", -0.1, 0.1),
    _move("equity", "equities, actions, action, choc actions", -0.95, 5.0),
    _move("property", "real estate, immobilier, immo, choc immobilier", -0.95, 5.0),
    _move(
        "government_spread",
        "government, sovereign spread, OAT, spread OAT, spread souverain, spread État, souverain",
        -0.03,
        0.2,
    ),
    _move("a_or_better_spread", "A spread, spread A, a_or_better, A ou mieux, spread A ou mieux", -0.03, 0.2),
    _move("bbb_or_worse_spread", "BBB spread, spread BBB, bbb_or_worse, BBB ou moins, spread BBB ou moins", -0.03, 0.2),
    _move("volatility_adjustment", "VA, correction pour volatilité", -0.03, 0.03),
    _move("lapses", "lapse, extra lapses, surrenders, rachats, rachat, rachats supplémentaires", -0.5, 0.9),
    _move("inflation", "extra inflation, choc d'inflation", -0.1, 0.25),
)


def read_plan_paths(
    source: TableSource, folder: Path, problems: Problems, valuation_date: date, years: int
) -> tuple[PlanPath, ...] | None:
    """In the file's order; None if it has errors. `years` are those of the plan."""
    parts = read_parts(source, folder, problems, COLUMNS)
    for part in filter(None, parts):
        if unused := [part.raw.headers[at] for at in part.unused]:
            mend = f"If one is a shock, name it with columns.NAME, where NAME is among {', '.join(MOVES)}."
            part.raw.warning(f"No path is moved by {listed(unused)}.", mend)
    if (table := stacked(parts)) is None or table.failed:
        return None
    written, when = table["year"], year_reader(table.raw, valuation_date)
    table["year"] = years_of_rows(table, when)["year"].to_numpy(float)
    if table.failed:
        return None
    if any(len(text) == 4 and text.isdigit() for text in written):
        first = next(year for year in (valuation_date.year, valuation_date.year + 1) if when(str(year)) == When(1))
        table.raw.notice(f"These are calendar years, so year 1 ends in {first}.", column=table.label("year"))
    moves, names = [name for name in MOVES if name in table], list(dict.fromkeys(table["path"].tolist()))
    _check(table, moves, len(names), years)
    if table.failed:
        return None
    return tuple(
        PlanPath(name, {move: _by_year(table, name, move, years) for move in moves if _is_given(table, name, move)})
        for name in names
    )


def _check(table: InputTable, moves: list[str], paths: int, years: int) -> None:
    if not moves:
        table.raw.error("No column moves anything.", f"Give one or more of {', '.join(MOVES)}.")
        return
    if paths > MAX_PLAN_PATHS:
        table.raw.error(f"There are {paths:,} paths, and each needs an SCR a year.", f"Give up to {MAX_PLAN_PATHS}.")
    year, figures = table["year"], np.array([table[name] for name in moves])
    keys = np.array([f"{path} {number:g}" for path, number in zip(table["path"], year, strict=True)])
    table.reject_repeats(keys, "year", "Give each path one row for each year.")
    mend = "Give the shock in year 1, or later."
    table.reject((year == 0) & np.nan_to_num(figures).any(axis=0), "year", "Year 0 is the valuation date.", mend)
    mend = "Count years from 1, or give calendar years after the valuation date."
    table.reject(~((year >= 0) & (year <= 100)), "year", "This is no year of the plan.", mend)
    for name in dict.fromkeys(table["path"][(year > years) & (year <= 100)].tolist()):
        is_idle = not np.nan_to_num(figures[:, (table["path"] == name) & (year <= years)]).any()
        message = f"The rows of {quoted(name)} after year {years}, the plan's last, are not used."
        (table.raw.warning if is_idle else table.raw.notice)(message, "Raise plan.years to use them.")
    for name in (name for name in ("equity", "property") if name in moves):
        # A fall is often written without its sign, or as the level that it leaves.
        mend = "If you meant a fall, write it with a minus sign, such as -35%."
        rises = table[name]
        table.warn(rises >= _LARGE_RISE, name, partial(_rise, name, rises), mend)
    if np.isnan(figures).any():
        table.raw.notice("An empty cell keeps the figure of the path's year before, which is 0 at first.")


def _rise(name: str, rises: Floats, at: int) -> str:
    return f"This puts {name} {rises[at]:.0%} above its central level."


def _is_given(table: InputTable, path: str, move: str) -> bool:
    return not np.isnan(table[move][table["path"] == path]).all()


def _by_year(table: InputTable, path: str, move: str, years: int) -> Floats:
    """[year - 1]. Each figure holds until the next one given."""
    rows = np.flatnonzero((table["path"] == path) & ~np.isnan(table[move]))
    rows = rows[np.argsort(table["year"][rows])]
    given = np.searchsorted(table["year"][rows], np.arange(1, years + 1), side="right")
    return np.asarray(np.concatenate([[0.0], table[move][rows]])[given])
