"""Other people's files, against their published figures and a second reading of them."""

import csv
import shutil

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook
from scipy.optimize import linprog

from simulator.curves.smith_wilson import smith_wilson
from tests.reading.support import Desk

MONTHS = {"20171231": 0.042, "20221231": 0.0345, "20260630": 0.033}


@pytest.fixture
def public(public_data):
    return Desk(public_data)


def workbook(month, kind="Term_Structures"):
    return f"eiopa/EIOPA_RFR_{month}_{kind}.xlsx"


def cells(path, sheet):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python(skip_empty_area=False)


@pytest.mark.parametrize("month", MONTHS)
def test_eiopa_workbooks_under_any_name(public_data, desk, month):
    shutil.copy(public_data / workbook(month), desk.folder / "courbe.dat")
    curves = desk.read("curve", file="courbe.dat")
    assert (curves.ultimate_forward_rate, curves.last_liquid_point) == (MONTHS[month], 20)
    assert ("valuation date is 2022-12-31" in desk.warnings) == (month != "20221231")
    for curve, sheet in ((curves.valuation, "RFR_spot_with_VA"), (curves.basic, "RFR_spot_no_VA")):
        assert curve.rates.tolist() == [row[2] for row in cells(public_data / workbook(month), sheet)[10:160]]


def test_eiopa_against_another_library(public):
    book = openpyxl.load_workbook(public.folder / workbook("20221231"), read_only=True, data_only=True)
    rows = list(book["RFR_spot_no_VA"].iter_rows(max_row=160, values_only=True))
    book.close()
    at = rows[1].index("Switzerland")
    curves = public.read("curve", file=workbook("20221231"), currency="CHF", volatility_adjustment=False)
    assert curves.valuation.rates.tolist() == [row[at] for row in rows[10:]]


@pytest.mark.parametrize("month", ["20171231", "20260630"])
def test_a_currency_goes_by_code_or_country(public, month):
    rows = cells(public.folder / workbook(month), "RFR_spot_with_VA")
    for currency in ("GBP", "uk", "United Kingdom"):
        curves = public.read("curve", file=workbook(month), currency=currency)
        assert curves.valuation.rates[0] == rows[10][rows[1].index("United Kingdom")]
    assert '"Euro", "Austria"' in public.refusal("curve", file=workbook(month), currency="USX")


@pytest.mark.parametrize("adjusted", ["no_VA", "with_VA"])
@pytest.mark.parametrize("month", MONTHS)
def test_smith_wilson_on_the_published_liquid_rates(public_data, desk, month, adjusted):
    """Rates are published to 0.1 bp. Each is off by up to half that, which extrapolation magnifies."""
    column = [row[2] for row in cells(public_data / workbook(month), f"RFR_spot_{adjusted}")]
    alpha, published, ultimate = column[7], np.array(column[10:160]), MONTHS[month]
    text = "maturity,rate\n" + "".join(f"{year + 1},{published[year]}\n" for year in range(20))
    rates = desk.read("curve", text, ultimate_forward_rate=ultimate, alpha=alpha).valuation.rates
    nudged = [smith_wilson(range(1, 21), published[:20] + step, ultimate, alpha) for step in 5e-6 * np.eye(20)]
    rounding = 5e-6 + sum(np.abs(curve.rates - rates) for curve in nudged)
    assert (np.abs(rates - published) <= rounding).all()


@pytest.mark.parametrize("adjusted", ["no_VA", "with_VA"])
def test_smith_wilson_on_unrounded_rates_is_within_a_tenth_of_a_basis_point(public_data, desk, adjusted):
    column = [row[2] for row in cells(public_data / workbook("20171231"), f"RFR_spot_{adjusted}")]
    vector = [row[3] for row in cells(public_data / workbook("20171231", "Qb_SW"), f"SW_Qb_{adjusted}")[10:30]]
    alpha, years = column[7], np.arange(1, 21)
    low, high = alpha * np.minimum.outer(years, years), alpha * np.maximum.outer(years, years)
    prices = 1.042**-years * (1 + (low - np.exp(-high) * np.sinh(low)) @ vector)
    text = "maturity,rate\n" + "".join(f"{year},{prices[year - 1] ** (-1 / year) - 1}\n" for year in years)
    for speed in (alpha, None):
        rates = desk.read("curve", text, ultimate_forward_rate=0.042, alpha=speed).valuation.rates
        assert np.abs(rates - column[10:160]).max() < 1e-5


@pytest.mark.parametrize("adjusted", ["no_VA", "with_VA"])
@pytest.mark.parametrize("month", MONTHS)
def test_some_rates_within_the_rounding_give_the_published_curve(public_data, desk, month, adjusted):
    """Prices are linear in the node prices, so the best rates within 0.05 bp solve a linear programme."""
    column = [row[2] for row in cells(public_data / workbook(month), f"RFR_spot_{adjusted}")]
    alpha, published, ultimate = column[7], np.array(column[10:160]), MONTHS[month]

    def gaps(nudges):
        """Both are in basis points."""
        return 1e4 * (smith_wilson(range(1, 21), published[:20] + nudges / 1e4, ultimate, alpha).rates - published)

    start, ones = gaps(np.zeros(20)), np.ones((150, 1))
    slopes = np.column_stack([(gaps(step) - start) / 0.01 for step in 0.01 * np.eye(20)])
    sides, bounds = np.block([[slopes, -ones], [-slopes, -ones]]), [(-0.05, 0.05)] * 20 + [(0, None)]
    best = linprog(np.eye(21)[20], sides, np.r_[-start, start], bounds=bounds).x[:20]
    text = "maturity,rate\n" + "".join(f"{at + 1},{published[at] + best[at] / 1e4:.15f}\n" for at in range(20))
    rates = desk.read("curve", text, ultimate_forward_rate=ultimate, alpha=alpha).valuation.rates
    assert np.abs(rates - published).max() < 1e-5


def test_french_period_tables(public):
    files = {"male": "mortality/TH0002.csv", "female": "mortality/TF0002.csv"}
    tables = public.read("mortality", **{sex: {"file": file} for sex, file in files.items()})
    for table, file, last in zip(tables, files.values(), (110, 112), strict=True):
        survivors = np.loadtxt(public.folder / file, delimiter=",", skiprows=1)[:, 1]
        alive = np.cumprod(1 - table.yearly(np.array([0]), 2022, 120)[0])
        np.testing.assert_allclose(100_000 * alive, survivors[1:], atol=1e-6)
        assert table.covers(np.array([last, last + 1]), 2022).tolist() == [True, False]


def test_french_generational_tables(public):
    male, female = public.read("mortality", file="mortality/TGF05-TGH05.xls")
    assert male.yearly(np.array([0]), 2005, 1)[0, 0] == pytest.approx(1 - 0.99683)
    assert female.yearly(np.array([0]), 2005, 1)[0, 0] == pytest.approx(1 - 0.99745)
    assert female.yearly(np.array([96]), 1996, 2)[0] == pytest.approx([1 - 0.80356, 1 - 63250 / 80356])
    assert not female.covers(np.array([95]), 1995)[0]
    assert not male.covers(np.array([16]), 2022)[0]


def test_prophet_table(public):
    assert "close_at_last_age" in public.refusal("mortality", file="prophet/my_table.fac")
    male, female = public.read("mortality", file="prophet/my_table.fac", close_at_last_age=True)
    assert male.death_probability[1:, 0].tolist() == [0.1] * 10
    assert female.death_probability[1:, 0].tolist() == [0.11] * 10
    assert "row 26: The row lies outside the table" in public.warnings


@pytest.mark.parametrize("file", ["prophet/C123456.PRO", "prophet/C123456.rpt"])
def test_prophet_model_points(public, file):
    points = public.read(
        "model_points",
        file=file,
        columns={
            "reserve": ["SUM_ASSURED", "INIT_POLS_IF"],
            "seniority": "DURATIONIF_M",
            "pocket": "PLAN_CODE",
        },
        units={"seniority": "months"},
        constants={"guarantee": 0, "profit_share": 0.9, "loading": 0.006},
    )
    assert (points.age.tolist(), points.seniority.tolist()) == ([56, 32, 34], [7, 2, 3])
    assert (points.female.tolist(), points.premium.tolist()) == ([True, False, True], [1990, 972.6, 600])
    assert points.pockets.reserve.tolist() == [540000, 730000.5]


def test_bond_portfolio(public):
    file, cost = "portfolios/Bond_Portfolio.csv", ["Notional_Amount", "Units"]
    columns = {"nominal": cost, "book_value": cost, "market_value": ["Market_Price", "Units"]}
    bonds = public.read("bonds", file=file, columns=columns)
    rows = list(csv.DictReader((public.folder / file).read_text().splitlines()))
    assert bonds.market_value.tolist() == [float(row["Market_Price"]) * float(row["Units"]) for row in rows]
    assert bonds.coupon.tolist() == [float(row["Coupon_Rate"]) for row in rows]
    assert bonds.maturity[:5].tolist() == [4, 6, 3, 7, 13]
    assert (bonds.credit_step, bonds.government.any()) == (None, False)
