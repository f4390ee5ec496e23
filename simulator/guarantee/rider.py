"""Everything that describes one guarantee, and the shocks that can be put on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError
from simulator.fund.mortality import MortalityTable
from simulator.fund.run_off import DecrementShock
from simulator.guarantee.terms import Behaviour, Contract, InForce, MarketModel

CLOSING_AGE = 121


@dataclass(frozen=True, eq=False)
class Shock:
    """An instantaneous change just after the valuation date. The benefit base does not move."""

    account: float = 0.0
    """Relative change of the whole account."""
    equity: float = 0.0
    """Relative change of its equity holding."""
    rate: float | Floats = 0.0
    """Change of continuous zero-coupon rates: one number, or one for the end of each step."""
    decrements: DecrementShock = field(default_factory=DecrementShock)
    expenses: float = 0.0
    """Relative change of expenses."""
    expense_inflation: float = 0.0


NO_SHOCK = Shock()


@dataclass(frozen=True, eq=False)
class Rider:
    """One guarantee and its assumptions. With `mortality` None, nobody dies."""

    contract: Contract
    mortality: MortalityTable | None
    valuation_year: int
    market: MarketModel = field(default_factory=MarketModel)
    behaviour: Behaviour = field(default_factory=Behaviour)
    curves: RiskFreeCurves | None = None
    """Needed when the market's rates are "curve"."""
    in_force: InForce | None = None
    """None at issue."""

    def __post_init__(self) -> None:
        if self.contract.kind == "GLWB" and self.mortality is None:
            raise InputError("A GLWB pays for life. Give a mortality table.")
        if (self.market.rates == "curve") != (self.curves is not None):
            raise InputError('Give a risk-free curve when market.rates is "curve", and only then.')
        if self.years + self.opening.years <= max(self.contract.deferral, self.opening.years):
            raise InputError("No draw is left to guarantee. Lower contract.age, contract.deferral or in_force.years.")

    @property
    def opening(self) -> InForce:
        """The contract's state at the valuation date."""
        premium = self.contract.net_premium
        return self.in_force or InForce(years=0, account=premium, benefit_base=premium)

    @property
    def years(self) -> int:
        """Years left to project: to the last draw, or to the end of the mortality table."""
        if self.contract.kind == "GLWB":
            assert self.mortality is not None
            ages = len(self.mortality.death_probability)
            return int(np.argmax(self.death_probabilities(ages) >= 1)) + 1
        return self.contract.deferral + math.ceil(1 / self.contract.draw_rate - 1e-9) - self.opening.years

    def death_probabilities(self, years: int, shock: Shock = NO_SHOCK) -> Floats:
        """By projection year. A stress scales each one, and leaves the table's closing age alone."""
        if self.mortality is None:
            return np.zeros(years)
        age = np.array([self.contract.age + self.opening.years])
        table = self.mortality.yearly(age, self.valuation_year, years)
        assumed = DecrementShock(death_factor=1 - self.behaviour.mortality_reduction).deaths(table)
        return np.asarray(shock.decrements.deaths(assumed)[0])


def gompertz_table(modal_age: float = 93.3, dispersion: float = 8.7) -> MortalityTable:
    """A Gompertz law as a period table. The defaults are close to TGH05 for men born around 1955."""
    survivors = np.exp(-np.exp((np.arange(CLOSING_AGE) - modal_age) / dispersion))
    return MortalityTable.from_survivors(survivors[:, None])
