"""Structural lapse rates by seniority."""

from pathlib import Path

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.header_units import says
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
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
        over_a_year="compounds",
        unlike=r"cumulative|cumulated|cumules?",
        meaning="the rate of one year",
    ),
)


def read_lapses(source: TableSource, folder: Path, problems: Problems) -> Floats | None:
    """Rates by seniority from 0; None if the file has errors."""
    table = stacked(
        [part if part and _prepare(part) else None for part in read_parts(source, folder, problems, COLUMNS)]
    )
    if table is None:
        return None
    seniority = table["seniority"]
    mend = "Rates vary by seniority only. If they vary by age or product too, give their mean, weighted by reserves."
    table.reject_repeats(seniority, "seniority", mend)
    if seniority.min() > 0:
        table.raw.error(
            "The table has no rate for a contract's first year, which is seniority 0.",
            f'Add it. If your table calls that year 1, set columns.policy_year = "{table.label("seniority")}".',
            table.label("seniority"),
        )
    if table.failed:
        return None
    order = np.argsort(seniority)
    every = np.arange(seniority.max() + 1)
    if len(every) > len(table):
        table.raw.notice("Some seniorities have no row: each rate holds until the next one given.")
    return np.asarray(table["rate"][order][np.searchsorted(seniority[order], every, side="right") - 1])


def _prepare(table: InputTable) -> bool:
    if (name := table.one_of("seniority", "policy_year")) is None:
        return False
    table[name] = table[name] - (name == "policy_year")
    table.rename(name, "seniority")
    others = [table.raw.headers[at] for at in table.unused if says(table.raw.headers[at], "partials?|partiels?")]
    if others and "rate" not in table.raw.source.columns:
        message = f"Only {quoted(table.label('rate'))} is read as the lapse rate, and not {listed(others)}."
        table.raw.warning(message, "Add the rates up, or confirm the column with columns.rate.")
    if "rate" not in table.raw.source.units and np.median(table["rate"]) > 0.5:
        table.raw.error(
            "Most rates are over 50%, so they may be in percent.",
            'Set units.rate = "percent" or "decimal" for this file.',
            table.label("rate"),
        )
    return True
