"""The years of a plan, against identities, worked cases and a study written out by hand."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from experiments import load_study, orsa, value
from experiments.examples import example_study
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import _generated
from experiments.valuation.valuer import Valuer
from simulator.fund.holdings import ASSET_CLASSES
from simulator.plan.symmetric_adjustment import symmetric_adjustments
from simulator.plan.year_end import fund_at
from simulator.projection.driver.restart import advance, open_states
from simulator.projection.driver.run import Run
from tests.plan.support import BONDS, CENTRAL, DEATHS, KEYS, LAPSES, LINES, POINTS, SALES, STORM, small_study

ALL_PAID = {"plan.target_ratio": 0, "solvency.rules": "2015"}


def years_of(study, **options):
    (years,) = orsa(study, **options)["paths"].values()
    return years


def bond_study(folder, overrides=None, paths=CENTRAL):
    """A five-year zero-coupon bond worth 110 backs 100 guaranteed at 2% for ten years, on a flat 3% curve.

    The RC takes the small loss of the sale that pays the dividend.
    """
    pd.DataFrame({"maturity": range(1, 151), "rate": 0.03}).to_csv(folder / "flat.csv", index=False)
    keys = KEYS | {
        "years": 10,
        "curve": {"file": "flat.csv"},
        "fund": {"capitalisation_reserve": 10},
        "allocation": {"transaction_cost": 0},
        "expenses": {"on_reserves": 0, "on_assets": 0},
        "crediting": {"legal_financial_share": 0, "legal_technical_share": 0, "target_coefficient": 0},
        "dynamic_lapses": {"most": 0, "least": 0},
    }
    tables = {
        "bonds": BONDS[:1].assign(nominal=110 * 1.03**5, coupon=0, maturity=5, book_value=110, market_value=110),
        "equities": None,
        "model_points": POINTS[:1].assign(reserve=100, guarantee=0.02, profit_share=0, loading=0),
        "mortality": DEATHS.assign(qx=(DEATHS["age"] == 120) * 1.0),
        "lapses": LAPSES.assign(rate=0.0),
    }
    return small_study(folder, ALL_PAID | {"plan.years": 2} | (overrides or {}), paths, keys, **tables)


def test_the_worked_case(tmp_path):
    today, first, _ = years_of(bond_study(tmp_path), deterministic=True)
    assert (today["pvfp"], first["dividend"], first["pvfp"]) == pytest.approx((19.2954, 1.5040, 18.3702), abs=5e-5)


def test_what_is_not_paid_stays_in_own_funds_and_bears_its_tax(tmp_path):
    paid, kept = (years_of(bond_study(tmp_path, {"plan.target_ratio": t}), deterministic=True) for t in (0, 10))
    assert kept[1]["dividend"] == 0
    assert kept[1]["retained"] == pytest.approx(1.5040, abs=5e-5)
    assert kept[1]["own_funds"] - paid[1]["own_funds"] == pytest.approx(kept[1]["retained"] * (1 - 0.2583))
    # Nothing is shared and every asset earns 3%, so value is kept whole.
    assert kept[2]["pvfp"] + kept[2]["dividend"] == pytest.approx(kept[0]["pvfp"] * 1.03**2)


def test_shareholders_pay_nothing_in(tmp_path):
    years = years_of(bond_study(tmp_path, {"expenses.on_reserves": 0.02}), deterministic=True)
    assert [each["dividend"] for each in years] == [0, 0, 0]
    assert years[1]["retained"] == pytest.approx(1.5040 - 2, abs=5e-5)
    assert years[2]["retained"] == pytest.approx(years[1]["retained"] + years[2]["profit"])
    assert years[2]["pvfp"] == pytest.approx(years[0]["pvfp"] * 1.03**2)


def test_a_wider_government_spread_costs_the_fall_of_the_bond(tmp_path):
    central = years_of(bond_study(tmp_path), deterministic=True)
    wider = years_of(bond_study(tmp_path, paths="path,year,OAT\nwider,1,1%\n"), deterministic=True)
    fall = 110 * 1.03**5 * (1.03**-4 - 1.04**-4)
    assert wider[1]["profit"] == pytest.approx(central[1]["profit"])
    assert wider[1]["bridge"]["markets_and_the_rest"] == pytest.approx(-fall)


@pytest.mark.parametrize("sales", [{"plan.premiums": None}, {}])
def test_the_identity_holds_on_the_whole_book(tmp_path, sales):
    """With units, annuities and fixed expenses. New business is valued apart, so nothing is left unexplained."""
    (tmp_path / "paths.csv").write_text(CENTRAL)
    keys = {"credit": None, "years": 10, "plan.years": 2, "plan.paths.file": str(tmp_path / "paths.csv")}
    keys |= {"solvency.selection_bands": 2}
    years = years_of(load_study(example_study("insurer"), keys | ALL_PAID | sales), deterministic=True)
    for before, after in pairwise(years):
        grown = before["pvfp"] * (1 + before["one_year_rate"]) + after["bridge"]["new_business"]
        assert after["pvfp"] + after["dividend"] == pytest.approx(grown, rel=1e-9)
        assert bool(after["bridge"]["new_business"]) == (not sales)


def test_the_identity_holds_with_hedges_that_pay(tmp_path):
    hedges = {"rate_cap": {"strike": 0.01, "term": 3}, "equity_put": {"strike": 1.1, "term": 2}}
    keys = {f"actions.{name}": genes | {"enabled": True} for name, genes in hedges.items()} | {"plan.years": 3}
    years = years_of(small_study(tmp_path, keys | ALL_PAID), deterministic=True)
    for before, after in pairwise(years):
        grown = before["pvfp"] * (1 + before["one_year_rate"])
        assert after["pvfp"] + after["dividend"] == pytest.approx(grown, rel=1e-9)


def test_dividends_stop_at_the_target_and_released_capital_is_not_taxed(tmp_path):
    keys = {"plan.years": 1, "solvency.rules": "2015"}
    free, none = (years_of(small_study(tmp_path, keys | {"plan.target_ratio": t}))[1] for t in (0, 10))
    target = (free["solvency_ratio"] + none["solvency_ratio"]) / 2
    held = years_of(small_study(tmp_path, keys | {"plan.target_ratio": target}))[1]
    assert held["solvency_ratio"] == pytest.approx(target, abs=1e-6)
    assert 0 < held["dividend"] < free["dividend"] == pytest.approx(none["retained"])
    assert held["dividend_stderr"] > 0 == free["dividend_stderr"]
    assert free["dividend"] > free["profit"] + 1
    assert none["deferred_tax"] - free["deferred_tax"] == pytest.approx(0.2583 * free["profit"])


def test_a_tiny_sale_is_worth_next_to_nothing_beside_a_hedge(tmp_path):
    keys = SALES | {"plan.premiums": [1e-6], "actions.rate_cap.enabled": True}
    first = years_of(small_study(tmp_path, keys, "path,year,VA\nhigher,1,0.5%\n"), deterministic=True)[1]
    assert 0 < abs(first["bridge"]["new_business"]) < 1e-6


def test_the_rules_switch_on_their_date(tmp_path):
    def rules(keys):
        return [each["rules"] for each in years_of(small_study(tmp_path, keys), deterministic=True)]

    assert rules({"plan.years": 2}) == ["2015", "2015", "2027"]
    assert rules({"plan.years": 1, "valuation_date": "2026-01-30"}) == ["2015", "2027"]
    assert rules({"plan.years": 2, "solvency.rules": "2015"}) == ["2015"] * 3


def test_the_symmetric_adjustment_is_that_of_the_daily_mean():
    prices, today = np.array([1.0, 0.65, 0.7, 0.9, 1.0]), 0.02
    found = symmetric_adjustments(prices, today)
    assert found[0] == pytest.approx(today)
    days = np.linspace(1, 4, 3 * 365 * 4)
    assert found[4] == pytest.approx(
        (1 / np.exp(np.interp(days, range(5), np.log(prices))).mean() - 1.08) / 2, abs=1e-4
    )
    assert symmetric_adjustments(np.ones(4), -0.04) == pytest.approx(-0.04)


@pytest.mark.parametrize("model", ["hull_white", "libor_market"])
def test_later_scenarios_are_those_that_the_generator_gives_on_that_curve(tmp_path, model):
    built = build_model(small_study(tmp_path, {"scenarios.model": model}, STORM))
    outlook = Valuer(built, "search", 1).outlook
    curves = outlook.paths[0].curves_at(built.curves, 3)
    (later, shocked), drawn = outlook.roll.draw(curves, built.rules, 9), _generated(built, "search", curves.valuation)
    np.testing.assert_allclose(later.zero_coupon, drawn.zero_coupon[:, :10], rtol=1e-11)
    np.testing.assert_allclose(later.indices["equity"], drawn.indices["equity"][:, :10], rtol=1e-11)
    np.testing.assert_allclose(later.inflation, drawn.inflation[:, :10], rtol=1e-11)
    assert bool(shocked) == (model == "libor_market")


def aged(points, years):
    """What the tables leave of each point, with no interest."""
    deaths, kept = DEATHS.set_index(["age", "sex"])["qx"], np.ones(len(points))
    for year in range(years):
        kept *= 1 - deaths.loc[list(zip(points["age"] + year, points["sex"], strict=True))].to_numpy()
        kept *= 1 - LAPSES["rate"].to_numpy()[np.minimum(points["seniority"] + year, 9)]
    return points.assign(
        reserve=points["reserve"] * kept, age=points["age"] + years, seniority=points["seniority"] + years
    )


def test_year_three_written_out_as_a_new_study(tmp_path):
    keys = SALES | ALL_PAID | {"plan.premiums": [30, 30, 30, 30], "plan.years": 3, "plan.age": 50, "credit": {}}
    study = small_study(tmp_path / "first", keys, STORM)
    third = years_of(study, deterministic=True)[3]
    assert third["retained"] == 0
    model = build_model(study)
    outlook = Valuer(model, "deterministic", 1).outlook
    run = Run(*outlook.roll.opening(outlook.paths[0]), batch_of(model, [model.baseline]))
    fund, curve = fund_at(run, advance(run, open_states(run), 3)), outlook.paths[0].curves_at(model.curves, 3).valuation

    sold = POINTS[2:].assign(reserve=1.0, age=50, seniority=0)
    points = pd.concat([aged(POINTS, 3), *(aged(sold.assign(pocket=f"Sold {n}"), 3 - n) for n in (1, 2, 3))])
    totals = dict(zip(points["pocket"].unique(), fund.liabilities.pockets.reserve, strict=True))
    points["reserve"] *= points["pocket"].map(totals) / points.groupby("pocket")["reserve"].transform("sum")
    amounts = ("identifier", "nominal", "coupon", "maturity", "book_value", "market_value")
    bonds = pd.DataFrame({name: getattr(fund.bonds, name) for name in amounts})
    bonds["kind"] = [ASSET_CLASSES[kind].removesuffix("_bonds") for kind in fund.bonds.asset_class]
    bonds["sector"] = np.where(fund.bonds.government, "government", "corporate")
    lines = LINES.assign(**{name: getattr(fund.equities, name) for name in ("market_value", "book_value", "pdd")})
    tables = {name: each.round(6) for name, each in {"bonds": bonds, "equities": lines, "model_points": points}.items()}
    pd.DataFrame({"maturity": range(1, 151), "rate": curve.rates.round(8)}).to_csv(tmp_path / "curve.csv", index=False)
    books = ("cash", "cash_to_invest", "own_funds", "capitalisation_reserve", "pre", "legal_debit", "ppe")
    changes = {f"fund.{name}": np.round(getattr(fund, name), 6).tolist() for name in books}
    changes |= {
        "crediting.last_credited_rate": third["credited_rate"],
        "crediting.last_expected_rate": third["expected_rate"],
    }
    changes |= {"valuation_date": "2028-12-31", "years": 9, "solvency.rules": "2015", "curve": {"file": "curve.csv"}}
    again = value(small_study(tmp_path, changes, None, **tables), deterministic=True)
    assert again["pvfp"] == pytest.approx(third["pvfp"], abs=1e-4)
