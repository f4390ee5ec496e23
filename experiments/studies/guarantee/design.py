"""The trade-off between the holder's guaranteed income, the fair fee and the insurer's capital."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd

from experiments.errors import as_input_error
from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.output.sections.common import result_of
from experiments.output.sections.fronts import front_history, search_figures, shown_rows
from experiments.search import first_release
from experiments.search.checkpoints import Checkpoints
from experiments.settings.guarantee_study import GuaranteeStudy
from experiments.studies.guarantee.model import GuaranteeModel, build_guarantee, figures_of
from experiments.valuation.units import Unit, with_error
from optimizer.errors import SearchError
from optimizer.genes import Choice, Real
from optimizer.indicators import compromise, non_dominated
from optimizer.pareto import pareto_front
from optimizer.space import Space
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.guarantee.designs import Design, ValuedDesign, appraise_designs, freeze_for_designs
from simulator.guarantee.scenarios import FrozenScenarios
from simulator.guarantee.terms import HIGHEST_ROLL_UP, LOWEST_WITHDRAWAL_RATE, Ratchet

PATHS = 10_000
WITHDRAWAL_RATES = {"GMWB": (0.04, 0.10), "GLWB": (0.03, 0.06)}
_UNITS: dict[str, Unit] = {"income": "amount", "minimum_income": "amount", "fair_fee": "rate", "scr": "amount"}
Point = dict[str, Any]


@as_input_error()
def design_guarantee(study: GuaranteeStudy | None = None, *, execution: Execution | None = None) -> Result:
    """Search the terms of a withdrawal guarantee, as `almopt guarantee design` does.

    The search looks for a high income for the holder, a low fair fee and a low SCR.

    Args:
        study: A study from `load_guarantee`, whose `[design]` gives the ranges to search. By default, the built-in
            example is used.
        execution: The number of threads, the folder for checkpoints, and whether to resume a search.

    Returns:
        `result["front"]` lists the best trade-offs, each valued again on fresh paths. `result["compromise"]` is the
        number of the suggested one, counted from 1, or None if no design is feasible.

    Examples:
        >>> from experiments import design_guarantee, load_guarantee
        >>> study = load_guarantee(None, {"scenarios.paths": 200, "design.evaluations": 8})
        >>> result = design_guarantee(study)
        >>> sorted(result["front"][result["compromise"] - 1]["design"])
        ['equity_share', 'ratchet', 'roll_up', 'withdrawal_rate']
    """
    model, execution = build_guarantee(study), execution or Execution()
    if model.study.behaviour.withdrawals == "optimal":
        raise InputError('Designs are priced with static withdrawals. Set behaviour.withdrawals to "static".')
    settings, space = model.study.design, _space(model)
    replay = first_release.of_design(model.study, space)
    checkpoints = Checkpoints(model.study, model.inputs, {"design": True}, execution, replay)
    sample = _Sample(model, space, execution.threads, fresh=False)
    front = pareto_front(
        space,
        sample.evaluate,
        objectives=3,
        evaluations=settings.evaluations,
        seed=model.study.seed,
        population=settings.population,
        checkpoint=checkpoints.stage("front"),
        on_generation=lambda now: execution.report("Searching the front", now.evaluations, now.planned),
    )
    execution.report("Valuing the front on fresh paths")
    rows = np.vstack([space.baseline, front.points])
    own = sample.appraise(rows)
    sample = _Sample(model, space, execution.threads, fresh=True)
    baseline, *points = _points(sample, own, sample.appraise(rows))
    chosen = _compromise(points, front.objectives)
    figures = {
        "objectives": (settings.income, "fair_fee", "scr"),
        "baseline": baseline,
        "front": [point | {"compromise": point is chosen} for point in points],
        "compromise": chosen and chosen["point"],
        **search_figures(front),
    }
    return result_of(
        "guarantee-design",
        model.study,
        answer=[*_verdict(model, figures, chosen), model.basis],
        figures=figures,
        tables={**_front_tables(figures), "history": front_history(front)},
        metrics=_metrics(baseline, chosen) | {name: figures[name] for name in ("evaluations", "hypervolume")},
        notices=[*model.notices, *checkpoints.notices],
        warnings=[*model.warnings, *checkpoints.warnings(front.interrupted)],
        checkpoints=checkpoints.spent(front.interrupted),
    )


def _space(model: GuaranteeModel) -> Space:
    contract, settings = model.rider.contract, model.study.design
    own = Design.of(contract)
    space = Space(
        [
            Real("withdrawal_rate", LOWEST_WITHDRAWAL_RATE, 1, own.withdrawal_rate, step=0.0005),
            Real("equity_share", 0, 1, own.equity_share, step=0.05),
            Real("roll_up", 0, HIGHEST_ROLL_UP, own.roll_up, step=0.0025),
            Choice("ratchet", get_args(Ratchet), own.ratchet),
        ]
    )
    allowed = settings.model_dump(include=set(space.names))
    if settings.withdrawal_rate is None:
        allowed["withdrawal_rate"] = WITHDRAWAL_RATES[contract.kind]
    if not contract.deferral:
        # These would be other names for the same contract.
        same = {"deferral": "none", "throughout": "payout"}
        allowed |= {"roll_up": 0.0, "ratchet": [same.get(each, each) for each in settings.ratchet]}
    try:
        for name, each in allowed.items():
            space = space.restrict(name, each)
    except SearchError as error:
        raise InputError(f"design.{error}") from None
    return space


class _Sample:
    """The study's own paths, or independent ones, and the designs appraised on them."""

    def __init__(self, model: GuaranteeModel, space: Space, threads: int, fresh: bool) -> None:
        self._model, self._space, self._threads = model, space, threads
        self._known: dict[Design, ValuedDesign] = {}
        self._scenarios = self._freeze(fresh)

    def _freeze(self, fresh: bool) -> FrozenScenarios:
        study, rider = self._model.study, self._model.rider
        paths = (study.scenarios.validation_paths if fresh else None) or study.scenarios.paths or PATHS
        seed = int(np.random.SeedSequence([study.seed, 1]).generate_state(1, np.uint64)[0]) if fresh else study.seed
        lowest = min(self._space.levels[self._space.index("withdrawal_rate")][0], rider.contract.draw_rate)
        return freeze_for_designs(rider, study.scenarios.simulation(seed, paths), float(lowest))

    def appraise(self, points: Floats) -> list[ValuedDesign]:
        model, designs = self._model, [Design.model_validate(self._space.decode(point)) for point in points]
        new = [each for each in dict.fromkeys(designs) if each not in self._known]
        found = appraise_designs(model.rider, self._scenarios, new, model.rules, model.study.solvency, self._threads)
        self._known.update(zip(new, found, strict=True))
        return [self._known[each] for each in designs]

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        return self.scores(self.appraise(points))

    def scores(self, appraisals: Sequence[ValuedDesign]) -> tuple[Floats, Floats]:
        """Objectives to minimise, and violations. Without a fair fee, only the violation means anything."""
        settings, figures = self._model.study.design, [_figures(each) for each in appraisals]
        values = np.array([[each[name] or 0.0 for name in (settings.income, "fair_fee", "scr")] for each in figures])
        too_dear = np.maximum(values[:, 1] - settings.highest_fee, 0.0)
        return values * [-1, 1, 1], too_dear + [each.violation for each in appraisals]


def _figures(appraisal: ValuedDesign) -> Point:
    estimates = {"income": appraisal.income, "fair_fee": appraisal.fair.fee, "scr": appraisal.capital}
    return figures_of(estimates) | {"minimum_income": appraisal.minimum_income, "status": appraisal.fair.status}


def _points(sample: _Sample, own: Sequence[ValuedDesign], fresh: Sequence[ValuedDesign]) -> list[Point]:
    """Row 0 is the study's own contract, so a point's number is its row."""
    objectives, violations = sample.scores(fresh)
    feasible = (violations == 0) & (sample.scores(own)[1] == 0)
    rivals = 1 + np.flatnonzero(feasible[1:])
    beaten = rivals[~non_dominated(objectives[rivals])]
    return [
        {"point": row, "design": each.design.model_dump(), **_figures(each), "fresh": _figures(fresh[row])}
        | {"feasible": bool(feasible[row]), "dominated_on_fresh": row in beaten}
        for row, each in enumerate(own)
    ]


def _compromise(points: Sequence[Point], objectives: Floats) -> Point | None:
    """Chosen on the search's figures, among the designs that are feasible on both samples."""
    rows = [row for row, point in enumerate(points) if point["feasible"]]
    return points[rows[compromise(objectives[rows])]] if rows else None


def _metrics(baseline: Point, chosen: Point | None) -> dict[str, float]:
    samples = {"baseline_": baseline, "fresh_baseline_": baseline["fresh"]}
    samples |= {"": chosen, "fresh_": chosen["fresh"]} if chosen else {}
    return {
        prefix + name: value
        for prefix, each in samples.items()
        for name, value in each.items()
        if name.removesuffix(ERROR) in _UNITS
    }


def _described(terms: Mapping[str, Any]) -> str:
    return (
        f"withdrawal rate {terms['withdrawal_rate']:.2%}, equity {terms['equity_share']:.0%}, "
        f"roll-up {terms['roll_up']:.2%}, ratchet {terms['ratchet']}"
    )


def _verdict(model: GuaranteeModel, figures: Mapping[str, Any], chosen: Point | None) -> Iterator[str]:
    points, settings = figures["front"], model.study.design
    tried = f"{figures['evaluations']:,} designs tried"
    if chosen is None:
        yield (
            f"No design is recommended. None of the {tried} has a viable fair fee of at most "
            f"{settings.highest_fee:.2%}, both on the paths of the search and on fresh paths. The table shows the "
            "design that comes nearest. In [design], allow a lower withdrawal_rate or equity_share."
        )
        return
    leads = {f"The suggested design is point {chosen['point']}": chosen, "Your design is": figures["baseline"]}
    for lead, point in leads.items():
        fresh = point["fresh"]
        outcome = (
            f"Its {settings.income.replace('_', ' ')} is {with_error(fresh, settings.income)} a year, "
            f"its fair fee is {with_error(fresh, 'fair_fee', 'rate')} and its SCR is {with_error(fresh, 'scr')}."
        )
        yield f"{lead}: {_described(point['design'])}."
        yield "It has no fair fee." if fresh["status"] == "none" else outcome
    lost, beaten = sum(not each["feasible"] for each in points), sum(each["dominated_on_fresh"] for each in points)
    yield f"The front of the best trade-offs holds {len(points)} of the {tried}."
    if beaten:
        yield f"On fresh paths, another design of the front is better than {beaten} of them."
    if lost:
        yield f"On fresh paths, the fair fee is missing, not viable or too high for {lost} of them."


def _front_tables(figures: Mapping[str, Any]) -> dict[str, Table]:
    names = dict.fromkeys([*figures["objectives"], *_UNITS])
    numbers = [name + end for name in names for end in ("", ERROR) if name + end in figures["baseline"]]

    def row(point: Point) -> dict[str, Any]:
        status = {"none": "no fair fee", "ill-conditioned": "ill-conditioned"}.get(point["fresh"]["status"])
        marks = {
            "compromise": point.get("compromise"),
            "beaten": point["dominated_on_fresh"],
            status or "infeasible": not point["feasible"],
        }
        return (
            {"point": str(point["point"] or "baseline")}
            | {name: point["fresh"][name] for name in numbers}
            | {"marks": "; ".join(name for name, holds in marks.items() if holds)}
            | {"changes": _described(point["design"])}
        )

    count = len(figures["front"])
    frame = pd.DataFrame(map(row, [figures["baseline"], *figures["front"]])).astype(dict.fromkeys(numbers, float))
    shown = shown_rows(count, figures["compromise"])
    note = (
        'The income and the SCR are computed at the fair fee, and their errors take that fee as exact. "beaten" '
        "means that, on these paths, another design is at least as good on all three objectives and better on one."
    )
    title = f"{len(shown) - 1} of the front's {count} designs, on fresh paths"
    return {
        "front_extract": Table(title, frame.iloc[shown].reset_index(drop=True), _UNITS, note, brief=True),
        "front": Table("The front, on fresh paths", frame, _UNITS, note),
    }
