"""Bring a block of paths into the kernel's memory, on the shocked curve if there is one."""

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.engine.compiling import step
from simulator.engine.lanes import spread, where
from simulator.engine.transposing import WIDTH, transpose
from simulator.limits import LONGEST_PURCHASE
from simulator.projection.driver.market import Market
from simulator.projection.state import ROW_BYTES, State
from simulator.projection.terms import Terms


@step
def load_real_prices(state: State, market: Market) -> None:
    """They are the same for every block."""
    ratio, maturities = market.price_ratio, state.layout.maturities
    for year in range(market.real_zero_coupon.shape[0]):
        per_unit = 1.0 / ratio[year]
        for term in range(maturities):
            price = market.real_zero_coupon[year, term] * (ratio[year + term + 1] * per_unit)
            state.real_prices[year * maturities + term].value = price


@step
def load_block(state: State, market: Market, terms: Terms, paths: Integers) -> None:
    """Copy one path into each lane, then derive what no policy can change."""
    layout, ratio = state.layout, market.price_ratio
    years = market.zero_coupon.shape[1] - 1
    _copy(state, market.series, paths, 0, market.series.shape[1], layout.economy)
    for year in range(years + 1):
        reach = max(LONGEST_PURCHASE, max(years, terms.assets.flow.shape[1]) - year)
        first = year * layout.maturities
        _copy(state, market.zero_coupon, paths, first, reach, layout.prices + first)
        if market.is_shocked:
            _shock_year(state, ratio, year, reach)
        now, prices = state.economy[year], state.prices[first]
        now.one_year_rate = 1.0 / prices[0].value - 1.0
        value, weighted = spread(0.0), spread(0.0)
        for term in range(years - year - 1, -1, -1):
            value += terms.contracts.guaranteed_flow[year + term] * prices[term].value
            weighted += value
        now.liability_sensitivity = where(value > 0, weighted / value, 0.0)


@step
def _shock_year(state: State, ratio: Floats, year: int, reach: int) -> None:
    """What `Scenarios.rescaled` does, without a second copy of the scenarios."""
    now, prices, per_unit = state.economy[year], state.prices[year * state.layout.maturities], 1.0 / ratio[year]
    for term in range(reach):
        prices[term].value *= ratio[year + term + 1] * per_unit
    now.deflator *= ratio[year]
    now.ten_year_rate = (1.0 + now.ten_year_rate) * (ratio[year] / ratio[year + 10]) ** 0.1 - 1.0
    for index in range(state.layout.indices if year else 0):
        state.returns[year * state.layout.indices + index].value *= ratio[year - 1] * per_unit


@step
def _copy(state: State, source: Floats, paths: Integers, first: int, count: int, row: int) -> None:
    """`count` numbers of each path, from its `first`. The last group overlaps the one before it."""
    address = int(np.int64(source.ctypes.data))
    for start in range(0, count, WIDTH):
        at = min(start, count - WIDTH)
        transpose(address + 8 * (first + at), paths, source.strides[0], state.address + (row + at) * ROW_BYTES)
