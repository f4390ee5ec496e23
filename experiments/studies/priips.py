"""What the policyholder gets: the figures of a key information document."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table, label
from experiments.output.sections.common import figure_text, result_of, start
from experiments.output.sections.policies import policy_table
from experiments.output.sections.standalone import Lines, figure_table
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import Study
from experiments.valuation.model import Model
from experiments.valuation.units import Unit
from experiments.valuation.world import World, with_example_history
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.priips import risk
from simulator.priips.costs import cost_breakdown, costs_over_time
from simulator.priips.growth import PREMIUM
from simulator.priips.performance import ScenarioReturn, performance_scenarios
from simulator.priips.runs import PocketRuns, chosen_pocket
from simulator.real_world.bootstrap import Bootstrap, Variant

UNVERIFIED = (
    "the adjustment of credit quality steps for terms up to 1 year and over 12 years, and step 0 counted as class 1",
    "that figures are also given half way when the holding period is 10 years or more",
    "that the stressed volatility is the 90th percentile under the 2017 rules",
    "that euro funds keep a model-based method from 2023",
    "that the insurer's share of financial income is not a cost",
)
_RISK: Lines = {
    "value_at_risk": ("Discounted payout at the 2.5% quantile", "ratio"),
    "equivalent_volatility": ("VaR-equivalent volatility", "rate"),
    "market_risk_class": ("Market risk class, of 7", "count"),
    "credit_risk_class": ("Credit risk class, of 6", "count"),
    "risk_class": ("Summary risk indicator, of 7", "count"),
}
_SCENARIOS = ("stress", "unfavourable", "moderate", "favourable", "death")


def priips(study: Study | None = None, *, execution: Execution | None = None) -> Result:
    """Give the figures of a PRIIPs key information document for a single premium, as `almopt priips` does.

    Args:
        study: A study with a `[real_world]` section. Its actions apply, and `[priips]` describes the contract.
            By default, the built-in example is used with its synthetic history.
        execution: The number of threads, and where to report progress.

    Returns:
        The `risk_class`, the performance `scenarios` and the `costs`. `result["unverified"]` lists the rules to
        confirm in the legal text before you publish a document.

    Examples:
        >>> from experiments import load_study, priips
        >>> result = priips(load_study(None, {"priips.paths": 100, "years": 10}))
        >>> result["holding_period"], result["risk_class"]
        (8, 3)
    """
    model, execution = start(with_example_history(study), execution)
    chosen_pocket(model.fund, model.study.priips.pocket)  # refused before any path is drawn
    contract, world, policy = (
        model.study.priips,
        World(model, 0, execution.threads),
        batch_of(model, [model.baseline]),
    )
    years, fitted = contract.holding_period, world.fitted(world.priips_generator, contract.holding_period)

    def varied(variant: Variant) -> Floats | None:
        if not isinstance(fitted, Bootstrap):
            return None
        execution.report(f"Projecting the {variant.replace('_', ' ')} paths")
        changes = {"variant": variant, "stress_percentile": 0.95 if contract.rules == 2023 else 0.9}
        scenarios = world.draw(fitted.model_copy(update=changes), contract.paths)
        return PocketRuns(model.fund, scenarios, contract).payouts(policy).net

    stressed, stressed_one_year = varied("stress"), varied("stress_one_year")
    execution.report("Projecting the ordinary paths")
    runs = PocketRuns(model.fund, world.draw(fitted, contract.paths), contract)
    payouts, groups = runs.payouts(policy), runs.scenarios.groups
    performance = performance_scenarios(
        payouts.net,
        groups,
        years,
        favourable=PocketRuns(model.fund, runs.scenarios, contract, favourable=True).payouts(policy).net,
        stressed=stressed,
        stressed_one_year=stressed_one_year,
        death=payouts.on_death,
        rules=contract.rules,
    )
    outcomes = sorted(performance.outcomes, key=lambda each: _SCENARIOS.index(each.scenario))
    breakdown = cost_breakdown(payouts.gross, payouts.net_of, groups, years)
    figures: dict[str, Any] = {
        "pocket": str(model.fund.liabilities.pockets.name[runs.pocket]),
        "holding_period": years,
        "paths": contract.paths,
        "generator": world.priips_generator,
        "premium": PREMIUM,
        "minimum": PREMIUM * runs.guaranteed,
        **_risk_figures(world, runs, varied),
        "scenarios": [_scenario_row(each) for each in outcomes],
        "costs": [
            {"year": cost.year} | cost.amount.entry("cost") | cost.reduction_in_yield.entry("reduction_in_yield")
            for cost in costs_over_time(payouts.gross, payouts.net, groups, years, rules=contract.rules)
        ],
        "cost_breakdown": [{"cost": name} | each.entry("reduction_in_yield") for name, each in breakdown.items()],
        "unverified": UNVERIFIED,
        "actions": model.baseline,
    }
    for each in (each for each in outcomes if each.year == years and each.scenario != "death"):
        figures |= each.annual_return.entry(f"priips_{each.scenario}_return")
    figures |= {key: value for key, value in figures["costs"][-1].items() if key.startswith("reduction")}
    unrated = ["The insurer is assumed to be unrated (step 3). If it has a rating, set priips.credit_quality_step."]
    return result_of(
        "priips",
        model,
        answer=_answer(model, figures, world.fits.origin(world.priips_generator)),
        figures=figures,
        tables=_tables(model, figures),
        metrics={name: each for name, each in figures.items() if isinstance(each, float) or name.endswith("class")},
        policies={"baseline": model.baseline},
        warnings=[*performance.notices, *unrated * (contract.credit_quality_step is None)],
    )


def _scenario_row(outcome: ScenarioReturn) -> dict[str, Any]:
    row = {"scenario": outcome.scenario, "year": outcome.year, "shown": outcome.shown_amount}
    return row | outcome.amount.entry("amount") | outcome.annual_return.entry("yearly_return")


def _risk_figures(world: World, runs: PocketRuns, varied: Callable[[Variant], Floats | None]) -> dict[str, Any]:
    contract, curve = runs.contract, world.model.curves.basic
    years = contract.holding_period
    if contract.market_risk == "guarantee":
        market = risk.guaranteed_market_risk(runs.guaranteed, curve, years)
    elif (growth := varied("risk")) is None:
        raise InputError('priips.market_risk = "simulation" needs the bootstrap. Give a history, or use "guarantee".')
    else:
        steps = world.fits.needed("the bootstrap").history.steps_a_year
        market = risk.simulated_market_risk(growth, runs.scenarios.groups, curve, years, monthly_prices=steps <= 12)
        if steps < 12:
            world.model.warnings.append(
                "The history has less than one price a month, so the market risk class is at least 6."
            )
            market = replace(market, risk_class=max(market.risk_class, 6))
    step = risk.credit_quality_step([contract.credit_quality_step], [1.0])
    credit = risk.credit_risk_class(step, years, adjustment=contract.credit_adjustment)
    return {
        **market.value_at_risk.entry("value_at_risk"),
        **market.volatility.entry("equivalent_volatility"),
        "market_risk_class": market.risk_class,
        "credit_risk_class": credit,
        "risk_class": risk.summary_risk_indicator(market.risk_class, credit),
    }


def _answer(model: Model, figures: dict[str, Any], origin: str) -> list[str]:
    moderate, unfavourable = (
        figure_text(model, figures, f"priips_{each}_return", "rate") for each in _SCENARIOS[2:0:-1]
    )
    return [
        f"A single premium returns {moderate} a year in the moderate scenario, and {unfavourable} in the unfavourable "
        f"scenario. It is held in {figures['pocket']} until year {figures['holding_period']}. Returns are before "
        "social levies and tax.",
        *["The whole premium stays in the euro fund, so these figures do not apply to units."]
        * bool(model.fund.unit_mixes),
        f"The risk class is {figures['risk_class']} of 7. "
        f"Costs reduce the return by {figure_text(model, figures, 'reduction_in_yield', 'rate')} a year.",
        f"The {figures['paths']:,} paths come from the generator {origin}.",
        "These rules have not been checked against the legal text. Confirm them before you publish a document:",
        *(f"- {each}" for each in UNVERIFIED),
    ]


def _tables(model: Model, figures: dict[str, Any]) -> dict[str, Table]:
    contract = model.study.priips
    units: dict[str, Unit] = {"year": "count", "shown": "count", "amount": "amount", "cost": "amount"}
    units |= {"yearly_return": "rate", "reduction_in_yield": "rate"}

    def table(title: str, rows: list[dict[str, Any]], note: str) -> Table:
        frame = pd.DataFrame(rows)
        frame = frame.astype({name: float for name in frame.columns if name.endswith(ERROR)})
        return Table(title, frame, {name: unit for name, unit in units.items() if name in frame}, note, brief=True)

    scenarios = (
        f"Amounts are net of costs. The guaranteed minimum in year {contract.holding_period} is "
        f"{figures['minimum']:,.0f}. In the favourable scenario only, the insurer may give up margin, and it shares "
        f"at least {contract.favourable_share:.0%} of its financial income. The PPE left at the end is "
        f"{'' if contract.ppe_paid_out else 'not '}paid out."
    )
    parts = [{"kind": label(row["cost"])} | row for row in figures["cost_breakdown"]]
    parts = [{key: value for key, value in row.items() if key != "cost"} for row in parts]
    first_year = " Year 1 assumes a net return of 0." * (contract.rules == 2023)
    return {
        "risk": figure_table("Risk", figures, _RISK, f"The value at risk comes from the {contract.market_risk}."),
        "performance": table(f"What {PREMIUM:,.0f} becomes", figures["scenarios"], scenarios),
        "costs": table(
            "Costs over time", figures["costs"], f"These are the costs in the moderate scenario.{first_year}"
        ),
        "cost_breakdown": table(
            "Costs by kind",
            parts,
            "Each cost is applied alone over the holding period, so their sum differs slightly from the total.",
        ),
        "policy": policy_table(model, {"setting": model.baseline}),
    }
