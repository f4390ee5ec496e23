from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.errors import InputError
from simulator.guarantee.estimates import mean
from simulator.guarantee.projection import project
from simulator.guarantee.reference_fees import GLWB, GMWB
from simulator.guarantee.rider import Rider, gompertz_table
from simulator.guarantee.scenarios import freeze
from simulator.guarantee.terms import Behaviour, Contract, InForce, MarketModel, Simulation, Vasicek
from simulator.guarantee.valuation import value_guarantee
from simulator.guarantee.vasicek import fit_vasicek, vasicek_prices
from tests.guarantee.cases import close, model
from tests.guarantee.plain import plain_projection

OPTIONS = {
    "age": [45, 80],
    "deferral": [0, 3],
    "withdrawal_rate": [0.05, 0.07, 0.3],
    "payments_per_year": [1, 2, 12],
    "roll_up": [0, 0.05],
    "deferral_ratchets_per_year": [0, 1, 4],
    "payout_ratchet_years": [0, 1, 3],
    "death_floor": [False, True],
    "entry_load": [0, 0.045],
    "fee_base": ["account", "benefit_base", "premium"],
    "excess_penalty": [0, 0.05],
    "excess_withdrawal": [0, 0.04],
    "equity_share": [0, 0.6, 1],
    "rebalanced": [False, True],
    "rates": ["constant", "vasicek"],
    "dynamic_share": [0, 0.5, 1],
    "kind": ["GMWB", "GLWB"],
}


def random_terms(seed):
    generator = np.random.default_rng(seed)
    return {name: values[generator.integers(len(values))] for name, values in OPTIONS.items()}


@pytest.mark.parametrize("seed", range(24))
def test_every_path_matches_the_plain_implementation(seed):
    rider, scenarios = model(random_terms(seed), paths=300)
    paths = project(rider, scenarios, 0.02)
    benefits, fees = plain_projection(rider, scenarios, 0.02)
    np.testing.assert_allclose(paths.benefits, benefits, atol=1e-9)
    np.testing.assert_allclose(paths.fees, fees, atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_nothing_leaks_without_volatility(seed):
    still = {"rates": "constant", "rate": 0.005, "equity_volatility": 0, "bond_volatility": 0}
    valued = value_guarantee(*model(random_terms(seed), paths=100, **still), 0.02)
    assert valued.parity_gap.value == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("rates", ["constant", "vasicek"])
def test_parity_holds_within_sampling_error(rates):
    gap = value_guarantee(*model(GMWB, paths=40_000, rates=rates, death_floor=True), 0.01).parity_gap
    assert close(gap, 0)
    assert gap.stderr < 0.2


def test_vasicek_paths_price_bonds_and_the_fund():
    _, scenarios = model(GMWB, paths=40_000, rates="vasicek")
    for year in (1, 5, 15):
        assert close(mean(scenarios.rate_noise[:year].prod(axis=0)), 1)
        assert close(mean(0.6 * scenarios.equity[:year].prod(axis=0) + 0.4 * scenarios.bonds[:year].prod(axis=0)), 1)
    logs = np.log(scenarios.rate_noise)
    assert np.ptp(logs[:, ::2] + logs[:, 1::2], axis=1).max() < 1e-12, "rate shocks are antithetic too"


def test_vasicek_fit_recovers_its_own_prices():
    prices = vasicek_prices(Vasicek(), np.arange(1.0, 31))
    fitted, error = fit_vasicek(Curve.from_prices(prices))
    assert error < 1e-6
    assert fitted.speed == pytest.approx(0.35, abs=0.01)


def test_a_flat_curve_is_a_constant_rate():
    rider, scenarios = model(GMWB, payments_per_year=4)
    flat = Curve(np.full(5, np.expm1(0.04)))
    on_curve = replace(rider, market=MarketModel(rates="curve"), curves=RiskFreeCurves(flat, flat))
    paths = project(on_curve, freeze(on_curve, scenarios.simulation), 0.01)
    np.testing.assert_allclose(paths.value, project(rider, scenarios, 0.01).value, atol=1e-9)


def test_an_empty_account_leaves_an_annuity():
    rider, _ = model(GLWB)
    rider = replace(rider, in_force=InForce(years=25, account=0, benefit_base=150))
    valued = value_guarantee(rider, freeze(rider, Simulation(paths=100)), 0.01)
    years = np.arange(1, 41)
    survival = np.exp(np.exp((80 - 93.3) / 8.7) * (1 - np.exp(years / 8.7)))
    assert valued.value.value == pytest.approx(6 * survival @ np.exp(-0.04 * years))
    assert valued.exhausted[0] == 1


def test_the_exhaustion_date_without_returns():
    still = {"rate": 0, "equity_volatility": 0, "bond_volatility": 0, "management_fee": 0}
    valued = value_guarantee(*model(GMWB, paths=100, withdrawal_years=10, fee_base="premium", **still), 0.03)
    assert valued.exhausted.tolist() == [0] * 7 + [1] * 3


def test_a_longevity_stress_makes_nobody_immortal():
    stressed, central = (model(GLWB, paths=100, mortality_reduction=cut)[0] for cut in (0.2, 0))
    np.testing.assert_allclose(stressed.death_probabilities(65), 0.8 * central.death_probabilities(65))
    assert stressed.years == 66
    assert stressed.death_probabilities(66)[-1] == 1


def test_the_age_scale():
    assert Contract(kind="GLWB", age=60, deferral=10).draw_rate == pytest.approx(0.045)


@pytest.mark.parametrize(
    ("group", "values", "message"),
    [
        (Contract, {"kind": "GLWB", "age": 40}, "set withdrawal_rate"),
        (Contract, {"kind": "GLWB", "withdrawal_years": 10}, "pays for life"),
        (Contract, {"withdrawal_rate": 0.05, "withdrawal_years": 10}, "not both"),
        (Behaviour, {"moneyness_knots": (1, 0.5)}, "increasing"),
        (Behaviour, {"lapse_additions": (0.1,)}, "for each"),
        (Simulation, {"paths": 1001}, "multiple of 2"),
    ],
)
def test_bad_settings_are_refused(group, values, message):
    with pytest.raises(ValidationError, match=message):
        group(**values)


def test_bad_combinations_are_refused():
    rider, scenarios = model(GMWB, paths=100)
    monthly = Rider(Contract(kind="GLWB", payments_per_year=12), gompertz_table(), 2010)
    for call, message in [
        (lambda: Rider(Contract(kind="GLWB"), None, 2010), "mortality table"),
        (lambda: replace(rider, market=MarketModel(rates="curve")), "risk-free curve"),
        (lambda: replace(rider, in_force=InForce(years=15, account=1, benefit_base=1)), "No draw is left"),
        (lambda: project(rider, scenarios, 76), "76 bp is 0.0076"),
        (lambda: project(monthly, scenarios, 0.01), "miss some"),
        (
            lambda: project(replace(rider, market=MarketModel(equity_volatility=0.3)), scenarios, 0),
            "another market",
        ),
        (lambda: freeze(monthly, Simulation(paths=1_000_000)), "Use at most"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
