"""A risk-free curve and its regulatory shocks."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import pandas as pd

from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.common import result_of
from experiments.reading.inputs.curves import read_curves
from experiments.reading.inputs.sources import CurveSource
from experiments.reading.tables.problems import Problems
from experiments.settings.file import StudyFile
from experiments.settings.fund_study import load_study
from experiments.valuation.fund_inputs import read_files
from experiments.valuation.units import Unit
from simulator.solvency.rates import curves_under, shocked_curves
from simulator.solvency.rules import rules_for
from simulator.solvency.settings import SolvencySettings

SHOWN = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 90, 150)


class CurveStudy(StudyFile):
    """The keys of a study that a curve on its own needs."""

    curve: CurveSource
    valuation_date: date | None = None
    solvency: SolvencySettings = SolvencySettings()


def curve(file: Path | str, overrides: Mapping[str, object] | None = None) -> Result:
    """Read a risk-free curve, extend it to 150 years, and apply the rate shocks of Solvency II.

    Args:
        file: An EIOPA workbook, a table of rates, a study's TOML file, or a folder that holds `study.toml`.
        overrides: Keys of a study to change, such as `{"curve.currency": "CHF"}` or `{"solvency.rules": "2027"}`.

    Returns:
        A result. `rates`, `up`, `down` and `basic` (without the volatility adjustment) each list annually compounded
        zero-coupon rates, from 1 year. `rules` names the rule set. The table `curve` holds the four lists.

    Examples:
        >>> from pathlib import Path
        >>> from experiments import curve
        >>> _ = Path("rates.csv").write_text("maturity,rate\\n1,0.02\\n10,0.03\\n20,0.03")
        >>> result = curve("rates.csv", {"curve.ultimate_forward_rate": 0.033})
        >>> round(result["rates"][9], 6), round(result["up"][9], 6)
        (0.03, 0.0426)
    """
    path, problems = Path(file), Problems()
    study = (
        load_study(path, overrides)
        if path.suffix == ".toml" or path.is_dir()
        else CurveStudy.from_data(
            {"name": path.name[:200], "curve": {"file": path.name}}, path.resolve().parent, overrides
        )
    )
    if isinstance(study, CurveStudy):
        curves = read_curves(study.curve, study.folder, problems, study.valuation_date)
    else:
        curves = read_files(study, problems, scenarios=False)[0].curves
    problems.raise_if_any()
    assert curves is not None
    valued = study.valuation_date or curves.published_for or date.min
    rules = rules_for(valued, study.solvency.rules)
    curves = curves_under(rules, curves, valued, study.solvency)
    up, down = shocked_curves(curves, rules, study.solvency)
    rates = {"rates": curves.valuation.rates, "up": up.rates, "down": down.rates, "basic": curves.basic.rates}
    frame = pd.DataFrame({"maturity": range(1, len(up.rates) + 1), **rates})
    extract = frame[frame["maturity"].isin(SHOWN)].reset_index(drop=True)
    units: dict[str, Unit] = {name: "rate" if name in rates else "count" for name in frame.columns}
    return result_of(
        "curve",
        study,
        answer=[f"These are annually compounded zero-coupon rates, with the shocks of the {rules.name} rules."],
        figures={**rates, "rules": rules.name},
        tables={
            "curve_extract": Table(
                "Some maturities", extract, units, '"Basic" has no volatility adjustment.', brief=True
            ),
            "curve": Table("The curve and its shocks", frame, units),
        },
        warnings=problems.texts("warning"),
        notices=problems.texts("notice"),
    )
