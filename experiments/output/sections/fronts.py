"""What the results of a front share, whether it is of policies or of designs."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.output.results.table import Table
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
    return Table("Convergence", frame, units, "Hypervolume is taken from just beyond the first generation's worst.")
