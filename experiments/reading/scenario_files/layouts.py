"""Sets in one table: a row for each path and date, or a row for each path and variable."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np

from experiments.reading.scenario_files.choosing import choose, header_years, years_of
from experiments.reading.scenario_files.series import (
    PATH_NAMES,
    Contents,
    Place,
    Reading,
    ScenarioSeries,
    numbered,
    numbers_of,
)
from experiments.reading.scenario_files.variables import keyed, recognised
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.problems import Problem, listed, quoted
from experiments.reading.tables.raw import RawTable, read_raw
from experiments.reading.tables.source import TableSource
from simulator.arrays import Integers
from simulator.scenarios.paths import Measure

FORMAT_VERSION = 1
FORMAT_COLUMN = "almopt_format"
_STEPS_PER_YEAR = {
    **dict.fromkeys(("year", "projection year", "année", "année de projection"), 1),
    **dict.fromkeys(("month", "projection month", "mois"), 12),
    **dict.fromkeys(("timestep", "step", "time", "period", "t", "pas"), None),
}
_KEYS = (("economy", "économie", "currency"), ("class", "classe"), ("measure", "mesure"), ("term", "os term", "terme"))
_KNOWN = (*PATH_NAMES, *_STEPS_PER_YEAR, *(name for names in _KEYS for name in names))


def open_table(reading: Reading, folder: Path, file: str) -> RawTable | None:
    forms = reading.source.model_dump(include={"sheet", "encoding", "separator", "decimal", "header_row"})
    return read_raw(TableSource(file=file, **forms), folder, reading.problems, _KNOWN)


def read_one_table(reading: Reading, folder: Path) -> Contents | None:
    raw = open_table(reading, folder, reading.source.file)
    if raw is None:
        return None
    _join_split_names(raw)
    if (at := raw.find(FORMAT_COLUMN)) is not None:
        _check_version(raw.cells[at][0])
    path, step = raw.find(*PATH_NAMES), raw.find(*_STEPS_PER_YEAR)
    keys = [raw.find(*names) for names in _KEYS]
    if path is None or (step is None and None in keys[1:3]):
        raise UnreadableError(
            f"The columns {listed(raw.headers, 6)} are not those of a scenario set.",
            "It needs Trial and Timestep, or Simulation, Class, Measure and Term. For a file per variable, give "
            "their folder.",
        )
    raw.report(~raw.cells[path].filled, raw.headers[path], "The cell is empty.", "Fill it in.")
    return _by_variable(reading, raw, path, keys) if step is None else _by_date(reading, raw, path, step)


def _by_date(reading: Reading, raw: RawTable, path_at: int, step_at: int) -> Contents | None:
    steps = raw.numbers(step_at)
    if raw.failed:
        return None
    labels, step = np.unique(steps, return_inverse=True)
    years = years_of(reading, labels, next(per for name, per in _STEPS_PER_YEAR.items() if raw.find(name) == step_at))
    grid = _grid(raw, path_at, step, lambda at: f"{raw.headers[step_at]} {labels[at]:g}")
    own = [raw.find(name) for name in (FORMAT_COLUMN, "measure", "group")]
    own = [] if own[0] is None else own
    others = [at for at, header in enumerate(raw.headers) if header and at not in (path_at, step_at, *own)]
    headers = [raw.headers[at] for at in others]
    if len(set(headers)) < len(headers):
        twice = next(header for header in headers if headers.count(header) > 1)
        raw.error(f"Several columns are called {quoted(twice)}.", "Keep one.")
    chosen = choose(reading, {header: recognised(header) for header in headers})
    if grid is None:
        return None
    series = []
    for label, variable in chosen.items():
        values, signed = numbers_of(raw, raw.headers.index(label))
        place = partial(_place_by_date, raw.file, raw.rows, grid, label)
        series.append(ScenarioSeries(variable, label, years, values[grid], place, bool(signed.any())))
    if not own:
        return Contents(series)
    _, measure_at, group_at = own
    if measure_at is None or group_at is None or raw.cells[measure_at][0] not in get_args(Measure):
        raise UnreadableError("The export has lost its measure or its groups.", "Export it again.")
    measure = next(each for each in get_args(Measure) if each == raw.cells[measure_at][0])
    groups = np.nan_to_num(raw.numbers(group_at))[grid[:, 0]].astype(np.int64)
    return Contents(series, groups, measure)


def _by_variable(reading: Reading, raw: RawTable, path_at: int, keys: Sequence[int | None]) -> Contents | None:
    dates = [at for at, header in enumerate(raw.headers) if header and at not in (path_at, *keys)]
    headers = [raw.headers[at] for at in dates]
    years = header_years(reading, headers)
    kind = np.zeros(len(raw), np.int64)
    for at in keys:
        if at is not None:
            texts, index = raw.cells[at].distinct()
            kind = np.unique(kind * len(texts) + index, return_inverse=True)[1]
    parts = [["" if at is None else raw.cells[at][row] for at in keys] for row in np.unique(kind, return_index=True)[1]]
    labels = [",".join(filter(None, part)) for part in parts]
    chosen = choose(reading, {label: keyed(*part) for label, part in zip(labels, parts, strict=True)})
    used = np.array([label in chosen for label in labels])
    if raw.failed or not chosen:
        return None if raw.failed else Contents([])
    raw.keep(used[kind])
    labels = [label for label in labels if label in chosen]
    grid = _grid(raw, path_at, (np.cumsum(used) - 1)[kind[used[kind]]], lambda at: quoted(labels[at]))
    if grid is None:
        return None
    values, signed = np.empty((len(labels), len(grid), len(dates))), np.zeros(len(raw), np.bool_)
    for step, at in enumerate(dates):
        column, signs = numbers_of(raw, at)
        values[:, :, step], signed = column[grid.T], signed | signs
    places = [partial(place_by_path, raw.file, raw.rows[rows], headers) for rows in grid.T]
    return Contents(
        [
            ScenarioSeries(chosen[label], label, years, values[at], places[at], bool(signed[grid[:, at]].any()))
            for at, label in enumerate(labels)
        ]
    )


def place_by_path(file: str, rows: Integers, headers: Sequence[str], path: int, step: int) -> Place:
    return Place(file, int(rows[path]), headers[step])


def _place_by_date(file: str, rows: Integers, grid: Integers, label: str, path: int, step: int) -> Place:
    return Place(file, int(rows[grid[path, step]]), label)


def _grid(raw: RawTable, path_at: int, item: Integers, describe: Callable[[int], str]) -> Integers | None:
    """The position of the row of each [path, item]. None, with errors, unless each has exactly one."""
    names, path = numbered(raw.cells[path_at])
    items = int(item.max()) + 1
    _, first, index = np.unique(path * items + item, return_index=True, return_inverse=True)
    repeated = first[index] != np.arange(len(item))

    def repeat(at: int) -> str:
        return f"Path {names[path[at]]}, {describe(item[at])} is a duplicate of row {raw.rows[first[index[at]]]}."

    raw.report(repeated, None, repeat, "Keep one row.")
    short = np.flatnonzero(np.bincount(path[first]) < items)

    def hole(number: int) -> Problem:
        absent = np.setdiff1d(np.arange(items), item[path == short[number]])
        more = f", nor for {len(absent) - 1:,} more" if len(absent) > 1 else ""
        message = f"Path {names[short[number]]} has no row for {describe(absent[0])}{more}."
        return Problem("error", raw.file, message, "Export the whole set again.")

    raw.problems.add_many(len(short), hole)
    return None if len(short) or repeated.any() else np.asarray(first.reshape(len(names), items))


def _join_split_names(raw: RawTable) -> None:
    """Some exports do not quote a name such as NominalZCBP(Govt, 10, 3), so its commas split it."""
    headers: list[str] = []
    for header in raw.headers:
        if headers and headers[-1].count("(") > headers[-1].count(")"):
            headers[-1] += f", {header}"
        else:
            headers.append(header)
    if not any(cells.filled.any() for cells in raw.cells[len(headers) :]):
        raw.headers, raw.cells, raw.witnesses = headers, raw.cells[: len(headers)], range(len(headers))


def _check_version(version: str) -> None:
    if version != str(FORMAT_VERSION):
        raise UnreadableError(
            f"The export has format version {quoted(version)}, and this almopt reads up to {FORMAT_VERSION}.",
            "Upgrade almopt.",
        )
