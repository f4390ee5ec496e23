"""What the studies of one product on its own share: their curve, their rules and their tables of figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments.output.results.table import ERROR, Table
from experiments.reading.inputs.curves import read_curves
from experiments.reading.inputs.sources import CurveSource
from experiments.reading.tables.problems import Problems
from experiments.settings.product_study import ProductStudy
from experiments.valuation.units import Unit
from simulator.curves.curve import RiskFreeCurves
from simulator.solvency.rates import curves_under
from simulator.solvency.rules import SolvencyRules, rules_for

_READ = ("rules", "symmetric_adjustment", "curve_on_2027_method", "last_liquid_forward_rate", "extrapolation_speed")
Lines = Mapping[str, tuple[str, Unit]]
"""By figure: its words and its unit."""


def regulation(
    study: ProductStudy, curve: CurveSource | None, problems: Problems
) -> tuple[SolvencyRules, RiskFreeCurves | None]:
    """The rules in force, and the curves under them if there is a sound source."""
    solvency, valued = study.solvency, study.valuation_date
    rules = rules_for(valued, solvency.rules)
    solvency.check_against(rules)
    for key in sorted(solvency.model_dump(exclude_defaults=True).keys() - set(_READ)):
        problems.warning(f"solvency.{key}", "It is for a fund's study, and is not used here.")
    curves = read_curves(curve, study.folder, problems, valued) if curve else None
    return rules, curves and curves_under(rules, curves, valued, solvency)


def figure_table(title: str, figures: Mapping[str, Any], lines: Lines, note: str = "", brief: bool = True) -> Table:
    """A row for each of `lines`, with its error if it has one."""
    rows = [
        {"figure": words, "value": figures[name], f"value{ERROR}": figures.get(name + ERROR), "unit": unit}
        for name, (words, unit) in lines.items()
    ]
    return Table(title, pd.DataFrame(rows).astype({"value": float, f"value{ERROR}": float}), note=note, brief=brief)
