"""A set of economic scenarios, whatever made it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.curves.curve import Curve

Measure = Literal["risk_neutral", "real_world", "stress"]


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Year 0 is the valuation date: all paths share its curve, and every index starts at 1."""

    zero_coupon: Floats
    """[path, year, maturity - 1]"""
    deflator: Floats
    """[path, year]"""
    indices: Mapping[str, Floats]
    """Total-return indices by name, each [path, year]."""
    inflation: Floats
    """The price index, [path, year]."""
    real_zero_coupon: Floats
    """[year, maturity - 1], the same on every path."""
    groups: Integers
    """[path]. Paths of one group depend on each other (an antithetic pair); groups do not."""
    measure: Measure = "risk_neutral"
    spread_rises: Floats | None = None
    """[year, credit bucket]: how far spreads stand above those of year 0, on every path."""

    @property
    def paths(self) -> int:
        return int(self.zero_coupon.shape[0])

    @property
    def years(self) -> int:
        return int(self.zero_coupon.shape[1]) - 1

    @property
    def maturities(self) -> int:
        return int(self.zero_coupon.shape[2])

    @cached_property
    def curve(self) -> Curve:
        """The curve at the valuation date."""
        return Curve.from_prices(self.zero_coupon[0, 0])

    @cached_property
    def ten_year_rate(self) -> Floats:
        """The annually compounded ten-year zero-coupon rate, [path, year]."""
        return np.ascontiguousarray(self.zero_coupon[:, :, 9] ** -0.1 - 1.0)

    def take(self, paths: slice | Integers) -> Scenarios:
        """Some of the paths. A slice shares their memory."""
        return replace(
            self,
            zero_coupon=self.zero_coupon[paths],
            deflator=self.deflator[paths],
            indices={name: index[paths] for name, index in self.indices.items()},
            inflation=self.inflation[paths],
            groups=self.groups[paths],
        )

    def until(self, years: int) -> Scenarios:
        """The first years of every path, in the same memory."""
        dates = slice(years + 1)
        return replace(
            self,
            zero_coupon=self.zero_coupon[:, dates],
            deflator=self.deflator[:, dates],
            indices={name: index[:, dates] for name, index in self.indices.items()},
            inflation=self.inflation[:, dates],
            real_zero_coupon=self.real_zero_coupon[dates],
            spread_rises=None if self.spread_rises is None else self.spread_rises[dates],
        )

    def price_ratio(self, central: Curve, shocked: Curve) -> Floats:
        """Shocked over central prices, at every date that this set's curves reach."""
        last = self.years + self.maturities
        return shocked.prices(last) / central.prices(last)

    def rescaled(self, ratio: Floats) -> Scenarios:
        """The same random numbers on a curve whose prices are `ratio` times the central ones.

        This is exact for Hull-White. Break-even inflation does not move, so real prices follow nominal ones.
        """
        years = np.arange(self.years + 1)
        forward = ratio[years[:, None] + np.arange(1, self.maturities + 1)] / ratio[years, None]
        return replace(
            self,
            zero_coupon=self.zero_coupon * forward,
            deflator=self.deflator * ratio[years],
            indices={name: index / ratio[years] for name, index in self.indices.items()},
            real_zero_coupon=self.real_zero_coupon * forward,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenariosInParts(Scenarios):
    """A set too large to store. Only `paths` and `groups` are the whole set's: the arrays are those of `first`."""

    first: Scenarios
    parts: Callable[[], Iterator[Scenarios]]
    """Draws them all again, from the first."""

    @classmethod
    def of(cls, parts: Callable[[], Iterator[Scenarios]], groups: Integers) -> ScenariosInParts:
        first = next(parts())
        arrays = (first.zero_coupon, first.deflator, first.indices, first.inflation, first.real_zero_coupon)
        return cls(*arrays, groups, first=first, parts=parts)

    @property
    def paths(self) -> int:
        return len(self.groups)
