"""One table for all assets, sorted by CIC code into bonds, equity-like lines, hedges and cash."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from experiments.reading.inputs import bonds, cic, equities
from experiments.reading.inputs.inventory_columns import COLUMNS, is_tripartite, open_inventory
from experiments.reading.inputs.inventory_options import hedges_among, obstacles
from experiments.reading.inputs.sources import InventorySource
from experiments.reading.tables.columns import Column
from experiments.reading.tables.dates import is_day, split_date
from experiments.reading.tables.grid import first_of
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.stacking import stacked
from experiments.reading.tables.table import InputTable, Values
from simulator.arrays import Flags, Floats, Texts
from simulator.curves.curve import Curve
from simulator.fund.holdings import FIXED, FLOATING, SHOCK_CLASSES
from simulator.limits import LONGEST_BOND

_LINES = ("equity", "property", "funds")
_MATURED, _UNDATED = "bonds that have matured", f"bonds with no maturity within {LONGEST_BOND} years"
_SHORT, _UNIT_LINKED = "negative positions", "assets of unit-linked contracts"
_AS_FUNDS = "counted as funds, with the shock of type 2"
_TREATMENTS = dict.fromkeys((cic.DERIVATIVES, _MATURED, _SHORT), "counted as cash") | {_UNIT_LINKED: "left out"}
_NAMED = 20


@dataclass
class Inventory:
    """Its tables have the columns of [bonds], [equities] and [hedges]."""

    bonds: list[InputTable] = field(default_factory=list)
    equities: list[InputTable] = field(default_factory=list)
    hedges: list[InputTable] = field(default_factory=list)
    cash: float = 0.0
    not_modelled: list[dict[str, Any]] = field(default_factory=list)
    failed: bool = False
    unit_linked: float = 0.0
    """The market value of the assets that back units, which are not the fund's."""


def read_inventory(
    source: InventorySource | None, folder: Path, problems: Problems, today: date, curve: Curve | None, unit: str = ""
) -> Inventory:
    """`curve` gives the coupons that the file does not."""
    inventory, tables = Inventory(), list[InputTable]()
    for part in source.parts if source else ():
        raw = open_inventory(part, source and source.details, folder, problems, unit)
        table = None if raw is None else InputTable(raw, COLUMNS, today)
        if table is not None and table.complete:
            tables.append(table)
            _sort(table, inventory, today, curve)
        inventory.failed |= table is None or table.failed
    if len(tables) > 1 and not inventory.failed:
        # Stacking refuses the rows that two sources read.
        whole = stacked([table.taken(np.ones(len(table), np.bool_), {}) for table in tables])
        inventory.failed = whole is None or whole.failed
    return inventory


def _sort(table: InputTable, inventory: Inventory, today: date, curve: Curve | None) -> None:
    table["cic"] = np.char.upper(np.char.replace(table["cic"], " ", ""))
    wrong = ~_each(table["cic"], lambda code: bool(re.fullmatch(cic.PATTERN, code))) & (table["cic"] != "")
    mend = 'Write a code such as FR11, or translate yours with values.cic = { "yours" = "11" }.'
    table.reject(wrong, "cic", lambda at: f"{quoted(table['cic'][at])} is not a CIC code.", mend)
    if table.failed:
        return
    _tidy_codes(table)
    _check_scope(table, today)
    keys = np.char.add(np.char.add(table["cic"], " "), table.get_or("issuer_country", ""))
    group, detail = _each(keys, lambda key: tuple(cic.category(*key.split(" ", 1)))).T
    market, years = table["market_value"], _years(table, group == "bond")
    for reason, where in (
        (_UNDATED, (group == "bond") & ~(years < LONGEST_BOND + 0.5)),
        (_MATURED, (group == "bond") & (years <= 0)),
        (_SHORT, (market < 0) & ~np.isin(group, ("cash", cic.DERIVATIVES))),
        (_UNIT_LINKED, table.get_or("unit_linked", 0) == 1),
    ):
        group = np.where(where, reason, group)
    reasons = np.full(len(table), "", object)
    if (derivatives := group == cic.DERIVATIVES).any():
        reasons[derivatives] = obstacles(table.taken(derivatives, table.columns))
    is_hedge = derivatives & (reasons == "")
    group = np.where(is_hedge, "hedge", group)
    others = [name for name in dict.fromkeys(group.tolist()) if name not in ("bond", "cash", "hedge", *_LINES)]
    for name in others:
        inventory.not_modelled += _list(table, group == name, name, reasons)
    inventory.unit_linked += float(market[group == _UNIT_LINKED].sum())
    cash = np.isin(group, ["cash", *(name for name in others if _TREATMENTS.get(name) == "counted as cash")])
    like_equity = np.isin(group, [*_LINES, *(name for name in others if name not in _TREATMENTS)])
    _complete(table, (group == "bond") | like_equity | is_hedge)
    if is_hedge.any():
        inventory.hedges.append(hedges_among(table, is_hedge))
    if (foreign := market @ ((group == "cash") * table.get_or("foreign_share", 0.0))) > 0:
        table.raw.warning(f"Cash of {foreign:,.2f} is in other currencies, but takes no currency shock.")
    inventory.cash += float(market[cash].sum())
    if (held := group == "bond").any():
        inventory.bonds.append(_bonds(table, held, detail[held], years[held], curve))
    if like_equity.any():
        inventory.equities.append(_lines(table, like_equity, group[like_equity], detail[like_equity]))
    totals = (market[where].sum() for where in (held, like_equity, cash))
    table.raw.notice("By CIC code, bonds are {:,.2f}, equity-like lines {:,.2f} and cash {:,.2f}.".format(*totals))


def _each(keys: Texts, function: Callable[[str], object]) -> Values:
    """The function is called once for each distinct key."""
    encoded = pa.array(keys).dictionary_encode()
    results = np.array([function(key) for key in encoded.dictionary.to_pylist()])
    return np.asarray(results[encoded.indices.to_numpy()])


def _tidy_codes(table: InputTable) -> None:
    """Currencies and countries as their codes. A currency may be followed by its name, as in "EUR - Euro"."""
    for name in {"currency", "portfolio_currency"} & table.values.keys():
        table[name] = _each(table[name], lambda text: plain(text.replace("€", "EUR"))[:3].upper())
    if "issuer_country" in table:
        given = table["issuer_country"]
        codes = _each(given, lambda text: plain(text).upper() if len(plain(text)) == 2 else "")
        message = "The country is not a code of two letters, so that of the CIC code is used."
        table.warn(
            first_of((codes == "") & (given != "")),
            "issuer_country",
            message,
            "Translate it with values.issuer_country.",
        )
        table["issuer_country"] = codes


def _check_scope(table: InputTable, today: date) -> None:
    def distinct(name: str) -> list[str]:
        return [each for each in dict.fromkeys(table.get_or(name, "").tolist()) if each]

    if len(names := distinct("portfolio")) > 1 and "portfolio" not in table.filtered:
        message = f"The {len(names):,} portfolios {listed(names, 5)} are read as one fund."
        mend = f"Say which to read with where = {{ {quoted(table.label('portfolio'))} = [{quoted(names[0])}] }}."
        table.raw.warning(message, mend)
    for text in distinct("valuation_date")[:5]:
        if split_date(text) and not is_day(text, today):
            table.raw.warning(f"The assets are valued at {text}, but the valuation date is {today}.", "Check both.")
    if len(distinct("portfolio_currency")) > 1:
        mend = "Give each its own source, with where, and with its exchange rate in units."
        table.raw.error("The portfolios' amounts are in several currencies.", mend, table.label("portfolio_currency"))


def _years(table: InputTable, is_bond: Flags) -> Floats:
    name = table.one_of("maturity_date", "maturity") if is_bond.any() else None
    return np.full(len(table), nan) if name is None else table[name]


def _list(table: InputTable, where: Flags, what: str, reasons: Values) -> list[dict[str, Any]]:
    """The lines of one kind that the model has no place for, the largest first."""
    treatment, market = _TREATMENTS.get(what, _AS_FUNDS), table["market_value"]
    texts = {name: table.get_or(name, "") for name in ("identifier", "name", "cic")}
    rows: list[dict[str, Any]] = [
        {"file": table.raw.file, "row": int(table.raw.rows[at])}
        | {name: str(values[at]) for name, values in texts.items()}
        | {"kind": what, "market_value": float(market[at]), "treatment": treatment, "reason": str(reasons[at])}
        for at in sorted(np.flatnonzero(where), key=lambda at: -abs(market[at]))
    ]
    if what == _UNIT_LINKED:
        return rows  # Their total is set against the contracts' units.
    names = [
        f"{' '.join(quoted(row[key]) for key in ('identifier', 'name') if row[key]) or row['cic']} "
        f"(row {row['row']}, {row['market_value']:,.2f}{row['reason'] and '; '}{row['reason']})"
        for row in rows[:_NAMED]
    ]
    rest = f", and {len(rows) - _NAMED:,} more that `almopt check` lists" * (len(rows) > _NAMED)
    beside = " but bought caps, floors and puts with their terms" * (what == cic.DERIVATIVES)
    message = (
        f"The model has no {what}{beside}. Their value, {market[where].sum():,.2f}, is {treatment}: "
        f"{', '.join(names)}{rest}."
    )
    table.raw.warning(message)
    return rows


def _complete(table: InputTable, held: Flags) -> None:
    """The columns that bonds and equity-like lines share."""
    market, given = table["market_value"], table.get_or("identifier", "")
    cost, book = table.get_or("acquisition_value", nan), table.get_or("book_value", nan)
    for where, stand_in in (
        (held & np.isnan(book) & ~np.isnan(cost), "the acquisition value"),
        (held & np.isnan(book) & np.isnan(cost), "the market value, so they have no unrealised gain"),
    ):
        _say_missing(table, where, "book_value", f"It is taken to be {stand_in}.")
    table["book_value"] = np.where(np.isnan(book), np.where(np.isnan(cost), market, cost), book)
    table.reject(held & (table["book_value"] < 0), "book_value", "The book value is negative.", "Correct it.")
    if "issuer_group" in table:
        table["issuer"] = np.where(table["issuer_group"] != "", table["issuer_group"], table.get_or("issuer", ""))
    if "currency" in table or "foreign_share" in table:
        home, own = (table.get_or(name, "") for name in ("portfolio_currency", "currency"))
        foreign = (own != "") & (own != np.where(home == "", "EUR", home))
        table["foreign_share"] = _or(table.get_or("foreign_share", nan), foreign)
    # One asset may be held in several positions, but two that are alike in everything may be a copy.
    given = np.where(given == "", table.get_or("name", ""), given)
    position = np.char.add(np.char.add(given, table.get_or("portfolio", "")), market.astype(np.str_))
    message = "An earlier row has the same asset and value."
    table.warn(held & (given != "") & _repeats(position), "identifier", message, "Delete the row if it is a copy.")
    rows = np.char.add(", row ", table.raw.rows.astype(np.str_))
    table["identifier"] = np.where((given != "") & _repeats(given), np.char.add(given, rows), given)


def _repeats(keys: Texts) -> Flags:
    repeated = np.ones(len(keys), np.bool_)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated


def _or(values: Floats, otherwise: Values | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _say_missing(table: InputTable, where: Flags, name: str, consequence: str) -> None:
    if count := int(where.sum()):
        lines = f"{count:,} lines have" if count > 1 else "1 line has"
        message = f"{lines} no {name}, for a market value of {table['market_value'][where].sum():,.2f}. {consequence}"
        table.raw.warning(message, f"Give it with columns.{name}, or in the table that details names.")


def _part(table: InputTable, where: Flags, columns: tuple[Column, ...]) -> InputTable:
    return table.taken(where, {column.name: column for column in columns})


def _bonds(table: InputTable, held: Flags, sector: Texts, years: Floats, curve: Curve | None) -> InputTable:
    def given(name: str) -> Floats:
        return table.get_or(name, nan)[held]

    part = _part(table, held, bonds.COLUMNS)
    market, local, kind = part["market_value"], given("local_value"), bonds.KINDS[part.get_or("kind", 0)]
    part.labels["sector"] = table.label("cic")
    part["sector"] = np.select(
        [sector == "government", sector == "covered"], [bonds.GOVERNMENT, bonds.COVERED], bonds.CORPORATE
    )
    if (abroad := sector == "foreign government").any():
        part.raw.notice(
            f"Government bonds from outside the EEA, {market[abroad].sum():,.2f}, are charged as corporate."
        )
    # The Tripartite Template gives the nominal in the bond's own currency.
    nominal = given("nominal") * np.divide(market, local, out=np.ones(len(part)), where=local > 0)
    _say_missing(part, np.isnan(nominal), "nominal", "It is taken to be the market value.")
    part["nominal"] = nominal = _or(nominal, market)

    prices = np.ones(LONGEST_BOND) if curve is None else curve.prices(LONGEST_BOND)[1:]
    coupon, margin, floating = given("coupon"), given("margin"), kind == FLOATING
    if is_tripartite(table.raw) and (whole := floating & np.isnan(margin) & ~np.isnan(coupon)).any():
        _say_missing(part, whole, "margin", "It is taken to be the coupon less the one-year rate.")
        margin = np.where(whole, coupon - (1 / prices[0] - 1), margin)
    coupon = np.where(floating, _or(margin, coupon), coupon)
    _say_missing(part, np.isnan(coupon), "coupon", "It is taken from the price, at the risk-free rates.")
    at = np.maximum(np.floor(years + 0.5), 1).astype(np.int64) - 1
    price = np.divide(market, nominal, out=np.ones(len(part)), where=nominal > 0)
    implied = (price - np.where(kind == FIXED, prices[at], 1.0)) / np.cumsum(prices)[at]
    part["coupon"] = _or(coupon, implied.clip(0, 0.15))
    return part


def _lines(table: InputTable, held: Flags, group: Texts, shock: Texts) -> InputTable:
    part = _part(table, held, equities.COLUMNS)
    part["asset_class"] = np.select([group == name for name in _LINES], range(len(_LINES)), _LINES.index("funds"))
    duration = part.get_or("duration", nan)
    # A bond fund's own shocks need its duration.
    shock = np.where(~np.isin(group, _LINES) | ((shock == "bond") & ~(duration >= 0)), "type2", shock)
    given = part.get_or("shock_class", len(SHOCK_CLASSES))
    part["shock_class"] = np.where(given < len(SHOCK_CLASSES), given, _each(shock, SHOCK_CLASSES.index))
    part["duration"] = np.where(duration >= 0, duration, nan)
    for name in {"pdd", "income_yield"} & part.values.keys():
        part[name] = _or(part[name], 0.0)
    part["issuer"] = np.where(group == "equity", part.get_or("issuer", ""), "")
    if "issuer" not in table and (group == "equity").any():
        del part.values["issuer"]
    shares = np.char.endswith(table["cic"][held], "41")
    if (vague := (group == "funds") & ~shares & (part.get_or("index", "") == "")).any():
        message = (
            f"Funds of {part['market_value'][vague].sum():,.2f} are not equity funds, but follow the equity index."
        )
        part.raw.warning(message, "Give them a column index, or a source of their own with where and constants.index.")
    return part
