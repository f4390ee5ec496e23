from datetime import date

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.curves.extrapolation import extrapolate, last_liquid_forward_rate
from simulator.curves.smith_wilson import convergence_alpha, smith_wilson
from simulator.curves.swaps import curve_from_par_swaps
from simulator.errors import InputError
from simulator.solvency.rates import curves_under, shocked_curves
from simulator.solvency.rules import RULES_2015, RULES_2027, rules_for
from simulator.solvency.settings import SolvencySettings
from tests.solvency.funds import without_shocks

LIQUID = np.arange(1, 21)
WEIGHTS = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
SWAP_YEARS = [*range(1, 14), 15, 20, 25, 30, 40, 50]
SWAP_PERCENT = [2.176, 2.2621, 2.3795, 2.48, 2.569, 2.651, 2.732, 2.8, 2.8631, 2.927, 2.979, 3.027, 3.0779]
SWAPS = np.array([*SWAP_PERCENT, 3.143, 3.233, 3.25, 3.2431, 3.206, 3.131]) / 100 - 0.001


def sheet(folder, day, name):
    book = CalamineWorkbook.from_path(folder / "eiopa" / f"EIOPA_RFR_{day}_Term_Structures.xlsx")
    return book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def euro(folder, day, name):
    return np.array([row[2] for row in sheet(folder, day, name)[10:160]])


@pytest.mark.parametrize("day", ["20171231", "20221231", "20260630"])
def test_smith_wilson_gives_eiopas_curve(public_data, day):
    rows, published = sheet(public_data, day, "RFR_spot_no_VA"), euro(public_data, day, "RFR_spot_no_VA")
    ultimate, alpha = rows[6][2] / 100, rows[7][2]
    # The published rates have five decimals, and the last forward magnifies that rounding.
    for speed in (alpha, None):
        assert smith_wilson(LIQUID, published[:20], ultimate, speed).rates == pytest.approx(published, abs=6e-5)
    assert convergence_alpha(LIQUID, published[:20], ultimate) == pytest.approx(alpha, abs=2e-3)


def test_alpha_is_the_least_that_converges():
    rates = np.linspace(-0.003, 0.014, 20)
    alpha = convergence_alpha(LIQUID, rates, 0.042)

    def gap(speed):
        curve = smith_wilson(LIQUID, rates, 0.042, speed)
        assert curve.rates[:20] == pytest.approx(rates, abs=1e-11)
        return abs(np.log(curve.prices(61)[59] / curve.prices(61)[61]) / 2 - np.log(1.042))

    assert gap(alpha) == pytest.approx(1e-4, rel=0.01)
    assert gap(alpha - 0.002) > 1.05e-4
    assert convergence_alpha(LIQUID, np.full(20, 0.033), 0.033) == 0.05


@pytest.mark.parametrize("shift", [0, -0.03])
def test_bootstrapped_swaps_are_at_par_with_constant_forwards(shift):
    prices = curve_from_par_swaps(SWAP_YEARS[::-1], SWAPS[::-1] + shift).prices(50)
    par = (1 - prices[1:]) / np.cumsum(prices[1:])
    assert par[np.array(SWAP_YEARS) - 1] == pytest.approx(SWAPS + shift, abs=1e-14)
    assert np.ptp(prices[30:40] / prices[31:41]) < 1e-13


@pytest.mark.parametrize(
    ("maturities", "rates", "message"),
    [
        ([], [], "at least one"),
        ([1, 1], [0.01, 0.02], "twice"),
        ([1, 2], [0.01, 2.5], "maturity 2 is 2.5"),
        ([1, 2], [0.01, np.nan], "maturity 2 is nan"),
        ([0, 2], [0.01, 0.01], "above 0"),
        ([0.5, 2], [0.01, 0.01], "whole years"),
        ([10, 11], [0.01, 0.5], "11-year swap"),
    ],
)
def test_bad_quotes_are_refused(maturities, rates, message):
    with pytest.raises(InputError, match=message):
        curve_from_par_swaps(maturities, rates)


def test_2027_extrapolation_gives_the_worked_case():
    market = curve_from_par_swaps(SWAP_YEARS, SWAPS)
    last = last_liquid_forward_rate(market, 20, RULES_2027.extrapolation.weights)
    assert last == pytest.approx(0.0322488713, abs=1e-10)
    rates = extrapolate(market, 20, last, 0.033, RULES_2027.extrapolation.speed).rates
    assert rates[[19, 49, 59, 149]] == pytest.approx([0.03209, 0.03260, 0.03266, 0.03287], abs=5e-6)


@pytest.mark.parametrize("day", ["20171231", "20221231"])
@pytest.mark.parametrize("kind", ["no", "with"])
def test_shocked_curves_are_eiopas(public_data, day, kind):
    valuation, basic = (Curve(euro(public_data, day, f"RFR_spot_{name}_VA")) for name in (kind, "no"))
    for curve, way in zip(shocked_curves(RiskFreeCurves(valuation, basic), RULES_2015), ("UP", "DOWN"), strict=True):
        published = euro(public_data, day, f"Spot_{kind.upper()}_VA_shock_{way}")
        assert curve.rates == pytest.approx(published, abs=1e-5)


def test_2026_shocks_follow_the_workbooks_own_factors(public_data):
    valuation, basic = (euro(public_data, "20260630", f"RFR_spot_{name}_VA") for name in ("with", "no"))
    rows = [[cell for cell in row if cell != ""] for row in sheet(public_data, "20260630", "Shocks")]
    years, fall, rise = np.array([row for row in rows if len(row) == 3 and isinstance(row[0], float)]).T
    assert years.tolist() == list(range(1, 151))
    up, down = shocked_curves(RiskFreeCurves(Curve(valuation), Curve(basic)), RULES_2015)
    assert up.rates == pytest.approx(valuation + np.maximum(0.01, rise * basic), abs=1e-12)
    assert down.rates == pytest.approx(valuation - fall * basic, abs=1e-12)
    assert up.rates[0] == pytest.approx(0.02592 * 1.7 + 0.0014)


def test_2027_shocks_by_hand():
    flat, low = Curve.flat(0.03), Curve.flat(-0.008)
    up, down = shocked_curves(RiskFreeCurves(Curve.flat(0.032), flat), RULES_2027)
    assert up.rates[[0, 9, 54, 99]] - 0.002 == pytest.approx([0.0697, 0.0495, 0.03 * 1.20875 + 0.00365, 0.036])
    assert down.rates[[0, 9, 49, 99]] - 0.002 == pytest.approx([0.001, 0.0119, 0.0087, 0.024])
    floored = shocked_curves(RiskFreeCurves(low, low), RULES_2027)[1].rates
    assert floored[[0, 6, 19]] == pytest.approx([-0.0125, -0.008 * 0.63 - 0.0063, -0.00893])


def test_2027_shocked_curves_are_extrapolated_again():
    flat = Curve.flat(0.03)
    up = shocked_curves(RiskFreeCurves(flat, flat, 0.03, 20), RULES_2027)[0]
    table = {19: (26, 0.91), 20: (25, 0.88), 25: (22, 0.78), 30: (20, 0.69), 40: (21, 0.73), 50: (21, 0.73)}
    log = {year: year * np.log(1.03 + 0.0003 * s + b / 100) for year, (s, b) in table.items()}
    last = 0.33 * (log[20] - log[19]) + sum(WEIGHTS[k] * (log[k] - log[20]) / (k - 20) for k in (25, 30, 40, 50))
    forward = np.log(1.0315) + (last - np.log(1.0315)) * (1 - np.exp(-4.4)) / 4.4
    assert up.rates[59] == pytest.approx(np.exp((log[20] + 40 * forward) / 60) - 1, abs=1e-12)
    assert up.rates[19] == pytest.approx(0.0463)


@pytest.mark.parametrize("rules", [RULES_2015, RULES_2027])
def test_no_shock_leaves_the_curve_exactly(rules):
    basic, valuation = (smith_wilson(LIQUID, np.linspace(0, 0.02, 20) + va, 0.033) for va in (0, 0.002))
    for curve in shocked_curves(RiskFreeCurves(valuation, basic, 0.033, 20), without_shocks(rules)):
        assert np.array_equal(curve.rates, valuation.rates)


def test_the_2027_rules_extrapolate_an_older_curve_again():
    market = curve_from_par_swaps(SWAP_YEARS, SWAPS).rates[:20]
    basic, valuation = (smith_wilson(LIQUID, market + va, 0.033) for va in (0, 0.002))
    curves, before, after = RiskFreeCurves(valuation, basic, 0.033, 20), date(2027, 1, 29), date(2027, 1, 30)
    new = curves_under(RULES_2027, curves, before, SolvencySettings(last_liquid_forward_rate=0.0322488713))
    assert new.basic.rates[[19, 49, 149]] == pytest.approx([0.03209, 0.03260, 0.03287], abs=5e-6)
    assert (new.valuation.rates - new.basic.rates)[:20] == pytest.approx(0.002)
    added = 60 * np.log((1 + new.valuation.rates[59]) / (1 + new.basic.rates[59]))
    assert added == pytest.approx(0.002 / 1.033 * (20 + 0.33 * (1 - np.exp(-4.4)) / 0.11), rel=0.005)
    assert curves_under(RULES_2027, curves, before).basic.rates[49] == pytest.approx(0.0326, abs=0.001)
    assert curves_under(RULES_2015, curves, before) is curves
    assert curves_under(RULES_2027, curves, after) is curves
    assert curves_under(RULES_2027, curves, before, SolvencySettings(curve_on_2027_method=True)) is curves
    assert curves_under(RULES_2027, curves, after, SolvencySettings(curve_on_2027_method=False)) is not curves


def test_the_date_picks_the_rules_unless_overridden():
    assert rules_for(date(2027, 1, 29)).name == "2015"
    assert rules_for(date(2027, 1, 30)).name == "2027"
    assert rules_for(date(2017, 12, 31), SolvencySettings(rules=2027).rules).name == "2027"
    with pytest.raises(InputError, match="no rule set"):
        rules_for(date(2027, 1, 30), "2020")
