"""The checks shared by everything that builds a curve from market rates."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats
from simulator.errors import InputError

LAST_MATURITY = 150
"""Curves run as far as EIOPA's."""


def checked_quotes(maturities: ArrayLike, rates: ArrayLike) -> tuple[Floats, Floats]:
    """Maturities in years and their rates, in order of maturity."""
    years, values = np.asarray(maturities, dtype=float), np.asarray(rates, dtype=float)
    if years.ndim != 1 or years.shape != values.shape or not len(years):
        raise InputError("A curve needs at least one maturity, and one rate for each maturity.")
    if not np.all((years > 0) & (years <= LAST_MATURITY)):
        raise InputError(f"A curve's maturities must be above 0 and at most {LAST_MATURITY} years.")
    order = np.argsort(years)
    years, values = years[order], values[order]
    for year in years[1:][np.diff(years) == 0]:
        raise InputError(f"The curve gives maturity {year:g} twice. Keep one rate.")
    for year, rate in zip(years, values, strict=True):
        check_rate(rate, f"The rate at maturity {year:g}")
    return years, values


def check_rate(rate: float, name: str) -> None:
    """Refuse what is no decimal interest rate."""
    if not -0.2 < rate < 1.0:
        raise InputError(f"{name} is {rate:g}. Give a decimal between -0.2 and 1, such as 0.033 for 3.3%.")
