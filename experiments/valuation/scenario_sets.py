"""The scenario sets of a study."""

from dataclasses import replace
from typing import Literal

from experiments.valuation.model import Model
from simulator.arrays import Integers
from simulator.curves.curve import Curve
from simulator.errors import InputError, suggest
from simulator.scenarios.libor_market import runaway_rates
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent, generate
from simulator.scenarios.stress import STRESSES

Sample = Literal["search", "fresh", "deterministic"]
"""The study's own paths; independent ones, to validate a winner; or the certainty-equivalent path."""


def scenarios_of(model: Model, sample: Sample) -> Scenarios:
    study, curve = model.study, model.curves.valuation
    if sample == "deterministic":
        maturities = model.fund.maturities_needed(study.years)
        return certainty_equivalent(_single_path_model(model), curve, years=study.years, maturities=maturities)
    if model.supplied is not None:
        return model.supplied.central.take(_supplied_paths(model, sample))
    scenarios = _generated(model, sample, curve)
    if study.scenarios.model == "libor_market" and sample == "search":
        model.warnings.extend(runaway_rates(scenarios.zero_coupon))
    return scenarios


def _generated(model: Model, sample: Sample, curve: Curve) -> Scenarios:
    study, settings, fresh = model.study, model.study.scenarios, sample == "fresh"
    paths = (settings.validation_paths if fresh else None) or settings.paths
    return generate(
        settings,
        curve,
        paths=paths,
        years=study.years,
        maturities=model.fund.maturities_needed(study.years),
        seed=study.seed,
        stream=int(fresh),
    )


def shocked_sets_of(model: Model, sample: Sample) -> dict[str, Scenarios]:
    """The same paths after each rate shock, by its name. A shock that is left out rescales the central paths."""
    if sample == "deterministic":
        return {}
    if model.supplied is not None:
        return {name: each.take(_supplied_paths(model, sample)) for name, each in model.supplied.shocked.items()}
    if model.study.scenarios.model == "hull_white":
        return {}
    # The market model's volatility depends on the level of rates, so rescaling would not be exact.
    from simulator.solvency.rates import lengthened, shocked_curves

    last = model.study.years + model.fund.maturities_needed(model.study.years)
    curves = replace(model.curves, valuation=lengthened(model.curves.valuation, last))
    up, down = shocked_curves(curves, model.rules, model.study.solvency)
    return {"interest_up": _generated(model, sample, up), "interest_down": _generated(model, sample, down)}


def holding_out(model: Model) -> Model:
    """For a search. If the study's files leave it under a quarter as many fresh paths, half are held out."""
    settings, supplied = model.study.scenarios, model.supplied
    if supplied is None or settings.validation_paths is not None:
        return model
    used, held = map(len, supplied.shares(settings.paths, None))
    if 4 * held >= used:
        return model
    half = max(1, supplied.central.paths // 2)
    before, after = supplied.use(settings.paths, None), supplied.use(settings.paths, half)
    notices = [notice.replace(before, after) for notice in model.notices]
    halved = replace(model, study=model.study.changed({"scenarios.validation_paths": half}), notices=notices)
    # A set too small to share is refused now, not after the search.
    _supplied_paths(halved, "fresh")
    return halved


def stress_scenario(model: Model, name: str) -> Scenarios:
    if name not in STRESSES:
        raise InputError(f"There is no stress scenario '{name}'. {suggest(name, STRESSES)}")
    years = model.study.years
    maturities = model.fund.maturities_needed(years)
    return STRESSES[name](_single_path_model(model), model.curves.valuation, years=years, maturities=maturities)


def _supplied_paths(model: Model, sample: Sample) -> Integers:
    assert model.supplied is not None
    settings, count = model.study.scenarios, model.supplied.central.paths
    used, held = model.supplied.shares(settings.paths, settings.validation_paths)
    if sample == "fresh" and not len(held):
        raise InputError(
            f"None of the {count:,} paths of scenarios.source is left to validate on. Give more paths, or hold some "
            f"out with scenarios.validation_paths = {max(1, count // 2)}."
        )
    return held if sample == "fresh" else used


def _single_path_model(model: Model) -> RiskNeutralModel:
    """A single path takes only the names of the indices and the break-even inflation."""
    settings = model.study.scenarios
    if model.supplied is None:
        return settings
    return settings.model_copy(update={"volatilities": dict.fromkeys(model.supplied.central.indices, 0.0)})
