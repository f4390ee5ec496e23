"""Mean-reverting series: dx = speed (level - x) dt + volatility dW."""

import numpy as np
from pydantic import Field

from simulator.arrays import Floats
from simulator.scenarios.hull_white import HullWhite, decay_integral
from simulator.settings import Settings

SLOWEST = 0.01
FASTEST = 50.0


class MeanReverting(Settings):
    """An Ornstein-Uhlenbeck process."""

    speed: float = Field(gt=0, le=FASTEST)
    """Speed of mean reversion, a year."""
    level: float = Field(ge=-0.5, le=0.5)
    """The long-run mean."""
    volatility: float = Field(ge=0, le=5)
    """Volatility over a year, before mean reversion."""

    def yearly_values(self, normals: Floats) -> Floats:
        """Exact values [path, year] from the long-run mean, for `normals` [path, year - 1]."""
        values = np.zeros((len(normals), normals.shape[1] + 1))
        shocks = HullWhite(self.speed, self.volatility).factor_deviation(1.0) * normals
        for year in range(normals.shape[1]):
            values[:, year + 1] = np.exp(-self.speed) * values[:, year] + shocks[:, year]
        return self.level + values


def fit_reversion(
    name: str, starts: Floats, ends: Floats, step: float, notices: list[str], fastest: float = FASTEST
) -> tuple[MeanReverting, Floats]:
    """Invert the exact transition from a regression of `ends` on `starts`. Also the residuals."""
    centred = starts - starts.mean()
    free = (centred * ends).sum() / (centred**2).sum() if np.ptp(starts) > 1e-12 else 1.0
    slope = float(np.clip(free, np.exp(-fastest * step), np.exp(-SLOWEST * step)))
    speed = min(-np.log(slope) / step, fastest)
    if slope != free:
        notices.append(f"The mean reversion of {name} stopped at its limit of {speed:.2g} a year.")
    # The regression's own level divides by the speed, so any trend throws it far from what was observed.
    level = starts.mean()
    residuals = ends - ends.mean() - slope * centred
    volatility = residuals.std(ddof=2) / np.sqrt(decay_integral(2 * speed, step))
    return MeanReverting(speed=speed, level=level, volatility=float(volatility)), residuals


def fit_one_factor(
    name: str, maturity: float, starts: Floats, ends: Floats, step: float, notices: list[str]
) -> tuple[MeanReverting, Floats]:
    """The short rate of a Vasicek model whose rate at `maturity` is the one observed."""
    # Fast reversion would need a wild short rate to move a long one, so the speed is capped.
    fitted, residuals = fit_reversion(name, starts, ends, step, notices, 1 / max(maturity, 1 / FASTEST))
    damping = float(decay_integral(fitted.speed, maturity) / maturity) if maturity else 1.0
    return fitted.model_copy(update={"volatility": fitted.volatility / damping}), residuals
