"""The tables of a reconciliation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.output.results.table import Table
from experiments.studies.reconcile.bridge import OFFICIAL, OURS
from experiments.studies.reconcile.findings import first_of_run
from experiments.studies.reconcile.gaps import DIFFERS
from experiments.studies.reconcile.run_names import WINNER, RunName
from experiments.valuation.units import Unit

_FIGURES = ["ours", "ours_stderr", "official", "gap", "tolerance", "error_margin", "verdict", "unit"]
_SUMMARY = ("figures", "outside", "first_year", "first_item")
_UNITS: dict[str, Unit] = {
    "amount": "amount",
    "figures": "count",
    "outside": "count",
    "year": "count",
    "first_year": "count",
}
_GAP = "The gap is our figure less the official one."
_IN_TERMINAL = 12


def tables_of(
    compared: Mapping[RunName, pd.DataFrame],
    bridges: Mapping[RunName, pd.DataFrame],
    gains: pd.DataFrame,
    focus: RunName,
    first: pd.Series | None,
    decimals: int,
) -> dict[str, Table]:
    """`focus` is the run that the terminal and the charts show. It comes first in every table."""
    runs = [focus, *(name for name in compared if name != focus)]
    naming = ["policy"] * any(name.policy == WINNER for name in runs) + ["run"]
    by_item = {name: _by_item(compared[name]) for name in runs}
    item_columns = ["item", "figures", "outside", "year", *_FIGURES]
    item_note = f"{_GAP} The year shown is the first outside tolerance, or else the nearest to it."
    summaries = pd.DataFrame([_summary(compared[name]) for name in runs])
    differing = by_item[focus][by_item[focus]["outside"] > 0].sort_values(["year", "step"])
    nearest = by_item[focus].sort_values("use", ascending=False, kind="stable")
    tables = {
        "runs": Table("Runs", summaries[[*naming, *_SUMMARY]], brief=True),
        "items": Table("Gaps by item", pd.concat(by_item.values())[[*naming, *item_columns]], note=item_note),
        "items_extract": Table(
            f"The items {'that differ first' if len(differing) else 'nearest to their tolerance'}, on {focus.words}",
            (differing if len(differing) else nearest).head(_IN_TERMINAL)[item_columns],
            note=f"{item_note} The workbook holds every item and year.",
            brief=True,
        ),
    }
    if first is not None and not np.isnan(first["year"]):
        rows = compared[focus][compared[focus]["item"] == first["item"]]
        title = f"The first item that differs: {first['item']}, on {focus.words}"
        tables["first_difference"] = Table(title, rows[["year", *_FIGURES]], note=_GAP)
    note = (
        "Each item's line is the gap in its flows, at our deflators. The unexplained rest comes from the items, years "
        "and deflators that the table lacks. On a mean, only present values by item can explain it all."
    )
    tables["bridge"] = Table(
        f"From the official BEL to ours, on {focus.words}",
        bridges[focus],
        note=note,
        brief=True,
        totals=[OFFICIAL, OURS],
    )
    if len(runs) > 1:
        every = pd.concat(bridges[name].assign(policy=name.policy, run=name.scenario) for name in runs)
        tables["bridges"] = Table(
            "From the official BEL to ours, on every run", every[[*naming, *bridges[focus]]], note=note
        )
    if len(gains):
        tables["gains"] = Table(
            "The winner less the baseline", gains[["run", "item", *_FIGURES]], note=_GAP, brief=True
        )
    every = pd.concat(compared[name] for name in runs)
    tables["gaps"] = Table("Every figure", every[[*naming, "item", "year", *_FIGURES]], note=_GAP)
    return {name: _finished(table, decimals) for name, table in tables.items()}


def _summary(rows: pd.DataFrame) -> dict[str, object]:
    outside = rows[rows["verdict"] == DIFFERS]
    first = (np.nan, "") if (row := first_of_run(rows)) is None else (row["year"], row["item"])
    return {"policy": rows["policy"].iloc[0], "run": rows["run"].iloc[0]} | dict(
        zip(_SUMMARY, (len(rows), len(outside), *first), strict=True)
    )


def _by_item(rows: pd.DataFrame) -> pd.DataFrame:
    is_outside, items = rows["verdict"] == DIFFERS, rows["item"]
    use = (rows["gap"].abs() / (rows["tolerance"] + rows["error_margin"])).fillna(0.0).mask(is_outside, np.inf)
    counts = {"figures": items.groupby(items).transform("size"), "outside": is_outside.groupby(items).transform("sum")}
    return rows.assign(use=use, **counts).loc[use.groupby(items).idxmax()].sort_values("step")


def _finished(table: Table, decimals: int) -> Table:
    """Without the columns of Monte Carlo error where there is none."""
    frame = table.frame.reset_index(drop=True)
    for column in {"ours_stderr", "amount_stderr", "error_margin"} & set(frame):
        is_noise = ~(frame[column] > 1e-10)
        frame = (
            frame.drop(columns=column) if is_noise.all() else frame.assign(**{column: frame[column].mask(is_noise, 0)})
        )
    return replace(
        table, frame=frame, units={name: _UNITS[name] for name in frame if name in _UNITS}, decimals=decimals
    )
