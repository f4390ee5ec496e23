"""Quantiles and tail means, linearised by path so that errors and paired errors come as for a mean."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.estimate import Estimate


def quantiles(values: Floats, groups: Integers, levels: Sequence[float]) -> Estimate[Floats]:
    """[level]: quantiles of `values` [path]. Paths that hold NaN are left out."""
    known = ~np.isnan(values)
    if not known.any():
        return Estimate(np.full(len(levels), np.nan), np.full(len(levels), np.nan))
    return Estimate.of_terms(*_linearised(values[known], np.array(levels)), groups[known])


def quantile_terms(values: Floats, level: float) -> Floats:
    """Terms [path] whose mean is the quantile of `values` and whose standard error is the quantile's."""
    return np.asarray(_linearised(values, np.array([level]))[1][0])


def _linearised(values: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Quantiles [level] and their terms [level, path], by Woodruff's method.

    The error is that of the share of paths below the quantile, times the slope of the quantile function.
    The slope is read between the ends of the quantile's 95% interval.
    """
    width = 1.96 * np.sqrt(levels * (1 - levels) / len(values))
    shares = np.clip([levels - width, levels, levels + width], 0.0, 1.0)
    low, quantile, high = np.quantile(values, shares)[..., None]
    below = (values < quantile) + (values == quantile) / 2
    moves = (below.mean(axis=1, keepdims=True) - below) * (high - low) / (shares[2] - shares[0])[:, None]
    return quantile[:, 0], quantile + moves


def tail_mean_terms(values: Floats, level: float) -> Floats:
    """Terms [path] whose mean is the mean of the lowest share `level` of `values`."""
    quantile = np.quantile(values, level, method="inverted_cdf")
    return np.asarray(quantile + np.minimum(values - quantile, 0.0) / level)
