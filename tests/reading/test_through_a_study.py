"""From files to a PVFP."""

import numpy as np
import pandas as pd
import pytest

from experiments.examples import write_example
from experiments.settings.fund_study import load_study
from experiments.studies.check.check import check
from experiments.studies.value import value
from experiments.valuation.model import build_model
from simulator.errors import InputError
from tests.reading.forms import FORMS

FEW = {"scenarios.paths": 16}
SEXES = {"male": "TH", "female": "TF"}


@pytest.fixture(scope="module")
def expected():
    return value(load_study(None, FEW))["pvfp"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_pvfp(tmp_path, expected, form):
    study = write_example(tmp_path)
    for name in ("bonds", "equities", "model_points", "lapses", "mortality", "curve"):
        path = tmp_path / f"{name}.csv"
        saved = FORMS[form](path.read_text(encoding="utf-8"))
        path.write_bytes(saved.encode() if isinstance(saved, str) else saved)
    assert value(load_study(study, FEW))["pvfp"] == expected


def test_run_off_flows_against_the_model_points_that_give_them(tmp_path, expected):
    liabilities = build_model(load_study()).fund.liabilities
    pockets, rates, rows = liabilities.pockets, liabilities.run_off(40).exit_rate, []
    for at, name in enumerate(pockets.name):
        terms = {key: getattr(pockets, key)[at] for key in ("reserve", "guarantee", "profit_share", "loading")}
        left = terms["reserve"]
        for year, rate in enumerate(rates[at], start=1):
            paid, left = left * (1 + terms["guarantee"]) * np.array([rate, 1 - rate])
            rows.append({"pocket": name, "year": year, "benefits": paid, "closing_reserve": left, **terms})
    pd.DataFrame(rows).to_csv(tmp_path / "flows.csv", index=False)
    changes = dict.fromkeys(("model_points", "mortality", "lapses")) | {"run_off.file": tmp_path / "flows.csv"}
    result = value(load_study(None, FEW | changes), scr=True)
    assert result["pvfp"] == pytest.approx(expected, rel=1e-9)
    assert set(result["not_computed"]) == {"mortality", "longevity", "lapse_up", "lapse_down"}


@pytest.mark.parametrize(
    ("month", "example", "first_rate"),
    [("20171231", "2017", -0.00318), ("20221231", "2017", 0.03366), ("20260630", "2026", None)],
)
def test_an_eiopa_workbook_needs_only_its_name(tmp_path, public_data, month, example, first_rate):
    own = load_study(write_example(tmp_path, example), FEW)
    study = own.changed({"curve.file": public_data / f"eiopa/EIOPA_RFR_{month}_Term_Structures.xlsx"})
    assert build_model(study).curves.valuation.rates[0] == pytest.approx(
        first_rate or build_model(own).curves.valuation.rates[0]
    )
    # Each example's own curve is its month's liquid rates, extended.
    assert (value(study)["pvfp"] == pytest.approx(value(own)["pvfp"], rel=2e-3)) == month.startswith(example)


def test_french_mortality_tables(public_data):
    period = {f"mortality.{sex}.file": public_data / f"mortality/{name}0002.csv" for sex, name in SEXES.items()}
    studies = [
        load_study(None, {"mortality": None} | period),
        load_study(None, {"mortality.file": public_data / "mortality/TGF05-TGH05.xls"}),
    ]
    then, now = (build_model(study).fund.liabilities.run_off(10).exit_rate.mean() for study in studies)
    assert then > 1.05 * now, "annuitants' generational tables are lighter"
    shorter, longer = (value(study, deterministic=True)["pvfp"] for study in studies)
    assert shorter != pytest.approx(longer, rel=1e-3)


def test_public_bond_portfolio(public_data):
    file, cost = public_data / "portfolios/Bond_Portfolio.csv", ["Notional_Amount", "Units"]
    columns = {"nominal": cost, "book_value": cost, "market_value": ["Market_Price", "Units"]}
    lines = pd.read_csv(file)
    factor = 62_000 / (lines.Notional_Amount * lines.Units).sum()
    bonds = {"file": str(file), "columns": columns, "units": dict.fromkeys(columns, factor)}
    study = load_study(None, FEW | {"bonds": bonds, "valuation_date": "2022-12-31"})
    assert check(study)["ok"]
    worth = factor * (lines.Market_Price * lines.Units).sum()
    assert value(study)["market_value"] == pytest.approx(28_500 + worth)


def test_one_changed_file_of_the_example(tmp_path):
    study = write_example(tmp_path)

    def valued(name, change):
        change(pd.read_csv(tmp_path / f"{name}.csv")).to_csv(tmp_path / "changed.csv", index=False, na_rep="NA")
        result = value(load_study(study, {f"{name}.file": tmp_path / "changed.csv"}), deterministic=True, scr=True)
        return result["solvency_ratio"], result["warnings"]

    clean = value(load_study(study), deterministic=True, scr=True)
    expected = pytest.approx(clean["solvency_ratio"], rel=1e-9), clean["warnings"]
    assert valued("equities", lambda lines: lines) == expected
    assert valued("curve", lambda rates: rates.mul([12, 1]).set_axis(["Maturité (mois)", "rate"], axis=1)) == expected
    assert (
        valued("curve", lambda rates: rates.assign(maturity=[f"{12 * each}M" for each in rates.maturity])) == expected
    )
    with pytest.raises(InputError, match="par_swaps"):
        valued("curve", lambda rates: rates.set_axis(["tenor", "swap rate"], axis=1))
    warnings = valued("model_points", lambda points: points.assign(premium=30 * points.reserve))[1]
    assert any("column premium" in each and "30.0 times the reserves" in each for each in warnings)
