"""The stored values that one gene takes in a search, in increasing order."""

import math
from collections.abc import Sequence

import numpy as np

from optimizer.arrays import Floats
from optimizer.errors import SearchError
from optimizer.genes import Choice, Gene, Integer, Real, Switch


def declared_levels(gene: Gene) -> Floats:
    if not gene.searched:
        return restricted_levels(gene, gene.baseline)
    if isinstance(gene, Switch):
        return np.array([0.0, 1.0])
    return restricted_levels(gene, gene.options if isinstance(gene, Choice) else (gene.low, gene.high))


def restricted_levels(gene: Gene, allowed: object) -> Floats:
    """`allowed` is one value, `[low, high]` for a number, or a list of options."""
    if isinstance(allowed, str) or not isinstance(allowed, Sequence):
        return np.array([gene.encode(allowed)])
    stored = [gene.encode(value) for value in allowed]
    if isinstance(gene, Switch | Choice):
        if not stored:
            raise SearchError(f"{gene.name}: the list of options is empty. Give at least one.")
        return np.unique(stored)
    if len(stored) != 2 or stored[0] > stored[1]:
        raise SearchError(f"{gene.name}: give one value or a range [low, high], not {list(allowed)}.")
    low, high = stored
    if isinstance(gene, Integer) or low == high:
        return low + np.arange(round(high - low) + 1, dtype=np.float64)
    return _stepped_levels(gene, low, high)


def equal_levels(low: float, high: float, count: int) -> Floats:
    return _tidy(np.linspace(low, high, count), low, high)


def _stepped_levels(gene: Real, low: float, high: float) -> Floats:
    step = gene.step_over(high - low)
    first, last = math.ceil((low - gene.low) / step), math.floor((high - gene.low) / step)
    return _tidy(gene.low + step * np.arange(first, last + 1, dtype=np.float64), low, high)


def _tidy(values: Floats, low: float, high: float) -> Floats:
    """Round away binary noise, so that 0.07 prints as 0.07, and keep both ends exactly."""
    rounded = np.round(values, 13 - math.ceil(math.log10(max(abs(low), abs(high)))))
    margin = 1e-9 * (high - low)
    inner = rounded[(rounded > low + margin) & (rounded < high - margin)]
    return np.unique(np.concatenate([[low], inner, [high]]) + 0.0)
