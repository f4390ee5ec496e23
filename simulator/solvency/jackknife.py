"""Standard errors of figures that are not plain means, by a jackknife over batches of paths."""

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.sampling import batch_numbers


class Batches:
    """Whole groups of paths, in nearly equal batches."""

    def __init__(self, groups: Integers) -> None:
        batch = batch_numbers(groups)
        count = int(batch.max()) + 1
        self._order = None if np.all(np.diff(batch) >= 0) else np.argsort(batch, kind="stable")
        self._sizes = np.bincount(batch)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self.samples = 1 + count if count > 1 else 1

    def means(self, values: Floats) -> Floats:
        """From [policy, path] to [policy, sample]: the mean, then the mean without each batch in turn."""
        ordered = values if self._order is None else values.take(self._order, axis=1)
        sums = np.add.reduceat(ordered, self._starts, axis=1)
        paths = values.shape[1]
        mean = np.ascontiguousarray(values).mean(axis=1, keepdims=True)
        if self.samples == 1:
            return np.asarray(mean)
        return np.hstack([mean, (mean * paths - sums) / (paths - self._sizes)])
