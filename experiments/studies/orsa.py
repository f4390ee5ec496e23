"""Solvency over the plan, on named paths."""

from typing import Any

import numpy as np

from actions.genome import Genome
from actions.policy import Policy, complete_policy
from experiments.execution import Execution
from experiments.output.results.policies import policy_name
from experiments.output.results.result import Result
from experiments.output.sections.cautions import cautions
from experiments.output.sections.common import result_of, start
from experiments.output.sections.hedge_list import hedge_rows, hedge_table
from experiments.output.sections.plan import PlanReport
from experiments.output.sections.policies import policy_table
from experiments.search.dispatch import open_evaluator
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import Study
from experiments.studies.adopt import FLATTERED, flatters, with_policy
from experiments.valuation.outlook import Course
from experiments.valuation.valuer import Valuer

NOT_RENEWED = "Hedges lower the SCR only while they have at least 12 months to run. They are not renewed when they end."


def orsa(
    study: Study | None = None,
    *,
    policy: Result | None = None,
    name: str | int | None = None,
    deterministic: bool = False,
    execution: Execution | None = None,
) -> Result:
    """Project the fund on each path of its plan, with a valuation, an SCR and a dividend at each year end.

    Args:
        study: The study, whose actions are the baseline. The default is the study of `policy`, or else the built-in
            example.
        policy: The result of a search. One of its policies is then compared with the baseline.
        name: Which policy of the result: "best", "compromise", "baseline" or the number of a point of the front.
            The default is the winner.
        deterministic: Value each year end on its certainty-equivalent path instead of on scenarios.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.

    Returns:
        A result with the figures `lowest_solvency_ratio`, `lowest_at`, `first_breach` (`None` if the ratio stays at
        or above 100%) and `paths`, which holds the year ends of each path. With `policy`, these figures are those of
        that policy, and `baseline` and `change` are added. The main tables are `plan_ratios`, `plan_paths`,
        `plan_years` and `own_funds_bridge`.

    Examples:
        >>> from experiments import load_study, orsa
        >>> result = orsa(load_study(overrides={"years": 10, "plan.years": 1}), deterministic=True)
        >>> [end["year"] for end in result["paths"]["central"]]
        [0, 1]
        >>> result["lowest_solvency_ratio"] <= result["paths"]["central"][1]["solvency_ratio"]
        True
    """
    warnings: list[str] = []
    if policy is not None:
        study = study or with_policy(policy, "baseline", warn=warnings.append)
    model, execution = start(study, execution)
    named, options = {"baseline": model.baseline}, dict[str, Any](deterministic=deterministic)
    if policy is not None:
        options["policy"] = name = policy_name(policy, name)
        actions = with_policy(policy, name, model.study, warn=warnings.append).actions
        winner = complete_policy(model.registry, actions, also=model.baseline)
        named = {"baseline": complete_policy(model.registry, model.baseline, also=winner), "winner": winner}
        warnings += [FLATTERED] * flatters(policy, name, model.study)
    valuer = Valuer(model, "deterministic" if deterministic else "search", execution.threads).with_effort("full")
    report = PlanReport(valuer.outlook, _courses(valuer, named, execution))
    hedges = {whose: hedge_rows(model.fund, batch_of(model, [each])) for whose, each in named.items()}
    listed = {f"{whose}_hedges": hedge_table(rows, f"Hedges of the {whose}") for whose, rows in hedges.items() if rows}
    return result_of(
        "orsa",
        model,
        answer=[
            *report.sentences(),
            *["Each year end is valued on one path, where guarantees have no time value."] * deterministic,
            *[NOT_RENEWED] * bool(listed),
        ],
        figures=report.figures | {"actions": list(named.values())[-1]},
        tables=report.tables() | {"policy": policy_table(model, named)} | listed,
        metrics=report.metrics,
        policies=named,
        options=options,
        warnings=[*warnings, *report.warnings, *cautions(valuer)],
        notices=report.notices,
    )


def _courses(valuer: Valuer, policies: dict[str, Policy], execution: Execution) -> dict[str, Course]:
    """Each policy on each path is one task, which a cluster's workers can share."""
    outlook, genome = valuer.outlook, Genome.holding(valuer.model.registry, list(policies.values()))
    points, count = np.array([genome.point(each) for each in policies.values()]), len(outlook.paths)
    execution.report(f"Valuing {len(points) * (1 + count * outlook.roll.years):,} year ends")
    todays = [outlook.today(genome.policies(point[None])) for point in points]
    with open_evaluator(valuer, genome, execution) as evaluator:
        later = iter(evaluator.along(np.repeat(points, count, axis=0), np.tile(np.arange(count), len(points))))
    pairs = zip(policies, todays, strict=True)
    return {name: {path.name: [today, *next(later)] for path in outlook.paths} for name, today in pairs}
