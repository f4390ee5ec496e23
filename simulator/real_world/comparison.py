"""Simulated years beside the history's own. Martingale tests do not apply to real-world paths."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.arrays import Floats
from simulator.real_world.history import MarketHistory
from simulator.sampling import standard_error
from simulator.scenarios.paths import Scenarios


@dataclass(frozen=True)
class Spread:
    """Of one-year changes. `low` and `high` hold 99% of them."""

    mean: float
    deviation: float
    low: float
    high: float

    @classmethod
    def of(cls, changes: Floats) -> "Spread":
        low, high = np.quantile(changes, [0.005, 0.995])
        return cls(float(changes.mean()), float(changes.std()), float(low), float(high))


@dataclass(frozen=True)
class MomentComparison:
    """Log returns of an index, or changes of a rate."""

    name: str
    history: Spread
    simulated: Spread
    simulated_mean_error: float | None


def compare_with_history(scenarios: Scenarios, history: MarketHistory) -> list[MomentComparison]:
    """One row for each series that both have. The history's years overlap."""
    pairs = {
        name: (history.total_returns(name), np.log(index))
        for name, index in scenarios.indices.items()
        if name in history.series
    }
    if "price_index" in history.series:
        pairs["inflation"] = history.log_changes("price_index"), np.log(scenarios.inflation)
    for maturity, rates in history.rates.items():
        if maturity in range(1, scenarios.maturities + 1):
            simulated = scenarios.zero_coupon[:, :, int(maturity) - 1] ** (-1 / maturity)
            pairs[f"{maturity:g}-year rate"] = history.ends(rates) - history.starts(rates), simulated
    rows = []
    for name, (steps, levels) in pairs.items():
        past, changes = sliding_window_view(steps, history.steps_a_year).sum(axis=1), np.diff(levels)
        error = standard_error(changes.mean(axis=1), scenarios.groups)
        rows.append(MomentComparison(name, Spread.of(past), Spread.of(changes), error))
    return rows
