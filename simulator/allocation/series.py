"""Put histories with different calendars or gaps on their common dates, and say what that drops."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Floats
from simulator.errors import InputError

Dates = NDArray[np.datetime64]
MAX_DATES = 20_000
DAYS_A_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class DatedValues:
    """Values by date, in any order. NaN is a missing value."""

    dates: Dates
    values: Floats


@dataclass(frozen=True)
class Dropped:
    """What became of the rows of one history: the other counts sum to `rows`."""

    rows: int
    missing: int
    """Empty values, and prices written as zero."""
    repeated: int
    outside: int
    """Before or after the period that all histories share."""
    unmatched: int
    """Within that period, on a date that another history lacks."""
    kept: int


@dataclass(frozen=True, eq=False)
class Aligned:
    """Nothing is filled in: after a dropped date, every history's return spans the same longer interval."""

    dates: Dates
    values: dict[str, Floats]
    dropped: dict[str, Dropped]
    gaps: tuple[tuple[str, str], ...]
    """The ends of each interval that is over a week and over three times the usual one."""

    @property
    def years(self) -> float:
        """The length of the common period."""
        return float((self.dates[-1] - self.dates[0]).astype(np.int64)) / DAYS_A_YEAR

    @property
    def periods_per_year(self) -> float:
        """The number of returns a year, as observed."""
        return (len(self.dates) - 1) / self.years


def align(histories: Mapping[str, DatedValues], yields: frozenset[str] = frozenset()) -> Aligned:
    """Keep the dates on which all have a value. Those named in `yields` may be zero or negative."""
    cleaned = {name: _clean(name, history, name not in yields) for name, history in histories.items()}
    every_date, counts = np.unique(np.concatenate([each.dates for each, _ in cleaned.values()]), return_counts=True)
    dates = every_date[counts == len(cleaned)]
    if len(dates) < 3:
        spans = "; ".join(f"{name}: {each.dates[0]} to {each.dates[-1]}" for name, (each, _) in cleaned.items())
        raise InputError(
            f"The histories have only {len(dates)} dates in common ({spans}). Give them a common period, and date "
            "weekly or monthly values on the same day."
        )
    if len(dates) > MAX_DATES:
        raise InputError(f"The histories share {len(dates):,} dates; the limit is {MAX_DATES:,}. Shorten them.")
    values, dropped = {}, {}
    for name, (history, missing) in cleaned.items():
        rows, distinct = len(histories[name].dates), len(history.dates)
        inside = int(((history.dates >= dates[0]) & (history.dates <= dates[-1])).sum())
        values[name] = history.values[np.searchsorted(history.dates, dates)]
        dropped[name] = Dropped(
            rows, missing, rows - missing - distinct, distinct - inside, inside - len(dates), len(dates)
        )
    days = np.diff(dates).astype(np.int64)
    gaps = np.flatnonzero(days > max(7.0, 3 * float(np.median(days))))
    return Aligned(dates, values, dropped, tuple((str(dates[gap]), str(dates[gap + 1])) for gap in gaps))


def _clean(name: str, history: DatedValues, price: bool) -> tuple[DatedValues, int]:
    """Sorted, with one value a date; and the number of missing values."""
    dates, values = np.asarray(history.dates, "datetime64[D]"), np.asarray(history.values, np.float64)
    if dates.ndim != 1 or dates.shape != values.shape or np.isnat(dates).any():
        raise InputError(f"{name}: give one date for each value.")
    wrong = np.isinf(values) | (price & (values < 0))
    if wrong.any():
        raise InputError(
            f"{name} is {values[wrong][0]:g} on {dates[wrong][0]}. "
            "Give prices or levels, not returns. Only a yield or a spread can be negative."
        )
    missing = np.isnan(values) | (price & (values == 0))
    if missing.all():
        raise InputError(f"{name} has no values. Fill it in or leave it out.")
    dates, values = dates[~missing], values[~missing]
    distinct, first, position = np.unique(dates, return_index=True, return_inverse=True)
    conflict = values != values[first][position]
    if conflict.any():
        raise InputError(f"{name} has two different values on {dates[conflict][0]}. Keep one.")
    return DatedValues(distinct, values[first]), int(missing.sum())
