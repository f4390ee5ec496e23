"""Value policies on one scenario set, in the study's own case and under each variation."""

import json
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

from scipy.special import stdtrit

from actions.policy import Policy
from experiments.search.constraints import Bound, in_turns
from experiments.search.genomes import batch_of
from experiments.valuation.model import Model
from experiments.valuation.objectives import BUILT_IN
from experiments.valuation.scenario_sets import Sample
from experiments.valuation.valuer import PLAN_FIGURES, Valuer
from experiments.valuation.variations import CENTRAL, within
from simulator.arrays import Floats
from simulator.estimate import Estimate
from simulator.sampling import batch_numbers

CONFIDENCE = 0.975
"""That a bound holds, or that a gain is one."""
ENLARGEMENT, MAX_PATHS, MAX_BYTES = 8, 16_000, 2**29
_ROUNDING = 1e-10
SAME_AT_ANY_EFFORT = {each.name for each in BUILT_IN} - PLAN_FIGURES.keys()


class Trial:
    """Each figure of a policy is valued once, and kept."""

    def __init__(self, valuers: Mapping[str, Valuer]) -> None:
        self.valuers, self.central, self.baseline = valuers, valuers[CENTRAL], valuers[CENTRAL].model.baseline
        batches = min(int(batch_numbers(each.scenarios.groups).max()) + 1 for each in self.valuers.values())
        self.margin = float(stdtrit(batches - 1, CONFIDENCE)) if batches > 1 else 0.0
        """In standard errors: about two, and more where few groups of paths make the error itself unsure."""
        self._known: dict[tuple[str, str, str], Estimate] = {}
        self._larger: dict[str, Trial] = {}

    @classmethod
    def on(cls, cases: Mapping[str, Model], sample: Sample, jobs: int) -> "Trial":
        valuers = {}
        for case, model in cases.items():
            with within(case):
                valuers[case] = Valuer(model, sample, jobs)
        return cls(valuers)

    @cached_property
    def quick(self) -> "Trial":
        """The same, but that solvency over the plan is valued only where the baseline's is lowest."""
        other = copy(self)
        other.valuers = {case: each.with_effort("lowest_dates") for case, each in self.valuers.items()}
        other.central = other.valuers[CENTRAL]
        return other

    def enough_for(self, policy: Policy, bounds: Sequence[Bound]) -> "Trial":
        """The quick twin, if it already shows that the policy misses a bound."""
        return self.quick if any(each.is_over_plan for each in bounds) and self.quick.missed(policy, bounds) else self

    def enlarge_if_missed(self, policy: Policy, bounds: Sequence[Bound]) -> None:
        """From now on, judge on more paths each case in which the policy misses a bound, unless the study sets them.

        A bound's margin is given up out of the gain, and it narrows as paths are added.
        """
        for case in dict.fromkeys(
            bound.case for bound in self.missed(policy, [b for b in bounds if not b.is_over_plan])
        ):
            valuer = self.valuers[case]
            study, fitting = valuer.model.study, MAX_BYTES // valuer.scenarios.zero_coupon[0].nbytes
            paths = min(ENLARGEMENT * valuer.scenarios.paths, MAX_PATHS, fitting)
            if study.scenarios.confirmation_paths is None and paths > self._most_paths(case):
                model = replace(valuer.model, study=study.changed({"scenarios.confirmation_paths": paths}))
                self._larger[case] = Trial.on({CENTRAL: model}, "confirmation", valuer.jobs)

    def bound_paths(self, bound: Bound) -> int:
        """The number of paths on which it is judged."""
        if bound.is_over_plan:
            return self.valuers[bound.case].outlook.scenarios.paths
        return self._most_paths(bound.case)

    def _most_paths(self, case: str) -> int:
        return (self._larger[case].central if case in self._larger else self.valuers[case]).scenarios.paths

    def measure(self, case: str, policies: Sequence[Policy], names: Iterable[str]) -> dict[str, list[Estimate]]:
        """By objective, an estimate for each policy."""
        valuer, names, keys = self.valuers[case], list(dict.fromkeys(names)), [json.dumps(each) for each in policies]
        for group in ([name for name in names if (name in PLAN_FIGURES) == flag] for flag in (False, True)):
            labels, pairs = [self._label(name) for name in group], zip(keys, policies, strict=True)
            if new := list({k: p for k, p in pairs if any((case, n, k) not in self._known for n in labels)}.values()):
                with within(case):
                    self.keep(case, new, valuer.measure(batch_of(valuer.model, new), group))
        return {name: [self._known[case, self._label(name), key] for key in keys] for name in names}

    def keep(self, case: str, policies: Sequence[Policy], measured: Mapping[str, Estimate[Floats]]) -> None:
        """Take figures that were measured on these same scenarios."""
        for row, policy in enumerate(policies):
            self._known |= {(case, self._label(n), json.dumps(policy)): each[row] for n, each in measured.items()}

    def _label(self, name: str) -> str:
        """A trial shares what it knows with its quick twin, but for the figures that the effort may change."""
        return name if name in SAME_AT_ANY_EFFORT else f"{name}, {self.central.effort}"

    def rooms(self, policy: Policy, bounds: Iterable[Bound]) -> dict[Bound, Estimate]:
        """How far the policy is on the right side of each bound."""
        bounds, rooms = list(bounds), {}
        for bound in bounds:
            names = [b.objective.name for b in bounds if (b.case, b.is_over_plan) == (bound.case, bound.is_over_plan)]
            is_enlarged = bound.case in self._larger and not bound.is_over_plan
            trial, case = (self._larger[bound.case], CENTRAL) if is_enlarged else (self, bound.case)
            reference = policy if bound.is_over_plan and bound.allowance is None else self.baseline
            own, baseline = trial.measure(case, [policy, reference], names)[bound.objective.name]
            rooms[bound] = bound.room(own, baseline, self.margin)
        return rooms

    def missed(self, policy: Policy, bounds: Iterable[Bound]) -> list[Bound]:
        """The bounds that do not hold by the margin."""
        return [bound for bound, room in self.rooms(policy, bounds).items() if room.value < self.margin * room.stderr]

    def holds(self, policy: Policy, bounds: Sequence[Bound], margin: float | None = None) -> bool:
        """By `margin` errors, which is by default the trial's own. It stops at the first miss."""
        margin = self.margin if margin is None else margin
        turns = (self.rooms(policy, turn).values() for turn in in_turns(bounds))
        return all(room.value >= margin * room.stderr for rooms in turns for room in rooms)

    def is_clear(self, gain: Estimate) -> bool:
        """Whether a gain is more than noise and rounding."""
        return gain.value > self.margin * (gain.error() or 0.0) + _ROUNDING
