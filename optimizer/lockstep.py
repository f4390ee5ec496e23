"""Many independent searches that advance together, so that each generation is one batch."""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from optimizer.checks import DEFAULT_EVALUATIONS
from optimizer.genomes import Genetics, Genome, borrowed_random
from optimizer.run import SearchRun
from optimizer.space import Space

Score = tuple[float, float]
"""(minus the violation, the value): greater is better, and any feasible point beats any other."""

Proposer = Callable[[Genetics, list[Genome], Mapping[Genome, Score]], Iterator[list[Genome]]]
"""One search: given starting genomes and the scores so far, it yields generations. When it is
resumed, every genome that it has yielded is among the scores."""

STALL = 100
"""A search ends after this many generations in a row that hold nothing new."""


@dataclass
class _Search:
    index: int
    seed: str
    scores: dict[Genome, Score]
    generations: Iterator[list[Genome]]
    left: int

    def next_batch(self) -> list[Genome]:
        """The next genomes to evaluate; none when the search is over."""
        if self.left <= 0:
            return []
        random.seed(f"{self.seed}/{len(self.scores)}")
        for generation in islice(self.generations, STALL):
            new = [genome for genome in dict.fromkeys(generation) if genome not in self.scores][: self.left]
            if new:
                self.left -= len(new)
                return new
        return []


def advance_together(run: SearchRun, space: Space, propose: Proposer, budget: int | None) -> None:
    """Run `propose` once for each search, on at most `budget` distinct points of `space`."""
    genetics = Genetics(space)
    searches = _started(run, genetics, propose, budget or DEFAULT_EVALUATIONS)
    while True:
        with borrowed_random():
            batches = [(search, batch) for search in searches if (batch := search.next_batch())]
        if not batches:
            return
        searches = [search for search, _ in batches]
        owners = np.repeat([search.index for search in searches], [len(batch) for _, batch in batches])
        points = genetics.points([genome for _, batch in batches for genome in batch])
        values, violations = run.try_each(owners, points)
        scores = zip((-violations).tolist(), values.tolist(), strict=True)
        for search, batch in batches:
            search.scores.update(zip(batch, islice(scores, len(batch)), strict=True))


def _started(run: SearchRun, genetics: Genetics, propose: Proposer, budget: int) -> list[_Search]:
    on_levels = np.flatnonzero(genetics.space.on_levels(run.starts))
    budget = min(budget, genetics.space.size_with(run.starts))
    values, violations = run.plan(budget)
    starts = genetics.nearest(run.starts)
    searches = []
    for index, label in enumerate(run.labels):
        scores = {starts[row]: (-float(violations[row, index]), float(values[row, index])) for row in on_levels}
        inherited = genetics.nearest(run.journal.inherited(label))
        generations = chain([inherited], propose(genetics, list(dict.fromkeys(starts + inherited)), scores))
        searches.append(_Search(index, f"{run.seed}/{label}", scores, generations, budget - len(run.starts)))
    return searches
