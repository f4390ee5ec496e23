"""Less noise from a quantity whose true mean is known."""

import numpy as np

from simulator.arrays import Floats, Integers

FEWEST_GROUPS = 8


def controlled(values: Floats, control: Floats, groups: Integers) -> Floats:
    """`values` [path] less their regression on `control` [path], whose true mean is 0.

    The slope is fitted on group totals, since only the noise between groups is left to remove. Each
    group takes the slope of the others, which keeps the mean unbiased. Too few groups get no correction.
    """
    _, group, counts = np.unique(groups, return_inverse=True, return_counts=True)
    if len(counts) < FEWEST_GROUPS:
        return values
    totals = [counts, np.bincount(group, control), np.bincount(group, values - values.mean())]
    sizes, x, y = np.array(totals, dtype=np.float64)

    def others(terms: Floats) -> Floats:
        return np.asarray(terms.sum() - terms)

    # With the sizes as a second regressor, unequal groups do not bend the slope.
    share = others(sizes * x) / others(sizes * sizes)
    variance = others(x * x) - share * others(sizes * x)
    covariance = others(x * y) - share * others(sizes * y)
    rounding = (1e-9 * np.abs(values).max()) ** 2 * len(values)
    slope = np.divide(covariance, variance, out=np.zeros(len(sizes)), where=variance > rounding)
    return np.asarray(values - slope[group] * control)
