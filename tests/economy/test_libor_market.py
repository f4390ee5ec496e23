"""The shifted LIBOR market model."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.stats import norm

from experiments import InputError, calibrate_scenarios, load_study, optimize, validate_scenarios, value
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of, shocked_sets_of
from simulator.curves.curve import Curve
from simulator.sampling import standard_error
from simulator.scenarios.calibration import SwaptionQuotes, calibrate_libor_market
from simulator.scenarios.libor_market import LiborMarket
from simulator.scenarios.options import Swaptions
from simulator.scenarios.risk_neutral import generate
from simulator.scenarios.validation import validate
from simulator.solvency.rates import shocked_curves
from tests.economy.markets import CURVE, MODEL, arrays, changed

HUMPED = LiborMarket(shift=0.05, short_volatility=0.07, long_volatility=0.05, hump=0.02, decay=0.11)
WILD = LiborMarket(shift=0.01, short_volatility=0.45, long_volatility=0.45)
SMALL = {"scenarios.model": "libor_market", "scenarios.paths": 128, "years": 15}


def drawn(rates=HUMPED, paths=1024, years=10, maturities=12, sampling="sobol", curve=CURVE):
    model = changed(MODEL, model="libor_market", libor_market=rates, sampling=sampling)
    return model, generate(model, curve, paths=paths, years=years, maturities=maturities, seed=1)


@pytest.fixture(scope="module")
def many():
    return drawn(paths=32_768)[1]


def assert_payer(scenarios, expiry, tenor, strike, expected, allowed):
    bonds = scenarios.zero_coupon[:, expiry, :tenor]
    values = scenarios.deflator[:, expiry] * np.maximum(1 - bonds[:, -1] - strike * bonds.sum(axis=1), 0)
    error = standard_error(values, scenarios.groups)
    assert error < 0.01 * expected
    assert values.mean() == pytest.approx(expected, abs=allowed * expected + 3 * error)


@pytest.mark.parametrize("rates", [HUMPED, WILD])
def test_a_step_keeps_every_deflated_bond_a_martingale_by_quadrature(rates):
    nodes, weights = hermegauss(80)
    level, slope = (each.reshape(-1, 1) for each in np.meshgrid(nodes, nodes))
    curves, deflator, prices = np.empty((len(level), 2, 30)), np.empty((len(level), 2)), CURVE.prices(31)
    rates.fill(prices, level, slope, curves, deflator)
    means = np.outer(weights, weights).ravel() @ (deflator[:, 1:] * curves[:, 1]) / weights.sum() ** 2
    np.testing.assert_allclose(means, prices[2:], rtol=1e-9)


@pytest.mark.parametrize("expiry", [1, 5, 10])
@pytest.mark.parametrize("deviations", [-1, 0, 1])
def test_caplets_follow_blacks_formula(many, expiry, deviations):
    start, end = CURVE.prices(expiry + 1)[-2:]
    forward, times = start / end - 1 + 0.05, np.arange(expiry) + 0.5
    deviation = np.linalg.norm(0.05 + (0.02 + 0.02 * times) * np.exp(-0.11 * times))
    strike, upper = forward * np.exp(deviations * deviation), deviation / 2 - deviations
    black = end * (forward * norm.cdf(upper) - strike * norm.cdf(upper - deviation))
    assert_payer(many, expiry, 1, strike - 0.05, black, 0.004)
    caplet = Swaptions.on(CURVE, [expiry], [1])
    assert caplet.libor_market_prices(HUMPED, np.array([strike - 0.05])) == pytest.approx(black)


@pytest.mark.parametrize(("expiry", "tenor"), [(1, 10), (5, 5), (10, 10)])
def test_swaptions_follow_the_calibrations_formula(many, expiry, tenor):
    swaption = Swaptions.on(CURVE, [expiry], [tenor])
    price = swaption.libor_market_prices(HUMPED, swaption.forwards)[0]
    assert_payer(many, expiry, tenor, swaption.forwards[0], price, 0.005)


def test_forwards_have_the_stated_correlation_and_the_deflator_rolls_the_one_year_rate(many):
    curves = many.zero_coupon
    near, far = (np.log(curves[:, 1, term - 1] / curves[:, 1, term] - 1 + 0.05) for term in (1, 11))
    angle = np.arccos(0.3) * (np.exp(-0.15) - np.exp(-1.15))
    assert np.corrcoef(near, far)[0, 1] == pytest.approx(np.cos(angle), abs=0.005)
    np.testing.assert_allclose(many.deflator[:, 1:], np.cumprod(curves[:, :-1, 0], axis=1))


def test_without_volatility_the_curve_follows_its_forwards():
    scenarios = drawn(LiborMarket(short_volatility=0, long_volatility=0), paths=2)[1]
    prices = CURVE.prices(22)
    np.testing.assert_allclose(scenarios.zero_coupon[1, 10], prices[11:] / prices[10])


@pytest.mark.parametrize("sampling", ["antithetic", "independent", "sobol"])
def test_a_set_passes_validation_and_other_parameters_fail(sampling):
    model, scenarios = drawn(paths=4096, sampling=sampling)
    assert validate(scenarios, curve=CURVE, model=model).verdict == "passed"
    other = changed(model, libor_market=changed(HUMPED, hump=0.025), correlations={"inflation/rate": 0.6})
    failed = {(check.family, check.name) for check in validate(scenarios, curve=CURVE, model=other).failures}
    assert {("volatility", "rate"), ("correlation", "rate/equity")} <= failed
    for few, more in zip(arrays(drawn(paths=24, sampling=sampling)[1]), arrays(scenarios), strict=True):
        assert np.array_equal(few, more[:24])


def test_the_highest_volatilities_stay_finite_and_are_noticed():
    scenarios = drawn(WILD, paths=256, years=60, maturities=60)[1]
    assert all(np.isfinite(each).all() and each.min() > 0 for each in arrays(scenarios))
    assert any("goes above 50%" in notice for notice in validate(scenarios).notices)
    for rates in (WILD, LiborMarket()):
        result = value(load_study(None, SMALL | {"scenarios.libor_market": rates.model_dump()}))
        assert any("goes above 50%" in warning for warning in result.warnings) == (rates is WILD)


def test_what_the_model_cannot_hold_is_refused():
    with pytest.raises(InputError, match=r"Raise scenarios\.libor_market\.shift"):
        drawn(WILD, curve=Curve.flat(-0.011))
    with pytest.raises(InputError, match="Use a larger shift"):
        load_study(None, {"scenarios.libor_market.hump": 0.2})
    with pytest.raises(InputError, match="four swaptions"):
        calibrate_libor_market(CURVE, SwaptionQuotes(*np.array([[1, 2], [1, 2], [0.01, 0.01]])), HUMPED)


def test_calibration_recovers_the_parameters():
    expiries, tenors = (each.ravel() for each in np.meshgrid([0.5, 2.0, 5, 10, 20], [1.0, 5, 10]))
    quotes = SwaptionQuotes(expiries, tenors, np.full(15, 0.01))
    swaptions, strikes, _ = quotes.priced(CURVE)
    implied = quotes.implied(swaptions, strikes, swaptions.libor_market_prices(HUMPED, strikes), "normal")
    fit = calibrate_libor_market(CURVE, replace(quotes, volatilities=implied), LiborMarket(shift=0.05))
    assert fit.parameters == pytest.approx(HUMPED.model_dump(), rel=1e-4)


def test_it_fits_market_quotes_better_than_hull_white(public_data):
    study = load_study(None, {"swaptions.file": public_data / "swaptions" / "market_20160205.txt"})
    market, hull_white = (calibrate_scenarios(study, model) for model in ("libor_market", "hull_white"))
    assert market["root_mean_square_error"] < 0.0006 < 0.0012 < hull_white["root_mean_square_error"]
    keys = {f"scenarios.{key}": each for key, each in tomllib.loads(market["toml"])["scenarios"].items()}
    assert validate_scenarios(load_study(None, keys | {"years": 20}))["verdict"] == "passed"


def test_rate_shocks_draw_the_same_numbers_again_on_the_shocked_curves():
    study = load_study(None, SMALL)
    model = build_model(study)
    central, shocked = scenarios_of(model, "fresh"), shocked_sets_of(model, "fresh")
    for scenarios, curve in zip(shocked.values(), shocked_curves(model.curves, model.rules), strict=True):
        np.testing.assert_allclose(scenarios.zero_coupon[0, 0], curve.prices(central.maturities)[1:])
        np.testing.assert_allclose(*(each.deflator * each.indices["equity"] for each in (scenarios, central)))
    # Rescaled paths would keep the central volatility. Here it rises with the shifted rate.
    up, base = (
        1 / each.zero_coupon[:, :2, 9] * each.zero_coupon[:, :2, 8] for each in (shocked["interest_up"], central)
    )
    assert up[:, 1].std() / base[:, 1].std() == pytest.approx((up[:, 1].mean() - 0.9) / (base[:, 1].mean() - 0.9), 0.01)


def test_without_rate_volatility_both_models_give_the_same_scr():
    calm = {"scenarios.rate_volatility": 0, "scenarios.libor_market": {"short_volatility": 0, "long_volatility": 0}}
    study = load_study(None, SMALL | calm | {"scenarios.sampling": "antithetic"})
    market, hull_white = (value(each, scr=True) for each in (study, study.changed({"scenarios.model": "hull_white"})))
    for name in ("pvfp", "scr"):
        assert market[name] == pytest.approx(hull_white[name], rel=1e-6)


def test_a_variation_holds_a_search_to_the_market_model():
    keys = {"scenarios.paths": 64, "years": 12, "search.evaluations": 20}
    varied = {"search.variations": {"market_model": {"scenarios": {"model": "libor_market"}}}}
    cases = optimize(load_study(None, keys | varied))["variations"]
    alone = optimize(load_study(None, keys | {"scenarios.model": "libor_market"}))["validation"]["baseline"]
    for name in ("pvfp", "scr"):
        assert cases["central"]["baseline"][name] != cases["market_model"]["baseline"][name] == alone[name]
