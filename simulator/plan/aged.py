"""Contracts as they stand at a later year end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from simulator.arrays import Floats
from simulator.fund.liabilities import Liabilities, Pockets, UnitHoldings
from simulator.fund.run_off import NO_SHOCK, DecrementShock, RunOff

# Every path and policy of a plan asks for the same rates.
_KNOWN: WeakKeyDictionary[Liabilities, dict[tuple[int, DecrementShock, bytes], RunOff]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class AgedContracts:
    """They have a path's amounts, and go on with the rates that their points gave from the start.

    So ages, seniorities and the weights of the points are those of the first projection, with no break.
    """

    parts: tuple[Liabilities, ...]
    years: int
    """Those that have passed."""
    pockets: Pockets
    units: UnitHoldings
    growth: Floats
    """That of the first projection."""

    @property
    def splits_exits(self) -> bool:
        return all(part.splits_exits for part in self.parts)

    def run_off(self, years: int, shock: DecrementShock = NO_SHOCK, growth: Floats | None = None) -> RunOff:
        """`years` may not pass the first horizon."""
        shock = shock if shock == NO_SHOCK else replace(shock, delay=self.years)
        key = (self.years + years, shock, self.growth.tobytes())
        for part in self.parts:
            if key not in _KNOWN.setdefault(part, {}):
                _KNOWN[part][key] = part.run_off(self.years + years, shock, self.growth)
        return RunOff.joined([_KNOWN[part][key] for part in self.parts]).after(self.years)
