"""The fund's strategic allocation, from its own liability flows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from actions.policy import is_ever_enabled
from experiments.errors import as_input_error
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.common import figure_text, result_of
from experiments.output.sections.standalone import Lines, figure_table
from experiments.settings.fund_study import Study, load_study
from experiments.studies.allocation.start import start_from
from experiments.valuation.model import Model, build_model
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.units import Unit
from simulator.allocation.flows import asset_flows, liability_flows
from simulator.allocation.horizon import HorizonSplit, allocate_by_horizon, minimum_holding_period
from simulator.allocation.mix import Mix, maximum_sharpe
from simulator.allocation.sensitivity import BUCKETS, SWAP_MATURITIES, rate_sensitivity
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.fund.guaranteed_flows import guaranteed_flows
from simulator.fund.holdings import ASSET_CLASSES
from simulator.fund.opening import open_fund

FLOWS = (
    "The liabilities are the guaranteed benefits, plus expenses, minus premiums. Profit sharing, the PPE and dynamic "
    "lapses are left out, so the surplus must pay for them."
)
UNITS = (
    "Unit-linked contracts, their assets and their result are left out. Switches between euros and units count as "
    "flows of the euro fund, and units are assumed to earn the forward rates."
)
HEDGES = (
    "The fund's hedges (caps, floors and puts) are left out. They count neither in the assets nor in the sensitivity "
    "to interest rates."
)
ILLUSTRATIVE = (
    "The premiums and volatilities of the risky classes are only examples. Give your own in [strategic_allocation]."
)
_POCKETS: Lines = {
    "matching": ("Matching pocket", "amount"),
    "risky": ("Risky pocket", "amount"),
    "surplus": ("Surplus", "amount"),
    "market_value": ("Assets at market value", "amount"),
    "fully_matched": ("Cost of matching every payment", "amount"),
}


@as_input_error()
def allocate(study: Study | None = None) -> Result:
    """Suggest an asset mix from the dates of the fund's guaranteed payments, as `almopt allocate` does.

    Bonds back the early payments, and risky assets back the later ones. Hedges and units are left out.

    Args:
        study: The study, whose `[strategic_allocation]` describes the risky classes. By default, the built-in
            example is used.

    Returns:
        `result["weights"]` is the mix of the whole fund, and `result["surplus"]` is what the rule leaves free.
        `result.policies["mix"]` is the baseline, with the `allocation` action aimed at that mix.

    Examples:
        >>> from experiments import allocate, load_study
        >>> result = allocate(load_study(None, {"strategic_allocation.volatility_target": 0.06}))
        >>> round(result["mix_volatility"], 4), round(sum(result["weights"].values()), 4)
        (0.06, 1.0)
    """
    model = build_model(study or load_study())
    settings, curve = model.study.strategic_allocation, model.curves.valuation
    central = scenarios_of(model, "deterministic")
    opening, market_value = open_fund(model.fund, central), float(model.fund.market_values.sum())
    if market_value <= 0 or not guaranteed_flows(opening).opening_reserve.any():
        raise InputError(
            "There is nothing to allocate, because the study has no euro reserves or no assets in its euro fund. The "
            "assets of unit-linked contracts are chosen by the policyholders."
        )
    flows = liability_flows(opening)
    outflows = np.sum(list(flows.values()), axis=0)
    mix = maximum_sharpe(settings)
    pockets = allocate_by_horizon(outflows, market_value, curve, settings, settings)
    weights = _fund_weights(model, pockets, mix)
    start = start_from(model, weights)
    rates = rate_sensitivity(
        asset_flows(opening, central.zero_coupon[0, 0], central.real_zero_coupon[0]), outflows, curve
    )
    backed = np.flatnonzero(pockets.backed_by_risky)
    figures = {
        "market_value": market_value,
        "matching": float(pockets.matching.sum()),
        "risky": float(pockets.risky.sum()),
        "surplus": pockets.surplus,
        "fully_matched": pockets.fully_matched,
        "holding_period": minimum_holding_period(mix.premium, mix.volatility, settings.confidence),
        "first_risky_year": int(backed[0]) + 1 if len(backed) else None,
        "mix": {each.name: weight for each, weight in zip(settings.classes, mix.weights, strict=True)},
        **{f"mix_{name}": getattr(mix, name) for name in ("premium", "volatility", "sharpe")},
        "weights": weights,
        "buckets": BUCKETS,
        "sensitivity": vars(rates),
        "net_sensitivity": float(rates.net.sum()),
        "actions": start.policy,
        "search": start.search,
    }
    return result_of(
        "allocate",
        model,
        answer=list(_answer(model, figures)),
        figures=figures,
        tables=_tables(model, figures) | {"years": _years(flows, pockets)},
        metrics={name: each for name, each in figures.items() if isinstance(each, float)},
        policies={"baseline": model.baseline, "mix": start.policy},
        warnings=[*[ILLUSTRATIVE] * settings.illustrative, *start.warnings],
    )


def _fund_weights(model: Model, pockets: HorizonSplit, mix: Mix) -> dict[str, float]:
    """By fund class. The matching pocket is fixed bonds, but for the cash that the fund holds today."""
    settings, held = model.study.strategic_allocation, model.fund.market_values
    risky = pockets.risky_by_class + (settings.surplus == "risky") * max(pockets.surplus, 0.0) * mix.weights
    # Short of assets, every pocket shrinks alike. Premiums to come cannot be invested today.
    total = max(held.sum(), pockets.required, risky.sum())
    weights = dict.fromkeys(map(str, ASSET_CLASSES), 0.0)
    for each, amount in zip(settings.classes, risky, strict=True):
        weights[each.fund_class] += float(amount / total)
    safe = max(1 - sum(weights.values()), 0.0)
    cash = min(max(model.fund.cash / float(held.sum()), 0.0), safe)
    return weights | {"cash": weights["cash"] + cash, "fixed_bonds": weights["fixed_bonds"] + safe - cash}


def _answer(model: Model, figures: Mapping[str, Any]) -> Iterator[str]:
    if figures["surplus"] < 0:
        lack = figure_text(model, {"lack": -figures["surplus"]}, "lack")
        yield f"The fund does not pass the horizon rule: it would need {lack} more in assets."
    held = (f"{share:.1%} {name.replace('_', ' ')}" for name, share in figures["weights"].items() if share > 1e-6)
    yield f"The horizon rule suggests this mix for the whole fund: {', '.join(held)}."
    yield "The rule uses real-world returns and ignores the SCR, so use this mix only as the start of a search."
    period, first = figures["holding_period"], figures["first_risky_year"]
    confidence = f"{100 * model.study.strategic_allocation.confidence:g}%"
    if math.isfinite(period):
        yield f"With {confidence} confidence, the risky mix earns more than risk-free bonds after {period:,.1f} years."
    else:
        yield f"The risky mix never earns more than risk-free bonds with {confidence} confidence."
    yield f"Risky assets back the payments from year {first}." if first else "Bonds back every payment."
    matching, risky, surplus = (figure_text(model, figures, name) for name in ("matching", "risky", "surplus"))
    yield f"The payments need {matching} of matching bonds and {risky} of risky assets. The surplus is {surplus}."
    move = figure_text(model, figures, "net_sensitivity", signed=True)
    yield f"If rates rise by 1 bp, the value of today's assets minus that of the liabilities changes by {move}."
    yield FLOWS
    if model.fund.unit_mixes:
        yield UNITS
    buys = (is_ever_enabled(each) for name, each in model.baseline.items() if model.registry[name].stage == "hedging")
    if len(model.fund.hedges.kind) or any(buys):
        yield HEDGES


def _tables(model: Model, figures: Mapping[str, Any]) -> dict[str, Table]:
    settings, held = model.study.strategic_allocation, model.fund.market_values
    classes = pd.DataFrame([each.model_dump() | {"weight": figures["mix"][each.name]} for each in settings.classes])
    class_units: dict[str, Unit] = dict.fromkeys(("premium", "volatility", "lowest", "highest", "weight"), "ratio")
    weights = pd.DataFrame(
        {"class": ASSET_CLASSES, "today": held / held.sum(), "mix": list(figures["weights"].values())}
    )
    buckets = pd.DataFrame({"years": BUCKETS, **figures["sensitivity"], "swap_maturity": SWAP_MATURITIES})
    return {
        "mix": Table(
            "The risky mix with the highest Sharpe ratio",
            classes,
            class_units,
            f"The mix has a risk premium of {figures['mix_premium']:.2%}, a volatility of "
            f"{figures['mix_volatility']:.2%} and a Sharpe ratio of {figures['mix_sharpe']:.2f}.",
            brief=True,
        ),
        "pockets": figure_table(
            "Pockets", figures, _POCKETS, "The risky pocket uses real-world returns, so it is not a best estimate."
        ),
        "weights": Table(
            "The whole fund",
            weights,
            {"today": "ratio", "mix": "ratio"},
            f"The surplus is invested like the {settings.surplus} pocket. Cash keeps today's weight, and is taken "
            "from the matching pocket.",
            brief=True,
        ),
        "sensitivity": Table(
            "Change in value for a rise of 1 bp, with today's assets",
            buckets,
            dict.fromkeys(figures["sensitivity"], "amount"),
            "Together, these swaps cancel the net change in every row. A negative notional means a swap that pays "
            "the fixed rate. The options in the contracts are left out.",
            brief=True,
        ),
    }


def _years(flows: Mapping[str, Floats], pockets: HorizonSplit) -> Table:
    rates = {"risk_free_rate": pockets.risk_free_rates, "worst_case_rate": pockets.worst_case_rates}
    amounts = {**flows, "matching": pockets.matching, "risky": pockets.risky}
    frame = pd.DataFrame({"year": range(1, len(pockets.risky) + 1), **amounts, **rates})
    units: dict[str, Unit] = {name: "rate" if name in rates else "amount" for name in (*amounts, *rates)}
    note = (
        "The last year includes the payment of the remaining reserves. Matching and Risky are the amounts to hold "
        "today. Rates are continuously compounded."
    )
    return Table("Each year's payment, and what backs it", frame, units, note)
