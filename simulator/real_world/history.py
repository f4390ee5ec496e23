"""Market history as the estimators need it: aligned, with gaps marked and long enough."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Flags, Floats
from simulator.errors import InputError

MAX_DATES = 100_000
_LEVELS = ("equity", "dividends", "property", "price_index")


@dataclass(frozen=True, eq=False)
class MarketHistory:
    """Series [date], oldest first, `step` years apart. A date that lacks one series is NaN in all.

    Make one with `from_series`.
    """

    step: float
    series: Mapping[str, Floats]
    rates: Mapping[float, Floats]
    """Annually compounded rates by maturity in years, shortest first."""
    notices: tuple[str, ...]

    @classmethod
    def from_series(
        cls,
        step: float,
        *,
        equity: ArrayLike,
        rates: Mapping[float, ArrayLike],
        dividends: ArrayLike | None = None,
        property_index: ArrayLike | None = None,
        rental_yield: ArrayLike | None = None,
        price_index: ArrayLike | None = None,
        expected_inflation: ArrayLike | None = None,
    ) -> MarketHistory:
        """Check and align the series. NaN is missing, and so is 0 in an index or in the dividends.

        `dividends` are yearly amounts in the unit of `equity`. Without them, or without `rental_yield`,
        the index is taken to include its income. Rates and yields are decimals; maturity 0 is overnight.
        """
        if not 1 / 366 <= step <= 1.001 or abs(round(1 / step) * step - 1) > 0.02:
            raise InputError(f"The history's step is {step:g}. Give it in years: 1/12 monthly, 1/252 daily.")
        if not rates or not all(0 <= maturity <= 100 for maturity in rates):
            raise InputError("The history needs at least one interest rate, of maturity 0 to 100 years.")
        if rental_yield is not None and property_index is None:
            raise InputError("The history has a rental yield but no property index. Add it, or drop the yield.")
        given = {
            "equity": equity,
            "dividends": dividends,
            "property": property_index,
            "rental_yield": rental_yield,
            "price_index": price_index,
            "expected_inflation": expected_inflation,
        }
        names = {maturity: f"the {maturity:g}-year rate" for maturity in sorted(rates)}
        given |= {name: rates[maturity] for maturity, name in names.items()}
        series = {name: _cleaned(name, values) for name, values in given.items() if values is not None}
        complete, notices = _complete_dates(series, step)
        series = {name: np.where(complete, values, np.nan) for name, values in series.items()}
        by_maturity = {maturity: series.pop(name) for maturity, name in names.items()}
        return cls(step, series, by_maturity, notices)

    @property
    def steps_a_year(self) -> int:
        return round(1 / self.step)

    @property
    def usable(self) -> Flags:
        """Whether both ends of each step are known, [date - 1]."""
        return np.isfinite(np.diff(self.series["equity"]))

    def starts(self, values: Floats) -> Floats:
        """`values` [date, ...] at the start of each usable step."""
        return values[:-1][self.usable]

    def ends(self, values: Floats) -> Floats:
        """`values` [date, ...] at the end of each usable step."""
        return values[1:][self.usable]

    def log_changes(self, name: str) -> Floats:
        """Changes in the log of an index over each usable step."""
        return np.log(self.ends(self.series[name]) / self.starts(self.series[name]))

    def total_returns(self, name: str) -> Floats:
        """Log returns of equity or property over each usable step, with their income."""
        returns = self.log_changes(name)
        if name == "equity" and "dividends" in self.series:
            return returns + np.log1p(self.step * self.ends(self.series["dividends"] / self.series[name]))
        if name == "property" and "rental_yield" in self.series:
            return returns + self.step * self.starts(self.series["rental_yield"])
        return returns


def _cleaned(name: str, given: ArrayLike) -> Floats:
    values = np.array(given, dtype=np.float64)
    if values.ndim != 1 or len(values) > MAX_DATES:
        raise InputError(f"History: {name} must be one column of at most {MAX_DATES:,} dates.")
    if name in _LEVELS:
        wrong, rule = (values < 0) | np.isinf(values), "a positive number"
    else:
        wrong, rule = np.abs(values) > 0.5, "a decimal, such as 0.035 for 3.5%"
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(f"History, date {row + 1}: {name} is {values[row]:g} and must be {rule}.")
    values[(values == 0) & (name in _LEVELS or _far_from_zero(values))] = np.nan
    return values


def _far_from_zero(rates: Floats) -> Flags:
    """Where the nearest other values are all over 0.5% from 0, so that a 0 cannot be a true rate."""
    known = np.flatnonzero(np.abs(rates) > 0)
    if not len(known):
        return np.ones(len(rates), dtype=np.bool_)
    after = np.searchsorted(known, np.arange(len(rates)))
    neighbours = known[np.clip([after - 1, after], 0, len(known) - 1)]
    return np.asarray((np.abs(rates[neighbours]) > 0.005).all(axis=0))


def _complete_dates(series: Mapping[str, Floats], step: float) -> tuple[Flags, tuple[str, ...]]:
    """The dates at which every series is known, and what the user should know of the history."""
    if len({len(values) for values in series.values()}) > 1:
        lengths = ", ".join(f"{name} {len(values)}" for name, values in series.items())
        raise InputError(f"History: the series must have the same dates, but their lengths are {lengths}.")
    complete = np.asarray(np.isfinite(np.array(list(series.values()))).all(axis=0))
    usable = complete[1:] & complete[:-1]
    gaps = ", ".join(f"{name} {count}" for name, values in series.items() if (count := np.isnan(values).sum()))
    needed = _years_needed(step)
    # The slack lets 60 monthly prices, or two years of trading days, count as the full period.
    if usable.sum() * step < 0.98 * needed:
        raise InputError(
            f"The history is too short: {usable.sum() * step:.1f} usable years, where this frequency needs "
            f"{needed:g}. Give a longer one" + (f", or drop a series with gaps (missing: {gaps})." if gaps else ".")
        )
    notices = [f"{(~complete).sum()} of {len(complete)} dates were left out (missing: {gaps})."] if gaps else []
    if "dividends" not in series:
        notices.append(
            "The history has no dividends, so the equity index is assumed to include them. If it does not, equity "
            "returns are too low."
        )
    elif np.nanmedian(series["dividends"] / series["equity"]) > 0.25:
        raise InputError(
            "History: dividends exceed 25% of the equity index. Give yearly amounts, in points of that index."
        )
    for name in ("equity", "property"):
        if name in series:
            notices += _smoothing(name, np.diff(np.log(series[name]))[usable])
    return complete, tuple(notices)


def _years_needed(step: float) -> float:
    """The PRIIPs minimum for daily, weekly and monthly prices, and 30 steps for rarer ones."""
    for longest_step, years in ((1 / 200, 2.0), (1 / 40, 4.0), (1 / 11, 5.0)):
        if step <= longest_step:
            return years
    return 30 * step


def _smoothing(name: str, returns: Floats) -> list[str]:
    if returns.std() < 1e-10:
        raise InputError(f"History: the returns of {name} never vary. Check that column.")
    centred = returns - returns.mean()
    correlation = (centred[1:] * centred[:-1]).sum() / (centred**2).sum()
    if correlation < max(0.15, 2.5 / np.sqrt(len(returns))):
        return []
    return [
        f"Successive {name} returns have a correlation of {correlation:.2f}, which is usual for averaged prices or "
        "appraisals. The generators assume that they are independent, so the yearly volatility is too low."
    ]
