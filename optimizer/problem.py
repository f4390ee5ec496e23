"""What a single-objective search is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.arrays import Flags, Floats, Integers

Remember = Callable[[Sequence[Floats], Callable[[], Floats]], Floats]
"""(question, compute) -> the flattened answer, from the checkpoint if it is there."""


@dataclass(frozen=True)
class SearchProblem:
    """Batch functions of canonical points[n, genes]. Every answer must be finite."""

    values: Callable[[Integers, Floats], Floats]
    """(searches[n], points) -> [n]: the value of each point in its search, to be maximised."""
    values_everywhere: Callable[[Floats], Floats] | None = None
    """points -> [n, searches], used when all searches try the same points."""
    violations: Callable[[Floats], Floats] | None = None
    """points -> [n], 0 when feasible. Asked only of points that could win. For one search only."""
    values_against: Callable[[Floats, Floats], Floats] | None = None
    """(points, the best feasible point) -> [n]: a cheaper `values`, which may give an estimate for a point that
    is clearly worse than the best. For one search only, and never used in an enumeration."""
    learning_violations: Callable[[Floats, Floats, float, Remember], Floats] | None = None
    """(points, their values, the value to beat, remember) -> [n]: in place of `violations`, for answers that depend
    on earlier ones. It is asked again when a search resumes, so it gets whatever is costly through `remember`."""

    @property
    def is_constrained(self) -> bool:
        return self.violations is not None or self.learning_violations is not None


@dataclass(frozen=True)
class Generation:
    """The state after one batch. The starting points are a batch of their own."""

    index: int
    evaluations: int
    """Distinct points so far, summed over searches."""
    planned: int
    """The most that `evaluations` can reach."""
    best: float
    """The value of the best point, averaged over searches."""
    violation: float
    """That of the best point: above 0 until something feasible is found."""


@dataclass(frozen=True)
class SearchOutcome:
    points: Floats
    """[searches, genes]: the best feasible point, or else the nearest to feasible."""
    values: Floats
    """[searches]"""
    evaluations: Integers
    """[searches]: distinct points, starting points included."""
    violations: Floats
    """[searches]: 0 where the point is feasible."""
    constraint_evaluations: int
    history: tuple[Generation, ...]
    interrupted: bool

    @property
    def feasible(self) -> Flags:
        return np.asarray(self.violations == 0)
