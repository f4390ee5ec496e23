"""The horizon rule: back a payment with risky assets only when time makes them safe enough.

Figures here are real-world, and rates are continuously compounded. None is a best estimate.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from pydantic import Field

from simulator.allocation.mix import Mix, RiskyAssets, maximum_sharpe
from simulator.allocation.sensitivity import yearly_flows
from simulator.arrays import Flags, Floats
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.settings import Settings

USUAL_CONFIDENCE = 0.995


class HorizonRule(Settings):
    """How safe each payment must be."""

    confidence: float = Field(default=USUAL_CONFIDENCE, gt=0.5, lt=1)
    """The probability that the risky assets set aside for a payment meet it when it falls due."""


@dataclass(frozen=True, eq=False)
class HorizonSplit:
    """The split of the assets. Arrays are [payment year], from year 1."""

    mixes: tuple[Mix | None, ...]
    """The risky mix open to each year; None while no class is eligible."""
    risk_free_rates: Floats
    worst_case_rates: Floats
    """Of the risky mix; the risk-free rate where there is none."""
    backed_by_risky: Flags
    matching: Floats
    """The amount to hold today in the zero-coupon bond of each year."""
    risky: Floats
    """The amount to hold today in each year's risky mix."""
    risky_by_class: Floats
    """The risky pocket [class], over all years."""
    matched_flows: Floats
    """What the matching pocket pays."""
    fully_matched: float
    """The cost of matching every payment with bonds."""
    surplus: float
    """The assets left free. Negative when they do not cover the two other pockets."""

    @property
    def required(self) -> float:
        """The assets that the rule asks for."""
        return float(self.matching.sum() + self.risky.sum())


def envelope(
    drift: float, volatility: float, years: float, confidence: float = USUAL_CONFIDENCE
) -> tuple[float, float, float]:
    """The low, mean and high value of one invested. Each bound holds with the one-sided `confidence`."""
    centre = (drift - volatility**2 / 2) * years
    width = NormalDist().inv_cdf(confidence) * volatility * math.sqrt(years)
    return math.exp(centre - width), math.exp(drift * years), math.exp(centre + width)


def minimum_holding_period(premium: float, volatility: float, confidence: float = USUAL_CONFIDENCE) -> float:
    """The years after which the worst case beats the risk-free bond; infinite if it never does."""
    edge = premium - volatility**2 / 2
    return (NormalDist().inv_cdf(confidence) * volatility / edge) ** 2 if edge > 0 else math.inf


def allocate_by_horizon(
    liability_flows: Floats,
    market_value: float,
    curve: Curve,
    assets: RiskyAssets,
    rule: HorizonRule | None = None,
) -> HorizonSplit:
    """Split `market_value` against `liability_flows` [year], paid at the end of years 1, 2, ..."""
    flows = yearly_flows(liability_flows, "liability")
    if not len(flows) or not 0 <= market_value < math.inf:
        raise InputError("The horizon rule needs at least one liability flow, and assets of zero or more.")
    confidence = (rule or HorizonRule()).confidence
    years = np.arange(1, len(flows) + 1)
    prices = curve.prices(len(flows))[1:]
    risk_free = -np.log(prices) / years
    mixes = _mixes_by_year(assets, len(flows))
    worst, periods = risk_free.copy(), np.full(len(flows), math.inf)
    weights = np.zeros((len(flows), len(assets.classes)))
    for index, mix in enumerate(mixes):
        if mix is not None:
            worst[index] += math.log(envelope(mix.premium, mix.volatility, index + 1, confidence)[0]) / (index + 1)
            periods[index] = minimum_holding_period(mix.premium, mix.volatility, confidence)
            weights[index] = mix.weights
    # A net receipt is not a payment to secure: it stays at the risk-free rate.
    backed = (years >= periods) & (flows > 0)
    matched_flows = np.where(backed, 0.0, flows)
    risky = (flows - matched_flows) * np.exp(-worst * years)
    return HorizonSplit(
        mixes=mixes,
        risk_free_rates=risk_free,
        worst_case_rates=worst,
        backed_by_risky=backed,
        matching=matched_flows * prices,
        risky=risky,
        risky_by_class=risky @ weights,
        matched_flows=matched_flows,
        fully_matched=float(flows @ prices),
        surplus=float(market_value - matched_flows @ prices - risky.sum()),
    )


def _mixes_by_year(assets: RiskyAssets, years: int) -> tuple[Mix | None, ...]:
    openings = {each.first_year for each in assets.classes}
    mixes: list[Mix | None] = [None]
    for year in range(1, years + 1):
        mixes.append(maximum_sharpe(assets, year) if year in openings else mixes[-1])
    return tuple(mixes[1:])
