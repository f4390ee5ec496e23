"""A delta hedge of a guarantee, traded along real-world paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import CheckError, InputError
from simulator.estimate import Estimate
from simulator.guarantee import steps
from simulator.guarantee.projection import SteppedPaths
from simulator.guarantee.rider import NO_SHOCK, Rider
from simulator.guarantee.scenarios import FrozenScenarios
from simulator.guarantee.schedule import make_calendar, make_terms
from simulator.guarantee.terms import Hedging, MarketModel
from simulator.guarantee.value_grid import ValueGrid
from simulator.scenarios.draws import generator

MAX_PATH_TRADES = 10**9


@dataclass(frozen=True, eq=False)
class HedgeResults:
    """The insurer's profit [year - 1, path], discounted to the valuation date. Paths are independent."""

    unhedged: Floats
    """Fees less claims, less the rise in the guarantee's value."""
    gains: Floats
    """On the futures, before costs."""
    costs: Floats
    discounts: Floats
    """Zero-coupon prices [year - 1]."""
    opening_value: float
    """On the grid."""
    trades_per_year: int

    @property
    def hedged(self) -> Floats:
        return self.unhedged + self.gains - self.costs


def simulate_hedge(
    rider: Rider,
    scenarios: FrozenScenarios,
    fee: float,
    hedging: Hedging,
    on_year: Callable[[int, int], None] | None = None,
) -> HedgeResults:
    """`scenarios` give the steps, the seed and the number of the real-world paths, which are drawn here."""
    per_year, paths = scenarios.simulation.steps_per_year, scenarios.simulation.paths
    years, trades = min(hedging.years, rider.years), math.ceil(hedging.trades_per_year / per_year)
    if paths * years * per_year * trades > MAX_PATH_TRADES:
        raise InputError(
            f"{paths:,} paths of {years * per_year * trades:,} trades are too many. The limit on paths × trades is "
            f"{MAX_PATH_TRADES:,}. Lower scenarios.paths, hedge.years or hedge.trades_per_year."
        )
    terms, calendar = make_terms(rider, per_year, fee, NO_SHOCK), make_calendar(rider, scenarios, NO_SHOCK)
    grid, lanes = (
        ValueGrid(rider, terms, calendar, years * per_year, trades),
        SteppedPaths(rider, terms, calendar, paths),
    )
    accounts, bases = lanes.state[steps.ACCOUNT], lanes.state[steps.BASE]
    source = generator(scenarios.simulation.seed, 0, "hedge")
    # A bond index without volatility is cash, and is not traded.
    is_traded = np.array([[True], [rider.market.bond_volatility > 0]])

    def net_liability(step: int) -> Floats:
        return lanes.net_claims + lanes.weights * grid.value(step, accounts, lanes.shares(step), bases)

    liabilities, futures = [net_liability(0)], np.zeros((2, paths))
    gains, costs = np.zeros((2, years, paths))
    for step in range(years * per_year):
        year, shares, growth = step // per_year, lanes.shares(step), np.ones((2, paths))
        for table in grid.tables_within(step):
            fund = shares * growth[0] + (1 - shares) * growth[1]
            deltas = grid.deltas(step, table, accounts * fund, shares * growth[0] / fund, bases)
            wanted = lanes.weights * deltas * is_traded
            moves = _real_world_growth(rider.market, hedging, 1 / per_year / trades, source.standard_normal((2, paths)))
            costs[year] += hedging.trading_cost * np.abs(wanted - futures).sum(axis=0)
            gains[year] += (wanted * (moves - 1)).sum(axis=0)
            futures, growth = wanted * moves, growth * moves
        lanes.advance(step, growth)
        if (step + 1) % per_year == 0:
            liabilities.append(net_liability(step + 1))
            if on_year is not None:
                on_year(year + 1, years)
    unhedged, discounts = -np.diff(liabilities, axis=0), scenarios.prices[per_year::per_year][:years]
    if not np.isfinite(unhedged + gains).all():
        raise CheckError(
            "The simulated hedge gives infinite or undefined amounts. Check the rates and the volatilities."
        )
    return HedgeResults(unhedged, gains, costs, discounts, float(liabilities[0][0]), trades * per_year)


def _real_world_growth(market: MarketModel, hedging: Hedging, years: float, normals: Floats) -> Floats:
    """[equity or bonds, path], net of interest. Only equity earns a premium."""
    volatilities = np.array([[hedging.volatility_in(market)], [market.bond_volatility]])
    premiums = np.array([[hedging.equity_premium], [0.0]])
    normals[1] = market.correlation * normals[0] + math.sqrt(1 - market.correlation**2) * normals[1]
    return np.asarray(np.exp((premiums - volatilities**2 / 2) * years + volatilities * math.sqrt(years) * normals))


def deviation(profits: Floats) -> Estimate:
    """The standard deviation over independent paths."""
    squares = (profits - profits.mean()) ** 2
    value = math.sqrt(squares.mean())
    return Estimate.of_terms(value, squares / (2 * value or 1.0), np.arange(len(profits)))


def effectiveness(hedged: Floats, unhedged: Floats) -> Estimate | None:
    """The share of the variance that the hedge removes, or None if there is none to remove."""
    left, whole = (hedged - hedged.mean()) ** 2, (unhedged - unhedged.mean()) ** 2
    if np.ptp(unhedged) == 0:
        return None
    share = float(left.mean() / whole.mean())
    return Estimate.of_terms(1 - share, (left - share * whole) / whole.mean(), np.arange(len(hedged)))
