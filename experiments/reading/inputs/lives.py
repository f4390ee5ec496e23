"""The ages of savers, annuitants and their spouses."""

import numpy as np

from experiments.reading.inputs.mortality import Mortality
from experiments.reading.tables.columns import Column
from experiments.reading.tables.table import InputTable
from simulator.arrays import Floats, Integers

OLDEST = 150


def years_since(name: str, synonyms: str) -> Column:
    return Column(name, "years_since", synonyms, required=False, low=0, high=OLDEST)


AGE = years_since("age", "attained age, âge atteint, âge actuel")
BIRTH_DATE = years_since(
    "birth_date", "date of birth, dob, birth year, date de naissance, date naissance, année de naissance"
)


def completed(years: Floats) -> Integers:
    """Whole years, and -1 for a cell already refused."""
    return np.floor(np.nan_to_num(years, nan=-1) + 1e-9).astype(np.int64)


def check_ages(
    table: InputTable, name: str, sex: str, mortality: Mortality | None, year: int, kind: str = "mortality"
) -> None:
    """`name` and `sex` are columns of the table."""
    age, outside = table[name], np.zeros(len(table), np.bool_)
    for code, rates in enumerate(mortality or ()):
        outside |= (table[sex] == code) & (age >= 0) & ~rates.covers(age, year)
    table.reject(
        outside,
        name,
        lambda at: f"Age {age[at]} in {year} is outside the {kind} table.",
        "Correct the age, or use a table that covers it.",
    )
