"""Whole studies on which the French rules decide the answer, and what an older study keeps."""

import pytest

from experiments import InputError, check, explain, load_study, value
from experiments.settings.migration import VERSION_1_DEFAULTS

FILES = {
    "curve.csv": "maturity,rate\n" + "".join(f"{term},0.03\n" for term in range(1, 151)),
    "mortality.csv": "age,qx\n" + "".join(f"{age},{age // 110}\n" for age in range(111)),
    "lapses.csv": "seniority,rate\n0,0\n",
    "five_percent.csv": "seniority,rate\n0,0.05\n",
    "bonds.csv": "nominal,coupon,maturity,book_value,market_value,sector\n127.520148173,0,5,110,110,government\n",
    "property.csv": "asset_class,market_value,book_value\nproperty,1200,1000\n",
}
STUDY = """valuation_date = 2026-06-30
years = 10
curve.file = "curve.csv"
mortality.file = "mortality.csv"
lapses.file = "lapses.csv"
model_points.file = "points.csv"
"""
TWO_POCKETS = {
    "bonds.file": "bonds.csv",
    "fund.own_funds": 10,
    "expenses": {"on_reserves": 0, "on_assets": 0},
    "actions.margin_release.enabled": False,
}


def study_of(folder, points, keys):
    for name, text in (FILES | {"points.csv": points, "study.toml": STUDY}).items():
        (folder / name).write_text(text, "utf-8")
    return load_study(folder, keys)


def two_pockets(folder, header="", rich="", poor=""):
    points = (
        f"pocket,reserve,age,sex,seniority,guarantee,profit_share,loading{header}\n"
        f"Rich,50,40,F,0,0,1.0,0.003{rich}\nPoor,50,40,F,0,0,0.85,0.01{poor}\n"
    )
    return study_of(folder, points, TWO_POCKETS)


def line(result, statement, words):
    return next(each["values"] for each in result["statements"][statement]["lines"] if each["line"] == words)


def test_large_own_funds_stay_out_of_the_best_estimate(tmp_path):
    points = "reserve,age,sex,seniority,guarantee,profit_share,loading\n100,50,M,5,0,0.9,0.005\n"
    keys = {"equities.file": "property.csv", "fund.own_funds": 900, "expenses.on_assets": 0.002}
    keys |= {"lapses.file": "five_percent.csv", "curve.shift": -0.01}
    assert 100 < value(study_of(tmp_path, points, keys), deterministic=True)["bel"] < 120


def test_an_immediate_clause_is_a_floor_on_its_pockets_rate(tmp_path):
    pooled = explain(two_pockets(tmp_path))
    assert line(pooled, "pockets", "Credited to Rich") == line(pooled, "pockets", "Credited to Poor")
    assert any("Pockets with different terms are pooled" in notice for notice in pooled.notices)
    result = explain(two_pockets(tmp_path, ",clause", ",Immédiate", ","))
    due = [book_yield - 0.003 for book_yield in line(result, "profit_sharing", "Book yield")]
    credited = line(result, "pockets", "Credited to Rich")[1:]
    assert credited[0] > 0.027
    assert all(rate >= floor - 1e-12 for rate, floor in zip(credited, due, strict=True))
    assert not any("pooled" in notice for notice in result.notices)


def test_the_terms_of_a_pocket_are_read_and_shown(tmp_path):
    study = two_pockets(tmp_path, ",clause,report de pertes,priorité", ",earmarked,oui,2", ",,non,")
    rows = check(study).frames["pockets"][["clause", "carries_losses", "priority"]].to_numpy().tolist()
    assert rows == [["earmarked", True, 2], ["pooled", False, 0]]
    with pytest.raises(InputError, match=r'row 3, column clause: "imediate" is not one of pooled, immediate'):
        value(two_pockets(tmp_path, ",clause", ",pooled", ",imediate").changed({"format_version": 2}))


def test_a_beneficiary_clause_is_left_aside_with_a_warning(tmp_path):
    plain = value(two_pockets(tmp_path), deterministic=True)
    other = value(
        two_pockets(tmp_path, ",Clause,priority", ",mon conjoint,high", ",mes héritiers,"), deterministic=True
    )
    assert other["pvfp"] == plain["pvfp"]
    assert sum("This column is not used" in warning for warning in other.warnings) == 2


def test_pockets_that_lose_alone_can_gain_together():
    """With bonds in gain and nothing else to sell, a large mass lapse fills the RC, which shareholders keep."""
    keys = {"format_version": 1, "equities": None, "fund.cash": 23_000, "allocation.corridors": {"cash": [0.01, 0.04]}}
    keys |= {"scenarios.paths": 256, "scenarios.sampling": "antithetic"}
    result = value(load_study(None, keys), scr=True)
    mass = result["modules"]["life"]["parts"]["lapse"]["parts"]["lapse_mass"]
    assert 0 < len(mass["pockets"]) < 8
    assert mass["net"] > 150


def test_an_older_study_keeps_its_defaults_and_says_so_once(tmp_path):
    old = two_pockets(tmp_path)
    new = old.changed({"format_version": 2})
    for study, expected in ((old, (7, False, 0)), (new, (8, True, 0.001))):
        assert (study.crediting.ppe_years, study.fund.own_funds_run_off, study.allocation.transaction_cost) == expected
    assert old.changed({"crediting.ppe_years": 8}).crediting.ppe_years == 8
    (notice,) = [each for each in value(old, deterministic=True).notices if "format version 1" in each]
    assert all(key in notice for key in VERSION_1_DEFAULTS)
    assert not any("format version" in each for each in value(new, deterministic=True).notices)


def test_an_action_that_makes_trading_cheaper_gets_a_warning():
    keys = {"search.actions": ["allocation"], "allocation.transaction_cost": 0.005}
    assert any(
        "makes every trade cheaper" in each for each in value(load_study(None, keys), deterministic=True).warnings
    )
