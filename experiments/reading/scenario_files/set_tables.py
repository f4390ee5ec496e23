"""A table whose dates, terms and variables may each run down a column or across its header."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial

import numpy as np

from experiments.reading.scenario_files.choosing import economy_among, header_years, step_years, steps_in
from experiments.reading.scenario_files.opening import Roles
from experiments.reading.scenario_files.series import Place, Reading, ScenarioSeries, numbered_paths, numbers_of
from experiments.reading.scenario_files.source import Role
from experiments.reading.scenario_files.variables import (
    BY_TERM,
    Variable,
    curve_quantity,
    declared,
    keyed,
    qualified,
    recognised,
    term_of,
    with_time_unit,
)
from experiments.reading.tables.header_units import header_units
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.marks import MISSING
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problem, quoted
from experiments.reading.tables.raw import RawTable
from simulator.arrays import Floats, Integers

_KEYS: tuple[Role, ...] = ("economy", "class", "measure", "variable", "term")
_CURVE_NAMES = ("", "zc", "zerocoupon", "curve", "courbe", "yieldcurve", "courbedestaux", "courbetaux", "yield")
_MAX_VARIABLES = 20_000


class SetTable:
    """`found` gives its variables by label. `name` is for values that nothing else names, and `title` may give units.

    Rows with the same keys are of one kind. A variable is one column, on the rows of one kind. One that has no term
    may be repeated on the rows of every term.
    """

    @staticmethod
    def fits(roles: Roles) -> bool:
        has_keys = bool({"variable", "term"} & roles.keys()) or {"class", "measure"} <= roles.keys()
        return "path" in roles and ("step" in roles or has_keys)

    def __init__(self, reading: Reading, raw: RawTable, roles: Roles, name: str, title: str) -> None:
        self._reading, self._raw, self._roles, self._name, self._title = reading, raw, dict(roles), name, title
        self._meanings = {plain(label): meaning for label, meaning in reading.source.variables.items()}
        self._by_date, self._has_classes = "step" in roles, {"class", "measure"} <= roles.keys()
        self._keep_one_economy()
        self._columns = self._value_columns()
        self._keys = [key for key in _KEYS if key in roles and (key != "economy" or self._has_classes)]
        self._kind = self._kinds()
        self.paths: list[str] = []
        self.found: dict[str, Variable | None] = {}
        self._cells: dict[str, tuple[int, list[int]]] = {}
        for kind, row in enumerate(np.unique(self._kind, return_index=True)[1]):
            texts = {key: raw.cells[roles[key]][row] for key in self._keys}
            keys = {
                key: text for key, text in texts.items() if text and (key == "economy" or text.lower() not in MISSING)
            }
            for at in self._columns if self._by_date else [-1]:
                label, variable = self._variable(keys, at if self._by_date else None)
                self.found[label] = variable
                if self._cells.setdefault(label, (at, []))[0] != at:
                    raw.error(f"Several columns are called {quoted(label)}.", "Keep one.")
                self._cells[label][1].append(kind)

    def series(self, chosen: Mapping[str, Variable]) -> list[ScenarioSeries]:
        """Empty if there are errors. It is called once, for only the rows that are needed are kept."""
        raw = self._raw
        used = np.isin(self._kind, [kind for label in chosen for kind in self._cells[label][1]])
        if raw.failed or not chosen:
            return []
        raw.keep(used)
        kind = self._kind[used]
        self.paths, path = numbered_paths(raw, self._roles["path"])
        if self._by_date:
            at = self._roles["step"]
            labels, years, step = step_years(self._reading, raw, at, self._title)
            dates = [f"{raw.headers[at]} {label:g}" for label in labels]
        else:
            dates = [raw.headers[at] for at in self._columns]
            years = header_years(self._reading, dates, steps_in(self._reading, "", self._title))
            step = np.zeros(len(raw), np.int64)
        if raw.failed:
            return []
        rows_of = np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind)))
        grids: dict[int | str, Integers | None] = {}
        # A table with a column for each variable is long, and each column serves once.
        numbers = lru_cache(maxsize=None if self._keys else 1)(partial(numbers_of, raw))
        series = []
        for label, variable in chosen.items():
            at, kinds = self._cells[label]
            rows = np.concatenate([rows_of[each] for each in kinds])
            present = np.bincount(step[rows]) > 0
            steps, item = np.flatnonzero(present), (np.cumsum(present) - 1)[step[rows]]
            if len(kinds) > 1 and self._by_date:
                once = _told_once(raw, rows, path[rows] * len(steps) + item, numbers(at)[0], raw.headers[at])
                rows, item = rows[once], item[once]
            if (key := kinds[0] if len(kinds) == 1 else label) not in grids:
                parts = [[dates[each]] * self._by_date + [quoted(label)] * bool(self._keys) for each in steps]
                grids[key] = grid_of(raw, rows, self.paths, path[rows], item, [*map(", ".join, parts)].__getitem__)
            if (grid := grids[key]) is None:
                continue
            columns = [numbers(each) for each in ([at] if self._by_date else self._columns)]
            values = np.hstack([each[grid] for each, _ in columns])
            signed = np.hstack([each[grid] for _, each in columns])
            if self._by_date:
                own, place = years[steps], partial(_place_by_date, raw.file, raw.rows, grid, raw.headers[at])
            else:
                own, place = years, partial(place_by_path, raw.file, raw.rows[grid[:, 0]], dates)
            series.append(ScenarioSeries(variable, label, own, values, place, signed))
        return series

    def _keep_one_economy(self) -> None:
        if "economy" in self._roles and not self._has_classes:
            names, index = self._raw.cells[self._roles["economy"]].distinct()
            if len(given := [name for name in names if name.lower() not in MISSING]) > 1:
                others = set(given) - {economy_among(self._reading, sorted(given))}
                self._raw.keep(np.array([name not in others for name in names])[index])

    def _value_columns(self) -> list[int]:
        raw, value = self._raw, self._roles.get("value")
        if value is not None and header_units(raw.headers[value]).per_year:
            raw.error("The header speaks of part of a year.", "Give yearly rates.", raw.headers[value])
        taken = {*self._roles.values(), *raw.filtered_by} - {value}
        columns = [at for at, header in enumerate(raw.headers) if header and at not in taken]
        if self._by_date:
            return columns
        return [at for at in columns if re.search(r"\d", raw.headers[at]) or len(raw.cells[at].distinct()[0]) > 1]

    def _kinds(self) -> Integers:
        if self._by_date and self._keys and "value" not in self._roles and self._numbered(["path", "step"])[1]:
            # With one row for each path and date, such columns only describe it.
            self._keys = [key for key in self._keys if key == "term"]
        kind = self._numbered(self._keys)[0]
        if (kind.max() + 1) * (len(self._columns) if self._by_date else 1) > _MAX_VARIABLES:
            raise UnreadableError(f"The table names over {_MAX_VARIABLES:,} variables.", "Export fewer, or set where.")
        return kind

    def _numbered(self, roles: Sequence[Role]) -> tuple[Integers, bool]:
        """A number for each row, by what it has in these columns, and whether all rows differ."""
        kind = np.zeros(len(self._raw), np.int64)
        for role in roles:
            at = self._roles[role]
            texts, index = self._raw.sound(self._raw.cells[at], self._raw.headers[at]).distinct()
            kind = np.unique(kind * len(texts) + index, return_inverse=True)[1]
        return kind, bool(kind.max() + 1 == len(kind))

    def _variable(self, keys: dict[Role, str], at: int | None) -> tuple[str, Variable | None]:
        """The label and the meaning of a column, or of the dates across, on the rows that have these keys."""
        header = "" if at is None else self._raw.headers[at]
        is_named = at is not None and at != self._roles.get("value")
        if is_named and "value" in self._roles:
            keys = {key: text for key, text in keys.items() if key == "term"}
        term = with_time_unit(keys["term"], self._raw.headers[self._roles["term"]]) if "term" in keys else ""
        if {"class", "measure"} <= keys.keys() and not is_named:
            variable = keyed(keys.get("economy", ""), keys["class"], keys["measure"], term)
            return ",".join(keys.values()), qualified(variable, header)
        name = " ".join([text for key, text in keys.items() if key != "term"] + [header] * is_named)
        if is_named and not term and term_of(header) is not None:
            name, term = name.removesuffix(header).strip(), header
        if term and (variable := self._of_term(name, term)):
            return f"{name or variable.quantity} {term}", qualified(variable, header, self._title)
        # With dates across, the rows of several terms cannot be one variable.
        label = f"{name} {term}" if at is None and term_of(term) else name or term or self._name or header
        return label, qualified(recognised(label), header)

    def _of_term(self, name: str, term: str) -> Variable | None:
        meaning = self._meanings.get(plain(name), name)
        if plain(name) in _CURVE_NAMES and meaning == name:
            meaning = self._reading.source.curves or curve_quantity(name) or curve_quantity(self._title) or ""
        variable = declared(f"{meaning} {term}") if meaning else None
        return qualified(variable, name) if variable and variable.quantity in BY_TERM else None


def grid_of(
    raw: RawTable, rows: Integers, paths: Sequence[str], path: Integers, item: Integers, describe: Callable[[int], str]
) -> Integers | None:
    """Of `rows`, the one of each [path, item]. None, with errors, unless each has exactly one."""
    items = int(item.max()) + 1
    _, first, index = np.unique(path * items + item, return_index=True, return_inverse=True)
    repeated = np.flatnonzero(first[index] != np.arange(len(item)))
    short = np.flatnonzero(np.bincount(path[first], minlength=len(paths)) < items)

    def repeat(number: int) -> Problem:
        at = repeated[number]
        message = (
            f"Path {paths[path[at]]}, {describe(item[at])} is a duplicate of row {raw.rows[rows[first[index[at]]]]}."
        )
        mend = "Keep one row. If the table holds several sets, choose one with where."
        return Problem("error", raw.file, message, mend, int(raw.rows[rows[at]]))

    def hole(number: int) -> Problem:
        absent = np.setdiff1d(np.arange(items), item[path == short[number]])
        more = f", nor for {len(absent) - 1:,} more" if len(absent) > 1 else ""
        message = f"Path {paths[short[number]]} has no row for {describe(absent[0])}{more}."
        return Problem("error", raw.file, message, "Export the whole set again.")

    raw.problems.add_many(len(repeated), repeat)
    raw.problems.add_many(len(short), hole)
    return None if len(short) or len(repeated) else np.asarray(rows[first].reshape(len(paths), items))


def _told_once(raw: RawTable, rows: Integers, cell: Integers, values: Floats, header: str) -> Integers:
    """Of the rows of each `cell`, the position of one that has a value. The others must agree with it."""
    order = np.argsort(np.isnan(values[rows]), kind="stable")
    _, first, index = np.unique(cell[order], return_index=True, return_inverse=True)
    first_row = np.arange(len(raw))
    first_row[rows[order]] = rows[order[first[index]]]
    raw.report(
        np.abs(values - values[first_row]) > 1e-9 * np.abs(values),
        header,
        lambda at: f"The value differs from that of row {raw.rows[first_row[at]]}, which has the same path and date.",
        'If it is a curve, give its name the meaning "rate" or "price" in variables.',
    )
    return order[first]


def place_by_path(file: str, rows: Integers, headers: Sequence[str], path: int, step: int) -> Place:
    return Place(file, int(rows[path]), headers[step])


def _place_by_date(file: str, rows: Integers, grid: Integers, label: str, path: int, step: int) -> Place:
    return Place(file, int(rows[grid[path, step]]), label)
