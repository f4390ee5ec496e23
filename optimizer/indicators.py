"""Measures of a set of objective vectors [n, objectives], all to be minimised."""

import moocore
import numpy as np

from optimizer.arrays import Flags, Floats
from optimizer.errors import SearchError


def non_dominated(objectives: Floats) -> Flags:
    """The rows that no other row beats. Equal rows do not beat each other."""
    if not len(objectives):
        return np.zeros(0, dtype=np.bool_)
    if objectives.shape[1] == 1:
        return np.asarray(objectives[:, 0] == objectives.min())
    return np.asarray(moocore.is_nondominated(np.asarray(objectives, dtype=np.float64), keep_weakly=True))


def hypervolume(objectives: Floats, reference: Floats) -> float:
    """The volume that the rows dominate, up to `reference`. A row beyond it adds nothing."""
    inside = objectives[(objectives < reference).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=reference)) if len(inside) else 0.0


def compromise(objectives: Floats) -> int:
    """The non-dominated row closest to the ideal, once each objective spans 0 to 1 over the front."""
    if not len(objectives):
        raise SearchError("An empty front has no compromise.")
    rows = np.flatnonzero(non_dominated(objectives))
    front = objectives[rows]
    spread = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(spread > 0, spread, 1.0)
    return int(rows[np.argmin((scaled**2).sum(axis=1))])
