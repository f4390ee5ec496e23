"""A model over the years of its plan, on one scenario set."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from actions.genome import Genome
from experiments.valuation.model import Model
from experiments.valuation.plan_inputs import shipped_paths
from experiments.valuation.scenario_sets import Sample, later_sets_of, scenarios_of, shocked_sets_of
from experiments.valuation.world import real_world_mixes
from simulator.arrays import Floats, Integers
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.plan.paths import PlanPath
from simulator.plan.roll_forward import PlanYear, RollForward, Shortcut
from simulator.projection.driver.policies import Policies
from simulator.sampling import batch_numbers
from simulator.scenarios.paths import Scenarios
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.standard_formula import StandardFormula

Effort = Literal["lowest_dates", "every_date", "full"]
"""The first two take fewer scenarios, and the pockets that life shocks hurt under the baseline."""
Course = Mapping[str, Sequence[PlanYear]]
"""One policy's year ends, by path."""
WATCHED_DATES, WATCHED_GAP = 3, 0.15
"""A search values the lowest date of so many paths, if the baseline's ratio there is this near its lowest of all."""


class Outlook:
    """`scenarios` are the valuer's. With `limit`, about that many of them are used."""

    def __init__(self, model: Model, sample: Sample, scenarios: Scenarios, jobs: int, limit: int | None = None) -> None:
        study = model.study
        if study.plan_years < 1:
            raise InputError("Solvency over a plan needs a horizon of two years or more. Raise `years`.")
        self.model, self.sample, self.jobs = model, sample, jobs
        self._known: dict[Hashable, Course] = {}
        self._kept = _first_of_each_batch(scenarios.groups, limit)
        self._groups = None if self._kept is None else batch_numbers(scenarios.groups)[self._kept]
        self.scenarios, self.paths = self._fewer(scenarios), model.plan.paths or shipped_paths(study)
        fund = model.plan.fund or model.fund
        mixes, self.assumed_mixes = real_world_mixes(model, fund)
        self.roll = RollForward(
            fund=fund,
            valuation_date=study.valuation_date,
            horizon=study.years,
            curves=model.curves,
            solvency=study.solvency,
            plan=study.business_plan,
            expected_inflation=study.scenarios.expected_inflation,
            mixes=mixes,
            draw=self._draw,
        )

    @cached_property
    def formula(self) -> StandardFormula:
        """Today's."""
        model = self.model
        shocked = {name: self._fewer(each) for name, each in shocked_sets_of(model, self.sample).items()}
        return StandardFormula(model.fund, self.scenarios, model.curves, model.study.solvency, model.rules, shocked)

    def today(self, policy: Policies, guide: PlanYear | None = None) -> PlanYear:
        return self.roll.today(self.formula.assess(policy, self.jobs, pockets_hit=guide.pockets_hit if guide else None))

    def along(self, path: PlanPath, policy: Policies, shortcut: Shortcut | None = None) -> list[PlanYear]:
        """Threads share the scenarios. Giving each a path is slower, since they then wait for Python's lock."""
        return self.roll.along(path, policy, self.jobs, shortcut)

    def courses(self, policies: Policies, effort: Effort) -> list[Course]:
        """With "lowest_dates", most year ends are left out. No policy is valued twice in any other way."""
        singles = [policies.take([row]) for row in range(len(policies))]
        if effort == "lowest_dates":
            return self._courses(singles, effort)
        if effort == "every_date" and self.sample == "search":
            self._known[_key(_baseline(self.model), effort)] = _guide(self.model, self.jobs)
        keys = [_key(each, effort) for each in singles]
        new = {key: each for key, each in zip(keys, singles, strict=True) if key not in self._known}
        self._known |= zip(new, self._courses(list(new.values()), effort), strict=True)
        return [self._known[key] for key in keys]

    def _courses(self, policies: Sequence[Policies], effort: Effort) -> list[Course]:
        shortcuts: dict[PlanPath, Shortcut | None] = dict.fromkeys(self.paths)
        first, has_today = None, True
        if effort != "full":
            guide = _guide(self.model, self.jobs)
            dates, first = _dates(guide, effort), guide[self.paths[0].name][0]
            shortcuts = {p: Shortcut(guide[p.name][1:], dates[p.name]) for p in self.paths if p.name in dates}
            has_today = any(0 in years for years in dates.values())
        todays = ([self.today(each, first)] if has_today else [] for each in policies)
        return [
            {path.name: today + self.along(path, policy, shortcut) for path, shortcut in shortcuts.items()}
            for policy, today in zip(policies, todays, strict=True)
        ]

    def _draw(
        self, curves: RiskFreeCurves, rules: SolvencyRules, years: int
    ) -> tuple[Scenarios, Mapping[str, Scenarios]]:
        return later_sets_of(self.model, self.sample, self.scenarios, curves, rules, years, self._fewer)

    def _fewer(self, scenarios: Scenarios) -> Scenarios:
        if self._kept is None or self._groups is None:
            return scenarios
        return replace(scenarios.take(self._kept), groups=self._groups)


def lowest_date(course: Course, figure: str = "solvency_ratio") -> tuple[str, PlanYear]:
    """The path and the year end."""
    dates = ((path, each) for path, years in course.items() for each in years)
    return min(dates, key=lambda date: date[1].samples[figure][0])


def lowest(courses: Sequence[Course], figure: str) -> Estimate[Floats]:
    """For each policy, with the error that the figure has on that date."""
    return Estimate.of_jackknife(np.array([lowest_date(each, figure)[1].samples[figure] for each in courses]))


def _guide(model: Model, jobs: int) -> Course:
    """The baseline's course on the search's scenarios."""
    if not model.baseline_course:
        outlook = Outlook(model, "search", scenarios_of(model, "search"), jobs, model.study.business_plan.search_paths)
        model.baseline_course.update(outlook.courses(_baseline(model), "full")[0])
    return model.baseline_course


def _baseline(model: Model) -> Policies:
    genome = Genome.holding(model.registry, [model.baseline])
    return genome.policies(genome.point(model.baseline)[None])


def _key(policy: Policies, effort: Effort) -> Hashable:
    return tuple(action.name for action in policy.actions), policy.with_rules, policy.genes.tobytes(), effort


def _dates(guide: Course, effort: Effort) -> dict[str, set[int]]:
    """By path, the years to value."""
    if effort == "every_date":
        return {path: set(range(len(years))) for path, years in guide.items()}
    # A later date is always watched, since today's ratio does not see what the policy does on a path.
    ends = {path: lowest_date({path: years[1:]})[1] for path, years in guide.items()}
    ratios = {path: end["solvency_ratio"].value for path, end in ends.items()}
    worst, *others = sorted(ratios, key=ratios.__getitem__)[:WATCHED_DATES]
    low, dates = lowest_date(guide)[1]["solvency_ratio"].value, {worst: {ends[worst].year}}
    dates |= {path: {ends[path].year} for path in others if ratios[path] <= low + WATCHED_GAP}
    if guide[worst][0]["solvency_ratio"].value <= low + WATCHED_GAP:
        dates[worst].add(0)
    if low < 0:
        path, end = lowest_date(guide, "own_funds_less_scr")
        dates.setdefault(path, set()).add(end.year)
    return dates


def _first_of_each_batch(groups: Integers, limit: int | None) -> Integers | None:
    """So that an error is read from the same batches as that of any other figure. None stands for all paths."""
    if limit is None or limit >= len(groups):
        return None
    batch = batch_numbers(groups)
    pairs = -(-limit // (2 * (int(batch.max()) + 1)))
    return np.sort(np.concatenate([np.flatnonzero(batch == number)[: 2 * pairs] for number in np.unique(batch)]))
