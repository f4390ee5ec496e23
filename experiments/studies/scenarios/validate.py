"""Test a risk-neutral set, ours or imported."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.output.sections.common import result_of
from experiments.reading.inputs.sources import SwaptionSource
from experiments.reading.inputs.swaptions import read_swaptions
from experiments.reading.tables.source import TableSource
from experiments.settings.file import StudyFile
from experiments.settings.fund_study import Study, load_study
from experiments.settings.hashes import input_hashes
from experiments.studies.scenarios.calibrate import study_curves
from experiments.valuation.model import Model, build_model
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.units import Unit
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RiskNeutralModel
from simulator.scenarios.validation import ScenarioCheck, Validation, validate

_MODELLED = ("option", "volatility", "correlation")
_HORIZONS = (1, 2, 5, 10, 20, 30)
_WORST = 10
_SCORES = (
    "A score is (estimate − expected value) / standard error. It is reduced to allow for rounding (0.01%), for "
    "approximate formulas and for skewness. A check fails if its score is beyond the limit."
)
_OWN_CURVE = "The set is compared with its own curve at year 0. To compare it with your curve, also give a STUDY."
_UNITS: dict[str, Unit] = {"horizon": "count", "checks": "count", "failed": "count"}
_UNITS |= dict.fromkeys(("estimate", "expected"), "rate")


class _Files(StudyFile):
    """What a result records when there is no study."""

    scenarios: TableSource


@dataclass(frozen=True, eq=False)
class _Tested:
    source: Model | StudyFile
    scenarios: Scenarios
    curve: Curve | None
    is_imported: bool
    has_real_prices: bool = True
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


def validate_scenarios(
    study: Study | None = None,
    *,
    file: Path | str | None = None,
    quotes: Path | str | None = None,
    parameters: bool = False,
) -> Result:
    """Test a set of risk-neutral scenarios, as `almopt scenarios validate` does.

    Args:
        study: The study whose scenarios are tested. With neither a study nor a file, the built-in example is used.
        file: A scenario file or folder to test instead. It is compared with the curve of `study`. Without a study,
            it is compared with its own curve at year 0.
        quotes: A file of swaption quotes, whose prices are shown beside those of the set. It replaces the file of
            the study's `[swaptions]`.
        parameters: Also test an imported set against the study's volatilities and correlations.

    Returns:
        `result["verdict"]` is `"passed"`, `"failed"` or `"inconclusive"`. A set that fails raises no error.
        `result["failures"]` lists the failed checks, from the worst.

    Examples:
        >>> from experiments import export_scenarios, load_study, validate_scenarios
        >>> study = load_study(None, {"scenarios.paths": 64, "years": 10})
        >>> file = export_scenarios(study, "scenarios.parquet")["file"]
        >>> validate_scenarios(study.changed({"curve.shift": 0.01}), file=file)["verdict"]
        'failed'
    """
    if parameters and file is not None and study is None:
        raise InputError(
            "--parameters compares the scenarios with the parameters of a study. Give the STUDY, and name the "
            "scenario file with --file."
        )
    if quotes is not None and study is not None:
        study = study.changed({"swaptions.file": str(quotes)})
    tested = _own_set(study or load_study()) if file is None else _file_set(Path(file), study)
    source = study.swaptions if study else None if quotes is None else SwaptionSource(file=str(quotes))
    market = None if source is None else read_swaptions(source, study.folder if study else Path())
    model = _parameters(tested, study or load_study())
    judged = parameters or not tested.is_imported
    report = validate(
        tested.scenarios,
        curve=tested.curve,
        model=model if judged else None,
        linked=tested.has_real_prices,
        quotes=market.quotes if market else None,
    )
    tables = _tables(report, tested.scenarios.years)
    if not judged:
        tables["measured"] = _measured(tested, model)
    figures: dict[str, Any] = {
        "verdict": report.verdict,
        "paths": tested.scenarios.paths,
        "groups": report.groups,
        "detectable_drift": report.detectable_drift,
        "failures": _records(report.failures),
        "checks": _records(report.checks),
        "market": _records(report.market),
        "measured": [] if judged else tables["measured"].records(),
    }
    result = result_of(
        "scenarios-validate",
        tested.source,
        answer=_answer(report, tested.scenarios),
        figures=figures,
        tables=tables,
        metrics={"failed_checks": len(report.failures), "detectable_drift": report.detectable_drift},
        options={"file": file and str(file), "quotes": quotes and str(quotes), "parameters": parameters},
        warnings=[*tested.warnings, *(market.warnings if market else ()), *report.notices],
        notices=[*tested.notices, *(market.notices if market else ())],
    )
    return result if file is None else replace(result, inputs=result.inputs | input_hashes(_record_of(Path(file))))


def _own_set(study: Study) -> _Tested:
    model = build_model(study)
    if (supplied := model.supplied) is None:
        return _Tested(model, scenarios_of(model, "search"), model.curves.valuation, False)
    return _Tested(model, supplied.central, model.curves.valuation, True, supplied.has_real_prices)


def _file_set(file: Path, study: Study | None) -> _Tested:
    from experiments.reading.scenario_files.export import read_scenarios

    curve = Curve(study_curves(study).valuation.rates + study.curve.shift) if study else None
    found = read_scenarios(file, curve=curve, valuation_date=study.valuation_date if study else None)
    own = () if study else (_OWN_CURVE,)
    source = study or _record_of(file)
    return _Tested(source, found.scenarios, curve, True, found.has_real_prices, found.warnings + own, found.notices)


def _record_of(file: Path) -> StudyFile:
    return _Files.from_data({"name": file.name[:200] or "scenarios", "scenarios": {"file": str(file)}}, Path.cwd())


def _parameters(tested: _Tested, study: Study) -> RiskNeutralModel:
    """Those of the study, for what an imported set has of them."""
    settings = study.scenarios
    if not tested.is_imported:
        return settings
    volatilities = {name: each for name, each in settings.volatilities.items() if name in tested.scenarios.indices}
    drivers = {"rate", "inflation", *volatilities}
    changes = {
        "volatilities": volatilities,
        "correlations": {pair: each for pair, each in settings.correlations.items() if set(pair.split("/")) <= drivers},
        "inflation_volatility": settings.inflation_volatility * tested.has_real_prices,
    }
    return settings.model_copy(update=changes)


def _measured(tested: _Tested, model: RiskNeutralModel) -> Table:
    """The estimates depend on no parameter but, slightly, the mean reversion."""
    names = [name for name in tested.scenarios.indices if name not in ("rate", "inflation")]
    changes = {"volatilities": dict.fromkeys(names, 0.1), "correlations": {}, "equity_regimes": None}
    stand_in = model.model_copy(update=changes | {"model": "hull_white", "rate_volatility": 0.01})
    report = validate(tested.scenarios, curve=tested.curve, model=stand_in, linked=False)
    frame = _frame(check for check in report.checks if check.family in _MODELLED)
    frame = frame[["family", "name", "horizon", "estimate", "estimate" + ERROR]]
    note = (
        "These figures do not count in the verdict, because the parameters of the set are not known. To test them "
        "against a study, use --parameters. The options are at the money."
    )
    return Table("Option prices, volatilities and correlations in the set", frame, _UNITS, note, brief=True)


def _records(checks: Iterable[ScenarioCheck]) -> list[dict[str, Any]]:
    return [
        {"family": check.family, "name": check.name, "horizon": check.horizon}
        | {"estimate": check.estimate, "estimate" + ERROR: check.standard_error, "expected": check.expected}
        | {"score": round(check.score, 2), "limit": round(check.limit, 2), "passed": check.passed}
        for check in checks
    ]


def _frame(checks: Iterable[ScenarioCheck]) -> pd.DataFrame:
    return pd.DataFrame(_records(checks)).astype({"horizon": float, "estimate" + ERROR: float})


def _tables(report: Validation, years: int) -> dict[str, Table]:
    every = _frame(report.checks)
    groups = every.assign(size=every["score"].abs(), failed=~every["passed"]).groupby("family", sort=False)
    families = groups.agg(
        checks=("size", "size"), failed=("failed", "sum"), largest_score=("size", "max"), limit=("limit", "max")
    ).reset_index()
    by_horizon: dict[str, dict[str, Any]] = {}
    for check in report.checks:
        if check.family not in _MODELLED and check.horizon in (*_HORIZONS, years):
            by_horizon.setdefault(check.name, {"asset": check.name})[f"year_{check.horizon}"] = round(check.score, 1)
    tables = {
        "families": Table("Checks", families, _UNITS, _SCORES, brief=True),
        "martingales": Table("Martingale scores by horizon", pd.DataFrame(by_horizon.values()), brief=True),
    }
    if report.market:
        frame = _frame(report.market).drop(columns=["family", "limit", "passed"])
        note = (
            "Expected is the market price. No model matches every quote, so these prices do not count in the verdict."
        )
        frame = frame.iloc[np.argsort(-frame["score"].abs().to_numpy(), kind="stable")].reset_index(drop=True)
        tables["market_extract"] = Table("Swaptions furthest from their quotes", frame[:_WORST], _UNITS, note, True)
        tables["market"] = Table("Swaptions against their quotes", frame, _UNITS, note)
    if report.failures:
        tables["failures"] = Table("The worst failures", _frame(report.failures[:_WORST]), _UNITS, brief=True)
    return tables | {"every_check": Table("Every check", every, _UNITS, _SCORES)}


def _answer(report: Validation, scenarios: Scenarios) -> list[str]:
    size = f"{len(report.checks):,} checks on {scenarios.paths:,} paths of {scenarios.years} years"
    if report.verdict == "failed":
        worst = report.failures[0]
        return [
            f"Do not use these scenarios for a valuation: they fail {len(report.failures):,} of the {size}.",
            f"The worst is the {worst.family} check on '{worst.name}'. It is {abs(worst.score):,.1f} standard errors "
            "away from its expected value.",
        ]
    if report.verdict == "inconclusive":
        return [
            "The test is inconclusive: there are too few paths to detect an error of 0.5% a year in the mean returns.",
            f"None of the {size} fails.",
        ]
    answer = [f"The scenarios pass all {size}."]
    if drift := report.detectable_drift:
        answer.append(
            f"These checks have one chance in two of detecting an error of {drift:.2%} a year in a mean return."
        )
    return answer
