"""Standard errors of figures that are not plain means, by a jackknife over batches of paths."""

from __future__ import annotations

from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Resampled:
    """One figure for each policy. Subtract two made on the same scenarios to get a paired error."""

    samples: Floats
    """[policy, sample]: on all paths, then without each batch."""

    @property
    def value(self) -> Floats:
        """[policy]"""
        return self.samples[:, 0]

    @property
    def replicates(self) -> Floats:
        """[policy, batch]"""
        return self.samples[:, 1:]

    @property
    def standard_error(self) -> Floats | None:
        """[policy], or None without two independent groups of paths. NaN for an infinite figure."""
        count = self.replicates.shape[1]
        if count < 2:
            return None
        with np.errstate(invalid="ignore"):
            moves = self.replicates - self.samples[:, :1]
            return np.asarray(np.sqrt((count - 1) * moves.var(axis=1)))

    def __getitem__(self, policy: int) -> Resampled:
        """One policy's figure, which can be subtracted from a whole batch."""
        return Resampled(self.samples[[policy]])

    def __sub__(self, other: Resampled) -> Resampled:
        with np.errstate(invalid="ignore"):
            return Resampled(self.samples - other.samples)
