import numpy as np
import pytest
import QuantLib as ql

from simulator.curves.curve import Curve
from simulator.curves.swaps import curve_from_par_swaps
from simulator.errors import InputError
from simulator.scenarios.calibration import SwaptionQuotes, calibrate
from simulator.scenarios.hull_white import HullWhite
from simulator.scenarios.options import Swaptions, black_call, index_deviation
from tests.economy.markets import CURVE, MODEL

EXPIRIES, TENORS = np.array([10, 5, 5, 1, 1.0]), np.array([10, 5, 10, 10, 1.0])


def quantlib_payer(curve, rates, months, tenor, strike):
    today, days, calendar = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(year, ql.Years) for year in range(61)]
    handle = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, list(curve.prices(60)), days))
    start, year = today + ql.Period(months, ql.Months), ql.Period(1, ql.Years)
    schedule = ql.Schedule([start + ql.Period(k, ql.Years) for k in range(tenor + 1)])
    index = ql.IborIndex("rate", year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, days, handle)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, schedule, strike, days, schedule, index, 0.0, days)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(start))
    model = ql.HullWhite(handle, rates.mean_reversion, rates.volatility)
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    return swaption.NPV()


@pytest.mark.parametrize("curve", [CURVE, Curve.flat(-0.004)], ids=["2009", "negative"])
@pytest.mark.parametrize("rates", [MODEL.hull_white, HullWhite(0.3, 0.02)], ids=["slow", "fast"])
@pytest.mark.parametrize("moneyness", [-0.01, 0.0, 0.02])
def test_prices_agree_with_quantlib(curve, rates, moneyness):
    months, tenors = np.array([3, 12, 60, 120, 240]), np.array([5, 1, 10, 10, 30])
    swaptions = Swaptions.on(curve, months / 12, tenors)
    strikes = swaptions.forwards + moneyness
    rows = zip(months.tolist(), tenors.tolist(), strikes, strict=True)
    expected = [quantlib_payer(curve, rates, *row) for row in rows]
    np.testing.assert_allclose(swaptions.hull_white_prices(rates, strikes), expected, atol=1e-7, rtol=0)


def test_reference_straddles_and_put():
    swaptions = Swaptions.on(CURVE, EXPIRIES, TENORS)
    prices = swaptions.hull_white_prices(MODEL.hull_white, swaptions.forwards)
    np.testing.assert_allclose(200 * prices, [9.436, 5.592, 9.147, 5.159, 0.720], atol=5e-4)
    put = black_call(0.694, 1.0, index_deviation(MODEL.hull_white, 0.21, -0.13, 10.0))
    assert put == pytest.approx(0.098206, abs=1e-6)


@pytest.mark.parametrize(("convention", "shift"), [("normal", 0), ("black", 0), ("black", 0.02)])
def test_calibration_recovers_parameters_from_volatilities_implied_by_quantlib(convention, shift):
    swaptions = Swaptions.on(CURVE, EXPIRIES, TENORS)
    strikes, call = swaptions.forwards + 0.005, ql.Option.Call
    premiums = swaptions.hull_white_prices(MODEL.hull_white, strikes) / swaptions.annuities
    volatilities = [
        ql.bachelierBlackFormulaImpliedVol(call, strike, forward, expiry, premium)
        if convention == "normal"
        else ql.blackFormulaImpliedStdDev(call, strike, forward, premium, 1, shift, 0.3, 1e-12) / expiry**0.5
        for strike, forward, expiry, premium in zip(strikes, swaptions.forwards, EXPIRIES, premiums, strict=True)
    ]
    quotes = SwaptionQuotes(EXPIRIES, TENORS, np.array(volatilities), convention, strikes, shift)
    fit = calibrate(CURVE, quotes)
    assert fit.parameters == pytest.approx({"mean_reversion": 0.0394, "rate_volatility": 0.0095}, rel=1e-4)
    np.testing.assert_allclose(fit.model_volatilities, volatilities, rtol=1e-5)
    assert fit.notices == ()


def test_one_quote_is_matched_exactly_once_mean_reversion_is_fixed():
    quote = SwaptionQuotes(EXPIRIES[:1], TENORS[:1], np.array([0.007]))
    with pytest.raises(InputError, match="fix mean_reversion"):
        calibrate(CURVE, quote)
    assert calibrate(CURVE, quote, mean_reversion=0.05).model_volatilities == pytest.approx([0.007])


def test_bad_quotes_are_named():
    with pytest.raises(InputError, match=r"Swaption 2 \(5 x 5\).*decimals"):
        SwaptionQuotes(EXPIRIES[:2], TENORS[:2], np.array([0.007, 76.0]))
    with pytest.raises(InputError, match="whole years"):
        SwaptionQuotes(EXPIRIES[:1], np.array([0.5]), np.array([0.007]))
    with pytest.raises(InputError, match="Give a shift"):
        calibrate(Curve.flat(-0.004), SwaptionQuotes(EXPIRIES, TENORS, np.full(5, 0.3), "black"))


def public_market(folder):
    def years(period):
        return int(period[:-1]) / (12 if period.endswith("M") else 1)

    swaps, quotes = [], []
    for line in (folder / "swaptions" / "market_20160205.txt").read_text().splitlines():
        key = line.split()[1].split("/") if line[:1].isdigit() else []
        if key[:5] == ["IR_SWAP", "RATE", "EUR", "2D", "6M"]:
            swaps.append((years(key[5]), float(line.split()[2])))
        elif key[:3] == ["SWAPTION", "RATE_NVOL", "EUR"] and key[5] == "ATM":
            quotes.append((years(key[3]), years(key[4]), float(line.split()[2])))
    return curve_from_par_swaps(*np.array(swaps).T), SwaptionQuotes(*np.array(quotes).T)


def test_calibration_on_the_public_quotes_is_a_minimum_and_reports_its_errors(public_data):
    curve, quotes = public_market(public_data)
    fit = calibrate(curve, quotes)
    assert len(fit.errors) == 154
    np.testing.assert_allclose(fit.errors, fit.model_volatilities - quotes.volatilities, atol=1e-12)
    assert fit.root_mean_square_error < quotes.volatilities.std()
    assert "mean reversion stopped at its limit of 0.000" in fit.notices[0]
    for other in (0.002, 0.04):
        assert calibrate(curve, quotes, mean_reversion=other).root_mean_square_error > fit.root_mean_square_error
