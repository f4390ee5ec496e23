"""Sets of known values, written in each layout and read again."""

import re
from datetime import date

import numpy as np
import pytest

from simulator.scenarios.validation import validate
from tests.reading.forms import as_csv, as_parquet, as_xls, as_xlsx
from tests.scenario_files.layouts import (
    CURVE,
    EURO,
    as_folder,
    assert_same_paths,
    by_date,
    by_variable,
    drawn,
    french,
    moodys,
    prophet,
)

SET = drawn()
ANNUAL = {"compounding": "annual", "units": {"rate": "decimal"}}


def monthly(variables):
    """Months inside a year hold other values, which must not be read."""
    months = np.arange(12 * SET.years + 1)
    return {label: values[:, months // 12] * np.where(months % 12, 0.97, 1) for label, values in variables.items()}


def without(variables, *words):
    return {label: values for label, values in variables.items() if not any(word in label for word in words)}


@pytest.mark.parametrize("form", [as_csv, french, as_xls, lambda rows: as_xlsx(set=rows)])
def test_the_three_layouts(shelf, form):
    assert_same_paths(shelf.read(by_date(moodys(SET)), form), SET)
    assert_same_paths(shelf.read(by_variable(prophet(SET)), form), SET)
    assert_same_paths(shelf.read(as_folder(SET), form, **ANNUAL), SET)


def test_parquet_and_unquoted_names(shelf):
    rows = by_date(moodys(SET))
    assert_same_paths(shelf.read(rows, as_parquet), SET)
    assert_same_paths(shelf.read("\n".join(",".join(map(str, row)) for row in rows).encode()), SET)


def test_names_as_r_and_numpy_write_them(shelf):
    header, *rows = by_date(moodys(SET))
    assert_same_paths(shelf.read([[re.sub(r"\W", ".", name) for name in header], *rows]), SET)
    assert_same_paths(shelf.read(by_variable(prophet(SET), [f"{year:.6e}" for year in range(5)])), SET)


def test_credit_curves_and_other_economies_are_left_out(shelf):
    variables = moodys(SET)
    dollars = {label.replace("EUR", "USD"): values**2 for label, values in variables.items() if EURO in label}
    rows = by_date({EURO + "NominalZCBP(AA, 1, 3)": SET.deflator} | dollars | variables)
    assert_same_paths(shelf.read(rows), SET)
    assert "NominalZCBP(AA, 1, 3)" in shelf.notices
    np.testing.assert_allclose(shelf.read(rows, economy="usd").deflator, SET.deflator**2)
    assert 'one of "EUR", "USD"' in shelf.refusal(rows, economy="GBP")


def test_months_are_taken_at_year_ends(shelf):
    rows = by_date(monthly(moodys(SET)), "Timestep")
    assert "Set steps_per_year" in shelf.refusal(rows)
    assert_same_paths(shelf.read(rows, steps_per_year=12), SET)
    dates = [100 * (2026 + month // 12) + month % 12 + 1 for month in range(5, 5 + 12 * SET.years + 1)]
    rows = by_variable(monthly(prophet(SET)), dates)
    assert_same_paths(shelf.read(rows, needs={"valuation_date": date(2026, 6, 30)}), SET)
    assert "starts at 202606, before" in shelf.refusal(rows, needs={"valuation_date": date(2026, 12, 31)})
    assert "dated later" in shelf.refusal(rows, needs={"valuation_date": date(2025, 6, 30)})
    assert_same_paths(shelf.read(rows, needs={"valuation_date": date(2025, 6, 30)}, start=202606), SET)


def test_rates_are_never_guessed(shelf):
    others = without(moodys(SET), "ZCBP")
    percent = {term: -100 * np.log(SET.zero_coupon[:, :, term - 1]) / term for term in range(1, 6)}
    rows = by_date(others | {f"{EURO}NominalSpotRate(Govt, {term}, 3)": v for term, v in percent.items()})
    assert all(mend in shelf.refusal(rows) for mend in ("Set compounding", "Set units.rate"))
    assert "means a rate outside" in shelf.refusal(rows, **ANNUAL)
    assert_same_paths(shelf.read(rows, compounding="continuous", units={"rate": "percent"}), SET)
    stated = by_date(others | {f"Rate {term}Y (%, continuous)": values for term, values in percent.items()})
    assert_same_paths(shelf.read(stated, **ANNUAL), SET)


def test_percent_signs_are_applied_once(shelf):
    rows = [["path", "year", "rate 1"], [1, 0, "2 %"], [1, 1, "2,5 %"]]
    found = shelf.read(rows, french, compounding="annual", units={"rate": "percent"})
    np.testing.assert_allclose(found.zero_coupon.ravel(), [1 / 1.02, 1 / 1.025])


def test_missing_terms_against_the_model_that_made_the_set(shelf):
    full = drawn(paths=20, years=40, maturities=40)
    found = shelf.read(by_date(moodys(full, [1, 2, 3, 5, 10, 20, 30])), needs={"curve": CURVE, "maturities": 40})
    gaps = np.abs(np.log(found.zero_coupon / full.zero_coupon)) / np.arange(1, 41) * 1e4
    assert gaps[:, 0].max() < 1e-9
    assert gaps[:, :, :30].max() < 2
    assert gaps.max() < 25
    assert "23 terms under 30 years" in shelf.notices
    assert "extrapolated to 40" in shelf.notices


def test_a_missing_year_0_is_the_curve_and_the_bases(shelf):
    rows = by_date(moodys(SET), first=1)
    assert_same_paths(shelf.read(rows, needs={"curve": CURVE}), SET)
    assert "the study's curve stands for it" in shelf.notices
    assert '"equity" has no year 0, and is taken to start from 100' in shelf.notices
    assert "no curve to stand for it" in shelf.refusal(rows)
    odd = {label: values * (35 if "equity" in label else 1) for label, values in moodys(SET).items()}
    assert "Add its year 0" in shelf.refusal(by_date(odd, first=1), needs={"curve": CURVE})


def test_a_missing_deflator(shelf):
    variables = without(moodys(SET), "Deflator")
    rolled = shelf.read(by_date(variables)).deflator
    np.testing.assert_allclose(rolled[:, 3], SET.zero_coupon[:, :3, 0].prod(axis=1))
    assert "cash is rolled" in shelf.notices
    assert_same_paths(shelf.read(by_date(variables | {EURO + "CashTotalReturnIndex": 100 / SET.deflator})), SET)


def test_price_indices_with_yields_and_returns(shelf):
    others, equity = without(prophet(SET), "equity"), SET.indices["equity"]
    prices = {"EUR,EQUITY,PRICE_IDX,0": equity / 1.03 ** np.arange(5)}
    assert "is a price index" in shelf.refusal(by_variable(others | prices))
    assert_same_paths(shelf.read(by_variable(others | prices), yields={"equity": 0.03}), SET)
    income = {"EUR,EQUITY,RNY_PC,0": np.full_like(equity, 3.0)}
    assert_same_paths(shelf.read(by_variable(others | prices | income)), SET)
    assert_same_paths(shelf.read(by_variable(prophet(SET) | {"EUR,equity,RNY_PC,0": 3 + 0 * equity})), SET)
    returns = np.c_[np.zeros(6), np.repeat((equity[:, 1:] / equity[:, :-1]) ** (1 / 12) - 1, 12, axis=1)]
    rows = by_date(monthly(without(moodys(SET), "equity")) | {"ESG.Assets.EquityAssets.equity.TotalReturn": returns})
    assert_same_paths(shelf.read(rows, steps_per_year=12, units={"return": "decimal"}), SET)


def test_names_are_mapped(shelf):
    rows = by_date({"P1": SET.zero_coupon[:, :, 0], "CAC 40": SET.indices["equity"], "Num": SET.deflator})
    options = {"variables": {"P1": "price 1", "Num": "deflator"}, "needs": {"indices": ["shares"]}}
    assert 'no index "shares"; the set has "CAC 40"' in shelf.refusal(rows, **options)
    found = shelf.read(rows, indices={"shares": "cac 40"}, **options)
    np.testing.assert_allclose(found.indices["shares"], SET.indices["equity"])
    np.testing.assert_allclose(found.deflator, SET.deflator)
    assert 'no "P2"' in shelf.refusal(rows, variables={"P2": "price 2"})


@pytest.mark.parametrize("left_out", ["nothing", "Inflation"])
def test_derived_real_prices_keep_linked_bonds_martingales(shelf, left_out):
    full = drawn(paths=400, years=12, maturities=12, expected_inflation=0.03)
    needs = {"curve": CURVE, "expected_inflation": 0.03}
    found = shelf.read(by_date(without(moodys(full), left_out)), as_parquet, needs=needs, antithetic="adjacent")
    np.testing.assert_allclose(found.real_zero_coupon, full.real_zero_coupon, rtol=2e-4)
    worth = (found.deflator * found.inflation)[:, 7].mean() * found.real_zero_coupon[7, 4]
    assert worth == pytest.approx(found.real_zero_coupon[0, 11], rel=1e-12)
    assert not validate(found).failures


def test_pairs(shelf):
    rows = by_date(moodys(SET))
    groups = [shelf.read(rows, antithetic=pairs).groups.tolist() for pairs in ("none", "adjacent", "halves")]
    assert groups == [[0, 1, 2, 3, 4, 5], [0, 0, 1, 1, 2, 2], [0, 1, 2, 0, 1, 2]]
    assert "5 paths cannot all be in pairs" in shelf.refusal(rows[:-5], antithetic="adjacent")


def test_holes_duplicates_and_short_horizons_are_named(shelf):
    rows = by_date(moodys(SET))
    errors = shelf.refusal([*rows[:8], *rows[9:], rows[3]])
    assert "Path 2 has no row for Year 2" in errors
    assert "row 31: Path 1, Year 2 is a duplicate of row 4" in errors
    assert "stop at year 4, and the horizon is 9" in shelf.refusal(rows, needs={"years": 9})
    assert "no value at the end of year" in shelf.refusal([row for row in rows if row[1] != 2])
    rows[4][-2], rows[5][-1], rows[6][2] = "NaN", -1.0, 0.9
    errors = shelf.refusal(rows)
    assert f"row 5, column {EURO}Deflator: The cell holds no number" in errors
    assert f"row 6, column {EURO}InflationIndex: -1 is not above 0" in errors
    assert "row 7, column ESG.Economies.EUR.NominalZCBP(Govt, 1, 3): 0.9 differs" in errors
    rows = by_variable(prophet(SET))
    assert 'Path 1 has no row for "EUR,ZCB,PRICE,2"' in shelf.refusal(rows[:2] + rows[3:])


def test_a_folder_s_files_must_agree(shelf):
    files = as_folder(SET)
    assert "equity.csv: It has 1 paths" in shelf.refusal(files | {"equity": files["equity"][:2]}, **ANNUAL)
    assert "hold the same thing" in shelf.refusal(files | {"curve_2": files["Courbe_taux_an_2"]}, **ANNUAL)
    unnamed = {name.replace("_taux", ""): rows for name, rows in files.items()}
    assert "may hold prices or rates" in shelf.refusal(unnamed, **ANNUAL)
    assert_same_paths(shelf.read(unnamed, curves="rate", **ANNUAL), SET)
    files["Courbe_taux_an_3"][2][4] = None
    assert "Courbe_taux_an_3.csv, row 3, column 2: The cell holds no number" in shelf.refusal(files, **ANNUAL)


def test_an_inflation_rate_is_not_taken_for_an_index(shelf):
    variables = without(moodys(SET), "Inflation")
    for level in (0.02, 2.0):
        assert "no index" in shelf.refusal(by_date(variables | {"inflation": np.full((6, 5), level)}))


def test_sizes_are_refused_before_memory_is_taken(shelf):
    rows = by_date(moodys(SET))
    assert "GB; the limits are" in shelf.refusal(rows, needs={"maturities": 10**9})
    diagonal = [["path", "year", "price 1"], *([path, path / 1000, 0.9] for path in range(50_000))]
    assert "And 49,995 more" in shelf.refusal(diagonal)
