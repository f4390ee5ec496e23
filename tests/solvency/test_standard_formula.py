import json
from dataclasses import replace

import numpy as np
import pytest

from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.errors import InputError
from simulator.fund.assumptions import Crediting, DynamicLapses
from simulator.projection.driver.compiled_action import CompiledAction
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Run, project
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent, generate
from simulator.solvency.rates import shocked_curves
from simulator.solvency.rules import RULES_2015, RULES_2027
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.standard_formula import StandardFormula
from tests.solvency.funds import (
    DEATHS,
    GUARANTEES,
    LAPSES,
    PREMIUMS,
    RATE,
    RESERVES,
    YEARS,
    small_fund,
    without_shocks,
)

CURVES = RiskFreeCurves(Curve.flat(RATE), Curve.flat(RATE), RATE, 20)
SCENARIOS = generate(RiskNeutralModel(), CURVES.valuation, paths=128, years=YEARS, maturities=30, seed=1)
FORWARD = certainty_equivalent(RiskNeutralModel(), CURVES.valuation, years=YEARS, maturities=30)
FUND = small_fund()


def formula(fund=FUND, scenarios=SCENARIOS, rules=RULES_2015, **settings):
    settings = SolvencySettings(**{"cash_credit_step": 2, "selection_paths": 63, **settings})
    return StandardFormula(fund, scenarios, CURVES, settings, rules)


def assess(*arguments, **settings):
    return formula(*arguments, **settings).assess(Policies.passive())


@pytest.fixture(scope="module")
def result():
    return assess(symmetric_adjustment=0.02)


def gross(result, name):
    return result.modules[name].gross.value[0]


def guaranteed(pocket, rates=CURVES.valuation.rates, exits=lambda year: DEATHS + LAPSES, costs=lambda year: 1):
    """One pocket's guaranteed best estimate, year by year."""
    reserve, premium, total = RESERVES[pocket], PREMIUMS[pocket], 0.0
    for year in range(1, YEARS + 1):
        premium *= (1 - exits(year)) / (1 - DEATHS - LAPSES)
        paid = reserve * (1 + GUARANTEES[pocket]) * exits(year)
        expenses = costs(year) * (0.0025 * reserve + 0.01 * premium + 0.003 * paid)
        reserve = reserve * (1 + GUARANTEES[pocket]) - paid + premium
        total += (paid + expenses - premium + reserve * (year == YEARS)) / (1 + rates[year - 1]) ** year
    return total


def rise(pockets=range(3), **shock):
    return sum(guaranteed(pocket, **shock) - guaranteed(pocket) for pocket in pockets)


def test_each_holding_takes_one_market_shock(result):
    first, second = 80 * 0.41 + 20 * 0.22, 20 * 0.51 + 10 * (0.30 + 0.0154) + 10 * (0.36 + 0.0184)
    assert gross(result, "equity") == pytest.approx(np.sqrt(first**2 + 1.5 * first * second + second**2))
    assert gross(result, "property") == pytest.approx(15)
    assert gross(result, "currency") == pytest.approx(0.25 * (20 + 40))
    assert gross(result, "default") == pytest.approx(150 * np.sqrt(0.0005 * 0.9995))
    zero, covered = 100 * (0.07 + 0.007 * (8 / 1.03 - 5)), 100 * 0.007 * 4 / 1.025
    floater, bond_fund = 40 * 0.025 * (1 - 1.02**-3) / 0.02, 40 * (0.125 + 0.015)
    assert gross(result, "spread") == pytest.approx(zero + covered + floater + bond_fund)
    # Beta's bond (step 3) and its shares (unrated) make one name, of step 3.4 rounded up.
    assert gross(result, "concentration") == pytest.approx(np.hypot(0.21 * (100 - 30), 0.73 * (50 - 15)))


@pytest.mark.parametrize("rules", [RULES_2015, RULES_2027])
def test_a_rate_shock_moves_bond_values_and_not_their_flows(rules):
    engine = formula(rules=rules)
    result = engine.assess(Policies.passive())
    for name, curve in zip(("interest_up", "interest_down"), shocked_curves(CURVES, rules), strict=True):
        prices = curve.prices(10)
        zeros = sum(value * 1.02**year * prices[year] for value, year in [(100, 8), (20, 5), (100, 4), (40, 6)])
        fall = 760 - (10 * prices[1:].sum() + 500 * prices[10] + zeros)
        shocked = engine.shocks[name]
        (outcome,) = project([Run(shocked.opening, SCENARIOS, Policies.passive(), shocked.price_ratio)])
        assert shocked.opening.ladders is engine.opening.ladders
        assert outcome.market_value == pytest.approx(1050 - fall)
        assert shocked.structural_beg == pytest.approx(result["beg"][0] + rise(rates=curve.rates))
        assert gross(result, name) == pytest.approx(max(0, fall + rise(rates=curve.rates)))
    assert result.leak < 1e-10


def test_life_shocks_by_hand(result):
    exits = {
        "mortality": lambda year: 1.15 * DEATHS + LAPSES,
        "longevity": lambda year: 0.8 * DEATHS + LAPSES,
        "lapse_up": lambda year: DEATHS + 1.5 * LAPSES,
        "lapse_down": lambda year: DEATHS + 0.5 * LAPSES,
        "catastrophe": lambda year: DEATHS + LAPSES + 0.0015 * (year == 1),
    }
    for name, shocked in exits.items():
        # The high guarantee is far from the margin, and the other two pockets are close to it.
        hurt = np.flatnonzero(result.pockets_hit[name][0]).tolist()
        assert (2 in hurt) == (name in ("longevity", "lapse_down"))
        assert gross(result, name) == pytest.approx(max(rise(hurt, exits=shocked), 0))
        assert (result.modules[name].net.value > 0) == bool(hurt)
    assert gross(result, "lapse_mass") == pytest.approx(0.4 * (700 - guaranteed(0) - guaranteed(1)))
    assert gross(result, "expense") == pytest.approx(rise(costs=lambda year: 1.1 * 1.01**year))


def test_a_life_shock_takes_the_worst_leading_set():
    """Against plain projections of the mass lapse, on each pocket alone and then on each leading set."""
    engine = formula(
        replace(FUND, dynamic_lapses=DynamicLapses(), capitalisation_reserve=0, own_funds=160), selection_paths=128
    )
    opening, result = engine.opening, engine.assess(Policies.passive())

    def pvfp(pockets):
        leaving = 0.4 * np.isin(range(3), pockets)
        run_off = replace(opening.run_off, premium=opening.run_off.premium * (1 - leaving[:, None]))
        paid = opening.reserve * leaving
        shocked = replace(opening, cash=opening.cash - paid.sum(), reserve=opening.reserve - paid, run_off=run_off)
        return project([Run(shocked, SCENARIOS, Policies.passive())])[0].pvfp.mean()

    ranked = sorted(range(3), key=lambda pocket: (pvfp([pocket]) - pvfp([])) / RESERVES[pocket])
    worst = max(pvfp([]) - pvfp(ranked[:size]) for size in range(4))
    assert result.modules["lapse_mass"].net.value == pytest.approx(worst)
    assert worst > 1


def test_the_sampling_gap_and_surplus_funds_bridge_the_two_best_estimates():
    result = assess(ppe_surplus_share=0.5)
    bridge = [result[name][0] for name in ("bel", "sampling_adjustment", "surplus_adjustment")]
    assert sum(bridge) == pytest.approx(result["best_estimate"][0], rel=1e-12)
    assert min(map(abs, bridge)) > 0.01


def test_a_net_charge_is_the_fall_in_pvfp(result):
    values = FUND.equities.market_value * np.where(FUND.equities.shock_class == "property", 0.75, 1)
    opening = formula().opening
    runs = [Run(state, SCENARIOS, Policies.passive()) for state in (opening, replace(opening, equity_values=values))]
    central, shocked = project(runs)
    assert result.modules["property"].net.value == pytest.approx((central.pvfp - shocked.pvfp).mean())
    assert 0 < result.modules["property"].net.value < 15
    assert result["best_estimate"] == pytest.approx(1050 - central.pvfp.mean())
    assert result["beg"] == pytest.approx(sum(map(guaranteed, range(3))))


@pytest.mark.parametrize("lapses", [DynamicLapses(most=0, least=0), DynamicLapses(beta=0, gamma=0)])
def test_without_profit_sharing_net_charges_are_gross_ones(lapses):
    """The guaranteed flows are then all the flows, dynamic lapses included."""
    pockets = replace(FUND.liabilities.pockets, profit_share=np.zeros(3), loading=np.zeros(3))
    fund = replace(
        FUND,
        liabilities=replace(FUND.liabilities, pockets=pockets),
        ppe=(),
        own_funds=180.0,
        expenses=FUND.expenses.model_copy(update={"on_assets": 0.0}),
        crediting=Crediting(legal_financial_share=0, terminal_share=0),
        dynamic_lapses=lapses,
    )
    result = assess(fund, FORWARD)
    assert result["fdb"] == pytest.approx(0, abs=1e-9)
    for module in result.modules.walk():
        assert module.net.value == pytest.approx(module.gross.value, abs=1e-9), module.name
    assert result["scr"] > 50
    assert (
        abs(result["beg"][0] - assess(replace(fund, dynamic_lapses=FUND.dynamic_lapses), FORWARD)["beg"][0]) > 1
    ) == bool(lapses.most)
    assert result.estimates["scr"].error(0) is None


@pytest.mark.parametrize("rules", [RULES_2015, RULES_2027])
def test_zero_shocks_cost_exactly_nothing(rules):
    result = assess(FUND, SCENARIOS, without_shocks(rules))
    assert all(module.net.value == 0 == module.gross.value for module in result.modules.walk())
    assert (result["scr"], result["solvency_ratio"]) == (0, np.inf)
    assert result.path_projections == SCENARIOS.paths
    assert json.loads(json.dumps(result.summary(), allow_nan=False))["solvency_ratio"] is None


def test_every_run_is_counted_and_leaks_nothing(result):
    life_shocks = sum(hit.any() for hit in result.pockets_hit.values())
    assert result.path_projections == (1 + 12 + life_shocks) * 128 + 6 * (3 + 2) * 64
    assert 0 < result.leak < 1e-10
    assert result.complete
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert summary["modules"]["life"]["parts"]["lapse"]["parts"]["lapse_down"]["pockets"] == ["old"]
    assert 0 < summary["scr_stderr"] < 0.2 * summary["scr"]


@pytest.mark.parametrize(
    ("table", "column", "missing"),
    [
        ("bonds", "credit_step", {"spread", "concentration"}),
        ("bonds", "issuer", {"concentration"}),
        ("bonds", "foreign_share", {"currency"}),
        ("equities", "shock_class", {"equity"}),
        ("equities", "duration", {"interest", "spread"}),
    ],
)
def test_a_missing_column_leaves_its_modules_not_computed(table, column, missing):
    result = assess(replace(FUND, **{table: replace(getattr(FUND, table), **{column: None})}), FORWARD)
    assert set(result.not_computed) == missing
    assert all(column in reason for reason in result.not_computed.values())
    assert all(result.summary()["modules"]["market"]["parts"][name]["net"] is None for name in missing)
    assert not result.complete


def test_exits_without_causes_and_cash_without_rating():
    fund = replace(FUND, liabilities=replace(FUND.liabilities, splits_exits=False))
    result = assess(fund, FORWARD, cash_credit_step=None)
    assert set(result.not_computed) == {"mortality", "longevity", "lapse_up", "lapse_down", "default"}
    assert result.modules["lapse"].retained == ("lapse_mass",)
    assert not result.modules["lapse"].complete


def test_nothing_exposed_is_a_true_zero():
    bonds = replace(FUND.bonds, government=np.ones(5, bool), credit_step=None, issuer=None)
    result = assess(replace(FUND, bonds=bonds), FORWARD)
    assert result.complete
    assert gross(result, "concentration") == 0


def test_many_pockets_are_tried_in_bands():
    result = assess(selection_bands=2)
    assert result.pockets_hit["lapse_mass"].tolist() == [[True, True, False]]
    assert "2 bands" in result.notes[0]


def test_unfit_inputs_are_refused():
    with pytest.raises(InputError, match=r"between -0\.1 and 0\.1"):
        formula(symmetric_adjustment=0.12)
    assert gross(assess(FUND, FORWARD, RULES_2027, symmetric_adjustment=0.12), "equity_type2") == pytest.approx(12.2)
    with pytest.raises(InputError, match="risk-neutral"):
        formula(scenarios=replace(SCENARIOS, measure="real_world"))
    with pytest.raises(InputError, match=r"100\.0 bp away"):
        formula(scenarios=FORWARD.rescaled(FORWARD.price_ratio(CURVES.valuation, Curve.flat(0.03))))


def give_up_margin(view, genes, levers):
    levers.target_rate = genes.target
    levers.margin_available = view.reserves


GENEROUS = CompiledAction(
    "generous",
    "crediting",
    ("target_rate", "margin_available"),
    {"enabled": bool, "target": float},
    give_up_margin,
)
POLICIES = Policies((GENEROUS,), np.array([[0, 0], [1, 0.05], [1, 0.01], [1, 0.0101], [1, 0.06]]))


def every_sample(result, policy):
    charges = [charge for module in result.modules.walk() for charge in (module.gross, module.net)]
    return np.concatenate(
        [each.draws[policy] for each in (*result.estimates.values(), *charges)] + [result["scr"][[policy]]]
    )


def test_a_policys_figures_depend_neither_on_its_batch_nor_on_jobs():
    engine = formula()
    (central,) = project([Run(engine.opening, SCENARIOS, POLICIES)])
    together = engine.assess(POLICIES, jobs=2, central=central)
    assert together.pockets_hit["lapse_mass"][:2].tolist() == [[True, True, False], [False] * 3]
    for policy in range(len(POLICIES)):
        alone = formula().assess(POLICIES.take([policy]))
        assert np.array_equal(every_sample(alone, 0), every_sample(together, policy))
    with pytest.raises(InputError, match="central run"):
        engine.assess(POLICIES.take([0]), central=central)


def test_a_setting_for_each_path_is_kept_under_shocks():
    genes = np.repeat(POLICIES.genes[[2], None], SCENARIOS.paths, axis=1)
    by_path, fixed = formula().assess(replace(POLICIES, genes=genes)), formula().assess(POLICIES.take([2]))
    assert np.array_equal(every_sample(by_path, 0), every_sample(fixed, 0))


def test_close_policies_have_a_small_paired_error():
    scr = formula().assess(POLICIES).estimates["scr"]
    assert 0 < (scr - scr[2]).stderr[3] < 0.1 * scr.stderr[3]


def test_a_bond_fund_longer_than_the_scenarios_takes_the_shock_of_its_own_duration():
    fund = replace(FUND, equities=replace(FUND.equities, duration=np.array([0.0] * 7 + [50])))
    up, _ = shocked_curves(CURVES, RULES_2015)
    value = formula(fund, FORWARD).shocks["interest_up"].opening.equity_values[-1]
    assert value == pytest.approx(40 * ((1 + RATE) / (1 + up.rates[49])) ** 50)


def test_premiums_to_come_do_not_make_the_capital_of_the_risk_margin_grow():
    contracts = FUND.liabilities
    heavy = replace(FUND, liabilities=replace(contracts, premium=contracts.premium + 300.0))
    result = formula(heavy).assess(Policies.passive())
    held_level = RULES_2015.cost_of_capital * Curve.flat(RATE).prices(YEARS)[1:].sum()
    assert 0 < result["risk_margin"][0] < held_level * (result.modules["life"].net.value + result["operational"])[0]
