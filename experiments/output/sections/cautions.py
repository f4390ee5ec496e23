"""Choices in a study that are allowed, but that can decide its answer."""

import numpy as np

from actions.policy import Policy, is_ever_enabled
from experiments.search.genomes import batch_of
from experiments.settings.searches import BOND_SALES
from experiments.valuation.model import Model
from experiments.valuation.units import with_error
from experiments.valuation.valuer import Valuer
from simulator.estimate import Estimate
from simulator.fund.fund import Fund
from simulator.fund.guaranteed_flows import guaranteed_flows
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH
from simulator.scenarios.risk_neutral import PART

FEWEST_PATHS = 100
MAX_LEFT = 0.10
"""Of the guaranteed benefits, the share that may be paid at the horizon without a word."""
ALMOST_NONE, IDLE_YEARS, IDLE_COST = 0.02, 3, 0.005
"""Overheads are pointed out if so many years have under this share of the book left, and cost this share of PVFP."""
RC_JUMP, RC_YEARS = 0.01, 5
"""A rise of the RC by this share of the opening assets, within so many years, is a jump."""
NOT_REALISTIC = "Article 23 of Delegated Regulation 2015/35 asks that management actions be realistic."


def cautions(valuer: Valuer) -> list[str]:
    found, paths, flows = corridor_cautions(valuer.model.fund), valuer.scenarios.paths, guaranteed_flows(valuer.opening)
    left = flows.closing_payment[-1]
    if left > MAX_LEFT * (paid := left + flows.benefits.sum()):
        found.append(
            f"{left / paid:.0%} of the guaranteed benefits are paid at the horizon, when the fund is closed, so the "
            "figures depend on that date. Raise `years`."
        )
    found += _late_cautions(valuer)
    if paths < FEWEST_PATHS and valuer.sample != "deterministic":
        found.append(f"Neither the figures nor their errors can be trusted on {paths} paths. Use about 1,000 paths.")
    return found


def _late_cautions(valuer: Valuer) -> list[str]:
    """On the units and the overheads of the last years, under the study's own actions."""
    model, groups, found = valuer.model, valuer.scenarios.groups, []
    overheads = model.fund.expenses.overheads(valuer.opening.years)
    if not (model.fund.unit_mixes or overheads.any()):
        return []
    names = ("deflator", "pvfp", "reserves", "unit_value", "fixed_expenses", "unit_fixed_expenses")
    deflator, pvfp, *amounts = (each[0] for each in valuer.yearly(batch_of(model, [model.baseline]), names).values())
    reserves, units, on_euros, on_units = (deflator * each for each in amounts)
    held, contracts = units.mean(axis=0), (reserves + units).mean(axis=0)
    if held[-1] > MAX_LEFT * contracts.max():
        found.append(
            f"Units worth {held[-1] / contracts.max():.0%} of the book, in present value, are paid at the horizon. "
            "Their later fees are left out, so the figures depend on that date. Raise `years`."
        )
    idle = np.flatnonzero((contracts[:-1] < ALMOST_NONE * np.maximum.accumulate(contracts[:-1])) & (overheads > 0)) + 1
    cost = Estimate.of_mean((on_euros + on_units)[None, :, idle].sum(axis=2), groups).entry("cost", 0)
    if len(idle) >= IDLE_YEARS and (cost["cost"] or 0.0) > IDLE_COST * abs(pvfp[:, -1].mean()):
        found.append(
            f"Overheads go on for {len(idle)} years from year {idle[0]}, with under {ALMOST_NONE:.0%} of the book "
            f"left. The fixed expenses of those years are worth {with_error(cost, 'cost')} {model.study.unit}".rstrip()
            + " today, so the figures depend on the horizon. Give expenses.overhead one amount for each year, "
            "falling as the book does."
        )
    return found


def realism_cautions(valuer: Valuer, policy: Policy) -> list[str]:
    """On the policy's bond sales and its RC, as means over the first paths, even where no search is bound."""
    model, found = valuer.model, []
    paths = np.arange(min(valuer.scenarios.paths, PART))
    traced = valuer.yearly(batch_of(model, [policy]), ("bond_sales", "capitalisation_reserve"), paths)
    sales, reserve = (each[0].mean(axis=0) for each in traced.values())
    bound = model.study.search.realism.bond_sales
    if sales.max() > (bound := BOND_SALES if bound is False else bound):
        found.append(
            f"In year {sales.argmax()} the policy sells {sales.max():.1%} of the bonds beyond what payments need, "
            f"which is more than the bound of {bound:.1%}. {NOT_REALISTIC}"
        )
    if "credit_mix" in policy and is_ever_enabled(policy["credit_mix"]):
        found.append(
            "Today's SCR does not depend on which bonds `credit_mix` buys later, and on real-world paths these bonds "
            "earn their spread with no random losses. Judge that choice by `lowest_solvency_ratio` and `almopt orsa`."
        )
    rises = [reserve[year] - reserve[max(year - RC_YEARS, 0) : year + 1].min() for year in range(len(reserve))]
    if (share := max(rises) / model.general_assets) > RC_JUMP:
        found.append(
            f"The RC jumps by {share:.1%} of today's assets within the {RC_YEARS} years to year {np.argmax(rises)}. "
            "Gains on bonds that go to the RC are kept from policyholders, and PVFP counts them for shareholders. "
            f"{NOT_REALISTIC}"
        )
    return found


def martingale_failures(model: Model) -> list[str]:
    """A sentence for each supplied set that fails. The built-in generator is a martingale by construction."""
    if (supplied := model.supplied) is None:
        return []
    from simulator.scenarios.validation import validate

    sentences = []
    for name, scenarios in {"supplied": supplied.central, **supplied.shocked}.items():
        if failures := validate(scenarios, linked=supplied.has_real_prices).failures:
            worst = failures[0]
            test = "yearly drift" if worst.horizon is None else f"value at year {worst.horizon}"
            sentences.append(
                f"The {name} scenarios fail {len(failures):,} of their martingale tests, so every value on them is "
                f"biased. The worst is the {test} of the {worst.name}, which is off by "
                f"{worst.estimate - worst.expected:+.2%}. `almopt check` lists the tests."
            )
    return sentences


def corridor_cautions(fund: Fund) -> list[str]:
    held = [ASSET_CLASSES[kind] for kind in range(BOND_CLASSES, CASH) if fund.market_values[kind] > 0]
    if not (free := [name for name in held if name not in fund.allocation.corridors]):
        return []
    return [
        (
            f"There is no corridor for {' or '.join(free)}, whose share of the fund may become very large as bonds are "
            "redeemed. This can have a large effect on PVFP and the SCR. Give [lowest, highest] weights in "
            "allocation.corridors."
        )
    ]
