"""Which action pays in which economy."""

from typing import Any

import numpy as np
import pandas as pd

from actions.genome import Genome
from experiments.results.table import Table
from experiments.valuation import Valuer
from optimizer.shapley import MAX_PLAYERS, shapley_values
from simulator.arrays import Flags, Floats, Integers
from simulator.fund.holdings import EQUITY
from simulator.sampling import standard_error

YEARS = 15
"""A fund in run-off earns most of its profit early, so economies are told apart on these years."""
FEWEST_PATHS = 18
LEVELS = ("low", "middle", "high")


def gains_by_action(valuer: Valuer, genome: Genome, paths: Integers, points: Floats) -> dict[str, Floats]:
    """Each path's gain from its own point, as Shapley values of the actions, each [path]."""
    space = genome.space
    owners = np.array([name.split(".")[0] for name in space.names])
    players = list(dict.fromkeys(owners[(points != space.baseline).any(axis=0)].tolist()))
    if not 0 < len(players) <= MAX_PLAYERS:
        return {}

    def pvfp(members: Flags) -> Floats:
        mixes = (np.where(np.isin(owners, np.array(players)[row]), points, space.baseline) for row in members)
        return np.concatenate([valuer.project(genome.policies(mix[None]), paths).pvfp for mix in mixes])

    return dict(zip(players, shapley_values(len(players), pvfp), strict=True))


def economy_table(valuer: Valuer, entries: list[dict[str, Any]]) -> Table:
    """Paths in thirds by equity return, and in thirds by rate level. There is one entry for each path."""
    scenarios, lines = valuer.scenarios, valuer.model.fund.equities
    years = min(YEARS, scenarios.years)
    held = np.where(lines.asset_class == EQUITY, lines.market_value, 0.0)
    growth = scenarios.indices[lines.index[held.argmax()]][:, years] if held.any() else np.ones(scenarios.paths)
    equity, rate = growth ** (1 / years) - 1, scenarios.ten_year_rate[:, 1 : years + 1].mean(axis=1)
    columns = {"gain": np.array([entry["gain"] for entry in entries])}
    columns |= {name: np.array([e["gain_by_action"][name] for e in entries]) for name in entries[0]["gain_by_action"]}
    rows = []
    for equity_level, rate_level in np.ndindex(len(LEVELS), len(LEVELS)):
        inside = (_thirds(equity) == equity_level) & (_thirds(rate) == rate_level)
        if not inside.any():
            continue
        row: dict[str, Any] = {
            "equity": LEVELS[equity_level],
            "rates": LEVELS[rate_level],
            "paths": int(inside.sum()),
        }
        for name, values in columns.items():
            error = standard_error(values[inside], scenarios.groups[inside])
            row |= {name: values[inside].mean(), f"{name}_stderr": np.nan if error is None else error}
        rows.append(row)
    (equity_low, equity_high), (rate_low, rate_high) = _cuts(equity), _cuts(rate)
    note = (
        f"Mean gain over the baseline, and each action's Shapley share. Thirds over the first {years} years: equity "
        f"return cut at {equity_low:.1%} and {equity_high:.1%} a year, "
        f"ten-year rate at {rate_low:.1%} and {rate_high:.1%}."
    )
    units: Any = {"paths": "count", **dict.fromkeys(columns, "amount")}
    return Table("Which action pays in which economy (hindsight)", pd.DataFrame(rows), units, note, brief=True)


def _cuts(values: Floats) -> Floats:
    return np.quantile(values, [1 / 3, 2 / 3])


def _thirds(values: Floats) -> Integers:
    low, high = _cuts(values)
    return np.asarray(1 - (values < low) + (values > high), dtype=np.int64)
