"""Equity, property and fund lines."""

from collections.abc import Sequence
from math import nan
from pathlib import Path

import numpy as np

from experiments.reading.inputs import lines, sizes
from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
from simulator.fund.holdings import EQUITY, FUNDS, PROPERTY, SHOCK_CLASSES, Equities
from simulator.limits import LONGEST_BOND, MAX_EQUITY_LINES

_CLASSES = np.array([EQUITY, PROPERTY, FUNDS])
_SHOCK_SYNONYMS = {
    "type1": "1, equity type 1, actions type 1",
    "type2": "2, equity type 2, actions type 2",
    "strategic": "stratégique, participation stratégique",
    "long_term": "LTEI, long terme",
    "property": "real estate, immobilier",
    "bond": "bonds, obligation, obligations, obligataire",
}
COLUMNS = (
    lines.IDENTIFIER,
    Column(
        "asset_class",
        "choice",
        "class, asset type, type, classe, classe d'actif, classe d'actifs, classe actif, catégorie",
        choices={
            "equity": "equities, share, shares, stock, action, actions",
            "property": "real estate, immobilier, immeuble, SCI, SCPI, OPCI",
            "funds": "fund, UCITS, fonds, OPC, OPCVM, FCP, SICAV",
        },
    ),
    lines.MARKET_VALUE,
    lines.BOOK_VALUE,
    Column("pdd", "number", "impairment, provision pour dépréciation durable", False, empty=0.0, low=0),
    Column("index", "text", "scenario index, indice", required=False, empty=""),
    Column(
        "income_yield",
        "rate",
        "dividend yield, rental yield, yield, taux de dividende, taux de revenu, rendement",
        required=False,
        empty=0.0,
        low=0,
        high=0.5,
        doubtful_above=0.2,
    ),
    Column(
        "shock_class",
        "choice",
        "shock type, classe de choc, type de choc",
        required=False,
        choices={name: _SHOCK_SYNONYMS.get(name, "") for name in SHOCK_CLASSES},
    ),
    lines.FOREIGN_SHARE,
    lines.ISSUER,
    Column(
        "duration", "number", "modified duration, sensibilité", False, empty=nan, low=0, high=LONGEST_BOND, is_time=True
    ),
    lines.RATING,
)


def read_equities(
    source: TableSource | None,
    folder: Path,
    problems: Problems,
    *,
    unit: str = "",
    inventoried: Sequence[InputTable] = (),
) -> Equities | None:
    """Those of `source` and of the inventory. None if a file has errors, which are all in `problems`."""
    parts = [*read_parts(source, folder, problems, COLUMNS, unit=unit), *inventoried]
    if not parts:
        return no_equities()
    for part in filter(None, parts):
        lines.name_lines(part, len(parts) > 1)
        _check(part)
        if "shock_class" not in part and any("shock_class" in each for each in filter(None, parts)):
            _assume_shocks(part)
    if (table := stacked(parts)) is None:
        return None
    lines.check_identifiers(table)
    lines.check_issuers(table)
    if len(table) > MAX_EQUITY_LINES:
        table.raw.error(f"There are {len(table):,} lines; the limit is {MAX_EQUITY_LINES:,}.", "Group similar lines.")
    if table.failed:
        return None
    asset_class, index = _CLASSES[table["asset_class"]], table.get_or("index", "")
    index = np.where(np.isin(np.char.lower(index), ("equity", "property")), np.char.lower(index), index)
    return Equities(
        identifier=table["identifier"],
        asset_class=asset_class,
        market_value=table["market_value"],
        book_value=table["book_value"],
        pdd=table.get_or("pdd", 0.0),
        index=np.where(index != "", index, np.where(asset_class == PROPERTY, "property", "equity")),
        income_yield=table.get_or("income_yield", 0.0),
        shock_class=np.array(SHOCK_CLASSES)[table["shock_class"]] if "shock_class" in table else None,
        foreign_share=table.get("foreign_share"),
        issuer=table.get("issuer"),
        duration=np.nan_to_num(table["duration"]) if "duration" in table else None,
        credit_step=table.get("rating"),
    )


def no_equities() -> Equities:
    """For a fund that holds none."""
    texts, whole, amounts = np.empty(0, np.str_), np.empty(0, np.int64), np.empty(0)
    return Equities(texts, whole, amounts, amounts, amounts, texts, amounts, texts, amounts, texts, amounts, whole)


def _assume_shocks(table: InputTable) -> None:
    """For a source that has none, beside one that has."""
    buildings = _CLASSES[table["asset_class"]] == PROPERTY
    table["shock_class"] = np.where(buildings, SHOCK_CLASSES.index("property"), SHOCK_CLASSES.index("type2"))
    if not buildings.all():
        mend = 'Name yours with columns.shock_class = "...", or set constants.shock_class.'
        table.raw.warning("There is no column shock_class, so equity and funds take the shock of type 2.", mend)


def _check(table: InputTable) -> None:
    sizes.check_market_against_book(table)
    table.reject(
        table.get_or("pdd", 0.0) > table["book_value"],
        "pdd",
        "The PDD is larger than the book value.",
        "Give the book value before PDD.",
    )
    table.reject(
        (table.get_or("shock_class", -1) == SHOCK_CLASSES.index("bond")) & np.isnan(table.get_or("duration", nan)),
        "duration",
        'A line of shock class "bond" has no duration.',
        "Give its duration in years.",
    )
    if "income_yield" not in table:
        table.raw.notice("There is no column income_yield, so no line pays dividends or rents.")
