"""Annuities against an actuarial library, and the death floor against Black-Scholes and against each contract."""

from dataclasses import replace

import numpy as np
import pytest
from lifeActuary.annuities import t_ax
from lifeActuary.life_2heads import t_axy
from lifeActuary.mortality_table import MortalityTable as LibraryTable
from scipy.stats import norm

from simulator.fund.model_points import LapseRates, ModelPoints, UnitColumns
from simulator.fund.mortality import MortalityTable
from simulator.projection.driver.run import project, trace
from simulator.sampling import standard_error
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent, generate
from tests.funds import ALL_OFF, run_of
from tests.projection.test_whole_book import CURVE, ONE, annuitant, fund_of, pockets
from tests.reference.by_contract import flows_by_contract

RATES = [np.append(np.minimum(0.0004 + level * 1.1 ** np.arange(110), 0.7), 1.0) for level in (3e-5, 1.5e-5)]
MEN, WOMEN = (MortalityTable(rates[:, None]) for rates in RATES)
VOLATILITY, FEE, LAPSES, YEARS = 0.2, 0.008, 0.05, 25


@pytest.mark.parametrize(
    ("age", "deferral", "reversion", "spouse_age"),
    [(65, 0, 0, 0), (92, 0, 0, 0), (55, 10, 0, 0), (70, 0, 0.6, 64), (58, 7, 1.0, 61)],
)
def test_annuities_against_life_actuary(age, deferral, reversion, spouse_age):
    men, women = (LibraryTable(data_type="q", mt=[0, *rates]) for rates in RATES)

    def value(percent):
        terms = {"i": percent, "defer": deferral}
        widow = t_ax(women, spouse_age, **terms) - t_axy(men, women, age, spouse_age, **terms) if reversion else 0
        return 10 * (t_ax(men, age, **terms) + reversion * widow)

    lives = {"age": age, "deferral": deferral, "spouse_age": spouse_age, "spouse_female": True}
    line = replace(
        annuitant(MEN),
        terms=pockets(guarantee=0.015),
        mortality=(MEN, WOMEN),
        reserving=(MEN, WOMEN),
        reversion=reversion * ONE,
        **{name: np.array([each]) for name, each in lives.items()},
    )
    assert line.reserve.item() == pytest.approx(value(1.5), rel=1e-10)
    path = certainty_equivalent(RiskNeutralModel(), CURVE, years=60, maturities=60)
    (outcomes,) = project([run_of(fund_of(line), path, ALL_OFF)])
    assert outcomes.bel.item() == pytest.approx(value(3), rel=1e-10)


def floored(ratios, ages, values, premium=0.0):
    """Contracts of one holding, with their floors over their units."""
    count = len(ratios)
    none, whole, floors = np.zeros(count), np.zeros(count, int), ratios * values
    units = UnitColumns(np.full(count, "equity"), values, floors, none + FEE, none, none, none + 1)
    lapses = LapseRates.by_seniority(np.array([LAPSES]))
    return ModelPoints(
        pockets(), whole, none, premium * values, ages, whole > 0, whole, MEN, WOMEN, lapses, 2026, unit_columns=units
    )


def black_scholes_paths(paths):
    model = RiskNeutralModel(rate_volatility=0.0, volatilities={"equity": VOLATILITY})
    return generate(model, CURVE, paths=paths, years=YEARS, maturities=40, seed=0)


def floor_costs(points, scenarios):
    """Deflated, [path]."""
    costs = trace(run_of(fund_of(points), scenarios, {}), ["death_floor_cost"])["death_floor_cost"]
    return (costs * scenarios.deflator).sum(axis=1)


@pytest.mark.parametrize("floor", [70, 100, 140])
def test_a_death_floor_is_a_sum_of_puts(floor):
    scenarios, year, deaths = black_scholes_paths(4000), np.arange(1, YEARS + 1), RATES[0][70 : 70 + YEARS]
    dying = deaths * np.cumprod(np.append(1, (1 - deaths[:-1]) * (1 - LAPSES)))
    units, strike, deviation = 100 * (1 - FEE) ** year, floor / 1.03**year, VOLATILITY * np.sqrt(year)
    distance = np.log(units / strike) / deviation + deviation / 2
    expected = dying @ (strike * norm.cdf(deviation - distance) - units * norm.cdf(-distance))
    costs = floor_costs(floored(ONE * floor / 100, np.array([70]), 100 * ONE), scenarios)
    assert abs(costs.mean() - expected) < 3 * standard_error(costs, scenarios.groups) < 0.06 * expected


def error_of_the_bands(lowest, highest, premium, contracts=200, paths=1000):
    """Relative to the cost with each contract by itself, with its standard error. docs/contracts.md quotes it."""
    rng, scenarios = np.random.default_rng(0), black_scholes_paths(paths)
    ratios = np.exp(rng.uniform(np.log(lowest), np.log(highest), contracts))
    premiums = premium * rng.choice([0, 2], contracts)
    points = floored(ratios, rng.integers(40, 90, contracts), rng.lognormal(0, 1, contracts), premiums)
    index = scenarios.indices["equity"].T
    alone = flows_by_contract([points], lambda _: index[1:] / index[:-1], YEARS)["death_floor_cost"]
    alone = (alone.T * scenarios.deflator[:, 1:]).sum(axis=1)
    errors = (floor_costs(points, scenarios) - alone) / alone.mean()
    return errors.mean(), standard_error(errors, scenarios.groups)


def test_bands_of_widely_spread_floors_cost_nearly_what_their_contracts_do():
    error, _ = error_of_the_bands(0.3, 2.0, premium=0.0, contracts=60, paths=400)
    # Adding contracts up can only offset a gain against a loss.
    assert -0.005 < error < 0
