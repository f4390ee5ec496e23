"""Spreads and defaults off the risk-neutral measure, and a year end as a new valuation date."""

from dataclasses import replace

import numpy as np
import pytest

from simulator.curves.curve import Curve
from simulator.fund.credit import Credit
from simulator.fund.holdings import FIXED, FLOATING, Bonds
from simulator.fund.opening import opening_spreads
from simulator.plan.year_end import fund_at
from simulator.projection.driver.restart import advance, open_states
from simulator.projection.driver.run import project, trace
from simulator.scenarios.risk_neutral import RiskNeutralModel, certainty_equivalent
from tests.funds import ALL_OFF, balanced, random_fund, random_policy, run_of, scenarios_for
from tests.projection.test_whole_book import central, contract, fund_of, pockets

ONE = np.ones(1)


def real_world(scenarios, rise=0.0):
    rises = np.outer(np.arange(scenarios.years + 1) > 0, np.full(3, rise))
    return replace(scenarios, measure="real_world", spread_rises=rises)


def with_bond(value, kind=FIXED, coupon=0.0, years=5, **bucket):
    whole = np.ones(1, int)
    bond = Bonds(
        np.array(["b"]),
        kind * whole,
        whole < 0,
        100 * ONE,
        coupon * ONE,
        years * whole,
        value * ONE,
        value * ONE,
        3 * whole,
    )
    fund = fund_of(contract(pockets(value)), cash=0.0)
    return balanced(replace(fund, bonds=bond, credit=Credit(bbb_or_worse=bucket)))


def first_year_value(fund, scenarios):
    """Before any trade or payment."""
    year = {name: values[0] for name, values in trace(run_of(fund, scenarios, ALL_OFF)).items()}
    return year["market_value"][1] + year["dividend"][1], year


@pytest.mark.parametrize(("rise", "value"), [(0.0, 85.3778), (0.01, 82.1715)])
def test_a_zero_coupon_bond_with_defaults(rise, value):
    fund = with_bond(100 / 1.04**5, default_rate=0.002)
    assert opening_spreads(fund, *(each[0] for each in (central(6).zero_coupon[0], central(6).real_zero_coupon)))[
        2
    ] == pytest.approx(0.01)
    found, year = first_year_value(fund, real_world(central(6), rise))
    assert found == pytest.approx(value, abs=5e-5)
    # A wider spread moves the market value and the recovery, and not the books.
    book = 100 / 1.04**5 + (100 - 100 / 1.04**5) / 5
    assert year["bond_income"][1] == pytest.approx(book - 100 / 1.04**5)
    assert year["default_loss"][1] == pytest.approx(0.002 * (book - 0.4 * 100 / (1.04 + rise) ** 4))


@pytest.mark.parametrize(("kind", "coupon", "years"), [(FIXED, 0.04, 5), (FIXED, 0.04, 1), (FLOATING, 0.01, 5)])
def test_a_bond_at_par_earns_its_spread_less_its_losses_even_in_its_last_year(kind, coupon, years):
    fund = with_bond(100.0, kind, coupon, years, default_rate=0.01, loss_given_default=0.5)
    assert first_year_value(fund, real_world(central(6)))[0] == pytest.approx(104 * 0.995)


def test_purchases_follow_the_mix():
    fund = with_bond(100.0, coupon=0.04, years=1, default_rate=0.0)
    credit = Credit(
        government={"spread": 0.0}, a_or_better={"spread": 0.005, "default_rate": 0}, bbb_or_worse={"default_rate": 0}
    )
    policy = ALL_OFF | {"credit_mix": {"enabled": True, "credit": 0.6, "bbb": 0.25}}
    run = run_of(replace(fund, credit=credit), real_world(central(6)), policy)
    year = trace(run)
    assert year["bond_income"][0, 2] / year["fixed_bonds.book_value"][0, 1] == pytest.approx(
        0.03 + 0.45 * 0.005 + 0.15 * 0.01
    )
    bonds = fund_at(run, advance(run, open_states(run), 1)).bonds
    shares = (
        np.bincount(np.where(bonds.government, 0, bonds.credit_step), bonds.market_value) / bonds.market_value.sum()
    )
    assert shares == pytest.approx([0.4, 0, 0.45, 0.15])


def rated(fund, rng):
    count = len(fund.bonds.nominal)
    return replace(
        fund, bonds=replace(fund.bonds, government=rng.random(count) < 0.3, credit_step=rng.integers(0, 8, count))
    )


@pytest.mark.parametrize("seed", range(10))
def test_buckets_with_no_spread_and_no_defaults_change_nothing_and_risk_neutral_paths_have_none(seed):
    rng = np.random.default_rng(seed)
    fund, policy = rated(random_fund(rng), rng), random_policy(rng)
    scenarios, none = scenarios_for(fund, seed=seed), {"spread": 0, "default_rate": 0}
    idle = replace(fund, credit=Credit(government=none, a_or_better=none, bbb_or_worse=none))
    risky, world = replace(fund, credit=Credit()), replace(scenarios, measure="real_world")
    runs = [run_of(*each, policy) for each in ((fund, scenarios), (idle, world), (risky, scenarios), (risky, world))]
    plain, bucketed, neutral, real = (each.pvfp for each in project(runs))
    assert runs[1].opening.credit is not None
    np.testing.assert_allclose(bucketed, plain, rtol=0, atol=1e-9 * fund.total_assets)
    assert np.array_equal(neutral, plain)
    assert not np.allclose(real, plain)


@pytest.mark.parametrize("seed", range(15))
def test_a_year_end_opened_as_a_fund_goes_on_as_the_first_projection_did(seed):
    rng, model, years = np.random.default_rng(seed), RiskNeutralModel(), 20
    fund, year = rated(random_fund(rng), rng), int(rng.integers(1, 6))
    # The liabilities' sensitivity is taken on the guaranteed run-off from each valuation date.
    policy = random_policy(rng) | {"sensitivity_gap": {"enabled": False}}
    size = {"maturities": fund.maturities_needed(years)}
    path = certainty_equivalent(model, Curve(np.linspace(0.01, 0.04, 80)), years=years, **size)
    run = run_of(fund, real_world(path), policy)
    states = advance(run, open_states(run), year)
    later = fund_at(run, states)
    rest = replace(
        path,
        zero_coupon=path.zero_coupon[:, year:].copy(),
        real_zero_coupon=path.real_zero_coupon[year:],
        indices={name: index[:, year:] for name, index in path.indices.items()},
        **{name: getattr(path, name)[:, year:] / getattr(path, name)[0, year] for name in ("deflator", "inflation")},
    )
    whole, remaining = (each.pvfp.item() for each in project([run, run_of(later, rest, policy)]))
    assert states["pvfp"].item() + path.deflator[0, year] * remaining == pytest.approx(
        whole, abs=1e-9 * fund.total_assets
    )
