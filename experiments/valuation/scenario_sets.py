"""The scenario sets of a study."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from experiments.settings.economy import ScenarioSettings
from experiments.valuation.model import Model
from simulator.arrays import Integers
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.errors import InputError, suggest
from simulator.scenarios.libor_market import runaway_rates
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent, generate, generate_in_parts
from simulator.scenarios.stress import STRESSES
from simulator.solvency.rules import SolvencyRules

Sample = Literal["search", "confirmation", "fresh", "deterministic"]
"""The study's own paths; others, to confirm a winner; others again, to quote it; or the certainty-equivalent path."""
STREAMS: dict[Sample, int] = {"search": 0, "fresh": 1, "confirmation": 2, "deterministic": 0}
AMPLE_PATHS = 10_000
"""Confirmation takes twice the search's paths, but no more than this for that reason alone."""


def scenarios_of(model: Model, sample: Sample, in_parts: bool = False) -> Scenarios:
    """With `in_parts`, a large generated set is not stored. That suits a caller who projects it a few times."""
    study, curve = model.study, model.curves.valuation
    if sample == "deterministic":
        maturities = model.fund.maturities_needed(study.years)
        return certainty_equivalent(_single_path_model(model), curve, years=study.years, maturities=maturities)
    if model.supplied is not None:
        return model.supplied.central.take(_supplied_paths(model, sample))
    scenarios = _generated(model, sample, curve, in_parts)
    if study.scenarios.model == "libor_market" and sample == "search":
        model.warnings.extend(runaway_rates(scenarios.zero_coupon))
    return scenarios


def _generated(model: Model, sample: Sample, curve: Curve, in_parts: bool = False) -> Scenarios:
    study, settings = model.study, model.study.scenarios
    paths = {"fresh": settings.validation_paths, "confirmation": _confirming(settings)}.get(sample) or settings.paths
    return (generate_in_parts if in_parts else generate)(
        settings,
        curve,
        paths=paths,
        years=study.years,
        maturities=model.fund.maturities_needed(study.years),
        seed=study.seed,
        stream=STREAMS[sample],
    )


def shocked_sets_of(model: Model, sample: Sample, in_parts: bool = False) -> dict[str, Scenarios]:
    """The same paths after each rate shock, by its name. A shock that is left out rescales the central paths."""
    if sample == "deterministic":
        return {}
    if model.supplied is not None:
        return {name: each.take(_supplied_paths(model, sample)) for name, each in model.supplied.shocked.items()}
    if model.study.scenarios.model == "hull_white":
        return {}
    return _generated_shocks(model, sample, model.curves, model.rules, in_parts)


def later_sets_of(
    model: Model,
    sample: Sample,
    today: Scenarios,
    curves: RiskFreeCurves,
    rules: SolvencyRules,
    years: int,
    kept: Callable[[Scenarios], Scenarios],
) -> tuple[Scenarios, dict[str, Scenarios]]:
    """The random numbers of `today` on the curves of a later date, over the `years` left, and any shocked sets.

    `kept` takes the paths that `today` has out of a whole set.
    """
    if sample == "deterministic" or model.supplied is not None or model.study.scenarios.model == "hull_white":
        first = today.until(years)
        return first.rescaled(first.price_ratio(model.curves.valuation, curves.valuation)), {}
    shocked = {name: kept(each).until(years) for name, each in _generated_shocks(model, sample, curves, rules).items()}
    return kept(_generated(model, sample, curves.valuation)).until(years), shocked


def _generated_shocks(
    model: Model, sample: Sample, curves: RiskFreeCurves, rules: SolvencyRules, in_parts: bool = False
) -> dict[str, Scenarios]:
    """The market model's volatility depends on the level of rates, so rescaling would not be exact."""
    from simulator.solvency.rates import lengthened, shocked_curves

    last = model.study.years + model.fund.maturities_needed(model.study.years)
    curves = replace(curves, valuation=lengthened(curves.valuation, last))
    up, down = shocked_curves(curves, rules, model.study.solvency)
    return {
        "interest_up": _generated(model, sample, up, in_parts),
        "interest_down": _generated(model, sample, down, in_parts),
    }


def holding_out(model: Model) -> Model:
    """For a search, supplied paths are shared out among three sets. A file with few to spare is cut in thirds."""
    settings, supplied = model.study.scenarios, model.supplied
    if supplied is None:
        return model
    count, wanted = supplied.central.paths, settings.paths
    spare = count - wanted
    fresh = settings.validation_paths or max(1, min(wanted, spare // 2) if 2 * spare >= wanted else count // 3)
    spare -= fresh
    confirming = min(_confirming(settings), spare) if 4 * spare >= wanted else (count - fresh) // 2
    keys = {"validation_paths": fresh, "confirmation_paths": settings.confirmation_paths or max(1, confirming)}
    shared = replace(model, study=model.study.changed({f"scenarios.{key}": each for key, each in keys.items()}))
    # A set too small to share is refused now, not after the search.
    sizes = [len(_supplied_paths(shared, sample)) for sample in ("search", "confirmation", "fresh")]
    use = "Of its {:,} paths, {:,} serve for the search, {:,} confirm the winner and {:,} give its figures."
    before, after = supplied.use(wanted, settings.held_out_paths), use.format(count, *sizes)
    return replace(shared, notices=[notice.replace(before, after) for notice in model.notices])


def stress_scenario(model: Model, name: str) -> Scenarios:
    if name not in STRESSES:
        raise InputError(f"There is no stress scenario '{name}'. {suggest(name, STRESSES)}")
    years = model.study.years
    maturities = model.fund.maturities_needed(years)
    return STRESSES[name](_single_path_model(model), model.curves.valuation, years=years, maturities=maturities)


def _confirming(settings: ScenarioSettings) -> int:
    return settings.confirmation_paths or max(settings.paths, min(2 * settings.paths, AMPLE_PATHS))


def _supplied_paths(model: Model, sample: Sample) -> Integers:
    assert model.supplied is not None
    settings, supplied = model.study.scenarios, model.supplied
    used, fresh = supplied.shares(settings.paths, settings.validation_paths)
    held = fresh
    if settings.confirmation_paths:
        largest_group = int(np.unique(supplied.central.groups, return_counts=True)[1].max())
        used, held = supplied.shares(settings.paths, len(fresh) + max(settings.confirmation_paths, largest_group))
    paths = {"fresh": fresh, "confirmation": np.setdiff1d(held, fresh)}.get(sample, used)
    if not len(paths):
        raise InputError(
            f"The {supplied.central.paths:,} paths of scenarios.source are too few. The search, its confirmation and "
            "its figures each need their own paths. Give more independent paths, or lower scenarios.validation_paths."
        )
    return paths


def _single_path_model(model: Model) -> RiskNeutralModel:
    """A single path takes only the names of the indices and the break-even inflation."""
    settings = model.study.scenarios
    if model.supplied is None:
        return settings
    return settings.model_copy(update={"volatilities": dict.fromkeys(model.supplied.central.indices, 0.0)})
