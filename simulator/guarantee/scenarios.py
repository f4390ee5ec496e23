"""Market paths, frozen once and reused across trial fees, shocks and designs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import interpolate_prices
from simulator.errors import InputError
from simulator.guarantee.rider import Rider
from simulator.guarantee.terms import Contract, MarketModel, Simulation
from simulator.guarantee.vasicek import advance, vasicek_prices

# Greeks and stresses hold a second set beside the first.
MAX_BYTES = 2 * 2**30


@dataclass(frozen=True, eq=False)
class FrozenScenarios:
    """Paths 2i and 2i + 1 are antithetic. Growth is net of interest, so a rate shock needs no new paths."""

    market: MarketModel
    simulation: Simulation
    prices: Floats
    """Zero-coupon prices [date], from date 0."""
    equity: Floats
    """Discounted growth factors [step, path]."""
    bonds: Floats
    rate_noise: Floats
    """A step's discount factor over the forward one [step, path]; one row of ones with known rates."""

    @property
    def times(self) -> Floats:
        """The end of each step, in years."""
        return np.arange(1, len(self.prices)) / self.simulation.steps_per_year

    @property
    def years(self) -> int:
        """The horizon."""
        return len(self.equity) // self.simulation.steps_per_year


def dates_per_year(contract: Contract) -> int:
    """The fewest steps a year that hold every payment and ratchet date."""
    return math.lcm(contract.payments_per_year, contract.deferral_ratchets_per_year or 1)


def zero_coupon_prices(rider: Rider, maturities: Floats) -> Floats:
    """Prices in the rider's market. A curve's forward rate is constant within each year."""
    if rider.curves is not None:
        return interpolate_prices(rider.curves.valuation.prices(math.ceil(maturities.max())), maturities)
    if rider.market.rates == "vasicek":
        return vasicek_prices(rider.market.vasicek, maturities)
    return np.exp(-rider.market.rate * maturities)


def freeze(rider: Rider, simulation: Simulation, years: int | None = None) -> FrozenScenarios:
    """Draw paths for `years`, by default the rider's own horizon."""
    market, paths = rider.market, simulation.paths
    per_year = math.lcm(simulation.steps_per_year, dates_per_year(rider.contract))
    steps, step = (years or rider.years) * per_year, 1 / per_year
    stochastic = market.rates == "vasicek"
    _check_size(paths, steps, 3 if stochastic else 2)
    prices = zero_coupon_prices(rider, np.linspace(0, steps * step, steps + 1))
    equity, bonds = np.empty((steps, paths)), np.empty((steps, paths))
    rate_noise = np.ones((steps if stochastic else 1, paths))
    # Drawn step by step, with rates on their own stream: other horizons and markets then share their numbers.
    for_assets = np.random.default_rng(simulation.seed)
    for_rate = for_assets.spawn(1)[0]
    rate = np.full(paths, market.vasicek.initial_rate)
    for index in range(steps):
        driver = _antithetic(for_assets, paths)
        equity[index] = _growth(market.equity_volatility, step, driver)
        bonds[index] = _growth(market.bond_volatility, step, _correlated(driver, market.correlation, for_assets))
        if stochastic:
            rate_driver = _correlated(driver, market.vasicek.equity_correlation, for_rate)
            rate, integral = advance(market.vasicek, rate, step, rate_driver, _antithetic(for_rate, paths))
            rate_noise[index] = np.exp(-integral) * prices[index] / prices[index + 1]
    used = simulation.model_copy(update={"steps_per_year": per_year})
    return FrozenScenarios(market, used, prices, equity, bonds, rate_noise)


def with_volatility(rider: Rider, scenarios: FrozenScenarios, volatility: float) -> tuple[Rider, FrozenScenarios]:
    """The rider and its paths at another equity volatility, on the same random numbers."""
    moved = replace(rider, market=rider.market.model_copy(update={"equity_volatility": volatility}))
    return moved, freeze(moved, scenarios.simulation)


def _antithetic(generator: np.random.Generator, paths: int) -> Floats:
    normals = np.empty(paths)
    normals[::2] = generator.standard_normal(paths // 2)
    normals[1::2] = -normals[::2]
    return normals


def _correlated(driver: Floats, correlation: float, generator: np.random.Generator) -> Floats:
    return correlation * driver + math.sqrt(1 - correlation**2) * _antithetic(generator, len(driver))


def _growth(volatility: float, step: float, normals: Floats) -> Floats:
    return np.exp(volatility * math.sqrt(step) * normals - volatility**2 * step / 2)


def _check_size(paths: int, steps: int, arrays: int) -> None:
    path_bytes = 8 * steps * arrays
    if paths * path_bytes > MAX_BYTES:
        raise InputError(
            f"{paths:,} paths of {steps} steps need {paths * path_bytes / 2**30:.1f} GB; the limit is "
            f"{MAX_BYTES // 2**30} GB. Use at most {MAX_BYTES // path_bytes // 2 * 2:,} paths."
        )
