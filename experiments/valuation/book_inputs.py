"""From a study's model points, flows and annuities to one book of contracts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from experiments.reading.inputs import lapses, model_points, run_off
from experiments.reading.inputs.annuities import read_annuities
from experiments.reading.inputs.mortality import Mortality, read_mortality
from experiments.reading.tables.columns import Column, is_called
from experiments.reading.tables.problems import Problem, Problems, listed
from experiments.reading.tables.source import TableSource
from experiments.settings.fund_study import Study
from experiments.valuation.unit_index_names import index_named
from simulator.fund.annuities import Annuities
from simulator.fund.holdings import Equities
from simulator.fund.liabilities import Book, Liabilities, SuppliedRunOff
from simulator.fund.model_points import ModelPoints
from simulator.limits import MAX_POCKETS

Part = ModelPoints | SuppliedRunOff | Annuities
Read = TypeVar("Read")
_COLUMNS: dict[str, Sequence[Column]] = {
    "model_points": model_points.COLUMNS,
    "lapses": lapses.COLUMNS,
    "run_off": run_off.COLUMNS,
}
_RECENT = {key: [column for column in columns if column.is_recent] for key, columns in _COLUMNS.items()}


def read_book(study: Study, lines: Equities, problems: Problems) -> Liabilities | None:
    """None if a file has errors. `lines` are the fund's, whose indices units may follow too."""
    folder, date = study.folder, study.valuation_date
    needs_deaths = study.model_points or study.annuities
    mortality = read_mortality(study.mortality, folder, problems) if study.mortality and needs_deaths else None
    parts: dict[str, Part | None] = {}
    if study.model_points:
        parts["model_points"] = _as_its_version_allows(study, problems, partial(_savings, mortality, lines))
    if study.run_off:
        parts["run_off"] = _as_its_version_allows(study, problems, _flows)
    if source := study.annuities:
        reserving = read_mortality(source.reserving, folder, problems) if source.reserving else mortality
        parts["annuities"] = read_annuities(source, folder, problems, date, mortality, reserving, unit=study.unit)
    sound = {key: part for key, part in parts.items() if part is not None}
    if len(sound) < len(parts):
        return None
    _check_policies(study, sound, problems)
    named = tuple(_with_distinct_names(sound, problems))
    book = named[0] if len(named) == 1 else Book(named)
    if (count := len(book.pockets.name)) > MAX_POCKETS:
        message = f"Together they have {count:,} pockets; the limit is {MAX_POCKETS:,}."
        problems.error(" and ".join(parts), message, "Round their terms, or give fewer names.")
        return None
    return book


def _savings(mortality: Mortality | None, lines: Equities, study: Study, problems: Problems) -> ModelPoints | None:
    assert study.model_points and study.lapses  # noqa: PT018 - the study has checked
    tables = lapses.read_lapses(study.lapses, study.folder, problems)
    # Scenario files are read later, when an index that they lack could no longer be left aside.
    namer = partial(index_named, study, lines, may_be_in_files=not _fits_the_release(study))
    arguments = (study.folder, problems, study.valuation_date, mortality, tables)
    return model_points.read_model_points(study.model_points, *arguments, unit=study.unit, name_of_index=namer)


def _flows(study: Study, problems: Problems) -> SuppliedRunOff | None:
    assert study.run_off
    return run_off.read_run_off(
        study.run_off, study.folder, problems, study.valuation_date, study.years, unit=study.unit
    )


def _as_its_version_allows(study: Study, problems: Problems, read: Callable[[Study, Problems], Read]) -> Read:
    """A column that the release did not know cannot stop one of its studies: it is left aside, with a warning."""
    first = met = Problems()
    found = read(study, first)
    aside, reasons = set[str](), list[Problem]()
    recent = [column for columns in _RECENT.values() for column in columns]
    while met.error_count and _fits_the_release(study) and (left := [c for c in recent if c.name not in aside]):
        headers = {error.column for error in met.errors if error.column}
        aside |= {c.name for c in left if any(is_called(header, c) for header in headers)} or {c.name for c in left}
        reasons, met = reasons + met.errors[:5], Problems()
        found = read(_without(study, aside), met)
    if met.error_count:
        met, reasons = first, []
    problems.extend(met)
    for reason in reasons:
        message = f"{reason.message} The study has format version 1, so it runs without the columns concerned."
        problems.add(replace(reason, severity="warning", message=message))
    for file, headers in met.recent_columns.items() if study.format_version == 1 else ():
        message = f"The columns {listed(sorted(headers))} are read. The first release left them aside."
        problems.notice(file, message, "To leave one aside, set it to [] in columns.")
    return found


def _fits_the_release(study: Study) -> bool:
    """Whether it has format version 1 and nothing that shows it to be written for the whole book."""
    expenses = study.expenses
    keys = (study.annuities, study.unit_indices, expenses.per_policy, expenses.on_units)
    if study.format_version != 1 or any(keys) or (study.model_points and study.run_off):
        return False
    return not any(
        column.name in {*part.constants, *part.units, *part.values} or part.columns.get(column.name)
        for key, source in _sources(study)
        for part in source.parts
        for column in _RECENT[key]
    )


def _sources(study: Study) -> list[tuple[str, TableSource]]:
    return [(key, source) for key in _COLUMNS if (source := getattr(study, key))]


def _without(study: Study, names: set[str]) -> Study:
    changes = {}
    for key, source in _sources(study):
        off = {column.name: () for column in _RECENT[key] if column.name in names}
        first, *more = (part.model_copy(update={"columns": part.columns | off}) for part in source.parts)
        changes[key] = first.model_copy(update={"more": tuple(more) or None})
    return study.model_copy(update=changes)


def _with_distinct_names(parts: dict[str, Part], problems: Problems) -> Iterator[Part]:
    taken = set[str]()
    for key, part in parts.items():
        names = part.pockets.name.tolist()
        if shared := [name for name in names if name in taken]:
            for name in shared:
                at = names.index(name)
                while name in taken or name in names:
                    name += f" ({key})"
                names[at] = name
            problems.notice(key, f'Other contracts have the pockets {listed(shared)} too, so "({key})" is added here.')
            pockets = replace(part.pockets, name=np.array(names))
            yield replace(part, terms=pockets) if isinstance(part, Annuities) else replace(part, pockets=pockets)
        else:
            yield part
        taken.update(names)


def _check_policies(study: Study, parts: dict[str, Part], problems: Problems) -> None:
    if study.expenses.per_policy and (uncounted := [key for key in parts if not parts[key].pockets.policies.any()]):
        report = problems.error if len(uncounted) == len(parts) else problems.warning
        message = f"No policies are counted in [{'] or ['.join(uncounted)}], so they bear none of this expense."
        report("expenses.per_policy", message, "Give a column policies, or constants.policies = 1 for one on each row.")
