"""Spare the shocked runs of a policy that is unlikely to pass a bound, judging by those already valued.

Policies that give nearly the same PVFP on each path have nearly the same SCR. A costly figure is therefore
interpolated (kriging) on that likeness. This can only set a policy aside: a feasible one is always valued in full.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from experiments.search.constraints import Constraints, Demands
from experiments.search.evaluator import UNBOUNDED, Evaluator
from optimizer.problem import Remember
from simulator.arrays import Floats

PATHS = 128
"""Those whose PVFP tells policies apart."""
FEWEST_KNOWN, MAX_KNOWN = 8, 200
WORTHWHILE, LIKELY = 0.015, 0.99
"""A policy is valued if its lead times its chance of passing is this share of its gain, or if it is this likely."""
_SMOOTHNESS, _NUGGET = 1.5, 1e-4


class Screen:
    """It learns as it goes, so its answers depend on the order of the questions. That order is fixed by the seed."""

    def __init__(self, central: Evaluator, constraints: Constraints) -> None:
        self._central, self._constraints = Evaluator(central.valuer, central.genome), constraints
        self._paths, self._baseline = np.arange(PATHS), central.genome.space.baseline
        self._profiles: dict[bytes, Floats] = {}

    def violations(self, points: Floats, ratios: Floats, demands: Demands, remember: Remember) -> Floats:
        """As those of `Constraints`, or else a forecast above 0. The baseline must be feasible.

        `ratios` are each point's gain over the baseline, divided by its lead over the best feasible point.
        """
        found = np.empty(len(points))
        for row, point in enumerate(points):
            foreseen = self._foreseen(point, min(WORTHWHILE * ratios[row], LIKELY), demands)
            found[row] = foreseen or self._constraints.violations(point[None], demands, remember)[0]
        return found

    def _foreseen(self, point: Floats, minimum_chance: float, demands: Demands) -> float:
        for bound in (each for each in demands if each.is_costly):
            known = self._constraints.known(bound)
            if len(known) > FEWEST_KNOWN and point.tobytes() not in known and max(map(abs, known.values())) < UNBOUNDED:
                value, deviation = self._forecast(point, known)
                level = bound.level(known[self._baseline.tobytes()])
                miss = demands[bound] - bound.sign * (value - level)
                if deviation and ndtr(-miss / deviation) < minimum_chance:
                    return max(miss, deviation) / (abs(level) or 1.0)
        return 0.0

    def _forecast(self, point: Floats, known: dict[bytes, float]) -> tuple[float, float]:
        """With its standard deviation. The figure is taken for a fractional Brownian field around the baseline."""
        origin, keys = self._baseline.tobytes(), list(known)[-MAX_KNOWN:]
        places = np.array([self._profile(each) for each in (*keys, point.tobytes())]) - self._profile(origin)
        lengths = np.linalg.norm(places, axis=1) ** _SMOOTHNESS
        covariance = lengths[:, None] + lengths - cdist(places, places) ** _SMOOTHNESS
        covariance += _NUGGET * (lengths.mean() or 1.0) * np.eye(len(places))
        moves, near = np.array([known[each] for each in keys]) - known[origin], covariance[:-1, -1]
        weights, reach = np.linalg.solve(covariance[:-1, :-1], np.column_stack([moves, near])).T
        variance = (covariance[-1, -1] - near @ reach) * (moves @ weights) / len(keys)
        return known[origin] + float(near @ weights), float(np.sqrt(max(variance, 0.0)))

    def _profile(self, point: bytes) -> Floats:
        if point not in self._profiles:
            self._profiles[point] = self._central.on_every_path(np.frombuffer(point)[None], self._paths)[0]
        return self._profiles[point]
