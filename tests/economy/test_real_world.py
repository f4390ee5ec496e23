import numpy as np
import pytest

from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.real_world import bootstrap
from simulator.real_world.comparison import compare_with_history
from simulator.real_world.generators import GENERATORS, fit, generate
from simulator.real_world.history import MarketHistory
from simulator.scenarios.forwards import forward_prices
from tests.economy.markets import CURVE, arrays, assert_mean, changed

every_generator = pytest.mark.parametrize("name", GENERATORS)
TERM = np.arange(1, 11)


def series(dates=360, step=1 / 12):
    moves = np.random.default_rng(5).standard_normal((7, dates)).cumsum(axis=1) * step**0.5
    time = step * np.arange(dates)
    return {
        "equity": 100 * np.exp(0.06 * time + 0.16 * moves[0]),
        "property_index": np.exp(0.04 * time + 0.05 * moves[0] + 0.05 * moves[1]),
        "price_index": np.exp(0.02 * time + 0.01 * moves[2]),
        "rates": {
            maturity: 0.05 * np.exp(0.1 * moves[3] + 0.03 * moves[4] / maturity + 0.003 * maturity * moves[5]) - 0.02
            for maturity in (1, 2, 5, 10)
        },
    }


HISTORY = MarketHistory.from_series(1 / 12, **series())


@pytest.fixture(scope="module")
def models():
    return {name: fit(name, HISTORY).model for name in GENERATORS}


def draw(model, **request):
    return generate(model, CURVE, **{"paths": 4096, "years": 6, "maturities": 10, "seed": 3} | request)


def shiller(folder, first=0):
    table = np.loadtxt(
        folder / "history" / "shiller_sp500_monthly.csv", delimiter=",", skiprows=1, usecols=(1, 2, 4, 5)
    )
    equity, dividends, prices, rate = table[first:].T
    return MarketHistory.from_series(
        1 / 12, equity=equity, dividends=dividends, price_index=prices, rates={10: rate / 100}
    )


@every_generator
def test_paths_start_on_the_central_curve_and_keep_to_its_forwards(name, models):
    paths, forwards = draw(models[name]), forward_prices(CURVE, 6, 10)
    assert paths.measure == "real_world"
    np.testing.assert_allclose(paths.zero_coupon[:, 0], np.tile(CURVE.prices(10)[1:], (4096, 1)), rtol=1e-14)
    np.testing.assert_allclose(paths.deflator[:, 1:] / paths.deflator[:, :-1], paths.zero_coupon[:, :-1, 0])
    assert all((levels[:, 0] == 1).all() for levels in arrays(paths)[1:])
    rate = (lambda prices: prices ** (-1 / TERM)) if name == "bootstrap" else np.log
    for year in (1, 6):
        for gaps in (rate(paths.zero_coupon[:, year]) - rate(forwards[year])).T[[0, 9]]:
            assert_mean(gaps, 0.0)


@every_generator
def test_paths_resemble_their_history(name, models):
    rows = {row.name: row for row in compare_with_history(draw(models[name]), HISTORY)}
    for index, deviation in (("equity", 0.16), ("property", 0.0707), ("10-year rate", None)):
        assert rows[index].simulated.deviation == pytest.approx(deviation or rows[index].history.deviation, rel=0.35)
        expected = rows[index].history.mean
        if (name, index) == ("cascade", "equity"):  # History's premium, on the central curve's cash.
            expected += -np.log(CURVE.prices(6)[6]) / 6 - np.log1p(HISTORY.rates[1]).mean()
        assert rows[index].simulated.mean == pytest.approx(expected, abs=0.02)
    assert rows["inflation"].simulated.mean == pytest.approx(rows["inflation"].history.mean, abs=0.002)


@every_generator
def test_a_stored_model_gives_the_same_first_paths(name, models):
    stored = type(models[name]).model_validate_json(models[name].model_dump_json())
    few, many = draw(stored, paths=3), draw(models[name], paths=600)
    for short, long in zip(arrays(few), arrays(many), strict=True):
        np.testing.assert_array_equal(short, long[:3])
    assert not np.isin(draw(stored, paths=3, stream=1).deflator[:, -1], many.deflator).any()


@every_generator
@pytest.mark.parametrize(("dates", "step"), [(60, 1 / 12), (504, 1 / 252), (31, 1.0)])
def test_the_shortest_and_barest_history_works(name, dates, step):
    given = series(dates, step)
    fitted = fit(name, MarketHistory.from_series(step, equity=given["equity"], rates={10: given["rates"][10]}))
    for missing in ("no dividends", "no property", "no price index", "10-year rate"):
        assert missing in " ".join(fitted.notices)
    paths = draw(fitted.model, paths=100)
    np.testing.assert_allclose(paths.inflation[:, 6], 1.02**6)
    assert np.abs(paths.ten_year_rate - 0.04).max() < 0.1


@every_generator
def test_the_shiller_history(name, public_data):
    history = shiller(public_data, first=(1950 - 1871) * 12)
    fitted = fit(name, history)
    assert "dates were left out" in fitted.notices[0]
    assert "yearly volatility is too low" in fitted.notices[1]
    for row in compare_with_history(draw(fitted.model, paths=1000, years=20), history):
        assert row.simulated.mean == pytest.approx(row.history.mean, abs=0.025)
        assert 1 / 3 < row.simulated.deviation / row.history.deviation < 1.5


def test_vasicek_can_head_for_a_long_run_rate(models):
    model = changed(models["vasicek_merton"], rate_volatility=0, mean_reversion=0.3, long_run_rate=0.08)
    rates, forwards = (
        -np.log(draw(model, paths=1).zero_coupon[0, :, 0]),
        -np.log(forward_prices(CURVE, 6, 1)[:, 0]),
    )
    np.testing.assert_allclose(rates - np.log(1.08), (forwards - np.log(1.08)) * np.exp(-0.3 * np.arange(7)))


def test_cascade_rates_spread_as_their_factors_imply(models):
    real = {"short_speed": 0.5, "target_speed": 0.1, "short_volatility": 0.01, "target_volatility": 0.0}
    inflation = {"speed": 0.5, "level": 0.03, "volatility": 0.005 / 0.03**0.5}
    model = changed(models["cascade"], real_rates=real, inflation=inflation, correlations={"short/inflation": -0.6})
    paths, loading = draw(model), (1 - np.exp(-0.5)) / 0.5
    variance = loading**2 * (0.01**2 + 0.005**2 - 1.2 * 0.01 * 0.005) * (1 - np.exp(-6))
    assert np.log(paths.zero_coupon[:, 6, 0]).var() == pytest.approx(variance, rel=0.08)
    assert_mean(np.log(paths.indices["equity"] * paths.deflator)[:, 6], 6 * model.equity_premium.mean)


@pytest.mark.parametrize(("dates", "step", "windows"), [(360, 1 / 12, (6, 12)), (1260, 1 / 252, (21, 63))])
def test_bootstrap_variants_have_the_regulatory_moments(dates, step, windows):
    history = MarketHistory.from_series(step, **series(dates, step))
    model, returns = bootstrap.fit(history).model, history.total_returns("equity")

    def stressed(window, percentile):
        return np.percentile([returns[k : k + window].std() for k in range(dates - window)], percentile)

    for variant, drift, deviation in [
        ("performance", returns.mean() * 2 / step, returns.std()),
        ("risk", -np.log(CURVE.prices(2)[2]), returns.std()),
        ("stress_one_year", 0, stressed(windows[0], 99)),
        ("stress", 0, stressed(windows[1], 95)),
    ]:
        paths = draw(changed(model, variant=variant), years=2)
        logs, variance = np.log(paths.indices["equity"][:, 2]), deviation**2 * 2 / step
        assert_mean(logs, drift - variance / 2)
        assert_mean((logs - logs.mean()) ** 2, variance)
        drawn = np.corrcoef(logs, np.log(paths.indices["property"][:, 2]))
        np.testing.assert_allclose(drawn, np.corrcoef(returns, history.total_returns("property")), atol=0.035)


def test_three_components_keep_a_three_factor_curve():
    model = bootstrap.fit(HISTORY).model
    changes = np.diff(np.log(np.array(list(HISTORY.rates.values())) + 0.02))
    rebuilt = np.transpose(model.components) @ np.array(model.scores)
    assert len(model.components) == 3
    np.testing.assert_allclose(rebuilt, changes - changes.mean(axis=1, keepdims=True), atol=1e-12)


def test_the_bootstrap_refuses_rates_below_its_shift():
    with pytest.raises(InputError, match="larger shift"):
        bootstrap.generate(bootstrap.fit(HISTORY).model, Curve.flat(-0.03), paths=1, years=1, maturities=1, seed=0)


def test_zeros_are_missing_unless_a_rate_is_near_zero():
    given = series()
    equity, rate = given["equity"], np.linspace(0.05, -0.002, 360)
    equity[100], rate[20:23], rate[346] = 0, 0, 0
    history = MarketHistory.from_series(1 / 12, equity=equity, dividends=0.03 * equity, rates={1: rate})
    assert np.flatnonzero(np.isnan(history.rates[1])).tolist() == [20, 21, 22, 100]
    assert len(history.total_returns("equity")) == 359 - 4 - 2
    np.testing.assert_allclose(history.total_returns("equity") - history.log_changes("equity"), np.log(1.0025))


@pytest.mark.parametrize(
    ("step", "fields", "message"),
    [
        (1 / 252, {}, "too short: 1.4 usable years, where this frequency needs 2"),
        (1 / 12, {"dividends": np.zeros(360)}, "too short.*dividends 360"),
        (12, {}, "Give it in years"),
        (1 / 12, {"rates": {10: np.full(360, 3.5)}}, "date 1: the 10-year rate is 3.5 and must be a decimal"),
        (1 / 12, {"rates": {}}, "at least one interest rate"),
        (1 / 12, {"equity": np.ones(360)}, "never vary"),
        (1 / 12, {"equity": np.ones(100)}, "same dates"),
        (1 / 12, {"equity": -np.ones(360)}, "positive"),
    ],
)
def test_bad_histories_are_refused(step, fields, message):
    with pytest.raises(InputError, match=message):
        MarketHistory.from_series(step, **series() | fields)
