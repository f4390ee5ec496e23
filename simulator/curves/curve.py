"""A zero-coupon curve on whole years."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np

from simulator.arrays import Floats
from simulator.curves.quotes import LAST_MATURITY


@dataclass(frozen=True, eq=False)
class Curve:
    """Annually compounded zero-coupon `rates`, from maturity 1."""

    rates: Floats

    @classmethod
    def flat(cls, rate: float) -> Curve:
        """The same rate at every maturity."""
        return cls(np.full(LAST_MATURITY, float(rate)))

    @classmethod
    def from_prices(cls, prices: Floats) -> Curve:
        """From zero-coupon prices at maturities 1, 2, ..."""
        return cls(prices ** (-1.0 / np.arange(1, len(prices) + 1)) - 1.0)

    def prices(self, last: int) -> Floats:
        """Prices at maturities 0 to `last`. Past the curve's end its last forward rate goes on."""
        known = np.concatenate([[1.0], (1.0 + self.rates) ** -np.arange(1.0, len(self.rates) + 1)])
        beyond = known[-1] * (known[-1] / known[-2]) ** np.arange(1, last - len(self.rates) + 1)
        return np.concatenate([known, beyond])[: last + 1]


@dataclass(frozen=True, eq=False)
class RiskFreeCurves:
    """The curve that values the fund, and the basic one that shocks and the risk margin start from."""

    valuation: Curve
    basic: Curve
    """Without volatility adjustment. The same as `valuation` when none is used."""
    ultimate_forward_rate: float | None = None
    last_liquid_point: int | None = None
    published_for: date | None = None


def interpolate_prices(yearly: Floats, maturities: Floats) -> Floats:
    """Log-linear between the prices of maturities 0, 1, 2, ..."""
    return np.asarray(np.exp(np.interp(maturities, np.arange(len(yearly)), np.log(yearly))))
