"""From a study's model points, flows and annuities to one book of contracts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from experiments.reading.inputs import lapses, model_points, run_off
from experiments.reading.inputs.annuities import read_annuities
from experiments.reading.inputs.mortality import read_mortality
from experiments.reading.tables.problems import Problems, listed
from experiments.settings.fund_study import Study
from experiments.valuation.unit_index_names import index_named
from simulator.fund.annuities import Annuities
from simulator.fund.holdings import Equities
from simulator.fund.liabilities import Book, Liabilities, SuppliedRunOff
from simulator.fund.model_points import ModelPoints
from simulator.limits import MAX_POCKETS

Part = ModelPoints | SuppliedRunOff | Annuities


def read_book(study: Study, lines: Equities, problems: Problems) -> Liabilities | None:
    """None if a file has errors. `lines` are the fund's, whose indices units may follow too."""
    folder, date = study.folder, study.valuation_date
    needs_deaths = study.model_points or study.annuities
    mortality = read_mortality(study.mortality, folder, problems) if study.mortality and needs_deaths else None
    parts: dict[str, Part | None] = {}
    if study.model_points and study.lapses:
        tables, namer = lapses.read_lapses(study.lapses, folder, problems), partial(index_named, study, lines)
        parts["model_points"] = model_points.read_model_points(
            study.model_points, folder, problems, date, mortality, tables, unit=study.unit, name_of_index=namer
        )
    if study.run_off:
        parts["run_off"] = run_off.read_run_off(study.run_off, folder, problems, date, study.years, unit=study.unit)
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
        problems.error(" and ".join(parts), message, "Round their terms, or use fewer pocket names.")
        return None
    return book


def names_recent_columns(study: Study) -> bool:
    """Whether its settings name a column of the contracts that release 1.0 did not know."""
    return any(
        column.name in {*source.constants, *source.units, *source.values} or source.columns.get(column.name)
        for source, reader in ((study.model_points, model_points), (study.lapses, lapses), (study.run_off, run_off))
        if source
        for column in reader.COLUMNS
        if column.is_recent
    )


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
        message = (
            f"[{'] or ['.join(uncounted)}] gives no number of policies, so its contracts bear none of this expense."
        )
        report(
            "expenses.per_policy",
            message,
            "Add a column named policies, or set constants.policies = 1 if each row is one policy.",
        )
