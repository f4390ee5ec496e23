"""A study with its files read: everything that a calculation starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import TYPE_CHECKING

from actions.declaration import Action
from actions.policy import Policy, complete_policy
from actions.registry import Registry
from experiments.reading.tables.problems import Problems
from experiments.settings.fund_study import Study
from experiments.settings.hashes import input_hashes
from experiments.settings.migration import version_1_notice
from experiments.settings.plugins import declared_in
from experiments.valuation.fund_inputs import Inputs, read_files, rules_and_curves
from experiments.valuation.hedge_market import compare_values, hedge_prices
from experiments.valuation.objectives import Objective, Objectives
from experiments.valuation.plan_inputs import PlanInputs, read_plan
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.solvency.rules import SolvencyRules

if TYPE_CHECKING:
    from experiments.reading.scenario_files.supplied import Supplied
    from simulator.plan.roll_forward import PlanYear


@dataclass(frozen=True, eq=False)
class Model:
    study: Study
    fund: Fund
    curves: RiskFreeCurves
    rules: SolvencyRules
    registry: Registry
    objectives: Objectives
    baseline: Policy
    inputs: dict[str, str]
    """The hash of each file."""
    warnings: list[str]
    notices: list[str]
    """How the files were understood."""
    supplied: Supplied | None = None
    """The scenarios, if they come from files."""
    plan: PlanInputs = field(default=PlanInputs(None, None))
    baseline_course: dict[str, Sequence[PlanYear]] = field(default_factory=dict, init=False)
    """By path of the plan, once a search has needed it. It is kept here to travel to a cluster's workers."""

    @property
    def general_assets(self) -> float:
        """What a rise of the RC is set against. A book with no assets but its units has only those."""
        general = float(self.fund.market_values.sum())
        return general if general > 0 else self.fund.total_assets


def build_model(study: Study) -> Model:
    """Raises one error that lists every problem of the inputs."""
    problems = Problems()
    model = model_from(study, *read_files(study, problems), problems)
    problems.raise_if_any()
    assert model is not None
    return model


def model_from(study: Study, inputs: Inputs, supplied: Supplied | None, problems: Problems) -> Model | None:
    """None if there are errors, which are all in `problems`."""
    fund, curves = inputs.fund, inputs.curves
    try:
        registry, objectives = load_plugins(study)
        searched = [registry.named(name, "search.actions").name for name in study.search.actions or ()]
        baseline = complete_policy(registry, study.actions, also=searched)
    except InputError as error:
        problems.error("study", str(error))
        return None
    for name, given in study.actions.items():
        if given and "enabled" not in given and not baseline[name]["enabled"]:
            problems.warning(
                f"actions.{name}", "The action is off, so its other settings have no effect.", "Set enabled = true."
            )
    if study.format_version == 1:
        problems.notice("study", version_1_notice())
    if (cost := baseline.get("allocation", {}).get("cost", inf)) < study.allocation.transaction_cost:
        problems.warning(
            "actions.allocation.cost",
            f"At {cost:g} it is under allocation.transaction_cost, so turning the action on makes every trade cheaper.",
            "Give both the same value.",
        )
    if fund is None or curves is None or problems.errors:
        read_plan(study, fund, problems)  # for its own problems
        return None
    rules, curves = rules_and_curves(study, curves)
    fund = replace(fund, hedge_prices=hedge_prices(study, curves, rules, supplied))
    if inputs.held is not None and not study.curve.shift:
        compare_values(fund, inputs.held.stated_values, problems)
    plan = read_plan(study, fund, problems)
    if problems.errors:
        return None
    hashes, warnings, notices = input_hashes(study), problems.texts("warning"), problems.texts("notice")
    return Model(study, fund, curves, rules, registry, objectives, baseline, hashes, warnings, notices, supplied, plan)


def load_plugins(study: Study) -> tuple[Registry, Objectives]:
    declared = declared_in(study.plugins, study.folder, (Action, Objective))
    return (
        Registry(each for each in declared if isinstance(each, Action)),
        Objectives((each for each in declared if isinstance(each, Objective)), study.format_version),
    )
