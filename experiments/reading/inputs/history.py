"""A market history: its columns, its window and its step."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.inputs.series import DatedSeries, SeriesSource, price_column, rate_column, read_series
from experiments.reading.inputs.sources import HistorySource
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.version_1 import keeps_version_1
from simulator.allocation.series import Dates
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.real_world.history import MarketHistory

_COLUMNS = (
    price_column("equity", "equities, equity index, stock index, actions, sp500, cac 40, euro stoxx 50"),
    price_column("dividends", "dividend, dividendes", required=False),
    price_column("property", "property index, real estate, immobilier", required=False),
    rate_column("rental_yield", "rendement locatif", required=False),
    price_column("price_index", "consumer price index, cpi, hicp, ipc, indice des prix", required=False),
    rate_column("expected_inflation", "break-even, inflation anticipée", required=False),
)
_RATES = {
    "short_rate": (0.25, "short interest rate, taux court"),
    "medium_rate": (5.0, "medium interest rate, taux moyen"),
    "long_rate": (10.0, "long interest rate, taux long"),
}
_STEPS = ((6, 8, 52), (13, 16, 26), (27, 33, 12), (88, 94, 4), (178, 187, 2), (362, 368, 1))
"""The least and most days between two dates, and the steps a year that this means."""
_LONGEST_HOLIDAY = 6
_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Window:
    """The part of a file that is fitted to."""

    history: MarketHistory
    first: date
    last: date

    def __str__(self) -> str:
        return f"{self.first} to {self.last}, {self.history.steps_a_year} steps a year"


@keeps_version_1
def read_history(source: HistorySource, folder: Path, problems: Problems) -> DatedSeries | None:
    """None if the file has errors, which are all in `problems`."""
    if taken := sorted(source.maturities.keys() & {"date", *(column.name for column in _COLUMNS)}):
        problems.error(source.file, f"maturities.{taken[0]} is not a column of rates.", "Remove it.")
        return None
    rates = [
        rate_column(name, _RATES.get(name, (0, ""))[1], required=name in source.maturities)
        for name in _maturities(source)
    ]
    table = SeriesSource(**{key: value for key, value in source if key != "maturities"})
    return read_series(table, folder, problems, [*_COLUMNS, *rates])


def window_of(
    series: DatedSeries, source: HistorySource, end: date, years: float | None, *, rates_needed: bool = True
) -> Window:
    """The last `years` up to `end`."""
    kept = series.dates <= np.datetime64(end)
    if years is not None and kept.any():
        # A few days of slack keep the first date of a window whose ends fall on weekends.
        kept &= series.dates >= series.dates[kept][-1] - np.timedelta64(round(years * _YEAR) + 3, "D")
    dates = series.dates[kept]
    try:
        if len(dates) < 3:
            raise InputError(
                f"The history is too short: it has {len(dates)} dates up to {end}. Give a longer one, or set "
                "real_world.end."
            )
        step, gaps = _step_and_gaps(dates)
        values = {name: np.insert(each[kept], gaps, np.nan) for name, each in series.values.items()}
        history = MarketHistory.from_series(
            step,
            equity=values["equity"],
            rates=_rates(values, source) if rates_needed else {0.0: np.full(len(values["equity"]), 0.01)},
            dividends=values.get("dividends"),
            property_index=values.get("property"),
            rental_yield=values.get("rental_yield"),
            price_index=values.get("price_index"),
            expected_inflation=values.get("expected_inflation"),
        )
    except InputError as error:
        raise InputError(f"{source.file}: {error}") from None
    return Window(history, dates[0].item(), dates[-1].item())


def _maturities(source: HistorySource) -> dict[str, float]:
    return {name: maturity for name, (maturity, _) in _RATES.items()} | source.maturities


def _rates(values: dict[str, Floats], source: HistorySource) -> dict[float, Floats]:
    maturities = {name: maturity for name, maturity in _maturities(source).items() if name in values}
    if not maturities:
        raise InputError('There is no column of rates. Name yours with real_world.history.columns.long_rate = "...".')
    if len(set(maturities.values())) < len(maturities):
        raise InputError(f"Two of {', '.join(maturities)} have one maturity. Correct real_world.history.maturities.")
    return {maturity: values[name] for name, maturity in maturities.items()}


def _step_and_gaps(dates: Dates) -> tuple[float, list[int]]:
    """The step in years, and the rows before which dates are missing. No return is taken across those."""
    days = np.diff(dates).astype(np.int64)
    usual = float(np.median(days))
    if usual < 2:
        regular = days <= _LONGEST_HOLIDAY
        steps = min(round(_YEAR / days[regular].mean()), 365)
    else:
        regular = days <= 1.5 * usual
        steps = next((count for shortest, longest, count in _STEPS if shortest <= usual <= longest), 0)
    if not steps:
        raise InputError(f"Dates are about {usual:g} days apart. Give one a day, week, month, quarter or year.")
    if days.min() < usual / 2:
        at = int(days.argmin())
        raise InputError(
            f"{dates[at + 1]} follows {dates[at]}, but most dates are {usual:g} days apart. Keep one step."
        )
    return 1 / steps, (np.flatnonzero(~regular) + 1).tolist()
