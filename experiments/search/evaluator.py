"""Answer a search's questions about points of a genome."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from actions.genome import Genome
from experiments.valuation.valuer import Valuation, Valuer
from simulator.arrays import Floats, Integers

if TYPE_CHECKING:
    from simulator.plan.roll_forward import PlanYear

UNBOUNDED = 1e12
"""Stands for an infinite figure, such as the solvency ratio of a policy that needs no capital."""


class Evaluator:
    """Each answer depends on its own point alone, whatever the batch."""

    def __init__(self, valuer: Valuer, genome: Genome) -> None:
        self.valuer, self.genome = valuer, genome
        self.on_valued: Callable[[Floats, Valuation], None] = lambda points, valuation: None
        """Shown each batch that is valued on this machine."""

    def objectives(self, points: Floats, names: Sequence[str]) -> Floats:
        """[point, objective], over all paths."""
        chosen = [self.valuer.model.objectives[name] for name in names]
        parts: list[Floats] = []
        for valuation in self.valuer.valuations(self.genome.policies(points)):
            done = sum(map(len, parts))
            parts.append(np.column_stack([valuation.values(each) for each in chosen]))
            self.on_valued(points[done : done + len(parts[-1])], valuation)
        values = np.concatenate(parts)
        return np.where(np.isinf(values), np.sign(values) * UNBOUNDED, values)

    def on_paths(self, points: Floats, paths: Integers) -> Floats:
        """[point]: the PVFP of each point on its own path."""
        return np.asarray(self.valuer.project(self.genome.policies(points[None]), paths).pvfp[0])

    def on_every_path(self, points: Floats, paths: Integers, with_sales: bool = False) -> Floats:
        """[point, path]: the PVFP of every point on all of `paths`, or its franchise value."""
        project = self.valuer.project_plan if with_sales else self.valuer.project
        return project(self.genome.policies(points), paths).pvfp

    def along(self, points: Floats, paths: Integers) -> list[list[PlanYear]]:
        """The later year ends of each point, on its own path of the plan."""
        outlook, pairs = self.valuer.outlook, zip(points, paths, strict=True)
        return [outlook.along(outlook.paths[path], self.genome.policies(point[None])) for point, path in pairs]
