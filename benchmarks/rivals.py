"""`ga` against CMA-ES and Optuna's TPE, on spaces too large to enumerate, at equal numbers of distinct policies."""

import random
from collections.abc import Callable
from dataclasses import dataclass

import cma
import numpy as np
import optuna

from benchmarks.algorithms import EXAMPLES
from benchmarks.lookup import evaluator_of
from benchmarks.measuring import print_head, print_row
from experiments.search.evaluator import Evaluator
from optimizer.problem import SearchProblem
from optimizer.search import maximise
from simulator.arrays import Floats

PATHS = 64
SEEDS = range(1, 11)
TPE_SEEDS = range(1, 4)
"""TPE's own time grows with the square of its trials, and is far above that of the projections."""
SHORT, FIXED, RULES = 500, 1500, 6400
"""The last two are what `optimize` gives to fixed settings, and to rules."""
LONGER, LONG_SEEDS = 4, range(11, 14)
"""Searches that only serve to find the best known gain."""
EIGHT_ACTIONS = [
    *("turnover", "ppe_release", "margin_release", "dividend_reinvestment", "sensitivity_gap"),
    *("allocation", "gain_realisation", "target_rate"),
]


@dataclass
class Attempt:
    """One search. A policy that is asked for again is free, and one beyond the budget does not count."""

    evaluator: Evaluator
    start: Floats
    budget: int

    def __post_init__(self) -> None:
        self.space, self._values = self.evaluator.genome.space, {}
        self.baseline = self.values(self.space.canonical(np.array([self.space.baseline, self.start])))[0]

    def values(self, points: Floats) -> Floats:
        if new := {point.tobytes(): point for point in points if point.tobytes() not in self._values}:
            by_path = self.evaluator.on_every_path(np.array(list(new.values())), np.arange(PATHS))
            self._values.update(zip(new, by_path.mean(axis=1), strict=True))
        return np.array([self._values[point.tobytes()] for point in points])

    @property
    def is_over(self) -> bool:
        return len(self._values) >= self.budget

    def gain_after(self, evaluations: int) -> float:
        return max(list(self._values.values())[:evaluations]) - self.baseline


def ga(attempt: Attempt, seed: int) -> None:
    problem = SearchProblem(lambda _, points: attempt.values(points))
    maximise(attempt.space, problem, algorithm="ga", evaluations=attempt.budget, seed=seed, starts=attempt.start)


def cma_es(attempt: Attempt, seed: int) -> None:
    """On the levels of the free genes, as whole numbers. Each restart doubles the population."""
    space, seeds = attempt.space, random.Random(seed)
    free, start = np.flatnonzero(space.counts > 1), space.nearest_genomes(attempt.start[None])[0]
    counts, population = space.counts[free], 4 + int(3 * np.log(len(free)))
    while not attempt.is_over:
        options = {"bounds": [-0.49, counts - 0.51], "CMA_stds": counts, "integer_variables": list(range(len(free)))}
        options |= {"popsize": population, "seed": seeds.randrange(1, 2**31), "verbose": -9}
        strategy, population = cma.CMAEvolutionStrategy(start[free], 0.3, options), 2 * population
        while not (attempt.is_over or strategy.stop()):
            asked = strategy.ask()
            genomes = np.tile(start, (len(asked), 1))
            genomes[:, free] = np.clip(np.round(asked), 0, counts - 1)
            strategy.tell(asked, (-attempt.values(space.points(genomes))).tolist())


def tpe(attempt: Attempt, seed: int) -> None:
    """With Optuna's defaults. A gene is asked for only while it is active."""
    space = attempt.space
    start = space.nearest_genomes(attempt.start[None])[0]
    order = [*(column for column in range(len(start)) if column not in space.parents), *space.parents]
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial(dict(zip(space.names, start.tolist(), strict=True)))
    while not attempt.is_over:
        trial, genome, active = study.ask(), start.copy(), set()
        for column in order:
            name, count = space.names[column], len(space.levels[column])
            parent, needed = space.parents.get(column, (None, None))
            if parent is None or (parent in active and space.levels[parent][genome[parent]] == needed):
                active.add(column)
                if space.ordered[column]:
                    genome[column] = trial.suggest_int(name, 0, count - 1)
                else:
                    genome[column] = trial.suggest_categorical(name, range(count))
        study.tell(trial, attempt.values(space.points(genome[None]))[0])


def case(example: str, rules: bool, seed: int = 1) -> tuple[Evaluator, Floats, int]:
    """Its evaluator, start and budget. Rules start from the best fixed policy, as in `optimize --dynamic`."""
    keys = {"scenarios.paths": PATHS, "seed": seed} | ({} if rules else {"search.actions": EIGHT_ACTIONS})
    fixed = evaluator_of(example, keys)
    if not rules:
        return fixed, fixed.genome.space.baseline, FIXED
    attempt, ruled = Attempt(fixed, fixed.genome.space.baseline, FIXED), evaluator_of(example, keys, dynamic=True)
    problem = SearchProblem(lambda _, points: attempt.values(points))
    (best,) = maximise(attempt.space, problem, algorithm="ga", evaluations=FIXED, seed=0).points
    return ruled, ruled.genome.point(fixed.genome.policy(best)), RULES


def rows(evaluator: Evaluator, start: Floats, budget: int) -> list[list[str]]:
    def gains(search: Callable[[Attempt, int], None], seeds: range, *budgets: int) -> dict[int, Floats]:
        found = []
        for seed in seeds:
            search(attempt := Attempt(evaluator, start, max(budgets)), seed)
            found.append([attempt.gain_after(each) for each in budgets])
        return dict(zip(budgets, np.array(found).T, strict=True))

    found = {
        "`ga`": gains(ga, SEEDS, budget, SHORT),
        "CMA-ES": gains(cma_es, SEEDS, budget, SHORT),
        "TPE": gains(tpe, TPE_SEEDS, SHORT),
    }
    longer = gains(ga, LONG_SEEDS, LONGER * budget)
    best = max(each.max() for by_budget in (longer, *found.values()) for each in by_budget.values())
    return [
        [
            f"{best:,.0f}",
            f"{count:,}",
            name,
            str(len(own)),
            f"{1 - own.mean() / best:.1%}",
            f"{1 - own.min() / best:.1%}",
        ]
        for count in (budget, SHORT)
        for name in found
        if (own := found[name].get(count)) is not None
    ]


def main() -> None:
    """Print the table."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print_head("Fund", "Search", "Best known gain", "Evaluations", "Algorithm", "Seeds", "Mean miss", "Worst miss")
    for rules, label in ((False, "Eight actions"), (True, "Rules")):
        for example in EXAMPLES:
            for row in rows(*case(example, rules)):
                print_row([example, label, *row])


if __name__ == "__main__":
    main()
