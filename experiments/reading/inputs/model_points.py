"""Model points, and the pockets that their terms make."""

from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.inputs import lines, pockets, sizes
from experiments.reading.inputs.mortality import Mortality
from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
from simulator.arrays import Floats, Integers
from simulator.fund.liabilities import Pockets
from simulator.fund.model_points import Behaviour, ModelPoints

OLDEST = 150


def _years(name: str, synonyms: str) -> Column:
    return Column(name, "years_since", synonyms, required=False, low=0, high=OLDEST)


COLUMNS = (
    replace(
        lines.IDENTIFIER,
        synonyms="id, identifiant, model point, policy number, policy id, numéro de contrat, numéro de police",
    ),
    pockets.POCKET,
    pockets.RESERVE,
    _years("age", "attained age, âge atteint, âge actuel"),
    _years("birth_date", "date of birth, dob, birth year, date de naissance, date naissance, année de naissance"),
    _years("entry_age", "age at entry, âge à la souscription, âge à l'adhésion"),
    lines.SEX,
    _years("seniority", "years in force, ancienneté, ancienneté fiscale"),
    _years(
        "subscription_date",
        "issue date, start date, date de souscription, date souscription, date d'effet, date d'adhésion",
    ),
    *pockets.TERMS,
    Column(
        "premium",
        "number",
        f"premiums, {pockets.PREMIUM_NAMES}",
        required=False,
        empty=0.0,
        low=0,
        over_a_year="adds",
        unlike=r"single|unique|initial|initiale|cumulative|cumule(?:e|s|es)?|nets?|nettes?",
        meaning="the yearly premium, before loading",
    ),
)


def read_model_points(
    source: TableSource,
    folder: Path,
    problems: Problems,
    valuation_date: date,
    mortality: Mortality | None,
    lapse_rate: Floats | None,
    *,
    unit: str = "",
) -> ModelPoints | None:
    """None if a file has errors. Without one of the tables it is still checked, and None is returned."""
    parts = read_parts(source, folder, problems, COLUMNS, valuation_date, unit=unit)
    table = stacked([part if part and _prepare(part, mortality, valuation_date.year) else None for part in parts])
    if table is None:
        return None
    lines.check_identifiers(table)
    if table["reserve"].sum() == 0:
        table.raw.error("Every reserve is 0.", "Give the reserves.", table.label("reserve"))
    grouped = None if table.failed else _group(table)
    if grouped is None or mortality is None or lapse_rate is None:
        return None
    return ModelPoints(
        pockets=grouped[0],
        pocket=grouped[1],
        reserve=table["reserve"],
        premium=table.get_or("premium", 0.0),
        age=table["age"],
        female=table["sex"] == 1,
        seniority=table["seniority"],
        male_mortality=mortality.male,
        female_mortality=mortality.female,
        behaviour=Behaviour.by_seniority(lapse_rate),
        valuation_year=valuation_date.year,
    )


def _prepare(table: InputTable, mortality: Mortality | None, year: int) -> bool:
    """Give a source its `age` and `seniority` in completed years, whichever of their forms it has."""
    since = table.one_of("subscription_date", "seniority")
    born = table.one_of("birth_date", "age", "entry_age")
    if since is None or born is None:
        return False
    age = table[born] = _completed(table[born] + (table[since] if born == "entry_age" else 0))
    seniority = table[since] = _completed(table[since])
    table.warn((seniority > age) & (age >= 0), since, "The contract is older than its holder.", "Check both.")
    if mortality is not None:
        _check_ages(table, born, age, mortality, year)
    table.rename(born, "age")
    table.rename(since, "seniority")
    sizes.check_premiums(table, "premium", table.get_or("premium", 0.0).sum(), table["reserve"].sum())
    sizes.check_unused_amounts(table)
    return True


def _completed(years: Floats) -> Integers:
    """Whole years, and -1 for a cell already refused."""
    return np.floor(np.nan_to_num(years, nan=-1) + 1e-9).astype(np.int64)


def _check_ages(table: InputTable, name: str, age: Integers, mortality: Mortality, year: int) -> None:
    outside = np.zeros(len(table), np.bool_)
    for sex, rates in enumerate(mortality):
        outside |= (table["sex"] == sex) & (age >= 0) & ~rates.covers(age, year)
    table.reject(
        outside,
        name,
        lambda at: f"Age {age[at]} in {year} is outside the mortality table.",
        "Correct the age, or use a table that covers it.",
    )


def _group(table: InputTable) -> tuple[Pockets, Integers] | None:
    """The pockets, in the order of the file, and the pocket of each point."""
    terms = [table.get_or(column.name, 0.0) for column in pockets.TERMS]
    given = table.get_or("pocket", "")
    pocket = np.zeros(len(table), np.int64)
    # Rounding keeps a spreadsheet's 0.006000000000000001 in the pocket of 0.006.
    for values in (given, *(term.round(12) for term in terms if term.any())):
        distinct, index = np.unique(values, return_inverse=True)
        first, pocket = pockets.in_order_of_appearance(pocket * len(distinct) + index)
    if not pockets.within_limit(table, len(first)):
        return None
    names = np.array(_names(given[first].tolist()))
    reserve = np.asarray(np.bincount(pocket, table["reserve"]), np.float64)
    return Pockets(names, reserve, *(term[first].astype(np.float64) for term in terms)), pocket


def _names(given: list[str]) -> list[str]:
    """A name that covers several sets of terms is numbered."""
    counts, names = Counter(given), list[str]()
    for name in given:
        number, unique = 0, name
        while not unique or unique in names or (unique == name and counts[name] > 1):
            number += 1
            unique = f"{name or 'pocket'} {number}"
        names.append(unique)
    return names
