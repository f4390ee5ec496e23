"""The cascade: inflation and real rates add up to nominal rates, on which equity earns a premium."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.real_world import common
from simulator.real_world.common import DrawnPaths, Fit
from simulator.real_world.expected_inflation import SquareRoot, fit_square_root, trend_inflation
from simulator.real_world.history import MarketHistory
from simulator.real_world.real_rates import TwoFactor, fit_two_factor
from simulator.real_world.regime_returns import RegimeReturns, fit_regimes
from simulator.real_world.reversion import MeanReverting, fit_one_factor, fit_reversion
from simulator.scenarios.correlation import cholesky, correlate, correlation_matrix
from simulator.scenarios.draws import BLOCK
from simulator.scenarios.paths import Scenarios
from simulator.settings import Settings

_DRIVERS = ("short", "target", "inflation")
_STEPS = 12


class Property(Settings):
    """Lognormal capital growth, plus a mean-reverting rental yield."""

    growth: float = Field(default=common.PROPERTY_GROWTH, ge=-5, le=5)
    """Mean log growth a year; the whole return if there is no rental yield."""
    volatility: float = Field(default=common.PROPERTY_VOLATILITY, ge=0, le=5)
    """Volatility of that growth."""
    rental_yield: MeanReverting | None = None
    """The yield earned over each year, as it stands at the start."""


class Cascade(Settings):
    """The parameters of the cascade generator."""

    inflation: SquareRoot
    """Expected inflation, continuously compounded."""
    inflation_surprise: float = Field(default=0.0, ge=0, le=1)
    """Volatility of the price index around expected inflation."""
    real_rates: TwoFactor
    """The real short rate and its target."""
    correlations: dict[str, float] = Field(default={})
    """Correlations keyed "a/b" over short, target and inflation."""
    equity_premium: RegimeReturns
    """Equity log returns above cash."""
    property: Property
    """Property, independent of the rest."""

    @model_validator(mode="after")
    def _check_correlations(self) -> Self:
        correlation_matrix(self.correlations, _DRIVERS)
        return self


def fit(history: MarketHistory) -> Fit[Cascade]:
    """Fit expected inflation, then real rates to what it leaves of nominal ones, then the indices."""
    notices, step = list(history.notices), history.step
    expected = _expected_inflation(history, notices)
    inflation, residuals = fit_square_root(
        history.starts(expected), history.ends(expected), step, notices if np.ptp(expected) else []
    )
    surprise = 0.0
    if "price_index" in history.series:
        surprise = (history.log_changes("price_index") - step * history.starts(expected)).std() / np.sqrt(step)
    real_rates, shocks = _fit_real_rates(history, inflation, expected, notices)
    shortest = min(history.rates)
    if shortest > 1:
        notices.append(
            f"The history has no short rate. The equity premium is measured above the {shortest:g}-year rate, but the "
            "scenarios add it to the cash rate. Equity returns therefore leave out the term premium."
        )
    premium = history.total_returns("equity") - step * np.log1p(history.starts(history.rates[shortest]))
    model = Cascade(
        inflation=inflation,
        inflation_surprise=surprise,
        real_rates=real_rates,
        correlations=common.fitted_correlations(shocks | {"inflation": residuals}, notices),
        equity_premium=fit_regimes(premium, step, notices),
        property=_fit_property(history, notices),
    )
    return Fit(model, tuple(notices))


def generate(
    fitted: Cascade, curve: Curve, *, paths: int, years: int, maturities: int, seed: int, stream: int = 0
) -> Scenarios:
    """Draw real-world paths. Rates and expected inflation move monthly, the indices yearly."""
    premium, estate = fitted.equity_premium, fitted.property
    thresholds = premium.thresholds()

    def draw(forwards: Floats, source: np.random.Generator) -> DrawnPaths:
        factors, inflation = _rate_factors(fitted, years, source)
        term = np.arange(1.0, maturities + 1)
        loadings = [*fitted.real_rates.loadings(term), fitted.inflation.loading(term)]
        curves = forwards * np.exp(-sum(x[:, :, None] * b for x, b in zip(factors, loadings, strict=True)))
        regime, equity, growth, rent, surprise = source.standard_normal((5, BLOCK, years))
        excess = premium.yearly_returns(premium.crisis_shares(thresholds, regime), equity)
        income = estate.rental_yield.yearly_values(rent)[:, :-1] if estate.rental_yield else 0.0
        returns = {
            "equity": excess - np.log(curves[:, :-1, 0]),
            "property": estate.growth + estate.volatility * growth + income,
        }
        return DrawnPaths(curves, returns, inflation + fitted.inflation_surprise * surprise)

    return common.assemble(draw, curve, fitted.inflation.level, (paths, years, maturities), seed, stream)


def _rate_factors(fitted: Cascade, years: int, source: np.random.Generator) -> tuple[Floats, Floats]:
    """The drivers' departures from their means [driver, path, year], and each year's expected inflation."""
    lower = cholesky(correlation_matrix(fitted.correlations, _DRIVERS))
    decay, shock = fitted.real_rates.decay(1 / _STEPS), fitted.real_rates.shock(1 / _STEPS)
    factors, inflation = np.zeros((3, BLOCK, years + 1)), np.zeros((BLOCK, years))
    real, expected = np.zeros((2, BLOCK)), np.full(BLOCK, fitted.inflation.level)
    for year in range(years):
        normals = correlate(lower, source.standard_normal((3, _STEPS, BLOCK)))
        noise = correlate(shock, normals)
        for month in range(_STEPS):
            real = correlate(decay, real) + noise[:, month]
            previous, expected = (
                expected,
                fitted.inflation.advance(expected, 1 / _STEPS, normals[2, month], source),
            )
            inflation[:, year] += (previous + expected) / (2 * _STEPS)
        factors[:2, :, year + 1], factors[2, :, year + 1] = real, expected - fitted.inflation.level
    return factors, inflation


def _expected_inflation(history: MarketHistory, notices: list[str]) -> Floats:
    if "expected_inflation" in history.series:
        return np.log1p(history.series["expected_inflation"])
    if "price_index" in history.series:
        return trend_inflation(history, notices)
    notices.append(common.NO_INFLATION)
    return np.full(len(history.series["equity"]), np.log1p(common.INFLATION))


def _fit_real_rates(
    history: MarketHistory, inflation: SquareRoot, expected: Floats, notices: list[str]
) -> tuple[TwoFactor, dict[str, Floats]]:
    """From the shortest and the longest rate, less the part that moves with expected inflation."""
    maturities = np.unique([min(history.rates), max(history.rates)]).astype(np.float64)
    term = np.maximum(maturities, 1e-6)
    nominal = np.log1p([history.rates[maturity] for maturity in maturities]).T
    real = nominal - expected[:, None] * inflation.loading(term) / term
    starts, ends = history.starts(real), history.ends(real)
    if len(maturities) == 2:
        model, shocks = fit_two_factor(maturities, starts, ends, history.step, notices)
        return model, {"short": shocks[0], "target": shocks[1]}
    notices.append(f"Only the {maturities[0]:g}-year rate is given: real rates have one factor instead of two.")
    rate, residuals = fit_one_factor("the real rate", maturities[0], starts[:, 0], ends[:, 0], history.step, notices)
    model = TwoFactor(
        short_speed=rate.speed,
        target_speed=rate.speed,
        short_volatility=rate.volatility,
        target_volatility=0.0,
    )
    return model, {"short": residuals}


def _fit_property(history: MarketHistory, notices: list[str]) -> Property:
    if "property" not in history.series:
        notices.append(common.NO_PROPERTY)
        return Property(rental_yield=MeanReverting(speed=1.0, level=common.PROPERTY_YIELD, volatility=0.0))
    growth, step, rent = history.log_changes("property"), history.step, None
    if (observed := history.series.get("rental_yield")) is not None:
        rent, _ = fit_reversion("the rental yield", history.starts(observed), history.ends(observed), step, notices)
    return Property(growth=growth.mean() / step, volatility=growth.std() / np.sqrt(step), rental_yield=rent)
