import numpy as np
import pytest

from tests.reading.support import SAMPLES

FLAT = "maturity,rate\n" + "".join(f"{year},0.02\n" for year in range(1, 151))


def test_a_short_table_needs_the_ultimate_rate(desk):
    assert "ultimate_forward_rate" in desk.refusal("curve", SAMPLES["curve"])
    curves = desk.read("curve", SAMPLES["curve"], ultimate_forward_rate=0.033)
    assert curves.valuation.rates[[0, 1, 9, 19]] == pytest.approx([-0.00318, 0.0012, 0.0084, 0.0139])
    prices = curves.valuation.prices(150)
    assert prices[149] / prices[150] - 1 == pytest.approx(0.033, abs=1e-6)
    assert (curves.basic is curves.valuation, curves.last_liquid_point) == (True, 20)


def test_a_full_table_is_kept_as_it_is(desk):
    assert desk.read("curve", FLAT).valuation.rates.tolist() == [0.02] * 150
    assert "last_liquid_point" in desk.refusal("curve", FLAT, volatility_adjustment_amount=0.001)


def test_the_adjustment_comes_off_the_liquid_rates(desk):
    settings = {
        "ultimate_forward_rate": 0.033,
        "volatility_adjustment_amount": 0.001,
        "last_liquid_point": 10,
    }
    curves = desk.read("curve", SAMPLES["curve"], **settings)
    assert (curves.valuation.rates - curves.basic.rates)[[0, 1, 9]] == pytest.approx([0.001] * 3)
    assert "are not used" in desk.notices
    without = desk.read("curve", SAMPLES["curve"], volatility_adjustment=False, **settings)
    np.testing.assert_array_equal(without.valuation.rates, curves.basic.rates)


def test_a_column_gives_the_basic_curve(desk):
    curves = desk.read("curve", "tenor,rate,basic_rate\n5Y,2%,1.8%\n1Y,1%,0.8%", ultimate_forward_rate=0.03)
    assert curves.basic.rates[[0, 4]] == pytest.approx([0.008, 0.018])


def test_swaps_are_at_par_on_the_basic_curve(desk):
    settings = {"quotes": "par_swaps", "credit_adjustment": 0.001, "volatility_adjustment_amount": 0.002}
    curves = desk.read("curve", SAMPLES["curve"], ultimate_forward_rate=0.033, **settings)
    prices = curves.basic.prices(20)
    assert (1 - prices[20]) / prices[1:].sum() == pytest.approx(0.0129, abs=1e-12)
    assert (curves.valuation.rates - curves.basic.rates)[:20] == pytest.approx([0.002] * 20)
