"""Two-factor Vasicek real rates: a short rate chasing a moving target, as departures from their means."""

import numpy as np
from pydantic import Field

from simulator.arrays import Floats
from simulator.real_world.reversion import SLOWEST
from simulator.scenarios.hull_white import decay_integral
from simulator.settings import Settings

FASTEST = 5.0


class TwoFactor(Settings):
    """dr = short_speed (l - r) dt + short_volatility dW, dl = -target_speed l dt + target_volatility dW'."""

    short_speed: float = Field(gt=0, le=50)
    """Speed at which the short rate closes on its target, a year."""
    target_speed: float = Field(gt=0, le=50)
    """Speed of mean reversion of the target, a year."""
    short_volatility: float = Field(ge=0, le=5)
    """Volatility of the short rate."""
    target_volatility: float = Field(ge=0, le=5)
    """Volatility of the target."""

    @property
    def _speeds(self) -> tuple[float, float]:
        """Equal speeds are moved just apart, which gives the formulas' limit."""
        k, m = self.short_speed, self.target_speed
        return k, m if abs(k - m) > 1e-7 else k + 1e-7

    def loadings(self, term: Floats) -> Floats:
        """The fall in log zero-coupon prices for a unit rise of each factor, [factor, term]."""
        k, m = self._speeds
        short = decay_integral(k, term)
        return np.array([short, k / (k - m) * (decay_integral(m, term) - short)])

    def decay(self, step: float) -> Floats:
        """The matrix that gives the factors' exact mean `step` years on."""
        k, m = self._speeds
        short, target = np.exp(-k * step), np.exp(-m * step)
        return np.array([[short, k / (k - m) * (target - short)], [0.0, target]])

    def shock(self, step: float) -> Floats:
        """The matrix that turns two normals into a short step's noise, taken to arrive at its middle."""
        return np.asarray(self.decay(step / 2) * [self.short_volatility, self.target_volatility] * np.sqrt(step))


def fit_two_factor(
    maturities: Floats, starts: Floats, ends: Floats, step: float, notices: list[str]
) -> tuple[TwoFactor, Floats]:
    """Maximum likelihood on a short and a long real rate [step, 2]. Also the shocks [factor, step].

    The two speeds can be exchanged without changing the model, so the short rate is given the faster.
    """
    from scipy.optimize import minimize

    term = np.maximum(maturities, 1e-6)
    before, after = (starts - starts.mean(axis=0)).T, (ends - ends.mean(axis=0)).T

    def model(x: Floats) -> tuple[TwoFactor, Floats]:
        target, gap = np.exp(x)
        unit = TwoFactor(short_speed=target + gap, target_speed=target, short_volatility=1, target_volatility=1)
        return unit, (unit.loadings(term) / term).T

    def residuals(x: Floats) -> Floats:
        unit, exposure = model(x)
        return np.asarray(after - exposure @ unit.decay(step) @ np.linalg.solve(exposure, before))

    def surprise(x: Floats) -> float:
        return float(np.linalg.slogdet(np.cov(residuals(x)) + 1e-18 * np.eye(2))[1]) / step

    # As for one factor, a target that reverts fast would have to be wild to move the long rate.
    limits = np.log([[SLOWEST, max(3 / term[1], 2 * SLOWEST) if term[1] > 1 else 3.0], [0.05, FASTEST]])
    best = minimize(surprise, limits.mean(axis=1), method="L-BFGS-B", bounds=limits)
    if np.isclose(best.x[:, None], limits).any():
        notices.append(
            "A speed of mean reversion of the real rates stopped at its limit, because the history gives little "
            "information on it."
        )
    unit, exposure = model(best.x)
    shocks = np.linalg.solve(exposure @ unit.shock(step), residuals(best.x))
    volatilities = dict(zip(("short_volatility", "target_volatility"), shocks.std(axis=1), strict=True))
    return TwoFactor(**unit.model_dump() | volatilities), np.asarray(shocks, dtype=np.float64)
