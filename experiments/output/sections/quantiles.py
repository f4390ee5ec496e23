"""Quantiles over paths, with their sampling errors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from experiments.output.results.table import Table
from experiments.valuation.units import Unit
from simulator.arrays import Floats, Integers

LEVELS = (0.005, 0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99, 0.995)
FEWEST_BEYOND = 5
"""A quantile with fewer paths beyond it is little more than the extreme path, and is left out."""


def supported(levels: Sequence[float], paths: int) -> list[float]:
    return [level for level in levels if round(min(level, 1 - level) * paths, 6) >= FEWEST_BEYOND]


def quantiles(values: Floats, groups: Integers, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """Quantiles of [path, column] and their standard errors, each [level, column]. NaN paths are left out.

    The error is Woodruff's: that of the share of paths under the quantile, by independent group, carried
    back through the quantile function.
    """
    by_group = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[by_group], prepend=-1))
    values, ordered = values[by_group], np.sort(values, axis=0)
    known = ~np.isnan(values)
    counts, columns = known.sum(axis=0), np.arange(values.shape[1])
    last = np.maximum(counts - 1, 0)

    def at(shares: Floats) -> Floats:
        place = np.clip(shares, 0, 1) * last
        under = place.astype(np.int64)
        low, high = ordered[under, columns], ordered[np.minimum(under + 1, last), columns]
        return np.asarray(low + (place - under) * (high - low))

    shares = np.array(levels)[:, None]
    found = at(shares)
    if len(starts) < 2:
        return found, np.full_like(found, np.nan)
    below = values <= found[:, None]
    residuals = np.add.reduceat(below - known * below.sum(axis=1, keepdims=True) / (last + 1), starts, axis=1)
    spread = np.sqrt((residuals**2).sum(axis=1) * len(starts) / (len(starts) - 1)) / (last + 1)
    return found, (at(shares + 2 * spread) - at(shares - 2 * spread)) / 4


def distribution_tables(pvfp: Mapping[str, Floats], groups: Integers, basis: str) -> dict[str, Table]:
    """From each policy's PVFP by path. With two policies, also the second's gain. Nothing if paths are too few."""
    levels, columns = supported(LEVELS, len(groups)), dict(pvfp)
    if len(levels) < 3:
        return {}
    note = f"Over {len(groups):,} risk-neutral paths, {basis}: a spread of values, not a forecast."
    if len(pvfp) == 2:
        first, second = pvfp.values()
        columns["gain"] = second - first
        note += " The gain is taken path by path, then ranked: it is not the difference of the two quantiles."
    found, errors = quantiles(np.column_stack(list(columns.values())), groups, levels)
    frame = pd.DataFrame({"quantile": levels})
    for at, name in enumerate(columns):
        frame[name], frame[f"{name}_stderr"] = found[:, at], errors[:, at]
    units: dict[str, Unit] = {"quantile": "ratio", **dict.fromkeys(columns, "amount")}
    return {"distribution": Table("Distribution of PVFP", frame, units, note)}
