"""Monte Carlo figures with their errors, from values by path in antithetic pairs."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.real_world.tails import tail_mean_terms
from simulator.sampling import standard_error


class Estimate(NamedTuple):
    """A figure and its standard error."""

    value: float
    stderr: float


def error_of_mean(values: Floats) -> float:
    """The standard error, counting each antithetic pair once."""
    error = standard_error(values, np.arange(len(values)) // 2)
    assert error is not None
    return error


def mean(values: Floats) -> Estimate:
    """The mean over paths."""
    return Estimate(float(values.mean()), error_of_mean(values))


def ratio(numerator: Floats, denominator: Floats) -> Estimate | None:
    """A ratio of means, or None when the denominator is zero."""
    scale = float(denominator.mean())
    if scale == 0:
        return None
    value = float(numerator.mean()) / scale
    return Estimate(value, error_of_mean(numerator - value * denominator) / abs(scale))


def quantile(values: Floats, level: float) -> Estimate:
    """The value at risk. Its error is that of the share of paths below it, read on the quantile curve."""
    value = float(np.quantile(values, level))
    spread = 2 * error_of_mean((values <= value).astype(np.float64))
    low, high = np.quantile(values, np.clip([level - spread, level + spread], 0, 1))
    return Estimate(value, float(high - low) / 4)


def tail_terms(values: Floats, level: float) -> Floats:
    """Values by path whose mean is the conditional tail expectation beyond the quantile `level`."""
    return -tail_mean_terms(-values, 1 - level)
