"""The curve and model at the end of 2009, on which reference figures are known."""

import numpy as np

from simulator.curves.curve import Curve
from simulator.sampling import standard_error
from simulator.scenarios.risk_neutral import RiskNeutralModel

_LOG_PRICES = np.log([1, 0.988, 0.871, 0.694, 0.538, 0.430, 0.365, 0.323, 0.282])
CURVE = Curve.from_prices(np.exp(np.interp(np.arange(1, 36), [0, 1, 5, 10, 15, 20, 25, 30, 35], _LOG_PRICES)))
MODEL = RiskNeutralModel(
    mean_reversion=0.0394,
    rate_volatility=0.0095,
    volatilities={"equity": 0.21, "property": 0.0772},
    correlations={"rate/equity": -0.13, "inflation/rate": 0.6},
)


def changed(model, /, **fields):
    return type(model)(**dict(model) | fields)


def arrays(scenarios):
    return [scenarios.zero_coupon, scenarios.deflator, scenarios.inflation, *scenarios.indices.values()]


def assert_mean(values, expected, groups=None):
    error = standard_error(values, np.arange(len(values)) if groups is None else groups)
    assert abs(values.mean() - expected) <= 4 * error + 1e-12
