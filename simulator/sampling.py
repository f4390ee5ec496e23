"""Monte Carlo errors that respect dependent paths."""

import numpy as np

from simulator.arrays import Floats, Integers

MAX_BATCHES = 32


def standard_error(values: Floats, groups: Integers) -> float | None:
    """The standard error of the mean of `values`, or None with fewer than two independent groups."""
    _, group = np.unique(groups, return_inverse=True)
    count = int(group.max()) + 1
    if count < 2:
        return None
    residuals = np.bincount(group, values - values.mean())
    return float(np.sqrt((residuals**2).sum() * count / (count - 1)) / len(values))


def batch_numbers(groups: Integers) -> Integers:
    """For a jackknife: each path's batch. Batches hold whole groups, and are nearly equal."""
    names, group = np.unique(groups, return_inverse=True)
    return np.asarray(group * min(MAX_BATCHES, len(names)) // len(names))
