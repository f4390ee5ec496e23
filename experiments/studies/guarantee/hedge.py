"""Simulate the hedge of a withdrawal guarantee: the yearly result with and without it."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.output.sections.common import result_of
from experiments.output.sections.standalone import Lines, figure_table
from experiments.settings.guarantee_study import GuaranteeStudy
from experiments.studies.guarantee.model import GuaranteeModel, build_guarantee, figures_of
from experiments.valuation.units import Unit, with_error, written
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.guarantee.estimates import mean
from simulator.guarantee.fees import fair_fee
from simulator.guarantee.hedging import deviation, effectiveness, simulate_hedge
from simulator.guarantee.projection import project
from simulator.guarantee.scenarios import freeze
from simulator.guarantee.value_grid import check_hedgeable
from simulator.tails import quantiles

PATHS = 10_000
GRID_ERRORS = 4
_QUANTILES = {"p5": 0.05, "p95": 0.95}
_MEASURES = {"mean": "mean", "deviation": "standard deviation", "p5": "5% quantile"}
_TOTALS: Lines = {
    **{
        f"{side}_{name}": (f"{side.capitalize()} result: {words}", "amount")
        for side in ("unhedged", "hedged")
        for name, words in _MEASURES.items()
    },
    "trading_costs": ("Mean trading costs, counted in the hedged result", "amount"),
    "effectiveness": ("Effectiveness: share of the variance removed", "ratio"),
    "grid_value": ("Value today, on the grid that gives the deltas", "amount"),
    "value": ("Value today, on risk-neutral paths", "amount"),
}


def hedge_guarantee(study: GuaranteeStudy | None = None, *, execution: Execution | None = None) -> Result:
    """Simulate a delta hedge of a withdrawal guarantee on real-world paths, as `almopt guarantee hedge` does.

    Args:
        study: A study from `load_guarantee`, whose `[hedge]` describes the trading. If it has no `fee`, the fair
            fee is charged. By default, the built-in example is used.
        execution: Where to report progress.

    Returns:
        The insurer's result with and without the hedge, in total and for each year. `result["effectiveness"]` is
        the share of the variance that the hedge removes.

    Examples:
        >>> from experiments import hedge_guarantee, load_guarantee
        >>> contract = {"withdrawal_years": 5, "equity_share": 1}
        >>> study = load_guarantee(None, {"contract": contract, "scenarios.paths": 200, "hedge.years": 2})
        >>> hedge_guarantee(study)["effectiveness"] > 0.9
        True
    """
    model, execution = build_guarantee(study), execution or Execution()
    study, rider = model.study, model.rider
    check_hedgeable(rider)
    scenarios = freeze(rider, study.scenarios.simulation(study.seed, study.scenarios.paths or PATHS))
    fee = study.fee
    if fee is None:
        if (fair := fair_fee(rider, scenarios)).fee is None:
            raise InputError(f"{fair.warning} In the study, set the key fee to the fee that you charge.")
        fee = fair.fee.value
    found = simulate_hedge(rider, scenarios, fee, study.hedge, partial(execution.report, "Trading, year by year"))
    flows = np.stack([found.unhedged, found.hedged, found.costs], axis=1)
    yearly = [
        {"year": year} | _statistics(*each / discount)
        for year, (each, discount) in enumerate(zip(flows, found.discounts, strict=True), 1)
    ]
    figures = {
        "fee": fee,
        "paths": scenarios.simulation.paths,
        "years": len(yearly),
        "trades_per_year": found.trades_per_year,
        **_statistics(*flows.sum(axis=0)),
        "grid_value": found.opening_value,
        **mean(project(rider, scenarios, fee).value).entry("value"),
        "yearly": yearly,
    }
    return result_of(
        "guarantee-hedge",
        study,
        answer=[*_sentences(model, figures), model.basis],
        figures=figures,
        tables=_tables(figures),
        metrics={name: each for name, each in figures.items() if isinstance(each, float)},
        notices=model.notices,
        warnings=[*model.warnings, *_warnings(model, figures)],
    )


def _statistics(unhedged: Floats, hedged: Floats, costs: Floats) -> dict[str, float | None]:
    paths = np.arange(len(costs))
    estimates: dict[str, Estimate | None] = {}
    for side, profits in {"unhedged": unhedged, "hedged": hedged}.items():
        tails = quantiles(profits, paths, list(_QUANTILES.values()))
        estimates |= {f"{side}_mean": Estimate.of_mean(profits, paths), f"{side}_deviation": deviation(profits)}
        estimates |= {f"{side}_{name}": tails[row] for row, name in enumerate(_QUANTILES)}
    estimates |= {"trading_costs": Estimate.of_mean(costs, paths), "effectiveness": effectiveness(hedged, unhedged)}
    return figures_of(estimates)


def _sentences(model: GuaranteeModel, figures: Mapping[str, Any]) -> Iterator[str]:
    hedge, written_as = model.study.hedge, partial(with_error, figures)
    if figures["effectiveness"] is None:
        yield "The result is the same on every path, so there is nothing to hedge."
    else:
        yield (
            f"With {figures['trades_per_year']} trades a year, the hedge removes {written_as('effectiveness', 'ratio')}"
            f" of the variance of the result up to year {figures['years']}. Its standard deviation goes from "
            f"{written_as('unhedged_deviation')} to {written_as('hedged_deviation')}."
        )
    yield (
        f"The mean result is {written_as('unhedged_mean')} without the hedge. It is {written_as('hedged_mean')} with "
        f"the hedge, after trading costs of {written_as('trading_costs')}. By removing the equity risk, the hedge "
        "also removes the equity premium."
    )
    volatility = hedge.volatility_in(model.rider.market)
    yield (
        f"The fee is {figures['fee']:.3%}{', the fair fee' * (model.study.fee is None)}. On the real-world paths, "
        f"equity earns a premium of {hedge.equity_premium:.1%} with a volatility of {volatility:.1%}."
    )
    yield (
        "A real hedge is less effective. In this simulation, rates, volatility and lapses are known in advance, and "
        "prices never jump."
    )


def _warnings(model: GuaranteeModel, figures: Mapping[str, Any]) -> Iterator[str]:
    allowed = GRID_ERRORS * figures["value_stderr"] + 1e-4 * model.rider.opening.benefit_base
    if abs(figures["grid_value"] - figures["value"]) > allowed:
        yield (
            f"The guarantee is worth {written(figures['grid_value'], 'amount')} on the grid that gives the deltas, "
            f"but {with_error(figures, 'value')} on risk-neutral paths. Use more paths. If the two values still "
            "differ, do not rely on this hedge."
        )


def _tables(figures: Mapping[str, Any]) -> dict[str, Table]:
    frame = pd.DataFrame(figures["yearly"], dtype=float)
    units: dict[str, Unit] = dict.fromkeys(frame.columns, "amount")
    units |= {"year": "count", "effectiveness": "ratio"}
    shown = [name for name in frame.columns if not name.removesuffix(ERROR).endswith(tuple(_QUANTILES))]
    title = "The result of each year"
    note = "Result = fees − claims − rise in the value of the guarantee. Amounts are at the end of each year."
    totals = f"The result up to year {figures['years']}, discounted to today"
    return {
        "hedge_totals": figure_table(
            totals, figures, _TOTALS, f"It is measured on {figures['paths']:,} real-world paths."
        ),
        "hedge_years_extract": Table(title, frame[shown], units, note, brief=True),
        "hedge_years": Table(title, frame, units, note),
    }
