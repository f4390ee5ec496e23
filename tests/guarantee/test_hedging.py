import numpy as np
import pytest
from scipy.stats import norm

from experiments import InputError, hedge_guarantee, load_guarantee
from simulator.guarantee.estimates import mean
from simulator.guarantee.greeks import greeks
from simulator.guarantee.hedging import deviation, effectiveness, simulate_hedge
from simulator.guarantee.projection import project
from simulator.guarantee.reference_fees import GLWB, GMWB, PLAIN
from simulator.guarantee.rider import NO_SHOCK
from simulator.guarantee.schedule import make_calendar, make_terms
from simulator.guarantee.terms import Hedging
from simulator.guarantee.value_grid import ValueGrid
from tests.guarantee.cases import close, model

# One draw after one year is a European put struck at the premium.
PUT = {**GMWB, **PLAIN, "withdrawal_years": 1, "rate": 0}


def hedged(case, fee=0.0076, **settings):
    return simulate_hedge(*case, fee, Hedging(**{"trading_cost": 0, **settings}))


@pytest.mark.parametrize(
    "changes",
    [
        {**GLWB, "age": 65, "payout_ratchet_years": 3, "death_floor": True},
        {**GMWB, "rebalanced": True, "payments_per_year": 2, "excess_withdrawal": 0.03, "excess_penalty": 0.1},
        {**GMWB, "deferral": 4, "roll_up": 0.04, "fee_base": "premium", "bond_volatility": 0},
    ],
)
def test_the_grid_gives_the_simulated_value_and_deltas(changes):
    rider, scenarios = case = model(changes, paths=40_000)
    terms = make_terms(rider, scenarios.simulation.steps_per_year, 0.0076, NO_SHOCK)
    grid = ValueGrid(rider, terms, make_calendar(rider, scenarios, NO_SHOCK), 1, 1)
    state = np.array([[100.0], [0.6], [100.0]])
    assert close(mean(project(*case, 0.0076).value), grid.value(0, *state)[0])
    (equity, bonds), bumped = grid.deltas(0, grid.tables_within(0)[0], *state)[:, 0], greeks(*case, 0.0076)
    assert close(bumped.equity_delta, equity)
    assert close(bumped.delta, (equity + bonds) / 100)


def test_a_puts_hedging_error_is_that_of_theory():
    found = hedged(model(PUT, paths=20_000), 0, trades_per_year=200, equity_premium=0)
    assert found.opening_value == pytest.approx(100 * (2 * norm.cdf(0.1) - 1), abs=0.002)
    # For many trades, the deviation tends to sqrt(pi / 4 / trades) times vega times volatility.
    expected = np.sqrt(np.pi / 4 / 200) * 100 * norm.pdf(0.1) * 0.2
    assert deviation(found.hedged[0]).value == pytest.approx(expected, rel=0.04)


def test_without_costs_the_error_falls_with_the_root_of_the_interval():
    case = model(GMWB, deferral=2, deferral_ratchets_per_year=1, withdrawal_years=4)
    totals = [hedged(case, trades_per_year=trades).hedged.sum(axis=0) for trades in (4, 16, 64)]
    errors = np.array([deviation(each).value for each in totals])
    np.testing.assert_allclose(errors[:-1] / errors[1:], 2, rtol=0.08)
    assert abs(totals[-1].mean()) < 4 * errors[-1] / np.sqrt(4000)


def test_costs_and_a_higher_volatility_cost_what_they_should():
    case = model(PUT, paths=10_000)
    once = hedged(case, 0, trades_per_year=1, trading_cost=0.01)
    assert once.costs == pytest.approx(0.01 * 100 * norm.cdf(-0.1), rel=1e-3)
    # With no premium the futures gain nothing on average, so the loss is the put's extra price.
    rough = hedged(case, 0, realised_volatility=0.3, equity_premium=0).hedged[0]
    assert rough.mean() == pytest.approx(-200 * (norm.cdf(0.15) - norm.cdf(0.1)), abs=4 * rough.std() / 100)


def test_errors_match_the_scatter_between_samples():
    unhedged, noise = np.random.default_rng(1).standard_t(12, (2, 300, 2000))
    samples = zip(0.1 * unhedged + 0.2 * noise, unhedged, strict=True)
    for estimates in zip(*((deviation(left), effectiveness(left, whole)) for left, whole in samples), strict=True):
        values, errors = np.array([(each.value, each.stderr) for each in estimates]).T
        assert values.std() == pytest.approx(errors.mean(), rel=0.15)


def test_the_example_is_hedged_and_its_years_add_up():
    study = load_guarantee(None, {"scenarios.paths": 1000, "hedge.years": 4, "hedge.trades_per_year": 12})
    result = hedge_guarantee(study)
    years = result.frames["hedge_years"]
    for name in ("unhedged_mean", "hedged_mean", "trading_costs"):
        assert years[name] @ np.exp(-0.04 * years["year"]) == pytest.approx(result[name])
    assert result["effectiveness"] == pytest.approx(
        1 - (result["hedged_deviation"] / result["unhedged_deviation"]) ** 2
    )
    assert result["effectiveness"] > 0.8
    assert not any("grid" in warning for warning in result.warnings)
    assert hedge_guarantee(study).figures == result.figures


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market.rates": "vasicek"}, "trades no swaps"),
        ({"behaviour.dynamic_share": 0.5}, "dynamic_share"),
        ({"behaviour.withdrawals": "optimal"}, "static"),
        ({"contract.roll_up": 0.02}, "roll_up"),
        ({"contract.fee_base": "premium"}, "fee_base"),
        ({"contract": {"withdrawal_years": 10}, "market.rate": -0.02, "fee": None}, "No fair fee"),
        ({"scenarios.paths": 50_000, "hedge.years": 66, "hedge.trades_per_year": 366}, "too many"),
    ],
)
def test_what_cannot_be_hedged_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        hedge_guarantee(load_guarantee(None, {"scenarios.paths": 100} | changes))
