"""A study's constraints, with the baseline's values put in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from experiments.search.evaluator import Evaluator
from experiments.settings.searches import Constraint
from experiments.valuation.objectives import Objective
from experiments.valuation.units import written
from simulator.arrays import Floats


@dataclass(frozen=True)
class Bound:
    objective: Objective
    limit: float
    is_floor: bool
    from_baseline: bool

    def miss(self, values: Floats | float, limit: float | None = None) -> Floats:
        """How far values are on the wrong side, as a share of the limit."""
        limit = self.limit if limit is None else limit
        return np.maximum(limit - values if self.is_floor else values - limit, 0.0) / (abs(limit) or 1.0)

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
        """[point], 0 when feasible, from values [point, name]."""
        misses = (bound.miss(values[:, self.names.index(bound.objective.name)]) for bound in self.bounds)
        return sum(misses, np.zeros(len(values)))

    def unmet(self, values: Mapping[str, float]) -> str:
        """In words, what a policy with these values misses."""
        return "; ".join(
            f"{bound}, but it has {written(values[bound.objective.name], bound.objective.unit)}"
            for bound in self.bounds
            if bound.miss(values[bound.objective.name]) > 0
        )
