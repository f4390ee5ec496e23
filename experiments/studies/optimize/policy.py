"""Search the best policy that an insurer could adopt: choose it, confirm it, then report it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments.errors import as_input_error
from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.appraisal import Appraisal
from experiments.output.sections.common import result_of, start
from experiments.output.sections.policies import policy_table
from experiments.output.sections.robustness import Robustness, misses
from experiments.search import first_release
from experiments.search.checkpoints import Checkpoints
from experiments.search.genomes import batch_of
from experiments.search.goal import NEGATIVE_OWN_FUNDS, Goal
from experiments.search.policy_search import Found
from experiments.search.trial import Trial
from experiments.settings.fund_study import Study
from experiments.studies.optimize.reasons import BoundCosts, Confirmation
from experiments.studies.optimize.rule_comparison import RuleComparison
from experiments.studies.optimize.stages import run_stages
from experiments.valuation.measured import entries
from experiments.valuation.scenario_sets import holding_out
from experiments.valuation.variations import cases_of

LATE_GAIN = 0.1
"""The share of a search's gain that its second half may bring before it is called unfinished."""
_ACROSS = {"mean": "The search improved the mean gain", "worst": "The search improved the worst gain"}


@as_input_error()
def optimize(
    study: Study | None = None,
    *,
    dynamic: bool = False,
    deterministic: bool = False,
    execution: Execution | None = None,
) -> Result:
    """Find the best policy within the study's constraints.

    The search runs on the study's scenarios. A second set of scenarios confirms the winner. A third set, the fresh
    scenarios, gives the figures to quote.

    Args:
        study: The study. The default is the built-in example.
        dynamic: Also search rules, and compare them with fixed settings and with hindsight.
        deterministic: Search on the certainty-equivalent path only. The winner is still confirmed on scenarios.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.

    Returns:
        A result in which `recommended` says whether to adopt the winner, and `best["actions"]` holds its settings.
        `validation` holds the figures on fresh scenarios: `gain`, `gain_stderr`, `baseline`, `best` and `change`.
        `bounds` and `lifting` say whether each bound is met and what it costs. The main tables are `policy`,
        `validation`, `gain_by_action` and `gain_by_source`.

    Examples:
        >>> from experiments import load_study, optimize
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10, "search.evaluations": 10})
        >>> result = optimize(study)
        >>> result["recommended"], result["validation"]["gain"] > 0
        (True, True)
    """
    model, execution = start(study, execution)
    model = holding_out(model)
    options, cases = {"dynamic": dynamic, "deterministic": deterministic}, cases_of(model)
    checkpoints = Checkpoints(model.study, model.inputs, options, execution, first_release.of_optimize(model, dynamic))
    own = Trial.on(cases, "deterministic" if deterministic else "search", execution.threads)
    goal, confirming = Goal.of(own), Trial.on(cases, "confirmation", execution.threads)
    searched = run_stages(own, confirming, goal, dynamic, checkpoints, execution)
    winner, stages, interrupted = searched.choice.policy, searched.stages, searched.interrupted
    execution.report("Finding the range of each gene")
    confirmation = Confirmation(confirming, goal, searched.genome, searched.choice)

    named = {"baseline": model.baseline} | ({"best_fixed": searched.fixed} if len(stages) > 1 else {})
    named["best"] = winner
    names = dict.fromkeys(("pvfp", model.study.search.objective, goal.objective.name, *model.study.search.constraints))
    listed = named | {"leader": stages[-1].policy}
    measured = own.central.with_effort("every_date").measure(batch_of(model, list(listed.values())), names)
    figures: dict[str, Any] = {
        name: entries(measured, row) | {"actions": policy} for row, (name, policy) in enumerate(listed.items())
    }
    feasible = bool(stages[-1].outcome.feasible[0])
    unmet = misses(confirmation.rooms.rooms, confirming.margin) if feasible else misses(own.rooms(winner, goal.bounds))
    del own, confirming  # so that the three scenario sets are not in memory at once

    execution.report("Valuing on fresh scenarios")
    fresh = Trial.on(cases, "fresh", execution.threads)
    appraisal = Appraisal(fresh.central, winner, (*names, *(bound.objective.name for bound in goal.bounds)))
    robustness = Robustness(appraisal, fresh, confirmation.rooms)
    costs, objections = BoundCosts(fresh, goal, winner, searched.liftings), robustness.objections
    figures |= {
        "objective": goal.objective.name,
        "across": goal.across,
        "evaluations": sum(int(stage.outcome.evaluations[0]) for stage in stages),
        "constraint_evaluations": sum(stage.outcome.constraint_evaluations for stage in stages),
        "further_evaluations": searched.further_evaluations,
        "feasible": feasible,
        "recommended": searched.choice.confirmed and not objections,
        "confirmation": confirmation.figures,
        "validation": appraisal.figures,
        "lifting": costs.figures,
        **robustness.figures,
    }
    answer = [
        *objections,
        *_verdict(appraisal, searched.choice.confirmed, figures, unmet),
        *["The search used only the certainty-equivalent path, where guarantees have no time value."] * deterministic,
        *appraisal.sentences(),
        *robustness.sentences(),
        *[f"{_ACROSS.get(goal.across)} over the central case and the variations."] * (len(goal.cases) > 1),
        *[NEGATIVE_OWN_FUNDS] * goal.replaces_ratio(model),
        *confirmation.sentences(),
        *costs.sentences(),
    ]
    tables = {"policy": policy_table(model, named), **appraisal.tables(), **robustness.tables([goal.objective.name])}
    tables |= confirmation.tables() | costs.tables() | {"history": _history(goal, stages)}
    if len(stages) > 1 and not interrupted:
        comparison = RuleComparison(appraisal.fresh, searched.fixed, winner, checkpoints, execution)
        figures["comparison"], tables["comparison"] = comparison.figures, comparison.table
        answer += comparison.sentences
        interrupted = comparison.interrupted
    warnings = [*checkpoints.warnings(interrupted), *appraisal.warnings, *robustness.warnings]
    if not interrupted and any(map(_is_unfinished, stages)):
        warnings.append(
            "The search was still improving in its second half. A longer search may find a better result: raise "
            "--evaluations."
        )
    if dynamic and len(stages) == 1 and not interrupted:
        warnings.append(
            "No rule was searched, because the fixed settings used all the evaluations. Raise --evaluations."
        )
    metrics = entries(measured, len(named) - 1) | {f"baseline_{k}": v for k, v in entries(measured, 0).items()}
    return result_of(
        "optimize",
        model,
        answer=answer,
        figures=figures | {"interrupted": interrupted},
        tables=tables,
        metrics=metrics | appraisal.metrics | {"evaluations": figures["evaluations"]},
        policies=named,
        options=options,
        warnings=warnings,
        notices=[*checkpoints.notices, *appraisal.notices],
        checkpoints=checkpoints.spent(interrupted),
    )


def _verdict(appraisal: Appraisal, is_confirmed: bool, figures: Mapping[str, Any], unmet: str) -> list[str]:
    tried, objectives = f"{figures['evaluations']:,} policies tried", [figures["objective"]]
    confirming = f"{figures['confirmation']['paths']:,} other scenarios"
    if figures["recommended"]:
        keep = f"Keep the baseline. None of the {tried} does clearly better within the bounds."
        lines = appraisal.decision("Adopt these changes to the baseline. They", objectives, keep)
        return lines + [f"This is the best of the {tried} that {confirming} confirm."] * (lines != [keep])
    shown = appraisal.decision("The policy shown is not recommended. Its changes", objectives, "The baseline is shown.")
    if is_confirmed:
        return shown
    if figures["feasible"]:
        reason = (
            f"None of the {tried} is confirmed on {confirming}. The search's best policy is shown, but the study "
            f"asks for {unmet}. With more paths, a smaller margin would be enough to confirm it."
        )
    else:
        reason = f"None of the {tried} meets the constraints. The nearest is shown, but the study asks for {unmet}."
    return [f"No policy is recommended. {reason}", *shown]


def _is_unfinished(stage: Found) -> bool:
    history = stage.outcome.history
    first, last = history[0], history[-1]
    halfway = next((each for each in reversed(history) if 2 * each.evaluations <= last.evaluations), first)
    return not stage.tried_all and last.best - halfway.best > LATE_GAIN * (last.best - first.best) > 0


def _history(goal: Goal, stages: list[Found]) -> Table:
    objective, rows, spent = goal.objective, [], 0
    for stage in stages:
        rows += [
            (spent + each.evaluations, objective.sign * each.best, each.violation) for each in stage.outcome.history
        ]
        spent += int(stage.outcome.evaluations[0])
    column = f"best_{objective.name}"
    frame = pd.DataFrame(rows, columns=["evaluations", column, "violation"]).rename_axis("generation").reset_index()
    units: Any = {"generation": "count", "evaluations": "count", column: objective.unit}
    return Table(
        "Convergence",
        frame,
        units,
        "These figures are on the search's own scenarios, where they are too favourable to the winner.",
    )
