"""Quantiles and tail means, linearised by path so that errors and paired errors come as for a mean."""

import numpy as np

from simulator.arrays import Floats


def quantile_terms(values: Floats, level: float) -> Floats:
    """Terms [path] whose mean is the quantile of `values` and whose standard error is the quantile's.

    The density is read between the ends of the quantile's 95% interval (Woodruff's method).
    """
    width = 1.96 * np.sqrt(level * (1 - level) / len(values))
    levels = np.clip([level - width, level, level + width], 0.0, 1.0)
    low, quantile, high = np.quantile(values, levels)
    below = (values < quantile) + (values == quantile) / 2
    return np.asarray(quantile + (below.mean() - below) * (high - low) / (levels[2] - levels[0]))


def tail_mean_terms(values: Floats, level: float) -> Floats:
    """Terms [path] whose mean is the mean of the lowest share `level` of `values`."""
    quantile = np.quantile(values, level, method="inverted_cdf")
    return np.asarray(quantile + np.minimum(values - quantile, 0.0) / level)
