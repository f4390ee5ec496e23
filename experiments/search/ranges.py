"""How far each gene of a winner may move before the result changes by more than noise."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from actions.genome import Genome
from actions.policy import Policy
from experiments.search.goal import Goal
from experiments.search.simplifying import changed_genes, put_back
from experiments.search.trial import Trial
from optimizer.genes import Value
from simulator.arrays import Floats

_SHARES = np.array([1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1])
"""The moves that are tried, as shares of the way to each end of a gene's range."""


@dataclass(frozen=True)
class KeptGene:
    name: str
    value: Value
    low: Value | None
    high: Value | None
    """None for a gene that is not a number."""
    without: Policy | None
    """The winner with this gene put back, unless the search does not allow it or that changes nothing."""


def kept_genes(trial: Trial, goal: Goal, genome: Genome, winner: Policy) -> Iterator[KeptGene]:
    """The genes that the winner changes, and the numbers of the actions and rules that it turns on."""
    space, point = genome.space, genome.point(winner)
    changed, newly_active = changed_genes(genome, point), space.active(point) & ~space.active(space.baseline)
    for column, gene in enumerate(space.genes):
        is_number = space.ordered[column] and len(space.levels[column]) > 1
        if column in changed or (is_number and newly_active[column]):
            ends = [gene.decode(_end(trial, goal, genome, point, column, side)) for side in (-1, 1) if is_number]
            back = put_back(genome, point, column)
            without = genome.policy(back) if column in changed and space.contains(back) else None
            yield KeptGene(gene.name, gene.decode(point[column]), *(ends or (None, None)), without)  # type: ignore[call-arg]


def _end(trial: Trial, goal: Goal, genome: Genome, point: Floats, column: int, side: int) -> float:
    """The farthest value tried on one side that keeps the gain within its own margin, and meets the bounds."""
    levels = genome.space.levels[column]
    beyond = levels[side * (levels - point[column]) > 0][::side]
    values = beyond[np.unique(np.ceil(_SHARES * len(beyond)).astype(int)) - 1] if len(beyond) else beyond
    policies = [genome.policy(np.where(np.arange(len(point)) == column, each, point)) for each in values]
    own, *gains = goal.gains(trial, [genome.policy(point), *policies])
    noise = trial.margin * (own.error() or 0.0)
    low, high = 0, len(list(takewhile(lambda gain: abs(gain.value - own.value) <= noise, gains)))
    # Bounds are costly to value, so the end is tried first, and a bisection follows if it fails.
    tried = high
    while low < high:
        if trial.holds(policies[tried - 1], goal.bounds, margin=0.0):
            low = tried
        else:
            high = tried - 1
        tried = (low + high + 1) // 2
    return float(values[low - 1] if low else point[column])
