"""Set each case of a sweep against the first."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from actions.policy import Policy
from actions.sentences import describe
from experiments.output.results.keys import text_of
from experiments.output.results.policies import policy_name
from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.search.genomes import batch_of, searched_actions
from experiments.search.goal import bounds_of
from experiments.search.trial import Trial
from experiments.valuation.model import Model
from experiments.valuation.objectives import Objective
from experiments.valuation.scenario_sets import holding_out
from experiments.valuation.units import Unit, written
from experiments.valuation.valuer import Valuer
from experiments.valuation.variations import cases_of
from simulator.arrays import Floats
from simulator.estimate import Estimate

Row = Mapping[str, Any]
BASELINE, OWN, FIRST = 0, 1, 2
HOLDING = ("reference", "same winner", "no clear loss")


class WinnerSweep:
    """Values the first case's winner in each case, on the fresh scenarios of that case's own winner."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._reference = jobs, 0
        self._first: Policy = {}
        self._objectives: dict[str, Objective] = {}

    def row(self, number: int, model: Model, result: Result) -> dict[str, Any]:
        model = holding_out(model)
        own, is_front = result.policies[policy_name(result)], result.kind == "pareto"
        first = self._first or own
        # An action that is not searched is an assumption of the case, and so stays the case's.
        carried = model.baseline | {name: first[name] for name in searched_actions(model) if name in first}
        policies = [model.baseline, own, carried]
        objectives = [model.objectives[n] for n in (result["objectives"] if is_front else [result["objective"]])]
        fresh = Valuer(model, "fresh", self._jobs).measure(batch_of(model, policies), [o.name for o in objectives])
        losses: dict[str, Any] = {}
        for each in objectives:
            better, worse = (OWN, FIRST) if each.maximised else (FIRST, OWN)
            losses |= fresh[each.name].entry(f"{each.name}_lost", better, minus=worse)
        missed, validation = self._missed(model, carried, is_front), result["validation"]
        self._first, self._reference = first, self._reference or number
        self._objectives |= {each.name: each for each in objectives}
        words = {name: describe(model.registry[name], setting) for name, setting in own.items()}
        differs = [name for name in own if words[name] != describe(model.registry[name], carried[name])]
        if missed:
            verdict = f"misses its bound on {missed}"
        elif number == self._reference or not differs:
            verdict = "reference" if number == self._reference else "same winner"
        else:
            verdict = _verdict([(losses[name], losses[name + ERROR]) for name in losses if not name.endswith(ERROR)])
        return {
            **{name: validation["best"][name] for name in ("pvfp", "pvfp_stderr")},
            **{name: validation[name] for name in ("gain", "gain_stderr")},
            **losses,
            "first_winner": verdict,
            "feasible": result["feasible"],
            "recommended": result["recommended"],
            "differs": differs,
            "changes": [words[name] for name in (words if number == self._reference else differs)],
            "actions": own,
        }

    def answer(self, rows: Sequence[Row]) -> list[str]:
        others = [row for row in rows if row["status"] == "done" and row["case"] != self._reference]
        if not others:
            return ["There is no second case to compare."]
        holding = sum(row["first_winner"] in HOLDING for row in others)
        lines = [
            f"In {holding} of the {len(others)} other cases, the winner of case {self._reference} meets the "
            "constraints and shows no clear loss."
        ]
        for name, objective in self._objectives.items():
            key = f"{name}_lost"
            worst = max(others, key=lambda row: row.get(key, 0.0))
            if worst.get(key, 0.0) > 0:
                loss = written(worst[key], objective.unit, worst[key + ERROR])
                lines.append(f"On {objective.label} it loses at most {loss}, to the winner of case {worst['case']}.")
        if unmet := [str(row["case"]) for row in rows if row.get("feasible") is False]:
            lines.append(f"No policy tried meets the constraints in these cases: {', '.join(unmet)}.")
        if doubtful := [str(row["case"]) for row in rows if row.get("feasible") and not row["recommended"]]:
            lines.append(f"No policy is recommended in these cases: {', '.join(doubtful)}.")
        return lines

    def tables(self, rows: Sequence[Row]) -> dict[str, Table]:
        units: dict[str, Unit] = {"pvfp": "amount", "gain": "amount"}
        units |= {f"{name}_lost": each.unit for name, each in self._objectives.items()}
        frame = _frame(rows, units)
        frame["first_winner"] = [row.get("first_winner", row["status"]) for row in rows]
        frame["own_winner"] = ["; ".join(row.get("changes", ())) for row in rows]
        note = (
            "These figures are on fresh scenarios, and ± is one standard error. The gain is over the baseline of the "
            'same case. "Lost" is what you lose if you keep the first winner instead of the case\'s own winner. A '
            "loss is clear if it is over two standard errors. Later winners show only the settings that differ from "
            "the first."
        )
        return {"sweep": Table("Do the winning actions hold?", frame, units, note, brief=True)}

    def _missed(self, model: Model, policy: Policy, is_front: bool) -> str:
        """Judged on the scenarios that confirmed the case's own winner, and with no margin."""
        trial = Trial.on(cases_of(model), "confirmation", self._jobs)
        bounds = bounds_of(trial, "pareto" if is_front else "search")
        trial.enlarge_if_missed(policy, bounds)
        missed = (bound for bound, room in trial.rooms(policy, bounds).items() if room.value < 0)
        return ", ".join(dict.fromkeys(bound.objective.label for bound in missed))


class ValueSweep:
    """The study's own actions in each case, and the change from the first case."""

    def __init__(self, scr: bool, jobs: int) -> None:
        self._units: dict[str, Unit] = {"pvfp": "amount", "pvfp_change": "amount", "bel": "amount"}
        self._units |= {"scr": "amount", "solvency_ratio": "ratio"} if scr else {}
        self._jobs = jobs
        self._first: Estimate[Floats] | None = None

    def row(self, number: int, model: Model, result: Result) -> dict[str, Any]:
        own = Valuer(model, "search", self._jobs).measure(batch_of(model, [model.baseline]), ["pvfp"])["pvfp"]
        first = self._first = self._first or own
        row = {key: result[key] for name in self._units for key in (name, name + ERROR) if key in result.figures}
        if own.pairs_with(first):
            row |= (own - first).entry("pvfp_change", 0)
        return row | {"actions": model.baseline}

    def answer(self, rows: Sequence[Row]) -> list[str]:
        done = sorted((row for row in rows if "pvfp" in row), key=lambda row: row["pvfp"])
        ends = [f"{written(r['pvfp'], 'amount', r['pvfp_stderr'])} in case {r['case']}" for r in done[:1] + done[-1:]]
        return [f"PVFP runs from {' to '.join(ends)}."] if done else []

    def tables(self, rows: Sequence[Row]) -> dict[str, Table]:
        frame = _frame(rows, self._units)
        if any(row["status"] != "done" for row in rows):
            frame["status"] = [row["status"] for row in rows]
        note = (
            "± is one standard error. The change from the first case is computed on each path, so both cases need the "
            "same number of paths."
        )
        return {"sweep": Table("The study's actions in each case", frame, self._units, note, brief=True)}


def _verdict(losses: list[tuple[float, float | None]]) -> str:
    if not any(loss > 2 * (error or 0.0) for loss, error in losses):
        return "no clear loss"
    return "trades off" if any(loss < -2 * (error or 0.0) for loss, error in losses) else "loses"


def _frame(rows: Sequence[Row], figures: Mapping[str, Unit]) -> pd.DataFrame:
    keys = pd.DataFrame({"case": str(row["case"])} | {k: text_of(v) for k, v in row["keys"].items()} for row in rows)
    names = [name + end for name in figures for end in ("", ERROR)]
    return keys.join(pd.DataFrame([{name: row.get(name) for name in names} for row in rows], dtype=float))
