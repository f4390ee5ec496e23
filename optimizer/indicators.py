"""Measures of a set of objective vectors [n, objectives], all to be minimised."""

import numpy as np
from pymoo.indicators.hv import HV
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from optimizer.arrays import Flags, Floats
from optimizer.errors import SearchError


def non_dominated(objectives: Floats) -> Flags:
    """The rows that no other row beats. Equal rows do not beat each other."""
    mask = np.zeros(len(objectives), dtype=np.bool_)
    if len(objectives):
        rows = np.asarray(objectives, dtype=np.float64)
        mask[NonDominatedSorting().do(rows, only_non_dominated_front=True)] = True
    return mask


def hypervolume(objectives: Floats, reference: Floats) -> float:
    """The volume that the rows dominate, up to `reference`. A row beyond it adds nothing."""
    inside = objectives[(objectives < reference).all(axis=1)]
    return float(HV(ref_point=np.asarray(reference, dtype=np.float64))(inside)) if len(inside) else 0.0


def compromise(objectives: Floats) -> int:
    """The non-dominated row closest to the ideal, once each objective spans 0 to 1 over the front."""
    if not len(objectives):
        raise SearchError("An empty front has no compromise.")
    rows = np.flatnonzero(non_dominated(objectives))
    front = objectives[rows]
    spread = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(spread > 0, spread, 1.0)
    return int(rows[np.argmin((scaled**2).sum(axis=1))])
