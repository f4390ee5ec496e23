"""Spend costly constraint checks on the points most likely to repay them."""

import numpy as np

from optimizer.arrays import Floats, Integers

FREE_CHECKS = 100
EVALUATIONS_FOR_A_CHECK = 25
"""Beyond the free checks, a search earns one for this many evaluations."""
REMEMBERED = 150
REACH = 2.0
"""The distance over which a violation is expected to vary, each gene's range counting for 1."""
JITTER = 1e-6


class Ration:
    """The checks made so far, from which a Gaussian process predicts the violation of other points."""

    def __init__(self, spans: Floats) -> None:
        self._spans = spans
        self._points, self._violations, self._spent = np.empty((0, len(spans))), np.empty(0), 0

    def record(self, points: Floats, violations: Floats) -> None:
        """A violation under 0 is room to spare."""
        self._points = np.concatenate([self._points, points / self._spans])[-REMEMBERED:]
        self._violations = np.concatenate([self._violations, violations])[-REMEMBERED:]
        self._spent += len(points)

    def left(self, evaluations: int) -> int:
        return max(FREE_CHECKS + evaluations // EVALUATIONS_FOR_A_CHECK - self._spent, 0)

    def rank(self, points: Floats, gains: Floats) -> tuple[Integers, Floats]:
        """Rows by gain times the chance of being feasible, the best first; and a guess above 0 of each violation."""
        from scipy.special import log_ndtr

        mean, deviation = self._predicted(points / self._spans)
        # Single precision hides the last digits, which depend on the linear algebra library's threads.
        promise = (np.log(gains) + log_ndtr(-mean / deviation)).astype(np.float32)
        guesses = np.maximum(mean, deviation).astype(np.float32)
        return np.argsort(-promise, kind="stable"), guesses.astype(np.float64)

    def _predicted(self, scaled: Floats) -> tuple[Floats, Floats]:
        level, count = self._violations.mean(), len(self._violations)
        residuals, across = self._violations - level, _covariance(self._points, scaled)
        among = _covariance(self._points, self._points) + JITTER * np.eye(count)
        solved = np.linalg.solve(among, np.column_stack([residuals, across]))
        variance = residuals @ solved[:, 0] / count * np.maximum(1 - (across * solved[:, 1:]).sum(axis=0), JITTER)
        return level + solved[:, 0] @ across, np.sqrt(np.maximum(variance, 1e-24))


def _covariance(first: Floats, second: Floats) -> Floats:
    """Matérn's, of order 3/2."""
    from scipy.spatial.distance import cdist

    distance = cdist(first, second) / REACH
    return np.asarray((1 + distance) * np.exp(-distance))
