"""The bond portfolio."""

from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.inputs import lines
from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.table import InputTable, read_table
from simulator.arrays import Floats, Texts
from simulator.fund.holdings import FIXED, FLOATING, LINKED, Bonds
from simulator.limits import LONGEST_BOND

PLAUSIBLE_PRICES = (0.2, 3.0)
"""Of the nominal."""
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


def read_bonds(source: TableSource, folder: Path, problems: Problems, valuation_date: date) -> Bonds | None:
    """None if the file has errors, which are all in `problems`."""
    table = read_table(source, folder, problems, COLUMNS, valuation_date)
    if table is None:
        return None
    identifier = lines.identifiers(table)
    maturity = _maturities(table, identifier, valuation_date)
    _check_values(table, identifier)
    if "kind" not in table:
        table.raw.notice("There is no column kind, so every bond is taken as fixed-rate.")
    if "sector" not in table:
        table.raw.warning(
            "There is no column sector, so every bond is taken as corporate.",
            'Name yours with columns.sector = "...", or set constants.sector.',
        )
    if table.failed:
        return None
    return Bonds(
        identifier=identifier,
        asset_class=np.array([FIXED, FLOATING, LINKED])[table.get_or("kind", 0)],
        government=table.get_or("sector", CORPORATE) == GOVERNMENT,
        nominal=table["nominal"],
        coupon=table["coupon"],
        maturity=maturity.astype(np.int64),
        book_value=table["book_value"],
        market_value=table["market_value"],
        credit_step=table.get("rating"),
        issuer=table.get("issuer"),
        covered=table["sector"] == COVERED if "sector" in table else None,
        foreign_share=table.get("foreign_share"),
    )


def no_bonds() -> Bonds:
    """For a fund that holds none."""
    texts, whole, flags, amounts = np.empty(0, np.str_), np.empty(0, np.int64), np.empty(0, bool), np.empty(0)
    return Bonds(texts, whole, flags, amounts, amounts, whole, amounts, amounts, whole, texts, flags, amounts)


def _maturities(table: InputTable, identifier: Texts, valuation_date: date) -> Floats:
    name = table.one_of("maturity_date", "maturity")
    if name is None:
        return np.empty(0)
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


def _check_values(table: InputTable, identifier: Texts) -> None:
    nominal = table["nominal"]
    low, high = PLAUSIBLE_PRICES

    def check(name: str) -> None:
        value = table[name]
        table.warn(
            (value < low * nominal) | (value > high * nominal),
            name,
            lambda at: f"Bond {quoted(identifier[at])} is at {value[at]:,.2f} for a nominal of {nominal[at]:,.2f}.",
            f"Both must be totals in one unit. For a price in percent, list it with the nominal in "
            f'columns.{name} and set units.{name} = "percent".',
        )

    check("market_value")
    check("book_value")
