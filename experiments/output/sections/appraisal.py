"""Set a winner against the baseline on fresh scenarios, and attribute its gain."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from actions.policy import Policy, is_ever_enabled, rules_of
from experiments.output.results.table import Table
from experiments.output.sections.action_sheet import action_sheet
from experiments.output.sections.capital import capital_tables, capital_warnings
from experiments.output.sections.cautions import cautions, realism_cautions
from experiments.output.sections.common import figure_text
from experiments.output.sections.fans import fan_tables
from experiments.output.sections.gain_sources import GainSources
from experiments.output.sections.hedging import HedgeReport
from experiments.output.sections.identities import check_figures, check_table, check_warnings
from experiments.output.sections.plan import PlanReport
from experiments.output.sections.policies import changes
from experiments.output.sections.quantiles import distribution_tables
from experiments.search.genomes import batch_of
from experiments.valuation.measured import entries
from experiments.valuation.valuer import EURO_FIGURES, PLAN_FIGURES, SALES_FIGURES, Valuation, Valuer
from optimizer.shapley import MAX_PLAYERS, shapley_values
from simulator.arrays import Flags, Floats
from simulator.sampling import standard_error

COMPARED = (
    "pvfp",
    "pvfp_tail",
    "bel",
    "scr",
    "solvency_ratio",
    "credited_rate",
    "near_credited_rate",
    "shortfall",
    "dynamic_lapses",
    "bond_sales",
    "rc_rise",
)
BASELINE, WINNER = 0, 1
TIMED_SALES = (
    "The winner has a rule on the year, and nothing is sold after the plan. It may therefore credit a high rate only "
    "while this helps to sell contracts. An insurer that continues to sell could not do that. Compare its "
    "later_credited_rate with the baseline's, or remove year from search.rule_signals."
)


class Appraisal:
    """`figures` holds the gain, then each figure for the baseline and the winner, and its change."""

    def __init__(self, fresh: Valuer, winner: Policy, also: Iterable[str] = ()) -> None:
        self.model, self.fresh, self.winner = fresh.model, fresh, winner
        self.valuation = Valuation(fresh, batch_of(self.model, [self.model.baseline, winner]))
        self._is_insolvent = bool((self.valuation.solvency["own_funds"] < 0).any())
        compared = [name for name in COMPARED if fresh.has_euros or name not in EURO_FIGURES]
        names = dict.fromkeys((*compared, *["own_funds_less_scr"] * self._is_insolvent, *also))
        self._counts_sales = bool(names.keys() & SALES_FIGURES)
        names |= dict.fromkeys(SALES_FIGURES if self.model.plan.fund else ())
        self.measured = {name: self.valuation.measure(self.model.objectives[name]) for name in names}
        self.checks = check_figures(self.valuation, WINNER)
        self.plan = None
        if names.keys() & PLAN_FIGURES:
            self.plan = PlanReport(
                fresh.outlook, dict(zip(("baseline", "winner"), self.valuation.courses, strict=True))
            )
        self.gain_by_action = self._attribute()
        self.sources = GainSources(fresh, winner)
        self.hedges = HedgeReport(fresh, winner, scr=True)
        self.figures: dict[str, Any] = {
            "paths": fresh.scenarios.paths,
            **self.measured["pvfp"].entry("gain", WINNER, minus=BASELINE),
            "baseline": entries(self.measured, BASELINE),
            "best": entries(self.measured, WINNER),
            "change": entries(self.measured, WINNER, minus=BASELINE),
            "gain_by_action": self.gain_by_action,
            **self.sources.figures,
            **self.hedges.figures,
            "complete": self.valuation.solvency.complete,
            **self.checks,
        }

    @property
    def metrics(self) -> dict[str, Any]:
        figures = self.figures
        return (
            {name: figures[name] for name in ("gain", "gain_stderr", *self.checks)}
            | {f"fresh_{name}": each for name, each in figures["best"].items()}
            | {f"fresh_baseline_{name}": each for name, each in figures["baseline"].items()}
        )

    @property
    def warnings(self) -> list[str]:
        capital = capital_warnings(self.valuation.solvency.summary(WINNER))
        return [
            *check_warnings(self.checks),
            *capital,
            *self.sources.warnings(),
            *self.hedges.warnings(),
            *realism_cautions(self.fresh, self.winner),
            *cautions(self.fresh),
            *(self.plan.warnings if self.plan else ()),
            *[TIMED_SALES]
            * (self._counts_sales and any(r["signal"] == "year" for r in rules_of(self.winner).values())),
        ]

    @property
    def notices(self) -> list[str]:
        if self.plan is None:
            return []
        paths = min(self.model.study.business_plan.search_paths, self.model.study.scenarios.paths)
        return [
            *self.plan.notices,
            (
                f"The search estimated solvency over the plan on about {paths:,} scenarios, and applied the life "
                "shocks to the same pockets as for the baseline. The figures on fresh scenarios use neither "
                "shortcut, so quote those."
            ),
        ]

    def decision(self, lead: str, objectives: Iterable[str], unchanged: str) -> list[str]:
        """The changes to the baseline and their effect on `objectives`, or `unchanged` if there are none."""
        if not (sentences := changes(self.model, self.winner).values()):
            return [unchanged]
        *others, last = map(self._effect, objectives)
        effects = f"{', '.join(others)} and {last}" if others else last
        return [f"{lead} would {effects}:", *(f"- {sentence}" for sentence in sentences)]

    def _effect(self, name: str) -> str:
        objective, change = self.model.objectives[name], self.figures["change"]
        label = objective.label if objective.label[:2].isupper() else objective.label[0].lower() + objective.label[1:]
        label = label if name in ("pvfp", "bel") else f"the {label}"
        if not change[name] or not np.isfinite(change[name]):
            return f"leave {label} unchanged" if change[name] == 0 else f"change {label}"
        size = figure_text(self.model, change | {name: abs(change[name])}, name, objective.unit)
        return f"{'raise' if change[name] > 0 else 'lower'} {label} by {size}"

    def sentences(self) -> list[str]:
        model, figures = self.model, self.figures
        before, after, change = figures["baseline"], figures["best"], figures["change"]
        gain, error = figures["gain"], figures["gain_stderr"]
        doubt = (
            " This change is less than two standard errors, so it may be only noise."
            if error and abs(gain) < 2 * error
            else ""
        )
        idle = [name for name, each in self.gain_by_action.items() if each["gain"] <= 2 * (each["gain_stderr"] or 0)]
        if idle and gain > 0 and not doubt and not self._counts_sales:
            doubt = f" No clear gain comes from the change to {' or '.join(idle)}."
        incomplete = "" if figures["complete"] else " (the SCR is incomplete)"
        if self.winner == model.baseline and not self._is_insolvent:
            pvfp = figure_text(model, after, "pvfp")
            return [
                f"On {figures['paths']:,} fresh scenarios the baseline has a PVFP of {pvfp} and a solvency ratio of "
                f"{figure_text(model, after, 'solvency_ratio', 'ratio')}{incomplete}.",
                *self.hedges.sentences(),
                *(self.plan.sentences() if self.plan else ()),
            ]
        solvency, name, unit = "The solvency ratio goes", "solvency_ratio", self.model.objectives["solvency_ratio"].unit
        if self._is_insolvent:
            solvency = "Own funds are negative, so the solvency ratio is misleading. Own funds less SCR go"
            name, unit = "own_funds_less_scr", "amount"
        credited = ""
        if self.fresh.has_euros:
            credited = (
                f" and the mean credited rate by {figure_text(model, change, 'credited_rate', 'rate', signed=True)}, "
                f"to {figure_text(model, after, 'credited_rate', 'rate')}"
            )
        return [
            *self._sales_sentence(),
            f"On {figures['paths']:,} fresh scenarios PVFP moves by "
            f"{figure_text(model, figures, 'gain', signed=True)}, to {figure_text(model, after, 'pvfp')}.{doubt}",
            *self.sources.origin(),
            f"{solvency} from {figure_text(model, before, name, unit)} "
            f"to {figure_text(model, after, name, unit)}{incomplete}.",
            f"For policyholders, BEL moves by {figure_text(model, change, 'bel', signed=True)}{credited}.",
            *self.sources.payers(),
            *self.hedges.sentences(),
            *(self.plan.sentences() if self.plan else ()),
        ]

    def _sales_sentence(self) -> list[str]:
        if "franchise_value" not in self.measured:
            return []
        change, after = (self.figures[name] for name in ("change", "best"))
        moves = [figure_text(self.model, change, name, signed=True) for name in SALES_FIGURES]
        return [
            f"The franchise value moves by {moves[0]}, to {figure_text(self.model, after, 'franchise_value')}. "
            f"Of that, {moves[1]} is in the value of new business, and the rest in PVFP."
        ]

    def tables(self, column: str = "best") -> dict[str, Table]:
        """`column` is the winner's heading."""
        objectives, solvency = self.model.objectives, self.valuation.solvency
        rows = [
            {"figure": objectives[name].label, "unit": objectives[name].unit}
            | each.entry("baseline", BASELINE)
            | each.entry(column, WINNER)
            | each.entry("change", WINNER, minus=BASELINE)
            for name, each in self.measured.items()
        ]
        note = "± is one standard error. The error of a change comes from comparing the two policies on each path."
        tables = {"validation": Table("On fresh scenarios", pd.DataFrame(rows), note=note, brief=True)}
        if self.gain_by_action:
            frame = pd.DataFrame(
                [{"action": name, "change": self._change(name)} | each for name, each in self.gain_by_action.items()]
            )
            note = "Each gain is a Shapley value on fresh scenarios. Together they add up to the whole gain."
            tables["gain_by_action"] = Table("PVFP gain by action", frame, {"gain": "amount"}, note, brief=True)
        tables |= self.sources.tables(column) | self.hedges.tables()
        if self.plan is not None:
            tables |= {name: replace(table, brief=name == "plan_paths") for name, table in self.plan.tables().items()}
        positions = {"baseline": solvency.summary(BASELINE), column: solvency.summary(WINNER)}
        whose = f"the {column} policy, on fresh scenarios"
        tables["action_sheet"] = action_sheet(self.valuation, self.winner, WINNER, scr=True, whose=whose)
        tables |= capital_tables(positions) | {"checks": check_table(self.checks)}
        pvfp = dict(zip(positions, self.valuation.outcomes.pvfp, strict=True))
        tables |= distribution_tables(pvfp, self.fresh.scenarios.groups, "the fresh ones")
        return tables | fan_tables(self.fresh, {"baseline": self.model.baseline, column: self.winner})

    def _change(self, action: str) -> str:
        before, after = (is_ever_enabled(policy[action]) for policy in (self.model.baseline, self.winner))
        return "adjusted" if before == after else "turned on" if after else "turned off"

    def _attribute(self) -> dict[str, dict[str, Any]]:
        model, changed = self.model, list(changes(self.model, self.winner))
        if not 0 < len(changed) <= MAX_PLAYERS:
            return {}

        def pvfp(members: Flags) -> Floats:
            mixes = [model.baseline | {name: self.winner[name] for name in np.array(changed)[row]} for row in members]
            return np.concatenate([each.outcomes.pvfp for each in self.fresh.valuations(batch_of(model, mixes))])

        return {
            name: {
                "gain": float(share.mean()),
                "gain_stderr": standard_error(share, self.fresh.scenarios.groups),
            }
            for name, share in zip(changed, shapley_values(len(changed), pvfp), strict=True)
        }
