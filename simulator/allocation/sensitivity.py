"""Rate sensitivity by maturity bucket, and the swaps that cancel it."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Flags, Floats
from simulator.curves.curve import Curve
from simulator.errors import InputError

BASIS_POINT = 1e-4
BUCKETS = ("0-3", "3-7", "7-13", "13-20", "over 20")
SWAP_MATURITIES = (3, 7, 13, 20, 30)
"""One in each bucket. All but the last are also the buckets' ends, which belong to the shorter bucket."""


@dataclass(frozen=True, eq=False)
class RateSensitivity:
    """Changes in value [bucket] when the bucket's continuous zero-coupon rates rise by a basis point."""

    assets: Floats
    liabilities: Floats
    net: Floats
    """Assets less liabilities."""
    receiver_swaps: Floats
    """Notionals of par swaps at SWAP_MATURITIES that cancel `net`. Negative: pay the fixed rate."""


def in_buckets(times: Floats) -> Flags:
    """Whether each time is in each bucket [bucket, time]."""
    return np.asarray(np.searchsorted(SWAP_MATURITIES[:-1], times) == np.arange(len(BUCKETS))[:, None])


def yearly_flows(flows: Floats, name: str) -> Floats:
    """`flows` as finite amounts paid at the end of years 1, 2, ..."""
    flows = np.asarray(flows, dtype=np.float64)
    if flows.ndim != 1 or not np.isfinite(flows).all():
        raise InputError(f"The {name} flows must be one number for each year, from year 1. Write 0 for none.")
    return flows


def bucket_sensitivity(flows: Floats, curve: Curve) -> Floats:
    """The first-order change in the value of `flows` [year] for a basis point in each bucket."""
    years = np.arange(1.0, len(flows) + 1)
    return np.asarray(in_buckets(years) @ (-BASIS_POINT * years * flows * curve.prices(len(flows))[1:]))


def receiver_swaps(wanted: Floats, curve: Curve) -> Floats:
    """Notionals [swap, ...] of yearly par swaps that have the sensitivities `wanted` [bucket, ...].

    A swap's coupons fall in the shorter buckets too, so all are sized together.
    """
    swaps = []
    for maturity in SWAP_MATURITIES:
        prices = curve.prices(maturity)[1:]
        fixed_leg = np.full(maturity, (1 - prices[-1]) / prices.sum())
        fixed_leg[-1] += 1
        swaps.append(bucket_sensitivity(fixed_leg, curve))
    return np.linalg.solve(np.column_stack(swaps), wanted).astype(np.float64)


def rate_sensitivity(asset_flows: Floats, liability_flows: Floats, curve: Curve) -> RateSensitivity:
    """Compare fixed flows [year], paid at the end of years 1, 2, ..."""
    assets = bucket_sensitivity(yearly_flows(asset_flows, "asset"), curve)
    liabilities = bucket_sensitivity(yearly_flows(liability_flows, "liability"), curve)
    return RateSensitivity(assets, liabilities, assets - liabilities, receiver_swaps(liabilities - assets, curve))
