"""How bonds are amortised."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from simulator.fund.conventions import Conventions
from simulator.fund.holdings import FIXED, FLOATING, Bonds
from simulator.fund.ladders import book_values
from tests.funds import balanced, random_fund, random_policy, scenarios_for
from tests.projection.test_against_reference import assert_agreement
from tests.projection.test_worked_cases import accounts, fund_of

CHOICES = [
    Conventions(amortise_to=aim, amortisation=way)
    for aim, way in product(("scaled_redemption", "nominal"), ("straight_line", "constant_yield"))
]


def line(book, coupon, years, kind=FIXED):
    return Bonds(*(np.array([each]) for each in ("a", kind, True, 100.0, coupon, years, book, 100.0)))


@pytest.mark.parametrize(("rate", "coupon"), [(0.04, 0.05), (0.06, 0.0), (-0.01, 0.02), (0.0, 0.03), (0.02, -0.005)])
def test_at_a_constant_yield_the_book_value_is_the_price_at_that_yield(rate, coupon):
    prices = [sum(100 * coupon / (1 + rate) ** k for k in range(1, n + 1)) + 100 / (1 + rate) ** n for n in range(31)]
    books = book_values(line(prices[30], coupon, 30), np.array([90.0]), CHOICES[3])
    np.testing.assert_allclose(books[0], [*prices[:0:-1], 0], rtol=1e-12)


@pytest.mark.parametrize(("book", "kind"), [(80.0, FLOATING), (0.0, FIXED)])
def test_a_line_with_no_yield_moves_in_a_straight_line(book, kind):
    books = book_values(line(book, 0.01, 4, kind), np.array([90.0]), CHOICES[3])
    np.testing.assert_allclose(books[0], [*np.linspace(book, 100, 5)[:-1], 0])


def test_what_is_not_repaid_of_the_nominal_is_lost_at_maturity():
    fund = fund_of(bond=(100.0, 0.0, 4), cash=20.0)
    fund = balanced(
        replace(fund, bonds=replace(fund.bonds, book_value=np.array([92.0]), market_value=np.array([96.0])))
    )
    scaled, nominal = (accounts(replace(fund, conventions=each))["bond_income"][1:6] for each in CHOICES[::2])
    np.testing.assert_allclose([scaled, nominal], [[1, 1, 1, 1, 0], [2, 2, 2, -2, 0]], atol=1e-12)


@pytest.mark.parametrize("seed", range(9))
def test_random_funds_agree_with_the_numpy_projection(seed):
    rng = np.random.default_rng(seed)
    fund = random_fund(rng)
    bonds = replace(fund.bonds, nominal=fund.bonds.nominal * rng.uniform(0.8, 1.2, len(fund.bonds.nominal)))
    fund = replace(fund, bonds=bonds, conventions=CHOICES[1 + seed % 3])
    assert_agreement(fund, scenarios_for(fund, seed=seed), random_policy(rng))
