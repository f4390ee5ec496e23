"""Dated series of prices or rates: a column of dates, and a column for each series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import nan
from pathlib import Path

import numpy as np

from experiments.reading.tables.columns import Column, report_missing
from experiments.reading.tables.dates import WrittenDate, period_end, split_date
from experiments.reading.tables.parsing import settle_dates
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.raw import read_raw
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import stacked
from experiments.reading.tables.table import InputTable
from experiments.reading.tables.version_1 import keeps_version_1
from simulator.allocation.series import Dates
from simulator.arrays import Floats

DATE = Column("date", "text", "dates, day, month, period, time period, observation date, jour, mois, période", empty="")
FIRST_YEAR = 1960
"""Of the century in which years of two digits fall, unless the source sets its own."""


class SeriesSource(TableSource):
    """A table with a column of dates, and a column for each series. An empty cell is a missing value."""

    zeros_missing: bool = False
    """Whether a zero is a missing value too."""


@dataclass(frozen=True, eq=False)
class DatedSeries:
    """`dates` rise, each once. `values` are [date] by name, with NaN where one is missing."""

    dates: Dates
    values: dict[str, Floats]


def price_column(name: str, synonyms: str = "", required: bool = True) -> Column:
    """Levels, such as a price or an index."""
    return Column(name, "number", synonyms, required, empty=nan, low=0, is_level=True)


def rate_column(name: str, synonyms: str = "", required: bool = True) -> Column:
    """Decimals. A series that may be in percent must say so."""
    return Column(name, "rate", synonyms, required, empty=nan, low=-1, high=1, doubtful_above=0.3)


@keeps_version_1
def read_series(
    source: SeriesSource, folder: Path, problems: Problems, columns: Sequence[Column]
) -> DatedSeries | None:
    """None if the file has errors, which are all in `problems`. An optional column that is absent is left out.

    A month, a quarter or a year stands for its last day.
    """
    # Several sources may share out the dates or the series, so that none has every column.
    optional = [replace(each, required=False) for each in columns] if source.more else columns
    table = stacked([_open(part, folder, problems, optional) for part in source.parts])
    if table is None:
        return None
    for column in columns if source.more else ():
        if column.required and column.name not in table:
            report_missing(table.raw, column.name)
    values = {column.name: table[column.name] for column in columns if column.name in table}
    if source.zeros_missing:
        values = {name: np.where(each == 0, nan, each) for name, each in values.items()}
    series = _one_row_a_date(table, table[DATE.name], values)
    return None if table.failed else series


def _open(source: SeriesSource, folder: Path, problems: Problems, columns: Sequence[Column]) -> InputTable | None:
    """With its dates read."""
    wanted = (DATE, *columns)
    raw = read_raw(source, folder, problems, [name for column in wanted for name in column.names])
    if raw is None:
        return None
    if raw.headers and raw.find(*DATE.names) is None and _split(raw.cells[0][0]):
        raw.headers[0] = raw.headers[0] if DATE.name in source.columns else DATE.name
    table = InputTable(raw, wanted)
    if DATE.name not in table:
        return None
    dates = _dates(table)
    _check_undated(table, dates, [table[column.name] for column in columns if column.name in table])
    table[DATE.name] = dates
    return table


def _split(text: str) -> WrittenDate | None:
    return split_date(text) or period_end(text)


def _dates(table: InputTable) -> Dates:
    """NaT where a cell is no date."""
    raw, label, texts = table.raw, table.label(DATE.name), table[DATE.name].tolist()
    written = [_split(text) for text in texts]
    order, first_year = settle_dates(raw, label, texts, written, np.arange(len(texts)), FIRST_YEAR)
    days: list[date | None] = [each.resolve(order, first_year) if each else None for each in written]
    return np.array(days, dtype="datetime64[D]")


def _check_undated(table: InputTable, dates: Dates, values: Sequence[Floats]) -> None:
    """A row with neither a date nor a value is a note, such as the name of the source."""
    has_value = np.zeros(len(table), np.bool_)
    for each in values:
        has_value |= ~np.isnan(each)
    table.reject(
        np.isnat(dates) & has_value,
        DATE.name,
        lambda at: f"{quoted(table[DATE.name][at])} is not a date.",
        "Write a date such as 2020-12-31, and check date_order if it is set.",
    )
    table.note(np.isnat(dates) & ~has_value, DATE.name, "The row has no date and no value, and is not read.")


def _one_row_a_date(table: InputTable, dates: Dates, values: dict[str, Floats]) -> DatedSeries:
    """Rows of one date are merged if they agree."""
    place, dated = table.raw.place, ~np.isnat(dates)
    distinct, first, group = np.unique(dates, return_index=True, return_inverse=True)

    def merged(name: str) -> Floats:
        column, source = values[name], first.copy()
        filled = np.flatnonzero(~np.isnan(column))[::-1]
        source[group[filled]] = filled
        table.reject(
            dated & ~np.isnan(column) & (column != column[source[group]]),
            name,
            lambda at: f"{dates[at]} has another value on {place(source[group[at]])}.",
            "Keep one row for each date.",
        )
        return column[source[~np.isnat(distinct)]]

    repeated = dated & (first[group] != np.arange(len(dates)))
    if table.raw.files is not None:
        repeated &= table.raw.files == table.raw.files[first[group]]
    table.note(repeated, DATE.name, lambda at: f"{dates[at]} is also on {place(first[group[at]])}.", "It counts once.")
    return DatedSeries(distinct[~np.isnat(distinct)], {name: merged(name) for name in values})
