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
from simulator.estimate import Estimate
from simulator.real_world.comparison import compare_with_history
from simulator.real_world.history import MarketHistory
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RATE_MODELS
from simulator.tails import quantiles

_YEARS = (1, 10)
_LEVELS = {"5%": 0.05, "median": 0.5, "95%": 0.95}


def summarise_scenarios(study: Study | None = None, *, real_world: bool = False) -> Result:
    """Summarise a study's scenarios, as `almopt scenarios generate` does.

    Args:
        study: The study. By default, the built-in example is used.
        real_world: Summarise the real-world scenarios instead of the risk-neutral ones, and compare them with
            the history.

    Returns:
        The table `summary` gives the means and quantiles of rates, returns and inflation, in years 1 and 10 and
        in the last year.

    Examples:
        >>> from experiments import load_study, summarise_scenarios
        >>> result = summarise_scenarios(load_study(None, {"scenarios.paths": 64, "years": 12}))
        >>> result.frames["summary"].query("series == '10-year rate'")["year"].tolist()
        [1, 10, 12]
    """
    model, scenarios, origin = _drawn(study, real_world)
    years = sorted({min(year, scenarios.years) for year in (*_YEARS, scenarios.years)})
    rows = [_row(scenarios, name, year, values[:, year]) for name, values in _series(scenarios) for year in years]
    units: dict[str, Unit] = {"year": "count", **dict.fromkeys(("mean", *_LEVELS), "rate")}
    note = (
        "Interest rates are those of the year shown. Returns and inflation are yearly averages from today to that "
        "year. ± is one standard error."
    )
    frame = pd.DataFrame(rows).astype({name + ERROR: float for name in ("mean", *_LEVELS)})
    tables = {"summary": Table("Scenarios", frame, units, note, brief=True)}
    if real_world and (window := model.study.real_world_fits.window):
        tables["against_history"] = history_table(scenarios, window.history)
    return result_of(
        "scenarios-generate",
        model,
        answer=[_outlook(rows, scenarios.years), f"The set has {_described(scenarios, origin)}."],
        figures=_size(scenarios) | {name: table.records() for name, table in tables.items()},
        tables=tables,
        options={"real_world": real_world},
    )


def export_scenarios(study: Study | None, path: Path | str, *, real_world: bool = False) -> Result:
    """Write a study's scenarios to a file, as `almopt scenarios export` does.

    Args:
        study: The study, or None for the built-in example.
        path: A new `.parquet` or `.csv` file. An existing file is never overwritten.
        real_world: Write the real-world scenarios instead of the risk-neutral ones.

    Returns:
        The name of the `file`, its `measure`, and its numbers of `paths` and `years`.

    Examples:
        >>> from experiments import export_scenarios, load_study
        >>> study = load_study(None, {"scenarios.paths": 16, "years": 10})
        >>> result = export_scenarios(study, "scenarios.parquet")
        >>> result["paths"], result["years"]
        (16, 10)
    """
    from experiments.reading.scenario_files.export import write_scenarios

    model, scenarios, origin = _drawn(study, real_world)
    written = write_scenarios(scenarios, path)
    answer = [f"The scenarios are written to {written}.", f"The set has {_described(scenarios, origin)}."]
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
        "One-year changes in the history and in the scenarios",
        pd.DataFrame(rows).astype({"mean" + ERROR: float}),
        dict.fromkeys(("mean", "deviation", "low", "high"), "rate"),
        "For an index, this is the change in its logarithm. 99% of the changes lie between Low and High. On average, "
        "simulated rates follow the forward curve, and not the trend of the history.",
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


def _outlook(rows: list[dict[str, Any]], year: int) -> str:
    rate = next(row for row in rows if (row["series"], row["year"]) == ("10-year rate", year))
    return (
        f"In year {year}, the 10-year rate is {rate['mean']:.2%} on average. It lies between {rate['5%']:.2%} and "
        f"{rate['95%']:.2%} on 90% of the paths."
    )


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
    row |= Estimate.of_mean(values, scenarios.groups).entry("mean")
    found = quantiles(values, scenarios.groups, list(_LEVELS.values()))
    for place, column in enumerate(_LEVELS):
        row |= found.entry(column, place)
    return row
