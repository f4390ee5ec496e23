"""Whether a chosen policy holds: its bounds on each scenario set, and its figures under each variation."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from actions.policy import Policy
from experiments.output.results.table import Table
from experiments.output.sections.appraisal import Appraisal
from experiments.output.sections.cautions import martingale_failures
from experiments.output.sections.common import figure_text
from experiments.search.constraints import Bound
from experiments.search.trial import Trial
from experiments.valuation.units import Unit, written
from experiments.valuation.valuer import PLAN_FIGURES
from experiments.valuation.variations import CENTRAL, variations_of
from simulator.estimate import Estimate


class Rooms(NamedTuple):
    """A policy against its bounds on one scenario set, where each must hold by `margin` errors."""

    rooms: Mapping[Bound, Estimate]
    margin: float
    paths: Mapping[Bound, int]

    @classmethod
    def of(cls, trial: Trial, policy: Policy, bounds: Sequence[Bound]) -> "Rooms":
        return cls(trial.rooms(policy, bounds), trial.margin, {each: trial.bound_paths(each) for each in bounds})


class Robustness:
    def __init__(self, appraisal: Appraisal, fresh: Trial, confirmed: Rooms) -> None:
        rooms, margin, paths = confirmed
        self._model, self._fresh, self._margin, winner = appraisal.model, fresh, margin, appraisal.winner
        fresh.keep(CENTRAL, [self._model.baseline, winner], appraisal.measured)
        # Solvency over the plan is too costly to show under a variation that does not bound it.
        bounded = {bound.objective.name for bound in rooms if bound.case != CENTRAL}
        names = [name for name in appraisal.measured if name in bounded or name not in PLAN_FIGURES]
        self._variations = self._by_case(winner, names) if len(fresh.valuers) > 1 else {}
        self._rooms, self._fresh_rooms = rooms, fresh.rooms(winner, rooms)
        self.figures: dict[str, Any] = {
            "bounds": [
                {"key": bound.key, "objective": bound.objective.name, "case": bound.case, "bound": bound.terms}
                | room.entry("room")
                | self._fresh_rooms[bound].entry("fresh_room")
                | {"confirmed": room.value >= margin * room.stderr, "paths": paths[bound]}
                for bound, room in rooms.items()
            ],
            "variations": self._variations,
        }

    @property
    def objections(self) -> list[str]:
        """Why no policy can be recommended, though one was confirmed."""
        failures = {case: martingale_failures(valuer.model) for case, valuer in self._fresh.valuers.items()}
        if failures.pop(CENTRAL):
            return ["No policy is recommended on these scenarios. Correct them, and search again."]
        reasons = [f"Under the variation {case}: {found[0]}" for case, found in failures.items() if found]
        reasons += [
            f"On fresh scenarios the winner clearly misses the bound: {bound}."
            for bound, room in self._fresh_rooms.items()
            if room.value < -self._fresh.margin * room.stderr and self._rooms[bound].value >= 0
        ]
        return [f"No policy is recommended. {' '.join(reasons)}"] * bool(reasons)

    @property
    def warnings(self) -> list[str]:
        warnings = [
            f"On fresh scenarios the winner misses its bound on {bound.objective.label}{bound.where} by "
            f"{written(-room.value, bound.objective.unit, room.stderr or None)}"
            f"{', which noise can explain' * (room.value >= -self._fresh.margin * room.stderr)}."
            for bound, room in self._fresh_rooms.items()
            if room.value < 0 <= self._rooms[bound].value
        ]
        for case, figures in self._variations.items():
            own = [each for each in self._fresh.valuers[case].model.warnings if each not in self._model.warnings]
            warnings += [f"Under the variation {case}: {each}" for each in own]
            if case != CENTRAL and figures["baseline"] == self._variations[CENTRAL]["baseline"]:
                warnings.append(f"The variation {case} changes none of the baseline's figures. Check its keys.")
        return warnings

    def sentences(self) -> list[str]:
        gains = [
            f"{figure_text(self._model, figures, 'gain', signed=True)} under {case}"
            for case, figures in self._variations.items()
            if case != CENTRAL and figures["gain"]
        ]
        return [f"Under the variations, PVFP moves by {'; '.join(gains)}."] * bool(gains)

    def tables(self, objectives: Sequence[str]) -> dict[str, Table]:
        """The table of variations shows the change in PVFP, in `objectives` and in solvency."""
        tables = {}
        if self._variations:
            known = self._variations[CENTRAL]["change"]
            solvency = "own_funds_less_scr" if "own_funds_less_scr" in known else "solvency_ratio"
            names = [name for name in dict.fromkeys((*objectives, solvency)) if name != "pvfp" and name in known]
            columns = {"gain": ("change", "pvfp"), f"baseline_{solvency}": ("baseline", solvency)}
            columns |= {f"{name}_change": ("change", name) for name in names}
            rows = [
                {"case": case}
                | {
                    key + end: each[whose][name + end]
                    for key, (whose, name) in columns.items()
                    for end in ("", "_stderr")
                }
                for case, each in self._variations.items()
            ]
            units: dict[str, Unit] = {key: self._model.objectives[name].unit for key, (_, name) in columns.items()}
            note = (
                "These figures are on fresh scenarios. Each row compares the winner with the baseline in the same case."
            )
            tables["variations"] = Table("The gain under each variation", pd.DataFrame(rows), units, note, brief=True)
        if self._rooms:
            frame = pd.DataFrame(self.figures["bounds"]).assign(unit=[each.objective.unit for each in self._rooms])
            note = (
                "The room is the distance between the winner and the bound. It is positive when the bound is met. A "
                f"bound is confirmed if its room on the confirmation scenarios is at least {self._margin:.2f} standard "
                "errors."
            )
            columns_shown = [
                "bound",
                "case",
                "paths",
                "room",
                "room_stderr",
                "fresh_room",
                "fresh_room_stderr",
                "confirmed",
            ]
            tables["bounds"] = Table("Bounds", frame[[*columns_shown, "unit"]], {"paths": "count"}, note)
        return tables

    def _by_case(self, winner: Policy, names: list[str]) -> dict[str, dict[str, Any]]:
        keys, cases = variations_of(self._model.study), {}
        for case in self._fresh.valuers:
            measured = self._fresh.measure(case, [self._model.baseline, winner], names)
            figures: dict[str, Any] = {"keys": keys.get(case, {}), "baseline": {}, "best": {}, "change": {}}
            for name, (before, after) in measured.items():
                for whose, each in (("baseline", before), ("best", after), ("change", after - before)):
                    figures[whose] |= each.entry(name)
            cases[case] = (measured["pvfp"][1] - measured["pvfp"][0]).entry("gain") | figures
        return cases


def misses(rooms: Mapping[Bound, Estimate], margin: float = 0.0) -> str:
    """In words, the bounds that do not hold by `margin` errors."""
    return "; ".join(
        f"{bound}, {'which it misses by' if room.value < 0 else 'where its room is only'} "
        f"{written(abs(room.value), bound.objective.unit, (margin and room.stderr) or None)}"
        for bound, room in rooms.items()
        if room.value < margin * room.stderr
    )
