"""Sets in a folder: a file for each variable, and a file for each year's curves. Rows are paths."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from experiments.reading.scenario_files.choosing import choose, header_years, years_of
from experiments.reading.scenario_files.layouts import open_table, place_by_path
from experiments.reading.scenario_files.series import (
    PATH_NAMES,
    Contents,
    Place,
    Reading,
    ScenarioSeries,
    numbered,
    numbers_of,
)
from experiments.reading.scenario_files.variables import Variable, recognised, term_of, with_units
from experiments.reading.tables.limits import UnreadableError, check_bytes
from experiments.reading.tables.names import words
from experiments.reading.tables.problems import listed, quoted
from simulator.arrays import Floats, Integers

MAX_FILES = 2_000
_TABLES = (".csv", ".tsv", ".txt", ".fac", ".xlsx", ".xls", ".parquet")
_CURVE_FILE = re.compile(r"(?:.*(?:curve|courbe)|(?:.* )?(?:year|annee|an) ?(?=\d)).*?(\d+)\D*")


@dataclass(frozen=True, eq=False)
class _Sheet:
    file: str
    paths: list[str] | None
    """Their names, if a column gives them."""
    rows: Integers
    headers: list[str]
    values: Floats
    """[path, column]"""
    signed: bool


def read_folder(reading: Reading, folder: Path) -> Contents | None:
    files = sorted(
        path
        for path in (folder / reading.source.file).iterdir()
        if path.is_file() and path.suffix.lower() in _TABLES and not path.name.startswith((".", "~$"))
    )
    if not 0 < len(files) <= MAX_FILES:
        raise UnreadableError(f"The folder holds {len(files):,} tables.", f"Give one with 1 to {MAX_FILES:,}.")
    check_bytes(sum(path.stat().st_size for path in files))
    mapped = {words(label) for label in reading.source.variables}
    curves: dict[int, Path] = {}
    others: dict[str, Path] = {}
    for path in files:
        found = None if words(path.stem) in mapped else _CURVE_FILE.fullmatch(words(path.stem))
        twin = curves.setdefault(int(found[1]), path) if found else others.setdefault(path.stem, path)
        if twin != path:
            reading.error(f"{listed([twin.name, path.name])} hold the same thing.", "Move one out of the folder.")
    chosen = choose(reading, {stem: recognised(stem) for stem in others}, trust_bare=True)
    sheets = {stem: sheet for stem in chosen if (sheet := _read_sheet(reading, folder, others[stem]))}
    yearly = {year: sheet for year in sorted(curves) if (sheet := _read_sheet(reading, folder, curves[year]))}
    if reading.failed:
        return None
    # Today's curve is the same on every path, so it is often given once.
    once = [sheet for sheet in list(yearly.values())[:1] if len(sheet.rows) == 1]
    _check_paths(reading, [sheet for sheet in (*sheets.values(), *yearly.values()) if sheet not in once])
    if reading.failed:
        return None
    series = [_series(reading, stem, chosen[stem], sheet) for stem, sheet in sheets.items()]
    return Contents(series + (_curves(reading, yearly, curves[min(curves)].stem) if yearly else []))


def _read_sheet(reading: Reading, folder: Path, path: Path) -> _Sheet | None:
    raw = open_table(reading, folder, (Path(reading.source.file) / path.name).as_posix())
    if raw is None:
        return None
    names, order, path_at = None, np.arange(len(raw)), raw.find(*PATH_NAMES)
    if path_at is None and raw.headers and not any(letter.isdigit() for letter in raw.headers[0]):
        path_at = 0
    if path_at is not None:
        names, path_of_row = numbered(raw.cells[path_at])
        order = np.unique(path_of_row, return_index=True)[1]
        first = order[path_of_row]
        raw.report(
            first != np.arange(len(raw)),
            raw.headers[path_at],
            lambda at: f"The path is a duplicate of row {raw.rows[first[at]]}.",
            "Keep one row.",
        )
    columns = [at for at in range(len(raw.headers)) if at != path_at]
    if not columns:
        raw.error("The table has no column of values.", "Give a row for each path, and a column for each date.")
        return None
    values, signed = zip(*(numbers_of(raw, at) for at in columns), strict=True)
    headers = [raw.headers[at] for at in columns]
    return _Sheet(raw.file, names, raw.rows[order], headers, np.column_stack(values)[order], bool(np.any(signed)))


def _check_paths(reading: Reading, sheets: list[_Sheet]) -> None:
    fullest = max(sheets, key=lambda sheet: (len(sheet.rows), sheet.paths is not None), default=None)
    for sheet in sheets:
        assert fullest is not None
        if len(sheet.rows) != len(fullest.rows):
            message = f"It has {len(sheet.rows):,} paths, and {fullest.file} has {len(fullest.rows):,}."
        elif sheet.paths not in (None, fullest.paths):
            message = f"Its paths are not named or ordered as those of {fullest.file}."
        else:
            continue
        reading.problems.error(sheet.file, message, "Give the same paths in every file.")


def _series(reading: Reading, label: str, variable: Variable, sheet: _Sheet) -> ScenarioSeries:
    try:
        years = header_years(reading, sheet.headers)
    except UnreadableError as error:
        raise UnreadableError(f"{label}: {error.message}", error.mend) from None
    place = partial(place_by_path, sheet.file, sheet.rows, sheet.headers)
    return ScenarioSeries(variable, label, years, sheet.values, place, sheet.signed)


def _curves(reading: Reading, by_year: dict[int, _Sheet], stem: str) -> list[ScenarioSeries]:
    said = {"rate": r"\b(rates?|taux|spot|yield)\b", "price": r"\b(prices?|prix|zcb)\b"}
    named = next((key for key in said if re.search(said[key], words(stem))), None)
    quantity = reading.source.curves or named
    if quantity is None:
        raise UnreadableError(f"{quoted(stem)} may hold prices or rates.", 'Set curves = "price" or curves = "rate".')
    sheets = list(by_year.values())
    terms = [term_of(header) for header in sheets[0].headers]
    for sheet in sheets:
        if None in terms or len(set(terms)) < len(terms) or [term_of(header) for header in sheet.headers] != terms:
            raise UnreadableError(
                f"The columns of {sheet.file} are {listed(sheet.headers, 6)}.",
                "Give every curve file the same terms, each once, such as 0.25, 6M, 1 or 10Y.",
            )
    years = years_of(reading, np.array(list(by_year), dtype=float), 1)
    shape = (max(len(sheet.rows) for sheet in sheets), len(terms))
    values = np.stack([np.broadcast_to(sheet.values, shape).T for sheet in sheets], axis=-1)

    def place(column: int, path: int, step: int) -> Place:
        sheet = sheets[step]
        return Place(sheet.file, int(sheet.rows[path % len(sheet.rows)]), sheet.headers[column])

    variables = [with_units(Variable(quantity, term=term or 0.0), stem) for term in terms]
    signed = any(sheet.signed for sheet in sheets)
    return [
        ScenarioSeries(each, stem, years, values[at], partial(place, at), signed) for at, each in enumerate(variables)
    ]
