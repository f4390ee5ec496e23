"""Which of an inventory's derivatives are hedges that the model has, and on what terms."""

from math import nan

import numpy as np

from experiments.reading.inputs import hedges
from experiments.reading.tables.header_units import says
from experiments.reading.tables.names import plain
from experiments.reading.tables.table import InputTable
from simulator.arrays import Flags, Floats, Texts
from simulator.scenarios.hedge_prices import PUT

_EURO_INDICES = r"euro ?stoxx(?: ?50)?|sx5e|cac(?: ?40)?|msci emu"
_PARTS_OF_THEM = r"banks?|dividends?|volatility|small|mid"


def obstacles(table: InputTable) -> Texts:
    """For each row, why it cannot be read as a hedge; empty if it can."""
    kind, years, strike = _kinds(table), _years(table), table.get_or("strike", nan)
    is_put, nominal, home = kind == PUT, table.get_or("nominal", nan), table.get_or("portfolio_currency", "")
    currency, underlying = table.get_or("currency", ""), _underlyings(table)
    reasons = {
        "it is not marked as a cap, a floor or a put": (kind < 0) | (kind >= hedges.OTHER),
        "it is a put on something other than equity": is_put & ~np.char.endswith(table["cic"], "C1"),
        "it is sold": (table.get_or("side", 0) == hedges.SOLD) | (nominal < 0) | (table["market_value"] < 0),
        "it is in another currency": (currency != "") & (currency != np.where(home == "", "EUR", home)),
        "it is neither European nor American": ~np.isin(
            [plain(each)[:2] for each in table.get_or("exercise", "")], ("", "eu", "am")
        )
        & is_put,
        "it has no nominal, strike or maturity": np.isnan(nominal + strike + years),
        "it has under six months to run": years < 0.5,
        "its underlying is not named as a ten-year rate": ~is_put & ~hedges.is_ten_year_rate(underlying),
        "it has no index, and its underlying is no broad euro index": is_put & (underlying == ""),
        "it has no level of its underlying": is_put & ~((table.get_or("level", nan) > 0) & (strike > 0)),
    }
    return np.select(list(reasons.values()), list(reasons), "")


def hedges_among(table: InputTable, held: Flags) -> InputTable:
    """With the columns of [hedges]."""
    part = table.taken(held, {column.name: column for column in hedges.COLUMNS})
    part["kind"], part["end"], part["index"] = _kinds(table)[held], _years(table)[held], _underlyings(table)[held]
    part["counterparty"] = table.get_or("issuer", "")[held]
    is_put, strike, nominal = part["kind"] == PUT, part["strike"], table["nominal"][held]
    # The templates count a put's notional at its strike, and quote a rate as the market does, in percent.
    part["notional"] = nominal * np.divide(part.get_or("level", nan), strike, out=np.ones(len(part)), where=is_put)
    in_percent = ~is_put & ((strike > hedges.HIGHEST_RATE) | (strike < hedges.LOWEST_RATE))
    part.note(in_percent, "strike", lambda at: f"The strike is read as {strike[at]:g}%.")
    part["strike"] = np.where(in_percent, strike / 100, strike)
    part.labels |= {"end": table.label("maturity_date"), "notional": table.label("nominal")}
    part.raw.notice(f"Options worth {part['market_value'].sum():,.2f} are read as hedges. `almopt check` lists them.")
    return part


def _kinds(table: InputTable) -> Floats:
    """The CIC code says that an option is a put, but has no class for caps and floors."""
    given = table.get_or("option", hedges.OTHER + 1)
    return np.where((given > hedges.OTHER) & np.char.endswith(table["cic"], "C1"), PUT, given)


def _years(table: InputTable) -> Floats:
    dated = table.get_or("maturity_date", nan)
    return np.where(np.isnan(dated), table.get_or("maturity", nan), dated)


def _underlyings(table: InputTable) -> Texts:
    """The column index comes first. Without it, a put follows `equity` only if its underlying is much the same."""
    given, named = table.get_or("index", ""), table.get_or("underlying", "")
    broad = np.array([bool(says(each, _EURO_INDICES)) and not says(each, _PARTS_OF_THEM) for each in named.tolist()])
    return np.where(given != "", given, np.where(_kinds(table) == PUT, np.where(broad, "equity", ""), named))
