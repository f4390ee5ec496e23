"""Period and generational mortality tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Flags, Floats, Integers
from simulator.errors import InputError


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """One-year death probabilities [age, generation], from age 0; NaN where the table is silent.

    A period table has one column and no `first_birth_year`. Nobody outlives the last age.
    """

    death_probability: Floats
    first_birth_year: int | None = None

    @classmethod
    def from_survivors(cls, survivors: Floats, first_birth_year: int | None = None) -> MortalityTable:
        """From lx [age, generation]. Zeros before the first survivor mean undefined; after it, dead."""
        alive = np.nan_to_num(survivors)
        following = np.vstack([alive[1:], np.zeros_like(alive[:1])])
        probability = 1.0 - np.divide(following, alive, out=np.zeros_like(alive), where=alive > 0)
        probability[np.cumsum(alive, axis=0) == 0] = np.nan
        return cls(probability, first_birth_year)

    def covers(self, ages: Integers, valuation_year: int) -> Flags:
        """Whether the table has living people of each age at the valuation date."""
        table = self.death_probability
        generation = self._generation(ages, valuation_year)
        inside = (ages >= 0) & (ages < len(table)) & (generation >= 0) & (generation < table.shape[1])
        closed_before = np.cumsum(table >= 1, axis=0) - (table >= 1) > 0
        living = ~np.isnan(table) & ~closed_before
        return np.asarray(inside & living[np.where(inside, ages, 0), np.where(inside, generation, 0)])

    def yearly(self, ages: Integers, valuation_year: int, years: int) -> Floats:
        """Death probabilities [person, projection year] of people aged `ages` at the valuation date."""
        outside = ~self.covers(ages, valuation_year)
        if outside.any():
            raise InputError(
                f"Age {ages[outside][0]} in {valuation_year} is outside the mortality table. "
                "Correct the age, or use a table that covers it."
            )
        table = self.death_probability
        closed = np.vstack([table[:-1], np.ones_like(table[:1])])
        attained = np.minimum(ages[:, None] + np.arange(years), len(table) - 1)
        return np.asarray(closed[attained, self._generation(ages, valuation_year)[:, None]])

    def _generation(self, ages: Integers, valuation_year: int) -> Integers:
        if self.first_birth_year is None:
            return np.zeros_like(ages)
        return valuation_year - ages - self.first_birth_year


def yearly_deaths(
    tables: tuple[MortalityTable, MortalityTable], ages: Integers, female: Flags, valuation_year: int, years: int
) -> tuple[Floats, Integers]:
    """Rates [life, year - 1] for each distinct age and sex, and each person's life. The men's table comes first."""
    lives, life = np.unique(2 * ages + female, return_inverse=True)
    deaths = np.empty((len(lives), years))
    for sex, table in enumerate(tables):
        chosen = lives % 2 == sex
        deaths[chosen] = table.yearly(lives[chosen] // 2, valuation_year, years)
    return deaths, life
