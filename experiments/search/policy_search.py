"""Search one setting for all scenarios, and one setting for each."""

from collections.abc import Sequence
from dataclasses import dataclass

from actions.genome import Genome
from actions.policy import Policy
from experiments.execution import Execution
from experiments.search.constraints import Constraints
from experiments.search.dispatch import open_evaluator
from experiments.search.evaluator import Evaluator
from experiments.search.genomes import starting_points
from experiments.search.pruning import with_fewer_rules, without_idle_changes
from experiments.search.racing import FIRST_PATHS, Race
from experiments.settings.searches import Search
from experiments.valuation.objectives import pvfp
from experiments.valuation.valuer import Valuer
from optimizer.checkpoint import Checkpoint
from optimizer.problem import SearchOutcome, SearchProblem
from optimizer.search import maximise
from simulator.arrays import Floats, Integers

FIXED_EVALUATIONS, RULE_EVALUATIONS, SCENARIO_EVALUATIONS = 1500, 8000, 500


@dataclass(frozen=True)
class Found:
    policy: Policy
    outcome: SearchOutcome
    constraints: Constraints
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
    """It applies when `ga` searches a policy for its PVFP."""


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

        def allowed(point: Floats, value: float) -> bool:
            """No worse than the best starting point, and as feasible as the winner."""
            first = outcome.history[0]
            if first.violation == 0 and value < first.best:
                return False
            return not constraints.bounds or bool(violations(point[None])[0] <= outcome.violations[0])

        raced = stage.racing and stage.algorithm == "ga" and objective is pvfp and valuer.scenarios.paths > FIRST_PATHS
        problem = SearchProblem(
            values,
            violations=violations if constraints.bounds else None,
            values_against=Race(evaluator) if raced else None,
        )
        outcome = _maximise(evaluator, problem, stage, execution, [0])
        starts = [genome.point(policy) for policy in stage.starts]
        point = with_fewer_rules(evaluator, objective, outcome.points[0], starts, allowed)
        point = without_idle_changes(evaluator, objective, point, allowed)
    return Found(genome.policy(point), outcome, constraints, int(outcome.evaluations[0]) >= genome.space.size)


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
