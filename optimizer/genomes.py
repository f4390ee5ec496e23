"""Genomes as hashable tuples of level indices, and the random moves that respect their conditions.

Every draw comes from the global `random`, as DEAP's do. Callers hold `borrowed_random` and seed it.
"""

import random
import threading
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from optimizer.arrays import Floats, Integers
from optimizer.checks import MAX_ENUMERATED
from optimizer.space import Space

Genome = tuple[int, ...]

INACTIVE = -1
"""The level of a gene that does not matter, so that genomes which mean the same are equal."""

_RANDOM_IN_USE = threading.RLock()


@contextmanager
def borrowed_random() -> Iterator[None]:
    """Use the global `random`, and hand it back as it was."""
    with _RANDOM_IN_USE:
        state = random.getstate()
        try:
            yield
        finally:
            random.setstate(state)


def below(count: int) -> int:
    """A uniform integer in `range(count)`, at a third of the cost of `random.randrange`."""
    return int(random.random() * count)


class Genetics:
    """A space as plain Python data, which is quicker than arrays for one genome at a time."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.size = space.size
        self.counts: list[int] = space.counts.tolist()
        self.ordered = space.ordered
        self.free = [column for column, count in enumerate(self.counts) if count > 1]
        self.groups = [free for group in space.groups if (free := [each for each in group if each in self.free])]
        self._baseline: list[int] = space.nearest_genomes(space.baseline[None])[0].tolist()
        self._conditions = [
            (column, parent, self._level_of(parent, needed)) for column, (parent, needed) in space.parents.items()
        ]
        self._merges = [
            (column, self._level_of(column, value), switch) for column, (value, switch) in space.merges.items()
        ]

    def complete(self, levels: list[int]) -> Genome:
        """Blank the inactive genes, and guess those that have just become active."""
        for column, parent, needed in self._conditions:
            if levels[parent] != needed:
                levels[column] = INACTIVE
            elif levels[column] == INACTIVE:
                levels[column] = self.guess(column)
        for column, neutral, switch in self._merges:
            if levels[column] == neutral:
                levels[switch] = 0
                return self.complete(levels)
        return tuple(levels)

    def guess(self, column: int) -> int:
        """A random level that favours the bounds, where optima often sit, and the baseline."""
        count, draw = self.counts[column], random.random()
        if draw >= 0.5 or not self.ordered[column]:
            return below(count)
        return 0 if draw < 0.2 else count - 1 if draw < 0.4 else self._baseline[column]

    def guessed(self) -> Genome:
        return self.complete([self.guess(column) for column in range(len(self.counts))])

    def uniform(self) -> Genome:
        return self.complete([below(count) for count in self.counts])

    def reset(self, genome: Genome, columns: Container[int]) -> Genome:
        """With those genes at their baseline."""
        return self.complete([self._baseline[each] if each in columns else level for each, level in enumerate(genome)])

    def movable(self, genome: Sequence[int]) -> list[int]:
        return [column for column in self.free if genome[column] != INACTIVE]

    def unseen(self, make: Callable[[], Genome], count: int, seen: Container[Genome], draws: int = 3) -> list[Genome]:
        """`count` distinct new genomes from `make`; from anywhere once it has had `draws` tries for each.

        There are fewer only when the space runs out.
        """
        found: dict[Genome, None] = {}
        for source in (make, self.uniform):
            for _ in range(draws * count):
                genome = source()
                if genome not in seen:
                    found[genome] = None
                    if len(found) == count:
                        return list(found)
        first = below(len(self._everything))
        for genome in self._everything[first:] + self._everything[:first]:
            if len(found) == count:
                break
            if genome not in seen:
                found[genome] = None
        return list(found)

    def nearest(self, points: Floats) -> list[Genome]:
        return self.from_array(self.space.nearest_genomes(points))

    def from_array(self, genomes: Integers) -> list[Genome]:
        return [self.complete(levels) for levels in genomes.tolist()]

    def points(self, genomes: Sequence[Genome]) -> Floats:
        return self.space.points(np.array(genomes, dtype=np.int64).reshape(len(genomes), len(self.counts)))

    def coordinates(self, genomes: Sequence[Genome]) -> Floats:
        """[genome, coordinate] from 0 to 1, so that genomes which act alike are near each other.

        An inactive number stands at the level that does nothing. A choice has a coordinate for each option.
        """
        levels, columns = np.array(genomes), [np.zeros(len(genomes))]
        neutral = {column: level for column, level, _ in self._merges if level is not None}
        for column in self.free:
            level, count = levels[:, column], self.counts[column]
            if self.ordered[column] or count == 2:
                idle = neutral.get(column, self._baseline[column])
                columns.append(np.where(level == INACTIVE, idle, level) / (count - 1))
            else:
                columns += [level == each for each in range(count)]
        return np.column_stack(columns[1:] or columns).astype(float)

    @cached_property
    def _everything(self) -> list[Genome]:
        ranks = np.arange(self.size if self.size <= MAX_ENUMERATED else 0)
        return self.from_array(self.space.genomes_at(ranks)) if len(ranks) else []

    def _level_of(self, column: int, stored: float) -> int | None:
        matches = np.flatnonzero(self.space.levels[column] == stored)
        return int(matches[0]) if len(matches) else None


class Neighbourhood(Genetics):
    """The genomes that differ from `centre` in `columns` alone, which must be whole groups."""

    def __init__(self, genetics: Genetics, centre: Genome, columns: list[int]) -> None:
        vars(self).update(vars(genetics))
        self.free, self.groups = columns, [group for group in genetics.groups if group[0] in columns]
        self._centre, self._everything = centre, []

    def guessed(self) -> Genome:
        return self._drawn(self.guess)

    def uniform(self) -> Genome:
        return self._drawn(lambda column: below(self.counts[column]))

    def _drawn(self, draw: Callable[[int], int]) -> Genome:
        levels = list(self._centre)
        for column in self.free:
            levels[column] = draw(column)
        return self.complete(levels)
