"""Named one-path stresses. They show how a fund behaves, and are not valuations.

Year 0 is the central curve. Cash rolls at the one-year rate, indices earn cash unless they are
stressed, and prices rise at the expected inflation.
"""

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.scenarios.draws import check_request
from simulator.scenarios.forwards import forward_prices, single_path
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RiskNeutralModel

PHASE_IN_YEARS = 3
EQUITY_FALL = 0.5
PROPERTY_FALL = 0.25
NEGATIVE_RATE = -0.01
RATE_RISE = 0.03


def falling_equity(model: RiskNeutralModel, curve: Curve, *, years: int, maturities: int) -> Scenarios:
    """Over three years property loses 25% against cash and every other index 50%, with no recovery."""
    forwards, progress = _start(curve, years, maturities)
    falls = {name: PROPERTY_FALL if name == "property" else EQUITY_FALL for name in model.volatilities}
    excess = {name: (1.0 - fall) ** progress[:, 0] for name, fall in falls.items()}
    return single_path(forwards, excess, model.expected_inflation, "stress")


def negative_rates(model: RiskNeutralModel, curve: Curve, *, years: int, maturities: int) -> Scenarios:
    """Over three years every zero-coupon rate above -1% goes to -1%, and stays there."""
    forwards, progress = _start(curve, years, maturities)
    target = np.maximum(forwards, (1.0 + NEGATIVE_RATE) ** -np.arange(1.0, maturities + 1))
    return _on_curves(model, forwards * (target / forwards) ** progress)


def rate_rise(model: RiskNeutralModel, curve: Curve, *, years: int, maturities: int) -> Scenarios:
    """Every zero-coupon rate gains a point a year on its forward for three years, and keeps the three."""
    forwards, progress = _start(curve, years, maturities)
    term = np.arange(1.0, maturities + 1)
    return _on_curves(model, forwards * (1.0 + RATE_RISE * progress * forwards ** (1 / term)) ** -term)


STRESSES = {stress.__name__: stress for stress in (falling_equity, negative_rates, rate_rise)}


def _start(curve: Curve, years: int, maturities: int) -> tuple[Floats, Floats]:
    """Forward prices [year, maturity - 1], and the share of the stress reached [year, 1]."""
    check_request(1, years, maturities)
    progress = np.minimum(np.arange(years + 1.0) / PHASE_IN_YEARS, 1.0)
    return forward_prices(curve, years, maturities), progress[:, None]


def _on_curves(model: RiskNeutralModel, zero_coupon: Floats) -> Scenarios:
    return single_path(zero_coupon, dict.fromkeys(model.volatilities, 1.0), model.expected_inflation, "stress")
