"""Search one setting for all scenarios, and one setting for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actions.genome import Genome
from actions.policy import Policy
from experiments.execution import Execution
from experiments.search.constraints import Constraints
from experiments.search.evaluator import Evaluator, open_evaluator
from experiments.search.genomes import starting_points
from experiments.study.searches import Search
from experiments.valuation import Valuer
from optimizer.checkpoint import Checkpoint
from optimizer.problem import Outcome, Problem
from optimizer.search import maximise
from simulator.arrays import Floats, Integers

FIXED_EVALUATIONS, RULE_EVALUATIONS, SCENARIO_EVALUATIONS = 1500, 8000, 500


@dataclass(frozen=True)
class Found:
    policy: Policy
    outcome: Outcome
    constraints: Constraints


@dataclass(frozen=True)
class Stage:
    """One search among those of a study."""

    label: str
    algorithm: str
    evaluations: int | None
    checkpoint: Checkpoint | None
    starts: Sequence[Policy] = ()


def budget(search: Search, default: int) -> int | None:
    """`classic` and `exhaustive` have a length of their own."""
    return search.evaluations or (None if search.algorithm in ("classic", "exhaustive") else default)


def search_policy(valuer: Valuer, genome: Genome, stage: Stage, execution: Execution) -> Found:
    model, search = valuer.model, valuer.model.study.search
    objective = model.objectives.named(search.objective, "search.objective")
    with open_evaluator(valuer, genome, execution) as evaluator:
        constraints = Constraints(search.constraints, "search.constraints", evaluator)

        def values(_: Integers, points: Floats) -> Floats:
            return objective.sign * evaluator.objectives(points, [objective.name])[:, 0]

        def violations(points: Floats) -> Floats:
            return constraints.violations(evaluator.objectives(points, constraints.names))

        problem = Problem(values, violations=violations if constraints.bounds else None)
        outcome = _maximise(evaluator, problem, stage, execution, [0])
        point = _without_idle_rules(genome, problem, outcome)
    return Found(genome.policy(point), outcome, constraints)


def search_each_path(valuer: Valuer, genome: Genome, paths: Integers, stage: Stage, execution: Execution) -> Outcome:
    """Hindsight. A path's search does not depend on which others run beside it."""
    with open_evaluator(valuer, genome, execution) as evaluator:
        problem = Problem(
            lambda searches, points: evaluator.on_paths(points, paths[searches]),
            lambda points: evaluator.on_every_path(points, paths),
        )
        return _maximise(evaluator, problem, stage, execution, paths.tolist())


def _maximise(evaluator: Evaluator, problem: Problem, stage: Stage, execution: Execution, labels: list[int]) -> Outcome:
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


def _without_idle_rules(genome: Genome, problem: Problem, outcome: Outcome) -> Floats:
    """The winner, less the searched rules that change nothing: nobody should have to defend those."""
    point, space = outcome.points[0], genome.space
    for column in (space.index(f"{name}.rule") for name in sorted(genome.ruled)):
        if point[column] and space.genes[column].searched:
            simpler = space.canonical(np.where(np.arange(len(point)) == column, 0.0, point))[None]
            same = problem.values(np.zeros(1, dtype=np.int64), simpler)[0] == outcome.values[0]
            if same and (problem.violations is None or problem.violations(simpler)[0] <= outcome.violations[0]):
                point = simpler[0]
    return np.asarray(point)
