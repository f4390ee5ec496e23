"""The bond portfolio."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.inputs import lines, sizes
from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
from simulator.arrays import Floats
from simulator.fund.holdings import FIXED, FLOATING, LINKED, Bonds
from simulator.limits import LONGEST_BOND

KINDS = np.array([FIXED, FLOATING, LINKED])
"""By the choice in the column kind."""
GOVERNMENT, CORPORATE, COVERED = range(3)
COLUMNS = (
    lines.IDENTIFIER,
    Column(
        "kind",
        "choice",
        "coupon type, rate type, type de taux, type taux, type de coupon",
        required=False,
        choices={
            "fixed": "fixed rate, fixed bonds, zero coupon, fixe, taux fixe, TF",
            "floating": "floating rate, floating bonds, floater, FRN, variable, taux variable, TV",
            "linked": "inflation linked, index linked, linked bonds, inflation, indexé, indexée, OATi",
        },
    ),
    Column(
        "sector",
        "choice",
        "issuer type, asset type, secteur, type d'émetteur, type émetteur",
        required=False,
        choices={
            "government": "government bond, govt, gov, govies, sovereign, état, souverain, souveraine, OAT",
            "corporate": "corporate bond, corp, financial, entreprise, entreprises, privé, privée",
            "covered": "covered bond, sécurisée, obligation sécurisée, obligation foncière",
        },
    ),
    Column(
        "nominal",
        "number",
        "notional, notional amount, face value, par value, valeur nominale, montant nominal",
        low=0,
    ),
    Column(
        "coupon",
        "rate",
        "coupon rate, taux de coupon, taux du coupon, taux coupon, taux facial, taux nominal",
        low=-0.1,
        high=0.5,
        doubtful_above=0.2,
    ),
    Column(
        "maturity",
        "years",
        "term, years to maturity, residual maturity, maturité, maturité résiduelle, durée résiduelle, échéance",
        required=False,
    ),
    Column(
        "maturity_date",
        "years",
        "redemption date, date d'échéance, date échéance, date de maturité, date de remboursement",
        required=False,
    ),
    lines.BOOK_VALUE,
    lines.MARKET_VALUE,
    lines.RATING,
    lines.ISSUER,
    lines.FOREIGN_SHARE,
)


def read_bonds(
    source: TableSource | None,
    folder: Path,
    problems: Problems,
    valuation_date: date,
    *,
    unit: str = "",
    inventoried: Sequence[InputTable] = (),
) -> Bonds | None:
    """Those of `source` and of the inventory. None if a file has errors, which are all in `problems`."""
    parts = [*read_parts(source, folder, problems, COLUMNS, valuation_date, unit=unit), *inventoried]
    if not parts:
        return no_bonds()
    for part in filter(None, parts):
        lines.name_lines(part, len(parts) > 1)
    if (table := stacked([part if part and _prepare(part, valuation_date) else None for part in parts])) is None:
        return None
    lines.check_identifiers(table)
    lines.check_issuers(table)
    if table.failed:
        return None
    sizes.check_unrated(table, table["sector"] != GOVERNMENT)
    return Bonds(
        identifier=table["identifier"],
        asset_class=KINDS[table["kind"]],
        government=table["sector"] == GOVERNMENT,
        nominal=table["nominal"],
        coupon=table["coupon"],
        maturity=table["maturity"].astype(np.int64),
        book_value=table["book_value"],
        market_value=table["market_value"],
        credit_step=table.get("rating"),
        issuer=table.get("issuer"),
        covered=table["sector"] == COVERED if "sector" in table.labels else None,
        foreign_share=table.get("foreign_share"),
    )


def no_bonds() -> Bonds:
    """For a fund that holds none."""
    texts, whole, flags, amounts = np.empty(0, np.str_), np.empty(0, np.int64), np.empty(0, bool), np.empty(0)
    return Bonds(texts, whole, flags, amounts, amounts, whole, amounts, amounts, whole, texts, flags, amounts)


def _prepare(table: InputTable, valuation_date: date) -> bool:
    """Give a source its defaults, and its maturities in whole years."""
    if "kind" not in table:
        table.raw.notice("There is no column kind, so every bond is taken as fixed-rate.")
        table["kind"] = table.get_or("kind", 0)
    if "sector" not in table:
        mend = 'Name yours with columns.sector = "...", or set constants.sector.'
        table.raw.warning("There is no column sector, so every bond is taken as corporate.", mend)
        table["sector"] = table.get_or("sector", CORPORATE)
    if (name := table.one_of("maturity_date", "maturity")) is None:
        return False
    table[name] = _maturities(table, name, valuation_date)
    table.rename(name, "maturity")
    sizes.check_bond_prices(table)
    return True


def _maturities(table: InputTable, name: str, valuation_date: date) -> Floats:
    identifier = table["identifier"]
    years = np.maximum(np.floor(table[name] + 0.5), 1)
    table.reject(
        table[name] <= 0,
        name,
        lambda at: f"Bond {quoted(identifier[at])} has matured by the valuation date, {valuation_date}.",
        "Move its value to cash and delete the row, or correct the date.",
    )
    table.reject(
        years > LONGEST_BOND,
        name,
        lambda at: f"Bond {quoted(identifier[at])} runs {years[at]:g} years; the limit is {LONGEST_BOND}.",
        f'Give a perpetual bond its call date. For months, set units.{name} = "months".',
    )
    return np.asarray(years)
