"""Stop projecting a policy once a part of the scenarios shows that the leader beats it."""

import numpy as np

from experiments.search.evaluator import Evaluator
from simulator.arrays import Floats
from simulator.sampling import standard_error

FIRST_PATHS = 128
"""Each further round doubles the paths."""
STANDARD_ERRORS = 3.0


class Race:
    """Mean PVFP of points: exact for those that could beat the leader, else an estimate below the leader's.

    `with_sales` takes the franchise value instead.
    """

    def __init__(self, evaluator: Evaluator, with_sales: bool = False) -> None:
        self._evaluator, self._with_sales, self._groups = evaluator, with_sales, evaluator.valuer.scenarios.groups
        names, group = np.unique(self._groups, return_inverse=True)
        # A user's file may be sorted, so that its first paths are no fair sample. Pairs stay together.
        shuffled = np.random.default_rng(evaluator.valuer.model.study.seed).permutation(len(names))
        self._order = np.argsort(shuffled[group], kind="stable")
        if (sizes := np.bincount(group)).max() > 2:
            # A few whole Sobol scrambles would give no usable error, so each round draws on all of them.
            place = np.argsort(np.argsort(group, kind="stable")) - (np.cumsum(sizes) - sizes)[group]
            self._order = np.argsort(place, kind="stable")
        self._leader, self._lead = np.empty(0), np.empty(0)

    def __call__(self, points: Floats, leader: Floats) -> Floats:
        """[point]. It depends on its arguments alone, as resuming from a checkpoint requires."""
        lead, paths = self._by_path(leader), len(self._order)
        values, pvfp = np.empty(len(points)), np.empty((len(points), paths))
        running, done = np.arange(len(points)), 0
        while len(running) and done < paths:
            new = self._order[done : max(2 * done, FIRST_PATHS)]
            pvfp[np.ix_(running, new)] = self._evaluator.on_every_path(points[running], new, self._with_sales)
            done += len(new)
            if done < paths:
                seen = self._order[:done]
                gains = pvfp[np.ix_(running, seen)] - lead[seen]
                errors = np.array([standard_error(row, self._groups[seen]) for row in gains], dtype=float)
                values[running] = lead.mean() + gains.mean(axis=1)
                running = running[~(gains.mean(axis=1) + STANDARD_ERRORS * errors < 0)]
        values[running] = pvfp[running].mean(axis=1)
        return values

    def _by_path(self, leader: Floats) -> Floats:
        if not np.array_equal(leader, self._leader):
            self._lead = self._evaluator.on_every_path(leader[None], np.arange(len(self._order)), self._with_sales)[0]
            self._leader = leader
        return self._lead
