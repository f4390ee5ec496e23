"""Columns that are not read, but look like a part of the book. Each gets a warning that says how much it concerns."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from experiments.reading.tables.columns import Column, is_called
from experiments.reading.tables.header_units import says
from experiments.reading.tables.problems import quoted
from experiments.reading.tables.table import InputTable
from experiments.reading.tables.unused import PREMIUM_WORDS, RESERVE_WORDS, UNIT_WORDS, leniently, stated
from simulator.arrays import Floats
from simulator.limits import MAX_POCKETS

Section = Literal["model_points", "annuities", "run_off"]


class _Topic(NamedTuple):
    words: str
    what: str
    column: str = ""
    """Ours for it, if there is one."""
    is_amount: bool = False


_GUARANTEE = r"tmga?|guaranteed?|garantie?s?"
_END = r"fin|end|ends|terme?|duree|duration|echeance|expiry|until|years"
_ANNUITY = r"rentes?|rentiers?|annuity|annuities|arrerages?"
_GROWTH_FUNDS = r"(?:euro ?|fonds )croissance|(?:provisions?|parts?) de diversification"
_FEE = r"frais|chargements?|chgt|loadings?|fees?|charges?"
_NO_AMOUNT = rf"taux|tx|rate|%|date|code|type|part|share|indice|index|flag|top|nb|nombre|commissions?|{_FEE}"


def _both(first: str, second: str) -> str:
    return rf"(?:{first}) (?:.* )?(?:{second})|(?:{second}) (?:.* )?(?:{first})"


_GROWTH = _Topic(_both(PREMIUM_WORDS, "growth|indexation|croissance|revalorisation"), "a growth of premiums")
_PARTIAL = _Topic(r"partials?|partiels?|withdrawals?|rachats? programmes?", "partial lapses", "partial_rate")
_TOPICS = (
    _GROWTH,
    _Topic(f"{_GROWTH_FUNDS}|croissance", "eurocroissance", is_amount=True),
    _Topic(r"avances?|loans?|prets?", "loans on contracts", is_amount=True),
    _Topic(r"bonus(?:es)?|boost|bonifications?|fidelite|loyalty", "bonuses"),
    _Topic(r"gm[awi]b|cliquet|ratchet|gao|guaranteed annuity|table garantie|garantie de table", "a further guarantee"),
    _Topic(r"plancher|gmdb|death (?:floor|benefit)|(?:capital|garantie) deces", "a death floor", "death_floor", True),
    _Topic(
        r"gv|guaranteed (?:value|amount)|(?:capital|valeur) garantie?|sum assured|is guaranteed", "a guaranteed sum"
    ),
    _Topic(r"annuites? garanties?|(?:guaranteed|certain) period|annuities certain", "payments that are certain"),
    _Topic(_both(_GUARANTEE, _END), "the end of a guarantee", "guarantee_years"),
    _Topic(r"reversion|reversataire|reversible", "a reversion", "reversion"),
    _Topic(r"differee?|deferr(?:al|ed)|deferment|liquidation", "a deferral", "deferral"),
    _Topic(r"indexation|escalation", "an indexation"),
    _Topic(_both(_FEE, _ANNUITY), "a charge on annuity payments"),
    _Topic(_ANNUITY, "annuities", "annuity", True),
    _Topic(r"retro(?:cessions?)?|rebates?", "rebates", "unit_rebate"),
    _Topic(_both(_FEE, UNIT_WORDS), "a fee on units", "unit_fee"),
    _Topic(UNIT_WORDS, "unit-linked money", "unit_value", True),
    _Topic(rf"penalites?|penalty|{_both(_FEE, 'rachats?|surrender|sortie|exit')}", "a charge", "surrender_charge"),
    _Topic(r"commissions?|commissionnement", "commissions", "commission"),
    _Topic(r"terme?|echeance|maturity", "the end of the contracts", "term"),
    _Topic(r"reassurance|reinsurance|reinsured|ceded|cedee?s?", "reinsurance"),
    _Topic(PREMIUM_WORDS, "premiums", "premium", True),
    _Topic(RESERVE_WORDS, "another reserve", "reserve", True),
)
_KINDS = ((_ANNUITY, "annuities"), (_GROWTH_FUNDS, "eurocroissance"), (UNIT_WORDS, "units"))
_KIND_HEADERS = r"type|nature|support|categorie|category|kind|famille|lob|phase|statut|status"


def check_contracts(whole: InputTable, parts: Sequence[InputTable | None], amounts: Floats, section: Section) -> None:
    """`amounts` is what each row of `whole`, the stacked `parts`, adds to the book."""
    tables, book = [part for part in parts if part], float(amounts.sum())
    for table, own in zip(tables, np.split(amounts, np.cumsum([len(each) for each in tables])[:-1]), strict=True):
        # Another source may read the rest of the same rows, such as their units.
        alike = [each for each in tables if each.raw.file == table.raw.file]
        read = {header for each in alike for label in each.labels.values() for header in label.split(" × ")}
        for at in table.unused if book > 0 else ():
            if table.raw.headers[at] not in read and (topic := _topic(table, table.raw.headers[at], section)):
                _warn(table, at, topic, own, book, section)
        if section == "model_points" and book > 0:
            _check_kinds(table, book)


def check_lapses(table: InputTable) -> None:
    topics = (
        _PARTIAL,
        _Topic(r"arbitrages?|switch(?:es)?", "switches", "to_units"),
        _Topic(r"totale?|totaux", "total lapses", "rate"),
        _Topic(r"dynamic|dynamiques?|conjoncturels?", "dynamic lapses, which [dynamic_lapses] sets"),
        _GROWTH,
    )
    for at in table.unused:
        header = table.raw.headers[at]
        topic = _switched_off(table, header) or next((each for each in topics if says(header, each.words)), None)
        if topic and stated(table.raw.cells[at]).any():
            mend = _mend(table, topic, header) if topic.column else ""
            message = f"The column is not used, but looks like {topic.what}. Every contract is projected without it."
            table.raw.warning(message, mend, header)


def _switched_off(table: InputTable, header: str) -> _Topic | None:
    def matters(column: Column) -> bool:
        return column.is_recent or column.name in ("premium", "premiums", "reserve", "reversion", "deferral")

    off = (each for each in table.columns.values() if table.raw.source.columns.get(each.name) == () and matters(each))
    column = next((each for each in off if is_called(header, each)), None)
    return (
        None if column is None else _Topic("", column.name, column.name, column.numeric and column.measure == "amount")
    )


def _topic(table: InputTable, header: str, section: Section) -> _Topic | None:
    if topic := _switched_off(table, header):
        return topic
    if any(is_called(header, column) for column in table.columns.values()):
        return next((each for each in _TOPICS[-2:] if says(header, each.words)), None) if section != "run_off" else None
    topic = next((each for each in _TOPICS if says(header, each.words)), None)
    if topic is None or (topic.column in ("premium", "reserve") and (says(header, _NO_AMOUNT) or section == "run_off")):
        return None
    # These only describe what is read, such as the date of an annuity or the name of a unit fund.
    describes = topic.column in ("premium", "annuity") or (topic.is_amount and says(header, _NO_AMOUNT))
    return None if describes and topic.column in table.labels else topic


def _warn(table: InputTable, at: int, topic: _Topic, amounts: Floats, book: float, section: Section) -> None:
    cells, header = table.raw.cells[at], table.raw.headers[at]
    if not (rows := stated(cells)).any():
        return
    size = f"It concerns {_percent(amounts[rows].sum() / book)} of the book."
    if topic.is_amount and section != "run_off" and not says(header, _NO_AMOUNT):
        values = np.nan_to_num(leniently(cells)) * table.scale_of(header, "reserve", "unit_value", "annuity")
        if np.isin(values, (0, 1)).all() and topic.column in ("premium", "reserve"):
            return
        if not np.isin(values, (0, 1)).all():
            total = float(values.sum())
            size = f"It adds up to {total:,.2f}, which is {_percent(total / book)} of the {book:,.2f} that are read."
            if topic.column in ("unit_value", "reserve") and total > 0:
                size += f" If it comes on top, {_percent(total / (total + book))} of the book is left out."
    looks = f"looks like {topic.what}" + ("" if topic.column else ", which the model does not have")
    table.raw.warning(f"The column is not used, but {looks}. {size}", _mend(table, topic, header), header)


def _mend(table: InputTable, topic: _Topic, header: str) -> str:
    if not topic.column:
        return "Allow for it outside the model."
    if topic.column in table.labels:
        return f"Only {quoted(table.label(topic.column))} is read as {topic.column}: check that it is all of it."
    if topic.column in table.columns:
        return f"To read it, set columns.{topic.column} = {quoted(header)}."
    home = "annuities" if topic.column in ("annuity", "reversion", "deferral") else "model_points"
    return f"Only [{home}] reads it."


def _check_kinds(table: InputTable, book: float) -> None:
    """Rows that are read as savings in euros, although a column such as "Type de support" calls them otherwise."""
    raw, in_euros = table.raw, table.get_or("unit_value", 0.0) == 0
    columns = [at for at in table.unused if says(raw.headers[at], _KIND_HEADERS)]
    columns += [at for at, header in enumerate(raw.headers) if header == table.label("pocket")]
    for at in columns:
        words, word = raw.cells[at].distinct()
        for pattern, what in _KINDS if len(words) <= MAX_POCKETS else ():
            named = np.array([bool(says(each, pattern)) for each in words])
            # A row that names euros too, or whose units are read, rightly has a reserve in euros.
            both = np.array([bool(says(each, "euros?")) for each in words])
            rows = (named & ~both)[word] & in_euros if pattern == UNIT_WORDS else named[word]
            if share := table["reserve"][rows].sum() / book:
                raw.warning(
                    f"Rows such as {quoted(words[word[rows][0]])} look like {what}, but are read as savings in euros. "
                    f"They are {_percent(share)} of the book.",
                    "If so, give each kind of row its own source, with where.",
                    raw.headers[at],
                )


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:,.1%}"
