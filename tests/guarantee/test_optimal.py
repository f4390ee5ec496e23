import numpy as np
import pytest
from scipy.stats import norm

from experiments import InputError, design_guarantee, load_guarantee, price_guarantee
from simulator.guarantee.estimates import mean
from simulator.guarantee.optimal import SHOWN_ACCOUNTS, WithdrawalGrid, optimal_withdrawals
from simulator.guarantee.projection import project
from simulator.guarantee.reference import reference_rider
from simulator.guarantee.reference_fees import GMWB, PLAIN
from tests.guarantee.cases import close, model

TEN_YEARS = {
    "contract": {
        "withdrawal_years": 10,
        "excess_penalty": 0.1,
        "equity_share": 1,
        "management_fee": 0,
        "continuous_fee": True,
    },
    "behaviour": {"withdrawals": "optimal", "lapse_rate": 0, "mortality_reduction": 1},
    "market.rate": 0.05,
    "scenarios.paths": 2000,
    "fee": None,
}


@pytest.mark.parametrize(("volatility", "fee"), [(0.2, 129.2), (0.3, 293.4)])
def test_the_known_fair_fees(volatility, fee):
    result = price_guarantee(load_guarantee(None, TEN_YEARS | {"market.equity_volatility": volatility}))
    assert 1e4 * result["optimal_fair_fee"] == pytest.approx(fee, abs=0.2)
    assert 1e4 * result["optimal_fair_fee_grid_error"] < 0.1
    assert result["fair_fee"] < result["optimal_fair_fee"] == result.frames["fees"]["fee"].iloc[-1]
    best = result.frames["withdrawals"].set_index("account")
    assert best["year_1"][100] == 10
    # From an empty account, 0.9 now beats 1 in three years at 5%, but not 1 in two years.
    assert best["year_1"][0] == pytest.approx(80)


def test_two_dates_against_every_withdrawal_with_a_closed_form_for_the_second():
    fee, penalty, rate, volatility = 0.02, 0.15, 0.05, 0.2

    def put(spot, strike):
        upper = (np.log(spot / strike) + rate) / volatility + volatility / 2
        return strike * np.exp(-rate) * norm.cdf(volatility - upper) - spot * norm.cdf(-upper)

    def cash(amount):
        return amount - penalty * np.maximum(amount - 50, 0)

    def received(accounts):
        """By the holder, who at term takes the larger of the account and the undrawn amount."""
        amounts = np.linspace(0, 100 - 1e-9, 1001)
        left = np.maximum(accounts[:, None] - amounts, 1e-9) * (1 - fee)
        return cash(amounts) + left + put(left, cash(100 - amounts))

    normals = norm.ppf((np.arange(4000) + 0.5) / 4000)
    growth = np.exp(volatility * normals)
    expected = (
        np.exp(-rate) * received(100 * (1 - fee) * np.exp(rate) * growth / growth.mean()).max(axis=1).mean() - 100
    )
    rider = reference_rider({**GMWB, **PLAIN, "withdrawal_years": 2, "excess_penalty": penalty}, {})
    found = optimal_withdrawals(rider, fee)
    assert found.value.value == pytest.approx(expected, abs=0.003)
    choices = received(100 * SHOWN_ACCOUNTS)
    chosen = choices[np.arange(len(choices)), np.rint(10 * found.withdrawals[:, 0]).astype(int)]
    np.testing.assert_allclose(chosen, choices.max(axis=1), atol=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"rebalanced": True, "death_floor": True, "age": 75, "deferral": 2, "withdrawal_rate": 0.13},
        {"equity_share": 1, "payments_per_year": 2, "withdrawal_years": 6, "continuous_fee": True},
    ],
)
def test_held_to_the_guaranteed_draw_the_grid_gives_the_simulated_value(changes, monkeypatch):
    rider, scenarios = model(GMWB, paths=200_000, **changes)
    optimal = WithdrawalGrid(rider, 2).solve(0.01)[0]

    def static(grid, after, free_steps):
        columns = np.maximum(np.arange(after.shape[1]) - free_steps, 0)
        return grid._by_account((grid._by_surplus(after) + grid._claims)[:, columns])

    monkeypatch.setattr(WithdrawalGrid, "_before_withdrawal", static)
    simulated = mean(project(rider, scenarios, 0.01).value)
    assert close(simulated, WithdrawalGrid(rider, 2).solve(0.01)[0])
    assert optimal > simulated.value + 4 * simulated.stderr


def test_an_empty_account_in_force_is_worth_its_best_schedule():
    sold = {"in_force": {"years": 6, "account": 0, "benefit_base": 100}, "fee": 0.01}
    result = price_guarantee(load_guarantee(None, TEN_YEARS | sold))
    assert result["optimal_value"] == pytest.approx(np.exp(-0.05 * np.arange(1, 4)) @ [19, 10, 10])
    assert result["optimal_fair_fee"] is None


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("contract.roll_up", 0.02),
        ("contract.payout_ratchet_years", 1),
        ("contract.deferral_ratchets_per_year", 1),
        ("contract.equity_share", 0.6),
        ("market.rates", "vasicek"),
        ("behaviour.dynamic_share", 0.5),
        ("behaviour.excess_withdrawal", 0.02),
    ],
)
def test_what_is_not_covered_is_refused_by_name(key, value):
    with pytest.raises(InputError, match=f"Set {key} to"):
        price_guarantee(load_guarantee(None, TEN_YEARS | {key: value}))


def test_lifelong_contracts_and_designs_are_refused():
    with pytest.raises(InputError, match="a GLWB has no undrawn amount"):
        price_guarantee(load_guarantee(None, {"behaviour.withdrawals": "optimal"}))
    with pytest.raises(InputError, match="static withdrawals"):
        design_guarantee(load_guarantee(None, TEN_YEARS))
