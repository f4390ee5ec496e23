"""An ant colony (max-min ant system): each gene has a trail of pheromone over its levels.

An ant picks each gene in proportion to the trail. Trails evaporate, the best ants reinforce theirs, and
a floor keeps every level within reach. A finely stepped gene has one trail for each band of levels.
"""

import random
from bisect import bisect
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import accumulate

from optimizer.genomes import Genetics, Genome, below
from optimizer.lockstep import Score, advance_together
from optimizer.run import SearchRun

ANTS = 24
BANDS = 16
EVAPORATION = 0.3
DEPOSITS = (0.4, 0.3, 0.2, 0.1)
"""Shares of the new pheromone: the best genome so far, then the best three of the generation."""

Trails = list[list[float]]


def search(run: SearchRun) -> None:
    advance_together(run, run.space, _generations, run.cap)


def _generations(genetics: Genetics, starts: list[Genome], scores: Mapping[Genome, Score]) -> Iterator[list[Genome]]:
    bands = [
        min(count, BANDS) if ordered else count
        for count, ordered in zip(genetics.counts, genetics.ordered, strict=True)
    ]
    trails = [[1 / count] * count for count in bands]
    # About one gene of each ant strays from a settled trail.
    floor = 1 / max(len(genetics.free), 2)
    colony = starts + genetics.unseen(genetics.uniform, ANTS, scores)
    leaders: list[Genome] = []
    while colony:
        yield colony
        ranked = sorted(colony, key=scores.__getitem__, reverse=True)
        leaders = [max(leaders[:1] + ranked[:1], key=scores.__getitem__), *ranked]
        _reinforce(genetics, trails, leaders)
        wheels = [list(accumulate(weight + floor / len(trail) for weight in trail)) for trail in trails]
        colony = genetics.unseen(partial(_walk, genetics, wheels, leaders[0]), ANTS, scores)


def _reinforce(genetics: Genetics, trails: Trails, leaders: list[Genome]) -> None:
    for genome, share in zip(leaders, DEPOSITS, strict=False):
        for column in genetics.movable(genome):
            trail = trails[column] = [weight * (1 - EVAPORATION * share) for weight in trails[column]]
            trail[genome[column] * len(trail) // genetics.counts[column]] += EVAPORATION * share


def _walk(genetics: Genetics, wheels: Trails, best: Genome) -> Genome:
    levels = []
    for wheel, count, known in zip(wheels, genetics.counts, best, strict=True):
        band = bisect(wheel, random.random() * wheel[-1], hi=len(wheel) - 1)
        first, end = -(-band * count // len(wheel)), -(-(band + 1) * count // len(wheel))
        keep = first <= known < end and random.random() < 0.5
        levels.append(known if keep else first + below(end - first))
    return genetics.complete(levels)
