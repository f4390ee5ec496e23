"""Least squares on every window at once, and the exposures that the windows agree on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.allocation.series import Dates
from simulator.arrays import Floats
from simulator.errors import InputError

# Below this share of variance, what is left is rounding: it must not make another factor look significant.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class RollingFit:
    """Paths are [window] or [window, factor], oldest first; summaries are [factor]."""

    names: tuple[str, ...]
    ends: Dates
    weights: Floats
    """They fall linearly from the latest window to zero at the oldest, and sum to one."""
    betas: Floats
    p_values: Floats
    """Of the two-sided Student test on each beta."""
    r_squared: Floats
    fisher_p_values: Floats
    persistence: Floats
    """The weighted share of windows in which a factor is significant."""
    mean_betas: Floats
    """Over those windows."""
    stderr: Floats
    """Of the exposures, allowing for overlapping windows but taking significance as given."""

    @property
    def exposures(self) -> Floats:
        """Shares of the fund's value. A window where a factor is not significant counts as zero."""
        return self.mean_betas * self.persistence

    @property
    def fit(self) -> float:
        """The weighted mean R squared."""
        return float(self.weights @ self.r_squared)


def rolling_fit(
    fund: Floats, factors: Floats, names: Sequence[str], dates: Dates, window: int, level: float
) -> RollingFit:
    """Regress `fund` [return] on `factors` [return, factor] and a constant. `dates` end each return."""
    from scipy.special import fdtrc, stdtr

    count, ends = len(names), dates[window - 1 :]
    freedom = window - count - 1
    data = np.column_stack([factors, fund])
    data -= data.mean(axis=0)
    means = _window_sums(data, window) / window
    moments = _window_sums(data[:, :, None] * data[:, None, :], window) - window * means[:, :, None] * means[:, None, :]
    squares = np.einsum("wii->wi", moments)
    still = np.argwhere(squares <= ROUNDING * squares.max(axis=0) + 1e-24)
    if len(still):
        raise InputError(
            f"{[*names, 'The fund'][still[0, 1]]} does not move "
            f"in the window that ends on {ends[still[0, 0]]}. "
            "Correct its history or leave that period out."
        )
    inverse = _invert(moments[:, :-1, :-1], names, ends)
    betas = np.einsum("wij,wj->wi", inverse, moments[:, :-1, -1])
    unexplained = np.clip(1 - (betas * moments[:, :-1, -1]).sum(axis=1) / squares[:, -1], ROUNDING, 1)
    errors = np.sqrt((unexplained * squares[:, -1] / freedom)[:, None] * np.einsum("wii->wi", inverse))
    p_values = 2 * stdtr(freedom, -np.abs(betas / errors))
    weights = np.arange(len(ends)) if len(ends) > 1 else np.ones(1)
    weights = weights / weights.sum()
    counted = weights[:, None] * (p_values < level)
    persistence = counted.sum(axis=0)
    return RollingFit(
        names=tuple(names),
        ends=ends,
        weights=weights,
        betas=betas,
        p_values=p_values,
        r_squared=1 - unexplained,
        fisher_p_values=fdtrc(count, freedom, (1 / unexplained - 1) * freedom / count),
        persistence=persistence,
        mean_betas=(counted * betas).sum(axis=0) / np.where(persistence > 0, persistence, 1),
        stderr=_exposure_errors(data, means, betas, counted[:, :, None] * inverse) * np.sqrt(window / freedom),
    )


def _window_sums(values: Floats, window: int) -> Floats:
    totals = np.cumsum(values, axis=0)
    sums = totals[window - 1 :].copy()
    sums[1:] -= totals[:-window]
    return sums


def _invert(moments: Floats, names: Sequence[str], ends: Dates) -> Floats:
    deviations = np.sqrt(np.einsum("wii->wi", moments))
    scale = deviations[:, :, None] * deviations[:, None, :]
    # The tiny ridge lets a singular window through to the message below.
    inverse = np.linalg.inv(moments / scale + 1e-14 * np.eye(len(names)))
    redundant = np.abs(np.einsum("wii->wi", inverse)) > 1e7
    if redundant.any():
        window = int(np.argmax(redundant.any(axis=1)))
        culprits = ", ".join(names[index] for index in np.flatnonzero(redundant[window]).tolist())
        raise InputError(
            f"The factors {culprits} carry the same information in the window that ends on {ends[window]}. Leave one "
            "out."
        )
    return np.asarray(inverse / scale)


def _exposure_errors(data: Floats, means: Floats, betas: Floats, weighted_inverse: Floats) -> Floats:
    """An exposure is a weighted sum of the fund's returns: its variance follows from their residuals."""
    window = len(data) - len(means) + 1
    returns = np.arange(len(data))
    first, last = np.maximum(returns - window + 1, 0), np.minimum(returns, len(means) - 1)

    def over_its_windows(values: Floats) -> Floats:
        totals = np.cumsum(values, axis=0)
        return np.asarray(totals[last] - totals[first] + values[first])

    influence = np.einsum("tij,tj->ti", over_its_windows(weighted_inverse), data[:, :-1])
    influence -= over_its_windows(np.einsum("wij,wj->wi", weighted_inverse, means[:, :-1]))
    middle = (first + last) // 2
    centred = data - means[middle]
    residuals = centred[:, -1] - (centred[:, :-1] * betas[middle]).sum(axis=1)
    return np.asarray(np.linalg.norm(influence * residuals[:, None], axis=0))
