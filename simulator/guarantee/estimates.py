"""Monte Carlo figures with their errors, from values by path in antithetic pairs."""

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.estimate import Estimate
from simulator.tails import quantiles, tail_mean_terms


def _pairs(values: Floats) -> Integers:
    return np.arange(len(values)) // 2


def mean(values: Floats) -> Estimate:
    """The mean over paths. A search keeps thousands of these, so the paths are not kept."""
    return Estimate.of_mean(values, _pairs(values)).without_draws()


def ratio(numerator: Floats, denominator: Floats) -> Estimate | None:
    """A ratio of means, or None when the denominator is zero."""
    scale = float(denominator.mean())
    if scale == 0:
        return None
    value = float(numerator.mean()) / scale
    return Estimate(value, mean(numerator - value * denominator).stderr / abs(scale))


def quantile(values: Floats, level: float) -> Estimate:
    """The value at risk."""
    return quantiles(values, _pairs(values), [level])[0].without_draws()


def tail_terms(values: Floats, level: float) -> Floats:
    """Values by path whose mean is the conditional tail expectation beyond the quantile `level`."""
    return -tail_mean_terms(-values, 1 - level)
