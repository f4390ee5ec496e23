"""Monte Carlo errors that respect dependent paths."""

import numpy as np

from simulator.arrays import Floats, Integers

MAX_BATCHES = 32


def standard_error(values: Floats, groups: Integers) -> float | None:
    """The standard error of the mean of `values`, or None with fewer than two independent groups."""
    return float(standard_errors(values, groups)) if groups.min() < groups.max() else None


def standard_errors(values: Floats, groups: Integers) -> Floats:
    """That of each row of `values` [..., path]. NaN with fewer than two groups, or if a value is not finite."""
    _, group = np.unique(groups, return_inverse=True)
    count = int(group.max()) + 1
    if count < 2:
        return np.full(values.shape[:-1], np.nan)
    with np.errstate(invalid="ignore"):
        squares = [(np.bincount(group, row - row.mean()) ** 2).sum() for row in values.reshape(-1, len(group))]
    return np.asarray(np.sqrt(np.reshape(squares, values.shape[:-1]) * count / (count - 1)) / len(group))


def batch_numbers(groups: Integers) -> Integers:
    """For a jackknife: each path's batch. Batches hold whole groups, and are nearly equal."""
    names, group = np.unique(groups, return_inverse=True)
    return np.asarray(group * min(MAX_BATCHES, len(names)) // len(names))
