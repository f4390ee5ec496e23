"""An elitist genetic algorithm on DEAP's operators, with coordinate moves around its best genome.

Each generation holds only genomes that were never tried. Parents and children compete for survival,
and no one pattern of switches and choices may take over the population.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice
from typing import NamedTuple

from deap import tools

from optimizer.genomes import Genetics, Genome, below
from optimizer.lockstep import Score, advance_together
from optimizer.run import Run
from optimizer.variation import coordinate_moves, offspring

FIRST_GENERATION = 32
GENERATION = 24
COORDINATE_MOVES = 8
"""The most places of a generation that go to them."""
POPULATION = 16
NICHE = 5
"""The most survivors with one pattern of switches and choices, while others are waiting."""
TOURNAMENT = 2


class _Individual(NamedTuple):
    fitness: Score
    genome: Genome


def search(run: Run) -> None:
    advance_together(run, run.space, _generations, run.cap)


def _generations(
    genetics: Genetics, starts: list[Genome], scores: Mapping[Genome, Score]
) -> Iterator[list[Genome]]:
    batch = starts + genetics.unseen(genetics.guessed, FIRST_GENERATION, scores)
    population: list[_Individual] = []
    centre, moves = None, iter(batch[:0])
    while batch:
        yield batch
        population = _survivors(genetics, [_Individual(scores[g], g) for g in batch] + population)
        if population[0].fitness != centre:
            centre, moves = population[0].fitness, coordinate_moves(genetics, population[0].genome)
        batch = list(islice((move for move in moves if move not in scores), COORDINATE_MOVES))
        batch += _children(genetics, population, GENERATION - len(batch), scores)


def _children(
    genetics: Genetics, population: list[_Individual], count: int, scores: Mapping[Genome, Score]
) -> list[Genome]:
    parents = [winner.genome for winner in tools.selTournament(population, POPULATION, TOURNAMENT)]
    return genetics.unseen(
        partial(_child, genetics, parents, [one.genome for one in population]), count, scores
    )


def _child(genetics: Genetics, parents: list[Genome], population: list[Genome]) -> Genome:
    return offspring(genetics, parents[below(len(parents))], parents[below(len(parents))], population)


def _survivors(genetics: Genetics, candidates: list[_Individual]) -> list[_Individual]:
    """The best first. One genome stands for each score, or a plateau would fill the population."""
    discrete = [column for column in genetics.free if not genetics.ordered[column]]
    niches: Counter[Genome] = Counter()
    kept, crowded = [], []
    previous = None
    for individual in tools.selBest(candidates, len(candidates)):
        if individual.fitness == previous:
            continue
        previous = individual.fitness
        pattern = tuple([individual.genome[column] for column in discrete])
        niches[pattern] += 1
        if niches[pattern] > NICHE:
            crowded.append(individual)
            continue
        kept.append(individual)
        if len(kept) == POPULATION:
            break
    return (kept + crowded)[:POPULATION]
