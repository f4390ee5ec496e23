"""Structural lapse rates by seniority."""

from pathlib import Path

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.table import read_table
from simulator.arrays import Floats

COLUMNS = (
    Column("seniority", "whole", "years in force, ancienneté", required=False, low=0, high=150),
    Column("policy_year", "whole", "année de contrat, année de police", required=False, low=1, high=150),
    Column(
        "rate",
        "rate",
        "lapse rate, lapse, lapses, surrender rate, taux, taux de rachat, taux rachat, rachat, rachats",
        low=0,
        high=1,
    ),
)


def read_lapses(source: TableSource, folder: Path, problems: Problems) -> Floats | None:
    """Rates by seniority from 0; None if the file has errors."""
    table = read_table(source, folder, problems, COLUMNS)
    name = None if table is None else table.one_of("seniority", "policy_year")
    if table is None or name is None:
        return None
    table.reject_repeats(table[name], name, "Keep one rate for each seniority.")
    seniority = table[name] - (name == "policy_year")
    if seniority.min() > 0:
        table.raw.error(
            "The table has no rate for a contract's first year, which is seniority 0.",
            f'Add it. If your table calls that year 1, set columns.policy_year = "{table.label(name)}".',
            table.label(name),
        )
    if "rate" not in source.units and np.median(table["rate"]) > 0.5:
        table.raw.error(
            "Most rates are over 50%, so they may be in percent.",
            'Set units.rate = "percent" or "decimal" for this file.',
            table.label("rate"),
        )
    if table.failed:
        return None
    order = np.argsort(seniority)
    every = np.arange(seniority.max() + 1)
    if len(every) > len(table):
        table.raw.notice("Some seniorities have no row: each rate holds until the next one given.")
    return np.asarray(table["rate"][order][np.searchsorted(seniority[order], every, side="right") - 1])
