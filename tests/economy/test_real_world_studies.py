"""Objectives on real-world paths, the retest and the PRIIPs figures, on the example fund."""

import pickle
import shutil
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest

from experiments.search.genomes import batch_of
from experiments.settings.fund_study import load_study
from experiments.studies.optimize.policy import optimize
from experiments.studies.pareto import pareto
from experiments.studies.priips import priips
from experiments.studies.retest import retest
from experiments.valuation.model import build_model
from experiments.valuation.objectives import objective
from experiments.valuation.valuer import Valuation, Valuer
from simulator.errors import InputError
from simulator.fund.opening import open_fund
from simulator.priips.runs import PocketRuns
from simulator.projection.driver.run import Run, trace
from simulator.scenarios.mixes import IndexMix

NAMES = [
    "real_world_profit",
    "real_world_profit_tail",
    "real_world_credited_rate",
    "priips_moderate_return",
    "priips_unfavourable_return",
]


def study_in(folder, **changes):
    small = {"years": 12, "scenarios.paths": 64, "real_world.paths": 200, "priips.paths": 200}
    return load_study(folder / "real_world.toml", small | {k.replace("__", "."): v for k, v in changes.items()})


def two_policies(model):
    turnover = model.baseline["turnover"] | {"rate": 0.05}
    return batch_of(model, [model.baseline, model.baseline | {"turnover": turnover}])


def test_errors_match_the_spread_over_seeds_alone_and_paired(example):
    model, found = build_model(study_in(example, real_world__paths=500)), []
    batch = two_policies(model)
    for seed in range(40):
        reseeded = replace(model, study=model.study.model_copy(update={"seed": seed}))
        measured = Valuer(reseeded, "search", 1).measure(batch, NAMES).values()
        found.append([[*m.entry("x", 0).values(), *m.entry("x", 1, minus=0).values()] for m in measured])
    found = np.array(found)
    ratios = found[:, :, ::2].std(axis=0, ddof=1) / np.sqrt((found[:, :, 1::2] ** 2).mean(axis=0))
    assert ((ratios > 0.65) & (ratios < 1.4)).all(), ratios


def test_with_no_risk_and_no_premium_profit_is_the_deterministic_pvfp(example):
    """On a flat curve, indices that earn cash make every real-world path the certainty-equivalent one."""
    still = {"drift": np.log(1.02), "volatility": 0}
    inflation = {"speed": 1, "level": np.log(1.017), "volatility": 0}
    stored = {"mean_reversion": 0.1, "rate_volatility": 0, "equity": still, "property": still, "inflation": inflation}
    (example / "flat.csv").write_text("maturity,rate\n" + "".join(f"{term},0.02\n" for term in range(1, 151)))
    model = build_model(study_in(example, curve={"file": "flat.csv"}, real_world={"vasicek_merton": stored}))
    measured = Valuer(model, "deterministic", 1).measure(two_policies(model), ["pvfp", "real_world_profit"])
    np.testing.assert_allclose(measured["real_world_profit"].value, measured["pvfp"].value, rtol=1e-9)


def test_the_scr_stays_risk_neutral_and_fresh_paths_are_others(example):
    models = build_model(study_in(example)), build_model(study_in(example, real_world=None))
    with_world, without = (Valuer(each, "search", 1) for each in models)
    batch = two_policies(models[0])
    assert (with_world.measure(batch, ["scr"])["scr"].value == without.measure(batch, ["scr"])["scr"].value).all()
    own, fresh = (Valuer(models[0], sample, 2).measure(batch, NAMES) for sample in ("search", "fresh"))
    assert all(abs(np.corrcoef(own[name].draws[0], fresh[name].draws[0])[0, 1]) < 0.3 for name in NAMES)
    with pytest.raises(InputError, match=r"need a \[real_world\] section. Add one"):
        without.measure(batch, ["priips_moderate_return"])


def test_an_objective_on_both_kinds_of_paths_has_the_error_of_both(example):
    @objective(maximise=True)
    def both(figures):
        return figures.real_world_profit - figures.pvfp.mean(axis=1, keepdims=True)

    model = build_model(study_in(example, scenarios__paths=128))
    valuation = Valuation(Valuer(model, "search", 1), two_policies(model))
    profit, pvfp = (valuation.measure(model.objectives[name]) for name in ("real_world_profit", "pvfp"))
    measured = valuation.measure(both)
    np.testing.assert_allclose(measured.value, profit.value - pvfp.value)
    assert measured.error(0) == pytest.approx(np.hypot(profit.error(0), pvfp.error(0)), rel=0.3)


def test_a_worker_needs_no_history_file(example, tmp_path):
    shutil.copy(example / "synthetic_history.csv", tmp_path / "history.csv")
    model = build_model(study_in(example, real_world__history__file=tmp_path / "history.csv"))
    valuer = Valuer(model, "search", 1)
    parcel = cloudpickle.dumps(model)
    (tmp_path / "history.csv").unlink()
    here, there = (
        each.measure(two_policies(model), NAMES) for each in (valuer, Valuer(pickle.loads(parcel), "search", 2))
    )
    assert all((here[name].value == there[name].value).all() for name in NAMES)


def test_the_funds_own_indices(example):
    model = build_model(study_in(example, real_world__indices={"diversified": {"equity": 0.3, "property": 0.2}}))
    paths = Valuer(model, "search", 1).world.scenarios
    growth = {name: index[:, 3] / index[:, 2] for name, index in paths.indices.items()}
    cash = 1 / paths.zero_coupon[:, 2, 0]
    np.testing.assert_allclose(growth["diversified"], 0.3 * growth["equity"] + 0.2 * growth["property"] + 0.5 * cash)
    np.testing.assert_allclose(growth["bond_funds"], paths.zero_coupon[:, 3, 2] / paths.zero_coupon[:, 2, 3])
    np.testing.assert_allclose(IndexMix(bonds=1, duration=1).levels(paths), 1 / paths.deflator)
    assert any("world_equity is 89% equity and 11% cash" in notice for notice in model.warnings)
    mistyped = build_model(study_in(example, real_world__indices={"diversifed": {}}))
    with pytest.raises(InputError, match="Did you mean 'diversified'"):
        Valuer(mistyped, "search", 1).measure(two_policies(model), NAMES)


@pytest.mark.parametrize("gap", [False, True])
def test_payouts_are_the_full_projections_rates_without_any_margin_given_up(example, gap):
    actions = {"sensitivity_gap": {"enabled": gap}, "margin_release": {"floor": 0.0}}
    model = build_model(study_in(example, years=30, actions=actions, crediting__target_spread=0.03))
    paths, kept = Valuer(model, "search", 1).world.scenarios, model.baseline["margin_release"] | {"enabled": False}
    own, contractual = (batch_of(model, [model.baseline | each]) for each in ({}, {"margin_release": kept}))
    for policy, favourable in ((contractual, False), (own, True)):
        contract = model.study.priips.model_copy(update={"pocket": "Pocket C", "favourable_share": 0.0})
        rates = trace(Run(open_fund(model.fund, paths), paths, policy))["pocket.2.credited_rate"]
        payouts = PocketRuns(model.fund, paths, contract, favourable=favourable).payouts(own)
        np.testing.assert_allclose(payouts.net[:, 8], (1 + rates[:, 1:9]).prod(axis=1), rtol=1e-12)


def test_the_document_agrees_with_the_objectives_and_with_its_charges(example):
    plain = priips(study_in(example))
    model = build_model(study_in(example))
    for name, measured in Valuer(model, "search", 1).measure(two_policies(model), NAMES[3:]).items():
        assert plain[name] == pytest.approx(measured.value[0], abs=1e-7)
    returns = [plain[f"priips_{name}_return"] for name in ("stress", "unfavourable", "moderate", "favourable")]
    assert 0 <= returns[0] < returns[1] < returns[2] < returns[3]
    assert plain["reduction_in_yield"] == pytest.approx(0.006 + 0.0003, abs=1e-5)
    assert plain["value_at_risk"] == pytest.approx(model.curves.basic.prices(8)[-1])
    assert (plain["market_risk_class"], plain["risk_class"], plain["minimum"]) == (2, 3, 10_000)

    changes = {"charges": {"entry": 0.03, "exit": 0.01}, "credit_quality_step": 1, "market_risk": "simulation"}
    charged = priips(study_in(example, priips=changes | {"paths": 200}))
    moderate = plain["priips_moderate_return"]
    assert 1 + charged["priips_moderate_return"] == pytest.approx((1 + moderate) * (0.97 * 0.99) ** (1 / 8))
    parts = {row["cost"]: row["reduction_in_yield"] for row in charged["cost_breakdown"]}
    assert parts["entry"] == pytest.approx((1.0063 + moderate) * (1 - 0.97 ** (1 / 8)), rel=1e-4)
    assert sum(parts.values()) == pytest.approx(charged["reduction_in_yield"], rel=0.02)
    assert charged["value_at_risk"] > plain["value_at_risk"] * 0.97 * 0.99
    assert charged["risk_class"] == charged["market_risk_class"] >= 2
    assert priips(study_in(example, priips__ppe_paid_out=True))["priips_moderate_return"] > moderate


def test_what_priips_refuses(example):
    with pytest.raises(InputError, match="Did you mean 'Pocket"):
        priips(study_in(example, priips__pocket="Pocket Z"))
    with pytest.raises(InputError, match="beyond the study's 12 years"):
        priips(study_in(example, priips__holding_period=15))
    with pytest.raises(InputError, match="needs the bootstrap"):
        priips(study_in(example, priips__generator="vasicek_merton", priips__market_risk="simulation"))


def test_a_front_of_shareholder_against_policyholder(example):
    result = pareto(study_in(example, pareto__evaluations=48, pareto__constraints=None))
    profit, moderate = np.array(
        sorted((p["real_world_profit"], p["priips_moderate_return"]) for p in result["front"])
    ).T
    assert len(profit) > 2
    assert (np.diff(moderate) < 0).all()


def test_a_constrained_search_and_its_retest(example):
    search = {"objective": "real_world_profit", "constraints": {NAMES[4]: {"at_least": "baseline"}}, "evaluations": 60}
    result = optimize(study_in(example, search=search, real_world__retest_windows=[10, 3, 50]))
    assert result["best"][NAMES[0]] > result["baseline"][NAMES[0]]
    assert result["best"][NAMES[4]] >= result["baseline"][NAMES[4]]
    retested = retest(result)
    cases = retested["cases"]
    assert len({(case["generator"], case["history"]) for case in cases}) == len(cases) == 6
    assert len({case["profit_change"] for case in cases}) == 6
    for end in ("", "_stderr"):
        assert cases[0][f"profit_change{end}"] == result["validation"]["change"][f"real_world_profit{end}"]
    assert any("3-year window is left out" in warning for warning in retested.warnings)
    with pytest.raises(InputError, match="nothing to compare"):
        retest(result, name="baseline")
