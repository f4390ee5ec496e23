"""New business in a study: its terms, its value, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest

from experiments import InputError, check, load_study, value
from experiments.examples import example_study
from experiments.search.genomes import genome_of
from experiments.valuation.model import build_model
from tests.plan.support import KEYS, POINTS, SALES, small_study


def test_zero_premiums_are_worth_exactly_nothing(tmp_path):
    result = value(small_study(tmp_path, SALES | {"plan.premiums": [0, 0, 0]}))
    assert (result["new_business_value"], result["new_business_value_stderr"]) == (0, 0)
    assert result["franchise_value"] == result["pvfp"]


def test_an_empty_list_of_premiums_sells_nothing(tmp_path):
    assert build_model(small_study(tmp_path, {"plan.premiums": []})).plan.fund is None


def test_no_figure_of_today_holds_future_contracts(tmp_path):
    without, with_plan = (value(small_study(tmp_path, keys), scr=True) for keys in ({}, SALES))
    assert [name for name, each in without.metrics.items() if with_plan.metrics[name] != each] == []
    assert with_plan["franchise_value"] == pytest.approx(with_plan["pvfp"] + with_plan["new_business_value"])
    assert 0 < with_plan["new_business_value_stderr"] < with_plan["pvfp_stderr"]


def test_the_value_of_a_premium_in_closed_form(tmp_path):
    """All is in cash at 3% and nothing is shared, so a contract is worth its premium less what it costs and pays."""
    pd.DataFrame({"maturity": range(1, 151), "rate": 0.03}).to_csv(tmp_path / "flat.csv", index=False)
    keys = KEYS | {
        "curve": {"file": "flat.csv"},
        "fund": {"cash": 880},
        "allocation": {},
        "expenses": {"on_reserves": 0, "on_assets": 0, "per_policy": 0.001},
        "scenarios": {"expected_inflation": 0},
        "crediting": {
            "legal_financial_share": 0,
            "legal_technical_share": 0,
            "target_coefficient": 0,
            "target_spread": 0,
        },
        "dynamic_lapses": {"most": 0, "least": 0},
    }
    plan = {"premiums": [0, 10], "rate_sensitivity": 0, "acquisition_cost": 0.015, "premium_loading": 0.01}
    plan |= {"guarantee": 0.02, "term": 3, "lapse_rate": 0.1, "mean_premium": 0.5, "age": 0}
    tables = {"bonds": None, "equities": None, "model_points": POINTS.assign(profit_share=0, loading=0, policies=1)}
    study = small_study(tmp_path, {"plan": plan, "crediting.social_levies": 0}, keys=keys, **tables)
    stay, v = 1.0, 1 / 1.03 ** np.arange(4)
    paid = 0.0
    for year, exits in enumerate((0.1, 0.1, 1.0), start=1):
        paid += v[year] * stay * (9.9 * 1.02**year * exits + 0.001 * 20)
        stay *= 1 - exits
    expected = (10 - 0.15 - paid) / 1.03**2
    assert value(study, deterministic=True)["new_business_value"] == pytest.approx(expected, abs=1e-4)


def test_terms_come_from_the_model_pocket_and_are_listed(tmp_path):
    model = build_model(small_study(tmp_path, SALES | {"plan.loading": 0.004}))
    pockets = model.plan.fund.liabilities.pockets
    assert pockets.entry_year.tolist() == [0, 0, 1, 2]
    assert (pockets.profit_share[2], pockets.loading[2], pockets.premium_loading[3]) == (0.9, 0.004, 0.01)
    (notice,) = (each for each in model.notices if "New contracts" in each)
    assert all(words in notice for words in ('"Young"', "profit_share = 0.9", "age = 48"))
    assert " loading =" not in notice


def test_units_take_their_share_and_the_terms_of_the_largest_holding():
    model = build_model(load_study(example_study("insurer"), {"plan.unit_share": 0.4, "plan.premiums": [1000]}))
    book = model.plan.fund.liabilities
    run_off, old = book.run_off(3), model.fund.liabilities.units
    assert (run_off.premium[-1].tolist(), run_off.units.premium[-1, 0]) == (
        pytest.approx([600, 0, 0]),
        pytest.approx(400),
    )
    own = np.flatnonzero(book.pockets.name[old.pocket] == "Network")
    largest = own[old.value[own].argmax()]
    assert (book.units.index[-1], book.units.fee[-1]) == (old.index[largest], old.fee[largest])


def test_ready_made_flows_can_have_a_plan(tmp_path):
    exits = np.append(0.08 * 880 * 0.92 ** np.arange(11), 880 * 0.92**11)
    flows = pd.DataFrame({"pocket": "All", "year": range(1, 13), "reserve": 880, "exits": exits})
    flows = flows.assign(guarantee=0, profit_share=0.9, loading=0.006)
    study = small_study(tmp_path, SALES, model_points=None, mortality=None, lapses=None, run_off=flows)
    assert build_model(study).plan.fund.liabilities.run_off(5).exit_rate[-1] == pytest.approx([0, 0, 0.08, 0.08, 0.08])
    assert value(study)["new_business_value"] > 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"plan.premiums": [10]}, "rate_sensitivity"),
        (SALES | {"plan.premiums": [1] * 11}, "give at most 10 values, not 11"),
        (SALES | {"years": 2}, "plan.premiums: the plan must end before the horizon, but it runs to year 2"),
        ({"plan.years": 4, "years": 3}, "plan.years: .* raise years to 5"),
        (SALES | {"plan.pocket": "Yung"}, "Young"),
        (SALES | {"plan.unit_share": 0.3}, "Give unit_index and unit_fee"),
        (SALES | {"plan.unit_share": 0.3, "plan.unit_fee": 0.01, "plan.unit_index": "equities"}, "no index"),
    ],
)
def test_a_wrong_plan_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        build_model(small_study(tmp_path, keys))


def test_check_finds_an_objective_that_needs_a_plan(tmp_path):
    result = check(small_study(tmp_path, {"search.objective": "franchise_value"}))
    assert not result["ok"]
    assert "needs a [plan] with premiums" in result["problems"][0]["message"]


def test_a_search_that_counts_new_business_has_no_rule_on_the_year_unless_it_asks():
    def signals(**search):
        plan = {"plan.premiums": [10.0], "plan.rate_sensitivity": 20}
        space = genome_of(build_model(load_study(None, plan | {"search": search})), dynamic=True).space
        return len(space.levels[space.index("turnover.rule.signal")])

    assert (signals(), signals(objective="franchise_value")) == (5, 4)
    assert signals(objective="franchise_value", rule_signals=["year", "ppe_ratio"]) == 2
