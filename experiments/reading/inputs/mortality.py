"""Mortality tables in their usual layouts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.reading.inputs import lines
from experiments.reading.inputs.life_tables import LifeTableEntries, build_table
from experiments.reading.inputs.sources import MortalitySource
from experiments.reading.tables.columns import Column, report_missing
from experiments.reading.tables.files import sheets_of
from experiments.reading.tables.header_units import header_units, says
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.raw import read_raw
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.table import InputTable
from experiments.reading.tables.version_1 import keeps_version_1
from simulator.fund.mortality import MortalityTable

__all__ = ["COLUMNS", "Mortality", "MortalitySource", "read_mortality"]

SEXES = ("male", "female")
_SEX_NAMES = {
    "male": r"m|h|males?|m[ae]n|hommes?|t[gp]?h\d+",
    "female": r"f|females?|wom[ae]n|femmes?|t[gp]?f\d+",
}
_SURVIVORS = Column("lx", "number", "survivors, survivants", required=False, empty=nan, low=0, is_level=True)
_DEATHS = Column(
    "qx",
    "rate",
    "q, rate, death rate, mortality rate, death probability, taux, taux de mortalité, taux de décès",
    required=False,
    empty=nan,
    low=0,
    high=1,
    over_a_year="compounds",
    unlike=r"px|survival|survie|cumulative|cumules?|central|force",
    meaning="the probability of death within a year",
)


def _by_sex(sex: str, words: str) -> list[Column]:
    """A sex's column of lx, of qx, and of either."""
    names = [sex, *words.split(", ")]

    def marked(column: Column) -> Column:
        synonyms = ", ".join(f"{name} {column.name}, {column.name} {name}" for name in names)
        return replace(column, name=f"{sex}_{column.name}", synonyms=synonyms)

    return [
        marked(_SURVIVORS),
        marked(_DEATHS),
        Column(sex, "rate", words, False, nan, 0, doubtful_above=1e18),
    ]


COLUMNS = (
    Column("age", "whole", "x, ages, âge x", low=0, high=150),
    replace(lines.SEX, required=False),
    Column("birth_year", "whole", "cohort, génération, année de naissance", False, low=1800, high=2200),
    _SURVIVORS,
    _DEATHS,
    *_by_sex("male", "males, men, m, h, homme, hommes, TH00-02"),
    *_by_sex("female", "females, women, f, femme, femmes, TF00-02"),
)


class Mortality(NamedTuple):
    male: MortalityTable
    female: MortalityTable


@keeps_version_1
def read_mortality(source: MortalitySource, folder: Path, problems: Problems) -> Mortality | None:
    """None if a file has errors, which are all in `problems`."""
    errors = problems.error_count
    found: dict[str, list[MortalityTable]] = {sex: [] for sex in SEXES}
    for each, sexes in _sources_by_sex(source, folder):
        for sex, table in _read(each, folder, problems, sexes, source.close_at_last_age).items():
            found[sex].append(table)
    for sex, tables in found.items() if problems.error_count == errors else ():
        if not tables:
            problems.error(
                source.file, f"No row is for the sex {sex}.", "Add them, or set columns.sex = [] for one table."
            )
        elif len(tables) > 1:
            mend = "Give each sex in one source, and say which with constants.sex."
            problems.error("mortality", f"{len(tables)} sources give a table for the sex {sex}.", mend)
    return Mortality(*(found[sex][0] for sex in SEXES)) if problems.error_count == errors else None


def _sources_by_sex(source: MortalitySource, folder: Path) -> Iterator[tuple[TableSource, tuple[str, ...]]]:
    """Each with the sexes that it may be for."""
    if source.male and source.female:
        yield from (
            (part, (sex,)) for sex, each in zip(SEXES, (source.male, source.female), strict=True) for part in each.parts
        )
        return
    for part in source.parts:
        sheets = sheets_of(part, folder) if part.sheet is None else []
        named = {sex: [name for name in sheets if re.fullmatch(_SEX_NAMES[sex], plain(name))] for sex in SEXES}
        if all(len(names) == 1 for names in named.values()):
            yield from ((part.model_copy(update={"sheet": names[0]}), (sex,)) for sex, names in named.items())
        else:
            yield part, SEXES


def _read(
    source: TableSource, folder: Path, problems: Problems, sexes: tuple[str, ...], close: bool
) -> dict[str, MortalityTable]:
    """By sex, for those that it has rows for."""
    raw = read_raw(source, folder, problems, [name for column in COLUMNS for name in column.names])
    if raw is None:
        return {}
    across = {at: int(name) for at, name in enumerate(raw.headers) if re.fullmatch(r"(18|19|20|21)\d\d", name)}
    if across and not raw.headers[0]:
        raw.headers[0] = "age" if raw.find("age") is None else ""
    table = InputTable(raw, COLUMNS, also_read=across)
    if "age" not in table:
        return {}
    wide = _wide(table, across) if across else None
    found = [wide or _long(table, sex) for sex in sexes]
    if len(sexes) == 2 and "sex" not in table and all(found) and len({each.label for each in found if each}) == 1:
        raw.notice("The table does not tell the sexes apart, so it serves for both.")
    tables = {}
    for sex, entries in zip(sexes, found, strict=True):
        chosen = table.get_or("sex", SEXES.index(sex)) == SEXES.index(sex)
        if not chosen.any() and len(sexes) == 1 and not table.failed:
            raw.error(f"No row is for the sex {sex}.", "Add them, or set columns.sex = [] for one table.")
        if entries and chosen.any() and not table.failed and (built := build_table(table, entries, chosen, close)):
            tables[sex] = built
    return tables


def _wide(table: InputTable, across: dict[int, int]) -> LifeTableEntries:
    raw, units = table.raw, dict(table.raw.source.units)
    # The corner of the table, or a title, is the only place for the unit of its rates.
    for text in () if "qx" in units or raw.is_old else (raw.headers[0], *raw.titles):
        if (fraction := header_units(text).fraction) and not says(text, "lx|survivors|survivants"):
            raw.error(
                f"{quoted(text)} says that the rates are per {fraction:,.0f}.",
                f"Set units.qx = {1 / fraction:g}, or 1 if they are not.",
            )
    if len(set(across.values())) < len(across):
        raw.error("A birth year heads two columns.", "Keep one of them.")
    raw.notice(f"Columns {min(across.values())} to {max(across.values())} are read as years of birth.")
    values = np.column_stack([raw.numbers(at, units.get("qx"), allow_empty=True) for at in across])
    return LifeTableEntries(values, np.array([list(across.values())], np.float64), "qx" if "qx" in units else None, "")


def _long(table: InputTable, sex: str) -> LifeTableEntries | None:
    present = [name for name in (f"{sex}_qx", f"{sex}_lx", sex, "qx", "lx") if name in table]
    if not present:
        report_missing(table.raw, "qx", "lx", sex)
        return None
    name = table.one_of(*present) or present[0]
    born = table["birth_year"][:, None] if "birth_year" in table else None
    return LifeTableEntries(table[name][:, None], born, None if name == sex else name[-2:], table.label(name))
