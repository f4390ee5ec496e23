"""Closed-form prices of European options. Swaps pay once a year and discount on their own curve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from simulator.arrays import Floats, bisect
from simulator.curves.curve import Curve, interpolate_prices
from simulator.scenarios.hull_white import HullWhite
from simulator.scenarios.libor_market import LiborMarket

_TINY = 1e-100


def black_call(forward: Floats | float, strike: Floats | float, deviation: Floats) -> Floats:
    """Undiscounted. `deviation` is the volatility times the root of the time to expiry."""
    d = np.log(forward / strike) / np.maximum(deviation, _TINY) + deviation / 2
    return np.asarray(forward * ndtr(d) - strike * ndtr(d - deviation))


def normal_call(forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """Bachelier's formula, undiscounted."""
    d = (forward - strike) / np.maximum(deviation, _TINY)
    return np.asarray((forward - strike) * ndtr(d) + deviation * np.exp(-(d**2) / 2) / np.sqrt(2 * np.pi))


def index_deviation(rates: HullWhite, volatility: float, correlation: float, expiry: Floats | float) -> Floats:
    """The standard deviation of an index's log at `expiry`, to which stochastic rates add."""
    cross = 2 * correlation * volatility * rates.integral_covariance(expiry)
    return np.sqrt(volatility**2 * expiry + rates.integral_variance(expiry) + cross)


@dataclass(frozen=True, eq=False)
class Swaptions:
    """Payer swaptions on one curve, per unit of notional. Arrays are [swaption]."""

    expiries: Floats
    discount: Floats
    """The zero-coupon price at expiry."""
    payments: Floats
    """Zero-coupon prices [swaption, year of the swap - 1], 0 after its end."""
    final: Floats
    """The same, with only the last date kept."""

    @classmethod
    def on(cls, curve: Curve, expiries: ArrayLike, tenors: ArrayLike) -> Swaptions:
        """Between whole years the forward rate is constant."""
        start, length = np.asarray(expiries, dtype=np.float64), np.asarray(tenors)[:, None]
        term = np.arange(int(length.max()) + 1)
        dates = start[:, None] + term
        prices = interpolate_prices(curve.prices(int(dates.max()) + 1), dates)
        later = prices[:, 1:]
        return cls(start, prices[:, 0], later * (term[1:] <= length), later * (term[1:] == length))

    @property
    def annuities(self) -> Floats:
        return np.asarray(self.payments.sum(axis=1))

    @property
    def forwards(self) -> Floats:
        """Forward swap rates, the at-the-money strikes."""
        return np.asarray((self.discount - self.final.sum(axis=1)) / self.annuities)

    def hull_white_prices(self, rates: HullWhite, strikes: Floats) -> Floats:
        """Jamshidian's formula. One exercise boundary exists for negative strikes too."""
        flows = strikes[:, None] * self.payments + self.final
        term = np.arange(1.0, flows.shape[1] + 1)
        deviations = rates.factor_deviation(self.expiries)[:, None] * rates.loading(term)

        def swap_value(normal: Floats) -> Floats:
            bonds = flows * np.exp(-deviations * (normal[:, None] + deviations / 2))
            return np.asarray(self.discount - bonds.sum(axis=1))

        boundary = bisect(swap_value, np.full(len(flows), -30.0), np.full(len(flows), 30.0))
        fixed_leg = (flows * ndtr(-boundary[:, None] - deviations)).sum(axis=1)
        return np.asarray(self.discount * ndtr(-boundary) - fixed_leg)

    def libor_market_prices(self, rates: LiborMarket, strikes: Floats) -> Floats:
        """Black's formula on the shifted swap rate, whose weights on the forwards are frozen at today's.

        For a one-year swap, which is a caplet, nothing is frozen and the formula is exact.
        """
        ends, swap_rates = self.payments, self.forwards
        starts = np.column_stack([self.discount, ends[:, :-1]])
        forwards = np.divide(starts, ends, out=np.ones_like(ends), where=ends > 0) - 1
        rates.check_forwards(np.append(forwards, strikes))
        later = self.final.sum(axis=1, keepdims=True) + swap_rates[:, None] * np.cumsum(ends[:, ::-1], axis=1)[:, ::-1]
        weights = (ends > 0) * later * (forwards + rates.shift) / (1 + forwards)
        weights /= (self.annuities * (swap_rates + rates.shift))[:, None]
        # Volatilities are those of the middle of each step, as in the simulation.
        steps, variance = np.ceil(self.expiries), np.zeros(len(swap_rates))
        length = self.expiries / steps
        for step in range(int(steps.max())):
            loadings = rates.loadings((step + 0.5) * length[:, None] + np.arange(ends.shape[1]))
            variance += (step < steps) * length * ((weights * loadings).sum(axis=2) ** 2).sum(axis=0)
        return self.annuities * black_call(swap_rates + rates.shift, strikes + rates.shift, np.sqrt(variance))
