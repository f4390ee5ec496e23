"""A search space: genes, the conditions under which they matter, and the values they may take.

A *point* is a float64 row of stored gene values. A *genome* is an int64 row that gives, for each gene,
an index into its searched values (its *levels*). Callers see points; algorithms work on genomes.
"""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

import numpy as np

from optimizer.arrays import Flags, Floats, Integers
from optimizer.errors import SearchError
from optimizer.genes import MAX_STEPS, Gene, Integer, Real, Switch, Value
from optimizer.levels import declared_levels, equal_levels, restricted_levels


class Space:
    """Genes in a fixed order. `conditions[name] = (other, value)` makes a gene active only while
    the other is active and has that value. `neutral[name] = value` states that a number at that value
    means the same as its switch being off, so the two count as one point. A space never changes in place.
    """

    def __init__(
        self,
        genes: Iterable[Gene],
        conditions: Mapping[str, tuple[str, Value]] | None = None,
        neutral: Mapping[str, float] | None = None,
    ) -> None:
        self.genes = tuple(genes)
        self.names = tuple(gene.name for gene in self.genes)
        for name in self.names:
            if self.names.count(name) > 1:
                raise SearchError(f"Two genes are named {name}. Rename one.")
        self.conditions = dict(conditions or {})
        self.parents = self._ordered_parents()
        """Column of a conditional gene -> (column, stored value) that it needs; parents come first."""
        self.levels = tuple(declared_levels(gene) for gene in self.genes)
        self.ordered = tuple(isinstance(gene, Integer | Real) for gene in self.genes)
        """Whether neighbouring levels of each gene are alike."""
        self.baseline: Floats = np.array([gene.encode(gene.baseline) for gene in self.genes])
        self.baseline.flags.writeable = False
        self._neutral = dict(self._checked_neutral(*item) for item in (neutral or {}).items())

    def index(self, name: str) -> int:
        if name not in self.names:
            raise SearchError(f"There is no gene {name}. The genes are: {', '.join(self.names)}.")
        return self.names.index(name)

    def restrict(self, name: str, allowed: object) -> "Space":
        """Fix a gene to one value, or search it over `[low, high]` or over a list of options."""
        column = self.index(name)
        return self._with_levels({column: restricted_levels(self.genes[column], allowed)})

    def on_grid(self, counts: Mapping[str, int]) -> "Space":
        """Give each named real that many equally spaced values over its present range.

        A fixed gene stays fixed. Restrict first: `restrict` goes back to the gene's own step.
        """
        changes = {}
        for name, count in counts.items():
            column = self.index(name)
            if not isinstance(self.genes[column], Real) or not 2 <= count <= MAX_STEPS:
                raise SearchError(f"{name}: a grid needs a real gene and 2 to {MAX_STEPS:,} levels.")
            levels = self.levels[column]
            if len(levels) > 1:
                changes[column] = equal_levels(levels[0], levels[-1], count)
        return self._with_levels(changes)

    @property
    def counts(self) -> Integers:
        """The number of levels of each gene."""
        return np.array([len(levels) for levels in self.levels], dtype=np.int64)

    @property
    def merges(self) -> dict[int, tuple[float, int]]:
        """Column -> (neutral value, column of its switch), wherever that switch may be off."""
        switches = {column: self.parents[column][0] for column in self._neutral}
        return {
            column: (value, switches[column])
            for column, value in self._neutral.items()
            if self.levels[switches[column]][0] == 0
        }

    @property
    def groups(self) -> list[list[int]]:
        """Columns that belong together: a gene and those it makes active, and names that agree up to the first dot."""
        keys = [name.partition(".")[0] for name in self.names]
        for column, (parent, _) in self.parents.items():
            keys[column] = keys[parent]
        return [[column for column, own in enumerate(keys) if own == key] for key in dict.fromkeys(keys)]

    @property
    def size(self) -> int:
        """The number of distinct canonical points. A baseline that lies off the levels is not counted."""
        return math.prod(self._branch_size(column) for column in self._roots())

    def size_with(self, starts: Floats) -> int:
        """`size`, plus those of the distinct canonical starts[n, genes] that lie off the levels."""
        return self.size + int((~self.on_levels(starts)).sum())

    def on_levels(self, points: Floats) -> Flags:
        """Which canonical points[n, genes] a search could propose."""
        return np.asarray((self.points(self.nearest_genomes(points)) == points).all(axis=1))

    def chunks(self, length: int, without: Floats) -> Iterator[Floats]:
        """Every canonical point but those of without[n, genes], at most `length` at a time."""
        size = self.size
        for first in range(0, size, length):
            points = self.points(self.genomes_at(np.arange(first, min(first + length, size))))
            points = points[~(points[:, None] == without).all(axis=2).any(axis=1)]
            if len(points):
                yield points

    def active(self, points: Floats) -> Flags:
        """Which genes matter, for one point or for points[n, genes]."""
        active = np.ones(points.shape, dtype=np.bool_)
        for column, (parent, needed) in self.parents.items():
            active[..., column] = active[..., parent] & (points[..., parent] == needed)
        return active

    def canonical(self, points: Floats) -> Floats:
        """Reset inactive genes to their baseline, so that points which mean the same are equal."""
        points = np.array(points, dtype=np.float64)
        for column, (value, switch) in self.merges.items():
            points[..., switch] *= points[..., column] != value
        return np.where(self.active(points), points, self.baseline) + 0.0

    def contains(self, point: Floats) -> bool:
        """Whether every active gene respects its range or options, on a step or not."""
        return all(
            levels[0] <= value <= levels[-1] if isinstance(gene, Real) else value in levels
            for gene, levels, value, active in zip(self.genes, self.levels, point, self.active(point), strict=True)
            if active
        )

    def decode(self, point: Floats) -> dict[str, Value]:
        return {gene.name: gene.decode(stored) for gene, stored in zip(self.genes, point, strict=True)}

    def encode(self, values: Mapping[str, object]) -> Floats:
        """The point with these values, and the baseline elsewhere."""
        point = self.baseline.copy()
        for name, value in values.items():
            column = self.index(name)
            point[column] = self.genes[column].encode(value)
        return point

    def by_name(self, points: Floats) -> list[dict[str, Value]]:
        """The active genes of each of points[n, genes], in a form that outlives this space."""
        return [
            {self.names[column]: self.genes[column].decode(point[column]) for column in np.flatnonzero(active)}
            for point, active in zip(points, self.active(points), strict=True)
        ]

    def nearest_to(self, named: Sequence[Mapping[str, object]]) -> Floats:
        """The searched points[n, genes] nearest to those that `by_name` gave, perhaps in another space.

        A gene that is new, or that no longer takes the value, starts from its baseline.
        """
        points = np.tile(self.baseline, (len(named), 1))
        if not named:
            return points
        for point, values in zip(points, named, strict=True):
            for column, gene in enumerate(self.genes):
                with suppress(KeyError, SearchError):
                    point[column] = gene.encode(values[gene.name])
        return self.points(self.nearest_genomes(points))

    def points(self, genomes: Integers) -> Floats:
        """The canonical points of genomes[n, genes]."""
        points = np.empty(genomes.shape)
        for column, levels in enumerate(self.levels):
            points[:, column] = levels[genomes[:, column]]
        return self.canonical(points)

    def nearest_genomes(self, points: Floats) -> Integers:
        """The genomes closest to points[n, genes], gene by gene."""
        genomes = np.empty(points.shape, dtype=np.int64)
        for column, levels in enumerate(self.levels):
            genomes[:, column] = np.searchsorted((levels[1:] + levels[:-1]) / 2, points[:, column])
        return genomes

    def genomes_at(self, ranks: Integers) -> Integers:
        """The genomes of given ranks in `range(size)`: each canonical point has exactly one rank."""
        genomes = np.zeros((len(ranks), len(self.genes)), dtype=np.int64)
        self._unrank(self._roots(), ranks, np.arange(len(ranks)), genomes)
        return genomes

    def _unrank(self, columns: list[int], ranks: Integers, rows: Integers, genomes: Integers) -> None:
        for column in columns:
            branches = self._branches(column)
            sizes = np.ones(len(self.levels[column]), dtype=np.int64)
            sizes[self._merged_levels(column)] = 0
            for level, children in branches.items():
                sizes[level] = math.prod(map(self._branch_size, children))
            ends = np.cumsum(sizes)
            ranks, own = np.divmod(ranks, ends[-1])
            levels = np.searchsorted(ends, own, side="right")
            genomes[rows, column] = levels
            for level, children in branches.items():
                taken = levels == level
                self._unrank(children, own[taken] - ends[level] + sizes[level], rows[taken], genomes)

    def _roots(self) -> list[int]:
        return [column for column in range(len(self.genes)) if column not in self.parents]

    def _branches(self, column: int) -> dict[int, list[int]]:
        """Level of this gene -> the genes that it makes active."""
        branches: dict[int, list[int]] = {}
        for child, (parent, needed) in self.parents.items():
            if parent == column:
                for level in np.flatnonzero(self.levels[column] == needed):
                    branches.setdefault(int(level), []).append(child)
        return branches

    def _branch_size(self, column: int) -> int:
        branches = self._branches(column)
        nested = sum(math.prod(map(self._branch_size, children)) for children in branches.values())
        return len(self.levels[column]) - len(self._merged_levels(column)) - len(branches) + nested

    def _merged_levels(self, column: int) -> Integers:
        return np.flatnonzero(self.levels[column] == self.merges.get(column, (np.nan,))[0])

    def _checked_neutral(self, name: str, value: float) -> tuple[int, float]:
        column = self.index(name)
        switch, needed = self.parents.get(column, (column, 0.0))
        is_parent = any(parent == column for parent, _ in self.parents.values())
        if not self.ordered[column] or is_parent or not (isinstance(self.genes[switch], Switch) and needed):
            raise SearchError(f"{name}: a neutral value needs a number that is active while a switch is on.")
        if (switch, 0.0) in self.parents.values():
            raise SearchError(f"{name}: a neutral value needs a switch that activates no gene when off.")
        return column, self.genes[column].encode(value)

    def _with_levels(self, changes: Mapping[int, Floats]) -> "Space":
        space = copy.copy(self)
        space.levels = tuple(changes.get(column, levels) for column, levels in enumerate(self.levels))
        return space

    def _ordered_parents(self) -> dict[int, tuple[int, float]]:
        parents = {
            self.index(name): (self.index(other), self.genes[self.index(other)].encode(value))
            for name, (other, value) in self.conditions.items()
        }
        sorter = TopologicalSorter({column: [parent] for column, (parent, _) in parents.items()})
        try:
            return {column: parents[column] for column in sorter.static_order() if column in parents}
        except CycleError as error:
            circle = ", ".join(self.names[column] for column in error.args[1][1:])
            raise SearchError(f"The conditions on {circle} form a circle. Remove one.") from None
