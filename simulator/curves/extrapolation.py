"""The extrapolation that replaces Smith-Wilson from 30 January 2027 (Directive 2009/138, Art. 77a)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from simulator.curves.curve import Curve
from simulator.curves.quotes import LAST_MATURITY


def forward_rate(curve: Curve, start: int, end: int) -> float:
    """Continuously compounded, between two maturities."""
    prices = curve.prices(end)
    return float(np.log(prices[start] / prices[end]) / (end - start))


def last_liquid_forward_rate(curve: Curve, smoothing_point: int, weights: Mapping[int, float]) -> float:
    """The weighted mean of forwards from the first smoothing point, continuously compounded.

    `weights` are by maturity. Those up to the smoothing point go to the one-year forward that ends there.
    """
    return sum(
        weight * forward_rate(curve, smoothing_point, maturity)
        if maturity > smoothing_point
        else weight * forward_rate(curve, smoothing_point - 1, smoothing_point)
        for maturity, weight in weights.items()
    )


def extrapolate(
    curve: Curve, smoothing_point: int, last_forward: float, ultimate_forward_rate: float, speed: float
) -> Curve:
    """Keep `curve` up to the first smoothing point, then take forwards towards the ultimate rate.

    `last_forward` is continuously compounded. The result runs to 150 years, or as far as `curve`.
    """
    years = np.arange(1, max(LAST_MATURITY, len(curve.rates)) - smoothing_point + 1)
    ultimate = np.log1p(ultimate_forward_rate)
    forwards = ultimate - (last_forward - ultimate) * np.expm1(-speed * years) / (speed * years)
    liquid = curve.prices(smoothing_point)
    return Curve.from_prices(np.concatenate([liquid[1:], liquid[-1] * np.exp(-years * forwards)]))
