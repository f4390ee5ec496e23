"""Ready-made liability flows by pocket and year, turned into exit rates."""

from dataclasses import replace
from datetime import date
from math import nan
from pathlib import Path

import numpy as np

from experiments.reading.inputs import pockets
from experiments.reading.tables.columns import Column, report_missing
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.table import InputTable, read_table
from simulator.arrays import Floats, Integers, Texts
from simulator.fund.liabilities import Pockets, SuppliedRunOff

LARGEST_GAP = 0.02
LAST_YEAR = 150
CAUSES = ("deaths", "lapses", "other")


def _flow(name: str, synonyms: str) -> Column:
    return Column(name, "number", synonyms, required=False, empty=0.0, low=0)


_FLOWS = (
    _flow("benefits", "exits, claims, prestations, sorties"),
    _flow("deaths", "death benefits, décès"),
    _flow("lapses", "surrenders, rachats"),
    _flow("other", "maturities, other benefits, autres, termes, échéances"),
    _flow("premiums", f"premium, {pockets.PREMIUM_NAMES}"),
)
COLUMNS = (
    pockets.POCKET,
    Column("year", "whole", "projection year, t, année, année de projection, exercice", low=0),
    *_FLOWS,
    *(replace(column, empty=nan) for column in (pockets.RESERVE, *pockets.TERMS)),
    Column("closing_reserve", "number", "pm de clôture, pm fin", required=False, empty=nan, low=0),
)


def read_run_off(
    source: TableSource, folder: Path, problems: Problems, valuation_date: date, years: int
) -> SuppliedRunOff | None:
    """Rates that reach the horizon `years`; None if the file has errors."""
    table = read_table(source, folder, problems, COLUMNS)
    if table is None:
        return None
    if not any(name in table for name in ("benefits", *CAUSES)):
        report_missing(table.raw, "benefits", *CAUSES)
    given = table.get_or("pocket", "pocket 1")
    first, pocket = pockets.in_order_of_appearance(given)
    if not pockets.within_limit(table, len(first)):
        return None
    year = _years(table, pocket, valuation_date)
    exits = _exits(table)
    if table.failed:
        return None
    names = given[first]
    terms = [_per_pocket(table, column, pocket, names) for column in (pockets.RESERVE, *pockets.TERMS)]
    last = _last_years(table, pocket, year, names)
    if table.failed:
        return None

    flows = np.zeros((len(CAUSES) + 1, len(names), max(years, last.max()) + 1))
    flows[:, pocket, year] = [*exits, table.get_or("premiums", 0.0)]
    closing = np.zeros(len(names))
    ends = year == last[pocket]
    closing[pocket[ends]] = np.nan_to_num(table.get_or("closing_reserve", 0.0)[ends])
    for at in np.flatnonzero((closing > 0) & (last < years)):
        table.raw.error(
            f"Pocket {quoted(names[at])} still has a reserve when its flows stop, in year {last[at]}.",
            f"Give flows up to the horizon, year {years}, or shorten the horizon.",
        )
    held = Pockets(names, *terms)
    death, lapse, other = _rates(table, held, flows[:-1, :, 1:], flows[-1, :, 1:], closing, last)
    splits = "deaths" in table and "lapses" in table
    if not splits:
        death, lapse, other = 0 * death, 0 * lapse, death + lapse + other
    return None if table.failed else SuppliedRunOff(held, death, lapse, other, flows[-1, :, 1:], splits)


def _years(table: InputTable, pocket: Integers, valuation_date: date) -> Integers:
    """Projection years. Calendar years are counted from the valuation date's."""
    year = table["year"] - (valuation_date.year if (table["year"] > 1900).any() else 0)
    outside = (year < 0) | (year > LAST_YEAR)
    mend = f"Count years from 1, or from {valuation_date.year + 1}."
    table.reject(outside, "year", f"The year is not in the {LAST_YEAR} after the valuation date.", mend)
    flowing = np.any([table.get_or(column.name, 0.0) > 0 for column in _FLOWS], axis=0)
    table.reject((year == 0) & flowing, "year", "Flows fall at the valuation date.", mend)
    year = np.where(outside, nan, year)
    table.reject_repeats(pocket * (LAST_YEAR + 1) + year, "year", "Keep one row for each pocket and year.")
    return np.asarray(np.nan_to_num(year), np.int64)


def _exits(table: InputTable) -> list[Floats]:
    """By cause. Benefits that deaths and lapses leave unexplained are other exits."""
    deaths, lapses, other = (table.get_or(name, 0.0) for name in CAUSES)
    if "benefits" not in table:
        return [deaths, lapses, other]
    rest = table["benefits"] - deaths - lapses - other
    rounding = 1e-4 * np.nan_to_num(table["benefits"]).max()
    table.reject(
        (np.abs(rest) if "other" in table else -rest) > rounding,
        "benefits",
        "Deaths, lapses and other exits do not add up to the benefits.",
        "Correct them, or set columns.benefits = [].",
    )
    return [deaths, lapses, other if "other" in table else np.maximum(rest, 0)]


def _per_pocket(table: InputTable, column: Column, pocket: Integers, names: Texts) -> Floats:
    """A value that is on one of the pocket's rows, or the same on several."""
    values = table.get_or(column.name, 0.0)
    filled = np.flatnonzero(~np.isnan(values))
    found, first = np.unique(pocket[filled], return_index=True)
    result = np.full(len(names), nan)
    result[found] = values[filled[first]]
    for name in names[np.isnan(result)]:
        table.raw.error(f"Pocket {quoted(name)} has no {column.name}.", "Give it on one row.", table.label(column.name))
    table.reject(
        np.abs(values - result[pocket]) > 1e-12 * np.abs(values),
        column.name,
        lambda at: f"Pocket {quoted(names[pocket[at]])} has {result[pocket[at]]:.10g} on an earlier row.",
        "Give a pocket's terms and its reserve at the valuation date once, or the same on each row.",
    )
    return result


def _last_years(table: InputTable, pocket: Integers, year: Integers, names: Texts) -> Integers:
    last = np.zeros(len(names), np.int64)
    np.maximum.at(last, pocket, year)
    for at in np.flatnonzero(np.bincount(pocket, year > 0) < np.maximum(last, 1)):
        missing = np.setdiff1d(np.arange(1, last[at] + 2), year[pocket == at])[0]
        table.raw.error(
            f"Pocket {quoted(names[at])} has no row for year {missing}.", "Add it, with 0 if nothing is paid."
        )
    return last


def _rates(
    table: InputTable, held: Pockets, exits: Floats, premiums: Floats, closing: Floats, last: Integers
) -> Floats:
    """Exits [cause, pocket, year - 1] over the reserve that the later flows imply."""
    benefits, invested = exits.sum(axis=0), premiums * (1 - held.premium_loading[:, None])
    before_exits, reserve = np.zeros_like(benefits), np.zeros_like(closing)
    for year in reversed(range(benefits.shape[1])):
        reserve = np.where(last == year + 1, closing, reserve)
        before_exits[:, year] = reserve + benefits[:, year] - invested[:, year]
        reserve = before_exits[:, year] / (1 + held.guarantee)
    _reconcile(table, held, reserve)
    overdrawn = benefits - before_exits > 1e-6 * benefits.max(axis=1, keepdims=True)
    for at in np.flatnonzero(overdrawn.any(axis=1)):
        table.raw.error(
            f"Pocket {quoted(held.name[at])} never pays back its premiums of year {overdrawn[at].argmax() + 1}.",
            "Run the flows to their end, or give closing_reserve on the last row.",
        )
    rates = np.divide(exits, np.maximum(before_exits, benefits), out=np.zeros_like(exits), where=before_exits > 0)
    rates[-1][before_exits <= 0] = 1.0
    return np.asarray(rates)


def _reconcile(table: InputTable, held: Pockets, implied: Floats) -> None:
    for name, booked, worth in zip(held.name, held.reserve, implied, strict=True):
        gap = f" ({worth / booked - 1:+.2%})" if booked else ""
        message = (
            f"At its guaranteed rate the flows of pocket {quoted(name)} are worth {worth:,.2f}, "
            f"against a booked reserve of {booked:,.2f}{gap}."
        )
        if abs(worth - booked) > LARGEST_GAP * booked + 1e-9 * held.reserve.max():
            table.raw.error(
                message,
                f"The limit is {LARGEST_GAP:.0%}. Give flows without profit sharing, to their end or with "
                "closing_reserve on the last row.",
            )
        elif abs(worth - booked) > 1e-9 * held.reserve.max():
            table.raw.notice(message, "Their exit rates are applied to the booked reserve.")
