"""An elitist genetic algorithm, with coordinate moves around its best genome.

Each generation holds only genomes that were never tried. Parents and children compete for survival.
DEAP selects the parents and the survivors.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from deap import tools

from optimizer.genomes import Genetics, Genome, below
from optimizer.lockstep import Score, advance_together
from optimizer.run import SearchRun
from optimizer.variation import coordinate_moves, offspring

FIRST_GENERATION = 32
GENERATION = 24
COORDINATE_MOVES = 8
"""The most places of a generation that go to them."""
POPULATION = 16
TOURNAMENT = 2
GUIDES = 12
"""The most parents that are taken from just beyond a constraint."""


class _Individual(NamedTuple):
    fitness: Score
    genome: Genome


def search(run: SearchRun) -> None:
    advance_together(run, run.space, _generations, run.cap)


def _generations(genetics: Genetics, starts: list[Genome], scores: Mapping[Genome, Score]) -> Iterator[list[Genome]]:
    batch = starts + genetics.unseen(genetics.guessed, FIRST_GENERATION, scores)
    population: list[_Individual] = []
    guides: list[_Individual] = []
    centre, moves = None, iter(batch[:0])
    while batch:
        yield batch
        newcomers = [_Individual(scores[genome], genome) for genome in batch]
        population = _survivors(population + newcomers)
        best = population[0]
        guides = _guides(best, guides + newcomers) if best.fitness[0] == 0 else []
        if best.fitness != centre:
            centre, moves = best.fitness, coordinate_moves(genetics, best.genome)
        batch = list(islice((move for move in moves if move not in scores), COORDINATE_MOVES))
        batch += genetics.unseen(_breeder(genetics, population, guides), GENERATION - len(batch), scores)


def _breeder(genetics: Genetics, population: list[_Individual], guides: list[_Individual]) -> Callable[[], Genome]:
    winners = tools.selTournament(population, POPULATION - len(guides), TOURNAMENT)
    parents = [one.genome for one in winners + guides + population[:1] * (len(guides) // 2)]
    everyone = [one.genome for one in population + guides]
    count = len(parents)
    return lambda: offspring(genetics, parents[below(count)], parents[below(count)], everyone)


def _guides(best: _Individual, candidates: list[_Individual]) -> list[_Individual]:
    """The infeasible genomes that gain most on the best for each unit of violation.

    They show where the boundary is worth following. The survivors cannot: most were never checked.
    """
    to_beat = best.fitness[1]
    ahead = [one for one in candidates if one.fitness[0] < 0 and one.fitness[1] > to_beat]
    return sorted(ahead, key=lambda one: (one.fitness[1] - to_beat) / one.fitness[0])[:GUIDES]


def _survivors(candidates: list[_Individual]) -> list[_Individual]:
    """The best first. The newest genome stands for each score, or a plateau would fill the population."""
    distinct = list({one.fitness: one for one in candidates}.values())
    survivors: list[_Individual] = tools.selBest(distinct, POPULATION)
    return survivors
