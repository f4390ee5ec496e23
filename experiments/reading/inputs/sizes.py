"""Sizes that a real fund seldom has. Most often, one of the two amounts is in another unit."""

import numpy as np

from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.table import InputTable
from simulator.arrays import Flags, Floats, bisect
from simulator.fund.fund import Fund
from simulator.fund.holdings import UNRATED

PRICES = (0.2, 3.0)
"""Of a bond's nominal."""
YIELDS = (-0.03, 0.15)
LINE_RATIOS, TOTAL_RATIOS = (0.05, 20.0), (0.4, 4.0)
"""Of market value to book value."""
MAX_PREMIUMS = 0.5
"""In a year, of the reserves."""
MAX_OWN_FUNDS = 0.25
"""Of the book assets."""
MAX_UNRATED = 0.25
"""Of the bonds that bear the spread charge."""


def check_own_funds(fund: Fund, problems: Problems) -> None:
    assets = float(fund.book_values.sum())
    if abs(fund.own_funds) > MAX_OWN_FUNDS * assets > 0:
        message = f"Own funds of {fund.own_funds:,.2f} are {fund.own_funds / assets:.0%} of the book assets."
        problems.warning(
            "fund.own_funds", message, "Check that no liability or asset is missing, and that all have one unit."
        )


def check_premiums(table: InputTable, name: str, premiums: float, reserves: float) -> None:
    if premiums > MAX_PREMIUMS * reserves > 0:
        table.raw.warning(
            f"A year's premiums, {premiums:,.2f}, are {premiums / reserves:,.1f} times the reserves, {reserves:,.2f}.",
            f"Both must be in one unit. To scale the premiums, set units.{name}.",
            table.label(name),
        )


def check_market_against_book(table: InputTable, checked: Flags | bool = True) -> None:
    market, book, names = table["market_value"], table["book_value"], table["identifier"]
    mend = "Both must be totals in one unit. To scale one, set units.market_value or units.book_value."
    odd = _outside(market, book, LINE_RATIOS) & (market > 0)
    table.warn(
        odd & checked,
        "market_value",
        lambda at: f"Line {quoted(names[at])} is worth {market[at]:,.2f} for a book value of {book[at]:,.2f}.",
        mend,
    )
    if not odd.any() and np.all(checked) and _outside(market.sum(), book.sum(), TOTAL_RATIOS):
        message = f"The lines are worth {market.sum():,.2f} for a book value of {book.sum():,.2f}."
        table.raw.warning(message, mend, table.label("market_value"))


def check_bond_prices(table: InputTable) -> None:
    """Against the nominal, and by the yield that they imply. `maturity` is in whole years."""
    nominal, coupon, years, names = table["nominal"], table["coupon"], table["maturity"], table["identifier"]
    years = np.where(years <= 150, years, np.nan)
    lowest, highest = (nominal * _price(coupon, years, rate) for rate in reversed(YIELDS))

    def check(name: str) -> Flags:
        value = table[name]
        far = _outside(value, nominal, PRICES) & (
            (value > highest) | (value < lowest) | np.isnan(lowest) | (coupon != 0)
        )
        table.warn(
            far,
            name,
            lambda at: f"Bond {quoted(names[at])} is at {value[at]:,.2f} for a nominal of {nominal[at]:,.2f}.",
            f"Both must be totals in one unit. For a price in percent, list it with the nominal in "
            f'columns.{name} and set units.{name} = "percent".',
        )
        odd = ~far & ((value < lowest) | (value > highest))
        table.warn(
            odd,
            name,
            lambda at: (
                f"Bond {quoted(names[at])} is at {value[at] / nominal[at]:.1%} of its nominal, which implies a yield "
                f"of {_implied_yield(value[at] / nominal[at], coupon[at], years[at]):.1%} a year."
            ),
            "Check its price, nominal, coupon and maturity.",
        )
        return np.asarray(far | odd)

    check_market_against_book(table, ~(check("market_value") | check("book_value")))


def check_unrated(table: InputTable, charged: Flags) -> None:
    """`charged` marks the bonds whose rating matters."""
    values = np.where(charged, table["market_value"], 0.0)
    if "rating" in table and (unrated := values[table["rating"] == UNRATED].sum()) > MAX_UNRATED * values.sum():
        table.raw.warning(
            f"{unrated / values.sum():.0%} of the corporate and covered bonds are unrated, by market value.",
            "The spread charge depends on it: check that the ratings were exported.",
            table.label("rating"),
        )


def _outside(value: Floats, base: Floats, limits: tuple[float, float]) -> Flags:
    return np.asarray((value < limits[0] * base) | (value > limits[1] * base))


def _price(coupon: Floats, years: Floats, rate: float) -> Floats:
    """For a nominal of 1."""
    discount = (1 + rate) ** -years
    return np.asarray(coupon * (1 - discount) / rate + discount)


def _implied_yield(price: float, coupon: Floats, years: Floats) -> float:
    return float(bisect(lambda rate: price - _price(coupon, years, float(rate)), -0.9, 10.0))
