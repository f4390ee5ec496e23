"""Crossover and mutation of mixed, conditional genomes, for the genetic algorithm and NSGA-II."""

import random
from collections.abc import Iterator, Sequence

from deap import tools

from optimizer.genomes import INACTIVE, Genetics, Genome, below

FULL_SCAN = 17
"""A gene with at most this many levels is tried at all of them by a coordinate move."""


def offspring(genetics: Genetics, mother: Genome, father: Genome, population: Sequence[Genome]) -> Genome:
    """One child: a crossing, a mutant of the mother, both, or a step along the population's spread."""
    draw = random.random()
    if draw < 0.2:
        return _shifted(genetics, mother, father, population[below(len(population))])
    if draw < 0.7:
        mother = _crossed(genetics, mother, father)
    return mother if draw < 0.45 else _mutated(genetics, mother)


def coordinate_moves(genetics: Genetics, genome: Genome) -> Iterator[Genome]:
    """Genomes that differ in one gene: the bounds and next levels first, then a scan of each range."""
    near, far = [], []
    for column in genetics.movable(genome):
        level, count = genome[column], genetics.counts[column]
        if not genetics.ordered[column]:
            near += [(column, other) for other in range(count)]
            continue
        stride = max(1, count // FULL_SCAN)
        near += [(column, other) for other in (0, count - 1, level - stride, level + stride)]
        far += [(column, other) for other in range(level % stride, count, stride)]
        while stride := stride // 3:
            far += [(column, level - stride), (column, level + stride)]
    for moves in (near, far):
        while moves:
            column, level = moves.pop(below(len(moves)))
            if level != genome[column] and 0 <= level < genetics.counts[column]:
                levels = list(genome)
                levels[column] = level
                yield genetics.complete(levels)


def ridge_move(genetics: Genetics, genome: Genome, behind: Sequence[Genome]) -> Genome:
    """Move several numbers of one group at once: further away from a worse genome, or else two of them at random."""
    numbers = (
        [each for each in group if genetics.ordered[each] and genome[each] != INACTIVE] for group in genetics.groups
    )
    groups = [group for group in numbers if len(group) > 1]
    if not groups:
        return genome
    group, other = groups[below(len(groups))], behind[below(len(behind))]
    ahead = {each: genome[each] - other[each] for each in group if other[each] not in (INACTIVE, genome[each])}
    if len(ahead) > 1:
        scale = 0.5 * 8 ** random.random()
        steps = {column: scale * step for column, step in ahead.items()}
    else:
        scale = 0.02 * 20 ** random.random()
        steps = {column: random.gauss(0, scale) * genetics.counts[column] for column in random.sample(group, 2)}
    levels = list(genome)
    for column, step in steps.items():
        levels[column] = min(max(levels[column] + round(step), 0), genetics.counts[column] - 1)
    return genetics.complete(levels)


def _crossed(genetics: Genetics, mother: Genome, father: Genome) -> Genome:
    child, sibling = tools.cxUniform(list(mother), list(father), 0.5)
    # A switch that comes on brings along the setting of the parent in which it was on.
    return genetics.complete([b if a == INACTIVE else a for a, b in zip(child, sibling, strict=True)])


def _mutated(genetics: Genetics, genome: Genome) -> Genome:
    """Change one active gene, and each further one with probability 0.4."""
    levels, columns = list(genome), genetics.movable(genome)
    while columns:
        column = columns.pop(below(len(columns)))
        levels[column] = _mutated_level(genetics, column, levels[column])
        if random.random() >= 0.4:
            break
    return genetics.complete(levels)


def _mutated_level(genetics: Genetics, column: int, level: int) -> int:
    count = genetics.counts[column]
    if not genetics.ordered[column]:
        return (level + 1 + below(count - 1)) % count
    if random.random() < 0.35:
        return genetics.guess(column)
    # Every scale from one level to a quarter of the range is as likely. Overshooting lands on the bound.
    spread = max(1.0, count / 4) ** random.random()
    ((step,),) = tools.mutGaussian([0.0], (0.0,), (spread,), 1.0)
    moved: int = level + (round(step) or (1 if step > 0 else -1))
    return min(max(moved, 0), count - 1)


def _shifted(genetics: Genetics, genome: Genome, towards: Genome, away: Genome) -> Genome:
    """Move all numbers at once along a difference of two genomes, which follows ridges and constraints."""
    levels, scale = list(genome), 0.3 + 0.7 * random.random()
    for column in genetics.movable(genome):
        if genetics.ordered[column] and towards[column] != INACTIVE and away[column] != INACTIVE:
            moved = levels[column] + round(scale * (towards[column] - away[column]))
            levels[column] = min(max(moved, 0), genetics.counts[column] - 1)
    return genetics.complete(levels)
