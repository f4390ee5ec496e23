import numpy as np
import pandas as pd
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


EXTENDED = {"ultimate_forward_rate": 0.033}


@pytest.mark.parametrize(
    "text",
    [
        "maturity,rate\n0,0\n1,0.01\n2,0.015\n10,0.02\n",
        "maturity,rate\n0,NA\n1,0.01\n2,0.015\n10,0.02\n",
        "Maturité (mois),rate\n12,0.01\n24,0.015\n120,0.02\n",
        "TermMonths,spot\n12,0.01\n2Y,0.015\n120,0.02\n",
        "term (days),rate\n365,0.01\n730,0.015\n3650,0.02\n",
        "échéance;taux\n12 mois;0,01\n2 années;0,015\n10 ans;0,02\n",
        "tenor,swap zero rate\n12M,0.01\n1Y12M,0.015\nY10,0.02\n",
        "Country,Austria,Euro\n1,0.5,0.01\n2,0.5,0.015\n10,0.5,0.02\n",
        "1;2;10\n0,01;0,015;0,02\n",
        "Courbe EUR\n\n;0;1 an;2 ans;10 ans\nTaux (%);;1;1,5;2\n",
        "Mois,12,24,120\nrate,0.01,0.015,0.02\n",
        "path,ZC_12M,ZC_2Y,ZC_10Y\n1,0.01,0.015,0.02\n2,0.01,0.015,0.02\n",
        "date,1Y,2Y,10Y\n30/11/2022,0.03,0.03,0.03\n31/12/2022,0.01,0.015,0.02\n",
        "currency,1,2,10\nUSD,0.03,0.03,0.03\nEUR,1%,1.5%,2%\n",
    ],
)
def test_the_shapes_of_one_curve(desk, text):
    expected = desk.read("curve", "maturity,rate\n1,0.01\n2,0.015\n10,0.02\n", **EXTENDED).valuation.rates
    found = desk.read("curve", text, **EXTENDED)
    assert found, desk.errors
    np.testing.assert_array_equal(found.valuation.rates, expected)
    assert not desk.warnings


def test_tenors_within_a_year(desk):
    years = desk.read("curve", f"tenor,rate\n{1 / 365},0.02\n0.5,0.022\n1,0.023\n1.5,0.025\n5,0.028\n", **EXTENDED)
    tenors = desk.read("curve", "tenor,rate\nO/N,0.02\n6M,0.022\n1Y,0.023\n18M,0.025\n5Y,0.028\n", **EXTENDED)
    np.testing.assert_array_equal(tenors.valuation.rates, years.valuation.rates)
    assert tenors.valuation.rates[[0, 4]] == pytest.approx([0.023, 0.028])


def test_rows_across_are_chosen_by_name_and_wrong_cells_are_placed(desk):
    text = "curve,1,5,10\nhigh,0.03,0.03,0.03\nlow,0.01,0.01,0.01\nsans VA,0.008,0.008,0.008\n"
    assert 'which row to read among "high", "low"' in desk.refusal("curve", text, **EXTENDED)
    curves = desk.read("curve", text, columns={"rate": "low"}, **EXTENDED)
    assert (curves.valuation.rates[4], curves.basic.rates[4]) == pytest.approx((0.01, 0.008))
    assert 'row 2, column 5Y: "x" is not a number' in desk.refusal("curve", "1Y,5Y,10Y\n0.01,x,0.02\n", **EXTENDED)
    assert '"5Z" is not a maturity' in desk.refusal("curve", "1,2,5Z,10\n0.01,0.01,0.01,0.02\n", **EXTENDED)
    desk.read("curve", "date,1,5,10\n2022-11-30,0.01,0.01,0.02\n", **EXTENDED)
    assert "another date than the valuation date" in desk.warnings


@pytest.mark.parametrize(
    "text",
    [
        "tenor,swap rate\n1,0.01\n2,0.02\n3,0.03\n4,0.04\n",
        "tenor,Taux de swap\n6M,0.005\n1Y,0.01\n2Y,0.02\n3Y,0.03\n4Y,0.04\n",
        ",1,2,3,4\nPar rate,0.01,0.02,0.03,0.04\n",
    ],
)
def test_a_header_that_says_swaps(desk, text):
    assert 'Set quotes = "par_swaps"' in desk.refusal("curve", text, **EXTENDED)
    prices = desk.read("curve", text, quotes="par_swaps", **EXTENDED).valuation.prices(4)[1:]
    assert prices == pytest.approx([0.990099, 0.960978, 0.914046, 0.851341], abs=1e-6)
    assert desk.read("curve", text, quotes="annual", **EXTENDED).valuation.rates[3] == pytest.approx(0.04)
    assert "The header speaks of par swaps" in desk.warnings


def test_other_quotes_are_applied_or_refused(desk):
    curves = desk.read("curve", "term,rate (continuous)\n1,0.02\n10,0.03\n", quotes="continuous", **EXTENDED)
    assert curves.valuation.prices(10)[10] == pytest.approx(np.exp(-0.3))
    for header in ("rate (continuous)", "rate (forward)", "taux (mensuel)", "rate (semi-annual)"):
        assert "The header speaks of" in desk.refusal("curve", f"term,{header}\n1,0.02\n10,0.03\n", **EXTENDED)
    assert "row 3, column rate: The cell is empty" in desk.refusal("curve", "term,rate\n1,0.02\n2,\n", **EXTENDED)
    assert "No rate is left" in desk.refusal("curve", "term,rate\n0,0.02\n", **EXTENDED)


def test_a_published_table_of_countries(desk, public_data):
    file = public_data / "osem" / "Curves_no_VA.csv"
    published = pd.read_csv(file)
    for settings, country in (({}, "Euro"), ({"currency": "Hungary"}, "Hungary")):
        rates = desk.read("curve", file=str(file), **settings).valuation.rates
        np.testing.assert_allclose(rates, published[country], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("maturity,Discount factor\n0,1\n1,0.98\n10,0.75", {}),
        ("maturity,rate (discount factor)\n1,0.98\n10,0.75", {}),
        ("Maturité (mois);Prix ZC\n12;98\n120;75", {"rate": "percent"}),
        ("term,1,10\nDF,0.98,0.75", {}),
    ],
)
def test_discount_factors_come_back_as_prices(desk, text, units):
    assert desk.read("curve", text, units=units, **EXTENDED).valuation.prices(10)[[1, 10]] == pytest.approx(
        [0.98, 0.75]
    )
    assert not desk.warnings


def test_numbers_that_belie_their_header(desk):
    assert "may be discount factors" in desk.refusal("curve", "term,rate\n1,0.98\n10,0.75", **EXTENDED)
    rates = "term,price\n1,0.02\n10,0.03"
    assert "means a rate of 4900%" in desk.refusal("curve", rates, **EXTENDED)
    assert desk.read("curve", rates, columns={"rate": "price"}, quotes="annual", **EXTENDED)
    for text, words in (
        ("term,rate\n6,0.02\n12,0.02\n24,0.02\n120,0.03", "look like months"),
        ("Courbe des taux swap\nterm,rate\n1,0.02\n10,0.03", "read as annual zero-coupon rates"),
        ("term,type,rate\n1,swap,0.02\n10,swap,0.03", "read as annual zero-coupon rates"),
    ):
        desk.read("curve", text, **EXTENDED)
        assert words in desk.warnings
    desk.read("curve", "term,rate\n1,0.02\n10,0.02\n12,0.02\n30,0.02\n60,0.03", **EXTENDED)
    assert not desk.warnings
