"""Hedges through the commands, and what a search could do with them."""

import re
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from experiments import (
    InputError,
    explain,
    load_study,
    optimize,
    optimize_per_scenario,
    orsa,
    reconcile,
    sweep,
    value,
    write_reconciliation_template,
)
from experiments.reading.scenario_files.export import write_scenarios
from experiments.search.genomes import batch_of, genome_of
from experiments.valuation import hedge_market
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.valuer import Valuer
from experiments.valuation.variations import cases_of
from experiments.valuation.world import with_example_history
from simulator.scenarios.hedge_prices import CAP, PUT
from simulator.solvency.rates import shocked_curves

BARE = load_study(None, {"years": 10, "scenarios.paths": 64})
BUYS = {"actions.equity_put.enabled": True, "actions.rate_cap": {"enabled": True, "strike": 0.015}}
HEDGED = BARE.changed(BUYS)
FREE = {"hedging": {"margin": 0, "margin_on_notional": 0}}
SEARCH = {"search.actions": ["rate_cap", "equity_put"], "search.evaluations": 24, "search.constraints": {}}
PLUGIN = re.search(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/hedges.md").read_text("utf-8"), re.S)[1]
ONE = np.ones(1)


def said(result):
    return "\n".join([*result.answer, *result.warnings])


def lines(result, statement):
    return {each["line"]: each["values"] for each in result["statements"][statement]["lines"]}


@pytest.fixture(scope="module")
def holding(tmp_path_factory):
    """It holds a floor, and a put on an index that no line follows."""
    file = tmp_path_factory.mktemp("held") / "hedges.csv"
    rows = ("floor,,5000,0.01,,6,30,A", "put,abroad,1000,0.9,0,3,70,A")
    file.write_text("\n".join(["kind,index,notional,strike,income_yield,end,book_value,rating", *rows]))
    keys = {"hedges.file": str(file), "fund.cash": BARE.fund.cash - 100, "scenarios.volatilities.abroad": 0.2}
    return HEDGED.changed(keys)


@pytest.fixture(scope="module")
def valued(holding):
    return value(holding, scr=True)


def test_value_shows_what_is_bought_and_who_pays(holding, valued):
    bought, cost = [row for row in valued["hedges"] if row["bought"]], valued["hedge_cost"]
    without = value(holding.changed({f"actions.{name}.enabled": False for name in ("rate_cap", "equity_put")}))
    assert -cost["premium"]["total"] == pytest.approx(sum(row["value"] + row["margin"] for row in bought))
    assert cost["net"]["shareholders"] == pytest.approx(valued["pvfp"] - without["pvfp"])
    assert 0 > cost["premium"]["policyholders"] > cost["premium"]["total"]
    assert cost["premium"]["policyholders_stderr"] > 0
    sheet = valued.tables["action_sheet"].frame.set_index("action").loc["rate_cap"]
    assert sheet["trigger"] == "once, at the valuation date"
    assert f"notional {bought[0]['notional']:,.0f}, strike 1.50%, term 5, premium" in sheet["purchase"]
    gains = valued.tables["hedges_in_shocks"].frame.set_index(["shock", "hedge"])["gain"]
    assert gains["Equity type1", "Bought put on equity"] > 0 > gains["Default", "All"]
    assert "No line tracks" in valued["hedges"][1]["remark"]


@pytest.mark.parametrize("scenario", [{}, {"path": 3}, {"stress": "falling_equity"}])
def test_every_statement_adds_up(holding, valued, scenario):
    result = explain(holding, **scenario)
    premium = -valued["hedge_cost"]["premium"]["total"]
    assert lines(result, "opening")["Cash"] == pytest.approx([holding.fund.cash - premium])
    assert lines(result, "balance_sheet")["Hedges"][0] == pytest.approx(100 + premium)
    assert sum(lines(result, "income_statement")["Hedge amortisation"]) == pytest.approx(-100 - premium)
    assert lines(result, "levers")["cap_strike"][:2] == [0.015, None]
    assert ("time value of" in said(result)) == (not scenario)


def test_the_certainty_equivalent_path_loses_the_time_value_and_says_so(holding):
    result = value(holding, deterministic=True)
    lost = result["market_value"] - result["bel"] - result["pvfp"]
    assert lost == pytest.approx(result["hedge_time_value"] * result["market_value"])
    assert lost > 100
    assert abs(result["sampling_gap"]) < 1e-12
    assert "This is expected" in said(result)


def test_the_bridge_of_reconcile_holds_the_margin(tmp_path):
    file = write_reconciliation_template(HEDGED, tmp_path / "official.csv", ["certainty_equivalent"])
    assert reconcile(HEDGED, file)["reconciled"]
    table = pd.read_csv(file)
    table[~table["item"].str.startswith("pv_")].to_csv(file, index=False)
    (bridge,) = reconcile(HEDGED.changed({"hedging.margin": 0.1}), file)["bridges"]
    price = sum(row["value"] for row in value(HEDGED, deterministic=True)["hedges"])
    assert (bridge["lines"]["hedge_margin"], bridge["unexplained"]) == pytest.approx((0.05 * price, 0), abs=1e-8)


def test_supplied_sets_price_hedges_on_their_own_paths(holding, tmp_path):
    model = build_model(holding)
    central, files = scenarios_of(model, "search"), {}
    for name, curve in zip(("up", "down"), shocked_curves(model.curves, model.rules), strict=True):
        shocked = central.rescaled(central.price_ratio(model.curves.valuation, curve))
        files[f"scenarios.source.{name}.file"] = str(write_scenarios(shocked, tmp_path / f"{name}.parquet"))
    study = holding.changed({"scenarios.source.file": str(write_scenarios(central, tmp_path / "set.parquet"))})
    alone, with_shocks = (value(each, scr=True) for each in (study, study.changed(files)))
    price = sum(row["value"] for row in alone["hedges"] if row["bought"])
    assert alone["hedge_cost"]["payoffs"]["total"] == pytest.approx(price, rel=1e-9)
    assert alone["scr"] == pytest.approx(with_shocks["scr"], rel=1e-7)
    del central.indices["abroad"]
    with pytest.raises(InputError, match="abroad"):
        build_model(holding.changed({"scenarios.source.file": str(write_scenarios(central, tmp_path / "few.parquet"))}))


@pytest.mark.parametrize("keys", [{"scenarios.model": "libor_market"}, {"scenarios.equity_regimes": {}}])
def test_other_generators_price_on_separate_paths_and_travel_to_a_worker(keys):
    model = build_model(HEDGED.changed(keys | {"years": 5, "scenarios.paths": 4096}))
    market, paths = model.fund.hedge_prices, scenarios_of(model, "search")
    assert market.central.paths.deflator.shape[0] == hedge_market.PRICING_PATHS
    for kind, strike, payoffs in (
        (PUT, 0.9, paths.deflator[:, 5] * np.maximum(0.9 - paths.indices["equity"][:, 5], 0)),
        (CAP, 0.015, (paths.deflator * np.maximum(paths.ten_year_rate - 0.015, 0))[:, 1:].sum(axis=1)),
    ):
        price, error = (
            market.value(kind, "equity", strike * ONE, 5 * ONE).item(),
            market.error(kind, "equity", strike, 5),
        )
        assert abs(price - payoffs.mean()) < 7 * error < 0.1 * price
    there, here = (Valuer(each, "deterministic", 1) for each in (cloudpickle.loads(cloudpickle.dumps(model)), model))
    scrs = [each.measure(batch_of(each.model, [model.baseline]), ["scr"])["scr"].value for each in (there, here)]
    assert scrs[0] == scrs[1]


def test_prices_follow_a_variation_and_a_sweep():
    variations = {"wild": {"scenarios.volatilities.equity": 0.3}, "higher": {"curve.shift": 0.01}}
    cases = cases_of(build_model(HEDGED.changed({"search.variations": variations})))
    put, cap = (
        {name: case.fund.hedge_prices.value(kind, "equity", strike * ONE, 5 * ONE) for name, case in cases.items()}
        for kind, strike in ((PUT, 0.9), (CAP, 0.015))
    )
    assert put["wild"] > put["central"] > put["higher"]
    assert cap["higher"] > cap["central"] == cap["wild"]
    cheap, dear = sweep(HEDGED, {"hedging.margin": [0.0, 0.5]}, command="value")["cases"]
    assert dear["pvfp"] < cheap["pvfp"]


def test_the_plan_holds_what_was_bought_until_it_ends():
    study, put = BARE.changed({"plan.years": 2}), {"actions.equity_put": {"enabled": True, "share": 1.0, "term": 2}}
    results = [orsa(each, deterministic=True) for each in (study, study.changed(put))]
    bare, hedged = (np.array([year["market_risk"] for year in each["paths"]["central"]]) for each in results)
    assert "They are not renewed" in said(results[1])
    assert (hedged / bare)[:2].max() < 0.9 < (hedged / bare)[2]


def test_real_world_paths_have_the_index_of_a_put(holding):
    model = build_model(with_example_history(holding))
    profit = Valuer(model, "search", 1).measure(batch_of(model, [model.baseline]), ["real_world_profit"])
    assert np.isfinite(profit["real_world_profit"].value).all()
    assert any("abroad is 100% equity" in each for each in model.warnings)


def test_hindsight_buys_puts_only_where_equity_falls_and_rules_leave_hedges_alone():
    study = BARE.changed(SEARCH | {"search.actions": ["equity_put"]})
    flat, fall = optimize_per_scenario(study, deterministic=True, stress=["falling_equity"])["scenarios"]
    assert fall["actions"]["equity_put"]["enabled"]
    assert fall["gain"] > max(flat["gain"], 0)
    genome = genome_of(build_model(BARE.changed({"search.actions": ["turnover", "rate_cap"]})), dynamic=True)
    assert genome.ruled == {"turnover"}


def test_an_action_of_your_own(tmp_path):
    def run(source):
        (file := tmp_path / f"own{len(list(tmp_path.glob('*.py')))}.py").write_text(source, "utf-8")
        return value(BARE.changed({"plugins": [str(file)], "actions.rate_floor.enabled": True}), deterministic=True)

    (floor,) = run(PLUGIN)["hedges"]
    rate = build_model(BARE).curves.valuation.rates[9]
    assert (floor["kind"], floor["last_year"], floor["strike"]) == ("floor", 10, pytest.approx(rate - 0.005))
    for right, wrong, words in (
        ("view.ten_year_rate", "view.equity_drawdown", r"Correct line 19 of own.*it may read .*ten_year_rate"),
        ("= genes.share", "= -genes.share", "floor_share at -0.2. It must be a number from 0 to 1"),
        ("= genes.term", "= 'long'", "Give it a number"),
        ("levers.floor_term =", "levers.cap_term =", "cap_term, which it does not declare"),
    ):
        with pytest.raises(InputError, match=words):
            run(PLUGIN.replace(right, wrong))


@pytest.mark.parametrize("deterministic", [False, True])
def test_no_gain_is_confirmed_from_hedges_far_out_of_the_money_at_no_margin(deterministic):
    far = {"search.genes": {"rate_cap": {"strike": [0.06, 0.1]}, "equity_put": {"strike": 0.5, "term": [1, 2]}}}
    result = optimize(BARE.changed(SEARCH | FREE | far | {"scenarios.paths": 32}), deterministic=deterministic)
    assert result["best"]["actions"] == result["baseline"]["actions"]


def test_a_large_premium_hides_its_sales_so_a_search_is_bound_by_it():
    deep = {"actions.rate_cap": {"enabled": True, "share": 1.0, "strike": 0.0, "term": 10}}
    model = build_model(BARE.changed(deep))
    valuer, batch = Valuer(model, "search", 1), batch_of(model, [model.baseline])
    sales, trade = (each[0, :, 1].mean() for each in valuer.yearly(batch, ["bond_sales", "fixed_bonds.trade"]).values())
    assert -trade / model.fund.market_values[0] > 0.05 > 0.02 > sales
    assert "more than the bound of 2.0%" in said(value(model.study))
    keys = SEARCH | {
        "search.objective": "scr",
        "search.genes.rate_cap.strike": 0.0,
        "search.genes.equity_put.strike": 1.1,
    }
    result = optimize(BARE.changed(keys | {"scenarios.paths": 32}))
    assert 0 < result["validation"]["best"]["hedge_premium"] <= 0.02


def test_a_search_may_not_sell_the_equity_and_keep_its_puts():
    sells = {"enabled": True, "equity": 0.0, "width": 0.0, "trading_limit": 1.0}
    model = build_model(BARE.changed({"actions.allocation": sells, "actions.equity_put.enabled": True}))
    without = model.baseline | {"equity_put": model.baseline["equity_put"] | {"enabled": False}}
    found = Valuer(model, "search", 1).measure(batch_of(model, [model.baseline, without]), ["uncovered_puts"])
    assert found["uncovered_puts"].value == pytest.approx([1, 0])
    keys = SEARCH | {
        "search.actions": ["equity_put"],
        "search.objective": "scr",
        "search.genes.equity_put.term": 2,
        "actions.allocation": sells,
    }
    bound, free = (optimize(BARE.changed(keys | {"search.realism.uncovered_puts": each})) for each in (0.25, False))
    assert [each.policies["best"]["equity_put"]["enabled"] for each in (bound, free)] == [False, True]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"actions.equity_put.term": 1}, "A one-year hedge"),
        ({"actions.equity_put.term": 10}, "to the RC in year 1"),
        ({"actions.allocation": {"enabled": True, "equity": 0.0, "trading_limit": 1.0}}, "a bet on a fall"),
        ({"actions.equity_put.share": 1.0, "scenarios.paths": 1024} | FREE, "Policyholders lose"),
    ],
)
def test_what_a_search_could_abuse_is_pointed_out(keys, words):
    assert words in said(value(BARE.changed({"actions.equity_put.enabled": True}).changed(keys)))
