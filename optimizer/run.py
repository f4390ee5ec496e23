"""A single-objective run under way: it evaluates batches and keeps each search's best point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer.arrays import Floats, Integers
from optimizer.checkpoint import Journal
from optimizer.checks import checked
from optimizer.problem import Generation, SearchOutcome, SearchProblem
from optimizer.space import Space

LARGEST_CONSTRAINT_BATCH = 4
KEPT_LEADERS = 8
"""The checkpoint of a single search names its latest leaders. That of several names the leader of each."""


@dataclass
class SearchRun:
    """What an algorithm works with. It calls `plan` once, then `try_each` or `try_everywhere`."""

    space: Space
    problem: SearchProblem
    seed: int
    labels: Sequence[str]
    """One for each search."""
    cap: int | None
    starts: Floats
    journal: Journal
    on_generation: Callable[[Generation], None] | None

    def __post_init__(self) -> None:
        self.searches = len(self.labels)
        self._leaders = self.starts[:0]
        self._planned = 0
        # Replaced whole after each batch, so that an interrupt never finds it half updated.
        self.outcome = SearchOutcome(
            points=np.tile(self.space.baseline, (self.searches, 1)),
            values=np.full(self.searches, -np.inf),
            evaluations=np.zeros(self.searches, dtype=np.int64),
            violations=np.full(self.searches, np.inf),
            constraint_evaluations=0,
            history=(),
            interrupted=False,
        )

    def plan(self, evaluations: int) -> tuple[Floats, Floats]:
        """State the budget of each search and try the starts: values and violations [starts, searches]."""
        self._planned = evaluations * self.searches
        if not len(self.starts):
            return np.empty((0, self.searches)), np.empty((0, self.searches))
        values = self.journal.answer([self.starts], lambda: self._values_everywhere(self.starts))
        violations = self._consider(*self._spread(self.starts), values)
        return values.reshape(-1, self.searches), violations.reshape(-1, self.searches)

    def try_each(self, searches: Integers, points: Floats) -> tuple[Floats, Floats]:
        """Values and violations [n] of new points. A point that cannot win passes as feasible."""
        values = self.journal.answer([searches, points], lambda: self._raced_values(searches, points))
        return values, self._consider(searches, points, values)

    def try_everywhere(self, points: Floats) -> None:
        """Try new points in every search. Only each search's winner is kept, even in the checkpoint."""
        if self.problem.is_constrained:
            values = self.journal.answer([points], lambda: self._values_everywhere(points))
            self._consider(*self._spread(points), values)
            return

        def winners() -> Floats:
            values = self._values_everywhere(points)
            return np.stack([values.argmax(axis=0), values.max(axis=0)])

        rows, values = self.journal.answer([points], winners).reshape(2, -1)
        self._consider(np.arange(self.searches), points[rows.astype(np.int64)], values, len(points))

    def _spread(self, points: Floats) -> tuple[Integers, Floats]:
        return np.tile(np.arange(self.searches), len(points)), np.repeat(points, self.searches, axis=0)

    def _values(self, searches: Integers, points: Floats) -> Floats:
        answer = self.problem.values(searches.copy(), points.copy())
        return checked(answer, (len(points),), "the value", self.space, points)

    def _raced_values(self, searches: Integers, points: Floats) -> Floats:
        if self.problem.values_against is None or not self.outcome.feasible[0]:
            return self._values(searches, points)
        answer = self.problem.values_against(points.copy(), self.outcome.points[0].copy())
        return checked(answer, (len(points),), "the value", self.space, points)

    def _values_everywhere(self, points: Floats) -> Floats:
        shape = (len(points), self.searches)
        if self.problem.values_everywhere is None:
            return self._values(*self._spread(points)).reshape(shape)
        return checked(self.problem.values_everywhere(points.copy()), shape, "the value", self.space, points)

    def _violations(self, points: Floats, values: Floats) -> tuple[Floats, int]:
        """Check the points that could win, best first, until one is feasible. Also counts the checks."""
        violations = np.zeros(len(points))
        measure, learn = self.problem.violations, self.problem.learning_violations
        if not self.problem.is_constrained:
            return violations, 0

        def ask(rows: Integers) -> Floats:
            batch = points[rows]

            def vetted(answer: Floats) -> Floats:
                return checked(answer, (len(rows),), "the violation", self.space, points[rows])

            if learn is not None:
                return vetted(learn(batch, values[rows], to_beat, self.journal.answer))
            assert measure is not None
            return self.journal.answer([batch], lambda: vetted(measure(batch)))

        to_beat = self.outcome.values[0] if self.outcome.feasible[0] else -np.inf
        waiting = np.argsort(-values, kind="stable")[: (values > to_beat).sum()]
        done = 0
        while done < len(waiting):
            rows = waiting[done : done + min(max(done, 1), LARGEST_CONSTRAINT_BATCH)]
            violations[rows] = np.maximum(ask(rows), 0.0)
            done += len(rows)
            if (violations[rows] == 0).any():
                break
        return violations, done

    def _consider(self, searches: Integers, points: Floats, values: Floats, weight: int = 1) -> Floats:
        """Close a generation in which each row stands for `weight` evaluations. Returns the violations."""
        violations, checks = self._violations(points, values)
        old = self.outcome
        # The sort is stable and the holders come first, so ties keep the earlier candidate.
        owners = np.concatenate([np.arange(self.searches), searches])
        all_values = np.concatenate([old.values, values])
        all_violations = np.concatenate([old.violations, violations])
        order = np.lexsort((-all_values, all_violations, owners))
        best = order[np.searchsorted(owners[order], np.arange(self.searches))]
        evaluations = old.evaluations + weight * np.bincount(searches, minlength=self.searches)
        generation = Generation(
            index=len(old.history),
            evaluations=int(evaluations.sum()),
            planned=self._planned,
            best=float(all_values[best].mean()),
            violation=float(all_violations[best].max()),
        )
        self.outcome = replace(
            old,
            points=np.concatenate([old.points, points])[best],
            values=all_values[best],
            violations=all_violations[best],
            evaluations=evaluations,
            constraint_evaluations=old.constraint_evaluations + checks,
            history=(*old.history, generation),
        )
        self._keep_leaders()
        if self.on_generation is not None:
            self.on_generation(generation)
        return violations

    def _keep_leaders(self) -> None:
        leaders = self.outcome.points
        if self.searches == 1 and not np.array_equal(leaders, self._leaders[:1]):
            self._leaders = np.concatenate([leaders, self._leaders[: KEPT_LEADERS - 1]])
        self.journal.keep_best(self.labels, self._leaders[None] if self.searches == 1 else leaders[:, None])
