"""Figures of a batch of policies, with their standard errors and those of their differences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.sampling import standard_error


@dataclass(frozen=True, eq=False)
class Measured:
    """An objective for each policy of a batch."""

    values: Floats
    scatter: Floats
    """[policy, draw]: values by path, or jackknife pseudo-values. Their mean has the figure's error."""
    groups: Integers

    @classmethod
    def joined(cls, parts: Sequence[Measured]) -> Measured:
        values, scatter = (
            np.concatenate(arrays) for arrays in zip(*((p.values, p.scatter) for p in parts), strict=True)
        )
        return cls(values, scatter, parts[0].groups)

    def entry(self, name: str, policy: int, minus: int | None = None) -> dict[str, float | None]:
        """A figure, or a paired difference, under `name`, and its error under "name_stderr"."""
        value = self.values[policy] - (0.0 if minus is None else self.values[minus])
        return {name: float(value), f"{name}_stderr": self.error(policy, minus)}

    def difference_errors(self) -> Floats:
        """[policy, policy]: `error` for every pair at once. Zero where there is none."""
        _, group = np.unique(self.groups, return_inverse=True)
        count, moves = group.max() + 1, np.nan_to_num(self.scatter - self.scatter[0])
        sums = np.array([np.bincount(group, row - row.mean()) for row in moves])
        squares = np.array([((sums - row) ** 2).sum(axis=1) for row in sums])
        return np.asarray(np.sqrt(squares * count / max(count - 1, 1)) / len(group))

    def error(self, policy: int, minus: int | None = None) -> float | None:
        """The standard error of one policy's figure, or of its difference with another's."""
        scatter = self.scatter[policy] - (0.0 if minus is None else self.scatter[minus])
        return standard_error(scatter, self.groups) if np.isfinite(scatter).all() else None


def entries(measured: Mapping[str, Measured], policy: int, minus: int | None = None) -> dict[str, Any]:
    """Every objective of one policy, or its difference with another, with the errors."""
    return {key: value for name, each in measured.items() for key, value in each.entry(name, policy, minus).items()}
