"""Why the winner is what it is: what was confirmed, what each gene may vary by, and what the bounds cost."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from actions.genome import Genome
from actions.policy import Policy
from experiments.output.results.keys import text_of
from experiments.output.results.table import Table
from experiments.output.sections.common import figure_text
from experiments.output.sections.policies import changes
from experiments.output.sections.robustness import Rooms
from experiments.search.choosing import Lifting, Verdict
from experiments.search.goal import Goal
from experiments.search.ranges import kept_genes
from experiments.search.trial import Trial
from experiments.valuation.units import written
from experiments.valuation.valuer import PLAN_FIGURES
from experiments.valuation.variations import CENTRAL


class Confirmation:
    """What the confirmation scenarios show. Their figures chose the winner, so they are not those to quote."""

    def __init__(self, trial: Trial, goal: Goal, genome: Genome, choice: Verdict) -> None:
        self._model, self._goal, self._choice, self._margin = trial.central.model, goal, choice, trial.margin
        self.rooms = Rooms.of(trial, choice.policy, goal.bounds)
        leader, winner = changes(self._model, choice.finalists[0]), changes(self._model, choice.policy)
        misses = [trial.enough_for(each, goal.bounds).missed(each, goal.bounds) for each in choice.finalists]
        self.figures: dict[str, Any] = {
            "paths": trial.central.scenarios.paths,
            "margin": trial.margin,
            "finalists": [
                gain.entry("gain") | {"misses": [str(each) for each in missed], "actions": policy}
                for policy, gain, missed in zip(
                    choice.finalists, goal.gains(trial, choice.finalists), misses, strict=True
                )
            ],
            "put_back": [name for name in leader if name not in winner],
            "genes": [],
        }
        for gene in kept_genes(trial.quick, goal, genome, choice.policy) if choice.confirmed else ():
            entry: dict[str, Any] = {"gene": gene.name, "value": gene.value, "low": gene.low, "high": gene.high}
            entry |= {"gain": None, "gain_stderr": None, "needed_for": []}
            if gene.without is not None:
                own, other = goal.gains(trial.quick, [choice.policy, gene.without])
                needs = [] if trial.is_clear(own - other) else trial.quick.missed(gene.without, goal.bounds)
                entry |= (own - other).entry("gain") | {"needed_for": [str(each) for each in needs]}
            self.figures["genes"].append(entry)

    def sentences(self) -> list[str]:
        figures, sentences = self.figures, []
        if self._choice.confirmed and (missed := figures["finalists"][0]["misses"]):
            sentences.append(
                "The best policy on the search's own scenarios was rejected, because this bound was not confirmed: "
                f"{missed[0]}."
            )
        elif figures["put_back"]:
            sentences.append(
                f"No clear gain was confirmed for {' or '.join(figures['put_back'])}, so it is not changed."
            )
        needed = {each["gene"]: each["needed_for"][0] for each in figures["genes"] if each["needed_for"]}
        sentences += [f"The change to {gene} is kept only for this bound: {bound}." for gene, bound in needed.items()]
        ranges = [
            f"{each['gene']} from {each['low']:g} to {each['high']:g}"
            for each in figures["genes"]
            if each["low"] != each["high"]
        ]
        return sentences + [f"You would get the same result, within noise, with {'; '.join(ranges)}."] * bool(ranges)

    def tables(self) -> dict[str, Table]:
        if not (genes := self.figures["genes"]):
            return {}
        frame = pd.DataFrame(genes).astype({"gain": float, "gain_stderr": float})
        for column in ("value", "low", "high"):
            frame[column] = ["" if each[column] is None else text_of(each[column]) for each in genes]
        frame["needed_for"] = ["; ".join(each["needed_for"]) for each in genes]
        note = (
            f"These figures are on the {self.figures['paths']:,} confirmation scenarios. If one gene moves between low "
            "and high and the others stay the same, the bounds are met and the whole gain moves by at most "
            f"{self._margin:.2f} of its standard errors. The gain is what {self._goal.objective.label} would lose if "
            "only this gene returned to the baseline."
        )
        if self._goal.objective.name in PLAN_FIGURES or any(bound.is_over_plan for bound in self._goal.bounds):
            note += " Here, solvency over the plan is valued only at the dates where the baseline's is lowest."
        return {"genes": Table("The genes that are kept", frame, {"gain": self._goal.objective.unit}, note)}


class BoundCosts:
    """What lifting each bound that binds would gain, on fresh scenarios."""

    def __init__(self, fresh: Trial, goal: Goal, winner: Policy, liftings: Sequence[Lifting]) -> None:
        self._model, self._objective = fresh.central.model, goal.objective
        self.figures: list[dict[str, Any]] = []
        for lifting in liftings:
            lifted, own = goal.gains(fresh, [lifting.policy, winner])
            bounds = [each for each in goal.bounds if each.key in lifting.keys]
            rooms = fresh.quick.rooms(lifting.policy, bounds)
            worst = [min((b for b in bounds if b.key == key), key=lambda b: rooms[b].value) for key in lifting.keys]
            described = changes(self._model, lifting.policy, winner)
            self.figures.append(
                {"keys": list(lifting.keys), "bounds": [each.terms for each in worst]}
                | (lifted - own).entry("gain")
                | {
                    "effects": [self._effect(fresh, lifting.policy, each.objective.name, each.case) for each in worst],
                    "changes": list(described.values()),
                    "actions": lifting.policy,
                }
            )

    def sentences(self) -> list[str]:
        sentences = []
        for each in self.figures:
            gain = figure_text(self._model, each, "gain", self._objective.unit)
            opening = "This bound binds" if len(each["keys"]) == 1 else "These bounds bind together"
            sentences.append(
                f"{opening}: {'; '.join(each['bounds'])}. Lifting {' and '.join(each['keys'])} would improve "
                f"{self._objective.label} by {gain}, with a policy that is not recommended "
                f"({'; '.join(each['changes'])}). {' '.join(each['effects'])}"
            )
        return sentences

    def tables(self) -> dict[str, Table]:
        rows = [
            {"lifted": "; ".join(each["bounds"]), "gain": each["gain"], "gain_stderr": each["gain_stderr"]}
            | {"changes": "; ".join(each["changes"]), "effects": " ".join(each["effects"])}
            for each in self.figures
        ]
        note = (
            "Each row is a short search without the bound, compared with the winner on fresh scenarios. A longer "
            "search may find a larger gain. These policies are not confirmed."
        )
        table = Table("What the bounds cost", pd.DataFrame(rows), {"gain": self._objective.unit}, note)
        return {"lifting": table} if rows else {}

    def _effect(self, fresh: Trial, policy: Policy, name: str, case: str) -> str:
        objective, where = self._model.objectives[name], "" if case == CENTRAL else f" under {case}"
        where += " at the dates where the baseline's is lowest" * (name in PLAN_FIGURES)
        before, after = fresh.quick.measure(case, [self._model.baseline, policy], [name])[name]
        change = written((after - before).value, objective.unit, (after - before).error() or None, signed=True)
        return f"{objective.label} would move by {change}{where}, to {written(after.value, objective.unit)}."
