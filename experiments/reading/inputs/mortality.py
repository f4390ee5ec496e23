"""Mortality tables in their usual layouts."""

import re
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
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.raw import read_raw
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.table import InputTable
from simulator.fund.mortality import MortalityTable

__all__ = ["COLUMNS", "Mortality", "MortalitySource", "read_mortality"]

SEXES = ("male", "female")
_SEX_NAMES = {
    "male": r"m|h|males?|m[ae]n|hommes?|t[gp]?h\d+",
    "female": r"f|females?|wom[ae]n|femmes?|t[gp]?f\d+",
}
_SURVIVORS = Column("lx", "number", "survivors, survivants", required=False, empty=nan, low=0)
_DEATHS = Column(
    "qx",
    "rate",
    "q, rate, death rate, mortality rate, death probability, taux, taux de mortalité, taux de décès",
    required=False,
    empty=nan,
    low=0,
    high=1,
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


def read_mortality(source: MortalitySource, folder: Path, problems: Problems) -> Mortality | None:
    """None if a file has errors, which are all in `problems`."""
    apart = _sources_by_sex(source, folder)
    tables: list[MortalityTable | None] = []
    for each, sexes in zip(apart, [SEXES] if len(apart) == 1 else [SEXES[:1], SEXES[1:]], strict=True):
        tables += _read(each, folder, problems, sexes, source.close_at_last_age) or [None] * len(sexes)
    male, female = tables
    return None if male is None or female is None else Mortality(male, female)


def _sources_by_sex(source: MortalitySource, folder: Path) -> list[TableSource]:
    if source.male and source.female:
        return [source.male, source.female]
    sheets = sheets_of(source, folder) if source.sheet is None else []
    named = [[name for name in sheets if re.fullmatch(_SEX_NAMES[sex], plain(name))] for sex in SEXES]
    if all(len(names) == 1 for names in named):
        return [source.model_copy(update={"sheet": names[0]}) for names in named]
    return [source]


def _read(
    source: TableSource, folder: Path, problems: Problems, sexes: tuple[str, ...], close: bool
) -> list[MortalityTable | None]:
    raw = read_raw(source, folder, problems, [name for column in COLUMNS for name in column.names])
    if raw is None:
        return []
    across = {at: int(name) for at, name in enumerate(raw.headers) if re.fullmatch(r"(18|19|20|21)\d\d", name)}
    if across and not raw.headers[0]:
        raw.headers[0] = "age" if raw.find("age") is None else ""
    table = InputTable(raw, COLUMNS, also_read=across)
    if "age" not in table:
        return []
    wide = _wide(table, across) if across else None
    found = [wide or _long(table, sex) for sex in sexes]
    if len(sexes) == 2 and "sex" not in table and all(found) and len({each.label for each in found if each}) == 1:
        raw.notice("The table does not tell the sexes apart, so it serves for both.")
    tables: list[MortalityTable | None] = []
    for sex, entries in zip(sexes, found, strict=True):
        chosen = table.get_or("sex", SEXES.index(sex)) == SEXES.index(sex)
        if not chosen.any() and not table.failed:
            raw.error(f"No row is for the sex {sex}.", "Add them, or set columns.sex = [] for one table.")
        sound = entries is not None and chosen.any() and not table.failed
        tables.append(build_table(table, entries, chosen, close) if entries and sound else None)
    return [] if table.failed else tables


def _wide(table: InputTable, across: dict[int, int]) -> LifeTableEntries:
    raw, units = table.raw, table.raw.source.units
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
