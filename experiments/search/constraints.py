"""The bounds that a policy must respect, and how far the points of a search are from them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from experiments.search.evaluator import UNBOUNDED, Evaluator
from experiments.valuation.objectives import WITH_SALES, Objective
from experiments.valuation.units import written
from experiments.valuation.valuer import HEDGE_FIGURES, PATH_FIGURES, PLAN_FIGURES, YEARLY_FIGURES
from experiments.valuation.variations import CENTRAL
from optimizer.problem import Remember
from simulator.arrays import Floats
from simulator.estimate import Estimate

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Bound:
    """A floor or a ceiling on one objective in one case. With both `limit` and `allowance`, either is enough."""

    objective: Objective
    is_floor: bool
    key: str
    """The study key that sets it."""
    case: str = CENTRAL
    limit: float | None = None
    allowance: float | None = None
    """How much worse than the baseline a policy may be."""

    @property
    def sign(self) -> float:
        return 1.0 if self.is_floor else -1.0

    @property
    def is_costly(self) -> bool:
        """Whether it may need more than one projection, as an SCR does."""
        quick = (*PATH_FIGURES, *YEARLY_FIGURES, "near_credited_rate", *HEDGE_FIGURES)
        return self.objective.name not in quick and self.objective not in WITH_SALES

    @property
    def is_over_plan(self) -> bool:
        """Whether it needs an SCR at each year end of each path."""
        return self.objective.name in PLAN_FIGURES

    def level(self, baseline: float) -> float:
        """The value that may not be passed, given the baseline's."""
        levels = [] if self.limit is None else [self.limit]
        levels += [] if self.allowance is None else [baseline - self.sign * self.allowance]
        return min(levels) if self.is_floor else max(levels)

    def room(self, policy: Estimate, baseline: Estimate, margin: float = 0.0) -> Estimate:
        """How far a policy is on the right side. Against the baseline, its error is paired.

        Of two limits, the one that leaves more room after `margin` errors is taken.
        """
        value, reference = (float(np.clip(each.value, -UNBOUNDED, UNBOUNDED)) for each in (policy, baseline))
        rooms = [] if self.limit is None else [Estimate(self.sign * (value - self.limit), policy.error() or 0.0)]
        if self.allowance is not None and abs(value - reference) <= _ROUNDING * abs(reference):
            rooms.append(Estimate(self.allowance, 0.0))
        elif self.allowance is not None:
            error = (policy - baseline).error() or 0.0
            rooms.append(Estimate(self.sign * (value - reference) + self.allowance, error))
        return max(rooms, key=lambda room: room.value - margin * room.stderr)

    @property
    def terms(self) -> str:
        """In words, without its case."""
        unit = self.objective.unit
        if self.limit is not None:
            limit = written(self.limit, unit) + " or the baseline's" * (self.allowance is not None)
        elif self.allowance:
            limit = f"the baseline's {'less' if self.is_floor else 'plus'} {written(self.allowance, unit)}"
        else:
            limit = "the baseline's"
        return f"{self.objective.label} at {'least' if self.is_floor else 'most'} {limit}"

    @property
    def where(self) -> str:
        return "" if self.case == CENTRAL else f" under the variation {self.case}"

    def __str__(self) -> str:
        return self.terms + self.where


Demands = Mapping[Bound, float]
"""The bounds of one search, each with the room that it asks for on the search's scenarios."""


def _afresh(_: Sequence[Floats], compute: Callable[[], Floats]) -> Floats:
    return compute()


class Constraints:
    """Values points on the search's scenarios of each case. Nothing is valued twice."""

    def __init__(self, evaluators: Mapping[str, Evaluator]) -> None:
        self._evaluators, self._space = evaluators, evaluators[CENTRAL].genome.space
        self._known: dict[tuple[str, str], dict[bytes, float]] = defaultdict(dict)

    def known(self, bound: Bound) -> dict[bytes, float]:
        """By point, the values of the bound's objective that have been found so far."""
        return self._known[bound.case, bound.objective.name]

    def values(self, case: str, points: Floats, names: Sequence[str], remember: Remember = _afresh) -> Floats:
        """[point, name]"""
        known, keys = [self._known[case, name] for name in names], [point.tobytes() for point in points]
        if new := {key: row for row, key in enumerate(keys) if not all(key in each for each in known)}:
            asked = points[list(new.values())]
            answers = remember([asked], lambda: self._evaluators[case].objectives(asked, names))
            for each, column in zip(known, answers.reshape(len(new), -1).T, strict=True):
                each.update(zip(new, column.tolist(), strict=True))
        return np.array([[each[key] for each in known] for key in keys])

    def admits_baseline(self, demands: Demands, remember: Remember = _afresh) -> bool:
        baseline = self._space.baseline
        misses = (self._misses(baseline[None], group, demands, remember) for group in in_turns(demands))
        return self._space.contains(baseline) and not any(misses)

    def violations(self, points: Floats, demands: Demands, remember: Remember = _afresh) -> Floats:
        """[point]: the sum of the misses, each as a share of its limit. It is 0 for a feasible point.

        If the baseline is feasible, the nearest infeasible point is never needed, so a point is left at its first miss.
        """
        total, stops_early = np.zeros(len(points)), self.admits_baseline(demands, remember)
        for group in in_turns(demands):
            rows = np.flatnonzero(total == 0) if stops_early else np.arange(len(points))
            if len(rows):
                total[rows] += self._misses(points[rows], group, demands, remember)
        return total

    def _misses(self, points: Floats, bounds: list[Bound], demands: Demands, remember: Remember) -> Floats:
        baseline, total, names = self._space.baseline, np.zeros(len(points)), [each.objective.name for each in bounds]
        values = self.values(bounds[0].case, np.array([baseline, *points]), names, remember)
        for bound, column in zip(bounds, values.T, strict=True):
            level = bound.level(column[0])
            miss = np.maximum(demands[bound] - bound.sign * (column[1:] - level), 0.0) / (abs(level) or 1.0)
            # Set against itself, the baseline has no error and so needs no room.
            total += np.where((points == baseline).all(axis=1) & (bound.allowance is not None), 0.0, miss)
        return total


def in_turns(bounds: Iterable[Bound]) -> list[list[Bound]]:
    """Those that are valued together. Quick ones come first, and variations, which are usually harder to meet."""

    def turn(bound: Bound) -> tuple[bool, bool, bool, str]:
        return bound.is_over_plan, bound.is_costly, bound.case == CENTRAL, bound.case

    return [list(group) for _, group in groupby(sorted(bounds, key=turn), key=turn)]
