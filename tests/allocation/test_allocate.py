from dataclasses import replace

import numpy as np
import pytest

from experiments.examples import write_example
from experiments.search.evaluator import Evaluator
from experiments.settings.fund_study import load_study
from experiments.studies.allocation.allocate import HEDGES, ILLUSTRATIVE, allocate
from experiments.studies.allocation.start import write_start
from experiments.studies.optimize.policy import optimize
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from simulator.allocation.flows import asset_flows
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.fund.opening import open_fund
from simulator.solvency.shocked import Shocked
from tests.funds import scenarios_for
from tests.solvency.funds import YEARS, small_fund


def one_class(premium, volatility, fund_class="equity"):
    held = {"name": "Ours", "fund_class": fund_class, "premium": premium, "volatility": volatility}
    return {"strategic_allocation": {"classes": [held], "correlations": [[1]]}}


def guaranteed_best_estimate(study):
    model = build_model(study)
    central = scenarios_of(model, "deterministic")
    return Shocked(open_fund(model.fund, central), central.zero_coupon[0, 0]).structural_beg


@pytest.fixture(scope="module")
def example():
    return allocate()


def test_matching_everything_costs_the_guaranteed_best_estimate(example):
    assert example["fully_matched"] == pytest.approx(guaranteed_best_estimate(load_study()), rel=1e-10)
    assert example["matching"] + example["risky"] + example["surplus"] == pytest.approx(example["market_value"])
    assert sum(example["weights"].values()) == pytest.approx(1)
    assert ILLUSTRATIVE in example.warnings


def test_sensitivities_match_a_revaluation_on_a_shifted_curve(example):
    up, down = (load_study(None, {"curve.shift": shift}) for shift in (1e-4, -1e-4))
    assets = (build_model(up).fund.market_values - build_model(down).fund.market_values).sum() / 2
    liabilities = (guaranteed_best_estimate(up) - guaranteed_best_estimate(down)) / 2
    # The shift is on annual rates: it moves continuous ones by 1 / (1 + rate) as much.
    assert 1 < sum(example["sensitivity"]["assets"]) / assets < 1.02
    assert 1 < sum(example["sensitivity"]["liabilities"]) / liabilities < 1.03


@pytest.mark.parametrize("duration", [0.4, 6.5, 30, 30.5, 45])
def test_a_bond_fund_keeps_its_duration_even_beyond_the_curve(duration):
    fund, prices = small_fund(), Curve.flat(0.02).prices(30)[1:]

    def weighted_value(years):
        held = replace(fund, equities=replace(fund.equities, duration=np.array([0.0] * 7 + [years])))
        flows = asset_flows(open_fund(held, scenarios_for(held, paths=1, years=YEARS)), prices, prices)
        return (np.arange(1, 31) * flows * prices).sum()

    assert weighted_value(duration) - weighted_value(0) == pytest.approx(40 * duration)


def test_the_pockets_follow_the_rule_by_hand():
    result = allocate(load_study(None, one_class(0.05, 0.05)))
    years = result.frames["years"].query("year >= 7")
    worst = years.risk_free_rate + 0.05 - 0.05**2 / 2 - 2.575829 * 0.05 / np.sqrt(years.year)
    paid = years.benefits + years.expenses + years.premiums
    assert result["holding_period"] == pytest.approx(6.98, abs=0.005)
    assert result["risky"] == pytest.approx((paid * np.exp(-worst * years.year)).sum(), rel=1e-6)
    assert result["weights"]["equity"] == pytest.approx(1 - result["matching"] / result["market_value"])
    assert result.policies["mix"]["allocation"]["equity"] == 0.4
    assert ILLUSTRATIVE not in result.warnings
    assert any("allocation.equity is changed" in each for each in result.warnings)


def test_a_volatility_target_and_a_class_that_cannot_be_steered():
    targeted = allocate(load_study(None, {"strategic_allocation.volatility_target": 0.08}))
    assert targeted["mix_volatility"] == pytest.approx(0.08)
    result = allocate(load_study(None, one_class(0.001, 0.2, "funds")))
    assert result["holding_period"] is result["first_risky_year"] is None
    assert any("has no target for this class" in each for each in result.warnings)


def test_a_fund_that_fails_the_rule_is_told_so():
    result = allocate(load_study(None, {"expenses.on_reserves": 0.06}))
    assert result["surplus"] < 0
    assert "The fund does not pass" in result.answer[0]
    assert sum(result["weights"].values()) == pytest.approx(1)


def test_the_answer_says_that_hedges_are_left_out(example, tmp_path):
    file = tmp_path / "hedges.csv"
    file.write_text("kind,notional,strike,end,book_value\ncap,3000,2.5%,2022-12-31,0\n")
    assert HEDGES not in example.answer
    for keys in ({"hedges.file": file}, {"actions.rate_cap.enabled": True}):
        hedged = allocate(load_study(None, keys))
        assert HEDGES in hedged.answer
        assert (hedged["market_value"], hedged["sensitivity"]) == (example["market_value"], example["sensitivity"])


def test_own_classes_need_their_own_correlations():
    with pytest.raises(InputError, match="give the correlations"):
        load_study(None, one_class(0.05, 0.1) | {"strategic_allocation.correlations": None})


def test_a_search_tries_the_mix(tmp_path, monkeypatch):
    base = write_example(tmp_path / "fund").with_name("narrow.toml")
    base.write_text('extends = "study.toml"\n[search]\ngenes = { turnover = { rate = [0.01, 0.02] } }\n')
    result, file = allocate(load_study(base)), tmp_path / "start.toml"
    write_start(result, file, base)
    tried, objectives = [], Evaluator.objectives

    def watched(self, points, names):
        tried.extend(map(self.genome.policy, points))
        return objectives(self, points, names)

    monkeypatch.setattr(Evaluator, "objectives", watched)
    optimize(load_study(file, {"scenarios.paths": 16, "search.evaluations": 3, "search.constraints": {}}))
    assert result.policies["mix"] in tried
    assert result.policies["mix"]["allocation"]["equity"] == pytest.approx(result["weights"]["equity"], abs=0.0025)
    with pytest.raises(InputError, match="already exists"):
        write_start(result, file, base)
