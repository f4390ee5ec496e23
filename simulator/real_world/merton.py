"""Merton's jump diffusion for an index."""

from math import factorial

import numpy as np
from pydantic import Field

from simulator.arrays import Floats
from simulator.settings import Settings

_MAX_JUMPS_A_YEAR = 50.0
_JUMP_COUNTS = np.arange(9.0)[:, None]
_LOG_FACTORIALS = np.log([[factorial(count)] for count in range(len(_JUMP_COUNTS))])


class Merton(Settings):
    """Lognormal returns with lognormal jumps."""

    drift: float = Field(ge=-5, le=5)
    """Continuous expected return a year, jumps included."""
    volatility: float = Field(ge=0, le=5)
    """Volatility between jumps."""
    jump_intensity: float = Field(default=0.0, ge=0, le=100)
    """Mean number of jumps a year."""
    jump_mean: float = Field(default=0.0, ge=-5, le=5)
    """Mean log size of a jump."""
    jump_deviation: float = Field(default=0.0, ge=0, le=5)
    """Standard deviation of the log size of a jump."""

    @property
    def log_drift(self) -> float:
        """The yearly mean log return between jumps."""
        compensator = self.jump_intensity * np.expm1(self.jump_mean + self.jump_deviation**2 / 2)
        return float(self.drift - self.volatility**2 / 2 - compensator)

    def cumulants(self, step: float) -> Floats:
        """The first six cumulants of the log return over `step` years."""
        jumps = self.jump_intensity, self.jump_mean, self.jump_deviation
        return step * _cumulants(self.log_drift, self.volatility, *jumps)

    def log_returns(self, normals: Floats, source: np.random.Generator, step: float = 1.0) -> Floats:
        """Exact returns over `step` years. Jumps are independent of `normals`."""
        counts = source.poisson(self.jump_intensity * step, normals.shape)
        sizes = source.normal(counts * self.jump_mean, np.sqrt(counts) * self.jump_deviation)
        return np.asarray(self.log_drift * step + self.volatility * np.sqrt(step) * normals + sizes)


def fit_merton(name: str, returns: Floats, step: float, notices: list[str]) -> Merton:
    """Match six cumulants, then maximise the likelihood from there: high cumulants alone are too noisy."""
    from scipy.optimize import least_squares, minimize

    mean, scale = returns.mean(), returns.std()
    scores = (returns - mean) / scale
    # Per step and in deviations: log volatility, log intensity, jump mean, log jump deviation.
    max_jumps = np.log(min(1.0, _MAX_JUMPS_A_YEAR * step))
    low, high = np.array([-2.0, -12.0, -50.0, -3.0]), np.array([0.5, max_jumps, 50.0, 4.0])
    m3, m4, m5, m6 = ((scores**power).mean() for power in range(3, 7))
    sample = np.array([0.0, 1.0, m3, m4 - 3, m5 - 10 * m3, m6 - 15 * (m4 - 3) - 10 * m3**2 - 15])
    noise = np.array([(scores**power).std() + 1e-9 for power in range(1, 7)])
    guess = np.array([-0.2, max_jumps - 2, -0.5, 0.5])
    matched = least_squares(lambda x: (_cumulants(*_unpacked(x)) - sample) / noise, guess, bounds=(low, high))
    bounds = list(zip(low, high, strict=True))
    fits = [minimize(_surprise, start, (scores,), "L-BFGS-B", bounds=bounds) for start in (matched.x, guess)]
    best = min(fits, key=lambda fit: fit.fun)
    # Schwarz's criterion for three more parameters, against a normal law whose surprise is 1/2.
    if len(scores) * (0.5 - best.fun) < 1.5 * np.log(len(scores)):
        notices.append(f"The history of {name} does not show jumps clearly, so it is fitted as lognormal.")
        return Merton(drift=(mean + scale**2 / 2) / step, volatility=scale / np.sqrt(step))
    centre, volatility, intensity, jump_mean, jump_deviation = _unpacked(best.x)
    compensator = intensity * np.expm1(scale * jump_mean + (scale * jump_deviation) ** 2 / 2)
    return Merton(
        drift=(mean + scale * centre + (scale * volatility) ** 2 / 2 + compensator) / step,
        volatility=scale * volatility / np.sqrt(step),
        jump_intensity=intensity / step,
        jump_mean=scale * jump_mean,
        jump_deviation=scale * jump_deviation,
    )


def _cumulants(centre: float, volatility: float, intensity: float, mean: float, deviation: float) -> Floats:
    moments = [1.0, mean]
    for order in range(1, 6):
        moments.append(mean * moments[-1] + order * deviation**2 * moments[-2])
    return np.asarray(intensity * np.array(moments[1:]) + np.array([centre, volatility**2, 0, 0, 0, 0]))


def _unpacked(x: Floats) -> tuple[float, float, float, float, float]:
    """The arguments of `_cumulants`, centred so that the mean is the sample's."""
    intensity = np.exp(x[1])
    return -intensity * x[2], np.exp(x[0]), intensity, x[2], np.exp(x[3])


def _surprise(x: Floats, scores: Floats) -> float:
    """Minus the mean log-likelihood, without the normal law's constant."""
    centre, volatility, intensity, mean, deviation = _unpacked(x)
    variance = volatility**2 + _JUMP_COUNTS * deviation**2
    weights = _JUMP_COUNTS * x[1] - intensity - _LOG_FACTORIALS - np.log(variance) / 2
    density = np.exp(weights - (scores - centre - _JUMP_COUNTS * mean) ** 2 / (2 * variance)).sum(axis=0)
    return -float(np.log(density + 1e-300).mean())
