"""What spread and concentration risk take from each holding."""

from __future__ import annotations

import numpy as np

from simulator.arrays import Flags, Floats, Integers, Texts
from simulator.fund.holdings import FLOATING, UNRATED, Bonds
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.tables import SpreadBands

_BAND_YEARS = 5
_UNRATED_CONCENTRATION_STEP = 5


def modified_durations(bonds: Bonds, prices: Floats) -> Floats:
    """Of each line at its own yield, on `prices` from maturity 1.

    A floating bond counts as a fixed one that pays the forward rates and its margin (Art. 176(2)).
    """
    years = np.arange(1, bonds.maturity.max(initial=1) + 1)
    forwards = np.concatenate([[1.0], prices])[years - 1] / prices[years - 1] - 1
    coupons = bonds.coupon[:, None] + np.outer(bonds.asset_class == FLOATING, forwards)
    maturity = bonds.maturity[:, None]
    # Without negative flows the log of the price is convex in the yield, so Newton's method cannot fail.
    flows = np.maximum(coupons, 0.0) * (years <= maturity) + (years == maturity)
    held = (bonds.nominal > 0) & (bonds.market_value > 0)
    price = np.divide(bonds.market_value, bonds.nominal, out=np.ones(len(held)), where=held)
    continuous_yield = np.zeros(len(held))
    for _ in range(50):
        present = flows * np.exp(-continuous_yield[:, None] * np.minimum(years, maturity))
        value = present.sum(axis=1)
        macaulay = (present * years).sum(axis=1) / value
        step = np.log(value / price) / macaulay
        continuous_yield += step
        if np.all(np.abs(step) < 1e-13):
            break
    return np.asarray(macaulay * np.exp(-continuous_yield))


def spread_falls(durations: Floats, steps: Integers, covered: Flags, rules: SolvencyRules) -> Floats:
    """The share of its value that each line loses (Arts 176 and 180)."""
    durations, falls = np.maximum(durations, 1.0), np.zeros(len(durations))

    def fill(lines: Flags, bands: SpreadBands) -> None:
        band = np.minimum(np.ceil(durations[lines] / _BAND_YEARS).astype(int), len(bands)) - 1
        start, slope = np.array(bands)[band].T
        falls[lines] = (start + slope * (durations[lines] - _BAND_YEARS * band)) / 100

    for step, bands in enumerate(rules.spread):
        fill(steps == step, bands)
    for step, bands in enumerate(rules.covered_spread):
        fill(covered & (steps == step), bands)
    return np.minimum(falls, 1.0)


def concentration_falls(
    values: Floats, issuers: Texts, steps: Integers, covered: Flags, buildings: Flags, rules: SolvencyRules
) -> Floats:
    """The share of its value that each line loses, so that the losses add up to the charge (Arts 182-187).

    The lines are all the assets but cash. One with no issuer is exempt or diversified.
    """
    apart = covered & (steps < len(rules.covered_spread))
    _, issuer = np.unique(issuers, return_inverse=True)
    _, first, name = np.unique(3 * issuer + apart + 2 * buildings, return_index=True, return_inverse=True)
    exposed = np.where(issuers == "", 0.0, values)
    exposure = np.bincount(name, exposed)
    divisor = np.where(exposure > 0, exposure, 1.0)
    rated = np.where(steps == UNRATED, _UNRATED_CONCENTRATION_STEP, steps)
    # Rounding noise must not push a whole step up to the next.
    step = np.ceil(np.bincount(name, exposed * rated) / divisor - 1e-9).astype(int)
    threshold, factor = np.array(rules.concentration)[step].T
    threshold[apart[first]] = rules.covered_threshold
    threshold[buildings[first]], factor[buildings[first]] = rules.building_concentration
    losses = factor * np.maximum(exposure - threshold * values.sum(), 0.0)
    if not losses.any():
        return np.zeros(len(values))
    return np.asarray((losses / divisor)[name] * np.sqrt((losses**2).sum()) / losses.sum())
