"""Fit a generator to quotes or to a history, and give the lines to put in a study."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
import tomli_w

from experiments.examples import FOLDER
from experiments.output.results.result import Result
from experiments.output.results.table import Table, label
from experiments.output.sections.common import result_of
from experiments.reading.inputs.curves import read_curves
from experiments.reading.inputs.swaptions import read_swaptions
from experiments.reading.tables.problems import Problems
from experiments.settings.fitting import Fits
from experiments.settings.fund_study import Study, load_study
from experiments.settings.real_world import Generator
from experiments.studies.scenarios.summary import history_table
from experiments.valuation.fund_inputs import rules_and_curves
from experiments.valuation.units import Unit
from experiments.valuation.world import is_built_in, synthetic_warnings, with_example_history
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError, suggest
from simulator.limits import LONGEST_PURCHASE
from simulator.real_world.bootstrap import Bootstrap
from simulator.real_world.generators import GENERATORS, generate
from simulator.real_world.regime_returns import fit_regimes
from simulator.scenarios.calibration import calibrate, calibrate_libor_market
from simulator.scenarios.risk_neutral import RATE_MODELS

MODELS = (*RATE_MODELS, "regimes", *GENERATORS)
SYNTHETIC_QUOTES = FOLDER / "more" / "synthetic_swaptions.csv"
_WORST, _COMPARED_PATHS, _COMPARED_YEARS = 8, 2000, 10


def calibrate_scenarios(
    study: Study | None = None, model: str = "hull_white", *, mean_reversion: float | None = None
) -> Result:
    """Fit a scenario generator to swaption quotes or to a history, as `almopt scenarios calibrate` does.

    Args:
        study: The study that names the quotes, in `[swaptions]`, or the history, in `real_world.history`.
            By default, the built-in example is used with its synthetic quotes and history.
        model: `"hull_white"` and `"libor_market"` are fitted to the quotes. `"regimes"`, `"vasicek_merton"`,
            `"cascade"` and `"bootstrap"` are fitted to the history.
        mean_reversion: A fixed mean reversion for Hull-White. By default it is fitted.

    Returns:
        The parameters and the quality of the fit. `result["toml"]` holds the lines to put in a study.

    Examples:
        >>> from experiments import calibrate_scenarios
        >>> result = calibrate_scenarios(model="hull_white", mean_reversion=0.05)
        >>> print(result["toml"])  # doctest: +ELLIPSIS
        [scenarios]
        mean_reversion = 0.05
        rate_volatility = 0.0...
    """
    if model not in MODELS:
        raise InputError(f"There is no model '{model}'. {suggest(model, MODELS)}")
    if mean_reversion is not None and model != "hull_white":
        raise InputError(f"Only hull_white takes a fixed mean reversion. Leave it out for {model}.")
    if model in RATE_MODELS:
        return _rates(study or load_study(), model, mean_reversion)
    study = with_example_history(study)
    if study.real_world is None or study.real_world.history is None:
        raise InputError(f"There is no history to fit {model} to. Give --history FILE, or real_world.history.file.")
    fits = Fits(study.real_world, study.folder, study.valuation_date, rates_needed=model != "regimes")
    return _regimes(study, fits) if model == "regimes" else _real_world(study, fits, cast(Generator, model))


def study_curves(study: Study) -> RiskFreeCurves:
    """Without reading the fund, and before any `curve.shift`."""
    problems = Problems()
    curves = read_curves(study.curve, study.folder, problems, study.valuation_date)
    problems.raise_if_any()
    assert curves is not None
    return rules_and_curves(study, curves)[1]


def _rates(study: Study, model: str, mean_reversion: float | None) -> Result:
    if is_built_in(study) and study.swaptions is None:
        study = study.changed({"swaptions.file": str(SYNTHETIC_QUOTES)})
    if study.swaptions is None:
        raise InputError(f"There are no quotes to fit {model} to. Give --quotes FILE, or swaptions.file.")
    market = read_swaptions(study.swaptions, study.folder)
    quotes, warnings = market.quotes, market.warnings
    if study.swaptions.file.endswith(SYNTHETIC_QUOTES.name):
        warnings.append("The example's quotes are invented, so these parameters do not describe a real market.")
    elif market.curve is None and is_built_in(study):
        warnings.append(
            "The fit uses the curve of the built-in example. Give a STUDY that has the curve at the date of the quotes."
        )
    basic = market.curve or study_curves(study).basic
    if model == "hull_white":
        fit = calibrate(basic, quotes, mean_reversion=mean_reversion)
        digits = {"mean_reversion": 6, "rate_volatility": 8}
        parameters = {name: round(fit.parameters[name], decimals) for name, decimals in digits.items()}
        section: dict[str, Any] = dict(parameters)
    else:
        fit = calibrate_libor_market(basic, quotes, study.scenarios.libor_market)
        parameters = {name: round(each, 6) for name, each in fit.parameters.items()}
        section = {model: parameters}
    if {model, study.scenarios.model} != {"hull_white"}:
        section = {"model": model, **section}
    columns = {"expiry": quotes.expiries, "tenor": quotes.tenors, "quoted": quotes.volatilities}
    columns |= {"fitted": fit.model_volatilities, "error": fit.errors}
    frame = pd.DataFrame(columns | {"market_price": fit.market_prices, "model_price": fit.model_prices})
    frame = frame.sort_values(["expiry", "tenor"], ignore_index=True)
    units: dict[str, Unit] = dict.fromkeys(frame.columns[2:], "rate")
    note = (
        f"These are {quotes.convention} volatilities. The error is the fitted volatility minus the quoted one, both "
        "converted to normal volatilities."
    )
    worst = frame.iloc[np.argsort(-frame["error"].abs().to_numpy())[:_WORST]].reset_index(drop=True)
    tables = {
        "quotes_extract": Table(f"The {len(worst)} quotes that fit worst", worst, units, note, brief=True),
        "quotes": Table("Every quote", frame, units, note),
    }
    errors = {"root_mean_square_error": fit.root_mean_square_error, "largest_error": float(np.abs(fit.errors).max())}
    curve = "the curve of the swaps in the same file" if market.curve else "the study's curve"
    sentence = (
        f"{label(RATE_MODELS[model])} fits the {len(frame)} swaption quotes with a root mean square error of "
        f"{1e4 * errors['root_mean_square_error']:.1f} bp. The largest error is {1e4 * errors['largest_error']:.1f} "
        f"bp. The fit uses {curve}."
    )
    figures = {"model": model, **parameters, **errors, "quotes": tables["quotes"].records()}
    return _result(study, sentence, {"scenarios": section}, figures, tables, [*warnings, *fit.notices], market.notices)


def _regimes(study: Study, fits: Fits) -> Result:
    history = fits.needed("regimes").history
    returns, warnings = history.total_returns("equity"), [*fits.warnings, *history.notices]
    fit = fit_regimes(returns, history.step, warnings)
    likelihood = fit.log_likelihood(returns, history.step)
    gain = likelihood + len(returns) * float(np.log(2 * np.pi * np.e * returns.var())) / 2
    rows = [
        ("calm", fit.weights[0], fit.calm_years, fit.calm_mean, fit.calm_volatility),
        ("crisis", fit.weights[1], fit.crisis_years, fit.crisis_mean, fit.crisis_volatility),
        ("both", 1.0, np.nan, fit.mean, fit.volatility),
    ]
    frame = pd.DataFrame(rows, columns=["regime", "share_of_time", "years", "mean_log_return", "volatility"])
    units: dict[str, Unit] = {"share_of_time": "ratio", "mean_log_return": "rate", "volatility": "rate"}
    note = (
        "Risk-neutral paths keep the durations of the two regimes and the ratio of their volatilities. The overall "
        "volatility still comes from scenarios.volatilities."
    )
    sentence = (
        f"Equity has a volatility of {fit.calm_volatility:.1%} in calm periods and {fit.crisis_volatility:.1%} in "
        f"crises. The two regimes are {fits.fitted_to}. Their log-likelihood is {likelihood:.1f}, which is {gain:.1f} "
        "more than with a single regime."
    )
    figures = {"model": "regimes", "parameters": fit.model_dump(), "log_likelihood": likelihood}
    lines = {"scenarios": {"equity_regimes": _rounded(fit.risk_neutral().model_dump())}}
    tables = {"regimes": Table("Equity regimes", frame, units, note, brief=True)}
    return _result(study, sentence, lines, figures, tables, [*warnings, *synthetic_warnings(study)], fits.notices)


def _real_world(study: Study, fits: Fits, name: Generator) -> Result:
    fit, settings = fits.fit(name), fits.settings
    size = {"paths": _COMPARED_PATHS, "years": _COMPARED_YEARS, "maturities": LONGEST_PURCHASE}
    scenarios = generate(fit.model, study_curves(study).valuation, **size, seed=study.seed)
    table = history_table(scenarios, fits.needed(name).history)
    if isinstance(fit.model, Bootstrap):
        # Its parameters are the history's own steps.
        parameters = _rounded({"shift": fit.model.shift})
        kept = settings.model_dump(include={"history", "window", "end"}, exclude_defaults=True)
        section = {"generator": name, **parameters, **kept}
    else:
        parameters = _rounded(fit.model.model_dump(exclude_none=True))
        section = {"generator": name, name: parameters}
    figures = {"model": name, "parameters": parameters, "against_history": table.records()}
    warnings = [*fit.notices, *synthetic_warnings(study)]
    sentence = f"The generator {name} is {fits.fitted_to}. The table compares its one-year changes with the history."
    return _result(
        study, sentence, {"real_world": section}, figures, {"against_history": table}, warnings, fits.notices
    )


def _result(
    study: Study,
    sentence: str,
    lines: Mapping[str, Any],
    figures: Mapping[str, Any],
    tables: Mapping[str, Table],
    warnings: list[str],
    notices: list[str],
) -> Result:
    toml = tomli_w.dumps(lines)
    return result_of(
        "scenarios-calibrate",
        study,
        answer=[sentence, "To use this fit, put these lines in your study:", *toml.splitlines()],
        figures={**figures, "toml": toml},
        tables=tables,
        metrics={name: each for name, each in figures.items() if isinstance(each, float)},
        options={"model": figures["model"]},
        warnings=warnings,
        notices=notices,
    )


def _rounded(values: Mapping[str, Any]) -> dict[str, Any]:
    """To six digits. Correlations are reduced slightly, so that the rounded matrix stays valid."""

    def items() -> Iterator[tuple[str, Any]]:
        for key, value in values.items():
            if key == "correlations":
                yield key, {pair: round(each * (1 - 1e-5), 6) for pair, each in value.items()}
            elif isinstance(value, dict):
                yield key, _rounded(value)
            else:
                yield key, float(f"{value:.6g}") if isinstance(value, float) else value

    return dict(items())
