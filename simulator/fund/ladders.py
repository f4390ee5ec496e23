"""Bond lines added up by class and maturity, so that the projection's cost ignores their number."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.fund.holdings import BOND_CLASSES, FLOATING, LINKED, Bonds


@dataclass(frozen=True, eq=False)
class Ladders:
    """Scaled flows, each [bond class, year - 1]. Linked bonds are in money of the valuation date."""

    coupon: Floats
    """For floating bonds, the margin alone."""
    redemption: Floats
    amortisation: Floats
    book_value: Floats
    """[bond class]"""

    def market_values(self, prices: Floats, real_prices: Floats) -> Floats:
        """By bond class, on prices from maturity 1."""
        length = self.coupon.shape[1]
        coupon_price, redemption_price = _discounting(prices[:length], real_prices[:length])
        return np.asarray((self.coupon * coupon_price + self.redemption * redemption_price).sum(axis=1))


def build_ladders(bonds: Bonds, prices: Floats, real_prices: Floats) -> Ladders:
    """Scale each line's flows to its market value on the central prices, given from maturity 1."""
    length = int(bonds.maturity.max(initial=1))
    place = (bonds.asset_class, bonds.maturity - 1)
    redemption = bonds.market_value / unit_values(bonds, prices, real_prices)

    def at_maturity(amounts: Floats) -> Floats:
        totals = np.zeros((BOND_CLASSES, length))
        np.add.at(totals, place, amounts)
        return totals

    def until_maturity(amounts: Floats) -> Floats:
        return np.ascontiguousarray(np.cumsum(at_maturity(amounts)[:, ::-1], axis=1)[:, ::-1])

    return Ladders(
        coupon=until_maturity(redemption * bonds.coupon),
        redemption=at_maturity(redemption),
        amortisation=until_maturity((redemption - bonds.book_value) / bonds.maturity),
        book_value=at_maturity(bonds.book_value).sum(axis=1),
    )


def unit_values(bonds: Bonds, prices: Floats, real_prices: Floats) -> Floats:
    """Each line's value for a redemption of 1."""
    coupon_price, redemption_price = _discounting(prices, real_prices)
    place = (bonds.asset_class, bonds.maturity - 1)
    values: Floats = bonds.coupon * np.cumsum(coupon_price, axis=1)[place] + redemption_price[place]
    if (values <= 0).any():
        name = bonds.identifier[values <= 0][0]
        raise InputError(f"Bond {name} has flows worth nothing or less. Check its coupon.")
    return values


def _discounting(prices: Floats, real_prices: Floats) -> tuple[Floats, Floats]:
    coupon = np.tile(prices, (BOND_CLASSES, 1))
    coupon[LINKED] = real_prices
    redemption = coupon.copy()
    # A redemption with the one-year rate paid until then is worth par.
    redemption[FLOATING] = 1.0
    return coupon, redemption
