"""The scenario sets of a study."""

from typing import Literal

from experiments.model import Model
from simulator.errors import InputError, suggest
from simulator.scenarios import stress
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import certainty_equivalent, generate

Sample = Literal["search", "fresh", "deterministic"]
"""The study's own paths; independent ones, to validate a winner; or the certainty-equivalent path."""

STRESSES = {each.__name__: each for each in (stress.falling_equity, stress.negative_rates, stress.rate_rise)}


def scenarios_of(model: Model, sample: Sample) -> Scenarios:
    study, curve = model.study, model.curves.valuation
    settings, maturities = study.scenarios, model.fund.maturities_needed(study.years)
    if sample == "deterministic":
        return certainty_equivalent(settings, curve, years=study.years, maturities=maturities)
    fresh = sample == "fresh"
    paths = (settings.validation_paths if fresh else None) or settings.paths
    return generate(
        settings,
        curve,
        paths=paths,
        years=study.years,
        maturities=maturities,
        seed=study.seed,
        stream=int(fresh),
    )


def stress_scenario(model: Model, name: str) -> Scenarios:
    if name not in STRESSES:
        raise InputError(f"There is no stress scenario '{name}'. {suggest(name, STRESSES)}")
    study = model.study
    maturities = model.fund.maturities_needed(study.years)
    return STRESSES[name](study.scenarios, model.curves.valuation, years=study.years, maturities=maturities)
