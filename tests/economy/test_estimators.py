"""Each estimator, on series simulated here from known parameters."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter
from scipy.stats import norm

from simulator.real_world import cascade, vasicek_merton
from simulator.real_world.expected_inflation import SquareRoot, fit_square_root
from simulator.real_world.history import MarketHistory
from simulator.real_world.merton import Merton, fit_merton
from simulator.real_world.real_rates import TwoFactor, fit_two_factor
from simulator.real_world.regime_returns import RegimeReturns, fit_regimes
from simulator.real_world.reversion import fit_one_factor
from simulator.scenarios.hull_white import HullWhite
from tests.economy.markets import assert_mean

frequencies = pytest.mark.parametrize(("step", "years"), [(1 / 12, 1500), (1 / 252, 150)], ids=["monthly", "daily"])
JUMPY = Merton(drift=0.06, volatility=0.15, jump_intensity=0.5, jump_mean=-0.1, jump_deviation=0.15)
CIR = SquareRoot(speed=0.5503, level=0.0263, volatility=0.02)
REAL = TwoFactor(short_speed=0.42, target_speed=0.8771, short_volatility=0.0128, target_volatility=0.01)


@pytest.fixture
def source():
    return np.random.default_rng(2024)


def reverting(speed, level, volatility, step, normals):
    decay = np.exp(-speed * step)
    return level + lfilter([volatility * np.sqrt((1 - decay**2) / (2 * speed))], [1, -decay], normals)


def jumpy_returns(step, normals, source):
    returns = (0.06 - 0.15**2 / 2 - 0.5 * np.expm1(-0.1 + 0.15**2 / 2)) * step + 0.15 * step**0.5 * normals
    dates = source.integers(len(normals), size=source.poisson(0.5 * step * len(normals)))
    np.add.at(returns, dates, source.normal(-0.1, 0.15, len(dates)))
    return returns


def test_reference_coefficients():
    cumulants = [3.434404e-3, 3.229167e-3, -3.229167e-4, 1.236979e-4, -4.143229e-5, 1.805924e-5]
    np.testing.assert_allclose(JUMPY.cumulants(1 / 12), cumulants, rtol=1e-6)
    np.testing.assert_allclose(REAL.loadings(np.array([10.0]))[:, 0], [2.3452486, 1.1074775], rtol=1e-7)
    assert CIR.loading(10.0) == pytest.approx(1.8086415, rel=1e-7)
    rates, term = HullWhite(0.9204, 1.2e-5**0.5), np.array([1.0, 10.0])
    prices = np.exp(0.00649 * (rates.loading(term) - term) + rates.integral_variance(term) / 2)
    np.testing.assert_allclose(prices, [0.997756, 0.943848], atol=1e-6)


def test_reference_regimes():
    leaving = np.array([0.0616, 0.0315])
    calm_years, crisis_years = leaving.sum() / leaving / (-12 * np.log1p(-leaving.sum()))
    regimes = RegimeReturns(
        calm_years=calm_years,
        crisis_years=crisis_years,
        calm_mean=12 * 0.012,
        crisis_mean=12 * -0.003,
        calm_volatility=0.033 * 12**0.5,
        crisis_volatility=0.069 * 12**0.5,
    )
    np.testing.assert_allclose(np.diag(regimes.transition(1 / 12)), [0.9384, 0.9685])
    np.testing.assert_allclose(regimes.weights, [0.3383, 0.6617], atol=5e-5)
    assert regimes.mean == pytest.approx(0.0249, abs=5e-5)
    between = 12 * regimes.weights.prod() * 0.015**2
    assert np.sqrt(regimes.volatility**2 + between) == pytest.approx(0.207, abs=5e-4)
    levels = regimes.risk_neutral().volatility(regimes.volatility, np.array([0, 1]))
    np.testing.assert_allclose(levels / 12**0.5, [0.033, 0.069])

    returns, weights, total = np.random.default_rng(0).normal(0, 0.06, 37), regimes.weights, 0
    for value in returns:
        joint = weights @ regimes.transition(1 / 12) * norm.pdf(value, [0.012, -0.003], [0.033, 0.069])
        weights, total = joint / joint.sum(), total + np.log(joint.sum())
    assert regimes.log_likelihood(returns, 1 / 12) == pytest.approx(total, abs=1e-9)


def test_merton_draws_have_their_cumulants(source):
    returns, cumulants = JUMPY.log_returns(source.standard_normal(200_000), source), JUMPY.cumulants(1.0)
    assert_mean(np.exp(returns), np.exp(0.06))
    assert_mean((returns - cumulants[0]) ** 2, cumulants[1])
    assert_mean((returns - cumulants[0]) ** 3, cumulants[2])


def test_square_root_steps_have_the_exact_moments(source):
    after = CIR.advance(np.full(100_000, 0.001), 1.0, source.standard_normal(100_000), source)
    decay = np.exp(-0.5503)
    mean = 0.0263 + (0.001 - 0.0263) * decay
    assert after.min() > 0
    assert_mean(after, mean)
    assert_mean((after - mean) ** 2, 0.02**2 / 0.5503 * (1 - decay) * (0.001 * decay + 0.0263 * (1 - decay) / 2))


def test_two_factor_steps_match_the_matrix_exponential():
    for model in (REAL, REAL.model_copy(update={"target_speed": 0.42})):
        drift = np.array([[-0.42, 0.42], [0, -model.target_speed]])
        block = expm(np.block([[-drift, np.diag([0.0128, 0.01]) ** 2], [np.zeros((2, 2)), drift.T]]) / 12)
        np.testing.assert_allclose(model.decay(1 / 12), block[2:, 2:].T, atol=1e-7)
        shock = model.shock(1 / 12)
        np.testing.assert_allclose(shock @ shock.T, block[2:, 2:].T @ block[:2, 2:], atol=1e-8)


@frequencies
def test_vasicek_merton_recovers_its_parameters(step, years, source):
    rate, other, estate, prices = source.standard_normal((4, round(years / step)))
    yearly = reverting(0.5829, 0.02, 0.00846, 1.0, prices[:years])
    history = MarketHistory.from_series(
        step,
        equity=np.exp(np.cumsum(jumpy_returns(step, 0.6 * rate + 0.8 * other, source))),
        property_index=np.exp(np.cumsum(0.04 * step + 0.07 * step**0.5 * estate)),
        price_index=np.exp(np.cumsum(np.repeat(yearly * step, round(1 / step)))),
        rates={0: np.expm1(reverting(0.9, 0.03, 0.01, step, rate))},
    )
    fit, noise = vasicek_merton.fit(history), 3 / years**0.5
    model, equity = fit.model, fit.model.equity
    assert model.mean_reversion == pytest.approx(0.9, abs=noise * 1.8**0.5)
    assert (model.rate_volatility, equity.volatility) == pytest.approx((0.01, 0.15), rel=0.02)
    assert equity.drift == pytest.approx(0.06, abs=noise * 0.2)
    assert equity.jump_intensity == pytest.approx(0.5, abs=noise * 1.5)
    assert (equity.jump_mean, equity.jump_deviation) == pytest.approx((-0.1, 0.15), abs=noise * 0.3)
    assert model.correlations["rate/equity"] == pytest.approx(0.6, abs=0.03)
    assert (model.property.volatility, model.property.jump_intensity) == pytest.approx((0.07, 0), rel=0.02)
    assert model.inflation.level == pytest.approx(0.02, abs=noise * 0.015)


def test_merton_gives_up_jumps_that_five_years_cannot_show(source):
    notices = []
    assert fit_merton("equity", source.normal(0.005, 0.04, 60), 1 / 12, notices).jump_intensity == 0
    assert "lognormal" in notices[0]


@frequencies
def test_a_long_rate_gives_the_short_rate_behind_it(step, years, source):
    short = reverting(0.05, 0.03, 0.01, step, source.standard_normal(round(years / step)))
    long = short * (1 - np.exp(-0.5)) / 0.5
    fitted, _ = fit_one_factor("rate", 10.0, long[:-1], long[1:], step, [])
    assert fitted.speed == pytest.approx(0.05, abs=3 * (0.1 / years) ** 0.5)
    assert fitted.volatility == pytest.approx(0.01, rel=15 * (0.1 / years) ** 0.5)


def regime_returns(step, count, source):
    lengths = source.exponential([2.0, 0.7], size=(count // 10, 2)).cumsum()
    crisis = np.searchsorted(lengths, step * np.arange(count)) % 2
    return source.normal(step * np.array([0.1, -0.15])[crisis], step**0.5 * np.array([0.11, 0.26])[crisis])


def assert_regimes(fitted, years):
    noise = 3 / years**0.5
    assert (fitted.calm_volatility, fitted.crisis_volatility) == pytest.approx((0.11, 0.26), rel=0.04)
    assert fitted.calm_mean == pytest.approx(0.1, abs=noise * 0.15)
    assert fitted.crisis_mean == pytest.approx(-0.15, abs=noise * 0.55)
    assert (fitted.calm_years, fitted.crisis_years) == pytest.approx((2.0, 0.7), rel=noise * 2.2)


@frequencies
def test_square_root_recovers_its_parameters(step, years, source):
    scale, values = 0.06**2 * (1 - np.exp(-0.55 * step)) / 0.55 / 4, [0.026]
    for _ in range(round(years / step)):
        centrality = values[-1] * np.exp(-0.55 * step) / scale
        values.append(scale * source.noncentral_chisquare(4 * 0.55 * 0.026 / 0.06**2, centrality))
    fitted, _ = fit_square_root(np.array(values[:-1]), np.array(values[1:]), step, [])
    assert fitted.speed == pytest.approx(0.55, abs=3.3 / years**0.5)
    assert fitted.level == pytest.approx(0.026, abs=0.055 / years**0.5)
    assert (fitted.volatility, fitted.floor) == pytest.approx((0.06, 0), rel=0.02)


def real_yields(step, count, source):
    """At 3 months and 10 years, from Euler steps ten times finer than the observations."""
    fine, (first, second) = step / 10, source.standard_normal((2, 10 * count))
    target = lfilter([0.01 * fine**0.5], [1, 0.15 * fine - 1], 0.3 * first + 0.91**0.5 * second)
    short = lfilter([1], [1, 1.2 * fine - 1], 1.2 * fine * np.roll(target, 1) + 0.012 * fine**0.5 * first)
    term = np.array([0.25, 10.0])
    fast, slow = -np.expm1(-1.2 * term) / 1.2, -np.expm1(-0.15 * term) / 0.15
    return (short[::10, None] * fast + target[::10, None] * 1.2 / 1.05 * (slow - fast)) / term


@frequencies
def test_the_cascade_recovers_its_parameters(step, years, source):
    count, noise = round(years / step), 3 / years**0.5
    expected = reverting(0.55, 0.026, 0.003, step, source.standard_normal(count))
    term = np.array([0.25, 10.0])
    nominal = real_yields(step, count, source) + expected[:, None] * -np.expm1(-0.55 * term) / (0.55 * term)
    history = MarketHistory.from_series(
        step,
        equity=np.exp(np.cumsum(regime_returns(step, count, source) + step * np.roll(nominal[:, 0], 1))),
        rates=dict(zip(term, np.expm1(nominal.T), strict=True)),
        expected_inflation=np.expm1(expected),
        property_index=np.exp(np.cumsum(source.normal(0.0075 * step, 0.07 * step**0.5, count))),
        rental_yield=reverting(0.37, 0.05, 0.0067, step, source.standard_normal(count)),
    )
    model = cascade.fit(history).model
    real, rent = model.real_rates, model.property.rental_yield
    assert_regimes(model.equity_premium, years)
    assert real.short_speed == pytest.approx(1.2, abs=noise * 1.6)
    assert real.target_speed == pytest.approx(0.15, abs=noise * 0.6)
    assert real.short_volatility == pytest.approx(0.012, rel=0.03)
    assert real.target_volatility == pytest.approx(0.01, rel=noise * 2)
    assert model.correlations["short/target"] == pytest.approx(0.3, abs=0.06)
    assert model.inflation.volatility == pytest.approx(0.003 / 0.026**0.5, rel=0.04)
    assert (model.property.volatility, rent.volatility) == pytest.approx((0.07, 0.0067), rel=0.02)
    assert rent.speed == pytest.approx(0.37, abs=noise * 0.9)


def test_fits_do_not_depend_on_the_unit_of_time(source):
    returns, yields = regime_returns(1 / 12, 600, source), real_yields(1 / 12, 2400, source)
    monthly, quarterly = fit_regimes(returns, 1 / 12, []), fit_regimes(returns, 1 / 4, [])
    assert quarterly.crisis_years == pytest.approx(3 * monthly.crisis_years, rel=0.01)
    assert quarterly.volatility == pytest.approx(monthly.volatility / 3**0.5, rel=0.01)
    term = np.array([0.25, 10.0])
    fast, slow = (fit_two_factor(k * term, yields[:-1], yields[1:], k / 12, [])[0] for k in (1, 2))
    assert fast.short_speed == pytest.approx(2 * slow.short_speed, rel=0.01)
