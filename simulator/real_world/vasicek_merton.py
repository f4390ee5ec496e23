"""Vasicek rates around the central curve, with Merton equity and property."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.real_world import common
from simulator.real_world.common import DrawnPaths, Fit
from simulator.real_world.history import MarketHistory
from simulator.real_world.merton import Merton, fit_merton
from simulator.real_world.reversion import FASTEST, MeanReverting, fit_one_factor, fit_reversion
from simulator.scenarios.correlation import cholesky, correlate, correlation_matrix
from simulator.scenarios.draws import BLOCK
from simulator.scenarios.hull_white import HullWhite
from simulator.scenarios.paths import Scenarios
from simulator.settings import Rate, Settings

_DRIVERS = ("rate", "equity", "property")
_FEWEST_INFLATION_YEARS = 10


class VasicekMerton(Settings):
    """The parameters of the Vasicek and Merton generator."""

    mean_reversion: float = Field(gt=0, le=FASTEST)
    """Speed of mean reversion of the short rate, a year."""
    rate_volatility: float = Field(ge=0, le=5)
    """Volatility of the short rate."""
    long_run_rate: Rate | None = None
    """Where the mean short rate heads at that speed. Left out, mean rates follow the central forwards."""
    equity: Merton
    """The equity total-return index."""
    property: Merton
    """The property total-return index."""
    inflation: MeanReverting
    """Each year's log change of the price index."""
    correlations: dict[str, float] = Field(default={})
    """Correlations of the Brownian shocks, keyed "a/b" over rate, equity and property."""

    @model_validator(mode="after")
    def _check_correlations(self) -> Self:
        correlation_matrix(self.correlations, _DRIVERS)
        return self


def fit(history: MarketHistory) -> Fit[VasicekMerton]:
    """Fit the short rate to the history's shortest rate, and each index to its total returns."""
    notices, step = list(history.notices), history.step
    maturity = min(history.rates)
    observed = np.log1p(history.rates[maturity])
    rate, residuals = fit_one_factor(
        "the rate", maturity, history.starts(observed), history.ends(observed), step, notices
    )
    if maturity > 1:
        notices.append(
            f"The history has no short rate, so its moves are inferred from those of the {maturity:g}-year rate."
        )
    notices.append(
        f"On average, rates follow today's forward curve, and not the history's mean of {rate.level:.2%}. To make "
        "them move towards another level, set real_world.long_run_rate."
    )
    returns = {name: history.total_returns(name) for name in _DRIVERS[1:] if name in history.series}
    indices = {name: fit_merton(name, values, step, notices) for name, values in returns.items()}
    # Jumps are independent, so the Brownian parts must carry all of the observed covariance.
    scales = {name: returns[name].std() / index.volatility / np.sqrt(step) for name, index in indices.items()}
    if "property" not in indices:
        notices.append(common.NO_PROPERTY)
        drift = common.PROPERTY_GROWTH + common.PROPERTY_YIELD + common.PROPERTY_VOLATILITY**2 / 2
        indices["property"] = Merton(drift=drift, volatility=common.PROPERTY_VOLATILITY)
    model = VasicekMerton(
        mean_reversion=rate.speed,
        rate_volatility=rate.volatility,
        equity=indices["equity"],
        property=indices["property"],
        inflation=_fit_inflation(history, notices),
        correlations=common.fitted_correlations({"rate": residuals, **returns}, notices, scales),
    )
    return Fit(model, tuple(notices))


def generate(
    fitted: VasicekMerton,
    curve: Curve,
    *,
    paths: int,
    years: int,
    maturities: int,
    seed: int,
    stream: int = 0,
) -> Scenarios:
    """Draw real-world paths on an exact annual step."""
    rates = HullWhite(fitted.mean_reversion, fitted.rate_volatility)
    lower = cholesky(correlation_matrix(fitted.correlations, _DRIVERS))

    def draw(forwards: Floats, source: np.random.Generator) -> DrawnPaths:
        normals = source.standard_normal((5, BLOCK, years))
        rate, equity, property_ = correlate(lower, normals)
        factor, _ = rates.annual_paths(rate, normals[3])
        if fitted.long_run_rate is not None:
            progress = -np.expm1(-fitted.mean_reversion * np.arange(years + 1))
            factor += progress * np.log((1 + fitted.long_run_rate) * forwards[:, 0]) / rates.loading(1.0)
        curves = forwards * np.exp(-factor[:, :, None] * rates.loading(np.arange(1.0, maturities + 1)))
        returns = {
            "equity": fitted.equity.log_returns(equity, source),
            "property": fitted.property.log_returns(property_, source),
        }
        return DrawnPaths(curves, returns, fitted.inflation.yearly_values(normals[4])[:, 1:])

    return common.assemble(draw, curve, fitted.inflation.level, (paths, years, maturities), seed, stream)


def _fit_inflation(history: MarketHistory, notices: list[str]) -> MeanReverting:
    """Regress each year's inflation on the previous year's, which leaves seasons out."""
    if "price_index" not in history.series:
        notices.append(common.NO_INFLATION)
        return MeanReverting(speed=1.0, level=np.log1p(common.INFLATION), volatility=0.0)
    logs, lag = np.log(history.series["price_index"]), history.steps_a_year
    yearly = logs[lag:] - logs[:-lag]
    known = np.isfinite(yearly[lag:] - yearly[:-lag])
    if known.sum() < (_FEWEST_INFLATION_YEARS - 2) * lag:
        level = history.log_changes("price_index").mean() / history.step
        notices.append(
            f"The price index covers fewer than {_FEWEST_INFLATION_YEARS} years, so inflation stays at its mean of "
            f"{np.expm1(level):.2%}."
        )
        return MeanReverting(speed=1.0, level=level, volatility=0.0)
    return fit_reversion("inflation", yearly[:-lag][known], yearly[lag:][known], 1.0, notices, fastest=5.0)[0]
