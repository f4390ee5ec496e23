"""Kriging: a quick estimate of a costly function, from the points at which it is known."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from optimizer.arrays import Floats

_NUGGET = 1e-6
_LOG_WEIGHTS = (-7.0, 5.0)
_STEPS = 25


class Kriging:
    """A Matérn 3/2 process, with a weight for each coordinate, so that it learns which ones matter.

    Coordinates should span about 0 to 1.
    """

    def __init__(self, coordinates: int) -> None:
        self._log_weights = np.full(coordinates, -1.0)

    def tune(self, known: Floats, values: Floats) -> None:
        """Move the weights towards those under which `values` are most likely."""
        if np.ptp(values) > 0:
            scaled, bounds = (values - values.mean()) / values.std(), [_LOG_WEIGHTS] * known.shape[1]
            options = {"maxfun": _STEPS, "ftol": 1e-4}
            found = minimize(_misfit, self._log_weights, (known, scaled), jac=True, bounds=bounds, options=options)
            self._log_weights = found.x

    def estimate(self, known: Floats, values: Floats, asked: Floats) -> tuple[Floats, Floats]:
        """[asked point]: the estimates, and their standard deviations."""
        if np.ptp(values) == 0:
            return np.full(len(asked), values[0]), np.zeros(len(asked))
        scales, centred = np.exp(self._log_weights / 2), values - values.mean()
        factor = cho_factor(_correlations(known * scales, known * scales)[0] + _NUGGET * np.eye(len(known)))
        inverse = cho_solve(factor, np.eye(len(known)))
        across, shares = _correlations(asked * scales, known * scales)[0], inverse @ centred
        unexplained = np.maximum(1 - ((across @ inverse) * across).sum(axis=1), 0.0)
        return values.mean() + across @ shares, np.sqrt(unexplained * max(centred @ shares, 0.0) / len(known))


def _correlations(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """And their slopes against the squared distance."""
    distances = cdist(first, second)
    decay = np.exp(-distances)
    return (1 + distances) * decay, -decay / 2


def _misfit(log_weights: Floats, known: Floats, values: Floats) -> tuple[float, Floats]:
    """Minus twice the log-likelihood at the best variance, and its gradient."""
    scaled, count = known * np.exp(log_weights / 2), len(known)
    correlations, slopes = _correlations(scaled, scaled)
    factor = cho_factor(correlations + _NUGGET * np.eye(count))
    inverse = cho_solve(factor, np.eye(count))
    shares = inverse @ values
    variance = values @ shares / count
    pulls = (inverse - np.outer(shares, shares) / variance) * slopes
    gradient = 2 * (pulls.sum(axis=1) @ scaled**2 - ((pulls @ scaled) * scaled).sum(axis=0))
    return count * np.log(variance) + 2 * np.log(np.diag(factor[0])).sum(), gradient
