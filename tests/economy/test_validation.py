from dataclasses import replace

import numpy as np
import pytest

from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.scenarios.calibration import SwaptionQuotes
from simulator.scenarios.regimes import TwoRegimes
from simulator.scenarios.risk_neutral import certainty_equivalent, generate
from simulator.scenarios.stress import rate_rise
from simulator.scenarios.validation import validate
from tests.economy.markets import CURVE, MODEL, changed

DRIFT = np.exp(0.005 * np.arange(31))


def draw(model=MODEL, paths=1024, seed=0):
    return generate(model, CURVE, paths=paths, years=30, maturities=20, seed=seed)


def failing(report):
    return {(check.family, check.name) for check in report.failures}


@pytest.mark.parametrize("sampling", ["antithetic", "independent", "sobol"])
@pytest.mark.parametrize("regimes", [None, TwoRegimes(crisis_multiple=3)])
def test_correct_sets_pass(sampling, regimes):
    pairs = {"rate/equity": 0.6, "equity/property": 0.5}
    model = changed(MODEL, sampling=sampling, equity_regimes=regimes, correlations=pairs)
    report = validate(draw(model, paths=2048), curve=CURVE, model=model)
    assert report.verdict == "passed"
    families = {"deflator", "bond", "index", "linked bond", "drift", "option", "volatility", "correlation"}
    assert {check.family for check in report.checks} == families


@pytest.mark.parametrize("sampling", ["antithetic", "sobol"])
@pytest.mark.parametrize("drift", [DRIFT, 1 / DRIFT], ids=["up", "down"])
def test_half_a_percent_of_drift_fails_wherever_it_is(sampling, drift):
    paths = draw(changed(MODEL, sampling=sampling))
    equity = paths.indices | {"equity": paths.indices["equity"] * drift}
    assert {name for _, name in failing(validate(replace(paths, indices=equity)))} == {"equity"}
    assert ("drift", "1-year linked bond") in failing(validate(replace(paths, inflation=paths.inflation * drift)))
    # Indices that follow a wrong deflator still pass their own test.
    indices = {name: index / drift for name, index in paths.indices.items()}
    report = validate(replace(paths, deflator=paths.deflator * drift, indices=indices))
    assert report.verdict == "failed"
    assert ("deflator", "deflator") in failing(report)
    assert ("drift", "equity") not in failing(report)


@pytest.mark.parametrize(
    ("fields", "caught"),
    [
        ({"rate_volatility": 0.0075}, ("option", "10-year payer swaption")),
        ({"volatilities": {"equity": 0.2, "property": 0.0772}}, ("volatility", "equity")),
        ({"correlations": {"inflation/rate": 0.6}}, ("correlation", "rate/equity")),
    ],
)
def test_a_set_from_another_model_fails(fields, caught):
    assert caught in failing(validate(draw(changed(MODEL, **fields)), curve=CURVE, model=MODEL))


def test_a_set_on_another_curve_fails():
    assert validate(draw(), curve=Curve(CURVE.rates + 0.001)).verdict == "failed"


def test_a_set_rounded_in_a_file_passes():
    paths = draw()
    rounded = replace(paths, zero_coupon=paths.zero_coupon.round(6), deflator=paths.deflator.round(6))
    report = validate(replace(rounded, groups=np.arange(1024) // 2), linked=False)
    assert report.verdict == "passed"
    assert "stops at 20 years" in report.notices[0]


@pytest.mark.parametrize("paths", [1, 4, 30])
def test_too_few_paths_prove_nothing(paths):
    assert validate(draw(changed(MODEL, sampling="independent"), paths)).verdict == "inconclusive"


def test_a_pass_with_little_power_says_so():
    report = validate(draw(changed(MODEL, sampling="independent")), curve=CURVE)
    assert report.verdict == "passed"
    assert "0.5% a year is missed" in report.notices[-1]


def test_the_certainty_equivalent_path_passes_exactly():
    assert validate(certainty_equivalent(MODEL, CURVE, years=10, maturities=10)).verdict == "passed"


def test_market_swaptions_are_shown_beside_the_verdict():
    quotes = SwaptionQuotes(np.array([10, 0.5]), np.array([10.0, 5.0]), np.array([0.02, 0.02]))
    report = validate(draw(), curve=CURVE, quotes=quotes)
    (swaption,) = report.market
    assert report.verdict == "passed"
    assert swaption.estimate == pytest.approx(0.047182, abs=4 * swaption.standard_error)
    assert swaption.score < -10
    assert "1 swaptions" in report.notices[-1]


def test_unusable_sets_are_refused():
    with pytest.raises(InputError, match="risk-neutral"):
        validate(rate_rise(MODEL, CURVE, years=5, maturities=10))
    paths = draw(paths=8)
    paths.deflator[2, 7] = np.nan
    with pytest.raises(InputError, match="Path 3, year 7: the deflator"):
        validate(paths)
