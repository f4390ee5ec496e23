"""Bring a block of paths into the kernel's memory, on the shocked curve if there is one."""

from collections.abc import Hashable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, Integers, kernel_array
from simulator.engine.blocks import Many, rows_of
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, ratio, zero
from simulator.engine.memory import Sizes
from simulator.engine.transposing import WIDTH, transpose
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.limits import LONGEST_PURCHASE
from simulator.projection.economy import Economy, YearEnd
from simulator.projection.state import Terms
from simulator.scenarios.paths import Scenarios


class ScenarioArrays(NamedTuple):
    """A scenario set, with each path's numbers in the order of the rows of `Economy`."""

    zero_coupon: Floats
    dates: Floats
    """[path, date, row of `YearEnd`]"""
    returns: Floats
    """[path, date, index], for the indices that the fund uses."""
    real_zero_coupon: Floats
    price_ratio: Floats
    is_shocked: bool = False


# A search projects on the same scenarios thousands of times.
_ARRAYS: WeakKeyDictionary[Scenarios, dict[Hashable, ScenarioArrays]] = WeakKeyDictionary()


def scenario_arrays(fund: Fund, scenarios: Scenarios, price_ratio: Floats | None) -> ScenarioArrays:
    known, names = _ARRAYS.setdefault(scenarios, {}), (*fund.indices.tolist(), *fund.unit_mixes.values())
    if names not in known:
        known[names] = _arrays(fund, scenarios)
    arrays = known[names]
    if price_ratio is None:
        return arrays
    return arrays._replace(price_ratio=arrays.price_ratio * price_ratio, is_shocked=True)


def _arrays(fund: Fund, scenarios: Scenarios) -> ScenarioArrays:
    names, shape = fund.indices, (scenarios.paths, scenarios.years + 1)
    dates = np.ones((*shape, len(YearEnd.rows())))
    for name in ("deflator", "inflation", "ten_year_rate"):
        dates[:, :, YearEnd.rows()[name]] = getattr(scenarios, name)
    # A path is copied WIDTH numbers at a time, so it must have that many.
    returns = np.ones((*shape, max(len(names), -(-WIDTH // shape[1]))))
    for number, name in enumerate(names):
        if name not in scenarios.indices and (name in fund.equities.index or name not in fund.unit_mixes):
            line = next(
                each.identifier[each.index == name][0] for each in (fund.equities, fund.hedges) if name in each.index
            )
            raise InputError(
                f"Line {line} follows the index '{name}', but the scenarios have only "
                f"{', '.join(scenarios.indices) or 'rates'}. Correct the line, or add the index to the scenarios."
            )
        index = scenarios.indices[name] if name in scenarios.indices else fund.unit_mixes[name].levels(scenarios)
        returns[:, 1:, number] = index[:, 1:] / index[:, :-1]
    return ScenarioArrays(
        zero_coupon=kernel_array(scenarios.zero_coupon),
        dates=dates,
        returns=returns,
        real_zero_coupon=kernel_array(scenarios.real_zero_coupon),
        price_ratio=np.ones(scenarios.years + scenarios.maturities + 1),
    )


def economy_sizes(arrays: ScenarioArrays) -> Sizes:
    _, dates, maturities = arrays.zero_coupon.shape
    return {"date": dates, "maturity": maturities, "index": arrays.returns.shape[2]}


@step
def load_real_prices(economy: Economy, arrays: ScenarioArrays) -> None:
    """They are the same for every block."""
    shock, (dates, maturities) = arrays.price_ratio, arrays.real_zero_coupon.shape
    for year in range(dates):
        per_unit = 1.0 / shock[year]
        for term in range(maturities):
            economy.real_prices[year][term] = arrays.real_zero_coupon[year, term] * (shock[year + term + 1] * per_unit)


@step
def load_block(economy: Economy, arrays: ScenarioArrays, terms: Terms, paths: Integers) -> None:
    """Copy one path into each lane, then derive what no policy can change."""
    years, maturities = arrays.zero_coupon.shape[1] - 1, arrays.zero_coupon.shape[2]
    _copy(arrays.dates, paths, 0, arrays.dates[0].size, rows_of(economy.dates, 0))
    _copy(arrays.returns, paths, 0, arrays.returns[0].size, rows_of(economy.returns, 0))
    for year in range(years + 1):
        now, prices = economy.dates[year], economy.prices[year]
        reach = max(LONGEST_PURCHASE, max(years, terms.bonds.flow.shape[1]) - year)
        _copy(arrays.zero_coupon, paths, year * maturities, reach, prices)
        if arrays.is_shocked:
            _shock_year(economy, arrays, year, reach)
        for bucket in range(len(terms.bonds.spread_discount)):
            curve, discount = year * terms.bonds.buckets + bucket, terms.bonds.spread_discount[bucket, year]
            for term in range(reach):
                economy.credit_prices[curve][term] = prices[term] * discount[term]
                economy.real_credit_prices[curve][term] = economy.real_prices[year][term] * discount[term]
        now.one_year_rate = 1.0 / prices[0] - 1.0
        value, weighted = zero(), zero()
        for term in range(years - year - 1, -1, -1):
            value += terms.savings.guaranteed_flow[year + term] * prices[term]
            weighted += value
        now.liability_sensitivity = ratio(weighted, value)


@step
def _shock_year(economy: Economy, arrays: ScenarioArrays, year: int, reach: int) -> None:
    """What `Scenarios.rescaled` does, without a second copy of the scenarios."""
    now, prices, shock = economy.dates[year], economy.prices[year], arrays.price_ratio
    per_unit = 1.0 / shock[year]
    for term in range(reach):
        prices[term] *= shock[year + term + 1] * per_unit
    now.deflator *= shock[year]
    now.ten_year_rate = (1.0 + now.ten_year_rate) * (shock[year] / shock[year + 10]) ** 0.1 - 1.0
    for index in range(arrays.returns.shape[2] if year else 0):
        economy.returns[year][index] *= shock[year - 1] * per_unit


@step
def _copy(source: Floats, paths: Integers, first: int, count: int, target: Many[Lanes]) -> None:
    """`count` numbers of each path, from its `first`. The last group overlaps the one before it."""
    for start in range(0, count, WIDTH):
        at = min(start, count - WIDTH)
        transpose(source, paths, first + at, rows_of(target, at))
