"""From the official table's own names, signs and units to ours. No figure is dropped without a word."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from experiments.reading.inputs.official import read_official
from experiments.reading.tables.names import loose_forms, plain
from experiments.reading.tables.problems import Problem, Problems, listed, quoted
from experiments.settings.fund_study import Study
from experiments.settings.reconciliation import Reconciliation
from experiments.studies.reconcile.items import BY_PLAIN_NAME, COSTS, ITEMS
from experiments.studies.reconcile.run_names import CERTAINTY_EQUIVALENT, EXAMPLES, parse_run
from simulator.errors import InputError, suggest

MAX_RUNS = 100
KEYS = ["policy", "run", "item", "year"]
_OTHERS = "*"


@dataclass(frozen=True, eq=False)
class Official:
    figures: pd.DataFrame
    """By `KEYS`: `official`, which is NaN for an empty cell, and `official_stderr`. A total's year is NaN."""
    obstacles: list[str] = field(default_factory=list)
    """What is not compared although the study does not leave it out. Each stops the verdict "reconciled"."""
    unknown_items: list[str] = field(default_factory=list)
    unknown_runs: list[str] = field(default_factory=list)


def official_figures(study: Study, settings: Reconciliation, problems: Problems) -> Official:
    """Raises one error that lists every problem, and another if nothing can be compared."""
    _check_names(settings, problems)
    parts = [
        read_official(part, study.folder, problems, study.valuation_date, study.unit, settings.unit)
        for part in settings.parts
    ]
    problems.raise_if_any()
    table = pd.concat([part for part in parts if part is not None], ignore_index=True)
    table = _without_headings(table, settings, problems)
    if table.empty:
        raise InputError(f"{settings.file} holds no figure. Check its columns and reconcile.where.")
    matcher = _Matcher(table.rename(columns={"item": "name"}), study, settings, problems)
    figures = matcher.figures()
    problems.raise_if_any()
    if figures["official"].isna().all():
        reasons = matcher.obstacles or ["The study leaves out every figure that could be."]
        raise InputError("\n- ".join([f"Nothing in {settings.file} can be compared.", *reasons]))
    if (count := len(figures[["policy", "run"]].drop_duplicates())) > MAX_RUNS:
        raise InputError(f"The table has {count:,} runs; the limit is {MAX_RUNS}. Choose some with reconcile.where.")
    return Official(figures, matcher.obstacles, matcher.unknown["items"], matcher.unknown["runs"])


def _without_headings(table: pd.DataFrame, settings: Reconciliation, problems: Problems) -> pd.DataFrame:
    """A name with no figure at all is a heading, unless it is an item's."""
    has_figures = table["figure"].notna().groupby([table[key] for key in ("run", "policy", "item")]).transform("any")
    names = table["item"][~has_figures].unique()
    if empty := [name for name in names if settings.items.get(name, _known_item(name))]:
        problems.warning(settings.file, f"Some runs have no figure for {listed(empty)}, which is not compared there.")
    return table[has_figures]


def _check_names(settings: Reconciliation, problems: Problems) -> None:
    given = {
        "items": [name.removeprefix("-") for name in settings.items.values() if name],
        "negative": [name for name in settings.negative if name != "costs"],
        "tolerances": list(settings.tolerances),
    }
    for key, names in given.items():
        for name in (name for name in names if name not in ITEMS):
            problems.error(f"reconcile.{key}", f"There is no item {quoted(name)}.", suggest(name, ITEMS))
    for name in (name for name in settings.runs.values() if name and parse_run(name) is None):
        problems.error("reconcile.runs", f"There is no run {quoted(name)}.", f"Write one such as {EXAMPLES}.")


def _known_item(name: str) -> str | None:
    """Only a unit may follow the name: "Prestations (rachats)" is not the benefits."""
    bare = [plain(name), *loose_forms(name)[:1]]
    return next((BY_PLAIN_NAME[each] for each in bare if each in BY_PLAIN_NAME), None)


class _Matcher:
    """Each step narrows `table`, whose column `name` holds the table's own name of the item."""

    def __init__(self, table: pd.DataFrame, study: Study, settings: Reconciliation, problems: Problems) -> None:
        self.table, self.study, self.settings, self.problems = table, study, settings, problems
        self.obstacles: list[str] = []
        self.unknown: dict[str, list[str]] = {"items": [], "runs": []}

    def figures(self) -> pd.DataFrame:
        steps = (self._name_runs, self._name_items, self._convert, self._place_totals, self._place_years)
        for step in (*steps, self._refuse_repeats):
            if len(self.table):
                step()
        if self.table.empty:
            return pd.DataFrame(columns=[*KEYS, "official", "official_stderr"])
        # The error of a sum is at most the sum of the errors.
        sums = self.table.groupby(KEYS, dropna=False)[["figure", "stderr"]].sum(min_count=1)
        return sums.set_axis(["official", "official_stderr"], axis=1).reset_index()

    def _name_runs(self) -> None:
        table, unnamed = self.table, self.table["run"] == ""
        if unnamed.any():
            message = "The table names no run, so it is set beside the certainty-equivalent path."
            mend = f'Set reconcile.constants.run to "{CERTAINTY_EQUIVALENT}", "mean" or another run.'
            self.problems.warning(table["file"][unnamed].iloc[0], message, mend)
        table = table.assign(run=table["run"].mask(unnamed, CERTAINTY_EQUIVALENT))
        found = self._translated(
            "runs", [*table["run"], *table["policy"][table["policy"] != ""]], lambda name: parse_run(name) and name
        )
        if unknown := self.unknown["runs"]:
            self.obstacles.append(
                f"These runs are not known: {listed(unknown)}. In reconcile.runs, give each a name such as {EXAMPLES}; "
                'or "baseline" or "winner" for a policy; or "" to leave it out.'
            )
        table = table[table["run"].isin(found) & table["policy"].isin([*found, ""])]
        texts = table["run"].map(found).astype(str) + table["policy"].map(
            {k: f"/{v}" for k, v in found.items()} | {"": ""}
        )
        runs = {text: parse_run(text) for text in texts.unique()}
        self._refuse(
            table[texts.map(runs).isna()],
            lambda row: f"The run {quoted(row.run)} and the policy {quoted(row.policy)} contradict each other.",
            "Correct reconcile.runs.",
        )
        self.table = table.assign(
            their_run=table["run"] + "/" + table["policy"],
            policy=texts.map({text: run.policy for text, run in runs.items() if run}),
            run=texts.map({text: run.scenario for text, run in runs.items() if run}),
        )

    def _name_items(self) -> None:
        found = self._translated("items", self.table["name"], _known_item)
        if unknown := self.unknown["items"]:
            near = {name: get_close_matches(plain(name), BY_PLAIN_NAME, 1, 0.8) for name in unknown[:20]}
            hints = [f" {quoted(name)} may be {BY_PLAIN_NAME[each[0]]}." for name, each in near.items() if each]
            self.obstacles.append(
                f'These items are not known: {listed(unknown)}. In reconcile.items, give each our name, or "" to '
                f"leave it out.{''.join(hints[:3])}"
            )
        table = self.table[self.table["name"].isin(found)]
        items = table["name"].map({name: item.removeprefix("-") for name, item in found.items()}).astype(str)
        values = items.mask((table["span"] == "present_value") & ("pv_" + items).isin(ITEMS), "pv_" + items)
        negative = {*self.settings.negative, *COSTS * ("costs" in self.settings.negative)}
        negative |= {f"pv_{name}" for name in negative}
        is_turned = table["name"].isin([name for name in found if found[name][0] == "-"]) ^ values.isin(negative)
        kinds = values.map({name: item.kind for name, item in ITEMS.items()})
        self.table = table.assign(
            item=values, kind=kinds, figure=table["figure"].mask(is_turned, 0.0 - table["figure"])
        )

    def _translated(self, key: str, names: Iterable[str], known: Callable[[str], str | None]) -> dict[str, str]:
        """By the study's word first. Those that it leaves out, and those that nobody knows, are absent."""
        given: Mapping[str, str] = getattr(self.settings, key)
        loosely = {plain(theirs): ours for theirs, ours in given.items() if plain(theirs)}
        found = {name: given.get(name, loosely.get(plain(name), known(name))) for name in dict.fromkeys(names)}
        found = {name: given.get(_OTHERS) if ours is None else ours for name, ours in found.items()}
        self.unknown[key] = [name for name, ours in found.items() if ours is None]
        if left_out := [name for name, ours in found.items() if ours == ""]:
            self.problems.notice(f"reconcile.{key}", f"These are left out: {listed(left_out, 100)}.")
        present = {plain(name) for name in found}
        if absent := [name for name, ours in given.items() if ours and name != _OTHERS and plain(name) not in present]:
            self.problems.warning(
                f"reconcile.{key}", f"The table has no figure for {listed(absent)}.", "Check the name."
            )
        return {name: ours for name, ours in found.items() if ours}

    def _convert(self) -> None:
        table = self.table
        is_amount = table["item"].map({name: item.is_amount for name, item in ITEMS.items()}).astype(bool)
        scale = table["amount_scale"].where(is_amount, table["rate_scale"].mask(table["item"] == "deflator", 1.0))
        self._refuse(
            table[scale.isna()],
            lambda row: f"{quoted(row.name)} is a percentage, but {row.item} is an amount.",
            "Correct the cell, or reconcile.items.",
        )
        self.table = table.assign(figure=table["figure"] * scale, stderr=table["stderr"] * scale.abs())

    def _place_totals(self) -> None:
        """A total may be in year 0, have no year, stand under "Total", or be the same in every year that has it."""
        is_total = self.table["kind"] == "total"
        totals = self.table[is_total & self.table["figure"].notna()]
        place = pd.Series(np.select([totals["span"] == "sum", totals["year"].fillna(0) != 0], [1, 2], 0), totals.index)
        groups = [totals[key] for key in ("their_run", "name", "item")]
        is_best = place == place.groupby(groups).transform("min")
        by_year = totals["figure"].groupby([*groups, totals["year"]]).transform("sum").groupby(groups)
        varies = by_year.transform("nunique") > 1
        is_first = totals["year"] == totals["year"].groupby(groups).transform("min")
        kept = is_best & ((place < 2) | (is_first & ~varies))
        if names := _names(totals[is_best & (place == 2) & varies]):
            self.obstacles.append(
                f"The table gives {names} for later years only, and we compute it at the valuation date. Add year 0, "
                'or leave it out with "" in reconcile.items.'
            )
        if names := _names(totals[kept & (place == 2)]):
            self.problems.notice(self.settings.file, f"The one value of {names} is taken as that of year 0.")
        if names := _names(totals[~is_best & (place == 2) & varies]):
            self.problems.warning(self.settings.file, f"The later years of {names} are not compared: we project none.")
        self.table = pd.concat([self.table[~is_total], totals[kept].assign(year=np.nan, span="")]).sort_index()

    def _place_years(self) -> None:
        table, last = self.table, self.settings.last_year
        table = table.assign(year=table["year"].mask(table["year"].isna() & (table["kind"] == "stock"), 0.0))
        year, is_given = table["year"], table["figure"].fillna(0) != 0
        spanning = table["span"] != ""
        undated = year.isna() & (table["kind"] != "total") & ~spanning
        early = ((year < 0) | ((year == 0) & (table["kind"] == "rate"))) & ~spanning
        left_out = year > (np.inf if last is None else last)
        late = (year > self.study.years) & ~left_out
        if names := _names(table[undated & is_given]):
            self.obstacles.append(
                f"Some figures of {names} have no year. Give them one, or if they are present values, name an item "
                'such as "pv_benefits" in reconcile.items.'
            )
        if (late & is_given).any():
            self.obstacles.append(
                f"The table goes on to year {year[late & is_given].max():.0f}, and the study stops at year "
                f"{self.study.years}. Give both the same horizon with years, or set reconcile.last_year."
            )
        for rows, what, tell in (
            (spanning, "Figures over all years", self.problems.notice),
            (early, "Figures of the years up to the valuation date", self.problems.warning),
            (left_out, f"Figures after year {last}", self.problems.notice),
        ):
            if names := _names(table[rows & is_given]):
                tell(self.settings.file, f"{what} are not compared, for {names}.")
        self.table = table[~(spanning | undated | early | left_out | late)]

    def _refuse_repeats(self) -> None:
        given = self.table[self.table["figure"].notna()]
        named = {plain(name) for name in self.settings.items}
        first = given.groupby(KEYS, dropna=False)[["name", "row", "their_run"]].transform("first").add_prefix("first_")
        again = given.join(first)[given.duplicated(KEYS)]
        is_same = given.assign(name=given["name"].map(plain)).duplicated([*KEYS, "name"])[again.index]
        is_amount = again["kind"].isin(["flow", "stock", "total"])
        is_one_run = again["their_run"] == again["first_their_run"]
        is_sum = again["name"].map(plain).isin(named) & again["first_name"].map(plain).isin(named)
        is_allowed = is_amount & is_one_run & ((is_same & (self.settings.repeats == "add")) | (~is_same & is_sum))

        def describe(row: Any) -> str:
            year = "" if np.isnan(row.year) else f" of year {row.year:.0f}"
            return f"{quoted(row.name)} gives {row.item}{year} for the run {row.run}, as row {row.first_row} does."

        for rows, mend in (
            (~is_one_run, "Give the two runs different names in reconcile.runs."),
            (is_one_run & ~is_amount, "Rates cannot be added up: choose the rows with reconcile.where."),
            (
                is_one_run & is_amount & is_same,
                'Choose the rows with reconcile.where, or set reconcile.repeats = "add".',
            ),
            (
                is_one_run & is_amount & ~is_same,
                'To add them up, name both in reconcile.items. Or leave one out with "".',
            ),
        ):
            self._refuse(again[rows & ~is_allowed], describe, mend)

    def _refuse(self, rows: pd.DataFrame, describe: Callable[[Any], str], mend: str) -> None:
        shown: list[Any] = list(rows.head(100).itertuples())
        self.problems.add_many(
            len(rows), lambda at: Problem("error", shown[at].file, describe(shown[at]), mend, int(shown[at].row))
        )


def _names(rows: pd.DataFrame) -> str:
    return listed(list(rows["name"].unique()))
