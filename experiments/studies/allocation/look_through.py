"""What a fund holds, as its prices show it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from experiments.output.results.result import Result
from experiments.output.results.table import Table, label
from experiments.output.sections.common import result_of
from experiments.output.sections.standalone import Lines, figure_table, regulation
from experiments.reading.tables.problems import Problems
from experiments.settings.look_through_study import LookThroughStudy, load_look_through
from experiments.studies.allocation.histories import read_histories
from experiments.studies.allocation.holdings import line_table
from experiments.valuation.units import Unit, written
from simulator.allocation import look_through as method
from simulator.allocation.charge import fund_charge
from simulator.allocation.lines import as_type2, long_lines
from simulator.curves.curve import Curve, RiskFreeCurves

STALE_DAYS = 92
_FIT: Lines = {
    "fit": ("Mean R²", "ratio"),
    "full_panel_fit": ("Mean R² with every factor", "ratio"),
    "significant_share": ("Windows with a significant regression", "ratio"),
    "residual_volatility": ("Unexplained volatility", "rate"),
    "yearly_return": ("Yearly return", "rate"),
    "volatility": ("Volatility", "rate"),
    "sharpe": ("Sharpe ratio", "amount"),
    "tracking_error": ("Tracking error", "rate"),
    "information_ratio": ("Information ratio", "amount"),
}


def look_through(study: LookThroughStudy | None = None) -> Result:
    """Estimate what an investment fund holds from its past prices, as `almopt look-through` does.

    Args:
        study: A study from `load_look_through`. By default, the built-in example is used.

    Returns:
        The `exposures`, the `fit` of the regression and the standard formula's market `charge`. Rely on them only
        if `result["accepted"]` is true. If the study has a `[position]`, `write_holdings` can write the result.

    Examples:
        >>> from experiments import look_through
        >>> result = look_through()
        >>> result["accepted"], round(result["exposures"]["Government yield"]["exposure"], 1)
        (True, 0.4)
    """
    study, problems = study or load_look_through(), Problems()
    rules, curves = regulation(study, study.curve, problems)
    histories = read_histories(study, problems)
    problems.raise_if_any()
    if curves is None:
        flat = Curve.flat(study.flat_rate or 0.0)
        curves = RiskFreeCurves(flat, flat)
    found = method.look_through(histories, study.fund, study.factors, study.regression, study.benchmark)
    charge = fund_charge(found.equivalents, curves, rules, study.solvency)
    figures = _figures(found) | {"rules": rules.name, "losses": charge.losses, "equity_charge": charge.equity}
    figures |= {"charge": charge.market, "charge_without_look_through": charge.without_look_through}
    tables, answer = _tables(figures, found), list(_answer(study, figures))
    warnings = [*problems.texts("warning"), *found.warnings]
    if (study.valuation_date - found.alignment.dates[-1].item()).days > STALE_DAYS:
        warnings.append(f"The prices stop on {figures['last_date']}, over {STALE_DAYS} days before the valuation date.")
    if study.position is not None:
        lines = long_lines(found.equivalents) if found.accepted else as_type2()
        tables["lines"] = line_table(lines, study.fund, study.position)
        kept = fund_charge(lines.equivalents, curves, rules, study.solvency).market
        figures |= {"lines": tables["lines"].records(), "line_changes": lines.changes, "charge_of_lines": kept}
        answer.append(f"When the fund is written as lines of a study, its market charge is {kept:.1%}.")
        answer += [f"- {each}" for each in lines.changes]
        if study.position.index is None:
            warnings.append(
                "In a study's scenarios, all these lines will follow the equity index. To choose another index, set "
                "position.index."
            )
    metrics = {name: each for name, each in figures.items() if isinstance(each, float)}
    return result_of(
        "look-through",
        study,
        answer=answer,
        figures=figures,
        tables=tables,
        metrics=metrics,
        warnings=warnings,
        notices=problems.texts("notice"),
    )


def _figures(found: method.LookThrough) -> dict[str, Any]:
    aligned, panel = found.alignment, found.full_panel
    exposures = {
        name: {"exposure": 0.0, "exposure_stderr": None, "mean_beta": beta, "persistence": share, "selected": False}
        for name, beta, share in zip(panel.names, panel.mean_betas, panel.persistence, strict=True)
    }
    for name, each in found.exposures.items():
        exposures[name] |= {"exposure": each.share, "exposure_stderr": each.stderr, "selected": True}
        exposures[name] |= {"mean_beta": each.mean_beta, "persistence": each.persistence}
    # The reader has merged repeated dates, and named them.
    counts = {
        name: {k: n for k, n in asdict(each).items() if k != "repeated"} for name, each in aligned.dropped.items()
    }
    return {
        "accepted": found.accepted,
        "fit": found.selected.fit,
        "full_panel_fit": panel.fit,
        "significant_share": found.significant_share,
        "residual_volatility": found.residual_volatility,
        **asdict(found.performance),
        "window": found.window,
        "windows": len(panel.ends),
        "exposures": exposures,
        "holdings": [asdict(each) for each in found.equivalents.holdings],
        "currencies": found.equivalents.currencies,
        "first_date": str(aligned.dates[0]),
        "last_date": str(aligned.dates[-1]),
        "alignment": counts,
        "gaps": aligned.gaps,
    }


def _answer(study: LookThroughStudy, figures: Mapping[str, Any]) -> Iterator[str]:
    outright = (
        f"Without look-through, it counts as type 2 equity and is charged {figures['charge_without_look_through']:.1%}."
    )
    if not figures["accepted"]:
        yield (
            f"The factors explain {study.fund} poorly (the mean R² is {figures['fit']:.1%}), so do not rely on these "
            "exposures or on their charge."
        )
        yield outright
        return
    exposures = (
        f"{written(each['exposure'], 'ratio', each['exposure_stderr'])} {name}"
        for name, each in figures["exposures"].items()
        if each["exposure"]
    )
    yield f"The market charge of {study.fund} is estimated at {figures['charge']:.1%} of its value. {outright}"
    yield f"The fund behaves like this mix: {', '.join(exposures)}."
    yield f"These factors explain {figures['fit']:.1%} of the variance of its returns."
    yield "This is an estimate from past prices. It does not replace the inventory of the fund."


def _tables(figures: Mapping[str, Any], found: method.LookThrough) -> dict[str, Table]:
    def by_name(key: str, heading: str) -> pd.DataFrame:
        return pd.DataFrame([{heading: name, **each} for name, each in figures[key].items()])

    shares: dict[str, Unit] = dict.fromkeys(("exposure", "mean_beta", "persistence"), "ratio")
    losses: Lines = {name: (label(name), "ratio") for name in figures["losses"]}
    totals: Lines = {"equity_charge": ("Equity, both types", "ratio"), "charge": ("Market charge", "ratio")}
    alignment = by_name("alignment", "series")
    return {
        "exposures": Table(
            f"Exposures, over {figures['windows']:,} windows of {figures['window']} returns",
            by_name("exposures", "factor").astype({"exposure_stderr": float}),
            shares,
            "Exposure = mean beta × persistence, as a share of the fund's value. Persistence is the weighted share "
            "of the windows in which the factor is significant. ± is one standard error.",
            brief=True,
        ),
        "fit": figure_table("Fit and performance", figures, _FIT),
        "charge": figure_table(
            f"Losses under the {figures['rules']} rules",
            {**figures, **figures["losses"]},
            {**losses, **totals},
            "Losses are shares of the fund's value, and a gain is negative. They take the exposures as exact.",
        ),
        "alignment": Table(
            f"Dates used, from {figures['first_date']} to {figures['last_date']}",
            alignment,
            dict.fromkeys(alignment.columns[1:], "count"),
            "Outside counts the dates before or after the common period. Unmatched counts those that another series "
            "lacks.",
            brief=True,
        ),
        "windows": _windows(found),
    }


def _windows(found: method.LookThrough) -> Table:
    fit = found.selected
    columns = {"end": fit.ends.astype(str), "r_squared": fit.r_squared, "fisher_p_value": fit.fisher_p_values}
    for prefix, paths in (("beta", fit.betas), ("p_value", fit.p_values)):
        columns |= {f"{prefix}.{name}": path for name, path in zip(fit.names, paths.T, strict=True)}
    note = "If a beta rises when markets fall, the fund may hold options."
    return Table("Each window", pd.DataFrame(columns), {"r_squared": "ratio"}, note)
