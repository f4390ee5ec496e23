"""Bond lines added up by class and maturity, so that the projection's cost ignores their number."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from simulator.arrays import Flags, Floats, Integers, bisect
from simulator.errors import InputError
from simulator.fund.conventions import Conventions
from simulator.fund.credit import BUCKETS, SPREADS, CreditPath, buckets_of, spread_discount
from simulator.fund.holdings import BOND_CLASSES, FLOATING, LINKED, Bonds

_WIDEST_YIELD = 5.0
"""Continuously compounded. Discount factors stay finite over the longest bond."""


@dataclass(frozen=True, eq=False)
class Ladders:
    """Scaled flows, each [ladder, year - 1]. Linked bonds are in money of the valuation date.

    There is one ladder for each bond class, or with credit one for each of its buckets in turn.
    """

    coupon: Floats
    """For floating bonds, the margin alone."""
    redemption: Floats
    amortisation: Floats
    book_value: Floats
    """[ladder]"""
    line_redemption: Floats
    """[line]"""

    def market_values(self, prices: Floats, real_prices: Floats) -> Floats:
        """By bond class, on prices from maturity 1, for ladders without credit."""
        length = self.coupon.shape[1]
        coupon_price, redemption_price = _discounting(prices[:length], real_prices[:length])
        return np.asarray((self.coupon * coupon_price + self.redemption * redemption_price).sum(axis=1))


def build_ladders(
    bonds: Bonds, prices: Floats, real_prices: Floats, conventions: Conventions, credit: CreditPath | None = None
) -> Ladders:
    """Scale each line's flows to its market value on the central prices, given from maturity 1.

    With `credit` they are discounted at their bucket's spread, so a line that is priced at it is not scaled.
    """
    length, count, ladder = int(bonds.maturity.max(initial=1)), BOND_CLASSES, bonds.asset_class
    if credit is not None:
        count, ladder = count * len(BUCKETS), ladder * len(BUCKETS) + buckets_of(bonds)
    redemption = bonds.market_value / unit_values(bonds, prices, real_prices, credit)

    def at_maturity(amounts: Floats) -> Floats:
        totals = np.zeros((count, length))
        np.add.at(totals, (ladder, bonds.maturity - 1), amounts)
        return totals

    def until_maturity(amounts: Floats) -> Floats:
        return np.ascontiguousarray(np.cumsum(at_maturity(amounts)[:, ::-1], axis=1)[:, ::-1])

    by_line = book_values(bonds, redemption, conventions)
    books = np.array([by_line[ladder == number].sum(axis=0) for number in range(count)])
    return Ladders(
        coupon=until_maturity(redemption * bonds.coupon),
        redemption=at_maturity(redemption),
        amortisation=np.diff(books, axis=1) + at_maturity(redemption),
        book_value=at_maturity(bonds.book_value).sum(axis=1),
        line_redemption=redemption,
    )


def book_values(bonds: Bonds, redemption: Floats, conventions: Conventions) -> Floats:
    """Of lines that are never sold, [line, year end from 0 to the longest maturity], and 0 once repaid.

    `redemption` is each line's scaled redemption. Linked bonds are in money of the valuation date.
    """
    aim = bonds.nominal if conventions.amortise_to == "nominal" else redemption
    left = np.maximum(bonds.maturity[:, None] - np.arange(bonds.maturity.max(initial=1) + 1), 0)
    annuities = left.astype(float)
    if conventions.amortisation == "constant_yield":
        annuities = _annuities(_book_yields(bonds, aim)[:, None], left)
    # At a constant yield, the premium or discount is an annuity of the years left. A straight line is a yield of 0.
    values = aim[:, None] + (bonds.book_value - aim)[:, None] * (annuities / annuities[:, :1])
    return np.where(left > 0, values, 0.0)


def unit_values(
    bonds: Bonds, prices: Floats, real_prices: Floats, credit: CreditPath | None = None, year: int = 0
) -> Floats:
    """Each line's value for a redemption of 1, at the spreads of `year` if there are any."""
    if credit is None:
        values = _unit_values(bonds, prices, real_prices, 0.0)
    else:
        pairs = zip(credit.discount[:, year], credit.spread[:, year], strict=True)
        by_bucket = [_unit_values(bonds, prices * factor, real_prices * factor, spread) for factor, spread in pairs]
        values = np.choose(buckets_of(bonds), by_bucket)
    if (values <= 0).any():
        name = bonds.identifier[values <= 0][0]
        raise InputError(f"The flows of the bond {name} have a value of zero or less. Check its coupon.")
    return values


def implied_spreads(bonds: Bonds, prices: Floats, real_prices: Floats) -> Floats:
    """[bucket]: the one spread at which its lines' own flows have their market value. NaN if it has no lines."""
    spreads, bucket = np.full(len(BUCKETS), np.nan), buckets_of(bonds)

    def shortfall(is_in_bucket: Flags, spread: Floats) -> Floats:
        factor = spread_discount(prices, spread)
        values = bonds.nominal * _unit_values(bonds, prices * factor, real_prices * factor, float(spread))
        return np.asarray((bonds.market_value - values)[is_in_bucket].sum())

    for number in np.unique(bucket[bonds.nominal > 0]):
        spreads[number] = bisect(partial(shortfall, bucket == number), *SPREADS)
    return spreads


def _unit_values(bonds: Bonds, prices: Floats, real_prices: Floats, spread: float) -> Floats:
    """On prices that hold the spread. A floating bond is worth par if its margin is that spread."""
    coupon_price, redemption_price = _discounting(prices, real_prices)
    place, coupon = (bonds.asset_class, bonds.maturity - 1), bonds.coupon - spread * (bonds.asset_class == FLOATING)
    return np.asarray(coupon * np.cumsum(coupon_price, axis=1)[place] + redemption_price[place])


def _discounting(prices: Floats, real_prices: Floats) -> tuple[Floats, Floats]:
    coupon = np.tile(prices, (BOND_CLASSES, 1))
    coupon[LINKED] = real_prices
    redemption = coupon.copy()
    # A redemption with the one-year rate paid until then is worth par.
    redemption[FLOATING] = 1.0
    return coupon, redemption


def _book_yields(bonds: Bonds, aim: Floats) -> Floats:
    """The continuous yields at which `aim` and its coupons are worth the book value, or 0 where there is none."""

    def shortfall(yields: Floats) -> Floats:
        price = bonds.coupon * _annuities(yields, bonds.maturity) + np.exp(-yields * bonds.maturity)
        return np.asarray(bonds.book_value - aim * price)

    widest = np.full(len(aim), _WIDEST_YIELD)
    yields = bisect(shortfall, -widest, widest)
    return np.where((bonds.asset_class != FLOATING) & (aim > 0) & (bonds.book_value > 0), yields, 0.0)


def _annuities(yields: Floats, years: Integers) -> Floats:
    """The value of 1 at each of the next year ends."""
    annuities = years.astype(float)
    np.divide(-np.expm1(-yields * years), np.expm1(yields), out=annuities, where=yields != 0)
    return annuities
