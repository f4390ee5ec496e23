"""What a search is asked for: its cases, its objective and its bounds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from actions.policy import Policy
from experiments.search.constraints import Bound
from experiments.search.genomes import counts_sales, searched_actions
from experiments.search.trial import Trial
from experiments.settings.searches import Across, Constraint, Realism
from experiments.valuation.model import Model
from experiments.valuation.objectives import (
    Objective,
    bond_sales,
    hedge_premium,
    later_credited_rate,
    lowest_own_funds_less_scr,
    lowest_solvency_ratio,
    near_credited_rate,
    own_funds_less_scr,
    plan_bond_sales,
    plan_credited_rate,
    plan_rc_rise,
    rc_rise,
    solvency_ratio,
    uncovered_puts,
)
from experiments.valuation.valuer import PLAN_FIGURES
from experiments.valuation.variations import CENTRAL, COMING_RULES
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.estimate import Estimate

NEGATIVE_OWN_FUNDS = (
    "The baseline's own funds are negative on the search's scenarios, so a higher SCR would raise its solvency ratio. "
    "Policies are therefore compared on own funds less SCR."
)
_AMOUNTS = {solvency_ratio: own_funds_less_scr, lowest_solvency_ratio: lowest_own_funds_less_scr}


@dataclass(frozen=True)
class Goal:
    objective: Objective
    across: Across
    cases: tuple[str, ...]
    """Those that the objective reads, the central one first."""
    bounds: tuple[Bound, ...]

    @classmethod
    def of(cls, trial: Trial) -> "Goal":
        """That of `optimize`. `trial` shows whether own funds are negative."""
        model = trial.central.model
        search = model.study.search
        cases = (CENTRAL,) if search.across == "central" else tuple(trial.valuers)
        objective = comparable(model.objectives.named(search.objective, "search.objective"), trial, cases)
        goal = cls(objective, search.across, cases, bounds_of(trial, "search"))
        goal.gains(trial, [])  # so that cases which cannot be paired are refused before the search
        return goal

    def replaces_ratio(self, model: Model) -> bool:
        return self.objective.name != model.study.search.objective or replaces_ratio(self.bounds)

    def combined(self, values: Floats, baseline: Floats) -> Floats:
        """[point], to be maximised, from the objective's values [case, point] and the baseline's [case].

        Cases are combined by their gains, since their levels are not comparable.
        """
        sign = self.objective.sign
        if len(self.cases) == 1:
            return np.asarray(sign * values[0])
        gains = sign * (values - baseline[:, None])
        return np.asarray(sign * baseline[0] + (gains.mean(axis=0) if self.across == "mean" else gains.min(axis=0)))

    def gains(self, trial: Trial, policies: Sequence[Policy]) -> list[Estimate]:
        """Over the baseline, and positive if the policy is better. Their differences are paired."""
        name, sign = self.objective.name, self.objective.sign
        by_case = [trial.measure(case, [trial.baseline, *policies], [name])[name] for case in self.cases]
        for case, each in zip(self.cases, by_case, strict=True):
            if not each[0].pairs_with(by_case[0][0]):
                raise InputError(
                    f'search.across = "{self.across}" compares the cases on each path, but the variation {case} has '
                    "other paths. Give it the same number of paths and the same sampling, or set search.across = "
                    '"central".'
                )
        gains = []
        for row in range(1, len(policies) + 1):
            parts = [each[row] - each[0] for each in by_case]
            parts = parts if self.across == "mean" else [min(parts, key=lambda part: sign * part.value)]
            value = sign * float(np.nan_to_num(np.mean([part.value for part in parts])))
            terms = sign * np.mean([np.asarray(part.draws) for part in parts], axis=0)
            gains.append(Estimate.of_terms(value, terms, np.asarray(parts[0].groups)))
        return gains


def comparable(objective: Objective, trial: Trial, cases: Iterable[str]) -> Objective:
    """The solvency ratio of negative own funds rises with the SCR, so it cannot rank policies."""
    ratios = (trial.measure(case, [trial.baseline], [objective.name])[objective.name][0].value for case in cases)
    return _AMOUNTS[objective] if objective in _AMOUNTS and any(ratio < 0 for ratio in ratios) else objective


def replaces_ratio(bounds: Iterable[Bound]) -> bool:
    """Whether own funds less SCR stand in for a bound on the solvency ratio."""
    return any(each.objective in _AMOUNTS.values() and each.key.endswith("solvency_ratio") for each in bounds)


def bounds_of(trial: Trial, section: Literal["search", "pareto"]) -> tuple[Bound, ...]:
    """The section's constraints, and the bounds of realism that these do not replace, in every case."""
    model, bounds, place = trial.central.model, [], f"{section}.constraints"
    given: Mapping[str, Constraint] = getattr(model.study, section).constraints
    aims = [model.study.search.objective] if section == "search" else model.study.pareto.objectives
    # A hedge of the baseline counts too: the search may sell what it covers.
    bought = [name for name, setting in model.baseline.items() if setting["enabled"]] + searched_actions(model)
    hedge_levers = {
        lever for name in bought if model.registry[name].stage == "hedging" for lever in model.registry[name].levers
    }
    for case in trial.valuers:
        for name, constraint in given.items():
            objective, key = model.objectives.named(name, place), f"{place}.{name}"
            if name in PLAN_FIGURES and case == COMING_RULES:
                continue  # the plan takes those rules on their date
            for limit, is_floor in ((constraint.at_least, True), (constraint.at_most, False)):
                if limit == "baseline":
                    bounds.append(Bound(comparable(objective, trial, [case]), is_floor, key, case, allowance=0.0))
                elif limit is not None:
                    bounds.append(Bound(objective, is_floor, key, case, limit=limit))
        realistic = _realism(model.study.search.realism, case, counts_sales(model, aims), hedge_levers)
        bounds += [each for each in realistic if each.objective.name not in given]
    return tuple(bounds)


def _realism(realism: Realism, case: str, has_sales: bool, hedge_levers: set[str]) -> Iterator[Bound]:
    """A search that counts new business could behave well without it alone, or only for as long as it sells."""
    if realism.credited_rate_cut is not False:
        for rate in (near_credited_rate, *[plan_credited_rate, later_credited_rate] * has_sales):
            yield Bound(rate, True, "search.realism.credited_rate_cut", case, allowance=realism.credited_rate_cut)
    if realism.bond_sales is not False:
        for sales in (bond_sales, *[plan_bond_sales] * has_sales):
            yield Bound(sales, False, "search.realism.bond_sales", case, realism.bond_sales, 0.0)
    if realism.rc_rise is not False:
        for rise in (rc_rise, *[plan_rc_rise] * has_sales):
            yield Bound(rise, False, "search.realism.rc_rise", case, allowance=realism.rc_rise)
    if realism.hedge_premium is not False and hedge_levers:
        yield Bound(hedge_premium, False, "search.realism.hedge_premium", case, realism.hedge_premium, 0.0)
    if realism.uncovered_puts is not False and "put_share" in hedge_levers:
        yield Bound(uncovered_puts, False, "search.realism.uncovered_puts", case, realism.uncovered_puts, 0.0)
