"""Expected inflation as a square-root (CIR) process above a floor."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.real_world.history import MarketHistory
from simulator.real_world.reversion import MeanReverting, fit_reversion
from simulator.scenarios.hull_white import decay_integral

_MEMORY_YEARS = 5.0


class SquareRoot(MeanReverting):
    """dq = speed (level - q) dt + volatility sqrt(q - floor) dW."""

    floor: float = Field(default=0.0, ge=-5, le=0)
    """The lowest value possible. At 0 there is no expected deflation."""

    @model_validator(mode="after")
    def _check_room(self) -> Self:
        if 4 * self.speed * (self.level - self.floor) <= self.volatility**2:
            raise InputError("inflation: volatility² must be under 4 × speed × (level − floor). Lower the floor.")
        return self

    def loading(self, term: Floats) -> Floats:
        """H(term): the fall in a log zero-coupon price for a unit rise of expected inflation."""
        gamma = np.sqrt(self.speed**2 + 2 * self.volatility**2)
        grown = -np.expm1(-gamma * term)
        return np.asarray(2 * grown / ((self.speed - gamma) * grown + 2 * gamma))

    def advance(self, values: Floats, step: float, normals: Floats, source: np.random.Generator) -> Floats:
        """The exact transition: a non-central chi-square, split so that `normals` can be correlated."""
        if self.volatility == 0:
            return np.asarray(self.level + (values - self.level) * np.exp(-self.speed * step))
        scale = self.volatility**2 * decay_integral(self.speed, step) / 4
        freedom = 4 * self.speed * (self.level - self.floor) / self.volatility**2
        centre = np.sqrt((values - self.floor) * np.exp(-self.speed * step) / scale)
        rest = source.chisquare(freedom - 1, values.shape)
        return np.asarray(self.floor + scale * ((centre + normals) ** 2 + rest))


def fit_square_root(starts: Floats, ends: Floats, step: float, notices: list[str]) -> tuple[SquareRoot, Floats]:
    """Match the conditional mean and variance. Also the residuals."""
    fitted, residuals = fit_reversion("expected inflation", starts, ends, step, notices, fastest=5.0)
    lowest = min(starts.min(), ends.min())
    floor = 0.0 if lowest > 0 else lowest - 0.005
    # Keep Feller's condition, under which the process never sticks to its floor.
    floor = min(floor, fitted.level - 1.1 * fitted.volatility / np.sqrt(2 * fitted.speed))
    if floor < 0:
        notices.append(f"Expected inflation may fall to {floor:.2%}, because a floor at 0 does not fit this history.")
    decay = np.exp(-fitted.speed * step)
    height = decay * (starts.mean() - floor) + (1 - decay) * (fitted.level - floor) / 2
    volatility = float(residuals.std(ddof=2) / np.sqrt(height * decay_integral(fitted.speed, step)))
    return SquareRoot(speed=fitted.speed, level=fitted.level, volatility=volatility, floor=floor), residuals


def trend_inflation(history: MarketHistory, notices: list[str]) -> Floats:
    """A stand-in for expected inflation, [date]: an exponential average of past inflation, from its mean."""
    notices.append(
        f"The history has no expected inflation, so a {_MEMORY_YEARS:g}-year exponential average of past inflation is "
        "used instead."
    )
    realised = np.diff(np.log(history.series["price_index"])) / history.step
    weight = -np.expm1(-history.step / _MEMORY_YEARS)
    trend = [float(np.nanmean(realised))]
    for rate in realised.tolist():
        trend.append(trend[-1] if np.isnan(rate) else trend[-1] + weight * (rate - trend[-1]))
    return np.array(trend)
