"""A study's scenario set in a few figures, or in a file."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.output.sections.common import result_of
from experiments.settings.fund_study import Study, load_study
from experiments.valuation.model import Model, build_model
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.units import Unit
from experiments.valuation.world import World, with_example_history
from simulator.arrays import Floats
from simulator.real_world.comparison import compare_with_history
from simulator.real_world.history import MarketHistory
from simulator.sampling import standard_error
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RATE_MODELS
from simulator.tails import quantile_terms

_YEARS = (1, 10)
_LEVELS = {"5%": 0.05, "median": 0.5, "95%": 0.95}


def summarise_scenarios(study: Study | None = None, *, real_world: bool = False) -> Result:
    """Rates, returns and inflation at a few horizons. Real-world ones are also set beside their history."""
    model, scenarios, origin = _drawn(study, real_world)
    years = sorted({min(year, scenarios.years) for year in (*_YEARS, scenarios.years)})
    rows = [_row(scenarios, name, year, values[:, year]) for name, values in _series(scenarios) for year in years]
    units: dict[str, Unit] = {"year": "count", **dict.fromkeys(("mean", *_LEVELS), "rate")}
    note = "Rates are those of that year. Returns and inflation are yearly averages up to it. ± is one standard error."
    frame = pd.DataFrame(rows).astype({name + ERROR: float for name in ("mean", *_LEVELS)})
    tables = {"summary": Table("Scenarios", frame, units, note, brief=True)}
    if real_world and (window := model.study.real_world_fits.window):
        tables["against_history"] = history_table(scenarios, window.history)
    return result_of(
        "scenarios-generate",
        model,
        answer=[f"These are {_described(scenarios, origin)}."],
        figures=_size(scenarios) | {name: table.records() for name, table in tables.items()},
        tables=tables,
        options={"real_world": real_world},
    )


def export_scenarios(study: Study | None, path: Path | str, *, real_world: bool = False) -> Result:
    """Write the paths on which the study is valued, as Parquet or CSV. Nothing is overwritten."""
    from experiments.reading.scenario_files.export import write_scenarios

    model, scenarios, origin = _drawn(study, real_world)
    written = write_scenarios(scenarios, path)
    answer = [f"{written} holds {_described(scenarios, origin)}."]
    return result_of(
        "scenarios-export", model, answer=answer, figures=_size(scenarios) | {"file": str(written)}, tables={}
    )


def history_table(scenarios: Scenarios, history: MarketHistory) -> Table:
    rows: list[dict[str, Any]] = []
    for each in compare_with_history(scenarios, history):
        rows.append({"series": each.name, "source": "history"} | asdict(each.history))
        simulated = asdict(each.simulated) | {"mean" + ERROR: each.simulated_mean_error}
        rows.append({"series": each.name, "source": "simulated"} | simulated)
    return Table(
        "One-year changes, against the history's",
        pd.DataFrame(rows).astype({"mean" + ERROR: float}),
        dict.fromkeys(("mean", "deviation", "low", "high"), "rate"),
        "Log changes of indices, and changes of rates. 99% lie between low and high. Simulated rates drift with the "
        "forward curve, not with the history.",
        brief=True,
    )


def _drawn(study: Study | None, real_world: bool) -> tuple[Model, Scenarios, str]:
    model = build_model(with_example_history(study) if real_world else study or load_study())
    if real_world:
        world = World(model, 0, 1)
        return model, world.scenarios, world.fits.origin(world.fits.settings.generator)
    settings = model.study.scenarios
    generated = f"{RATE_MODELS[settings.model]}, with {settings.sampling} sampling"
    origin = settings.source.file if settings.source else generated
    return model, scenarios_of(model, "search"), origin


def _described(scenarios: Scenarios, origin: str) -> str:
    return f"{scenarios.paths:,} {scenarios.measure.replace('_', '-')} paths of {scenarios.years} years, from {origin}"


def _size(scenarios: Scenarios) -> dict[str, Any]:
    return {"measure": scenarios.measure, "paths": scenarios.paths, "years": scenarios.years}


def _series(scenarios: Scenarios) -> Iterator[tuple[str, Floats]]:
    """Each [path, year]."""
    yield "1-year rate", 1 / scenarios.zero_coupon[:, :, 0] - 1
    yield "10-year rate", scenarios.ten_year_rate
    powers = [1 / max(year, 1) for year in range(scenarios.years + 1)]
    for name, index in scenarios.indices.items():
        yield f"{name} return", index**powers - 1
    yield "inflation", scenarios.inflation**powers - 1


def _row(scenarios: Scenarios, name: str, year: int, values: Floats) -> dict[str, Any]:
    row: dict[str, Any] = {"series": name, "year": year}
    for column, terms in {"mean": values, **{key: quantile_terms(values, at) for key, at in _LEVELS.items()}}.items():
        row |= {column: float(terms.mean()), column + ERROR: standard_error(terms, scenarios.groups)}
    return row
