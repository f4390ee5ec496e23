"""The caps, floors and puts that the fund holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.reading.inputs import lines
from experiments.reading.tables.columns import Column
from experiments.reading.tables.grid import first_of
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
from simulator.arrays import Flags, Floats, Texts
from simulator.errors import InputError
from simulator.fund.hedges import NO_HEDGES, Hedges
from simulator.limits import MAX_HEDGES, MAX_YEARS
from simulator.scenarios.hedge_prices import KINDS, PUT

LOWEST_RATE, HIGHEST_RATE = -0.05, 0.15
LOWEST_SHARE, HIGHEST_SHARE = 0.05, 3.0
"""Of today's index, for a put's strike."""
OTHER, SOLD = len(KINDS), 1
_TEN_YEARS = re.compile(r"(?:eur)?(?:tenyears?(?:rate)?|tme|(?:cms|tec|oat|taux)?10(?:y|a|ans|years?)?(?:cms|rate)?)")
KIND = Column(
    "kind",
    "choice",
    "type, option type, instrument, nature, type d'option, type de couverture",
    choices={
        "cap": "caps, rate cap, cap de taux, plafond, taux plafond",
        "floor": "floors, flr, rate floor, floor de taux, plancher, taux plancher",
        "put": "puts, put option, equity put, put actions, option de vente",
        "other": "call, cal, option d'achat, swap, swaption, future, forward, collar, tunnel, CDS",
    },
)
SIDE = Column(
    "side",
    "choice",
    "buyer / seller, sens",
    required=False,
    empty="bought",
    choices={
        "bought": "buy, buyer, long, 1, achat, acheté, acheteur",
        "sold": "sell, seller, short, written, 2, vente, vendu, vendeur",
    },
)
STRIKE = Column("strike", "rate", "strike price, strike rate, prix d'exercice, taux d'exercice", doubtful_above=inf)
LEVEL = Column("level", "number", "index level, spot, niveau, niveau de l'indice", False, nan, low=0, is_level=True)
COLUMNS = (
    lines.IDENTIFIER,
    KIND,
    SIDE,
    Column("index", "text", "underlying, indice, sous-jacent", required=False, empty=""),
    Column("notional", "number", "notional amount, nominal, notionnel, montant notionnel"),
    STRIKE,
    LEVEL,
    Column("income_yield", "rate", "dividend yield, taux de dividende", False, nan, 0, 0.2, doubtful_above=0.2),
    Column(
        "end", "years", "end date, expiry, maturity, maturity date, term, fin, date de fin, échéance, date d'échéance"
    ),
    replace(lines.BOOK_VALUE, unlike="", meaning=""),
    replace(lines.MARKET_VALUE, required=False, empty=nan),
    Column("counterparty", "text", "counterparty name, bank, dealer, contrepartie, banque", required=False, empty=""),
    lines.RATING,
)


class HeldHedges(NamedTuple):
    hedges: Hedges
    stated_values: Floats
    """The file's market values, NaN where it gives none. They are only compared with the model's."""


def read_hedges(
    source: TableSource | None,
    folder: Path,
    problems: Problems,
    valuation_date: date,
    horizon: int,
    *,
    unit: str = "",
    inventoried: Sequence[InputTable] = (),
    name_of_index: Callable[[str], str] = str,
) -> HeldHedges | None:
    """Those of `source` and of the inventory. None if a file has errors, which are all in `problems`.

    `name_of_index` gives the scenarios' name for a put's index, or raises an `InputError` that says what to do.
    """
    parts = [*read_parts(source, folder, problems, COLUMNS, valuation_date, unit=unit), *inventoried]
    if not parts:
        return HeldHedges(NO_HEDGES, np.zeros(0))
    for part in filter(None, parts):
        lines.name_lines(part, len(parts) > 1)
        _check_scope(part, horizon)
        _settle_terms(part, name_of_index)
    if (table := stacked(parts)) is None:
        return None
    lines.check_identifiers(table)
    if len(table) > MAX_HEDGES:
        table.raw.error(f"There are {len(table):,} hedges; the limit is {MAX_HEDGES}.", "Group similar ones.")
    if table.failed:
        return None
    hedges = Hedges(
        identifier=table["identifier"],
        kind=table["kind"].astype(np.int64),
        index=table["index"],
        credit_step=table["rating"].astype(np.int64),
        counterparty=table.get_or("counterparty", ""),
        is_bought=np.zeros(len(table), bool),
        notional=table["notional"],
        strike=table["strike"],
        years=table["end"],
        book_value=table["book_value"],
    )
    return HeldHedges(hedges, table.get_or("market_value", nan))


def is_ten_year_rate(names: Texts) -> Flags:
    return np.array([bool(_TEN_YEARS.fullmatch(plain(name))) for name in names.tolist()], bool)


def _check_scope(table: InputTable, horizon: int) -> None:
    """What the model has no place for, and what it changes."""
    elsewhere = "Delete the row, and add its market value to fund.cash."
    table.reject(table["kind"] == OTHER, "kind", "The model has only caps, floors and puts.", elsewhere)
    sold = "The model has no sold options: it would miss their losses."
    table.reject(table.get_or("side", 0) == SOLD, "side", sold, elsewhere)
    table.reject(table["notional"] < 0, "notional", f"The notional is negative. {sold}", elsewhere)
    end = table["end"]
    table.reject(end <= 0, "end", "The hedge has ended by the valuation date.", "Delete the row, or correct the date.")
    table.reject(
        end > MAX_YEARS,
        "end",
        lambda at: f"The hedge runs {end[at]:g} years; the limit is {MAX_YEARS}.",
        'For months, set units.end = "months".',
    )
    table.warn(
        (end >= horizon + 0.5) & (end <= MAX_YEARS),
        "end",
        lambda at: (
            f"The hedge runs {end[at]:.3g} years, but is valued as if it ended at the horizon, in year {horizon}."
        ),
        "Raise `years`.",
    )
    message = "The hedge ends within six months, but is valued as if it ended in a year, which is the model's step."
    table.warn((end > 0) & (end < 0.5), "end", message, "To avoid that, move its value to fund.cash.")
    if "rating" not in table:
        mend = 'Name yours with columns.rating = "...", or set constants.rating.'
        table.raw.warning(
            "There is no column rating, so every counterparty is unrated and no hedge lowers the SCR.", mend
        )
        table["rating"] = table.get_or("rating", len(lines.RATING.choices) - 1)


def _settle_terms(table: InputTable, name_of_index: Callable[[str], str]) -> None:
    is_put, given, strike = table["kind"] == PUT, table.get_or("index", ""), table["strike"]
    on_rates = (table["kind"] >= 0) & (table["kind"] < PUT)
    table.reject(
        on_rates & (given != "") & ~is_ten_year_rate(given),
        "index",
        lambda at: f"The model has caps and floors on the ten-year rate only, and this one is on {quoted(given[at])}.",
        'If that rate can stand for it, translate it with values.index = { "yours" = "ten_year_rate" }.',
    )
    table.reject(
        on_rates & ((strike < LOWEST_RATE) | (strike > HIGHEST_RATE)),
        "strike",
        lambda at: f"A strike of {strike[at]:g} would be a rate of {strike[at]:.0%}.",
        'Write it as 4% or 0.04. If the whole column is in percent, set units.strike = "percent".',
    )
    names = {}
    for word in np.unique(given[is_put]).tolist():
        try:
            names[word] = name_of_index(word or "equity")
        except InputError as error:
            message = f"A put cannot be on {quoted(word or 'equity')}."
            table.reject(first_of(is_put & (given == word)), "index", message, str(error))
    table["index"] = np.array([names.get(word, "") * put for word, put in zip(given, is_put.tolist(), strict=True)])
    _settle_puts(table, is_put)


def _settle_puts(table: InputTable, is_put: Flags) -> None:
    """The scenarios' indices hold their dividends. A put on a price index is a smaller one at a higher strike."""
    strike, level = table["strike"], table.get_or("level", nan)
    in_points = is_put & (level > 0) & ((strike > HIGHEST_SHARE) | (level <= HIGHEST_SHARE / LOWEST_SHARE))
    share = np.divide(strike, level, out=strike.copy(), where=in_points)
    table.reject(
        is_put & ((share < LOWEST_SHARE) | (share > HIGHEST_SHARE)),
        "strike",
        lambda at: f"A strike of {strike[at]:g} would be {share[at]:.0%} of today's index.",
        "Write it as 90% or 0.9. For a strike in index points, give today's index in a column level.",
    )
    income = table.get_or("income_yield", nan)
    table.warn(
        first_of(is_put & np.isnan(income)),
        "income_yield",
        "Puts with no income_yield are taken to be on an index with its dividends reinvested. Most are on a price "
        "index, and are then worth more.",
        "Give the index's dividend yield, or 0.",
    )
    years = np.clip(np.floor(table["end"] + 0.5), 1, MAX_YEARS)
    growth = np.where(is_put, (1 + np.nan_to_num(income)) ** years, 1.0)
    table["strike"], table["notional"] = share * growth, table["notional"] / growth
    for name in ("side", "level", "income_yield"):
        table.values.pop(name, None)
