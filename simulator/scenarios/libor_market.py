"""The shifted LIBOR market model: yearly forward rates F, with F + shift lognormal, under the spot measure."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.settings import Settings

LEVEL_YEARS = 9.5
"""The first factor alone drives the forward that fixes this long after the middle of a step."""
TWIST_YEARS = 10.0
FROZEN_RATE = 0.5
"""A forward above this stops moving. Lognormal rates would otherwise grow beyond any number on a few paths."""
RUNAWAY_SHARE = 0.01
HIGHEST_VOLATILITY = 0.5
HUMP_BOUNDS, DECAY_BOUNDS = (0.0, 0.2), (0.001, 3.0)


class LiborMarket(Settings):
    """A forward that fixes in t years has the volatility long + (short - long + hump t) exp(-decay t)."""

    shift: float = Field(default=0.1, ge=0.01, le=0.5)
    """Added to each forward rate before it is taken as lognormal. Calibrate again after changing it."""
    short_volatility: float = Field(default=0.055, ge=0, le=HIGHEST_VOLATILITY)
    """Volatility of a shifted forward that is about to fix. Times the shifted rate, it is a normal volatility."""
    long_volatility: float = Field(default=0.01, ge=0, le=HIGHEST_VOLATILITY)
    """Volatility of a very distant shifted forward."""
    hump: float = Field(default=0.0, ge=HUMP_BOUNDS[0], le=HUMP_BOUNDS[1])
    """Raises the volatility between those two ends."""
    decay: float = Field(default=0.05, ge=DECAY_BOUNDS[0], le=DECAY_BOUNDS[1])
    """Speed at which the volatility goes to that of distant forwards, a year."""
    long_correlation: float = Field(default=0.3, ge=-0.5, le=1)
    """Correlation of a forward that is about to fix with a very distant one. It is not calibrated."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_peak()
        return self

    def check_peak(self) -> None:
        """Refuse volatilities too high for the step."""
        if self.peak > HIGHEST_VOLATILITY:
            raise InputError(
                f"The forwards' volatility reaches {self.peak:.0%}, but the model is accurate only up to "
                f"{HIGHEST_VOLATILITY:.0%}. Use a larger shift, which needs lower volatilities."
            )

    @property
    def peak(self) -> float:
        """The highest volatility of any forward."""
        return float(self.volatility(np.arange(0.5, 200)).max())

    @property
    def accuracy(self) -> float:
        """The relative error of a swaption's formula up to ten-year swaps: frozen weights, then the yearly step."""
        return 0.01 + self.peak**2 / 2

    def volatility(self, to_fixing: Floats) -> Floats:
        near = self.short_volatility - self.long_volatility + self.hump * to_fixing
        return self.long_volatility + near * np.exp(-self.decay * to_fixing)

    def loadings(self, to_fixing: Floats) -> Floats:
        """[factor, ...]. Two forwards have the cosine of the angle between their loadings as correlation."""
        turn = np.exp(-LEVEL_YEARS / TWIST_YEARS) - np.exp(-to_fixing / TWIST_YEARS)
        angle = np.arccos(self.long_correlation) * turn
        return np.asarray(self.volatility(to_fixing) * np.array([np.cos(angle), np.sin(angle)]))

    def check_forwards(self, forwards: Floats) -> None:
        """Refuse a curve that the model cannot start from."""
        if forwards.min() <= -self.shift:
            raise InputError(
                f"A forward rate is {forwards.min():.2%}, on the curve or after a rate shock, and the market model "
                f"needs all of them above {-self.shift:.2%}. Raise scenarios.libor_market.shift, and calibrate again."
            )

    def fill(self, prices: Floats, level: Floats, slope: Floats, zero_coupon: Floats, deflator: Floats) -> None:
        """Write the curves and the deflator, from today's `prices` and two independent normals [path, step].

        `prices` go from maturity 0 to the last date of the last curve.
        """
        self.check_forwards(prices[:-1] / prices[1:] - 1)
        loadings, maturities = self.loadings(np.arange(0.5, len(prices))), zero_coupon.shape[2]
        # Minus the log of each price, [maturity - 1, path].
        logs = np.repeat(-np.log(prices[1:, None]), len(level), axis=1)
        zero_coupon[:, 0], deflator[:, 0] = prices[1 : maturities + 1], 1.0
        for step in range(level.shape[1]):
            deflator[:, step + 1] = deflator[:, step] * zero_coupon[:, step, 0]
            falls = self._falls(
                np.diff(logs, axis=0), loadings[:, : len(logs) - 1, None], level[:, step], slope[:, step]
            )
            logs = logs[1:] - logs[0] + falls
            zero_coupon[:, step + 1] = np.exp(-logs[:maturities]).T

    def _falls(self, log_growths: Floats, loadings: Floats, level: Floats, slope: Floats) -> Floats:
        """The fall over a year in the log of each deflated bond, from each forward's log(1 + F) [forward, path].

        To second order, a shock u to log(F + shift) adds g u + g (1 - g) u^2 / 2 to log(1 + F), where
        g = (F + shift) / (1 + F). Summed up to a bond's maturity, that is b.Z + Z.A.Z / 2 in the normals Z. The mean
        of the exponential of such a form is known, and dividing by it makes the deflated bond an exact martingale.
        """
        weights = np.maximum(1 - (1 - self.shift) * np.exp(-log_growths), 0.0) * (log_growths < np.log1p(FROZEN_RATE))
        (first, second), bends = loadings, weights * (1 - weights)
        a11, a12, a22 = (np.cumsum(bends * each, axis=0) for each in (first**2, first * second, second**2))
        # A forward's drift scales its shock, and itself moves with the shocks during the year. Without these two
        # terms, distant caplets would be about 1% too cheap.
        drifts = sum(each * np.cumsum(weights * each, axis=0) for each in loadings)
        scale, half = weights + bends * drifts, weights / 2
        b1 = np.cumsum(scale * first + half * (a11 * first + a12 * second), axis=0)
        b2 = np.cumsum(scale * second + half * (a12 * first + a22 * second), axis=0)
        shock = level * (b1 + a11 * (level / 2) + a12 * slope) + slope * (b2 + a22 * (slope / 2))
        a11 += 1
        a22 += 1
        determinant = a11 * a22 - a12**2
        log_mean = ((a22 * b1**2 - 2 * a12 * b1 * b2 + a11 * b2**2) / determinant - np.log(determinant)) / 2
        return np.asarray(shock + log_mean)

    def level_shocks(self, zero_coupon: Floats) -> tuple[Floats, float]:
        """The yearly shocks [path, year - 1] of the forward that the first factor drives, and their volatility."""
        last = int(LEVEL_YEARS) + 1
        growths = zero_coupon[:, :, :last] / zero_coupon[:, :, 1 : last + 1]
        shifted, loadings = growths - 1 + self.shift, self.loadings(np.arange(0.5, last))
        moving = ((shifted > 0) & (growths < 1 + FROZEN_RATE))[:, :-1]
        drifts = (moving * shifted[:, :-1] / growths[:, :-1]) @ (loadings[:, -1] @ loadings)
        # A ratio, unlike its log, keeps its variance under the second-order step.
        ratios = shifted[:, 1:, -2] * np.exp(-drifts) / np.where(moving[..., -1], shifted[:, :-1, -1], 1.0)
        volatility = float(loadings[0, -1])
        shocks = moving[..., -1] * (ratios - 1) / np.sqrt(1 + volatility**2 / 2)
        return shocks, volatility * float(np.sqrt(moving[..., -1].mean()))


def runaway_rates(zero_coupon: Floats) -> list[str]:
    """A warning if the one-year rate leaves any plausible range on more than a few paths."""
    share = (zero_coupon[:, :, 0] < 1 / (1 + FROZEN_RATE)).any(axis=1).mean()
    warning = (
        f"The one-year rate goes above {FROZEN_RATE:.0%} on {share:.0%} of the paths. The projection of the fund is "
        "not realistic on those paths. In the market model, raise scenarios.libor_market.shift and calibrate again."
    )
    return [warning] if share > RUNAWAY_SHARE else []
