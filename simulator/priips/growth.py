"""What one unit of single premium becomes, and its quantiles."""

from typing import Literal

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.tails import quantile_terms

Edition = Literal[2017, 2023]

PREMIUM = 10_000.0
REGULATORY_PATHS = 10_000


def growth_quantile(growth: Floats, year: int, level: float) -> Floats:
    """Terms [path] for a quantile of `growth` [path, year], the amount paid on leaving at `year`."""
    if growth.ndim != 2 or not len(growth) or not 1 <= year < growth.shape[1]:
        raise InputError(f"The policy's values do not reach year {year}. Project the whole holding period.")
    valid = np.isfinite(growth[:, year]) & (growth[:, year] >= 0)
    if not valid.all():
        raise InputError(f"Path {np.argmin(valid) + 1}, year {year}: the policy's value must be 0 or more.")
    return quantile_terms(growth[:, year], level)


def annual_return(terms: Floats, year: int) -> Floats:
    """Terms [path] for the yearly return of the growth that `terms` estimate."""
    growth = terms.mean()
    if growth <= 0:
        return np.full(len(terms), -1.0)
    return np.asarray(growth ** (1 / year) * (1 + (terms / growth - 1) / year) - 1)


def reporting_years(holding_period: int, rules: Edition = 2023) -> list[int]:
    """Year 1, the end, and half way (rounded up) from 10 years, or from 3 under the 2017 rules."""
    if holding_period < 1 or holding_period % 1:
        raise InputError(f"The holding period is {holding_period}. Give a whole number of years, at least 1.")
    middle = (holding_period + 1) // 2 if holding_period >= (3 if rules == 2017 else 10) else 1
    return sorted({1, middle, holding_period})
