"""Prices of caps and floors on the ten-year rate, and of puts on an index, for a notional of 1."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.sampling import standard_error
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RiskNeutralModel

KINDS = ("cap", "floor", "put")
CAP, FLOOR, PUT = range(len(KINDS))
TENOR = 10
_TINY = 1e-300


class HedgePrices(Protocol):
    """A cap or a floor pays at each year end up to its last. A put pays at its last."""

    @property
    def prices(self) -> Floats:
        """Of zero-coupon bonds, from maturity 0 to ten years past the horizon."""

    def value(self, kind: int, index: str, strike: Floats, years: Floats) -> Floats:
        """For arrays of one shape. A put's strike is a share of today's index. `years` are whole."""

    def error(self, kind: int, index: str, strike: float, years: int) -> float | None:
        """The standard error of one value. A closed form has none."""

    def on(self, prices: Floats, shock: str = "") -> HedgePrices:
        """The same market on another curve, which may stop sooner. `shock` names it if it is a rate shock."""


def horizon_of(market: HedgePrices) -> int:
    return len(market.prices) - 1 - TENOR


@dataclass(frozen=True, eq=False)
class HullWhitePrices:
    """Closed forms. One plus the ten-year rate is lognormal, and so is an index."""

    model: RiskNeutralModel
    prices: Floats

    def value(self, kind: int, index: str, strike: Floats, years: Floats) -> Floats:
        from simulator.scenarios.options import black_call, index_deviation

        rates, dates = self.model.hull_white, np.arange(1, horizon_of(self) + 1)
        discount = self.prices[dates]
        if kind == PUT:
            _check_index(index, self.model.volatilities)
            pairs, last = self.model.correlations, years.astype(int) - 1
            correlation = pairs.get(f"{index}/rate", pairs.get(f"rate/{index}", 0.0))
            deviation = index_deviation(rates, self.model.volatilities[index], correlation, years)
            return black_call(np.maximum(strike, _TINY) * discount[last], 1.0, deviation)
        of_bond = rates.factor_deviation(dates.astype(float)) * rates.loading(float(TENOR))
        forward = (discount / self.prices[dates + TENOR]) ** (1 / TENOR)
        mean, level = forward * np.exp(of_bond**2 / (2 * TENOR) * (1 + 1 / TENOR)), 1 + strike[..., None]
        payoffs = black_call(mean, level, of_bond / TENOR) if kind == CAP else black_call(level, mean, of_bond / TENOR)
        return np.asarray((payoffs * discount * (dates <= years[..., None])).sum(axis=-1))

    def error(self, kind: int, index: str, strike: float, years: int) -> None:
        return None

    def on(self, prices: Floats, shock: str = "") -> HullWhitePrices:
        return replace(self, prices=prices)


@dataclass(frozen=True, eq=False)
class Underlyings:
    """What hedges need of a scenario set. The three in the middle are [path, year]."""

    prices: Floats
    deflator: Floats
    ten_year_rate: Floats
    indices: Mapping[str, Floats]
    groups: Integers

    @classmethod
    def of(cls, scenarios: Scenarios) -> Underlyings:
        prices = scenarios.curve.prices(scenarios.years + TENOR)
        return cls(prices, scenarios.deflator, scenarios.ten_year_rate, scenarios.indices, scenarios.groups)


@dataclass(frozen=True, eq=False)
class Drawn:
    """A scenario set that is made only when a price is first asked for."""

    draw: Callable[[], Underlyings]

    @cached_property
    def paths(self) -> Underlyings:
        return self.draw()


@dataclass(frozen=True, eq=False)
class SampledPrices:
    """Mean deflated payoffs on one set. On another curve the set is rescaled, unless that shock has its own."""

    central: Drawn
    prices: Floats
    shocked: Mapping[str, Drawn] = field(default_factory=dict)
    _known: dict[tuple[int, str, float], Floats] = field(default_factory=dict, init=False)
    _markets: dict[tuple[str, bytes], SampledPrices] = field(default_factory=dict, init=False)

    def value(self, kind: int, index: str, strike: Floats, years: Floats) -> Floats:
        strikes, position = np.unique(strike, return_inverse=True)
        by_term = np.array([self._by_term(kind, index, float(each)) for each in strikes])
        return np.asarray(by_term[position.reshape(strike.shape), years.astype(int) - 1])

    def error(self, kind: int, index: str, strike: float, years: int) -> float | None:
        payoffs = self._deflated_payoffs(kind, index, strike)[:, years - 1 if kind == PUT else 0 : years]
        return standard_error(payoffs.sum(axis=1), self.central.paths.groups)

    def on(self, prices: Floats, shock: str = "") -> SampledPrices:
        """A shocked market is kept, with the prices that it has worked out."""
        market = SampledPrices(self.shocked.get(shock, self.central), prices)
        return self._markets.setdefault((shock, prices.tobytes()), market) if shock else market

    def _by_term(self, kind: int, index: str, strike: float) -> Floats:
        if (kind, index, strike) not in self._known:
            values = self._deflated_payoffs(kind, index, strike).mean(axis=0)
            self._known[kind, index, strike] = values if kind == PUT else np.cumsum(values)
        return self._known[kind, index, strike]

    def _deflated_payoffs(self, kind: int, index: str, strike: float) -> Floats:
        """[path, year - 1], if the hedge were to pay in each year."""
        paths, last = self.central.paths, horizon_of(self)
        ratio, dates = self.prices / paths.prices[: len(self.prices)], slice(1, last + 1)
        if kind == PUT:
            _check_index(index, paths.indices)
            excess = strike - paths.indices[index][:, dates] / ratio[dates]
        else:
            rate = (1 + paths.ten_year_rate[:, dates]) * (ratio[dates] / ratio[1 + TENOR :]) ** (1 / TENOR) - 1
            excess = rate - strike if kind == CAP else strike - rate
        return np.asarray(ratio[dates] * paths.deflator[:, dates] * np.maximum(excess, 0.0))


def _check_index(index: str, known: Mapping[str, object]) -> None:
    if index not in known:
        raise InputError(f"A put is on the index '{index}', but the scenarios have only {', '.join(known) or 'rates'}.")
