"""Ready-made liability flows by pocket and by year or date, turned into exit rates."""

import re
from dataclasses import replace
from datetime import date
from math import inf, nan
from pathlib import Path

import numpy as np
import pyarrow as pa

from experiments.reading.inputs import left_out, pockets, sizes
from experiments.reading.tables.columns import Column, report_missing
from experiments.reading.tables.dates import period_end, split_date
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.header_units import FREQUENCY_WORDS, in_years
from experiments.reading.tables.names import count_known, plain
from experiments.reading.tables.periods import periods_per_year
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.raw import RawTable, read_raw
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import stacked
from experiments.reading.tables.table import InputTable
from simulator.arrays import Flags, Floats, Integers, Texts
from simulator.fund.liabilities import Pockets, SuppliedRunOff

LARGEST_GAP = 0.02
LAST_YEAR = 150
CAUSES = ("deaths", "lapses", "other")


def _flow(name: str, synonyms: str) -> Column:
    return Column(
        name,
        "number",
        synonyms,
        required=False,
        empty=0.0,
        low=0,
        over_a_year="unclear",
        unlike="cumulative|cumule(?:e|s|es)?",
        meaning="a flow",
    )


_FLOWS = (
    _flow("benefits", "exits, claims, prestations, sorties"),
    _flow("deaths", "death benefits, décès"),
    _flow("lapses", "surrenders, rachats"),
    _flow("other", "maturities, other benefits, autres, termes, échéances"),
    _flow("premiums", f"premium, {pockets.PREMIUM_NAMES}"),
)
_YEAR = Column("year", "whole", "projection year, t, année, année de projection, exercice", required=False, low=0)
_DATE = Column(
    "date",
    "years",
    "payment date, flow date, cash flow date, date de paiement, date de flux, date du flux, month, mois",
    required=False,
)
COLUMNS = (
    pockets.POCKET,
    _YEAR,
    _DATE,
    *_FLOWS,
    replace(pockets.RESERVE, empty=nan, required=False),
    *(replace(column, empty=nan) for column in (*pockets.TERMS, pockets.POLICIES)),
    Column("closing_reserve", "number", "pm de clôture, pm fin", required=False, empty=nan, low=0),
)
_PER_POCKET = (pockets.RESERVE, pockets.POLICIES, *pockets.TERMS)


def read_run_off(
    source: TableSource, folder: Path, problems: Problems, valuation_date: date, years: int, *, unit: str = ""
) -> SuppliedRunOff | None:
    """Rates that reach the horizon `years`; None if a file has errors."""
    known = [name for column in COLUMNS for name in column.names]
    raws = (read_raw(part, folder, problems, known, unit) for part in source.parts)
    parts = [None if raw is None else _read_source(raw, valuation_date) for raw in raws]
    paying = [part for part in parts if part and any(name in part for name in ("benefits", *CAUSES))]
    splits = all("deaths" in part and "lapses" in part for part in paying)
    for part in filter(None, parts):
        if not paying and all(parts):
            report_missing(part.raw, "benefits", *CAUSES)
        part.values |= dict(zip(CAUSES, _exits(part), strict=True)) | {"premiums": part.get_or("premiums", 0.0)}
        part.values.pop("benefits", None)
    if (table := stacked(parts)) is None or table.failed:
        return None
    first, pocket = pockets.in_order_of_appearance(table["pocket"])
    if not pockets.within_limit(table, len(first)):
        return None
    names, year, time, exits = table["pocket"][first], table["year"], table["time"], [table[name] for name in CAUSES]
    terms = {each.name: _per_pocket(table, each, pocket, names) for each in _PER_POCKET}
    last = np.zeros(len(names), np.int64)
    np.maximum.at(last, pocket, year)
    _check_every_year(table, pocket, last, names)
    if table.failed:
        return None

    flows = np.zeros((len(CAUSES) + 1, len(names), max(years, last.max()) + 1))
    premiums = table["premiums"]
    for totals, amounts in zip(flows, [*exits, premiums], strict=True):
        np.add.at(totals, (pocket, year), amounts)
    ends = np.lexsort((time, pocket))[np.cumsum(np.bincount(pocket)) - 1]
    closing = np.nan_to_num(table.get_or("closing_reserve", 0.0)[ends])
    for at in np.flatnonzero((closing > 0) & (last < years)):
        table.raw.error(
            f"Pocket {quoted(names[at])} still has a reserve when its flows stop, in year {last[at]}.",
            f"Give flows up to the horizon, year {years}, or shorten the horizon.",
        )
    held = Pockets(names, terms["reserve"], policies=terms["policies"], **pockets.net_terms(table, terms))
    (death, lapse, other), worth = _rates(table, held, flows[:-1, :, 1:], flows[-1, :, 1:], closing, last)
    if "reserve" in table:
        net = sum(exits) - premiums * (1 - held.premium_loading[pocket])
        earlier = _discount(held, pocket, time) - _discount(held, pocket, year)
        _reconcile(table, held, worth, worth + np.bincount(pocket, net * earlier))
    else:
        held = replace(held, reserve=np.maximum(worth, 0))
        table.raw.notice(f"The reserve is what the flows are worth at the guaranteed rate: {held.reserve.sum():,.2f}.")
    sizes.check_premiums(table, "premiums", flows[-1, :, 1].sum(), held.reserve.sum())
    left_out.check_contracts(table, parts, (held.reserve / np.bincount(pocket))[pocket], "run_off")
    if not splits and held.surrender_charge.any():
        message = "It is not used, because the flows do not tell deaths and lapses apart."
        table.raw.warning(message, "Give the columns deaths and lapses.", table.label("surrender_charge"))
    if not splits:
        death, lapse, other = 0 * death, 0 * lapse, death + lapse + other
    return None if table.failed else SuppliedRunOff(held, death, lapse, other, flows[-1, :, 1:], splits)


def _read_source(raw: RawTable, valuation_date: date) -> InputTable | None:
    """With a `pocket`, a projection `year` and a `time` in years on each row, and whether it is `dated`."""
    when = _time_column(raw)
    dated = when.kind == "years"
    # Rows that have their own dates are added up, however often they come.
    changed = {each.name: replace(each, own_words=FREQUENCY_WORDS, over_a_year=None) for each in _FLOWS if dated}
    if raw.source.columns.get("reserve") == ():
        # With no booked reserve to meet, nothing would show that a flow is missing.
        changed["benefits"] = replace(changed.get("benefits", _FLOWS[0]), empty=None)
    changed[when.name] = replace(when, required=True)
    table = InputTable(raw, [changed.get(column.name, column) for column in COLUMNS], valuation_date)
    if "reserve" not in table and "reserve" not in raw.source.columns:
        mend = "Give columns.reserve or constants.reserve. With columns.reserve = [], it is what the flows are worth."
        raw.error(f"There is no column reserve among {listed(raw.headers)}.", mend)
    if not table.complete:
        return None
    pockets.prepare(table)
    if "guarantee_basis" not in table.labels:
        # What the header says is only of the rows that give a guarantee. The others have a gap.
        gap = len(table.columns["guarantee_basis"].choices)
        table["guarantee_basis"] = np.where(np.isnan(table["guarantee"]), gap, table["guarantee_basis"])
    table["pocket"] = table.get_or("pocket", "pocket 1")
    pocket = pockets.in_order_of_appearance(table["pocket"])[1]
    year = _grouped(table, when.name, pocket, valuation_date) if dated else _years(table, pocket, valuation_date)
    time = table.values.pop(when.name)
    table.values |= {"year": year, "time": time if dated else year, "dated": np.full(len(table), dated)}
    return table


def _time_column(raw: RawTable) -> Column:
    """Years if the table has them. A column of years that holds dates or counts months is read as dates are."""

    def position(column: Column) -> int | None:
        given = raw.source.columns.get(column.name, column.names)
        names = {plain(name) for name in ([given] if isinstance(given, str) else given)}
        return next((at for at, text in enumerate(headers) if count_known(text, names)), None)

    headers = [[text] for text in raw.headers]
    year, day = position(_YEAR), position(_DATE)
    if year is None and day is None:
        # "Projection month" and "Trimestre" are names of the year, in other units.
        headers = [in_years(text) for text in raw.headers]
        year = position(_YEAR)
    by_date = bool(raw.source.columns.get("date")) or (year is None and day is not None)
    column, at = (_DATE, day) if by_date else (_YEAR, year)
    raw.source = raw.source.model_copy(update={"columns": raw.source.columns | {"year" if by_date else "date": ()}})
    if at is None:
        return column
    texts, index = raw.cells[at].distinct()
    if (ends := [_month_end(text) for text in texts]) != texts:
        raw.cells[at] = Cells.of(pa.array(ends, pa.large_string()).take(index), raw.cells[at].typed)
    counts_parts = raw.source.units.get("year") == "months" or (periods_per_year(raw.headers[at]) or 1) > 1
    return replace(column, kind="years", low=-inf) if counts_parts or any(map(split_date, ends)) else column


def _month_end(text: str) -> str:
    """The last day of a month or a quarter. Any other text stays, a year included."""
    end = None if re.fullmatch(r"\d{1,4}([.,]\d*)?", text) or split_date(text) else period_end(text)
    return f"{end.year}-{end.month}-{end.day}" if end else text


def _grouped(table: InputTable, name: str, pocket: Integers, valuation_date: date) -> Integers:
    """Year 1 ends with the first anniversary of the valuation date, which may fall on a 29 February."""
    slack = 1.5 / 372 if (valuation_date.month, valuation_date.day) == (2, 28) else 1e-9
    year = np.ceil(table[name] - slack)
    mend = "Leave such rows out, or correct valuation_date."
    table.reject((year <= 0) & _flowing(table), name, f"Flows fall on or before {valuation_date}.", mend)
    table.reject(year > LAST_YEAR, name, f"The date is over {LAST_YEAR} years after the valuation date.", mend)
    order = np.lexsort((table[name], pocket))
    if repeats := int(((np.diff(pocket[order]) == 0) & (np.diff(table[name][order]) == 0)).sum()):
        message = f"{repeats:,} rows have the pocket and the date of an earlier row, and are added to it."
        table.raw.warning(message, "Check that no flow is there twice.", table.label(name))
    table.raw.notice(f"Flows are added up by year from {valuation_date}, and paid at each year's end.")
    return np.asarray(np.nan_to_num(year).clip(0, LAST_YEAR), np.int64)


def _flowing(table: InputTable) -> Flags:
    return np.asarray(np.any([table.get_or(column.name, 0.0) > 0 for column in _FLOWS], axis=0))


def _years(table: InputTable, pocket: Integers, valuation_date: date) -> Integers:
    """Projection years. Calendar years are counted from the valuation date's."""
    year = table["year"] - (valuation_date.year if (table["year"] > 1900).any() else 0)
    outside = (year < 0) | (year > LAST_YEAR)
    mend = f"Count years from 1, or from {valuation_date.year + 1}."
    table.reject(outside, "year", f"The year is not in the {LAST_YEAR} after the valuation date.", mend)
    table.reject((year == 0) & _flowing(table), "year", "Flows fall at the valuation date.", mend)
    year = np.where(outside, nan, year)
    mend = "Add up the flows of each pocket and year, or give their dates with columns.date."
    table.reject_repeats(pocket * (LAST_YEAR + 1) + year, "year", mend)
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
    default = column.empty if isinstance(column.empty, float) else 0.0
    values = table.get_or(column.name, default)
    if column.choices:
        values = np.where(values == len(column.choices), nan, values)
    filled = np.flatnonzero(~np.isnan(values))
    found, first = np.unique(pocket[filled], return_index=True)
    result = np.full(len(names), nan if column.required else default)
    result[found] = values[filled[first]]
    for name in names[np.isnan(result) & column.required]:
        table.raw.error(f"Pocket {quoted(name)} has no {column.name}.", "Give it on one row.", table.label(column.name))
    table.reject(
        ~np.isnan(values) & ~np.isclose(values, result[pocket], rtol=1e-12, atol=0),
        column.name,
        lambda at: f"Pocket {quoted(names[pocket[at]])} has {result[pocket[at]]:.10g} on an earlier row.",
        "Give a pocket's terms and its reserve at the valuation date once, or the same on each row.",
    )
    return result


def _check_every_year(table: InputTable, pocket: Integers, last: Integers, names: Texts) -> None:
    """For pockets whose flows are by year. Dated ones may leave a year out."""
    given = np.zeros((len(names), last.max() + 2), np.bool_)
    given[pocket, table["year"]] = True
    first_gap = given[:, 1:].argmin(axis=1) + 1
    for at in np.flatnonzero((first_gap <= np.maximum(last, 1)) & (np.bincount(pocket, table["dated"]) == 0)):
        missing = first_gap[at]
        table.raw.error(
            f"Pocket {quoted(names[at])} has no row for year {missing}.", "Add it, with 0 if nothing is paid."
        )


def _rates(
    table: InputTable, held: Pockets, exits: Floats, premiums: Floats, closing: Floats, last: Integers
) -> tuple[Floats, Floats]:
    """Exits [cause, pocket, year - 1] over the reserve that the later flows imply, and that reserve at the start."""
    benefits, invested = exits.sum(axis=0), premiums * (1 - held.premium_loading[:, None])
    before_exits, reserve = np.zeros_like(benefits), np.zeros_like(closing)
    guarantees = held.guarantees(benefits.shape[1])
    for year in reversed(range(benefits.shape[1])):
        reserve = np.where(last == year + 1, closing, reserve)
        before_exits[:, year] = reserve + benefits[:, year] - invested[:, year]
        reserve = before_exits[:, year] / (1 + guarantees[:, year])
    overdrawn = benefits - before_exits > 1e-6 * benefits.max(axis=1, keepdims=True)
    for at in np.flatnonzero(overdrawn.any(axis=1)):
        table.raw.error(
            f"Pocket {quoted(held.name[at])} never pays back its premiums of year {overdrawn[at].argmax() + 1}.",
            "Run the flows to their end, or give closing_reserve on the last row.",
        )
    rates = np.divide(exits, np.maximum(before_exits, benefits), out=np.zeros_like(exits), where=before_exits > 0)
    rates[-1][before_exits <= 0] = 1.0
    return np.asarray(rates), reserve


def _discount(held: Pockets, pocket: Integers, time: Floats) -> Floats:
    """At the guaranteed rates."""
    first = np.minimum(time, held.guarantee_years[pocket])
    return np.asarray((1 + held.guarantee[pocket]) ** -first * (1 + held.later_guarantee[pocket]) ** (first - time))


def _reconcile(table: InputTable, held: Pockets, implied: Floats, on_their_dates: Floats) -> None:
    """The booked reserve may have counted flows at year ends or on their own dates."""
    for name, booked, worth, dated in zip(held.name, held.reserve, implied, on_their_dates, strict=True):
        gap = f" ({worth / booked - 1:+.2%})" if booked else ""
        message = (
            f"At its guaranteed rate the flows of pocket {quoted(name)} are worth {worth:,.2f}, "
            f"against a booked reserve of {booked:,.2f}{gap}."
        )
        if min(abs(worth - booked), abs(dated - booked)) > LARGEST_GAP * booked + 1e-9 * held.reserve.max():
            table.raw.error(
                message,
                f"The limit is {LARGEST_GAP:.0%}. Give flows without profit sharing, to their end or with "
                "closing_reserve on the last row.",
            )
        elif abs(worth - booked) > 1e-9 * held.reserve.max():
            table.raw.notice(message, "Their exit rates are applied to the booked reserve.")
