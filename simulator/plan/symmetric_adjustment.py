"""The symmetric adjustment of the equity charge along a path (Art. 172)."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from simulator.arrays import Floats

WINDOW, USUAL_LEAD = 3, 0.08
"""The years over which the index is averaged, and its lead over that mean at which there is no adjustment."""


def symmetric_adjustments(prices: Floats, today: float) -> Floats:
    """[year], before the corridor, from an equity price index [year] that starts at 1.

    The index moves at a steady rate within each year. In the years before, it did so at the one rate that gives
    `today`'s adjustment.
    """
    growth = brentq(lambda rate: exprel(-WINDOW * rate) * (1 + USUAL_LEAD + 2 * today) - 1, -1.0, 1.0, xtol=1e-14)
    levels = np.concatenate([np.exp(growth * np.arange(-WINDOW, 0)), prices])
    yearly_means = levels[:-1] * exprel(np.diff(np.log(levels)))
    means = np.convolve(yearly_means, np.full(WINDOW, 1 / WINDOW), "valid")
    return np.asarray((prices / means - 1 - USUAL_LEAD) / 2)
