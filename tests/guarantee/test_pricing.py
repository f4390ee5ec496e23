from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from experiments.reading.inputs.mortality import MortalitySource, read_mortality
from experiments.reading.tables.problems import Problems
from simulator.allocation.sensitivity import bucket_sensitivity
from simulator.curves.curve import Curve
from simulator.estimate import Estimate
from simulator.guarantee.capital import guarantee_capital
from simulator.guarantee.designs import Design, appraise_designs, freeze_for_designs
from simulator.guarantee.fees import commercial_fee, fair_fee
from simulator.guarantee.greeks import greeks, put_greeks
from simulator.guarantee.projection import project
from simulator.guarantee.reference import REFERENCE_PATHS, ReferenceCheck, fee_check, reference_rider
from simulator.guarantee.reference_fees import FEE_CASES, GLWB, GMWB, NO_DECREMENTS, PLAIN
from simulator.guarantee.scenarios import freeze
from simulator.guarantee.terms import Hedging, Reserving, Simulation
from simulator.guarantee.valuation import reserve, value_guarantee
from simulator.solvency.rules import RULES_2015, RULES_2027
from simulator.solvency.settings import SolvencySettings
from tests.guarantee.cases import close, model

CASES = {case.label: case for case in FEE_CASES}
# One draw, five years on, is a European put struck at the premium.
PUT = {**GMWB, **PLAIN, "deferral": 4, "withdrawal_years": 1}


def check_fee(label, tables):
    rider = reference_rider(CASES[label].changes, tables)
    check = fee_check(label, CASES[label].fee, fair_fee(rider, freeze(rider, Simulation(seed=2))))
    assert check.passes(REFERENCE_PATHS), check
    return check


@pytest.mark.parametrize("kind", ["GMWB", "GLWB"])
def test_gompertz_fees(kind):
    check = check_fee(f"{kind} fee: table Gompertz", {})
    # Seed 1 draws the very paths of the references, so only their rounding is left.
    rider = reference_rider(CASES[check.case].changes, {})
    assert 1e4 * fair_fee(rider, freeze(rider, Simulation(seed=1))).fee.value == pytest.approx(check.expected, abs=0.05)


def test_a_row_is_judged_by_the_errors_of_both_samples():
    row = ReferenceCheck("fee", 50.0, Estimate(51.0, 0.2), rounding=0.05)
    limit = norm.isf(0.01 / 2 / 100)
    assert row.tolerance(100_000) == pytest.approx(0.05 + limit * np.hypot(0.2, 0.2), rel=1e-3)
    assert row.tolerance(400_000) == pytest.approx(0.05 + limit * np.hypot(0.2, 0.4), rel=1e-3)
    assert row.passes(100_000)
    assert not replace(row, exact=True).passes(100_000)
    assert not replace(row, obtained=Estimate(50 * 1.03, 0.2)).passes(100_000)


def test_fees_on_the_french_tables(public_data):
    tables = read_mortality(MortalitySource(file="TGF05-TGH05.xls"), public_data / "mortality", Problems())
    for label in [
        "GMWB fee: base",
        "GMWB fee: death_floor True, age 80",
        "GMWB fee: fee_base premium, equity_share 1",
        "GMWB fee: dynamic_share 1",
        "GMWB fee: rates vasicek",
        "GLWB fee: table TGF05",
        "GLWB fee: mortality_reduction 0.2, age 75, deferral 0",
    ]:
        check_fee(label, {"TGH05": tables.male, "TGF05": tables.female})


def test_a_missing_or_ill_conditioned_fee_says_so():
    none = fair_fee(*model(GMWB, rate=-0.01, **NO_DECREMENTS))
    assert (none.status, none.fee) == ("none", None)
    assert none.warning.startswith("No fair fee")
    assert not fee_check("none", 10, none).passes(4000)
    flat = fair_fee(*model(GLWB, age=40, deferral=0, rate=0.03))
    assert flat.status == "ill-conditioned"
    assert "not viable" in flat.warning
    assert fair_fee(*model(GMWB, equity_share=0, bond_volatility=0)).fee == Estimate(0, 0)


def test_errors_match_the_scatter_between_seeds():
    figures = []
    for seed in range(60):
        case = model(GMWB, paths=2000, seed=seed)
        valued = value_guarantee(*case, 0.003)
        capital = guarantee_capital(*case, 0.003, RULES_2015)
        figures.append([fair_fee(*case).fee, valued.value_at_risk, valued.tail_expectation, capital.scr])
    values, errors = np.array([[(each.value, each.stderr) for each in row] for row in figures]).T
    np.testing.assert_allclose(values.std(axis=1, ddof=1), errors.mean(axis=1), rtol=0.3)


def test_the_commercial_fee_is_the_worst_stress():
    fee = commercial_fee(*model(GMWB))
    assert fee.binding_case == "volatility 35%"
    assert fee.binding == fair_fee(*model(GMWB, equity_volatility=0.35))
    lower = fair_fee(*model(GMWB, rate=0.03)).fee
    assert fee.cases["rates -100 bp"].fee.entry("fee") == pytest.approx(lower.entry("fee"), rel=1e-4)
    assert commercial_fee(*model(GMWB, rate=0.005, **NO_DECREMENTS)).binding.status == "none"


def test_the_reserve_and_its_options():
    case = model(GMWB)
    held = reserve(*case, 0.0076, fair_fee(*case).fee.value, Reserving(quota_share=0.4, treaty_rate=0.0038))
    assert held.gross.value == pytest.approx(held.value.value + held.margin.value)
    assert held.gross.value > 0
    assert (held.ceded.value, held.net.value) == pytest.approx((0.4 * held.gross.value, 0.6 * held.gross.value))
    assert held.reinsurance_premiums.value == pytest.approx(0.2 * project(*case, 0.0076).fees.mean())
    assert reserve(*case, 0.02, 0.02).gross.value < 0
    assert reserve(*case, 0.02, 0.02, Reserving(floored=True)).gross.value == 0
    worst = np.sort(project(*case, 0.001).value)[-1000:].mean()
    assert reserve(*case, 0.001, 0.003, Reserving(loss_tail_level=0.75)).gross.value == pytest.approx(worst)


def black_scholes_put(spot=100.0, rate=0.05):
    deviation, strike = 0.2 * np.sqrt(5), 100 * np.exp(-5 * rate)
    upper = np.log(spot / strike) / deviation + deviation / 2
    return strike * norm.cdf(deviation - upper) - spot * norm.cdf(-upper)


def test_a_put_has_black_scholes_greeks_and_is_hedged_by_itself():
    case = model(PUT, paths=100_000)
    assert close(value_guarantee(*case, 0).value, black_scholes_put())
    risks = greeks(*case, 0, Hedging(long_put_years=5))
    delta, gamma, vega, *rho = 100 * put_greeks(case[0], 5, 1)
    assert close(risks.delta, delta / 100)
    assert close(risks.equity_gamma, gamma)
    assert close(risks.vega, vega)
    assert close(risks.rho_by_bucket["3-7"], rho[1])
    assert risks.benefit_duration.value == pytest.approx(-100 * rho[1] / black_scholes_put(), rel=0.02)
    assert risks.fee_duration is None
    assert risks.hedge.long_puts.value == pytest.approx(100, rel=0.02)
    assert abs(risks.hedge.short_puts.value) < 2
    assert abs(risks.hedge.futures.value) < 1


def test_the_hedge_carries_the_liabilitys_greeks():
    case = model(GLWB)
    risks = greeks(*case, 0.0076)
    hedge, curve = risks.hedge, Curve.flat(np.expm1(0.04))
    assert min(hedge.short_puts.value, hedge.long_puts.value) >= 0
    held = hedge.short_puts.value * put_greeks(case[0], 1, 1) + hedge.long_puts.value * put_greeks(case[0], 10, 1)
    held[:3] += [hedge.futures.value, hedge.unhedged_gamma.value, hedge.unhedged_vega.value]
    for maturity, notional in hedge.receiver_swaps.items():
        flows = np.expm1(0.04) + (np.arange(1, maturity + 1) == maturity)
        held[3:] += 100 * notional.value * bucket_sensitivity(flows, curve)
    owed = [risks.equity_delta, risks.equity_gamma, risks.vega, *risks.rho_by_bucket.values()]
    np.testing.assert_allclose(held, [each.value for each in owed], atol=1e-9)
    assert held[3:].sum() == pytest.approx(risks.rho.value, rel=0.005)
    assert risks.mortality.value < 0


def test_the_capital_of_a_put():
    capital = guarantee_capital(*model(PUT, paths=100_000), 0, RULES_2015, SolvencySettings(symmetric_adjustment=0.05))
    equity = black_scholes_put(spot=56) - black_scholes_put()
    rates = black_scholes_put(rate=np.log1p(np.expm1(0.05) * 0.54)) - black_scholes_put()
    assert close(capital.modules["equity_type1"], equity)
    assert close(capital.modules["interest"], rates)
    assert close(capital.bscr, np.sqrt(equity**2 + rates**2 + equity * rates))
    assert capital.operational.value == pytest.approx(0.0045 * capital.best_estimate.value)


def test_a_profitable_rider_has_lapse_risk():
    case = model(GLWB, expenses=0.001)
    capital = guarantee_capital(*case, 0.0076, RULES_2015)
    assert capital.retained == {"interest": "interest_down", "lapse": "lapse_mass"}
    assert capital.modules["lapse"].value == pytest.approx(-0.4 * capital.best_estimate.value)
    assert capital.modules["expense"].value > 0.1 * project(*case, 0.0076).expenses.mean()
    market, life = capital.modules["market"].value, capital.modules["life"].value
    assert capital.scr.value == pytest.approx(np.sqrt(market**2 + life**2 + market * life / 2) + 0.08 * 0.76)
    assert guarantee_capital(*case, 0.0076, RULES_2027).scr.value > capital.scr.value


def test_designs_share_paths_and_equal_their_own_valuation():
    rider, _ = model(GMWB, deferral=4)
    scenarios = freeze_for_designs(rider, Simulation(paths=4000), 0.04)
    designs = [
        Design(withdrawal_rate=0.04, equity_share=0.6, roll_up=0.02),
        Design(withdrawal_rate=0.08, equity_share=0.5, ratchet="throughout"),
        Design(withdrawal_rate=0.2, equity_share=1, roll_up=0.15),
    ]
    plain, ratcheted, unviable = appraisals = appraise_designs(rider, scenarios, designs, RULES_2015)
    assert appraise_designs(rider, scenarios, designs, RULES_2015, jobs=2) == appraisals
    assert (plain.income.value, plain.minimum_income) == pytest.approx((4 * 1.02**4,) * 2)
    assert ratcheted.income.value > ratcheted.minimum_income == 8
    terms = {"equity_share": 0.5, "deferral_ratchets_per_year": 1, "payout_ratchet_years": 1}
    alone = model(GMWB, deferral=4, withdrawal_rate=0.08, **terms)
    assert ratcheted.fair == fair_fee(*alone)
    scr = guarantee_capital(*alone, ratcheted.fair.fee.value, RULES_2015).scr
    assert ratcheted.capital.entry("scr") == pytest.approx(scr.entry("scr"))
    assert (plain.violation, unviable.fair.status, unviable.capital) == (0, "none", None)
    assert unviable.violation > 1
    assert 0 < replace(plain, fair=replace(plain.fair, status="ill-conditioned", retention=0.05)).violation < 1
