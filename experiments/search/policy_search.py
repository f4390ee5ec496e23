"""Search one setting for all scenarios, and one setting for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actions.genome import Genome
from actions.policy import Policy
from experiments.execution import Execution
from experiments.search.constraints import Constraints, Demands
from experiments.search.dispatch import open_evaluator, open_evaluators
from experiments.search.evaluator import Evaluator
from experiments.search.genomes import starting_points
from experiments.search.goal import Goal
from experiments.search.racing import FIRST_PATHS, Race
from experiments.search.screening import Screen
from experiments.search.trial import Trial
from experiments.settings.searches import Search
from experiments.valuation.objectives import franchise_value, pvfp
from experiments.valuation.valuer import Valuer
from experiments.valuation.variations import CENTRAL
from optimizer.checkpoint import Checkpoint
from optimizer.problem import Remember, SearchOutcome, SearchProblem
from optimizer.search import maximise
from simulator.arrays import Floats, Integers

FIXED_EVALUATIONS, RULE_EVALUATIONS, SCENARIO_EVALUATIONS = 1500, 8000, 500
PROMISING = 4


@dataclass(frozen=True)
class Found:
    policy: Policy
    outcome: SearchOutcome
    tried_all: bool


@dataclass(frozen=True)
class Stage:
    """One search among those of a study."""

    label: str
    algorithm: str
    evaluations: int | None
    checkpoint: Checkpoint | None
    starts: Sequence[Policy] = ()
    racing: bool = True
    """Whether `ga` may race policies on their PVFP, and screen them before their costly bounds are valued."""
    draws: int = 0
    """Stages with different numbers make different random choices."""


def budget(search: Search, default: int) -> int | None:
    """`classic` and `exhaustive` have a length of their own."""
    return search.evaluations or (None if search.algorithm in ("classic", "exhaustive") else default)


class PolicySearch:
    """Searches of one genome for one goal. They share the cluster, and the constraints already valued."""

    def __init__(self, evaluators: Mapping[str, Evaluator], goal: Goal, execution: Execution) -> None:
        self.goal, self.genome = goal, evaluators[CENTRAL].genome
        self._evaluators, self._execution, self._constraints = evaluators, execution, Constraints(evaluators)
        self._screen = Screen(evaluators[CENTRAL], self._constraints)
        self._contenders: dict[bytes, float] = {}

    def run(self, stage: Stage, demands: Demands) -> Found:
        central, goal = self._evaluators[CENTRAL], self.goal
        is_thrifty = stage.racing and stage.algorithm == "ga" and central.valuer.scenarios.paths > FIRST_PATHS

        def violations(points: Floats, values: Floats, to_beat: float, remember: Remember) -> Floats:
            self._contenders.update(zip((point.tobytes() for point in points), values.tolist(), strict=True))
            if not (is_thrifty and self._constraints.admits_baseline(demands, remember)):
                return self._constraints.violations(points, demands, remember)
            gains = np.maximum(values - goal.objective.sign * self._baseline[0], 0.0)
            return self._screen.violations(points, gains / (values - to_beat), demands, remember)

        is_raced = is_thrifty and goal.objective in (pvfp, franchise_value) and len(goal.cases) == 1
        problem = SearchProblem(
            lambda _, points: self._values(points),
            values_against=Race(central, goal.objective is franchise_value) if is_raced else None,
            learning_violations=violations if demands else None,
        )
        outcome = _maximise(central, problem, stage, self._execution, [stage.draws])
        tried_all = int(outcome.evaluations[0]) >= self.genome.space.size
        return Found(self.genome.policy(outcome.points[0]), outcome, tried_all)

    def promising(self, demands: Demands) -> list[Policy]:
        """The best few points of earlier searches that are known to meet the bounds that ask for room."""
        known = {bound: self._constraints.known(bound) for bound, room in demands.items() if room}
        baseline = self.genome.space.baseline.tobytes()
        keys = [
            key
            for key in sorted(self._contenders, key=lambda key: -self._contenders[key])
            if all(
                key in values and bound.sign * (values[key] - bound.level(values[baseline])) >= demands[bound]
                for bound, values in known.items()
            )
        ]
        return [self.genome.policy(np.frombuffer(key)) for key in keys[:PROMISING]] if known else []

    def _values(self, points: Floats) -> Floats:
        return self.goal.combined(self._by_case(points), self._baseline)

    def _by_case(self, points: Floats) -> Floats:
        names = [self.goal.objective.name]
        return np.array([self._evaluators[case].objectives(points, names)[:, 0] for case in self.goal.cases])

    @cached_property
    def _baseline(self) -> Floats:
        return self._by_case(self.genome.space.baseline[None])[:, 0]


def search_policy(valuer: Valuer, genome: Genome, stage: Stage, execution: Execution) -> Found:
    """One search of the study's own case, which nothing confirms. It serves to measure an algorithm."""
    goal = Goal.of(Trial({CENTRAL: valuer}))
    with open_evaluators({CENTRAL: valuer}, genome, execution) as evaluators:
        return PolicySearch(evaluators, goal, execution).run(stage, dict.fromkeys(goal.bounds, 0.0))


def search_each_path(
    valuer: Valuer, genome: Genome, paths: Integers, stage: Stage, execution: Execution
) -> SearchOutcome:
    """Hindsight. A path's search does not depend on which others run beside it."""
    with open_evaluator(valuer, genome, execution) as evaluator:
        problem = SearchProblem(
            lambda searches, points: evaluator.on_paths(points, paths[searches]),
            lambda points: evaluator.on_every_path(points, paths),
        )
        return _maximise(evaluator, problem, stage, execution, paths.tolist())


def _maximise(
    evaluator: Evaluator, problem: SearchProblem, stage: Stage, execution: Execution, labels: list[int]
) -> SearchOutcome:
    model, genome = evaluator.valuer.model, evaluator.genome
    return maximise(
        genome.space,
        problem,
        algorithm=stage.algorithm,
        evaluations=stage.evaluations,
        seed=model.study.seed,
        searches=len(labels),
        labels=labels,
        starts=starting_points(model, genome, *stage.starts),
        checkpoint=stage.checkpoint,
        on_generation=lambda now: execution.report(stage.label, now.evaluations, now.planned),
    )
