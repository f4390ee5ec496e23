"""Spreads and defaults by bucket of bonds, for paths that are not risk-neutral."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from simulator.arrays import Floats, Integers, share_of
from simulator.fund.holdings import BOND_CLASSES, Bonds
from simulator.settings import Settings, Share

BUCKETS = ("government", "a_or_better", "bbb_or_worse")
GOVERNMENT, A_OR_BETTER, BBB_OR_WORSE = range(len(BUCKETS))
WORST_A_STEP = 2
SPREADS = (-0.03, 0.25)
"""The lowest and the highest."""


class CreditBucket(Settings):
    """Bonds of one credit quality."""

    spread: Annotated[float, Field(ge=SPREADS[0], le=SPREADS[1])] | None = None
    """Added to the risk-free zero-coupon rates. By default the one at which the bucket's lines have their value."""
    default_rate: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """A year. By default 0 for governments, 0.0005 for A or better, and 0.002 for BBB or worse."""
    loss_given_default: Share = 0.6
    """Of the market value."""


class Credit(Settings):
    """Spreads and defaults on real-world paths and on those of the plan. No risk-neutral value depends on them."""

    government: CreditBucket = Field(default_factory=CreditBucket)
    """Bonds that are exempt from the spread charge."""
    a_or_better: CreditBucket = Field(default_factory=CreditBucket)
    """Other bonds of credit quality steps 0 to 2."""
    bbb_or_worse: CreditBucket = Field(default_factory=CreditBucket)
    """All others, unrated ones too."""

    @property
    def buckets(self) -> list[CreditBucket]:
        return [getattr(self, name) for name in BUCKETS]

    @property
    def default_rates(self) -> Floats:
        usual = zip(self.buckets, (0.0, 0.0005, 0.002), strict=True)
        return np.array([rate if bucket.default_rate is None else bucket.default_rate for bucket, rate in usual])


@dataclass(frozen=True, eq=False)
class CreditPath:
    """What is the same on every path of one scenario set."""

    spread: Floats
    """[bucket, year]"""
    discount: Floats
    """[bucket, year, maturity - 1]: what risk-free prices are multiplied by."""
    default_rate: Floats
    """This and the next are [bucket]."""
    loss_given_default: Floats


def buckets_of(bonds: Bonds) -> Integers:
    is_good = np.zeros_like(bonds.government) if bonds.credit_step is None else bonds.credit_step <= WORST_A_STEP
    return np.where(bonds.government, GOVERNMENT, np.where(is_good, A_OR_BETTER, BBB_OR_WORSE))


def opening_mix(bonds: Bonds) -> Floats:
    """[bond class, bucket], by market value. A class with no bonds has government ones."""
    values = np.zeros((BOND_CLASSES, len(BUCKETS)))
    np.add.at(values, (bonds.asset_class, buckets_of(bonds)), bonds.market_value)
    values[values.sum(axis=1) <= 0, GOVERNMENT] = 1.0
    return share_of(values, values.sum(axis=1, keepdims=True))


def spread_discount(prices: Floats, spread: Floats) -> Floats:
    """Prices with `spread` [...] added to their annual zero-coupon rates, over `prices` [..., maturity - 1]."""
    terms = np.arange(1.0, prices.shape[-1] + 1)
    return np.asarray((1 + spread[..., None] * prices ** (1 / terms)) ** -terms)
