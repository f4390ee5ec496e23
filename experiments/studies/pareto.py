"""The trade-off between objectives, by default profit against capital."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from experiments.errors import as_input_error
from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.sections.appraisal import Appraisal
from experiments.output.sections.common import result_of, start
from experiments.output.sections.fronts import front_history, front_tables, search_figures
from experiments.output.sections.policies import policy_table
from experiments.output.sections.robustness import Robustness, Rooms, misses
from experiments.search import first_release
from experiments.search.checkpoints import Checkpoints
from experiments.search.front_search import FrontSearch
from experiments.search.genomes import batch_of
from experiments.search.goal import NEGATIVE_OWN_FUNDS, bounds_of, comparable, replaces_ratio
from experiments.search.trial import Trial
from experiments.settings.fund_study import Study
from experiments.valuation.measured import entries
from experiments.valuation.scenario_sets import holding_out
from experiments.valuation.valuer import PLAN_FIGURES
from experiments.valuation.variations import CENTRAL, cases_of
from optimizer.indicators import compromise, non_dominated
from simulator.arrays import Flags, Floats
from simulator.estimate import Estimate

NEAR = 0.02
"""Of the front's span. Paired errors can tell apart two points that no reader could."""


@as_input_error()
def pareto(study: Study | None = None, *, execution: Execution | None = None) -> Result:
    """Find the policies that no other policy beats on every objective, and suggest a compromise among them.

    The search runs on the study's scenarios. A second set of scenarios confirms the bounds. A third set, the fresh
    scenarios, gives the figures to quote.

    Args:
        study: The study. The default is the built-in example. Its `[pareto]` section names the objectives.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.

    Returns:
        A result in which `front` lists the points, each with its `actions` and its `fresh` figures. `compromise` is
        the number of the suggested point, counted from 1, and `recommended` says whether to adopt it. The main
        tables are `front`, `policy` and `validation`.

    Examples:
        >>> from experiments import load_study, pareto
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10, "pareto.evaluations": 10})
        >>> result = pareto(study)
        >>> result["objectives"], result["front"][result["compromise"] - 1]["compromise"]
        (['pvfp', 'scr'], True)
    """
    model, execution = start(study, execution)
    model = holding_out(model)
    settings = model.study.pareto
    checkpoints = Checkpoints(model.study, model.inputs, {"pareto": True}, execution, first_release.of_pareto(model))
    trial = Trial.on(cases := cases_of(model), "search", execution.threads)
    asked = [model.objectives.named(name, "pareto.objectives") for name in settings.objectives]
    objectives = [comparable(each, trial, [CENTRAL]).name for each in asked]
    bounds = bounds_of(trial, "pareto")
    names = dict.fromkeys((*objectives, *settings.objectives, *settings.constraints, "pvfp", "scr", "solvency_ratio"))
    search = FrontSearch(trial, objectives, bounds, list(names))
    front = search.run(checkpoints, execution)
    notices, limit = list(checkpoints.notices), model.study.business_plan.finalists
    if PLAN_FIGURES.keys() & {*objectives, *settings.constraints} and len(front.points) > limit:
        notices.append(
            f"Only {limit} of the front's {len(front.points)} points are valued over the plan. "
            "Increase plan.finalists to keep more of them."
        )
        front = front.take(_spread_out(front.objectives, limit))
    policies = [search.genome.policy(point) for point in front.points]

    execution.report("Valuing the front on other scenarios")
    own = search.figures(front.points)
    unmet = "" if front.feasible else misses(trial.rooms(policies[0], bounds))
    trial = Trial.on(cases, "confirmation", execution.threads)
    confirmed = np.array([front.feasible and trial.holds(each, bounds) for each in policies])
    fresh_trial = Trial.on(cases, "fresh", execution.threads)
    fresh = fresh_trial.central.measure(batch_of(model, [model.baseline, *policies]), names)
    costs = -search.signs * np.column_stack([fresh[name].value[1:] for name in objectives])
    unbeaten = non_dominated(costs)
    # A point is not put aside for one that cannot be adopted.
    eligible = np.flatnonzero(confirmed if confirmed.any() else ~confirmed)
    eligible = eligible[non_dominated(costs[eligible])]
    chosen = int(eligible[compromise(front.objectives[eligible])])
    alike = _alike([fresh[name] for name in objectives])
    near = (np.abs(costs[:, None] - costs) <= NEAR * np.ptp(costs[eligible], axis=0)).all(axis=2)
    shown = _distinct([chosen, *eligible[costs[eligible].argmin(axis=0)], *eligible], alike | near)
    points = [
        {"point": row + 1}
        | own[row + 1]
        | {
            "fresh": entries(fresh, row + 1),
            "dominated_on_fresh": not unbeaten[row],
            "indistinguishable_from": [int(other) + 1 for other in np.flatnonzero(alike[row]) if other != row],
            "confirmed": bool(confirmed[row]),
            "shown": row in shown,
            "compromise": row == chosen,
            "actions": policy,
        }
        for row, policy in enumerate(policies)
    ]
    appraisal = Appraisal(fresh_trial.central, policies[chosen], (*names, *(each.objective.name for each in bounds)))
    rooms = Rooms.of(trial, policies[chosen], bounds)
    robustness = Robustness(appraisal, fresh_trial, rooms)
    objections = robustness.objections

    figures = {
        "objectives": objectives,
        "baseline": own[0] | {"fresh": entries(fresh, 0), "actions": model.baseline},
        "front": points,
        "compromise": chosen + 1,
        "recommended": bool(confirmed[chosen]) and not objections,
        "confirmation": {"paths": trial.central.scenarios.paths, "margin": trial.margin},
        "validation": appraisal.figures,
        **robustness.figures,
        **search_figures(front),
    }
    named = {"baseline": model.baseline, "compromise": policies[chosen]}
    metrics = own[chosen + 1] | {f"baseline_{name}": each for name, each in own[0].items()}
    warnings = [*appraisal.warnings, *robustness.warnings]
    if model.study.search.has_own_constraints and not settings.constraints:
        warnings.append("search.constraints is not used: a front takes its own, from pareto.constraints.")
    if model.study.search.across != "central":
        warnings.append("search.across is not used: the objectives of a front are those of the central case.")
    terms = "; ".join(dict.fromkeys(each.terms for each in bounds))
    return result_of(
        "pareto",
        model,
        answer=[
            *objections,
            *_verdict(appraisal, figures, unmet or misses(rooms.rooms, rooms.margin)),
            *appraisal.sentences(),
            *robustness.sentences(),
            *[NEGATIVE_OWN_FUNDS] * (objectives != list(settings.objectives) or replaces_ratio(bounds)),
            *[f"The front was searched within these bounds: {terms}."] * bool(bounds),
        ],
        figures=figures,
        tables={
            **front_tables(model, figures, list(names)),
            "policy": policy_table(model, named),
            **appraisal.tables("compromise"),
            **robustness.tables(objectives),
            "history": front_history(front),
        },
        metrics=metrics | appraisal.metrics | {name: figures[name] for name in ("evaluations", "hypervolume")},
        policies=named | {str(number): policy for number, policy in enumerate(policies, start=1)},
        warnings=[*checkpoints.warnings(front.interrupted), *warnings],
        notices=[*notices, *appraisal.notices],
        checkpoints=checkpoints.spent(front.interrupted),
    )


def _spread_out(costs: Floats, count: int) -> list[int]:
    """The compromise, the best point for each objective, then each time the point that is farthest from those."""
    scaled = (costs - costs.min(axis=0)) / np.where(np.ptp(costs, axis=0) > 0, np.ptp(costs, axis=0), 1.0)
    kept = list(dict.fromkeys([int(compromise(costs)), *costs.argmin(axis=0).tolist()]))[:count]
    while len(kept) < count:
        kept.append(int(np.linalg.norm(scaled[:, None] - scaled[kept], axis=2).min(axis=1).argmax()))
    return sorted(kept)


def _alike(objectives: list[Estimate[Floats]]) -> Flags:
    """[point, point]: within two paired errors on every objective. Row 0 of each estimate is the baseline."""
    close = [np.abs(each.value[:, None] - each.value) <= 2 * each.difference_errors() for each in objectives]
    return np.asarray(np.all(close, axis=0)[1:, 1:])


def _distinct(rows: Sequence[int], alike: Flags) -> list[int]:
    """In the order given, each row that can be told from all those kept before it."""
    kept: list[int] = []
    for row in rows:
        if row not in kept and not alike[row, kept].any():
            kept.append(int(row))
    return kept


def _verdict(appraisal: Appraisal, figures: Mapping[str, Any], unmet: str) -> list[str]:
    points, tried = figures["front"], f"{figures['evaluations']:,} policies tried"
    chosen = points[figures["compromise"] - 1]
    if not chosen["confirmed"]:
        failure = "is confirmed on other scenarios" if figures["feasible"] else "meets the constraints"
        return [
            f"No policy is recommended. None of the {tried} {failure}. The nearest is shown, but the study asks "
            f"for {unmet}."
        ]
    shown, unconfirmed = sum(each["shown"] for each in points), sum(not each["confirmed"] for each in points)
    size = f"One of the {tried} is best on every objective, so there is no trade-off."
    if len(points) > 1:
        size = (
            f"The front holds {len(points)} of the {tried}. On fresh scenarios, {shown} of them are clearly "
            "different from each other and beaten by no other."
        )
        size += f" Other scenarios did not confirm the bounds for {unconfirmed}." * bool(unconfirmed)
    lead = f"The suggested compromise is point {chosen['point']}"
    if not figures["recommended"]:
        lead = f"The compromise, which is not recommended, is point {chosen['point']}"
    changed, unchanged = f"{lead}. Its changes to the baseline", f"{lead}, which is the baseline."
    return [*appraisal.decision(changed, figures["objectives"], unchanged), size]
