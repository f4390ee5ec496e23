"""The searches of release 1.0, set up as it set them up, so that its checkpoints can be replayed.

Its budgets and its stages are written out here, since today's are free to change.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations

from actions.genome import Genome
from actions.policy import Policy
from experiments.search.genomes import genome_of, searched_actions, starting_points
from experiments.settings.guarantee_study import GuaranteeStudy
from experiments.valuation.model import Model
from optimizer.checkpoint import StoredSearch
from optimizer.pareto import pareto_front
from optimizer.problem import SearchProblem
from optimizer.replay import Replay, never_asked
from optimizer.search import maximise
from optimizer.space import Space
from simulator.arrays import Floats, Integers

_FIXED, _WITH_RULES, _EACH_SCENARIO, _FRONT = 1500, 8000, 500, 1200
_FIXED_SHARE = 0.2
_MAX_GUESSES = 1024

Stages = Mapping[str, StoredSearch]
Replayer = Callable[[Stages], dict[str, Replay]]
"""From the files of one search, by stage, to the replays of those that a command knows."""


def of_optimize(model: Model, dynamic: bool) -> Replayer:
    def replay(stages: Stages) -> dict[str, Replay]:
        if "fixed" not in stages:
            return {}
        search, genome = model.study.search, genome_of(model)
        total, constrained = _budget(model, _WITH_RULES if dynamic else _FIXED), bool(search.constraints)
        first = max(int(_FIXED_SHARE * total), min(total, 1 + len(search.starts))) if dynamic and total else total
        fixed = _maximised(stages["fixed"], model, genome, first, constrained=constrained)
        if not (dynamic and "rules" in stages and fixed.best):
            return {"fixed": fixed}
        widest, left = genome_of(model, dynamic), total and total - fixed.evaluations
        if left is not None and left < 2 + len(search.starts):
            return {"fixed": fixed}
        for winner in _tidied(model, genome, genome.space.encode(fixed.best["0"][0])):
            rules = _maximised(stages["rules"], model, widest, left, [winner], constrained=constrained)
            if rules.is_whole or not rules.is_of_another_search:
                break
        return {"fixed": fixed, "rules": rules}

    return replay


def of_each_scenario(model: Model, parts: Sequence[Integers]) -> Replayer:
    """`parts` holds the paths of each stage."""
    budget = _budget(model, _EACH_SCENARIO)
    return lambda stages: {
        name: _maximised(stages[name], model, genome_of(model), budget, labels=paths.tolist())
        for number, paths in enumerate(parts)
        if (name := f"paths{number}") in stages
    }


def of_pareto(model: Model) -> Replayer:
    settings, genome = model.study.pareto, genome_of(model)
    return _of_front(
        genome.space,
        objectives=len(settings.objectives),
        evaluations=settings.evaluations or (None if settings.algorithm == "exhaustive" else _FRONT),
        seed=model.study.seed,
        algorithm=settings.algorithm,
        population=settings.population,
        starts=starting_points(model, genome),
    )


def of_design(study: GuaranteeStudy, space: Space) -> Replayer:
    design = study.design
    return _of_front(space, objectives=3, evaluations=design.evaluations, seed=study.seed, population=design.population)


def _of_front(space: Space, **options: object) -> Replayer:
    return lambda stages: {
        name: Replay(stored, space).run(pareto_front, never_asked, **options)
        for name, stored in stages.items()
        if name == "front"
    }


def _budget(model: Model, default: int) -> int | None:
    search = model.study.search
    return search.evaluations or (None if search.algorithm in ("classic", "exhaustive") else default)


def _maximised(
    stored: StoredSearch,
    model: Model,
    genome: Genome,
    evaluations: int | None,
    starts: Sequence[Policy] = (),
    labels: Sequence[int] = (0,),
    constrained: bool = False,
) -> Replay:
    return Replay(stored, genome.space).run(
        maximise,
        SearchProblem(never_asked, violations=never_asked if constrained else None),
        algorithm=model.study.search.algorithm,
        evaluations=evaluations,
        seed=model.study.seed,
        searches=len(labels),
        labels=labels,
        starts=starting_points(model, genome, *starts),
    )


def _tidied(model: Model, genome: Genome, leader: Floats) -> Iterator[Policy]:
    """What the search for rules may have started from: the leader, with some actions back at their baseline.

    Those that changed nothing went back. That took projections, which were not stored.
    """
    space, policy = genome.space, genome.policy(genome.space.canonical(leader))
    plain = genome.policy(space.canonical(space.baseline))
    changed = [name for name in searched_actions(model) if policy[name] != plain[name]]
    subsets = (names for count in range(len(changed) + 1) for names in combinations(changed, count))
    for names, _ in zip(subsets, range(_MAX_GUESSES), strict=False):
        tidy = policy | {name: plain[name] for name in names}
        if not names or space.contains(genome.point(tidy)):
            yield tidy
