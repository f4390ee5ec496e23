"""Search the best policy that an insurer could adopt: fixed settings, then rules."""

from typing import Any

import numpy as np
import pandas as pd

from actions.policy import rules_of
from experiments.errors import as_input_error
from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.appraisal import Appraisal, recommendation
from experiments.output.sections.common import result_of, start
from experiments.output.sections.policies import policy_table
from experiments.search.checkpoints import Checkpoints
from experiments.search.genomes import batch_of, genome_of
from experiments.search.policy_search import (
    FIXED_EVALUATIONS,
    RULE_EVALUATIONS,
    Found,
    Stage,
    budget,
    search_policy,
)
from experiments.settings.fund_study import Study
from experiments.studies.optimize.rule_comparison import RuleComparison
from experiments.valuation.measured import entries
from experiments.valuation.model import Model
from experiments.valuation.scenario_sets import holding_out
from experiments.valuation.valuer import Valuer
from optimizer.checks import enumeration_size

FIXED_SHARE = 0.2
"""Of the evaluations, when rules are searched next."""
LATE_GAIN = 0.1
"""The share of a search's gain that its second half may bring before it is called unfinished."""


@as_input_error()
def optimize(
    study: Study | None = None,
    *,
    dynamic: bool = False,
    deterministic: bool = False,
    execution: Execution | None = None,
) -> Result:
    """The best policy on the study's scenarios, valued again on fresh ones.

    `dynamic` goes on to rules, and compares them with fixed settings and with hindsight. `deterministic`
    searches on the certainty-equivalent path alone.
    """
    model, execution = start(study, execution)
    model = holding_out(model)
    search, options = model.study.search, {"dynamic": dynamic, "deterministic": deterministic}
    checkpoints = Checkpoints(model.study, model.inputs, options, execution)
    valuer = Valuer(model, "deterministic" if deterministic else "search", execution.threads)
    stages = _search(valuer, dynamic, checkpoints, execution)
    found, interrupted = stages[-1], stages[-1].outcome.interrupted
    # A search for rules that keeps none has only refined the fixed settings.
    fixed = stages[0].policy if rules_of(found.policy) != rules_of(stages[0].policy) else found.policy
    named = {"baseline": model.baseline} | ({"best_fixed": fixed} if len(stages) > 1 else {})
    named["best"] = found.policy
    names = dict.fromkeys(("pvfp", search.objective, *search.constraints))
    measured = valuer.measure(batch_of(model, list(named.values())), names)
    figures: dict[str, Any] = {
        name: entries(measured, row) | {"actions": policy} for row, (name, policy) in enumerate(named.items())
    }
    del valuer  # so that both scenario sets are not in memory at once

    execution.report("Valuing on fresh scenarios")
    appraisal = Appraisal(Valuer(model, "fresh", execution.threads), found.policy, names)
    feasible = bool(found.outcome.feasible[0])
    figures |= {
        "objective": search.objective,
        "evaluations": sum(int(stage.outcome.evaluations[0]) for stage in stages),
        "constraint_evaluations": sum(stage.outcome.constraint_evaluations for stage in stages),
        "feasible": feasible,
        "validation": appraisal.figures,
    }
    answer = [*_verdict(model, found, figures), *appraisal.sentences()]
    if deterministic:
        answer.insert(0, "The search saw the certainty-equivalent path alone, where guarantees have no time value.")
    tables = {"policy": policy_table(model, named), **appraisal.tables(), "history": _history(model, stages)}
    if len(stages) > 1 and not interrupted:
        comparison = RuleComparison(appraisal.fresh, fixed, found.policy, checkpoints, execution)
        figures["comparison"], tables["comparison"] = comparison.figures, comparison.table
        answer += comparison.sentences
        interrupted = comparison.interrupted
    warnings = [*checkpoints.warnings(interrupted), *appraisal.warnings]
    warnings += appraisal.missed(found.constraints) if feasible else []
    if not interrupted and any(map(_is_unfinished, stages)):
        warnings.append("The search was still gaining in its second half, so better may exist. Raise --evaluations.")
    if dynamic and len(stages) == 1 and not interrupted:
        warnings.append("No rule was searched: fixed settings took all the evaluations. Raise --evaluations.")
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
        checkpoints=checkpoints.spent(interrupted),
    )


def _search(valuer: Valuer, dynamic: bool, checkpoints: Checkpoints, execution: Execution) -> list[Found]:
    model, search = valuer.model, valuer.model.study.search
    total, widest = (
        budget(search, RULE_EVALUATIONS if dynamic else FIXED_EVALUATIONS),
        genome_of(model, dynamic),
    )
    if search.algorithm == "exhaustive":
        enumeration_size(widest.space, np.empty((0, len(widest.space.genes))), total)
    first = max(int(FIXED_SHARE * total), min(total, 1 + len(search.starts))) if dynamic and total else total
    stage = Stage("Searching policies", search.algorithm, first, checkpoints.stage("fixed"))
    fixed = search_policy(valuer, genome_of(model), stage, execution)
    left = total and total - int(fixed.outcome.evaluations[0])
    if not dynamic or fixed.outcome.interrupted or (left is not None and left < 2 + len(search.starts)):
        return [fixed]
    stage = Stage("Searching rules", search.algorithm, left, checkpoints.stage("rules"), [fixed.policy])
    return [fixed, search_policy(valuer, widest, stage, execution)]


def _verdict(model: Model, found: Found, figures: dict[str, Any]) -> list[str]:
    tried = f"{figures['evaluations']:,} policies"
    if figures["feasible"]:
        keep = "No policy tried does better than the baseline: keep it."
        return recommendation(model, found.policy, f"For the best of {tried} tried", keep)
    return [
        f"None of the {tried} tried meets the constraints. The nearest is shown, and is not recommended: "
        f"the study asks for {found.constraints.unmet(figures['best'])}.",
        *recommendation(model, found.policy, "For the nearest", "It is the baseline."),
    ]


def _is_unfinished(stage: Found) -> bool:
    history = stage.outcome.history
    first, last = history[0], history[-1]
    halfway = next((each for each in reversed(history) if 2 * each.evaluations <= last.evaluations), first)
    return not stage.tried_all and last.best - halfway.best > LATE_GAIN * (last.best - first.best) > 0


def _history(model: Model, stages: list[Found]) -> Table:
    objective, rows, spent = model.objectives[model.study.search.objective], [], 0
    for stage in stages:
        rows += [
            (spent + each.evaluations, objective.sign * each.best, each.violation) for each in stage.outcome.history
        ]
        spent += int(stage.outcome.evaluations[0])
    column = f"best_{objective.name}"
    frame = pd.DataFrame(rows, columns=["evaluations", column, "violation"]).rename_axis("generation").reset_index()
    units: Any = {"generation": "count", "evaluations": "count", column: objective.unit}
    return Table("Convergence", frame, units, "On the search's own scenarios, which flatter the winner.")
