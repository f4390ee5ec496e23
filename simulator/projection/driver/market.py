"""A scenario set, as the plain arrays that the kernel takes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, kernel_array
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.projection.state import Economy
from simulator.scenarios.paths import Scenarios


class Market(NamedTuple):
    zero_coupon: Floats
    series: Floats
    """[path, row]: the rows of the kernel's `economy`, then those of its `returns`."""
    indices: int
    """The number that the fund uses."""
    real_zero_coupon: Floats
    price_ratio: Floats
    is_shocked: bool = False


# A search projects on the same scenarios thousands of times.
_MARKETS: WeakKeyDictionary[Scenarios, dict[frozenset[str], Market]] = WeakKeyDictionary()


def market_of(fund: Fund, scenarios: Scenarios, price_ratio: Floats | None) -> Market:
    known, names = _MARKETS.setdefault(scenarios, {}), frozenset(fund.equities.index.tolist())
    if names not in known:
        known[names] = _market(fund, scenarios)
    market = known[names]
    if price_ratio is None:
        return market
    return market._replace(price_ratio=market.price_ratio * price_ratio, is_shocked=True)


def _market(fund: Fund, scenarios: Scenarios) -> Market:
    names, dates, rows = np.unique(fund.equities.index), scenarios.years + 1, Economy.rows()
    series = np.ones((scenarios.paths, dates * (len(rows) + len(names))))
    returns = dates * len(rows)
    for name in ("deflator", "inflation", "ten_year_rate"):
        series[:, rows[name] : returns : len(rows)] = getattr(scenarios, name)
    for number, name in enumerate(names):
        if name not in scenarios.indices:
            line = fund.equities.identifier[fund.equities.index == name][0]
            raise InputError(
                f"Line {line} follows the index '{name}', but the scenarios have only "
                f"{', '.join(scenarios.indices) or 'rates'}. Correct the line, or add the index to the scenarios."
            )
        index = scenarios.indices[name]
        series[:, returns + len(names) + number :: len(names)] = index[:, 1:] / index[:, :-1]
    ratio = np.ones(scenarios.years + scenarios.maturities + 1)
    return Market(
        kernel_array(scenarios.zero_coupon), series, len(names), kernel_array(scenarios.real_zero_coupon), ratio
    )
