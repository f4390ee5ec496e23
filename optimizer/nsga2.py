"""pymoo's NSGA-II by ask and tell, mating mixed conditional genomes that were never tried."""

import random
from collections.abc import Iterator, Mapping
from itertools import cycle

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2, binary_tournament
from pymoo.core.evaluator import Evaluator
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.problems.static import StaticProblem

from optimizer.arrays import Floats
from optimizer.genomes import Genetics, Genome
from optimizer.variation import offspring

OFFSPRING = 24
DRAWS = 12
"""Tries for each new child. An evaluation costs an SCR, so breeding can afford to insist."""


class GenomeMating(InfillCriterion):  # type: ignore[misc]
    """pymoo's tournament chooses the parents. The breeding is ours: pymoo's operators ignore inactive genes."""

    def __init__(self, genetics: Genetics, answers: Mapping[Genome, Floats]) -> None:
        # One round is enough: it gives too few children only when no untried genome is left.
        super().__init__(n_max_iterations=1)
        self._selection = TournamentSelection(func_comp=binary_tournament)
        self._genetics = genetics
        self._answers = answers

    def _do(self, problem: Problem, population: Population, count: int, **context: object) -> Population:
        genomes = self._genetics.from_array(population.get("X"))
        couples = cycle(self._selection.do(problem, population, 2 * count, 2, to_pop=False, **context).tolist())

        def child() -> Genome:
            mother, father = next(couples)
            return offspring(self._genetics, genomes[mother], genomes[father], genomes)

        children = self._genetics.unseen(child, count, self._answers, DRAWS)
        return Population.new(X=np.array(children)) if children else Population.empty()


def generations(
    genetics: Genetics, starts: list[Genome], answers: Mapping[Genome, Floats], objectives: int, size: int
) -> Iterator[list[Genome]]:
    """Yield generations. By the next turn `answers` holds each genome's objectives, then its violation."""
    first = list(dict.fromkeys(starts + genetics.unseen(genetics.guessed, size, answers)))
    problem = Problem(n_var=len(genetics.counts), n_obj=objectives, n_ieq_constr=1)
    algorithm = NSGA2(
        pop_size=size,
        n_offsprings=min(size, OFFSPRING),
        sampling=Population.new(X=np.array(first)),
        mating=GenomeMating(genetics, answers),
        eliminate_duplicates=False,
    )
    algorithm.setup(problem, termination=NoTermination(), seed=random.getrandbits(64))
    while (population := algorithm.ask()) is not None:
        genomes = genetics.from_array(population.get("X"))
        yield genomes
        rows = np.array([answers[genome] for genome in genomes])
        Evaluator().eval(StaticProblem(problem, F=rows[:, :-1], G=rows[:, -1:]), population)
        algorithm.tell(infills=population)
