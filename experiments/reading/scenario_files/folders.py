"""Sets in a folder and its subfolders: a file for each variable, for each year's curves, or for several variables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath

import numpy as np

from experiments.reading.scenario_files.choosing import choose, header_years, steps_in, wanted_names, years_of
from experiments.reading.scenario_files.file_names import NamedFile, dated_curves, files_of_one_set, labels_of
from experiments.reading.scenario_files.listing import tables_under
from experiments.reading.scenario_files.opening import open_table, roles_of
from experiments.reading.scenario_files.series import (
    Contents,
    Place,
    Reading,
    ScenarioSeries,
    numbered_paths,
    numbers_of,
)
from experiments.reading.scenario_files.set_tables import SetTable, grid_of, place_by_path
from experiments.reading.scenario_files.variables import (
    INFLATION,
    OF_ANY_TERM,
    Variable,
    curve_quantity,
    of_term,
    qualified,
    recognised,
    with_time_unit,
)
from experiments.reading.tables.limits import UnreadableError, check_bytes
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.raw import RawTable
from simulator.arrays import Flags, Floats, Integers

MAX_FILES = 2_000


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A file with a row for each path."""

    file: str
    paths: list[str] | None
    """Their names, if a column gives them."""
    rows: Integers
    """[path, column]"""
    corner: str
    """A header that may give the unit of the columns."""
    headers: list[str]
    values: Floats
    """[path, column]"""
    signed: Flags


def read_folder(reading: Reading, folder: Path) -> Contents | None:
    root = folder / reading.source.file
    paths = [path for path in tables_under(root) if len(path.parts) == 1 or not reading.is_old]
    files = files_of_one_set(reading, paths) if paths else []
    if not 0 < len(files) <= MAX_FILES:
        raise UnreadableError(f"The folder holds {len(files):,} tables.", f"Give one with 1 to {MAX_FILES:,}.")
    check_bytes(sum((root / file.path).stat().st_size for file in files))
    labels = labels_of(reading, files)
    dated = dated_curves(reading, labels)
    yearly, per_year = _read_yearly(reading, folder, dated)
    if yearly:
        labels = {file: labels[file] for file in labels.keys() - {file for file, _, _ in dated}}
    series = _read_variables(reading, folder, labels, bool(yearly))
    for name in (reading.source.where or {}).keys() - reading.filtered:
        reading.error(f"No table that is read has a column {quoted(name)}.", "Correct where.")
    if reading.failed:
        return None
    # Today's curve is the same on every path, so it is often given once. So may a certain inflation be.
    once = [sheet.file for _, sheet in list(yearly.values())[:1]]
    once += [each.place(0, 0).file for each, _ in series if each.variable.name == INFLATION]
    parts = [(each.place(0, 0).file, names, len(each.values)) for each, names in series]
    kept = _common_paths(
        reading, parts + [(each.file, each.paths, len(each.rows)) for _, each in yearly.values()], once
    )
    if reading.failed:
        return None
    curves = _curves(reading, yearly, kept[len(series) :], per_year) if yearly else []
    return Contents([each.take(rows) for (each, _), rows in zip(series, kept, strict=False)] + curves)


def _open(reading: Reading, folder: Path, file: NamedFile) -> RawTable | None:
    return open_table(reading, folder, (PurePath(reading.source.file) / file.path).as_posix(), in_folder=True)


def _holds_dates_and_variables(reading: Reading, folder: Path, file: NamedFile) -> bool:
    """A file that is not asked for by name may be anything, so its faults are not reported."""
    quiet = replace(reading, problems=Problems(), shocks=set(), filtered=set())
    raw = _open(quiet, folder, file)
    return raw is not None and SetTable.fits(roles_of(quiet, raw))


def _report_twins(reading: Reading, first: NamedFile, second: NamedFile) -> None:
    names = listed([first.path.as_posix(), second.path.as_posix()])
    reading.error(f"{names} hold the same thing.", "Move one out of the folder, or give a subfolder as file.")


def _read_yearly(
    reading: Reading, folder: Path, dated: list[tuple[NamedFile, int, int]]
) -> tuple[dict[int, tuple[NamedFile, _Sheet]], int]:
    """The curve files by date, and how many of those steps make a year."""
    if len(dated) == 1 and _holds_dates_and_variables(reading, folder, dated[0][0]):
        return {}, 1
    # A deeper folder may hold the years after a lone year 0, but must never fill the gaps of another series.
    ranks = sorted(file.rank for file, _, _ in dated)[:2]
    dated = sorted((each for each in dated if each[0].rank <= ranks[-1]), key=lambda each: (each[1], each[0].rank))
    steps = {per_year for _, date, per_year in dated if date}
    if len(steps) > 1:
        raise UnreadableError("Some curve files are named by year, and some by month.", "Name them all one way.")
    files: dict[int, NamedFile] = {}
    for file, date, _ in dated:
        if files.setdefault(date, file) != file and files[date].rank == file.rank:
            _report_twins(reading, files[date], file)
    raws = ((date, file, _open(reading, folder, file)) for date, file in files.items())
    sheets = {date: (file, sheet) for date, file, raw in raws if raw and (sheet := _read_sheet(reading, raw))}
    return sheets, max(steps, default=1)


def _read_variables(
    reading: Reading, folder: Path, labels: dict[NamedFile, tuple[str, bool]], has_curves: bool
) -> list[tuple[ScenarioSeries, list[str] | None]]:
    """Each with the names of its paths. A variable's own file is preferred to a table of several."""
    found: dict[str, Variable | None] = {}
    sources: dict[str, NamedFile] = {}
    tables: dict[NamedFile, SetTable] = {}
    first: dict[object, NamedFile] = {}
    mapped, wanted = {plain(label) for label in reading.source.variables}, wanted_names(reading)
    rank = {file: (not is_wanted, file.rank, label != file.path.stem) for file, (label, is_wanted) in labels.items()}
    for file in sorted(labels, key=lambda file: (rank[file], file.path)):
        label, is_wanted = labels[file]
        offered = {label: qualified(recognised(label), file.text)}
        if file.is_other_curve and not is_wanted:
            offered = {label: None}
        elif (
            not is_wanted
            and _holds_dates_and_variables(reading, folder, file)
            and (raw := _open(reading, folder, file))
        ):
            tables[file] = SetTable(reading, raw, roles_of(reading, raw), label, file.text)
            offered = tables[file].found
        for name, variable in offered.items():
            is_mapped = plain(name) in mapped
            earlier = first.setdefault(name if is_mapped or not variable else variable.identity, file)
            is_spare = has_curves and file in tables and variable and variable.quantity in OF_ANY_TERM
            if earlier == file and not is_spare and name not in sources:
                found[name], sources[name] = variable, file
                continue
            found[f"{name} ({file.path.as_posix()})"] = None
            matters = is_mapped or (variable and (not variable.name or plain(variable.name) in wanted))
            if matters and not is_spare and rank[earlier] == rank[file]:
                _report_twins(reading, earlier, file)
    chosen = choose(reading, found, trust_bare=True)
    series: list[tuple[ScenarioSeries, list[str] | None]] = []
    for file in dict.fromkeys(sources[label] for label in chosen if label in sources):
        own = {label: each for label, each in chosen.items() if sources.get(label) == file}
        if file in tables:
            series += [(each, tables[file].paths) for each in tables[file].series(own)]
        elif raw := _open(reading, folder, file):
            series += _read_one_variable(reading, raw, file, *own.popitem())
    return series


def _read_one_variable(
    reading: Reading, raw: RawTable, file: NamedFile, label: str, variable: Variable
) -> list[tuple[ScenarioSeries, list[str] | None]]:
    if SetTable.fits(roles := roles_of(reading, raw)):
        table = SetTable(reading, raw, roles, label, file.text)
        if len(table.found) > 1:
            raw.error(
                f"The table holds {listed(list(table.found), 5)}.", "Keep one, or name the file after none of them."
            )
            return []
        [(name, inside)] = table.found.items()
        variable = qualified(inside if inside and name != label and not inside.bare else variable, name, file.text)
        found = table.series({name: replace(variable, economy="")})
        return [(replace(each, label=label), table.paths) for each in found]
    if (sheet := _read_sheet(reading, raw)) is None:
        return []
    try:
        years = header_years(reading, sheet.headers, steps_in(reading, sheet.corner, file.text))
    except UnreadableError as error:
        raise UnreadableError(f"{label}: {error.message}", error.mend) from None
    if variable.quantity in OF_ANY_TERM and variable.term == 0 < years[0]:
        mend = f'If each such file holds the curves of a year, set curves = "{variable.quantity}".'
        raw.error("The number in the file's name may be a term or a year.", mend)
    place = partial(place_by_path, sheet.file, sheet.rows[:, 0], sheet.headers)
    variable = qualified(variable, sheet.corner)
    return [(ScenarioSeries(variable, label, years, sheet.values, place, sheet.signed), sheet.paths)]


def _read_sheet(reading: Reading, raw: RawTable) -> _Sheet | None:
    roles = roles_of(reading, raw)
    names, order, path_at = None, np.arange(len(raw)), roles.get("path")
    if path_at is None and raw.headers and not any(letter.isdigit() for letter in raw.headers[0]):
        path_at = 0
    columns = [at for at in range(len(raw.headers)) if at not in (path_at, *raw.filtered_by)]
    if not columns:
        raw.error("The table has no column of values.", "Give a row for each path, and a column for each date.")
        return None
    if path_at is not None:
        names, path = numbered_paths(raw, path_at)
        if len(columns) == 2 and roles.get("term") in columns:
            return _from_long_form(raw, names, path, roles["term"], sum(columns) - roles["term"])
        order = np.unique(path, return_index=True)[1]
        raw.report(
            order[path] != np.arange(len(raw)),
            raw.headers[path_at],
            lambda at: f"The path is a duplicate of row {raw.rows[order[path[at]]]}.",
            "Keep one row.",
        )
    values, signed = (
        np.column_stack(each)[order] for each in zip(*(numbers_of(raw, at) for at in columns), strict=True)
    )
    rows, corner = np.broadcast_to(raw.rows[order, None], values.shape), "" if path_at is None else raw.headers[path_at]
    return _Sheet(raw.file, names, rows, corner, [raw.headers[at] for at in columns], values, signed)


def _from_long_form(raw: RawTable, names: list[str], path: Integers, term_at: int, value_at: int) -> _Sheet | None:
    """One date's curves, with a row for each path and term."""
    terms, term = raw.cells[term_at].distinct()
    grid = grid_of(raw, np.arange(len(raw)), names, path, term, lambda at: f"term {quoted(terms[at])}")
    values, signed = numbers_of(raw, value_at)
    if grid is None:
        return None
    headers = [with_time_unit(text, raw.headers[term_at]) for text in terms]
    return _Sheet(raw.file, names, raw.rows[grid], raw.headers[value_at], headers, values[grid], signed[grid])


def _common_paths(
    reading: Reading, parts: Sequence[tuple[str, list[str] | None, int]], once: Sequence[str]
) -> list[Integers]:
    """For each file, with the names and the number of its paths, where it has those that all files have."""
    several = [part for part in parts if part[2] > 1 or part[0] not in once] or parts
    if not several:
        return []
    fullest, _, most = max(several, key=lambda part: (part[2], part[1] is not None))
    shortest, _, count = min(several, key=lambda part: part[2])
    named = sorted((names for _, names, _ in several if names is not None), key=len)
    common = [] if not named else named[0][:count]
    kept = []
    for part in parts:
        file, names, _ = part
        position = {name: at for at, name in enumerate(names or ())}
        rows = [position.get(name, -1) for name in common] if names else list(range(count))
        kept.append(np.array(rows if part in several else [0] * count))
        # Rows without names can only be matched by their order.
        in_order = len(named) == len(several) or rows == list(range(count))
        if part in several and (-1 in rows or not in_order):
            other = next(file for file, names, _ in several if names is named[0])
            message = f"Its paths are not named or ordered as those of {other}."
            reading.problems.error(file, message, "Give the same paths in every file.")
    if count < most:
        message = f"It has {count:,} paths, and {fullest} has {most:,}."
        pairs, has_gaps = reading.source.antithetic, any(rows[-1] >= count for rows in kept)
        if count == 1 or pairs == "halves" or (pairs == "adjacent" and has_gaps):
            reading.problems.error(shortest, message, "Give the same paths in every file.")
        else:
            mend = "Check that no file is cut short, and that all come from one run."
            reading.problems.warning(shortest, f"{message} Only the {count:,} that all files have are read.", mend)
    return kept


def _curves(
    reading: Reading, yearly: dict[int, tuple[NamedFile, _Sheet]], kept: Sequence[Integers], per_year: int
) -> list[ScenarioSeries]:
    files, sheets = zip(*yearly.values(), strict=True)
    stem = files[0].path.stem
    variables = [_terms(reading, file, sheet) for file, sheet in yearly.values()]
    for sheet, own in zip(sheets, variables, strict=True):
        terms = [each.term for each in own]
        if len(set(terms)) < len(terms) or sorted(terms) != sorted(each.term for each in variables[0]):
            raise _wrong_terms(sheet)
    # A file whose name is silent follows the others.
    said = [
        {each for own in variables if (each := getattr(own[0], key))} for key in ("quantity", "divisor", "compounding")
    ]
    if not said[0]:
        raise UnreadableError(f"{quoted(stem)} may hold prices or rates.", 'Set curves = "price" or curves = "rate".')
    if any(len(each) > 1 for each in said) or len({own[0].divisor for own in variables}) > 1:
        raise UnreadableError("The names of the curve files give different units.", "Give them all in one unit.")
    quantity, _, compounding = (next(iter(each), None) for each in said)
    if quantity == "rate" and re.fullmatch(r"(?!.*\b(?:zc|zero|spot)).*\bswaps?\b.*", files[0].text):
        message = "The name speaks of swaps, but zero-coupon rates are read."
        reading.problems.warning(sheets[0].file, message, "If these are par rates, export zero-coupon rates or prices.")
    years = years_of(reading, np.array(list(yearly), dtype=float), per_year)
    orders = [np.argsort([each.term for each in own]) for own in variables]
    cells = [np.ix_(rows, order) for rows, order in zip(kept, orders, strict=True)]
    values, signed = (
        np.stack([getattr(sheet, key)[own].T for sheet, own in zip(sheets, cells, strict=True)], axis=-1)
        for key in ("values", "signed")
    )

    def place(term: int, path: int, step: int) -> Place:
        sheet, column = sheets[step], orders[step][term]
        return Place(sheet.file, int(sheet.rows[kept[step][path], column]), sheet.headers[column])

    terms_read = [replace(variables[0][at], quantity=str(quantity), compounding=compounding) for at in orders[0]]
    if years[0] > 0 and terms_read[0].term == 0:
        mend = f'If each holds one term, say so: variables = {{ {quoted(stem)} = "{quantity} {years[0]:g}" }}.'
        raise UnreadableError(f"{quoted(stem)} and the like have a column 0, but no file is of year 0.", mend)
    return [
        ScenarioSeries(each, stem, years, values[at], partial(place, at), signed[at])
        for at, each in enumerate(terms_read)
    ]


def _terms(reading: Reading, file: NamedFile, sheet: _Sheet) -> list[Variable]:
    """The quantity is empty if nothing says it."""
    quantity = (
        reading.source.curves or curve_quantity(sheet.corner) or curve_quantity(file.name) or curve_quantity(file.text)
    )
    unit = "months" if re.search(r"(?:maturit|term|tenor)\w* (?:en |in )?(?:mois|month)", file.text) else sheet.corner
    found = [of_term(quantity or "", with_time_unit(header, unit)) for header in sheet.headers]
    if None in found:
        raise _wrong_terms(sheet)
    return [qualified(each, sheet.corner, file.text) for each in found if each]


def _wrong_terms(sheet: _Sheet) -> UnreadableError:
    return UnreadableError(
        f"The columns of {sheet.file} are {listed(sheet.headers, 6)}.",
        "Give every curve file the same terms, each once, such as 0.25, 6M, 1 or 10Y.",
    )
