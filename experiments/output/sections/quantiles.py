"""Quantiles over paths, with their sampling errors."""

from collections.abc import Mapping, Sequence

import pandas as pd

from experiments.output.results.table import Table
from experiments.valuation.units import Unit
from simulator.arrays import Floats, Integers
from simulator.tails import quantiles

LEVELS = (0.005, 0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99, 0.995)
FEWEST_BEYOND = 5
"""A quantile with fewer paths beyond it is little more than the extreme path, and is left out."""


def supported(levels: Sequence[float], paths: int) -> list[float]:
    return [level for level in levels if round(min(level, 1 - level) * paths, 6) >= FEWEST_BEYOND]


def distribution_tables(pvfp: Mapping[str, Floats], groups: Integers, basis: str) -> dict[str, Table]:
    """From each policy's PVFP by path. With two policies, also the second's gain. Nothing if paths are too few."""
    levels, columns = supported(LEVELS, len(groups)), dict(pvfp)
    if len(levels) < 3:
        return {}
    note = f"These are quantiles over {len(groups):,} risk-neutral paths, {basis}. They are not a forecast."
    if len(pvfp) == 2:
        first, second = pvfp.values()
        columns["gain"] = second - first
        note += " The gain is computed on each path and then ranked, so it is not the difference of the two quantiles."
    frame = pd.DataFrame({"quantile": levels})
    for name, values in columns.items():
        found = quantiles(values, groups, levels)
        frame[name], frame[f"{name}_stderr"] = found.value, found.stderr
    units: dict[str, Unit] = {"quantile": "ratio", **dict.fromkeys(columns, "amount")}
    return {"distribution": Table("Distribution of PVFP", frame, units, note)}
