"""Sensitivities on common random numbers, and the hedge that matches them."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from simulator.allocation.sensitivity import BASIS_POINT, BUCKETS, SWAP_MATURITIES, in_buckets, receiver_swaps
from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.fund.run_off import DecrementShock
from simulator.guarantee.estimates import mean, ratio
from simulator.guarantee.projection import GuaranteeFlows, project
from simulator.guarantee.rider import Rider, Shock
from simulator.guarantee.scenarios import FrozenScenarios, with_volatility, zero_coupon_prices
from simulator.guarantee.terms import Hedging

PRICE_BUMP = 0.02
RATE_BUMP = 0.001
DECREMENT_BUMP = 0.1
POINT = 0.01


@dataclass(frozen=True)
class Hedge:
    """Notionals of assets whose Greeks have the liability's signs and sizes."""

    short_puts: Estimate
    long_puts: Estimate
    futures: Estimate
    """Negative when sold."""
    receiver_swaps: dict[int, Estimate]
    """By maturity. Negative: pay the fixed rate."""
    unhedged_gamma: Estimate
    """What bought puts cannot match."""
    unhedged_vega: Estimate


@dataclass(frozen=True)
class Greeks:
    """Of benefits less fees, by central differences with the benefit base held still."""

    delta: Estimate
    """Per unit of account."""
    gamma: Estimate
    equity_delta: Estimate
    """Per unit of an equity index that stands at 1."""
    equity_gamma: Estimate
    vega: Estimate
    """Per point of equity volatility."""
    rho: Estimate
    """Per 100 bp on all continuous zero-coupon rates."""
    rho_by_bucket: dict[str, Estimate]
    lapse: Estimate
    """For lapse rates a tenth higher."""
    mortality: Estimate
    """For death probabilities a tenth higher."""
    benefit_duration: Estimate | None
    """Effective duration. The net value has none, as it vanishes at the fair fee."""
    fee_duration: Estimate | None
    hedge: Hedge


def greeks(rider: Rider, scenarios: FrozenScenarios, fee: float, hedging: Hedging | None = None) -> Greeks:
    """Bump and revalue at the yearly `fee`, then size the hedge."""
    base = project(rider, scenarios, fee)

    def bumped(up: Shock, down: Shock) -> tuple[GuaranteeFlows, GuaranteeFlows]:
        return project(rider, scenarios, fee, up), project(rider, scenarios, fee, down)

    def differences(up: Shock, down: Shock, size: float) -> tuple[Floats, Floats]:
        above, below = (paths.value for paths in bumped(up, down))
        return (above - below) / (2 * size), (above + below - 2 * base.value) / size**2

    def to_decrement(factor: str) -> Estimate:
        changes: list[dict[str, Any]] = [{factor: 1 + bump} for bump in (DECREMENT_BUMP, -DECREMENT_BUMP)]
        up, down = (DecrementShock(**change) for change in changes)
        return mean(differences(Shock(decrements=up), Shock(decrements=down), 1)[0])

    # An empty account stays empty, so its differences are zero whatever they are divided by.
    amount = PRICE_BUMP * (rider.opening.account or 1.0)
    delta, gamma = differences(Shock(account=PRICE_BUMP), Shock(account=-PRICE_BUMP), amount)
    equity_delta, equity_gamma = differences(Shock(equity=PRICE_BUMP), Shock(equity=-PRICE_BUMP), PRICE_BUMP)
    bumps = RATE_BUMP * in_buckets(scenarios.times)
    rho = np.array([differences(Shock(rate=bump), Shock(rate=-bump), RATE_BUMP / POINT)[0] for bump in bumps])
    higher, lower = bumped(Shock(rate=RATE_BUMP), Shock(rate=-RATE_BUMP))
    vega = _vega(rider, scenarios, fee)
    return Greeks(
        delta=mean(delta),
        gamma=mean(gamma),
        equity_delta=mean(equity_delta),
        equity_gamma=mean(equity_gamma),
        vega=mean(vega),
        rho=mean((higher.value - lower.value) * POINT / (2 * RATE_BUMP)),
        rho_by_bucket=dict(zip(BUCKETS, map(mean, rho), strict=True)),
        lapse=to_decrement("lapse_factor"),
        mortality=to_decrement("death_factor"),
        benefit_duration=ratio((lower.benefits - higher.benefits) / (2 * RATE_BUMP), base.benefits),
        fee_duration=ratio((lower.fees - higher.fees) / (2 * RATE_BUMP), base.fees),
        hedge=_hedge(rider, hedging or Hedging(), np.vstack([equity_delta, equity_gamma, vega, rho])),
    )


def _vega(rider: Rider, scenarios: FrozenScenarios, fee: float) -> Floats:
    volatility = rider.market.equity_volatility
    if volatility < POINT:
        raise InputError("The Greeks cannot be computed. Set market.equity_volatility to 0.01 or more.")
    above = project(*with_volatility(rider, scenarios, volatility + POINT), fee).value
    return (above - project(*with_volatility(rider, scenarios, volatility - POINT), fee).value) / 2


def put_greeks(rider: Rider, years: float, strike: float) -> Floats:
    """Black-Scholes delta, gamma, vega and rho by bucket of a put on an index at 1, in the units above."""
    normal, maturity = NormalDist(), np.array([years])
    discounted = strike * float(zero_coupon_prices(rider, maturity)[0])
    deviation = rider.market.equity_volatility * math.sqrt(years)
    upper = -math.log(discounted) / deviation + deviation / 2
    rho = -POINT * years * discounted * normal.cdf(deviation - upper) * in_buckets(maturity)[:, 0]
    density = normal.pdf(upper)
    return np.array([-normal.cdf(-upper), density / deviation, POINT * density * math.sqrt(years), *rho])


def _hedge(rider: Rider, hedging: Hedging, liability: Floats) -> Hedge:
    """Puts, then futures, then swaps. Sizes are linear in `liability` [Greek, path], hence their errors."""
    from scipy.optimize import nnls

    maturities = (hedging.short_put_years, hedging.long_put_years)
    puts = np.column_stack([put_greeks(rider, years, hedging.strike) for years in maturities])
    scale = np.linalg.norm(puts[1:3], axis=1, keepdims=True)
    offered, wanted = puts[1:3] / scale, liability[1:3] / scale
    bought = nnls(offered, wanted.mean(axis=1))[0] > 0
    notionals = np.linalg.pinv(offered * bought) @ wanted * bought[:, None]
    left = liability - puts @ notionals
    curve = Curve.from_prices(zero_coupon_prices(rider, np.arange(1.0, SWAP_MATURITIES[-1] + 1)))
    swaps = receiver_swaps(left[3:] * BASIS_POINT / POINT, curve)
    return Hedge(
        short_puts=mean(notionals[0]),
        long_puts=mean(notionals[1]),
        futures=mean(left[0]),
        receiver_swaps=dict(zip(SWAP_MATURITIES, map(mean, swaps), strict=True)),
        unhedged_gamma=mean(left[1]),
        unhedged_vega=mean(left[2]),
    )
