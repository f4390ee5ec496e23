"""What the central curve says of later dates, and sets built as departures from it."""

from collections.abc import Mapping

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.scenarios.paths import Measure, Scenarios


def forward_prices(curve: Curve, years: int, maturities: int) -> Floats:
    """Forward zero-coupon prices, [year, maturity - 1]."""
    prices = curve.prices(years + maturities)
    year = np.arange(years + 1)[:, None]
    return np.asarray(prices[year + np.arange(1, maturities + 1)] / prices[year])


def real_prices(nominal: Floats, break_even: float) -> Floats:
    """Real zero-coupon prices from `nominal` ones [year, maturity - 1]."""
    return nominal * (1.0 + break_even) ** np.arange(1.0, nominal.shape[1] + 1)


def rolled_deflator(zero_coupon: Floats) -> Floats:
    """The inverse of cash rolled at each year's one-year rate, [path, year]."""
    deflator = np.ones(zero_coupon.shape[:2])
    np.cumprod(zero_coupon[:, :-1, 0], axis=1, out=deflator[:, 1:])
    return deflator


def single_path(
    zero_coupon: Floats, excess: Mapping[str, Floats | float], break_even: float, measure: Measure
) -> Scenarios:
    """One path on curves [year, maturity - 1], each index being cash times its `excess` [year]."""
    deflator = rolled_deflator(zero_coupon[None])
    return Scenarios(
        zero_coupon=zero_coupon[None],
        deflator=deflator,
        indices={name: factor / deflator for name, factor in excess.items()},
        inflation=(1.0 + break_even) ** np.arange(float(len(zero_coupon)))[None],
        real_zero_coupon=real_prices(zero_coupon, break_even),
        groups=np.zeros(1, dtype=np.int64),
        measure=measure,
    )
