"""A search for a front that breeds many children, and evaluates only those that kriging expects to extend it."""

import random
from collections.abc import Iterator, Mapping
from itertools import cycle

import numpy as np
from threadpoolctl import threadpool_limits

from optimizer.arrays import Floats
from optimizer.front import reference_beyond
from optimizer.genomes import Genetics, Genome, below
from optimizer.indicators import hypervolume, non_dominated
from optimizer.kriging import Kriging
from optimizer.variation import offspring

BATCH = 8
CHILDREN, ROUNDS = 300, 3
"""Each batch is chosen among this many children, bred this many times from the most promising."""
HOPES = (0.3, 0.8)
"""How many standard deviations better than its estimate a child is hoped to be. Batches take them in turn."""
STRANGERS = 0.25
"""The share of mothers drawn from all that was tried, so that a front with several branches is found whole."""
MEMORY = 300
"""The most genomes that the estimates rest on, because their cost grows with the cube of that number."""
RETUNING = 1.3


def generations(
    genetics: Genetics, starts: list[Genome], answers: Mapping[Genome, Floats], objectives: int, size: int
) -> Iterator[list[Genome]]:
    """Yield batches. By the next turn `answers` holds each genome's objectives, then its violation."""
    yield list(dict.fromkeys(starts + genetics.unseen(genetics.guessed, size, answers)))
    guide = _Guide(genetics, answers, objectives)
    for hope in cycle(HOPES):
        # One thread is quicker on such small matrices, and its sums do not depend on the number of cores.
        with threadpool_limits(1, "blas"):
            batch = guide.next_batch(hope)
        yield batch


class _Guide:
    """A kriging of each objective and of the violation, kept up with the answers."""

    def __init__(self, genetics: Genetics, answers: Mapping[Genome, Floats], objectives: int) -> None:
        self._genetics, self._answers, self._tuned_at = genetics, answers, 0
        self._models = [Kriging(genetics.coordinates(list(answers)).shape[1]) for _ in range(objectives + 1)]

    def next_batch(self, hope: float) -> list[Genome]:
        tried, rows = self._remembered()
        known, values = self._genetics.coordinates(tried), _smoothed(rows)
        if len(self._answers) >= RETUNING * self._tuned_at:
            self._tuned_at = len(self._answers)
            for model, column in zip(self._models, values.T, strict=True):
                model.tune(known, column)
        everyone = list(tried)
        outlook = values
        for _ in range(ROUNDS):
            children = self._bred([everyone[row] for row in _leaders(outlook)], tried, everyone)
            if not children:
                break
            asked = self._genetics.coordinates(children)
            estimates = [each.estimate(known, values[:, column], asked) for column, each in enumerate(self._models)]
            hoped = np.column_stack([mean - hope * spread for mean, spread in estimates])
            everyone, outlook = everyone + children, np.concatenate([outlook, hoped])
        return [everyone[len(tried) + row] for row in _most_promising(values, outlook[len(tried) :])]

    def _remembered(self) -> tuple[list[Genome], Floats]:
        """The best, which may fill two thirds of the memory, and then the latest."""
        tried, rows = list(self._answers), np.array(list(self._answers.values()))
        if len(tried) <= MEMORY:
            return tried, rows
        best = _leaders(rows)
        best = random.sample(best, min(len(best), 2 * MEMORY // 3))
        kept = list(dict.fromkeys([*best, *reversed(range(len(tried)))]))[:MEMORY]
        return [tried[row] for row in kept], rows[kept]

    def _bred(self, parents: list[Genome], tried: list[Genome], everyone: list[Genome]) -> list[Genome]:
        def child() -> Genome:
            mothers = tried if random.random() < STRANGERS else parents
            return offspring(self._genetics, mothers[below(len(mothers))], parents[below(len(parents))], parents)

        return self._genetics.unseen(child, CHILDREN, {*self._answers, *everyone}, 2)


def _smoothed(rows: Floats) -> Floats:
    """The answers in a form that kriging can follow: no wild objective, and a violation below 0 where there is none."""
    costs, violations = rows[:, :-1], rows[:, -1]
    low, high = np.quantile(costs, [0.25, 0.75], axis=0)
    reach = np.where(high > low, 10 * (high - low), np.inf)
    usual = np.median(violations[violations > 0]) if violations.any() else 1.0
    squeezed = np.where(violations > 0, np.log1p(violations / usual), -0.2)
    return np.column_stack([np.clip(costs, low - reach, high + reach), squeezed])


def _leaders(rows: Floats) -> list[int]:
    """The feasible rows that no feasible row beats, or else those that are nearest to feasible."""
    feasible = np.flatnonzero(rows[:, -1] <= 0)
    best = feasible[non_dominated(rows[feasible, :-1])] if len(feasible) else np.argsort(rows[:, -1])[:BATCH]
    return [int(row) for row in best]


def _most_promising(values: Floats, hoped: Floats) -> list[int]:
    """The rows of `hoped` that add most to the hypervolume, one after another, and then the nearest to doing so."""
    if not (values[:, -1] <= 0).any():
        return [int(row) for row in np.argsort(hoped[:, -1], kind="stable")[:BATCH]]
    both = np.concatenate([values, hoped])
    front, leaders = values[_leaders(values), :-1], _leaders(both)
    reference = reference_beyond(np.concatenate([front, both[leaders, :-1]]))
    costs, chosen = hoped[:, :-1], list[int]()
    # A row's gain can only fall as the front grows, so only the largest need be computed again.
    gains = {row - len(values): np.inf for row in leaders if row >= len(values)}
    while len(chosen) < BATCH and gains:
        volume, updated = hypervolume(front, reference), set()
        while (row := max(gains, key=gains.__getitem__)) not in updated:
            gains[row] = hypervolume(np.vstack([front, costs[row]]), reference) - volume
            updated.add(row)
        del gains[row]
        chosen, front = [*chosen, row], np.vstack([front, costs[row]])
    behind = ((costs[:, None] - front) / (reference - both[:, :-1].min(axis=0))).min(axis=2).max(axis=1)
    others = np.lexsort((behind, np.maximum(hoped[:, -1], 0.0))).tolist()
    return list(dict.fromkeys([*chosen, *others]))[:BATCH]
