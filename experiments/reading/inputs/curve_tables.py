"""A table of rates, with its maturities down a column or across its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import nan
from pathlib import Path

import numpy as np

from experiments.reading.inputs.sources import CurveSource
from experiments.reading.tables.columns import Column
from experiments.reading.tables.dates import is_day, split_date
from experiments.reading.tables.grid import Cells, first_of
from experiments.reading.tables.header_units import says
from experiments.reading.tables.names import count_known, plain, words
from experiments.reading.tables.periods import period_years, periods_per_year
from experiments.reading.tables.problems import Problem, Problems, Severity, listed, quoted
from experiments.reading.tables.raw import Message, RawTable, read_raw
from experiments.reading.tables.table import InputTable
from experiments.reading.tables.unused import sample
from simulator.arrays import Flags, Floats

MAX_RATES = 2_000
_MATURITY = Column("maturity", "years", "term, tenor, year, years, maturité, échéance, durée, année", low=0, high=150)
_QUOTES = {
    "forward rates": r"forwards?|fwd|a terme",
    "prices": r"prices?|prix|discount factors?|df|deflat(?:or|eur)s?|(?:facteur|coefficient)s? d actualisation",
    "rates for part of a year": r"monthly|mensuels?|quarterly|trimestriels?|semi ?annual(?:ly)?|semestriels?",
    "continuous": r"continuous(?:ly)?|continue?s?|cont",
    "zero": r"zero|zc|spot",
    "par_swaps": r"swaps?|irs|^par|par (?:rate|yield)s?|au pair",
}
"""What a header may say of its rates. The first that fits counts, so a "swap zero rate" is a zero rate."""
_ADJUSTMENT = r"(?:(?:with|without|no|avec|sans|hors) )?va"
_RATE = Column(
    "rate",
    "rate",
    "spot, spot rate, zero rate, zero coupon rate, swap rate, yield, taux, taux spot, taux zéro coupon, taux zc",
    empty=nan,
    low=-0.1,
    high=0.9,
    doubtful_above=0.15,
    own_words="|".join([*_QUOTES.values(), _ADJUSTMENT, "rates?|taux|compound(?:ed|ing)"]),
)
_BASIC = replace(_RATE, name="basic_rate", synonyms="rate without va, no va, taux sans va, sans va", required=False)
COLUMNS = (_MATURITY, _RATE, _BASIC)
_PRICE = Column("rate", "number", _RATE.synonyms, empty=nan, low=0, is_level=True, own_words=_RATE.own_words)
_READABLE = {"zero": "zero-coupon rates", "continuous": "continuously compounded rates", "par_swaps": "par swaps"}
_LABELLED = re.compile(r"(\D*?)(\d.*)", re.S)


@dataclass(frozen=True, eq=False)
class RateTable:
    raw: RawTable
    maturities: Floats
    """In years, rising and above 0."""
    rates: Floats
    """Annually compounded."""
    basic_rates: Floats | None
    swaps: bool


def read_rates(source: CurveSource, folder: Path, problems: Problems, valuation_date: date | None) -> RateTable | None:
    """None if a file has errors."""
    found = [_read_source(part, folder, problems, valuation_date) for part in source.parts]
    parts = [part for part in found if part is not None]
    if len(parts) < len(found):
        return None
    raw, maturities = RawTable.joined([part.raw for part in parts]), np.concatenate([part.maturities for part in parts])
    order = np.argsort(maturities)
    if len({(part.swaps, part.basic_rates is None) for part in parts}) > 1:
        raw.error("The sources do not hold the same kinds of rate.", "Give each the same columns, and set quotes.")
    for twice in maturities[order][1:][np.diff(maturities[order]) == 0][:1]:
        raw.error(f"Two sources have the maturity {twice:g}.", "Keep one rate for each maturity.")
    if raw.failed:
        return None
    rates, basic = [part.rates for part in parts], [part.basic_rates for part in parts if part.basic_rates is not None]
    return RateTable(
        raw,
        maturities[order],
        np.concatenate(rates)[order],
        np.concatenate(basic)[order] if basic else None,
        parts[0].swaps,
    )


def _read_source(
    source: CurveSource, folder: Path, problems: Problems, valuation_date: date | None
) -> RateTable | None:
    # Known names would draw the header to a row that starts with "rate".
    unnamed = source.model_copy(update={"columns": {}})
    glance = read_raw(unnamed, folder, Problems(problems.old))
    if across := _maturities_across(glance, source) if glance and not glance.is_old and source.header_row != 0 else []:
        raw = read_raw(unnamed, folder, problems)
        raw = raw and _turned(raw, across, source, valuation_date)
    else:
        raw = read_raw(source, folder, problems, [name for column in COLUMNS for name in column.names])
    if raw is None:
        return None
    _find_unusual_names(raw, source.currency)
    named = raw.source.columns.get("rate") or next(iter(_headers_of(raw, _RATE)), "")
    prices = source.quotes == "zero" and not raw.is_old and isinstance(named, str) and _said(named) == "prices"
    table = InputTable(raw, (_MATURITY, _PRICE, _BASIC) if prices else COLUMNS)
    if "maturity" not in table or "rate" not in table:
        return None
    maturities, quotes = table["maturity"], source.quotes
    if prices:
        _from_prices(table)
    _check_sizes(table)
    if (
        source.volatility_adjustment_amount
        and quotes != "par_swaps"
        and not raw.is_old
        and says(table.label("rate"), "(?:without|no|sans|hors) va")
    ):
        mend = "Give the rates that include it, or remove volatility_adjustment_amount."
        raw.error("The header says that these rates have no volatility adjustment.", mend, table.label("rate"))
    table.reject_repeats(maturities, "maturity", "Keep one rate for each maturity.")
    table.note(maturities == 0, "maturity", "Maturity 0 has no rate, and is skipped.")
    used = maturities > 0
    table.reject(used & (maturities < 1 / 400), "maturity", "The maturity is under a day.", "Delete the row.")
    if len(table) > MAX_RATES:
        raw.error(f"There are {len(table):,} rates; the limit is {MAX_RATES:,}.", "Keep whole years.")
    if quotes == "par_swaps":
        table.note(used & (maturities % 1 > 0), "maturity", "A swap of broken years is not used.")
        used &= maturities % 1 == 0
        if "basic_rate" in table:
            raw.error("Swaps give the basic curve themselves.", "Set columns.basic_rate = [].")
    names = [name for name in ("rate", "basic_rate") if name in table]
    for name in [] if table.failed else names:
        table.reject(used & np.isnan(table[name]), name, "The cell is empty.", "Fill it in, or delete the maturity.")
    for name in names[prices:]:
        _check_quotes(table, table.label(name), quotes)
    if not (table.failed or used.any()):
        raw.error("No rate is left to build a curve on.", "Give rates for whole years, from 1.")
    if table.failed:
        return None
    order = np.flatnonzero(used)[np.argsort(maturities[used])]
    rates = {name: np.expm1(table[name][order]) if quotes == "continuous" else table[name][order] for name in names}
    return RateTable(raw, maturities[order], rates["rate"], rates.get("basic_rate"), quotes == "par_swaps")


def _headers_of(raw: RawTable, column: Column) -> list[str]:
    return [header for header in raw.headers if count_known([header], {plain(name) for name in column.names})]


def _from_prices(table: InputTable) -> None:
    """Discount factors become annual zero-coupon rates."""
    prices, years = table["rate"], np.where(table["maturity"] > 0, table["maturity"], nan)
    with np.errstate(divide="ignore", over="ignore"):
        table["rate"] = rates = prices ** (-1 / years) - 1
    table.raw.notice("As the header says, these are the prices of 1 paid at each maturity.", column=table.label("rate"))
    table.reject(
        first_of((rates < _RATE.low) | (rates > 2 * _RATE.doubtful_above)),
        "rate",
        lambda at: f"The header speaks of prices, but a price of {prices[at]:g} means a rate of {rates[at]:.0%}.",
        'For prices of 100, set units.rate = "percent". If these are annual zero-coupon rates, set quotes = "annual".',
    )


def _check_sizes(table: InputTable) -> None:
    """Months and discount factors under headers that do not say so."""
    raw, years, label = table.raw, table["maturity"], table.label("maturity")
    long = years[years > 11]
    in_months = len(long) > 2 and not (long % 6).any() and not np.isin(years, (5, 10)).any()
    if in_months and "maturity" not in raw.source.units and not periods_per_year(label):
        mend = 'If they are months, set units.maturity = "months". Otherwise set it to 1.'
        raw.warning("The maturities are read as years, but look like months.", mend, label)
    if table.failed and (at := raw.find(table.label("rate"))) is not None and "rate" not in raw.source.units:
        cells = sample(raw, at)
        if np.isnan(table["rate"]).any() and len(cells) > 1 and 0.9 < cells[0] < 1.02 and cells[-1] < cells[0]:
            mend = 'If so, call the column "discount factor", and set no unit.'
            raw.error("These numbers fall from about 1, so they may be discount factors.", mend, raw.headers[at])


def _said(header: str) -> str | None:
    text = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    return next((kind for kind, pattern in _QUOTES.items() if re.search(rf"\b(?:{pattern})\b", text)), None)


def _check_quotes(table: InputTable, label: str, quotes: str) -> None:
    """A header overrules the default. A setting overrules the header, with a warning."""
    said = _said(label)
    texts = [*table.raw.titles, *(text for at in table.unused for text in table.raw.cells[at].distinct()[0][:10])]
    for title in texts if said is None and quotes == "zero" else ():
        if _said(title) in ("par_swaps", "continuous", "forward rates"):
            message = f"The file says {quoted(title)}, but these are read as annual zero-coupon rates."
            table.raw.warning(message, 'Set quotes, to "annual" if that is right.', label)
    if said in (None, quotes) or (said == "zero" and quotes != "par_swaps"):
        return
    message = f"The header speaks of {_READABLE.get(str(said), said)}."
    if quotes != "zero":
        table.raw.warning(message, f'Check that quotes = "{quotes}" is right.', label)
        return
    mend = f'Set quotes = "{said}".' if said in _READABLE else "Give annual zero-coupon rates or par swaps."
    mend += ' If they are annual zero-coupon rates despite the header, set quotes = "annual".'
    if table.raw.is_old:
        table.raw.warning("The rates are read as annual zero-coupon rates, whatever the header says.", mend, label)
    else:
        table.raw.error(message, mend, label)


def _find_unusual_names(raw: RawTable, currency: str) -> None:
    """Without one of our names, a column for each country or a header such as "Taux swap" can still be told."""

    def unnamed(column: Column) -> bool:
        given = column.name in raw.source.columns or column.name in raw.source.constants
        return not given and not _headers_of(raw, column)

    found: dict[str, list[str]] = {}
    countries = [header for header in raw.headers[1:] if _is_currency(header, currency)]
    if unnamed(_RATE):
        found["rate"] = (
            countries
            or [header for header in raw.headers if _said(header) in _READABLE]
            or [header for header in raw.headers if _said(header) == "prices"]
        )
    if unnamed(_MATURITY):
        found["maturity"] = [each for each in raw.headers if periods_per_year(each)] or raw.headers[: bool(countries)]
    columns = {name: headers[0] for name, headers in found.items() if len(headers) == 1}
    for name, header in columns.items():
        raw.notice(f"The column is read as the {name}.", f"To change that, set columns.{name}.", header)
    raw.source = raw.source.model_copy(update={"columns": raw.source.columns | columns})


def _is_currency(text: str, currency: str) -> bool:
    return plain(text).replace("euro", "eur") == plain(currency).replace("euro", "eur")


def _parts(header: str) -> tuple[str, str]:
    """The words and the period of a header such as "ZC_10Y". The period is empty if there is none."""
    if period_years(header) >= 0:
        return "", header
    found = _LABELLED.fullmatch(header)
    return (found[1], found[2]) if found and period_years(found[2]) >= 0 and "-" not in found[1] else (header, "")


def _maturities_across(raw: RawTable, source: CurveSource) -> list[int]:
    """The columns that are named after maturities, if the table has that shape."""
    parts = [_parts(header) for header in raw.headers]
    across = [at for at, (_, period) in enumerate(parts) if period]
    years = np.array([period_years(parts[at][1]) for at in across])
    named = source.columns.get("rate")
    # Two bare numbers may be the first row of a table that has no header.
    enough = len(across) > 2 or (len(across) == 2 and not (years % 1).any())
    if not enough or len({parts[at][0] for at in across}) > 1 or 1900 < years.min() < 2200:
        return []
    return [] if isinstance(named, str) and raw.find(named) is not None else across


def _turned(raw: RawTable, across: list[int], source: CurveSource, today: date | None) -> RawTable | None:
    """The table with its maturities down the first column, and the rows that are read as its other columns."""
    side = [at for at in range(len(raw.headers)) if at < across[0] or (at not in across and raw.headers[at])]
    for at in side:
        if at > across[0] and re.search(r"\d", raw.headers[at]):
            raw.error(f"{quoted(raw.headers[at])} is not a maturity.", "Write years, or such as 6M or 10Y.")
    rows = _rows_to_read(raw, across, side, source, today)
    if raw.failed:
        return None
    raw.notice(f"The maturities are read across the header, and the rates on row {raw.rows[rows['rate']]}.")
    prefix = _parts(raw.headers[across[0]])[0]
    # The corner may give the unit of the maturities, and any word beside a row may qualify its rates.
    corner = " ".join(filter(None, [raw.headers[across[0] - 1] if across[0] else "", prefix]))
    unit = corner if periods_per_year(corner) and not _said(corner) else "maturity"
    labels = {
        name: " ".join(filter(None, [*(raw.cells[at][row] for at in side), corner * (unit != corner)])) or name
        for name, row in rows.items()
    }
    labels = {name: label if name == "rate" else f"{label} ({name})" for name, label in labels.items()}
    turned = _TurnedTable(raw, across, unit, {labels[name]: row for name, row in rows.items()})
    turned.source = raw.source.model_copy(update={"columns": {"basic_rate": (), "maturity": unit} | labels})
    return turned


def _rows_to_read(
    raw: RawTable, across: list[int], side: list[int], source: CurveSource, today: date | None
) -> dict[str, int]:
    """By our column name. Of several curves, the one named by the settings, the valuation date or the currency."""
    labels = list(zip(*(raw.cells[at].text.to_pylist() for at in side), strict=True)) or [()] * len(raw)

    def called(column: Column) -> list[int]:
        given = source.columns.get(column.name, column.names)
        names = {plain(name) for name in ([given] if isinstance(given, str) else given)}
        return [row for row, texts in enumerate(labels) if count_known(texts, names) or names & set(map(plain, texts))]

    basic = called(_BASIC)
    rows = called(_RATE) or ([] if "rate" in source.columns else [row for row in range(len(raw)) if row not in basic])
    rows = [row for row in rows if any(_is_currency(text, source.currency) for text in labels[row])] or rows
    dated = [row for row in rows if any(is_day(text, today, source.date_order) for text in labels[row])]
    rows = dated or rows
    for found, name in ((rows, "rate"), (basic, "basic_rate")):
        differ = any(len(raw.cells[at].take(np.array(found, np.int64)).distinct()[0]) > 1 for at in across)
        if differ or not rows:
            names = listed([" ".join(texts) for texts in labels], 5) if side else "them"
            mend = f'Keep one row, or name it by one of its first cells with columns.{name} = "...".'
            raw.error(f"The maturities run across, and it is not clear which row to read among {names}.", mend)
            return {}
    if today and not dated and any(map(split_date, labels[rows[0]])):
        raw.warning(f"Row {raw.rows[rows[0]]} has another date than the valuation date, {today}.", "Check both.")
    return {"rate": rows[0]} | ({"basic_rate": basic[0]} if basic else {})


class _TurnedTable(RawTable):
    """Its problems name the cells as the file has them. `rows` gives positions in `raw`, by their new header."""

    def __init__(self, raw: RawTable, across: Sequence[int], corner: str, rows: dict[str, int]) -> None:
        vars(self).update(vars(raw))
        self._across = [raw.headers[at] for at in across]
        self._row_of = {header: int(raw.rows[row]) for header, row in rows.items()}
        self.headers, self.rows = [corner, *rows], np.array(across) + 1
        self.cells = [Cells.of([_parts(header)[1] for header in self._across])] + [
            Cells.of([raw.cells[at][row] for at in across], np.array([raw.cells[at].typed[row] for at in across]))
            for row in rows.values()
        ]

    def report(
        self, where: Flags, column: str | None, message: Message, mend: str, severity: Severity = "error"
    ) -> None:
        positions = np.flatnonzero(where).tolist()
        self.failed |= severity == "error" and len(positions) > 0

        def make(number: int) -> Problem:
            at = positions[number]
            text = message if isinstance(message, str) else message(at).replace("of row", "of column")
            return Problem(severity, self.file, text, mend, self._row_of.get(column or ""), self._across[at])

        self.problems.add_many(len(positions), make, any_column=True)
