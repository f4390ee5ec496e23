"""The trade-off between objectives, by default profit against capital."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from actions.policy import Policy
from experiments.errors import as_input_error
from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.appraisal import Appraisal, recommendation
from experiments.output.sections.common import result_of, start
from experiments.output.sections.fronts import front_history, search_figures, shown_rows
from experiments.output.sections.policies import changes, policy_table
from experiments.search.checkpoints import Checkpoints
from experiments.search.constraints import Constraints
from experiments.search.dispatch import open_evaluator
from experiments.search.genomes import batch_of, genome_of, starting_points
from experiments.settings.fund_study import Study
from experiments.valuation.measured import entries
from experiments.valuation.model import Model
from experiments.valuation.scenario_sets import holding_out
from experiments.valuation.units import Unit
from experiments.valuation.valuer import Valuer
from optimizer.front import Front
from optimizer.indicators import compromise, non_dominated
from optimizer.pareto import pareto_front
from simulator.arrays import Flags, Floats
from simulator.estimate import Estimate

EVALUATIONS = 1200


@as_input_error()
def pareto(study: Study | None = None, *, execution: Execution | None = None) -> Result:
    """The front on the study's scenarios, valued again on fresh ones, with a suggested compromise."""
    model, execution = start(study, execution)
    model = holding_out(model)
    settings, checkpoints = model.study.pareto, Checkpoints(model.study, model.inputs, {"pareto": True}, execution)
    valuer = Valuer(model, "search", execution.threads)
    front, policies, constraints = _search(valuer, checkpoints, execution)

    execution.report("Valuing the front, on its own scenarios and on fresh ones")
    names = dict.fromkeys((*settings.objectives, *settings.constraints, "pvfp", "scr", "solvency_ratio"))
    batch = batch_of(model, [model.baseline, *policies])
    own = valuer.measure(batch, names)
    valuer = Valuer(model, "fresh", execution.threads)
    fresh = valuer.measure(batch, names)
    holds = non_dominated(-_signs(model) * np.column_stack([fresh[name].value[1:] for name in settings.objectives]))
    chosen = int(np.flatnonzero(holds)[compromise(front.objectives[holds])])
    points = _points(model, policies, own, fresh, holds, chosen)
    appraisal = Appraisal(valuer, policies[chosen], names)

    figures = {
        "objectives": settings.objectives,
        "baseline": entries(own, 0) | {"fresh": entries(fresh, 0), "actions": model.baseline},
        "front": points,
        "compromise": chosen + 1,
        "validation": appraisal.figures,
        **search_figures(front),
    }
    named = {"baseline": model.baseline, "compromise": policies[chosen]}
    metrics = entries(own, chosen + 1) | {f"baseline_{name}": each for name, each in entries(own, 0).items()}
    warnings = appraisal.warnings + (appraisal.missed(constraints) if front.feasible else [])
    if model.study.search.has_own_constraints and not settings.constraints:
        warnings.append("search.constraints is not used: a front takes its own, from pareto.constraints.")
    return result_of(
        "pareto",
        model,
        answer=[*_verdict(model, figures, constraints), *appraisal.sentences()],
        figures=figures,
        tables={
            **_front_tables(model, figures, list(names)),
            "policy": policy_table(model, named),
            **appraisal.tables("compromise"),
            "history": front_history(front),
        },
        metrics=metrics | appraisal.metrics | {name: figures[name] for name in ("evaluations", "hypervolume")},
        policies=named | {str(number): policy for number, policy in enumerate(policies, start=1)},
        warnings=[*checkpoints.warnings(front.interrupted), *warnings],
        checkpoints=checkpoints.spent(front.interrupted),
    )


def _search(valuer: Valuer, checkpoints: Checkpoints, execution: Execution) -> tuple[Front, list[Policy], Constraints]:
    model, settings, genome = valuer.model, valuer.model.study.pareto, genome_of(valuer.model)
    signs = _signs(model)
    with open_evaluator(valuer, genome, execution) as evaluator:
        constraints = Constraints(settings.constraints, "pareto.constraints", evaluator)

        def evaluate(points: Floats) -> tuple[Floats, Floats]:
            values = evaluator.objectives(points, [*settings.objectives, *constraints.names])
            return -signs * values[:, : len(signs)], constraints.violations(values[:, len(signs) :])

        front = pareto_front(
            genome.space,
            evaluate,
            objectives=len(signs),
            evaluations=settings.evaluations or (None if settings.algorithm == "exhaustive" else EVALUATIONS),
            seed=model.study.seed,
            algorithm=settings.algorithm,
            population=settings.population,
            starts=starting_points(model, genome),
            checkpoint=checkpoints.stage("front"),
            on_generation=lambda now: execution.report("Searching the front", now.evaluations, now.planned),
        )
    return front, [genome.policy(point) for point in front.points], constraints


def _signs(model: Model) -> Floats:
    return np.array([model.objectives.named(name, "pareto.objectives").sign for name in model.study.pareto.objectives])


def _points(
    model: Model,
    policies: list[Policy],
    own: Mapping[str, Estimate[Floats]],
    fresh: Mapping[str, Estimate[Floats]],
    holds: Flags,
    chosen: int,
) -> list[dict[str, Any]]:
    """Row 0 of the measures is the baseline, so a point's number is its row."""
    objectives = [fresh[name] for name in model.study.pareto.objectives]
    alike = np.all([np.abs(o.value[:, None] - o.value) <= 2 * o.difference_errors() for o in objectives], axis=0)
    return [
        {"point": row}
        | entries(own, row)
        | {
            "fresh": entries(fresh, row),
            "dominated_on_fresh": not holds[row - 1],
            "indistinguishable_from": [int(other) for other in np.flatnonzero(alike[row]) if other not in (0, row)],
            "compromise": row == chosen + 1,
            "actions": policy,
        }
        for row, policy in enumerate(policies, start=1)
    ]


def _verdict(model: Model, figures: Mapping[str, Any], constraints: Constraints) -> list[str]:
    points, tried = figures["front"], f"{figures['evaluations']:,} policies tried"
    chosen = points[figures["compromise"] - 1]
    if not figures["feasible"]:
        return [
            f"None of the {tried} meets the constraints. The nearest is shown, and is not recommended: "
            f"the study asks for {constraints.unmet(chosen)}."
        ]
    alike, beaten = (sum(bool(p[key]) for p in points) for key in ("indistinguishable_from", "dominated_on_fresh"))
    size = (
        f"The front holds {len(points)} of the {tried}. On fresh scenarios {alike} cannot be told from another, "
        f"and {beaten} are beaten by another."
        if len(points) > 1
        else f"One of the {tried} is best on every objective: there is no trade-off."
    )
    named = f"suggested compromise, point {chosen['point']}"
    return [
        size,
        *recommendation(model, chosen["actions"], f"For the {named}", f"The {named}, is the baseline."),
    ]


def _front_tables(model: Model, figures: Mapping[str, Any], names: list[str]) -> dict[str, Table]:
    def row(label: str, point: Mapping[str, Any]) -> dict[str, Any]:
        alike = point.get("indistinguishable_from", [])
        marks = ["compromise"] * point.get("compromise", 0) + ["beaten"] * point.get("dominated_on_fresh", 0)
        marks += [f"like {', '.join(map(str, alike[:4]))}{'...' * (len(alike) > 4)}"] * bool(alike)
        described = "; ".join(changes(model, point["actions"]).values())
        return {"point": label, **point["fresh"], "marks": "; ".join(marks), "changes": described}

    points = figures["front"]
    frame = pd.DataFrame([row("baseline", figures["baseline"]), *(row(str(p["point"]), p) for p in points)])
    units: dict[str, Unit] = {name: model.objectives[name].unit for name in names}
    note = '"like": within two paired standard errors on every objective. "beaten": dominated on these scenarios.'
    shown = shown_rows(len(points), figures["compromise"])
    extract = frame.iloc[shown].drop(columns="changes").reset_index(drop=True)
    return {
        "front_extract": Table(
            f"{len(shown) - 1} of the front's {len(points)} points, on fresh scenarios",
            extract,
            units,
            note,
            brief=True,
        ),
        "front": Table("The front, on fresh scenarios", frame, units, note),
    }
