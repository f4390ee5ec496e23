"""A study's constraints, with the baseline's values put in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from experiments.objectives import Objective
from experiments.results.units import written
from experiments.search.evaluator import Evaluator
from experiments.study.searches import Constraint
from simulator.arrays import Floats


@dataclass(frozen=True)
class Bound:
    objective: Objective
    limit: float
    is_floor: bool
    from_baseline: bool

    def miss(self, values: Floats | float, limit: float | None = None) -> Floats:
        """How far values are on the wrong side, as a share of the limit."""
        return np.maximum(self.excess(values, limit), 0.0)

    def excess(self, values: Floats | float, limit: float | None = None) -> Floats:
        """The same, but under 0 on the right side."""
        limit = self.limit if limit is None else limit
        return np.asarray((limit - values if self.is_floor else values - limit) / (abs(limit) or 1.0))

    def __str__(self) -> str:
        limit = "the baseline's " * self.from_baseline + written(self.limit, self.objective.unit)
        return f"{self.objective.label} at {'least' if self.is_floor else 'most'} {limit}"


class Constraints:
    def __init__(self, given: Mapping[str, Constraint], place: str, evaluator: Evaluator) -> None:
        objectives = [evaluator.valuer.model.objectives.named(name, place) for name in given]
        self.names = list(given)
        baseline = evaluator.objectives(evaluator.genome.space.baseline[None], self.names)[0] if given else ()
        self.bounds = [
            Bound(objective, float(own if limit == "baseline" else limit), is_floor, limit == "baseline")
            for objective, own, constraint in zip(objectives, baseline, given.values(), strict=True)
            for limit, is_floor in ((constraint.at_least, True), (constraint.at_most, False))
            if limit is not None
        ]

    def violations(self, values: Floats) -> Floats:
        """[point], from values [point, name]: the sum of the misses, or else minus the least room, down to -1."""
        excess = np.array([bound.excess(values[:, self.names.index(bound.objective.name)]) for bound in self.bounds])
        excess = excess.reshape(len(self.bounds), len(values))
        worst = excess.max(axis=0, initial=-1.0)
        return np.asarray(np.where(worst > 0, np.maximum(excess, 0.0).sum(axis=0), worst))

    def unmet(self, values: Mapping[str, float]) -> str:
        """In words, what a policy with these values misses."""
        return "; ".join(
            f"{bound}, but it has {written(values[bound.objective.name], bound.objective.unit)}"
            for bound in self.bounds
            if bound.miss(values[bound.objective.name]) > 0
        )
