"""The Hull-White model: dx = -a x dt + sigma dW, with the short rate x plus whatever fits the curve."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats

# Below this product of speed and time the closed forms cancel, and their series take over.
_SMALL = 1e-3


def decay_integral(speed: float, time: Floats | float) -> Floats:
    """B(time) = (1 - exp(-speed * time)) / speed, which is `time` at speed 0."""
    time = np.asarray(time, dtype=np.float64)
    return time if speed == 0 else -np.expm1(-speed * time) / speed


@dataclass(frozen=True)
class HullWhite:
    """The moments of the factor x and of its integral."""

    mean_reversion: float
    volatility: float

    def loading(self, term: Floats | float) -> Floats:
        """The fall in the log price of a zero-coupon bond for a unit rise of the factor."""
        return decay_integral(self.mean_reversion, term)

    def factor_deviation(self, time: Floats | float) -> Floats:
        """The standard deviation of the factor."""
        return self.volatility * np.sqrt(decay_integral(2 * self.mean_reversion, time))

    def integral_variance(self, time: Floats | float) -> Floats:
        """V(time), the variance of the integrated short rate."""
        small = self.mean_reversion * np.asarray(time)
        x = np.maximum(small, _SMALL)
        exact = (x + 2 * np.expm1(-x) - np.expm1(-2 * x) / 2) / x**3
        series = 1 / 3 - small / 4 + 7 * small**2 / 60
        return np.asarray(np.where(small < _SMALL, series, exact) * (self.volatility**2 * time**3))

    def integral_covariance(self, time: Floats | float) -> Floats:
        """The covariance of the integrated short rate with its own Brownian motion."""
        small = self.mean_reversion * np.asarray(time)
        x = np.maximum(small, _SMALL)
        series = 1 / 2 - small / 6 + small**2 / 24
        return np.asarray(np.where(small < _SMALL, series, (x + np.expm1(-x)) / x**2) * (self.volatility * time**2))

    def convexity(self, time: Floats | float, term: Floats) -> Floats:
        """The log of the price at `time`, for a factor of 0, over the forward price."""
        variance = self.integral_variance
        return (variance(term) - variance(time + term) + variance(time)) / 2

    def annual_paths(self, brownian: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """The factor and its integral, [path, year], exactly, from two independent normals [path, step].

        `brownian` is the year's increment of W. `residual` gives what it leaves open of the integral.
        """
        covariance = self.integral_covariance(1.0)
        deviation = np.sqrt(self.integral_variance(1.0) - covariance**2)
        integral_shock = covariance * brownian + deviation * residual
        factor_shock = self.volatility * brownian - self.mean_reversion * integral_shock
        factor = np.zeros((len(brownian), brownian.shape[1] + 1))
        decay = np.exp(-self.mean_reversion)
        for step in range(brownian.shape[1]):
            factor[:, step + 1] = decay * factor[:, step] + factor_shock[:, step]
        return factor, running_sum(self.loading(1.0) * factor[:, :-1] + integral_shock)

    def fill(self, prices: Floats, brownian: Floats, residual: Floats, zero_coupon: Floats, deflator: Floats) -> None:
        """Write the curves and the deflator, from today's `prices`, which start at maturity 0."""
        time, term = np.arange(zero_coupon.shape[1]), np.arange(1, zero_coupon.shape[2] + 1)
        dates, terms = time.astype(np.float64), term.astype(np.float64)
        factor, integral = self.annual_paths(brownian, residual)
        np.multiply(factor[:, :, None], -self.loading(terms), out=zero_coupon)
        np.exp(zero_coupon, out=zero_coupon)
        forwards = prices[time[:, None] + term] / prices[time, None]
        zero_coupon *= forwards * np.exp(self.convexity(dates[:, None], terms))
        deflator[:] = prices[time] * np.exp(-self.integral_variance(dates) / 2) * np.exp(-integral)


def running_sum(steps: Floats) -> Floats:
    """Levels [path, year], from 0, out of `steps` [path, year - 1]."""
    return np.concatenate([np.zeros((len(steps), 1)), np.cumsum(steps, axis=1)], axis=1)
