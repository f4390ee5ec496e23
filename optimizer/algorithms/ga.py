"""An elitist genetic algorithm, with local moves around its best genome and partial restarts.

Each generation holds only genomes that were never tried. Parents and children compete for survival, and
DEAP selects both. In a large space a population soon gathers on one of many peaks. So once it stalls, small
populations search some groups of genes afresh, and the best genomes that they find join it.
"""

from collections.abc import Callable, Generator, Iterator, Mapping
from functools import partial
from itertools import islice
from math import inf
from statistics import median
from typing import NamedTuple

from deap import tools

from optimizer.genomes import Genetics, Genome, Neighbourhood, below
from optimizer.lockstep import Score, advance_together
from optimizer.replay import Replay
from optimizer.run import SearchRun
from optimizer.variation import coordinate_moves, offspring, ridge_move


class _Sizes(NamedTuple):
    first: int
    """The genomes drawn for the first generation."""
    generation: int
    coordinate_moves: int
    """The most places of a generation that go to them."""
    ridge_moves: int
    population: int
    patience: float
    """The generations in a row without progress that end a population."""


ALONE = _Sizes(first=32, generation=24, coordinate_moves=8, ridge_moves=0, population=16, patience=inf)
"""For a small space. Release 1.0 knew no other, so these draws must stay as they are for its checkpoints to open."""
MAIN = ALONE._replace(ridge_moves=6, patience=5)
RESTART = _Sizes(first=16, generation=14, coordinate_moves=5, ridge_moves=4, population=9, patience=4)
DRAWS_FOR_A_GENE = 4
"""In the first generation of a group's restart."""
SMALL_SPACE = 12
"""Up to this many free genes, one population finds the optimum, and restarts would take its time."""
SMALLEST_RESTART = 3
"""In genes. Coordinate moves already scan a smaller group."""
FINDS = 2
"""The survivors that a restart hands to the main population."""
PAST_LEADERS = 8
"""Those that a ridge move may step away from, beside the population."""
TOURNAMENT = 2
GUIDES = 0.75
"""The largest share of the parents that is taken from just beyond a constraint."""
PROGRESS = 0.002
"""The least gain that counts, as a share of the leader's lead over the median of the first generation."""


class _Individual(NamedTuple):
    fitness: Score
    genome: Genome


_Scores = Mapping[Genome, Score]
_Evolution = Generator[list[Genome], None, list[_Individual]]
"""It yields generations, and returns its survivors, the best first."""


def search(run: SearchRun) -> None:
    alone = isinstance(run.journal, Replay) or (run.space.counts > 1).sum() <= SMALL_SPACE
    advance_together(run, run.space, partial(_from_scratch, sizes=ALONE) if alone else _with_restarts, run.cap)


def _with_restarts(genetics: Genetics, starts: list[Genome], scores: _Scores) -> Iterator[list[Genome]]:
    population = yield from _from_scratch(genetics, starts, scores, MAIN)
    while population:
        # What a group is worth shows when it goes back to its baseline.
        plainer = [genetics.reset(population[0].genome, group) for group in genetics.groups]
        yield plainer
        left = [scores[genome][1] for genome in plainer]
        groups = [group for _, group in sorted(zip(left, genetics.groups, strict=True))]
        for restart in (_rebuilt, _group_by_group):
            finds = yield from restart(genetics, population[0], groups, scores)
            joined = [one.genome for one in population[: 2 * FINDS] + finds]
            population = yield from _evolve(genetics, joined, scores, MAIN)


def _rebuilt(genetics: Genetics, leader: _Individual, groups: list[list[int]], scores: _Scores) -> _Evolution:
    """Keep the leader's most valuable group, search the next with the rest at their baseline, then free the rest.

    It leaves a peak that no change to a single group can leave.
    """
    if len(groups) < 2:
        return []
    rest = [column for group in groups[1:] for column in group]
    plain = genetics.reset(leader.genome, rest)
    found = yield from _from_scratch(Neighbourhood(genetics, plain, groups[1]), [], scores, RESTART)
    first = [one.genome for one in found[:FINDS]] or [plain]
    return (yield from _evolve(Neighbourhood(genetics, plain, rest), first, scores, RESTART))[:FINDS]


def _group_by_group(genetics: Genetics, leader: _Individual, groups: list[list[int]], scores: _Scores) -> _Evolution:
    """Search each group afresh, while the others keep the best values so far."""
    finds: list[_Individual] = []
    for group in groups:
        if len(group) >= SMALLEST_RESTART:
            near = Neighbourhood(genetics, max([leader, *finds]).genome, group)
            sizes = RESTART._replace(first=DRAWS_FOR_A_GENE * len(group))
            finds += (yield from _from_scratch(near, [], scores, sizes))[:FINDS]
    return finds


def _from_scratch(genetics: Genetics, starts: list[Genome], scores: _Scores, sizes: _Sizes) -> _Evolution:
    first = starts + genetics.unseen(genetics.guessed, sizes.first, scores)
    return (yield from _evolve(genetics, first, scores, sizes))


def _evolve(genetics: Genetics, batch: list[Genome], scores: _Scores, sizes: _Sizes) -> _Evolution:
    population: list[_Individual] = []
    guides: list[_Individual] = []
    leaders: list[Genome] = []
    centre, moves = None, iter(batch[:0])
    ordinary, to_beat, idle = 0.0, (-inf, -inf), 0
    while batch:
        yield batch
        newcomers = [_Individual(scores[genome], genome) for genome in batch]
        ordinary = ordinary if population else median(one.fitness[1] for one in newcomers)
        population = _survivors(population + newcomers, sizes.population)
        best = population[0]
        slack, value = best.fitness
        if best.fitness > to_beat:
            to_beat, idle = (slack, value + PROGRESS * abs(value - ordinary)), 0
        elif (idle := idle + 1) >= sizes.patience:
            break
        guides = _guides(best, guides + newcomers)[: int(GUIDES * sizes.population)] if slack == 0 else []
        if best.fitness != centre:
            centre, moves = best.fitness, coordinate_moves(genetics, best.genome)
            leaders.append(best.genome)
        batch = list(islice((move for move in moves if move not in scores), sizes.coordinate_moves))
        behind = leaders[-PAST_LEADERS:] + [one.genome for one in population]
        ridge = (ridge_move(genetics, best.genome, behind) for _ in range(3 * sizes.ridge_moves))
        batch += islice((move for move in ridge if move not in scores), sizes.ridge_moves)
        batch += genetics.unseen(_breeder(genetics, population, guides, sizes), sizes.generation - len(batch), scores)
    return population


def _breeder(
    genetics: Genetics, population: list[_Individual], guides: list[_Individual], sizes: _Sizes
) -> Callable[[], Genome]:
    winners = tools.selTournament(population, sizes.population - len(guides), TOURNAMENT)
    parents = [one.genome for one in winners + guides + population[:1] * (len(guides) // 2)]
    everyone = [one.genome for one in population + guides]
    count = len(parents)
    return lambda: offspring(genetics, parents[below(count)], parents[below(count)], everyone)


def _guides(best: _Individual, candidates: list[_Individual]) -> list[_Individual]:
    """The infeasible genomes that beat the best, by decreasing gain for each unit of violation.

    They show where the boundary is worth following. The survivors cannot: most were never checked.
    """
    to_beat = best.fitness[1]
    ahead = [one for one in candidates if one.fitness[0] < 0 and one.fitness[1] > to_beat]
    return sorted(ahead, key=lambda one: (one.fitness[1] - to_beat) / one.fitness[0])


def _survivors(candidates: list[_Individual], count: int) -> list[_Individual]:
    """The best first. The newest genome stands for each score, or a plateau would fill the population."""
    distinct = list({one.fitness: one for one in candidates}.values())
    survivors: list[_Individual] = tools.selBest(distinct, count)
    return survivors
