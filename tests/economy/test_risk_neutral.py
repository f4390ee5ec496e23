import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

from simulator.errors import InputError
from simulator.sampling import standard_error
from simulator.scenarios.correlation import cholesky, correlation_matrix
from simulator.scenarios.draws import normal_blocks
from simulator.scenarios.hull_white import HullWhite
from simulator.scenarios.regimes import TwoRegimes
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent, generate
from simulator.scenarios.stress import STRESSES
from tests.economy.markets import CURVE, MODEL, arrays, assert_mean, changed

SAMPLINGS = ["antithetic", "independent", "sobol"]


def draw(model=MODEL, curve=CURVE, **request):
    return generate(model, curve, **{"paths": 64, "years": 12, "maturities": 10, "seed": 1} | request)


def test_the_annual_step_has_the_reference_covariances():
    rates = MODEL.hull_white
    factor, integral = rates.annual_paths(np.array([[1.0], [0.0]]), np.array([[0.0], [1.0]]))
    loadings = np.array([factor[:, 1], integral[:, 1]])
    expected = [[8.678574e-5, 4.338726e-5], [4.338726e-5, 2.921049e-5]]
    np.testing.assert_allclose(loadings @ loadings.T, expected, rtol=1e-6)
    np.testing.assert_allclose(-0.13 * loadings[:, 0], [-1.210987e-3, -6.094694e-4], rtol=1e-6)


def test_thirty_annual_steps_give_the_variance_of_the_integral():
    rates = MODEL.hull_white
    _, integral = rates.annual_paths(np.eye(60)[:, :30], np.eye(60)[:, 30:])
    assert (integral[:, 30] ** 2).sum() == pytest.approx(rates.integral_variance(30.0), abs=1e-14)
    assert rates.integral_variance(30.0) == pytest.approx(0.366395, abs=1e-6)
    price = 0.430 / 0.694 * np.exp(rates.convexity(10.0, 10.0) - 0.01 * rates.loading(10.0))
    assert price == pytest.approx(0.544359, abs=1e-6)


@pytest.mark.parametrize("speed", [0, 1e-9, 0.00099, 0.00101, 0.5, 20])
def test_moments_match_quadrature_at_any_speed(speed):
    rates = HullWhite(speed, 1.0)
    assert rates.integral_variance(1.0) == pytest.approx(quad(lambda u: rates.loading(u) ** 2, 0, 1)[0], 1e-8)
    assert rates.integral_covariance(1.0) == pytest.approx(quad(rates.loading, 0, 1)[0], 1e-8)


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_simulated_prices_match_the_reference_figures(sampling):
    paths = draw(changed(MODEL, sampling=sampling), paths=8192, years=30)
    deflator, equity, bonds = paths.deflator, paths.indices["equity"], paths.zero_coupon[:, 10]
    strike = (0.694 - 0.430) / CURVE.prices(20)[11:].sum()
    for values, exact in [
        (deflator[:, 10], 0.694),
        (deflator[:, 30], 0.323),
        (deflator[:, 10] * bonds[:, 9], 0.430),
        (deflator[:, 30] * equity[:, 30], 1.0),
        (deflator[:, 10] * paths.inflation[:, 10] * paths.real_zero_coupon[10, 9], 0.430 * 1.017**20),
        (deflator[:, 10] * np.maximum(1 - equity[:, 10], 0), 0.098206),
        (deflator[:, 10] * np.maximum(1 - bonds[:, 9] - strike * bonds.sum(axis=1), 0), 0.047182),
    ]:
        assert_mean(values, exact, paths.groups)


def test_zero_volatility_gives_the_certainty_equivalent_path():
    still = RiskNeutralModel(rate_volatility=0, inflation_volatility=0, volatilities={"equity": 0})
    central = certainty_equivalent(still, CURVE, years=12, maturities=10)
    np.testing.assert_allclose(central.deflator[0], CURVE.prices(12), rtol=1e-13)
    assert central.zero_coupon[0, 10, 9] == pytest.approx(0.430 / 0.694)
    for drawn, expected in zip(arrays(draw(still, paths=1)), arrays(central), strict=True):
        np.testing.assert_allclose(drawn, expected, rtol=1e-13)


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("count", [1, 63, 513])
def test_first_paths_do_not_depend_on_how_many_are_drawn(sampling, count):
    model = changed(MODEL, sampling=sampling, equity_regimes=TwoRegimes())
    few, many = draw(model, paths=count, years=4), draw(model, paths=1030, years=4)
    for short, long in zip([few.groups, *arrays(few)], [many.groups, *arrays(many)], strict=True):
        np.testing.assert_array_equal(short, long[:count])


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_seeds_and_streams_share_no_path(sampling):
    model = changed(MODEL, sampling=sampling)
    sets = [draw(model, seed=seed, stream=stream, years=2) for seed in (0, 1) for stream in (0, 1)]
    assert len(np.unique([paths.deflator[:, 2] for paths in sets])) == 4 * 64


def test_the_order_of_indices_does_not_change_them():
    swapped = changed(MODEL, volatilities=dict(reversed(MODEL.volatilities.items())))
    np.testing.assert_array_equal(draw(swapped).indices["equity"], draw().indices["equity"])


def test_perfect_correlation_makes_twin_indices():
    pairs = {"a/b": 1, "rate/a": -1, "rate/b": -1}
    paths = draw(RiskNeutralModel(volatilities={"a": 0.2, "b": 0.2}, correlations=pairs))
    np.testing.assert_allclose(paths.indices["a"], paths.indices["b"])
    assert np.corrcoef(paths.indices["a"][:, 1], paths.ten_year_rate[:, 1])[0, 1] < -0.95


def test_rescaling_equals_generating_on_the_shocked_curve():
    paths, shocked = draw(), type(CURVE)(CURVE.rates - 0.03)
    rescaled = paths.rescaled(paths.price_ratio(CURVE, shocked))
    for left, right in zip(arrays(rescaled), arrays(draw(curve=shocked)), strict=True):
        np.testing.assert_allclose(left, right, rtol=1e-12)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"correlations": {"rate/equity": 0.9, "rate/property": 0.9}}, "not positive semi-definite"),
        ({"correlations": {"rate/equities": 0.1}}, "among rate, equity, property, inflation"),
        ({"correlations": {"rate/equity": 0.1, "equity/rate": 0.2}}, "twice"),
        ({"correlations": {"rate/equity": 30}}, "between -1 and 1"),
        ({"volatilities": {"rate": 0.1}}, "cannot name an index"),
        ({"volatilities": {"shares": 0.1}, "equity_regimes": {}}, "index named equity"),
    ],
)
def test_bad_models_are_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        RiskNeutralModel(**fields)


@pytest.mark.parametrize("request_", [{"paths": 0}, {"paths": 10**9}, {"years": 0}, {"seed": -1}])
def test_bad_requests_are_refused(request_):
    with pytest.raises(InputError):
        draw(**request_)


def test_reference_correlation_matrices():
    pairs = {"rate/equity": 0.0065, "rate/property": -0.0818, "equity/property": 0.6539}
    lower = cholesky(correlation_matrix(pairs, ["rate", "equity", "property"]))
    np.testing.assert_allclose(lower[1:], [[0.0065, 0.999979, 0], [-0.0818, 0.654446, 0.751671]], atol=1e-6)
    for values, smallest in [((0.32, -0.13, 0.5, 0.73), 0.118), ((-0.13, 0.05, 0.05, 0.73), 0.256)]:
        matrix = correlation_matrix(dict(zip(["s/l", "s/e", "l/e", "s/i"], values, strict=True)), "slei")
        assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(smallest, abs=5e-4)


def test_sobol_gives_independent_standard_increments():
    source = normal_blocks("sobol", {"a": 1.0, "b": 0.3}, 7, seed=0, stream=0)
    normals = np.concatenate([next(source) for _ in range(16)], axis=1)
    np.testing.assert_allclose(np.cov(np.hstack(normals).T), np.eye(14), atol=0.04)


def test_sobol_has_less_noise_and_says_so_honestly():
    def put(sampling, seed):
        paths = draw(changed(MODEL, sampling=sampling), paths=1024, years=5, maturities=1, seed=seed)
        values = paths.deflator[:, 5] * np.maximum(1.2 - paths.indices["equity"][:, 5], 0)
        return values.mean(), standard_error(values, paths.groups)

    means, errors = np.array([put("sobol", seed) for seed in range(30)]).T
    assert 0.7 < means.std(ddof=1) / np.sqrt((errors**2).mean()) < 1.4
    assert errors.mean() < put("antithetic", 0)[1] / 2


def test_regimes_match_a_chain_drawn_month_by_month():
    regimes, source = TwoRegimes(), np.random.default_rng(0)
    shares = regimes.crisis_shares(regimes.thresholds(), source.standard_normal((20_000, 2)))
    crisis, months = source.random(20_000) < 0.2, []
    for _ in range(24):
        crisis = source.random(20_000) < regimes.transition(1 / 12)[crisis * 1, 1]
        months.append(crisis)
    monthly = np.reshape(months, (2, 12, -1)).mean(axis=1)
    assert_mean(shares[:, 1], 0.2)
    assert_mean(shares[:, 0] * shares[:, 1] - monthly[0] * monthly[1], 0)
    assert_mean(shares[:, 0] ** 2 - monthly[0] ** 2, 0)


def test_named_stresses_do_what_they_say():
    central = certainty_equivalent(MODEL, CURVE, years=6, maturities=10)
    paths = {name: stress(MODEL, CURVE, years=6, maturities=10) for name, stress in STRESSES.items()}
    for path in paths.values():
        assert path.measure == "stress"
        np.testing.assert_allclose(path.curve.rates, CURVE.rates[:10])
        np.testing.assert_allclose(path.deflator[0, 1:] / path.deflator[0, :-1], path.zero_coupon[0, :-1, 0])
    fall = paths["falling_equity"].indices["equity"] / central.indices["equity"]
    np.testing.assert_allclose(fall[0, [0, 3, 6]], [1, 0.5, 0.5])
    np.testing.assert_allclose(paths["negative_rates"].ten_year_rate[0, 3:], -0.01)
    rise = paths["rate_rise"].ten_year_rate - central.ten_year_rate
    np.testing.assert_allclose(rise[0], [0, 0.01, 0.02, 0.03, 0.03, 0.03, 0.03], atol=1e-12)


def test_generators_import_without_scipy():
    modules = "simulator.scenarios.stress, simulator.real_world.generators"
    subprocess.run([sys.executable, "-c", f"import sys, {modules}; assert 'scipy' not in sys.modules"], check=True)
