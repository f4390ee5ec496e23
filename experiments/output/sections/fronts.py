"""The figures and tables of a front."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.results.table import Table
from experiments.output.sections.policies import changes
from experiments.valuation.model import Model
from experiments.valuation.units import Unit
from optimizer.front import Front

SHOWN = 12


def search_figures(front: Front) -> dict[str, Any]:
    return {
        "evaluations": front.evaluations,
        "hypervolume": front.history[-1].hypervolume,
        "feasible": front.feasible,
        "interrupted": front.interrupted,
    }


def shown_rows(points: int, compromise: int | None) -> list[int]:
    """For the terminal: the baseline, which is row 0, the compromise, and points spread along the front."""
    return sorted({0, compromise or 0, *np.linspace(1, points, SHOWN).round().astype(int).tolist()})


def front_history(front: Front) -> Table:
    rows = [(each.index, each.evaluations, each.hypervolume, each.size) for each in front.history]
    frame = pd.DataFrame(rows, columns=["generation", "evaluations", "hypervolume", "front_size"])
    units: dict[str, Unit] = {"generation": "count", "evaluations": "count", "front_size": "count"}
    return Table(
        "Convergence",
        frame,
        units,
        "The hypervolume is measured from a point just beyond the worst values of the first generation.",
    )


def front_tables(model: Model, figures: Mapping[str, Any], names: list[str]) -> dict[str, Table]:
    def row(label: str, point: Mapping[str, Any]) -> dict[str, Any]:
        alike = point.get("indistinguishable_from", []) if show_all else []
        marks = ["compromise"] * point.get("compromise", 0) + ["beaten"] * point.get("dominated_on_fresh", 0)
        marks += ["not confirmed"] * (not point.get("confirmed", True))
        marks += [f"like {', '.join(map(str, alike[:4]))}{'...' * (len(alike) > 4)}"] * bool(alike)
        described = "; ".join(changes(model, point["actions"]).values())
        return {"point": label, **point["fresh"], "marks": "; ".join(marks), "changes": described}

    show_all = model.study.pareto.show_all
    points = [each for each in figures["front"] if show_all or each["shown"]]
    frame = pd.DataFrame([row("baseline", figures["baseline"]), *(row(str(p["point"]), p) for p in points)])
    units: dict[str, Unit] = {name: model.objectives[name].unit for name in names}
    note = (
        'A point is "like" another if they are within two standard errors of each other on every objective. It is '
        '"beaten" if another point is better on these scenarios.'
    )
    if not show_all:
        note = (
            "Each of these points is confirmed, is beaten by no other, and differs from the others by more than two "
            f"standard errors on some objective. Set pareto.show_all = true to see all {len(figures['front'])}."
        )
    shown = shown_rows(len(points), 1 + [each["compromise"] for each in points].index(True))
    extract = frame.iloc[shown].drop(columns="changes").reset_index(drop=True)
    return {
        "front_extract": Table(
            f"{len(shown) - 1} of the front's {len(figures['front'])} points, on fresh scenarios",
            extract,
            units,
            note,
            brief=True,
        ),
        "front": Table("The front, on fresh scenarios", frame, units, note),
    }
