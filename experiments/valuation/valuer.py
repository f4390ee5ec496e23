"""Value batches of policies on one scenario set: any objective, with its error."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from experiments.valuation.model import Model
from experiments.valuation.objectives import NEAR_YEARS, Objective
from experiments.valuation.scenario_sets import STREAMS, Sample, scenarios_of, shocked_sets_of
from simulator.arrays import Floats, Integers, share_of
from simulator.errors import InputError, suggest
from simulator.estimate import Estimate
from simulator.fund.guaranteed_flows import guaranteed_flows
from simulator.fund.opening import Opening, open_fund
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.purchases import hedges_of
from simulator.projection.driver.run import Outcomes, Run, project
from simulator.sampling import batch_numbers
from simulator.scenarios.hedge_prices import PUT
from simulator.scenarios.paths import Measure, Scenarios

if TYPE_CHECKING:
    from experiments.valuation.outlook import Course, Effort, Outlook
    from experiments.valuation.world import World
    from simulator.solvency.result import Solvency
    from simulator.solvency.standard_formula import StandardFormula

PATH_FIGURES = {
    "pvfp": "pvfp",
    "bel": "bel",
    "credited_rate": "mean_credited_rate",
    "shortfall": "mean_shortfall",
    "dynamic_lapses": "dynamic_lapses",
}
"""The kernel's total behind each."""
YEARLY_FIGURES = ("yearly_credited_rate", "bond_sales", "rc_rise")
HEDGE_FIGURES = ("hedge_premium", "uncovered_puts")
EURO_FIGURES = ("credited_rate", "near_credited_rate", "shortfall", "dynamic_lapses")
"""The objectives that mean nothing for units alone."""
REAL_WORLD_FIGURES = {
    "real_world_profit": "real_world.pvfp",
    "real_world_credited_rate": "real_world.mean_credited_rate",
    "real_world_shortfall": "real_world.mean_shortfall",
    "real_world_dynamic_lapses": "real_world.dynamic_lapses",
    "priips_return": "priips_returns",
}
"""Where a `Valuation` holds each."""
PLAN_FIGURES = {"lowest_solvency_ratio": "solvency_ratio", "lowest_own_funds_less_scr": "own_funds_less_scr"}
"""The figure of a year end behind each."""
SALES_FIGURES = ("franchise_value", "new_business_value")
YEARLY_SALES_FIGURES = ("plan_yearly_credited_rate", "later_yearly_credited_rate", "plan_bond_sales", "plan_rc_rise")
EFFORTS: dict[Sample, Effort] = {
    "search": "lowest_dates",
    "deterministic": "lowest_dates",
    "confirmation": "every_date",
    "fresh": "full",
}
BATCH_PATHS = 250_000
_TRACED = ("credited_rate", "base", "bond_sales", "capitalisation_reserve")


class Valuer:
    """A model on one of its scenario sets."""

    def __init__(
        self, model: Model, sample: Sample, jobs: int, scenarios: Scenarios | None = None, in_parts: bool = False
    ) -> None:
        self.model, self.sample, self.jobs, self._in_parts = model, sample, jobs, in_parts
        self.scenarios = scenarios_of(model, sample, in_parts) if scenarios is None else scenarios
        self._is_own_set, self.effort = scenarios is None, EFFORTS[sample]
        if (real_world := model.study.real_world) is not None:
            # Now, so that a bad history stops a search before it starts, and workers get the fit with the model.
            model.study.real_world_fits.of(real_world.generator)

    @cached_property
    def world(self) -> World:
        from experiments.valuation.world import World

        return World(self.model, STREAMS[self.sample], self.jobs)

    @cached_property
    def opening(self) -> Opening:
        return open_fund(self.model.fund, self.scenarios)

    @cached_property
    def planned_opening(self) -> Opening:
        """With the plan's new business."""
        if (fund := self.model.plan.fund) is None:
            raise InputError("The figures of new business need a [plan] with premiums and a rate_sensitivity. Add one.")
        return self.opening if fund is self.model.fund else open_fund(fund, self.scenarios)

    @cached_property
    def outlook(self) -> Outlook:
        from experiments.valuation.outlook import Outlook

        limit = self.model.study.business_plan.search_paths * (2 if self.sample == "confirmation" else 1)
        return Outlook(self.model, self.sample, self.scenarios, self.jobs, None if self.effort == "full" else limit)

    def with_effort(self, effort: Effort) -> Valuer:
        """The same, but for the work that it spends on solvency over the plan."""
        other = copy(self)
        other.effort = effort
        if "full" in (effort, self.effort):
            vars(other).pop("outlook", None)
        return other

    @cached_property
    def has_euros(self) -> bool:
        """False for a book that holds only units, now and later. It has no credited rate."""
        return bool(guaranteed_flows(self.opening).opening_reserve.any())

    @cached_property
    def formula(self) -> StandardFormula:
        from simulator.solvency.standard_formula import StandardFormula

        model = self.model
        supplied = shocked_sets_of(model, self.sample, self._in_parts) if self._is_own_set else None
        return StandardFormula(model.fund, self.scenarios, model.curves, model.study.solvency, model.rules, supplied)

    def valuations(self, policies: Policies) -> Iterator[Valuation]:
        """In batches small enough for all their shocked runs to fit in memory."""
        size = max(1, BATCH_PATHS // max(self.scenarios.paths, self.world.paths if self.model.study.real_world else 0))
        return (Valuation(self, policies.take(slice(at, at + size))) for at in range(0, len(policies), size))

    def measure(self, policies: Policies, names: Iterable[str]) -> dict[str, Estimate[Floats]]:
        """The named objectives, with their errors."""
        parts: dict[str, list[Estimate[Floats]]] = {name: [] for name in names}
        for valuation in self.valuations(policies):
            for name, measured in parts.items():
                measured.append(valuation.measure(self.model.objectives[name]))
        return {name: Estimate.joined(measured) for name, measured in parts.items()}

    def run(self, policies: Policies, paths: Integers | None = None) -> Run:
        return Run(self.opening, self.scenarios, policies, paths=paths)

    def project(self, policies: Policies, paths: Integers | None = None) -> Outcomes:
        return project([self.run(policies, paths)], self.jobs)[0]

    def project_plan(self, policies: Policies, paths: Integers | None = None, traced: Sequence[str] = ()) -> Outcomes:
        """With new business, so its `pvfp` is the franchise value."""
        return project([Run(self.planned_opening, self.scenarios, policies, paths=paths, traced=traced)], self.jobs)[0]

    def yearly(self, policies: Policies, names: Sequence[str], paths: Integers | None = None) -> Mapping[str, Floats]:
        """Fields of the accounts at each close, as [policy, path, year]. Year 0 is the valuation date."""
        return project([replace(self.run(policies, paths), traced=names)], self.jobs)[0].yearly


class Valuation:
    """A batch of policies. Shocked runs are spent only if a solvency figure is asked for."""

    def __init__(self, valuer: Valuer, policies: Policies) -> None:
        self.valuer, self.policies = valuer, policies

    @cached_property
    def outcomes(self) -> Outcomes:
        return self.valuer.project(self.policies)

    @cached_property
    def yearly(self) -> dict[str, Floats]:
        """Each of `YEARLY_FIGURES`. Keeping every year slows a projection, so this one is made on demand."""
        return dict(zip(YEARLY_FIGURES, self._by_year(self.valuer.yearly(self.policies, _TRACED)), strict=True))

    @cached_property
    def uncovered_puts(self) -> Floats:
        """[policy, path, year]: the share of the bought puts that has no equity behind it, until they end.

        A deflated index has a mean of 1, so the mean deflated equity is what is still held of today's.
        """
        hedges = hedges_of(self.valuer.model.fund, self.policies)
        puts = hedges.is_bought & (hedges.kind == PUT)
        notional, term = hedges.notional[puts].sum(axis=0), hedges.years[puts].max(axis=0, initial=0)
        deflator, equity = self.valuer.yearly(self.policies, ("deflator", "equity.market_value")).values()
        runs = np.arange(deflator.shape[2]) < term[..., None]
        return np.asarray(runs * share_of(notional[..., None] - deflator * equity, notional[..., None]))

    @cached_property
    def franchise_value(self) -> Floats:
        return self.valuer.project_plan(self.policies).pvfp

    @property
    def new_business_value(self) -> Floats:
        return self.franchise_value - self.outcomes.pvfp

    @cached_property
    def yearly_with_sales(self) -> dict[str, Floats]:
        """Each of `YEARLY_SALES_FIGURES`."""
        rates, *others = self._by_year(self.valuer.project_plan(self.policies, traced=_TRACED).yearly)
        sold = len(self.valuer.model.study.business_plan.premiums or ())
        return dict(zip(YEARLY_SALES_FIGURES, (rates, rates[..., sold : sold + NEAR_YEARS], *others), strict=True))

    @cached_property
    def courses(self) -> list[Course]:
        """Over the plan, with the valuer's effort."""
        return self.valuer.outlook.courses(self.policies, self.valuer.effort)

    def _by_year(self, traced: Mapping[str, Floats]) -> list[Floats]:
        rates, bases, sales, reserve = traced.values()
        rise = (reserve - reserve[..., :1]) / self.valuer.model.general_assets
        return [np.ascontiguousarray(each[..., 1:]) for each in (np.where(bases > 0, rates, np.nan), sales, rise)]

    @cached_property
    def solvency(self) -> Solvency:
        return self.valuer.formula.assess(self.policies, self.valuer.jobs, self.outcomes)

    @property
    def has_solvency(self) -> bool:
        """Whether its shocked runs are already spent."""
        return "solvency" in vars(self)

    @cached_property
    def real_world(self) -> Outcomes:
        """Its `pvfp` is a real-world profit, and its `bel` means nothing."""
        return self.valuer.world.project(self.policies)

    @cached_property
    def priips_returns(self) -> Floats:
        """[policy, real-world path]"""
        return self.valuer.world.priips_returns(self.policies)

    def values(self, objective: Objective) -> Floats:
        """[policy]"""
        return _means(self._apply(objective, _Figures(self)))

    def measure(self, objective: Objective) -> Estimate[Floats]:
        figures = _Figures(self)
        result, valuer = self._apply(objective, figures), self.valuer
        only_real = figures.measures_read == {"real_world"}
        groups = np.arange(valuer.world.paths) if only_real else valuer.scenarios.groups
        if result.ndim == 2 and len(figures.measures_read) < 2 and not figures.solvency_read:
            return Estimate.of_mean(result, groups)
        batches = batch_numbers(groups)
        count = int(batches.max()) + 1
        left_out = (_Figures(self, (batches, batch)) for batch in range(count))
        replicates = [self._apply(objective, each) for each in left_out] if count > 1 else [result]
        pseudo_values = (1.0 - count) * np.column_stack([_means(each) for each in replicates])
        return Estimate.of_terms(_means(result), pseudo_values, np.arange(count))

    def _apply(self, objective: Objective, figures: _Figures) -> Floats:
        try:
            result = np.ascontiguousarray(objective.function(figures), dtype=float)
        except InputError:
            raise
        except (TypeError, ValueError, LookupError, ArithmeticError, NameError) as error:
            raise InputError(f"The objective '{objective.name}' raised {error!r}. Correct its function.") from error
        if result.ndim > 2 or result.shape[0] != len(self.policies):
            raise InputError(
                f"The objective '{objective.name}' must give [policy] or [policy, path], and gave the shape "
                f"{result.shape} for {len(self.policies)} policies. Reduce over paths with axis=1."
            )
        return result


def _means(result: Floats) -> Floats:
    return result if result.ndim == 1 else np.asarray(result.mean(axis=1))


class _Figures:
    """What an objective sees: all paths, or all but one batch when its error is being found.

    `left_out` holds each path's batch, and the batch to leave out.
    """

    def __init__(self, valuation: Valuation, left_out: tuple[Integers, int] | None = None) -> None:
        self._valuation, self._left_out = valuation, left_out
        self.measures_read: set[Measure] = set()
        self.solvency_read = False

    def __getattr__(self, name: str) -> Floats:
        valuation = self._valuation
        self.measures_read.add("real_world" if name in REAL_WORLD_FIGURES else "risk_neutral")
        if name in REAL_WORLD_FIGURES:
            return self._kept(attrgetter(REAL_WORLD_FIGURES[name])(valuation))
        if name in PATH_FIGURES:
            return self._kept(valuation.outcomes.totals[PATH_FIGURES[name]])
        if name == "hedge_premium":
            return self._kept(valuation.outcomes.hedge_premium) / valuation.valuer.model.general_assets
        if name in YEARLY_FIGURES:
            return self._kept(valuation.yearly[name])
        if name in (*SALES_FIGURES, "uncovered_puts"):
            return self._kept(getattr(valuation, name))
        if name in YEARLY_SALES_FIGURES:
            return self._kept(valuation.yearly_with_sales[name])
        self.solvency_read = True
        return self._jackknifed(name).samples[:, 0 if self._left_out is None else self._left_out[1] + 1].copy()

    def _jackknifed(self, name: str) -> Estimate[Floats]:
        if name in PLAN_FIGURES:
            from experiments.valuation.outlook import lowest

            return lowest(self._valuation.courses, PLAN_FIGURES[name])
        if name not in (estimates := self._valuation.solvency.estimates):
            of_plan = (*SALES_FIGURES, *YEARLY_SALES_FIGURES, *PLAN_FIGURES)
            known = (*PATH_FIGURES, *YEARLY_FIGURES, *REAL_WORLD_FIGURES, *estimates, *of_plan, *HEDGE_FIGURES)
            raise InputError(f"An objective reads figures.{name}. {suggest(name, known)}")
        return estimates[name]

    def _kept(self, values: Floats) -> Floats:
        if self._left_out is None:
            return values.copy()
        batches, batch = self._left_out
        if len(batches) != values.shape[1]:
            # Real-world paths are independent, so any split into as many batches will do.
            batches = np.arange(values.shape[1]) % (batches.max() + 1)
        return values[:, batches != batch]
