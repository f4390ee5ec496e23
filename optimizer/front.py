"""The best trade-offs among everything that a multi-objective search has evaluated."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.arrays import Floats
from optimizer.indicators import hypervolume, non_dominated


@dataclass(frozen=True)
class FrontGeneration:
    index: int
    evaluations: int
    planned: int
    """The most that `evaluations` can reach."""
    hypervolume: float
    """Of the feasible front so far, against `Front.reference`."""
    size: int
    """Feasible points on the front."""


@dataclass(frozen=True)
class Front:
    points: Floats
    """[n, genes], by increasing first objective. When nothing is feasible, the one nearest point."""
    objectives: Floats
    """[n, objectives]. Of several points with equal objectives, the earliest stands for all."""
    violations: Floats
    """[n]"""
    reference: Floats
    """[objectives]: the corner of every hypervolume in the history."""
    evaluations: int = 0
    history: tuple[FrontGeneration, ...] = ()
    interrupted: bool = False

    @property
    def feasible(self) -> bool:
        return bool((self.violations == 0).any())

    def take(self, rows: list[int]) -> "Front":
        return replace(
            self, points=self.points[rows], objectives=self.objectives[rows], violations=self.violations[rows]
        )

    def after(self, points: Floats, answers: Floats, planned: int) -> "Front":
        """The front after one more generation. answers[n] holds objectives, then the violation."""
        objectives = np.concatenate([self.objectives, answers[:, :-1]])
        violations = np.concatenate([self.violations, answers[:, -1]])
        feasible = np.flatnonzero(violations == 0)
        feasible = feasible[non_dominated(objectives[feasible])]
        feasible = feasible[np.unique(objectives[feasible], axis=0, return_index=True)[1]]
        kept = feasible if len(feasible) else np.argmin(violations, keepdims=True)
        evaluations = self.evaluations + len(points)
        volume = hypervolume(objectives[feasible], self.reference)
        generation = FrontGeneration(len(self.history), evaluations, planned, volume, len(feasible))
        return replace(
            self,
            points=np.concatenate([self.points, points])[kept],
            objectives=objectives[kept],
            violations=violations[kept],
            evaluations=evaluations,
            history=(*self.history, generation),
        )


def reference_beyond(objectives: Floats) -> Floats:
    """The worst of each objective, plus a tenth of its spread (plus 1 if it has none)."""
    spread = np.ptp(objectives, axis=0)
    reference: Floats = objectives.max(axis=0) + np.where(spread > 0, 0.1 * spread, 1.0)
    return reference
