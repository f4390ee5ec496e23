"""Value policies on one scenario set, in the study's own case and under each variation."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from scipy.special import stdtrit

from actions.policy import Policy
from experiments.search.constraints import Bound, in_turns
from experiments.search.genomes import batch_of
from experiments.valuation.model import Model
from experiments.valuation.scenario_sets import Sample
from experiments.valuation.valuer import Valuer
from experiments.valuation.variations import CENTRAL, within
from simulator.arrays import Floats
from simulator.estimate import Estimate
from simulator.sampling import batch_numbers

CONFIDENCE = 0.975
"""That a bound holds, or that a gain is one."""
ENLARGEMENT, MAX_PATHS, MAX_BYTES = 8, 16_000, 2**29
_ROUNDING = 1e-10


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

    def enlarge_if_missed(self, policy: Policy, bounds: Sequence[Bound]) -> None:
        """From now on, judge on more paths each case in which the policy misses a bound, unless the study sets them.

        A bound's margin is given up out of the gain, and it narrows as paths are added.
        """
        for case in dict.fromkeys(bound.case for bound in self.missed(policy, bounds)):
            valuer = self.valuers[case]
            study, fitting = valuer.model.study, MAX_BYTES // valuer.scenarios.zero_coupon[0].nbytes
            paths = min(ENLARGEMENT * valuer.scenarios.paths, MAX_PATHS, fitting)
            if study.scenarios.confirmation_paths is None and paths > self.bound_paths(case):
                model = replace(valuer.model, study=study.changed({"scenarios.confirmation_paths": paths}))
                self._larger[case] = Trial.on({CENTRAL: model}, "confirmation", valuer.jobs)

    def bound_paths(self, case: str) -> int:
        """The number of paths on which the bounds of a case are judged."""
        return (self._larger[case].central if case in self._larger else self.valuers[case]).scenarios.paths

    def measure(self, case: str, policies: Sequence[Policy], names: Iterable[str]) -> dict[str, list[Estimate]]:
        """By objective, an estimate for each policy."""
        valuer, names, keys = self.valuers[case], list(dict.fromkeys(names)), [json.dumps(each) for each in policies]
        pairs = zip(keys, policies, strict=True)
        if new := {key: each for key, each in pairs if any((case, name, key) not in self._known for name in names)}:
            with within(case):
                self.keep(case, list(new.values()), valuer.measure(batch_of(valuer.model, list(new.values())), names))
        return {name: [self._known[case, name, key] for key in keys] for name in names}

    def keep(self, case: str, policies: Sequence[Policy], measured: Mapping[str, Estimate[Floats]]) -> None:
        """Take figures that were measured on these same scenarios."""
        for row, policy in enumerate(policies):
            self._known |= {(case, name, json.dumps(policy)): each[row] for name, each in measured.items()}

    def rooms(self, policy: Policy, bounds: Iterable[Bound]) -> dict[Bound, Estimate]:
        """How far the policy is on the right side of each bound."""
        bounds, rooms = list(bounds), {}
        for bound in bounds:
            names = [each.objective.name for each in bounds if each.case == bound.case]
            trial, case = (self._larger[bound.case], CENTRAL) if bound.case in self._larger else (self, bound.case)
            own, baseline = trial.measure(case, [policy, self.baseline], names)[bound.objective.name]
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
