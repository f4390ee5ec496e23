"""Which action pays in which economy."""

from typing import Any

import numpy as np
import pandas as pd

from actions.genome import Genome
from experiments.output.results.table import Table
from experiments.valuation.valuer import Valuer
from optimizer.shapley import MAX_PLAYERS, shapley_values
from simulator.arrays import Flags, Floats, Integers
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


def economy_tables(valuer: Valuer, entries: list[dict[str, Any]]) -> dict[str, Table]:
    """Paths in thirds by equity return, and in thirds by rate level. There is one entry for each path."""
    scenarios, lines = valuer.scenarios, valuer.model.fund.equities
    years = min(YEARS, scenarios.years)
    main = lines.largest_equity_line
    of_units = "equity" if any(mix.equity for mix in valuer.model.fund.unit_mixes.values()) else ""
    index = scenarios.indices.get(of_units if main is None else lines.index[main])
    growth = np.ones(scenarios.paths) if index is None else index[:, years]
    equity, rate = growth ** (1 / years) - 1, scenarios.ten_year_rate[:, 1 : years + 1].mean(axis=1)
    (equity_low, equity_high), (rate_low, rate_high) = _cuts(equity), _cuts(rate)
    thirds = (
        f"The paths are split into thirds over the first {years} years. The limits are {equity_low:.1%} and "
        f"{equity_high:.1%} a year for the equity return, and {rate_low:.1%} and {rate_high:.1%} for the ten-year "
        "rate."
    )
    economy = len(LEVELS) * _thirds(equity) + _thirds(rate)
    gains = {"gain": np.array([entry["gain"] for entry in entries])}
    gains |= {name: np.array([e["gain_by_action"][name] for e in entries]) for name in entries[0]["gain_by_action"]}
    switches, genes = _settings(entries)
    units: Any = {"paths": "count", **dict.fromkeys(gains, "amount"), **dict.fromkeys(switches, "ratio")}
    return {
        "economies": Table(
            "Which action pays in which economy (hindsight)",
            _means(gains, economy, scenarios.groups),
            units,
            (
                "The table gives the mean gain over the baseline, and the Shapley value of the change to each "
                f"action. A change may be to turn the action off. {thirds}"
            ),
            brief=True,
        ),
        "economy_settings": Table(
            "Which settings win in which economy (hindsight)",
            _means(switches | genes, economy, scenarios.groups),
            units,
            (
                "The table gives the share of paths whose best setting has the action on, and each gene's mean "
                f"over those paths. If an action changes nothing on a path, it may be counted as on or as off. {thirds}"
            ),
        ),
    }


def _settings(entries: list[dict[str, Any]]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """By path: 1 where an action is on; and its genes that are numbers and vary, NaN where it is off."""
    switches, genes = {}, {}
    for action, first in entries[0]["actions"].items():
        settings = [entry["actions"][action] for entry in entries]
        switches[f"{action}.enabled"] = np.array([float(each["enabled"]) for each in settings])
        for gene in first:
            if gene != "enabled" and isinstance(first[gene], int | float) and len({s[gene] for s in settings}) > 1:
                genes[f"{action}.{gene}"] = np.array([each[gene] if each["enabled"] else np.nan for each in settings])
    return switches, genes


def _means(columns: dict[str, Floats], economy: Integers, groups: Integers) -> pd.DataFrame:
    rows = []
    for number in np.unique(economy):
        inside, (equity, rates) = economy == number, divmod(number, len(LEVELS))
        row: dict[str, Any] = {"equity": LEVELS[equity], "rates": LEVELS[rates], "paths": int(inside.sum())}
        for name, values in columns.items():
            kept = inside & ~np.isnan(values)
            error = standard_error(values[kept].astype(float), groups[kept]) if kept.any() else None
            row[name] = values[kept].mean() if kept.any() else np.nan
            row[f"{name}_stderr"] = np.nan if error is None else error
        rows.append(row)
    return pd.DataFrame(rows)


def _cuts(values: Floats) -> Floats:
    return np.quantile(values, [1 / 3, 2 / 3])


def _thirds(values: Floats) -> Integers:
    low, high = _cuts(values)
    return np.asarray(1 - (values < low) + (values > high), dtype=np.int64)
