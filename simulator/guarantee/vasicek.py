"""The Vasicek short rate: prices, exact simulation and a bounded fit to a curve."""

import math

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.guarantee.terms import Vasicek

# An unbounded fit finds the same prices with absurd parameters, such as a level of 13%.
FIT_BOUNDS = {
    "speed": (0.02, 1.0),
    "level": (-0.01, 0.08),
    "volatility": (0.002, 0.04),
    "initial_rate": (-0.02, 0.10),
}


def vasicek_prices(model: Vasicek, maturities: Floats) -> Floats:
    """Zero-coupon prices."""
    speed, variance = model.speed, model.volatility**2
    loading = -np.expm1(-speed * maturities) / speed
    long_rate = model.level - variance / (2 * speed**2)
    exponent = long_rate * (maturities - loading) + model.initial_rate * loading
    return np.exp(-exponent - variance * loading**2 / (4 * speed))


def advance(model: Vasicek, rate: Floats, step: float, driver: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The short rate after `step` years and its integral over them, without discretisation error.

    `driver` is the Brownian increment as a standard normal; `other` is independent of it.
    """
    speed = model.speed
    loading = -math.expm1(-speed * step) / speed
    variance = -math.expm1(-2 * speed * step) / (2 * speed)
    noise = loading / math.sqrt(step) * driver + math.sqrt(variance - loading**2 / step) * other
    following = model.level + (rate - model.level) * math.exp(-speed * step) + model.volatility * noise
    # Integrating the rate's own equation over the step gives its integral.
    integral = model.level * step + (model.volatility * math.sqrt(step) * driver + rate - following) / speed
    return following, integral


def fit_vasicek(curve: Curve, years: int = 30, equity_correlation: float = -0.15) -> tuple[Vasicek, float]:
    """The least-squares fit to prices up to `years`, and its largest error on a continuous rate."""
    from scipy.optimize import least_squares

    maturities = np.arange(1.0, years + 1)
    prices = curve.prices(years)[1:]

    def model(point: Floats) -> Vasicek:
        fitted = dict(zip(FIT_BOUNDS, point.tolist(), strict=True))
        return Vasicek(**fitted, equity_correlation=equity_correlation)

    low, high = np.array(list(FIT_BOUNDS.values())).T
    fit = least_squares(
        lambda point: vasicek_prices(model(point), maturities) - prices,
        (low + high) / 2,
        bounds=(low, high),
        x_scale=high - low,
        gtol=1e-14,
    )
    best = model(fit.x)
    return best, float(np.abs(np.log(vasicek_prices(best, maturities) / prices) / maturities).max())
