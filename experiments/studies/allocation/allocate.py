"""The fund's strategic allocation, from its own liability flows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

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
    "Liabilities are the guaranteed run-off, with expenses and less premiums. Profit sharing, the PPE and dynamic "
    "lapses are left out, so the surplus must pay for them."
)
UNITS = "Units, their assets and their result are left out. Switches count as flows, with units at the forward rates."
ILLUSTRATIVE = "The risky classes are illustrative. Give your own in [strategic_allocation]."
_POCKETS: Lines = {
    "matching": ("Matching pocket", "amount"),
    "risky": ("Risky pocket", "amount"),
    "surplus": ("Surplus", "amount"),
    "market_value": ("Assets at market value", "amount"),
    "fully_matched": ("Cost of matching every payment", "amount"),
}


@as_input_error()
def allocate(study: Study | None = None) -> Result:
    """The horizon rule, the risky mix and rate sensitivities. `policies["mix"]` steers the fund to the mix."""
    model = build_model(study or load_study())
    settings, curve = model.study.strategic_allocation, model.curves.valuation
    central = scenarios_of(model, "deterministic")
    opening, market_value = open_fund(model.fund, central), float(model.fund.market_values.sum())
    if market_value <= 0 or not guaranteed_flows(opening).opening_reserve.any():
        raise InputError(
            "There is nothing to allocate: the study has no euro reserves, or no assets but those of its units, "
            "which policyholders choose."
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
    period, weights = figures["holding_period"], figures["weights"]
    confidence = f"{100 * model.study.strategic_allocation.confidence:g}%"
    beats = f"after {period:,.1f} years" if math.isfinite(period) else "at no horizon"
    first = figures["first_risky_year"]
    backs = f"Risky assets back payments from year {first}." if first else "Bonds back every payment."
    yield f"With {confidence} confidence, the risky mix beats risk-free bonds {beats}. {backs}"
    matching, risky = (figure_text(model, figures, name) for name in ("matching", "risky"))
    pockets = f"{matching} of matching bonds and {risky} of risky assets"
    if figures["surplus"] >= 0:
        yield f"The rule asks for {pockets}, which leaves {figure_text(model, figures, 'surplus')}."
    else:
        lack = figure_text(model, {"lack": -figures["surplus"]}, "lack")
        yield f"The rule asks for {pockets}. The fund fails it: its assets are {lack} short."
    shares = ", ".join(f"{share:.1%} {name.replace('_', ' ')}" for name, share in weights.items() if share > 1e-6)
    yield f"For the whole fund that is {shares}. This real-world rule ignores the SCR: use it to start a search."
    move = figure_text(model, figures, "net_sensitivity", signed=True)
    yield f"If rates rise by 1 bp, today's assets less these liabilities move by {move}."
    yield FLOWS
    if model.fund.unit_mixes:
        yield UNITS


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
            f"Premium {figures['mix_premium']:.2%}, volatility {figures['mix_volatility']:.2%}, "
            f"Sharpe ratio {figures['mix_sharpe']:.2f}.",
            brief=True,
        ),
        "pockets": figure_table("Pockets", figures, _POCKETS, "The risky pocket is no best estimate."),
        "weights": Table(
            "The whole fund",
            weights,
            {"today": "ratio", "mix": "ratio"},
            f"The surplus is held like the {settings.surplus} pocket. Cash keeps its weight, out of the matching one.",
            brief=True,
        ),
        "sensitivity": Table(
            "Change in value for a rise of 1 bp, with today's assets",
            buckets,
            dict.fromkeys(figures["sensitivity"], "amount"),
            "The swaps cancel every bucket; a negative notional pays the fixed rate. Options are not captured.",
            brief=True,
        ),
    }


def _years(flows: Mapping[str, Floats], pockets: HorizonSplit) -> Table:
    rates = {"risk_free_rate": pockets.risk_free_rates, "worst_case_rate": pockets.worst_case_rates}
    amounts = {**flows, "matching": pockets.matching, "risky": pockets.risky}
    frame = pd.DataFrame({"year": range(1, len(pockets.risky) + 1), **amounts, **rates})
    units: dict[str, Unit] = {name: "rate" if name in rates else "amount" for name in (*amounts, *rates)}
    note = "The last year pays the reserves that are left. Pockets are amounts held today. Rates are continuous."
    return Table("Each year's payment, and what backs it", frame, units, note)
