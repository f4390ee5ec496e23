"""Recover the best points of a checkpoint of format 1, which holds answers but no point.

The search that wrote it is run again on those answers, and nothing is evaluated. A hash of each question proves
that the points are the same. So every algorithm must remain able to make the draws of release 1.0.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn, Protocol

from optimizer.arrays import Floats, Integers
from optimizer.checkpoint import Journal, NamedPoints, StoredSearch, digest
from optimizer.space import Space


class _EndOfReplayError(Exception):
    """The answers have run out, or are those of other questions."""


class _Progress(Protocol):
    index: int
    evaluations: int


class Replay(Journal):
    """Give it to `maximise` or `pareto_front` in place of a checkpoint. It never writes."""

    def __init__(self, stored: StoredSearch, space: Space) -> None:
        super().__init__(None, space, None)
        self._entries = stored.entries
        self._generations = 0
        self.evaluations = 0
        """The points that were proved."""

    @property
    def best(self) -> NamedPoints:
        return self._best()

    @property
    def is_whole(self) -> bool:
        return self._position == len(self._entries)

    @property
    def is_of_another_search(self) -> bool:
        """The first generation may be the starting points alone, which many searches share."""
        return not self.is_whole and self._generations < 2

    def run(self, search: Callable[..., object], *arguments: object, **options: object) -> "Replay":
        """Call `search(space, *arguments, **options)`, as far as the stored answers go."""
        with suppress(_EndOfReplayError):
            search(self._space, *arguments, checkpoint=self, on_generation=self._count, **options)
        return self

    def answer(self, question: Sequence[Floats | Integers], compute: Callable[[], Floats]) -> Floats:
        if self.is_whole or self._entries[self._position][0] != digest(question):
            raise _EndOfReplayError
        self._position += 1
        return self._entries[self._position - 1][1]

    def keep_best(self, labels: Sequence[str], points: Floats) -> None:
        self._best = self._named(labels, points)

    def _count(self, generation: _Progress) -> None:
        self._generations, self.evaluations = generation.index + 1, generation.evaluations


def never_asked(*_: object) -> NoReturn:
    """Stands for the evaluator."""
    raise AssertionError("A replay evaluates nothing.")
