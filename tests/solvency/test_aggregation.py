import numpy as np
import pytest

from simulator.curves.curve import Curve
from simulator.estimate import Estimate
from simulator.sampling import standard_error
from simulator.solvency.aggregation import Loss, aggregate, market_charge, module_tree
from simulator.solvency.capital import CentralValuation, capital_figures, coverage, operational_charge, risk_margin
from simulator.solvency.counterparties import cash_charge
from simulator.solvency.credit import concentration_falls, spread_falls
from simulator.solvency.jackknife import Batches
from simulator.solvency.rules import RULES_2015, RULES_2027
from simulator.solvency.settings import OutsideCharges, SolvencySettings

MARKET = {"interest": 1617.58, "equity": 6940.70, "property": 1293.26, "spread": 1836.29, "currency": 999.74}


def tree(not_computed=None, outside=None, **charges):
    losses = {name: Loss(np.array([[gross]]), np.array([[net]])) for name, (gross, net) in charges.items()}
    return module_tree(losses, not_computed or {}, RULES_2015, outside)


@pytest.mark.parametrize(("market", "life", "total"), [(10400.19, 827.11, 10733.07), (3182.42, 840.77, 3600.22)])
def test_reference_basic_scr(market, life, total):
    charges = {"market": market, "default": 100, "life": life, "health": 250}
    assert aggregate(charges, RULES_2015.basic_correlation) == pytest.approx(total, abs=0.01)
    outside = OutsideCharges(default=100, health=250, market=market - 1000)
    assert tree(outside=outside, spread=(1000, 0), expense=(life, 0)).gross.value == pytest.approx(total, abs=0.01)


def test_reference_market_charge():
    assert market_charge(MARKET, False, RULES_2015) == pytest.approx(10673.44, abs=0.01)
    for rules in (RULES_2015, RULES_2027):
        assert market_charge(MARKET, True, rules) == pytest.approx(9880.94, abs=0.01)
    reviewed = np.sqrt(10673.44**2 - 0.5 * 1617.58 * 1836.29)
    assert market_charge(MARKET, False, RULES_2027) == pytest.approx(reviewed, abs=0.01)


def test_life_charge_against_the_full_matrix():
    names, charges = (
        ["mortality", "longevity", "expense", "lapse_up", "catastrophe"],
        np.array([3.0, 5, 7, 11, 13]),
    )
    quarters = [[4, -1, 1, 0, 1], [-1, 4, 1, 1, 0], [1, 1, 4, 2, 1], [0, 1, 2, 4, 1], [1, 0, 1, 1, 4]]
    life = tree(**{name: (charge, 0) for name, charge in zip(names, charges, strict=True)})["life"]
    assert life.gross.value == pytest.approx(np.sqrt(charges @ quarters @ charges / 4))


def test_net_charges_choose_the_direction_and_the_lapse_shock():
    modules = tree(
        interest_up=(30, 20), interest_down=(90, 10), property=(40, 0), lapse_mass=(-5, 3), lapse_down=(8, 2)
    )
    assert modules["interest"].retained == ("interest_up",)
    assert modules["market"].gross.value == 50
    assert modules["lapse"].retained == ("lapse_mass",)
    assert (modules["lapse"].gross.value, modules["lapse"].net.value) == (0, 3)
    assert tree(interest_up=(5, -1), interest_down=(2, -2))["interest"].retained == ("interest_up",)


def test_a_missing_module_is_not_zero():
    modules = tree({"spread": "why", "default": "why"}, OutsideCharges(default=2), property=(4, 3))
    assert modules["spread"].net is None
    assert modules["currency"].net.value == 0
    assert modules["default"].net.value == 2
    assert [modules[name].complete for name in ("bscr", "market", "default", "life")] == [False] * 3 + [True]


def figures(**settings):
    position = CentralValuation(
        1000, np.array([[100.0]]), np.array([[780.0]]), 60, 40, np.zeros((1, 1)), 0, 850, 0, np.array([1, 0.5])
    )
    modules = tree(outside=OutsideCharges(**settings.get("outside", {})), property=(120, 30), expense=(10, 8))
    estimates = capital_figures(
        position, modules, Curve.flat(0), SolvencySettings(tax_rate=0.25, **settings), RULES_2015
    )
    return {name: estimate.value[0] for name, estimate in estimates.items()}


def test_capital_by_hand():
    net, margin = np.sqrt(900 + 64 + 120), 0.06 * 1.5 * (8 + 0.3 * 10)
    tax, loss = 0.25 * (100 - margin - 60), net + 0.0045 * 900
    found = figures()
    assert (found["best_estimate"], found["fdb"]) == (900, 120)
    assert found["provisions_adjustment"] == pytest.approx(net - np.sqrt(14400 + 100 + 600))
    assert found["risk_margin"] == pytest.approx(margin)
    assert found["scr"] == pytest.approx(0.75 * loss)
    assert found["solvency_ratio"] == pytest.approx((100 - margin - tax) / (0.75 * loss))
    assert found["mcr"] == pytest.approx(0.45 * 0.75 * loss)
    assert figures(tax_absorption="none")["scr"] == pytest.approx(loss)
    assert figures(mcr_floor=50)["mcr"] == 50

    heavy = figures(outside={"operational": 30})
    assert heavy["scr"] == pytest.approx(loss + 30 - tax)
    assert heavy["mcr"] == pytest.approx(0.037 * 780 - 0.052 * 120)
    assert figures(outside={"operational": 30}, tax_absorption="full")["scr"] == pytest.approx(0.75 * (loss + 30))
    assert figures(outside={"life": 30})["risk_margin"] == pytest.approx(margin)


def test_surplus_funds_cannot_also_absorb_losses():
    found = figures(ppe_surplus_share=1)
    assert found["own_funds"] == pytest.approx(figures()["own_funds"] + 40)
    assert (found["best_estimate"], found["fdb"], found["provisions_adjustment"]) == (860, 80, -80)


def test_operational_risk_on_growing_premiums():
    assert operational_charge(np.array(1000.0), 200, 100, RULES_2015) == pytest.approx(8 + 0.04 * 80)


def test_the_2027_risk_margin_tapers_to_a_half():
    expected = 0.0475 * sum(max(0.96**year, 0.5) / 1.02 ** (year + 1) for year in range(30))
    assert risk_margin(np.array(1.0), np.ones(30), Curve.flat(0.02), RULES_2027) == pytest.approx(expected)


def test_coverage_of_no_requirement():
    assert coverage(np.array([1.0, -1, 3]), np.array([0.0, 0, 2])).tolist() == [np.inf, -np.inf, 1.5]


@pytest.mark.parametrize(
    ("duration", "step", "covered", "percent"),
    [
        (0.2, 3, False, 2.5),
        (7, 2, False, 8.4),
        (20, 4, False, 46.5),
        (22, 4, False, 47.6),
        (17, 7, False, 31.9),
        (99, 6, False, 100),
        (17, 1, True, 10.5),
        (4, 2, True, 5.6),
    ],
)
def test_spread_table(duration, step, covered, percent):
    fall = spread_falls(np.array([duration]), np.array([step]), np.array([covered]), RULES_2015)
    assert fall == pytest.approx(percent / 100)


def test_concentration_on_a_building_and_a_covered_bond():
    values, issuers = np.array([200.0, 250, 20, 530]), np.array(["tower", "bank", "bank", ""])
    line = np.arange(4)
    losses = values * concentration_falls(values, issuers, np.array([7, 1, 1, 7]), line == 1, line == 0, RULES_2015)
    assert losses == pytest.approx([12 / np.sqrt(2), 12 / np.sqrt(2), 0, 0])


def test_default_on_cash():
    assert cash_charge(100, 2, 1, RULES_2015) == pytest.approx(300 * np.sqrt(0.0005 * 0.9995))
    assert cash_charge(100, 4, 1, RULES_2015) == pytest.approx(500 * np.sqrt(0.012 * 0.988))
    assert cash_charge(100, 5, 1, RULES_2015) == 100
    between = (0.0005 * 0.9995) ** 2 / (1.25 * 0.001 - 0.0005**2) * 100**2
    within = 1.5 * 0.0005 * 0.9995 / 2.4995 * 4 * 25**2
    assert cash_charge(100, 2, 4, RULES_2015) == pytest.approx(3 * np.sqrt(between + within))


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values, groups = np.random.default_rng(1).normal(size=(1, 40)), np.tile(np.arange(20), 2)
    estimate = Estimate.of_jackknife(Batches(groups).means(values))
    assert estimate.stderr == pytest.approx(standard_error(values[0], groups))
    assert Estimate.of_jackknife(Batches(np.zeros(40, int)).means(values)).error(0) is None


def test_jackknife_errors_match_the_spread_of_a_ratio():
    draws = np.random.default_rng(2).normal(5, 1, size=(2, 500, 200))
    batches = Batches(np.arange(200) // 2)
    ratio = Estimate.of_jackknife(batches.means(draws[0]) / batches.means(draws[1]))
    assert ratio.stderr.mean() == pytest.approx(ratio.value.std(), rel=0.1)
