"""EIOPA's monthly workbook of risk-free rates."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.inputs.sources import CurveSource
from experiments.reading.tables.files import read_grid
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.names import plain
from experiments.reading.tables.numbers import convert, examine
from experiments.reading.tables.problems import Problems, listed, quoted
from simulator.curves.curve import Curve, RiskFreeCurves

BASIC_SHEET, ADJUSTED_SHEET = "RFR_spot_no_VA", "RFR_spot_with_VA"
LAST_MATURITY = 150
# Each code starts with that of its country, which is what the workbook gives.
_CURRENCIES = re.compile(
    "aud|bgn|brl|cad|chf|clp|cny|cop|czk|dkk|gbp|hkd|hrk|huf|inr|isk|jpy|krw|mxn|myr|nok|nzd|pln|ron|rub|"
    "sek|sgd|thb|try|twd|usd|zar"
)
_ALIASES = {"uk": "gb", "czechrepublic": "czechia", "turkiye": "turkey"}
_TABLE_SETTINGS = (
    "volatility_adjustment_amount",
    "ultimate_forward_rate",
    "alpha",
    "last_liquid_point",
    "quotes",
    "credit_adjustment",
)


@dataclass(frozen=True, eq=False)
class Published:
    """One country's column."""

    curve: Curve
    ultimate_forward_rate: float
    last_liquid_point: int
    code: str
    """Such as EUR_31_12_2017_SWP_LLP_20_EXT_40_UFR_4.2."""


def is_eiopa(sheets: list[str]) -> bool:
    return plain(BASIC_SHEET) in map(plain, sheets)


def read_eiopa(
    source: CurveSource, folder: Path, problems: Problems, valuation_date: date | None
) -> RiskFreeCurves | None:
    """The shocked sheets are never read: some months hold stale results."""
    fields = CurveSource.model_fields
    if unused := [key for key in _TABLE_SETTINGS if getattr(source, key) != fields[key].default]:
        problems.warning(source.file, f"EIOPA's curves are read as published, without {', '.join(unused)}.")
    if source.sheet is not None:
        problems.notice(source.file, "volatility_adjustment chooses the sheet, so sheet is not used.")
    basic = used = _read_column(source, folder, problems, BASIC_SHEET)
    if basic and source.volatility_adjustment:
        used = _read_column(source, folder, problems, ADJUSTED_SHEET)
    if basic is None or used is None:
        return None
    published = None
    if dated := re.search(r"_(\d\d?)_(\d\d?)_(\d{4})_", used.code):
        with suppress(ValueError):
            published = date(int(dated[3]), int(dated[2]), int(dated[1]))
    if valuation_date and published and published != valuation_date:
        message = f"The curves are those of {published}, but the valuation date is {valuation_date}."
        problems.warning(source.file, message, "Check both.")
    return RiskFreeCurves(used.curve, basic.curve, used.ultimate_forward_rate, used.last_liquid_point, published)


def _read_column(source: CurveSource, folder: Path, problems: Problems, sheet: str) -> Published | None:
    grid = read_grid(source.model_copy(update={"sheet": sheet}), folder, problems)
    if grid is None:
        return None
    file, mend = f"{source.file}, sheet {sheet}", "Use the workbook as EIOPA publishes it."
    head = grid.rows(0, 20)
    side = next((at for row in head for at, cell in enumerate(row) if cell == "LLP"), None)
    top = next((at for at, row in enumerate(head) if "Euro" in row), None)
    labels = [] if side is None else grid.columns[side].text.to_pylist()
    wanted = ["UFR", "LLP", *map(str, range(1, LAST_MATURITY + 1))]
    if side is None or top is None or not set(wanted) <= set(labels):
        problems.error(file, "The countries, the LLP, the UFR or some maturities are missing.", mend)
        return None
    names, codes = grid.rows(top, top + 2)
    countries = range(side + 1, len(names))
    at = next((at for at in countries if _is_country(source.currency, names[at], codes[at])), None)
    if at is None:
        choice = listed([names[at] for at in countries if names[at]], 60)
        problems.error(file, f"There is no curve for {quoted(source.currency)}.", f"Set currency to {choice}.")
        return None
    rows = [labels.index(label) for label in wanted]
    written = examine(Cells.of(grid.columns[at].text.take(rows), typed=True))
    values = convert(written, ".", None)
    wrong = ~np.isfinite(values)
    wrong[2:] |= np.abs(values[2:]) >= 1
    for position in np.flatnonzero(wrong):
        problems.error(file, "The cell holds no rate.", mend, row=rows[position] + 1, column=names[at])
    if wrong.any():
        return None
    return Published(Curve(values[2:]), float(convert(written, ".", "percent")[0]), int(values[1]), codes[at])


def _is_country(currency: str, name: str, code: str) -> bool:
    asked = plain(currency)
    asked = asked[:2] if _CURRENCIES.fullmatch(asked) else asked
    known = (plain(name), plain(code.partition("_")[0]), "eur" if name == "Euro" else "")
    return _ALIASES.get(asked, asked) in {_ALIASES.get(each, each) for each in known if each}
