"""What a risk-neutral set must reproduce: values by path, each with the mean that it should have."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.scenarios.calibration import SwaptionQuotes
from simulator.scenarios.correlation import correlation_matrix
from simulator.scenarios.libor_market import LEVEL_YEARS
from simulator.scenarios.options import Swaptions, black_call, index_deviation
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RiskNeutralModel

BOND_TERMS = (5, 10, 20, 30)
OPTION_EXPIRIES = (1, 5, 10, 20)
SWAP_TENORS = (1, 5, 10)


class Sample(NamedTuple):
    family: str
    name: str
    horizon: int | None
    values: Floats
    expected: float
    allowance: float = 0.0
    """How far the mean may be from `expected` because that is only an approximation."""


def martingales(scenarios: Scenarios, curve: Curve, linked: bool) -> Iterator[Sample]:
    """Deflated prices over today's, at each horizon that the curve reaches."""
    deflator, prices = scenarios.deflator, curve.prices(len(curve.rates))
    real = scenarios.real_zero_coupon
    real_today = np.concatenate([[1.0], real[0]])
    for year in range(1, scenarios.years + 1):
        if year < len(prices):
            yield Sample("deflator", "deflator", year, deflator[:, year] / prices[year], 1.0)
        for term in BOND_TERMS:
            if term <= scenarios.maturities and year + term < len(prices):
                bond = deflator[:, year] * scenarios.zero_coupon[:, year, term - 1] / prices[year + term]
                yield Sample("bond", f"{term}-year bond", year, bond, 1.0)
        for name, index in scenarios.indices.items():
            yield Sample("index", name, year, deflator[:, year] * index[:, year], 1.0)
        if linked:
            indexed = deflator[:, year] * scenarios.inflation[:, year]
            yield Sample("linked bond", "maturing linked bond", year, indexed / real[:year, 0].prod(), 1.0)
            if year + 10 < len(real_today):
                bond = indexed * real[year, 9] / real_today[year + 10]
                yield Sample("linked bond", "10-year linked bond", year, bond, 1.0)


def drifts(scenarios: Scenarios, linked: bool) -> Iterator[Sample]:
    """Mean yearly deflated returns. Pooling the years shows a small drift that no single horizon does."""
    returns = {name: _deflated(scenarios, index) for name, index in scenarios.indices.items()}
    for term in (1, *BOND_TERMS):
        if term <= scenarios.maturities:
            returns[f"{term}-year bond"] = _bond_returns(scenarios, term)
    if linked:
        returns["1-year linked bond"] = _linked_returns(scenarios)
    for name, growth in returns.items():
        yield Sample("drift", name, None, growth.mean(axis=1) - 1.0, 0.0)


def options(scenarios: Scenarios, curve: Curve, model: RiskNeutralModel) -> Iterator[Sample]:
    """At-the-money options against the model's closed forms."""
    for expiry in OPTION_EXPIRIES:
        if expiry > min(scenarios.years, len(curve.rates)):
            break
        for tenor in SWAP_TENORS:
            if tenor <= scenarios.maturities and expiry + tenor <= len(curve.rates):
                swaption = Swaptions.on(curve, [expiry], [tenor])
                if model.model == "libor_market":
                    price = swaption.libor_market_prices(model.libor_market, swaption.forwards)[0]
                else:
                    price = swaption.hull_white_prices(model.hull_white, swaption.forwards)[0]
                payer = _payer(scenarios, expiry, tenor, swaption.forwards[0], price)
                yield payer._replace(allowance=model.accuracy * price)
        for name in model.volatilities:
            yield _put(scenarios, curve, model, name, expiry)


def quoted_swaptions(scenarios: Scenarios, curve: Curve, quotes: SwaptionQuotes) -> Iterator[Sample]:
    """The quotes that the set's dates and the curve reach, against their market prices."""
    _, strikes, prices = quotes.priced(curve)
    for expiry, tenor, strike, price in zip(quotes.expiries, quotes.tenors, strikes, prices, strict=True):
        on_grid = expiry in range(1, scenarios.years + 1) and tenor <= scenarios.maturities
        if on_grid and expiry + tenor <= len(curve.rates):
            yield _payer(scenarios, int(expiry), int(tenor), strike, price)


def dependence(scenarios: Scenarios, model: RiskNeutralModel) -> Iterator[Sample]:
    """Volatilities and correlations of yearly shocks, linearised by path so that they have an error."""
    matrix = correlation_matrix(model.correlations, model.drivers)
    scores, brownian_share = {}, {}
    for name, (shocks, volatility) in _shocks(scenarios, model).items():
        if volatility == 0:
            continue
        brownian_share[name] = 1.0
        if regimes := model.regimes_of(name):
            levels, chances = regimes.mixture(volatility, 1)
            volatility = np.sqrt(volatility**2 + ((chances * levels**4).sum() - volatility**4) / 4)
            brownian_share[name] = (chances * levels).sum() / volatility
        deviation = shocks.std()
        scores[name] = (shocks - shocks.mean()) / max(deviation, 1e-12)
        realised = deviation * (1 + (scores[name] ** 2).mean(axis=1)) / 2
        yield Sample("volatility", name, None, realised, volatility, model.accuracy * volatility * (name == "rate"))
    for first, second in combinations(scores, 2):
        x, y = scores[first], scores[second]
        realised = (x * y + (x * y).mean() * (1 - (x**2 + y**2) / 2)).mean(axis=1)
        expected = matrix[model.drivers.index(first), model.drivers.index(second)]
        expected *= brownian_share[first] * brownian_share[second]
        allowance = model.accuracy * (first == "rate")
        yield Sample("correlation", f"{first}/{second}", None, realised, expected, allowance)


def _shocks(scenarios: Scenarios, model: RiskNeutralModel) -> dict[str, tuple[Floats, float]]:
    """Each driver's yearly shocks [path, year - 1], up to a constant, with its volatility."""
    shocks = {}
    if model.model == "libor_market":
        if scenarios.maturities > LEVEL_YEARS + 1:
            shocks["rate"] = model.libor_market.level_shocks(scenarios.zero_coupon)
    elif scenarios.maturities > 1:
        integral = -np.log(_bond_returns(scenarios, 1))
        factor = -(np.log(_bond_returns(scenarios, 2)) + integral) / model.hull_white.loading(1.0)
        shocks["rate"] = factor + model.mean_reversion * integral, model.rate_volatility
    for name, volatility in model.volatilities.items():
        shocks[name] = np.log(_deflated(scenarios, scenarios.indices[name])), volatility
    shocks["inflation"] = np.log(_linked_returns(scenarios)), model.inflation_volatility
    return shocks


def _payer(scenarios: Scenarios, expiry: int, tenor: int, strike: float, price: float) -> Sample:
    bonds = scenarios.zero_coupon[:, expiry, :tenor]
    payoff = np.maximum(1.0 - bonds[:, -1] - strike * bonds.sum(axis=1), 0.0)
    return Sample("option", f"{tenor}-year payer swaption", expiry, scenarios.deflator[:, expiry] * payoff, price)


def _put(scenarios: Scenarios, curve: Curve, model: RiskNeutralModel, name: str, expiry: int) -> Sample:
    """Struck at the forward. With regimes or the market model, only a strike at the cash account has a formula."""
    deflator, volatility = scenarios.deflator[:, expiry], model.volatilities[name]
    if regimes := model.regimes_of(name):
        levels, chances = regimes.mixture(volatility, expiry)
        strike, price = np.ones(1), (chances * black_call(1.0, 1.0, levels * np.sqrt(expiry))).sum()
    elif model.model == "libor_market":
        strike, price = np.ones(1), black_call(1.0, 1.0, volatility * np.sqrt(expiry))
    else:
        correlation = correlation_matrix(model.correlations, model.drivers)[0, model.drivers.index(name)]
        strike = deflator / curve.prices(expiry)[-1]
        price = black_call(1.0, 1.0, index_deviation(model.hull_white, volatility, correlation, expiry))
    payoff = np.maximum(strike - deflator * scenarios.indices[name][:, expiry], 0.0)
    return Sample("option", f"{name} put", expiry, payoff, float(price))


def _deflated(scenarios: Scenarios, index: Floats) -> Floats:
    deflated = scenarios.deflator * index
    return deflated[:, 1:] / deflated[:, :-1]


def _bond_returns(scenarios: Scenarios, term: int) -> Floats:
    sold = scenarios.zero_coupon[:, 1:, term - 2] if term > 1 else 1.0
    return _deflated(scenarios, np.ones(1)) * sold / scenarios.zero_coupon[:, :-1, term - 1]


def _linked_returns(scenarios: Scenarios) -> Floats:
    return _deflated(scenarios, scenarios.inflation) / scenarios.real_zero_coupon[:-1, 0]
