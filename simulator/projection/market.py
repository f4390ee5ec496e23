"""Bring a block of paths into the kernel's memory, on the shocked curve if there is one."""

from simulator.arrays import Floats, Integers
from simulator.compiling import step
from simulator.limits import LONGEST_PURCHASE
from simulator.projection.lanes import LANES, spread, where
from simulator.projection.state import Economy, State
from simulator.projection.terms import Market, Terms

_ECONOMY_ROWS = len(Economy.rows())
_DEFLATOR, _INFLATION, _TEN_YEAR = (Economy.rows()[name] for name in ("deflator", "inflation", "ten_year_rate"))


@step
def load_real_prices(state: State, market: Market) -> None:
    """They are the same for every block."""
    ratio, maturities = market.price_ratio, state.layout.maturities
    for year in range(market.real_zero_coupon.shape[0]):
        for term in range(maturities):
            price = market.real_zero_coupon[year, term] * (ratio[year + term + 1] / ratio[year])
            state.real_prices[year * maturities + term].value = price


@step
def load_block(state: State, memory: Floats, market: Market, terms: Terms, paths: Integers) -> None:
    """Copy LANES `paths`, then derive what no policy can change."""
    layout, ratio = state.layout, market.price_ratio
    years = market.deflator.shape[1] - 1
    for year in range(years + 1):
        reach = max(LONGEST_PURCHASE, max(years, terms.assets.flow.shape[1]) - year)
        _copy_year(state, memory, market, paths, year, reach)
        now, prices = state.economy[year], state.prices[year * layout.maturities]
        per_unit = 1.0 / ratio[year]
        for term in range(reach):
            prices[term].value *= ratio[year + term + 1] * per_unit
        now.deflator *= ratio[year]
        now.one_year_rate = 1.0 / prices[0].value - 1.0
        if ratio[year + 10] != ratio[year]:
            now.ten_year_rate = (1.0 + now.ten_year_rate) * (ratio[year] / ratio[year + 10]) ** 0.1 - 1.0

        value, weighted = spread(0.0), spread(0.0)
        for term in range(years - year):
            present = terms.contracts.guaranteed_flow[year + term] * prices[term].value
            value += present
            weighted += (term + 1.0) * present
        now.liability_sensitivity = where(value > 0, weighted / value, 0.0)

    for year in range(years, 0, -1):
        for index in range(layout.indices):
            level = state.returns[year * layout.indices + index]
            level.value = level.value / level[-layout.indices].value * (ratio[year - 1] / ratio[year])


@step
def _copy_year(state: State, memory: Floats, market: Market, paths: Integers, year: int, reach: int) -> None:
    layout = state.layout
    economy = memory[layout.economy + year * _ECONOMY_ROWS :]
    prices = memory[layout.prices + year * layout.maturities :]
    for lane in range(LANES):
        path = paths[lane]
        economy[_DEFLATOR, lane] = market.deflator[path, year]
        economy[_INFLATION, lane] = market.inflation[path, year]
        economy[_TEN_YEAR, lane] = market.ten_year_rate[path, year]
        for index in range(layout.indices):
            memory[layout.returns + year * layout.indices + index, lane] = market.indices[path, year, index]
        for term in range(reach):
            prices[term, lane] = market.zero_coupon[path, year, term]
