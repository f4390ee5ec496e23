"""The scenarios, as the steps of a year read them."""

from typing import Annotated, NamedTuple

from simulator.engine.blocks import Block, Many
from simulator.engine.lanes import Lanes
from simulator.engine.memory import Per


class YearEnd(Block):
    deflator: Lanes
    inflation: Lanes
    """The price index."""
    one_year_rate: Lanes
    ten_year_rate: Lanes
    liability_sensitivity: Lanes


class Economy(NamedTuple):
    """By date, from the valuation date. A step may read its own year end and the one before, never a later one."""

    dates: Annotated[Many[YearEnd], Per("date", carried=False)]
    returns: Annotated[Many[Many[Lanes]], Per("date", "index", carried=False)]
    """What each index was multiplied by over the year."""
    prices: Annotated[Many[Many[Lanes]], Per("date", "maturity", carried=False)]
    """Zero-coupon prices, from maturity 1."""
    real_prices: Annotated[Many[Many[Lanes]], Per("date", "maturity", carried=False)]
    credit_prices: Annotated[Many[Many[Lanes]], Per("credit_curve", "maturity", carried=False)]
    """With each bucket's spread in turn, for each date. There are none without credit."""
    real_credit_prices: Annotated[Many[Many[Lanes]], Per("credit_curve", "maturity", carried=False)]
