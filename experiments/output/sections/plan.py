"""Solvency over the plan: each year end of each path, the bridge of own funds, and the first breach."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.results.table import ERROR, Table
from experiments.output.sections.capital import capital_warnings
from experiments.output.sections.common import figure_text
from experiments.valuation.outlook import Course, Outlook, lowest_date
from experiments.valuation.units import Unit, written
from simulator.estimate import Estimate
from simulator.plan.paths import SPREADS
from simulator.plan.roll_forward import PlanYear

_SAMPLED = (
    *("pvfp", "own_funds", "scr", "solvency_ratio", "dividend", "retained", "mcr"),
    *("risk_margin", "deferred_tax", "surplus_funds", "market_risk", "default_risk", "life_risk"),
    *("operational", "tax_adjustment", "bscr", "provisions_adjustment", "fdb"),
)
_FACTS = ("credited_rate", "expected_rate", "ppe", "reserves", "unit_value", "new_premiums", "profit")
_MARKETS = ("one_year_rate", "ten_year_rate", "equity_index", "symmetric_adjustment")
_UNITS: dict[str, Unit] = {
    "year": "count",
    **dict.fromkeys(("solvency_ratio", "lowest_solvency_ratio", "change", "equity_index"), "ratio"),
    **dict.fromkeys(("credited_rate", "one_year_rate", "ten_year_rate", "symmetric_adjustment"), "rate"),
    **dict.fromkeys((*SPREADS, "lapses", "inflation"), "rate"),
}
_YEARLY = ("solvency_ratio", "own_funds", "scr", "pvfp", "dividend", "retained", "credited_rate", "ppe", "new_premiums")
_CAPITAL = (
    *("scr", "bscr", "provisions_adjustment", "operational", "tax_adjustment"),
    *("market_risk", "default_risk", "life_risk", "fdb", "mcr"),
)
_CAPITAL_NOTE = (
    "The SCR is the sum of the next four columns. The BSCR is gross of profit sharing, and the three risks are net of "
    "it. The provisions adjustment is the loss that profit sharing absorbs. It cannot be more than the FDB. When it "
    "reaches this limit, the SCR is higher than the net risks suggest."
)
_BRIDGE_NOTE = (
    "Interest is the one-year rate on last year's PVFP. New business is what the year's sales add to PVFP and to the "
    'year\'s result. "Markets and the rest" holds every other change of PVFP: markets, lapses, credit spreads '
    "earned, the time value of guarantees, and a change of the curve's method. Dividends are before tax. Paying that "
    "tax releases deferred tax."
)


class PlanReport:
    """`courses` holds the baseline's, then that of any policy which is set against it. Figures are of the last."""

    def __init__(self, outlook: Outlook, courses: Mapping[str, Course]) -> None:
        self._outlook, self._model, self._courses = outlook, outlook.model, courses
        self._by_policy = {name: self._figures(course) for name, course in courses.items()}
        *_, self._last = courses
        self.figures: dict[str, Any] = dict(self._by_policy[self._last])
        self.figures |= {"target_ratio": outlook.roll.plan.target_ratio, "scenarios": outlook.scenarios.paths}
        if len(courses) > 1:
            change = _lowest(courses[self._last]) - _lowest(courses["baseline"])
            self.figures |= {"baseline": self._by_policy["baseline"], "change": change.entry("lowest_solvency_ratio")}

    @property
    def metrics(self) -> dict[str, Any]:
        names = ("lowest_solvency_ratio", f"lowest_solvency_ratio{ERROR}")
        metrics = {name: self.figures[name] for name in names}
        metrics |= {f"baseline_{name}": self._by_policy["baseline"][name] for name in names}
        for path, years in self._courses[self._last].items():
            metrics |= {f"{path}/{name}": each for name, each in _lowest({path: years}).entry(names[0]).items()}
        return metrics

    @property
    def warnings(self) -> list[str]:
        """What today's position does not already say is given with its dates."""
        dates: dict[str, dict[str, set[int]]] = {}
        for course in self._courses.values():
            for path, years in course.items():
                today = _cautions(years[0])
                dates |= {text: {} for text in today}
                for end in years[1:]:
                    for text in (text for text in _cautions(end) if text not in today):
                        dates.setdefault(text, {}).setdefault(path, set()).add(end.year)
        found = [f"In {self._dates_text(where)}: {text}" if where else text for text, where in dates.items()]
        study = self._model.study
        if any(study.business_plan.premiums or ()) and study.solvency.earned_premiums is None:
            found.append(
                "Today's operational risk counts no sales of new contracts, and that of later years does. Give last "
                "year's premiums in euros as solvency.earned_premiums."
            )
        return [*found, *self._outlook.assumed_mixes]

    @property
    def notices(self) -> list[str]:
        study, found = self._model.study, []
        if "target_ratio" not in study.business_plan.model_fields_set:
            found.append(f"Dividends keep the ratio at {study.business_plan.target_ratio:.0%}. See plan.target_ratio.")
        if study.business_plan.paths is None:
            found.append("The five paths are illustrative. To give your own, set plan.paths.file.")
        if not any(study.business_plan.premiums or ()):
            found.append("The plan sells no new contract, so the fund runs off. See plan.premiums.")
        if self._model.supplied is not None and self._outlook.sample != "deterministic":
            found.append(
                "At later year ends the supplied scenarios are rescaled to that date's curves, shocked ones included. "
                "They keep today's volatilities, and so differ from a set that your generator would make then."
            )
        return found

    def sentences(self) -> list[str]:
        sentences = []
        for name, figures in reversed(self._by_policy.items()):
            breach = _breach(figures)
            if len(self._by_policy) > 1:
                breach = f"Under the {name}, {breach[0].lower()}{breach[1:]}"
            ratio = figure_text(self._model, figures, "lowest_solvency_ratio", "ratio")
            incomplete = "" if figures["complete"] else " The SCR is incomplete, so these ratios are too high."
            sentences.append(
                f"{breach} The lowest solvency ratio is {ratio}, {_when(figures['lowest_at'])}.{incomplete}"
            )
        if "change" in self.figures:
            change = figure_text(self._model, self.figures["change"], "lowest_solvency_ratio", "ratio", signed=True)
            sentences.append(f"Compared with the baseline, the lowest ratio moves by {change.replace('%', '')} points.")
        course = self._courses[self._last]
        longest = max(course.values(), key=len)
        if switch := next((end for end in longest if end.rules != longest[0].rules), None):
            sentences.append(
                f"Today's ratio is under the {longest[0].rules} rules, and those from year {switch.year} on are under "
                f"the {switch.rules} rules. Part of the ratio's move comes from that change."
            )
        if ended := {path: {len(years)} for path, years in course.items() if len(years) <= self._outlook.roll.years}:
            sentences.append(
                f"The last contract leaves in {self._dates_text(ended)}. That year and its dividend are not shown, "
                "nor is any later one."
            )
        if any(figures["lowest_solvency_ratio"] < 0 for figures in self._by_policy.values()):
            sentences.append(
                "Where own funds are negative, a higher SCR raises the ratio. Compare the amounts instead."
            )
        return sentences

    def tables(self) -> dict[str, Table]:
        rows = [
            {"policy": name, "path": path, **end}
            for name, figures in self._by_policy.items()
            for path, years in figures["paths"].items()
            for end in years
        ]
        paths = self._outlook.scenarios.paths
        basis = "the certainty-equivalent path" if self._outlook.sample == "deterministic" else f"{paths:,} scenarios"
        note = (
            f"Each year end is valued on {basis}, after its dividend. Dividends and retained profit are before tax, "
            "and PVFP includes what is retained. ± is one standard error."
        )
        bridge = [{key: row[key] for key in ("policy", "path", "year")} | row["bridge"] for row in rows if row["year"]]
        steps = [name for name in bridge[0] if not name.endswith(ERROR)][3:]
        return {
            "plan_ratios": self._ratio_table(rows),
            "plan_paths": self._summary_table(),
            "plan_years": _table("Solvency over the plan", rows, ("rules", *_YEARLY), note),
            "own_funds_bridge": _table("Own funds from year to year", bridge, steps, _BRIDGE_NOTE),
            "plan_capital": _table("The SCR over the plan", rows, _CAPITAL, _CAPITAL_NOTE),
            "plan_markets": self._market_table(rows),
        }

    def _dates_text(self, years: Mapping[str, set[int]]) -> str:
        """Paths with the same years are named together."""
        paths: dict[tuple[int, ...], list[str]] = {}
        for path, each in years.items():
            paths.setdefault(tuple(sorted(each)), []).append(path)
        return "; ".join(
            f"year{'s' * (len(each) > 1)} {_joined(each)} of "
            + ("every path" if 1 < len(names) == len(self._outlook.paths) else _joined(names))
            for each, names in paths.items()
        )

    def _figures(self, course: Course) -> dict[str, Any]:
        path, end = lowest_date(course)
        dates = [(name, each) for name, years in course.items() for each in years]
        breaches = sorted((date for date in dates if _ratio(date[1]) < 1), key=lambda d: (d[1].year, _ratio(d[1])))
        return {
            "paths": {name: self._year_ends(years) for name, years in course.items()},
            **end["solvency_ratio"].entry("lowest_solvency_ratio"),
            "lowest_at": self._date(path, end),
            "first_breach": self._date(*breaches[0]) if breaches else None,
            "complete": not any(each.not_computed for _, each in dates),
            "largest_leak": max(each.leak for _, each in dates),
        }

    def _date(self, path: str, end: PlanYear) -> dict[str, Any]:
        date = {"path": path, "year": end.year, "date": self._outlook.roll.date_of(end.year).isoformat()}
        return date | end["solvency_ratio"].entry("solvency_ratio")

    def _year_ends(self, years: Sequence[PlanYear]) -> list[dict[str, Any]]:
        entries = []
        for end, bridge in zip(years, [None, *(_bridge(*pair) for pair in pairwise(years))], strict=True):
            entry: dict[str, Any] = {"year": end.year, "date": self._outlook.roll.date_of(end.year).isoformat()}
            for name in _SAMPLED:
                entry |= end[name].entry(name) if name in end.samples else dict.fromkeys((name, name + ERROR))
            facts = {name: end.facts.get(name) for name in (*_FACTS, *_MARKETS)}
            entries.append(entry | facts | {"rules": end.rules, "complete": not end.not_computed, "bridge": bridge})
        return entries

    def _ratio_table(self, rows: Sequence[Mapping[str, Any]]) -> Table:
        lines: dict[tuple[str, str], dict[str, Any]] = {}
        for row in rows:
            line = lines.setdefault((row["path"], row["policy"]), {"path": row["path"], "policy": row["policy"]})
            line |= {f"year_{row['year']}{end}": row[f"solvency_ratio{end}"] for end in ("", ERROR)}
        frame = _frame([lines[path.name, policy] for path in self._outlook.paths for policy in self._courses])
        return Table("Solvency ratio", frame, dict.fromkeys(frame.columns[2:], "ratio"), brief=True)

    def _summary_table(self) -> Table:
        rows, target = [], self._outlook.roll.plan.target_ratio
        for path in (each.name for each in self._outlook.paths):
            for policy, course in self._courses.items():
                years, low = course[path], _lowest({path: course[path]})
                row: dict[str, Any] = {"path": path, "policy": policy, **low.entry("lowest_solvency_ratio")}
                if len(self._courses) > 1:
                    change = (low - _lowest({path: self._courses["baseline"][path]})).entry("change")
                    row |= dict.fromkeys(change) if policy == "baseline" else change
                # A dividend leaves the ratio on its target, but for rounding.
                for name, level in (("first_year_under_target", target - 1e-6), ("first_breach", 1.0)):
                    row[name] = next((str(end.year) for end in years if _ratio(end) < level), "none")
                paid = np.sum([end.samples["dividend"] for end in years], axis=0)
                rows.append(row | Estimate.of_jackknife(paid).entry("dividends"))
        note = f"The target is {target:.0%}, and a breach is a ratio under 100%. Dividends are the sum over the plan."
        return Table("Each path", _frame(rows), _UNITS | {"dividends": "amount"}, note, brief=True)

    def _market_table(self, rows: Sequence[Mapping[str, Any]]) -> Table:
        paths, moves = {path.name: path for path in self._outlook.paths}, (*SPREADS, "lapses", "inflation")
        lines = [
            {name: row[name] for name in ("path", "year", *_MARKETS)}
            | {name: paths[row["path"]].move(name, row["year"])[-1] for name in moves}
            for row in rows
            if row["policy"] == "baseline"
        ]
        note = "The equity index includes dividends. Spreads, lapses and inflation are those above the central path's."
        return Table("The paths", _frame(lines), _UNITS, note)


def _bridge(before: PlanYear, after: PlanYear) -> dict[str, float | None]:
    old, new = before.samples, after.samples
    interest = old["pvfp"] * before.facts["one_year_rate"]
    steps = {
        "opening": old["own_funds"],
        "interest": interest,
        "new_business": new["new_business"],
        "markets_and_the_rest": new["pvfp"] + new["dividend"] - old["pvfp"] - interest - new["new_business"],
        "dividend": 0.0 - new["dividend"],
        "risk_margin": old["risk_margin"] - new["risk_margin"],
        "deferred_tax": old["deferred_tax"] - new["deferred_tax"],
        "surplus_funds": new["surplus_funds"] - old["surplus_funds"],
        "closing": new["own_funds"],
    }
    return {key: x for name, each in steps.items() for key, x in Estimate.of_jackknife(each).entry(name).items()}


def _cautions(end: PlanYear) -> list[str]:
    return capital_warnings({"not_computed": end.not_computed, "notes": end.notes})


def _ratio(end: PlanYear) -> float:
    """A dividend that leaves the ratio on a target of 100% is no breach."""
    return round(float(end.samples["solvency_ratio"][0]), 6)


def _lowest(course: Course) -> Estimate:
    return lowest_date(course)[1]["solvency_ratio"]


def _joined(items: Sequence[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def _when(date: Mapping[str, Any]) -> str:
    return f"in year {date['year']} of the path {date['path']}" if date["year"] else "today"


def _breach(figures: Mapping[str, Any]) -> str:
    if (first := figures["first_breach"]) is not None:
        ratio = written(first["solvency_ratio"], "ratio", first[f"solvency_ratio{ERROR}"] or None)
        return f"The SCR is first breached {_when(first)}, with a ratio of {ratio}."
    is_near = figures["lowest_solvency_ratio"] - 2 * (figures[f"lowest_solvency_ratio{ERROR}"] or 0) < 1
    return f"No path breaches the SCR{', but the margin is less than two standard errors' * is_near}."


def _table(title: str, rows: Sequence[Mapping[str, Any]], names: Sequence[str], note: str) -> Table:
    columns = [
        name + end for name in ("policy", "path", "year", *names) for end in ("", ERROR) if name + end in rows[0]
    ]
    units: dict[str, Unit] = {name: _UNITS.get(name, "amount") for name in ("year", *names) if name != "rules"}
    return Table(title, _frame([{name: row[name] for name in columns} for row in rows]), units, note)


def _frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A missing figure is NaN, so that its column stays one of numbers."""
    return pd.DataFrame([{name: np.nan if each is None else each for name, each in row.items()} for row in rows])
