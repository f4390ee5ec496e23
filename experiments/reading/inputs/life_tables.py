"""From a file's lx or qx to a mortality table, with the checks that an actuary would make."""

from dataclasses import dataclass

import numpy as np

from experiments.reading.tables.table import InputTable
from simulator.arrays import Flags, Floats
from simulator.fund.mortality import MortalityTable

OPEN_RATE, OPEN_SURVIVAL = 0.5, 0.001
"""A table stops early if its last death rate is under the first and more than the second are still alive."""


@dataclass(frozen=True, eq=False)
class LifeTableEntries:
    values: Floats
    """[row, column]; NaN where empty."""
    birth_year: Floats | None
    """Broadcasts against `values`."""
    measure: str | None
    """Either lx or qx, if the header says."""
    label: str


def build_table(table: InputTable, entries: LifeTableEntries, chosen: Flags, close: bool) -> MortalityTable | None:
    """The table of the `chosen` rows; None, with errors, if they do not make one."""
    born = np.broadcast_to(0.0 if entries.birth_year is None else entries.birth_year, entries.values.shape)
    keys = np.where(chosen, table["age"] + 1000 * born[:, 0], np.nan)
    table.reject_repeats(keys, "age", "Keep one row for each age, sex and year of birth.")
    if table.failed:
        return None
    first_year = int(born[chosen].min())
    place = (table["age"][chosen, None].astype(np.int64), born[chosen].astype(np.int64) - first_year)
    values = np.full((place[0].max() + 1, place[1].max() + 1), np.nan)
    values[place] = entries.values[chosen]
    check = _Check(table, entries.label, None if entries.birth_year is None else first_year)

    known = ~np.isnan(values)
    if not (values > 0).any():
        table.raw.error("The table has no value above 0.", "Give lx or qx.", entries.label)
        return None
    inside = (np.cumsum(known, axis=0) > 0) & (np.cumsum(known[::-1], axis=0)[::-1] > 0)
    check.refuse(inside & ~known, "There is no value at {}.", "Give every age from the first to the last.")
    check.refuse(values < 0, "The value at {} is negative.", "Correct it.")
    if table.failed:
        return None
    rates = _from_survivors(values, check) if _are_survivors(values, entries) else _from_rates(values, check)
    if not table.failed:
        _check_end(rates, check, close)
    closed = np.where(np.isnan(rates) & (np.cumsum(values > 0, axis=0) > 0), 1.0, rates)
    return None if table.failed else MortalityTable(closed, check.first_year)


@dataclass(frozen=True)
class _Check:
    table: InputTable
    label: str
    first_year: int | None

    def refuse(self, wrong: Flags, message: str, mend: str) -> None:
        """Name the first wrong [age, generation]."""
        if wrong.any():
            age, generation = np.argwhere(wrong)[0]
            born = "" if self.first_year is None else f" for those born in {self.first_year + generation}"
            self.table.raw.error(message.format(f"age {age}{born}"), mend, self.label)


def _are_survivors(values: Floats, entries: LifeTableEntries) -> bool:
    """Unless the header says, survivors are what starts at its highest value."""
    if entries.measure:
        return entries.measure == "lx"
    first = values[np.argmax(values > 0, axis=0), np.arange(values.shape[1])]
    highest = np.nan_to_num(values).max(axis=0)
    return bool(highest.max() >= 1 and np.mean((first == highest)[highest > 0]) > 0.5)


def _from_survivors(survivors: Floats, check: _Check) -> Floats:
    """NaN where the next age is not given."""
    following = np.vstack([survivors[1:], np.full_like(survivors[:1], np.nan)])
    rising = (following > survivors) & (np.cumsum(survivors > 0, axis=0) > 0)
    check.refuse(rising, "Survivors rise after {}.", "Correct them. If these are death rates, head them qx.")
    return np.where(np.isnan(following), np.nan, MortalityTable.from_survivors(survivors).death_probability)


def _from_rates(rates: Floats, check: _Check) -> Floats:
    key = "qx" if not check.label else "male and units.female"
    check.refuse(rates > 1, "The death rate at {} is over 1.", f'Set units.{key} to "percent" or "per_mille".')
    if check.first_year is None:
        return rates
    # As with survivors, the zeros that open a generation stand for ages that the table leaves out.
    return np.where(np.cumsum(rates > 0, axis=0) > 0, rates, np.nan)


def _check_end(rates: Floats, check: _Check, close: bool) -> None:
    known = ~np.isnan(rates)
    last = known & (np.cumsum(known[::-1], axis=0)[::-1] == 1)
    alive = np.nancumprod(1 - rates, axis=0)
    mend = "Extend the table, or set close_at_last_age = true to let them all die at its end."
    if not known.any():
        check.table.raw.error("The table has one age only.", "Give more ages.", check.label)
    unclosed = last & (rates < 1) & (alive > 0)
    early = unclosed & (rates < OPEN_RATE) & (alive > OPEN_SURVIVAL)
    if early.any() and not close:
        check.refuse(early, "The death rates stop at {}, with people still alive.", mend)
    elif unclosed.any():
        message = f"The table is closed where its death rates stop, at age {np.argwhere(unclosed)[0, 0]}."
        check.table.raw.notice(message, column=check.label)
