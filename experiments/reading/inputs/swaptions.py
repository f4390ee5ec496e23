"""At-the-money swaption volatilities: rows, a matrix of expiries by tenors, or lines of `date key value`."""

import re
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path

import numpy as np

from experiments.reading.inputs.market_lines import Quoted, read_market_lines
from experiments.reading.inputs.sources import SwaptionSource
from experiments.reading.tables import parsing
from experiments.reading.tables.columns import Column
from experiments.reading.tables.conversions import conversions
from experiments.reading.tables.header_units import says
from experiments.reading.tables.marks import is_not_available
from experiments.reading.tables.names import plain
from experiments.reading.tables.periods import period_years
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.raw import RawTable, read_raw
from experiments.reading.tables.table import InputTable
from experiments.reading.tables.version_1 import keeps_version_1
from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.scenarios.calibration import Convention, SwaptionQuotes

_EXPIRY = Column("expiry", "text", "expiries, option expiry, option term, expiration, expiry tenor, maturity, maturité")
_TENOR = Column("tenor", "text", "swap tenor, swap term, term, length, durée, durée du swap")
_VOLATILITY = "vol, implied volatility, implied vol, quote, volatilité, " + ", ".join(
    f"{kind} {word}, {word} {kind}"
    for kind in ("normal", "normale", "bachelier", "black", "lognormal", "lognormale")
    for word in ("volatility", "vol", "volatilité")
)
_PERIOD_MEND = "Write years, or such as 6M or 10Y."
_BLACK, _NORMAL = "black|lognormal", "normal|bachelier"
_KINDS = r"(?:log ?)?normale?|black|bachelier|atmf?"
_PERIODS = r"expiry|expiries|tenors?|months?|mois|days?|jours?"
_MIN_VOLATILITY = {"normal": 1e-4, "black": 0.03}
"""A whole surface under this is in another unit or convention."""


@dataclass(frozen=True, eq=False)
class SwaptionMarket:
    quotes: SwaptionQuotes
    curve: Curve | None
    """From the file's own swaps, if it has any."""
    warnings: list[str]
    notices: list[str]


def read_swaptions(source: SwaptionSource, folder: Path) -> SwaptionMarket:
    """Raises one error that lists every problem of the file."""
    problems = Problems()
    parts = [_read_source(part, folder, problems) for part in source.parts]
    problems.raise_if_any()
    found = _together(source, [each for each in parts if each is not None])
    expiries, tenors, volatilities = found.quotes.T
    whole = np.isclose(tenors, np.rint(tenors))
    if not whole.all():
        problems.warning(source.file, f"{(~whole).sum()} quotes on swaps of broken years are left out.")
    kept = whole & (expiries >= source.shortest_expiry) & (tenors >= source.shortest_tenor)
    try:
        if not len(kept):
            raise InputError("Every volatility is empty. Fill them in.")
        if not kept.any():
            raise InputError("No quote is left. Give some, or lower shortest_expiry and shortest_tenor.")
        if volatilities.max() < _MIN_VOLATILITY[found.convention]:
            raise InputError(
                f"{volatilities.max():g} is too small for the largest {found.convention} volatility. Check "
                "swaptions.convention and swaptions.units.volatility."
            )
        columns = expiries[kept], np.rint(tenors[kept]), volatilities[kept]
        quotes = SwaptionQuotes(*columns, found.convention, shift=source.shift)
    except InputError as error:
        raise InputError(f"{source.file}: {error}") from None
    return SwaptionMarket(quotes, found.curve, problems.texts("warning"), problems.texts("notice"))


@keeps_version_1
def _read_source(source: SwaptionSource, folder: Path, problems: Problems) -> Quoted | None:
    errors, found = problems.error_count, read_market_lines(source, folder, problems)
    if found is not None and source.where:
        problems.error(source.file, "Lines of keys have no columns for where to choose by.", "Remove where.")
    return _read_table(source, folder, problems) if found is None and problems.error_count == errors else found


def _together(source: SwaptionSource, parts: list[Quoted]) -> Quoted:
    files = " and ".join(part.file for part in source.parts)
    quotes = np.concatenate([part.quotes for part in parts])
    if len({part.convention for part in parts}) > 1:
        raise InputError(f"{files}: Some volatilities are normal and some are Black's. Give one kind.")
    if len(parts) > 1 and len(np.unique(quotes[:, :2], axis=0)) < len(quotes):
        raise InputError(f"{files}: A swaption is in two sources. Keep each quote once.")
    return Quoted(quotes, parts[0].convention, next((part.curve for part in parts if part.curve), None))


def _read_table(source: SwaptionSource, folder: Path, problems: Problems) -> Quoted | None:
    raw = read_raw(source, folder, problems, [*_EXPIRY.names, *_TENOR.names, *_volatility("normal").names])
    if raw is None:
        return None
    tenors = [period_years(header) for header in raw.headers[1:]]
    if source.header_row != 0 and tenors and np.isfinite(tenors).all():
        convention = _convention(raw, raw.headers[0])
        quotes = _from_matrix(raw, tenors, _volatility(convention))
    elif (
        source.header_row != 0 and np.isfinite(tenors).any() and raw.find(*_TENOR.names) is None and not source.columns
    ):
        raw.error(f"{quoted(raw.headers[1 + int(np.isnan(tenors).argmax())])} is not a tenor.", _PERIOD_MEND)
        return None
    else:
        convention = _convention(raw, _volatility_header(raw))
        table = InputTable(raw, (_EXPIRY, _TENOR, _volatility(convention)))
        if not all(name in table for name in ("expiry", "tenor", "volatility")):
            return None
        if (at := raw.find("strike", "moneyness")) is not None:
            away = ~np.isin(np.char.upper(raw.texts(at)), ("", "ATM", "ATMF"))
            raw.report(away, raw.headers[at], "Only quotes at the money are read.", "If it is one, write ATM.")
        periods = [_periods(raw, table[name].tolist(), table.label(name), name) for name in ("expiry", "tenor")]
        quotes = np.column_stack([*periods, table["volatility"]])
        keys = np.array([f"{expiry:g} x {tenor:g}" if expiry + tenor > 0 else "" for expiry, tenor, _ in quotes])
        table.reject_repeats(keys, "expiry", "Keep the at-the-money quote of each swaption, once.")
    missing = np.isnan(quotes[:, 2])
    if missing.any() and not raw.failed:
        raw.notice(f"{missing.sum()} cells are empty, and give no quote.")
    return Quoted(quotes[~missing], convention, None)


def _from_matrix(raw: RawTable, tenors: list[float], column: Column) -> Floats:
    """[quote, 3], from expiries down the first column and tenors along the header."""
    corner = raw.headers[0]
    expiries = _periods(raw, raw.texts(0).tolist(), corner, "expiry")
    if raw.periods_in_a_year(corner) > 1 and says(corner, "tenors?|swaps?|duree") and any(map(_is_bare, raw.headers)):
        raw.error("It is not clear whether the unit is that of the tenors too.", _PERIOD_MEND, corner)
    conversion = conversions(raw, {replace(column, own_words=f"{_KINDS}|{_PERIODS}"): [corner]})[column.name]
    if len(set(tenors)) < len(tenors) or len(set(expiries.tolist())) < len(expiries):
        raw.error("An expiry or a tenor comes twice.", "Keep each once.")
    raw.notice("The matrix is read with expiries down the rows and tenors across.")
    raw.witnesses = range(1, len(raw.headers))
    sound = [raw.sound(raw.cells[at].emptied(is_not_available(raw.cells[at])), raw.headers[at]) for at in raw.witnesses]
    values = [
        parsing.read_numbers(raw, column, [cells], label, conversion)
        for cells, label in zip(sound, raw.headers[1:], strict=True)
    ]
    return np.column_stack([np.repeat(expiries, len(tenors)), np.tile(tenors, len(raw)), np.array(values).T.ravel()])


def _volatility(convention: Convention) -> Column:
    doubtful = 0.05 if convention == "normal" else 5.0
    return Column("volatility", "rate", _VOLATILITY, empty=nan, low=0, doubtful_above=doubtful, own_words=_KINDS)


def _volatility_header(raw: RawTable) -> str:
    named = raw.source.columns.get("volatility")
    return str(named) if named else " ".join(header for header in raw.headers if "vol" in plain(header))


def _convention(raw: RawTable, header: str) -> Convention:
    source, words = raw.source, plain(header)
    assert isinstance(source, SwaptionSource)
    said: Convention | None = "black" if re.search(_BLACK, words) else "normal" if re.search(_NORMAL, words) else None
    if said and source.convention not in (None, said):
        raw.error(f"The header says {said} volatilities.", "Correct swaptions.convention.", header)
    if not (said or source.convention):
        raw.notice("Volatilities are read as normal ones.", 'For Black\'s, set swaptions.convention = "black".')
    return source.convention or said or "normal"


def _is_bare(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.,]+", text))


def _periods(raw: RawTable, texts: list[str], label: str, name: str) -> Floats:
    """A number with no unit of its own is in that of the header."""
    per_year = raw.periods_in_a_year(label)
    if per_year > 1 and any(map(_is_bare, texts)):
        raw.notice(f"As the header says, {per_year} of these make a year of {name}.", column=label)
    years = np.array([period_years(text) / (per_year if _is_bare(text) else 1) for text in texts])
    wrong = np.isnan(years) & (np.array(texts) != "")
    raw.report(wrong, label, lambda at: f"{quoted(texts[at])} is not a period.", _PERIOD_MEND)
    return years
