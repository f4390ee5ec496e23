"""Smith-Wilson interpolation and extrapolation, as EIOPA applies it (Regulation 2015/35, Arts 46-47)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.curves.quotes import LAST_MATURITY, check_rate, checked_quotes
from simulator.errors import InputError

_SMALLEST_ALPHA, _LARGEST_ALPHA = 0.05, 1.0
_TOLERANCE = 1e-4


def smith_wilson(
    maturities: ArrayLike, rates: ArrayLike, ultimate_forward_rate: float, alpha: float | None = None
) -> Curve:
    """The 150-year curve through annually compounded zero-coupon `rates`.

    `alpha` is the speed of convergence. Without one, `convergence_alpha` sets it.
    """
    if alpha is None:
        alpha = convergence_alpha(maturities, rates, ultimate_forward_rate)
    if not 0 < alpha <= _LARGEST_ALPHA:
        raise InputError(f"Smith-Wilson's alpha is {alpha:g}. Give a value above 0 and at most 1, or none.")
    nodes, excess = _excess_prices(maturities, rates, ultimate_forward_rate)
    years = np.arange(1.0, LAST_MATURITY + 1)
    weights = np.linalg.solve(_wilson(nodes, nodes, alpha), excess)
    prices = (1 + ultimate_forward_rate) ** -years * (1 + _wilson(years, nodes, alpha) @ weights)
    if not np.all(prices > 0):
        raise InputError("Smith-Wilson gives negative prices on these rates. Check the last ones, or raise alpha.")
    return Curve.from_prices(prices)


def convergence_alpha(maturities: ArrayLike, rates: ArrayLike, ultimate_forward_rate: float) -> float:
    """The least alpha from 0.05, to six decimals, that puts the forward within 1 bp of the ultimate rate.

    That is measured 40 years after the last maturity, and at 60 years at the earliest.
    """
    nodes, excess = _excess_prices(maturities, rates, ultimate_forward_rate)
    point = max(nodes[-1] + 40.0, 60.0)

    def converges(millionths: int) -> bool:
        alpha = millionths / 1e6
        weights = np.linalg.solve(_wilson(nodes, nodes, alpha), excess)
        decaying = np.exp(-alpha * point) * np.sinh(alpha * nodes) @ weights
        level = 1 + alpha * nodes @ weights - decaying
        return bool(alpha * abs(decaying) <= _TOLERANCE * level)

    # Steps that shrink tenfold, rather than bisection: the gap need not be monotonic in alpha.
    found = round(_SMALLEST_ALPHA * 1e6)
    if converges(found):
        return _SMALLEST_ALPHA
    for step in (10_000, 1_000, 100, 10, 1):
        while not converges(found + step):
            found += step
            if found >= _LARGEST_ALPHA * 1e6:
                raise InputError("Smith-Wilson does not converge on these rates. Check the last ones.")
    return (found + 1) / 1e6


def _excess_prices(maturities: ArrayLike, rates: ArrayLike, ultimate: float) -> tuple[Floats, Floats]:
    """The nodes, and by what share each price exceeds its price at the ultimate forward rate."""
    nodes, rates = checked_quotes(maturities, rates)
    check_rate(ultimate, "The ultimate forward rate")
    return nodes, ((1 + ultimate) / (1 + rates)) ** nodes - 1


def _wilson(years: Floats, nodes: Floats, alpha: float) -> Floats:
    """The heart of the Wilson function, [year, node]."""
    shorter, longer = np.minimum.outer(years, nodes), np.maximum.outer(years, nodes)
    heart: Floats = alpha * shorter - np.exp(-alpha * longer) * np.sinh(alpha * shorter)
    return heart
