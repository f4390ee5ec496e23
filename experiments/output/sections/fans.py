"""How the fund moves over the years: quantiles of its main figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from actions.policy import Policy
from experiments.output.results.table import Table
from experiments.output.sections.quantiles import supported
from experiments.search.genomes import batch_of
from experiments.valuation.units import Unit
from experiments.valuation.valuer import Valuer
from simulator.arrays import Floats
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH
from simulator.projection.driver.run import trace
from simulator.tails import quantiles

MAX_PATHS = 2048
BANDS = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_SHARES = {
    "Bonds, share of assets": ASSET_CLASSES[:BOND_CLASSES],
    "Equity, share of assets": ("equity",),
    "Property and funds, share of assets": tuple(name for name in ASSET_CLASSES[BOND_CLASSES:CASH] if name != "equity"),
}
_TRACED = (
    *("credited_rate", "base", "ppe", "market_value", "asset_sensitivity", "liability_sensitivity"),
    *("unit_share", "reserves"),
    *(f"{name}.market_value" for classes in _SHARES.values() for name in classes),
)


def fan_tables(valuer: Valuer, policies: Mapping[str, Policy]) -> dict[str, Table]:
    """One row for each policy, figure and year. With few paths, the medians alone."""
    paths = np.arange(min(valuer.scenarios.paths, MAX_PATHS))
    levels = {name: level for name, level in BANDS.items() if level == 0.5 or supported([level], len(paths))}
    groups, parts = valuer.scenarios.groups[paths], []
    for name, policy in policies.items():
        accounts = trace(valuer.run(batch_of(valuer.model, [policy]), paths), _TRACED)
        for (figure, unit), values in _figures(accounts).items():
            years = [quantiles(year, groups, list(levels.values())).without_draws() for year in values.T]
            columns = {"policy": name, "figure": figure, "year": np.arange(len(years)), "unit": unit}
            for at, band in enumerate(levels):
                columns[band] = [year.value[at] for year in years]
                columns[f"{band}_stderr"] = [year.stderr[at] for year in years]
            parts.append(pd.DataFrame(columns))
    basis = (
        f"These are quantiles over {len(paths):,} risk-neutral paths. They are not a forecast."
        if len(paths) > 1
        else "On one path."
    )
    note = (
        f"{basis} The credited rate is before social levies. Shares are of market value at the close, and cash is "
        "the rest. The sensitivity gap is that of assets less that of liabilities, before the year's trades."
    )
    if valuer.model.fund.unit_mixes:
        note += " Assets leave out those that back the units. The unit share is units over units plus reserves."
    frame = pd.concat(parts).dropna(subset="median").reset_index(drop=True)
    return {"fans": Table("The fund over the years", frame, {"year": "count"}, note)}


def _figures(accounts: Mapping[str, Floats]) -> dict[tuple[str, Unit], Floats]:
    """Each [path, year], and NaN where it has no meaning: with nobody to credit, or no assets."""
    assets = np.where(accounts["market_value"] > 0, accounts["market_value"], np.nan)
    gap = accounts["asset_sensitivity"] - accounts["liability_sensitivity"]
    gap[:, 0] = np.nan
    figures: dict[tuple[str, Unit], Floats] = {
        ("Credited rate", "rate"): np.where(accounts["base"] > 0, accounts["credited_rate"], np.nan),
        ("PPE", "amount"): accounts["ppe"],
        ("Sensitivity gap", "number"): gap,
    }
    for figure, classes in _SHARES.items():
        figures[figure, "ratio"] = sum(accounts[f"{name}.market_value"] for name in classes) / assets
    if accounts["unit_share"].any():
        is_left = accounts["unit_share"] + accounts["reserves"] > 0
        figures["Unit share", "ratio"] = np.where(is_left, accounts["unit_share"], np.nan)
    return figures
