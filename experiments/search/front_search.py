"""Search a study's policies for the front of several objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.execution import Execution
from experiments.search.checkpoints import Checkpoints
from experiments.search.constraints import Bound, Constraints
from experiments.search.dispatch import open_evaluators
from experiments.search.genomes import batch_of, genome_of, starting_points
from experiments.search.trial import SAME_AT_ANY_EFFORT, Trial
from experiments.valuation.measured import entries
from experiments.valuation.valuer import Valuation
from experiments.valuation.variations import CENTRAL
from optimizer.front import Front
from optimizer.indicators import non_dominated
from optimizer.pareto import pareto_front
from simulator.arrays import Floats

EVALUATIONS = {"guided": 200, "nsga2": 1200, "random": 1200, "exhaustive": None}
"""By algorithm, if the study sets none."""


class FrontSearch:
    """`reported` names the figures that the result gives for each point."""

    def __init__(self, trial: Trial, objectives: list[str], bounds: Sequence[Bound], reported: Sequence[str]) -> None:
        self._trial, self._objectives, self._bounds, self._reported = trial, objectives, bounds, reported
        self._model = model = trial.central.model
        self.genome = genome_of(model)
        self.signs = np.array([model.objectives[name].sign for name in objectives])
        self._entries: dict[bytes, dict[str, Any]] = {}

    def run(self, checkpoints: Checkpoints, execution: Execution) -> Front:
        model, settings = self._model, self._model.study.pareto
        with open_evaluators(self._trial.valuers, self.genome, execution) as evaluators:
            evaluators[CENTRAL].on_valued = self._keep
            constraints = Constraints(evaluators)
            return pareto_front(
                self.genome.space,
                lambda points: self._evaluate(constraints, points),
                objectives=len(self.signs),
                evaluations=settings.evaluations or EVALUATIONS[settings.algorithm],
                seed=model.study.seed,
                algorithm=settings.algorithm,
                population=settings.population,
                starts=starting_points(model, self.genome),
                checkpoint=checkpoints.stage("front"),
                on_generation=lambda now: execution.report("Searching the front", now.evaluations, now.planned),
            )

    def figures(self, points: Floats) -> list[dict[str, Any]]:
        """The reported figures on the search's scenarios, with their errors: the baseline's, then each point's."""
        found = [{}, *(self._entries.get(point.tobytes(), {}) for point in points)]
        missing = [row for row, each in enumerate(found) if not each]
        policies = [self.genome.policy(points[row - 1]) if row else self._model.baseline for row in missing]
        valuer = self._trial.central.with_effort("every_date")
        measured = valuer.measure(batch_of(self._model, policies), self._reported)
        for place, row in enumerate(missing):
            found[row] = entries(measured, place)
        return found

    def _keep(self, points: Floats, valuation: Valuation) -> None:
        """So that no point of the front pays twice for its SCR."""
        if valuation.has_solvency and SAME_AT_ANY_EFFORT.issuperset(self._reported):
            measured = {name: valuation.measure(self._model.objectives[name]) for name in self._reported}
            self._entries |= {point.tobytes(): entries(measured, row) for row, point in enumerate(points)}

    def _evaluate(self, constraints: Constraints, points: Floats) -> tuple[Floats, Floats]:
        late = {each: 0.0 for each in self._bounds if each.is_over_plan}
        early = {each: 0.0 for each in self._bounds if each not in late}
        # Asked for together, so that objectives and bounds share their shocked runs.
        names = [*self._objectives, *(each.objective.name for each in early if each.case == CENTRAL)]
        costs = -self.signs * constraints.values(CENTRAL, points, names)[:, : len(self.signs)]
        violations = constraints.violations(points, early)
        # A point that a feasible one beats cannot join the front, so it is spared solvency over the plan.
        waiting = (violations == 0) & bool(late)
        while waiting.any():
            running = np.flatnonzero(violations == 0)
            rows = np.intersect1d(running[non_dominated(costs[running])], np.flatnonzero(waiting))
            if not len(rows):
                break
            violations[rows], waiting[rows] = constraints.violations(points[rows], late), False
        return costs, violations
