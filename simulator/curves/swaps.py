"""Zero-coupon rates from par swap rates."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats, bisect
from simulator.curves.curve import Curve
from simulator.curves.quotes import checked_quotes
from simulator.errors import InputError


def curve_from_par_swaps(maturities: ArrayLike, rates: ArrayLike) -> Curve:
    """Bootstrap swaps with annual payments. Forward rates are constant between quoted maturities.

    The curve stops at the last maturity. Take any credit adjustment off the rates first.
    """
    years, rates = checked_quotes(maturities, rates)
    if np.any(years != np.round(years)):
        raise InputError("Swap maturities must be whole years. Leave out the others.")
    prices = np.ones(1)
    for maturity, rate in zip(years.astype(int), rates, strict=True):
        prices = np.concatenate([prices, _next_prices(prices, int(maturity), float(rate))])
    return Curve.from_prices(prices[1:])


def _next_prices(known: Floats, maturity: int, rate: float) -> Floats:
    """The prices after the `known` ones (from maturity 0) that put the swap at par."""
    steps = np.arange(1, maturity - len(known) + 2)

    def above_par(discount: Floats | float) -> Floats:
        prices = known[-1] * discount**steps
        return np.asarray(rate * (known[1:].sum() + prices.sum()) + prices[-1] - 1.0)

    low, high = 0.25, 2.0
    if not above_par(low) <= 0 < above_par(high):
        raise InputError(f"No forward rate fits the {maturity}-year swap at {rate:.4%}. Check that quote.")
    return np.asarray(known[-1] * bisect(above_par, low, high) ** steps)
