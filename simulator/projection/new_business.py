"""A plan's premiums in euros, and how they react to the credited rate. Each year's go to a pocket of their own."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers, kernel_array
from simulator.engine.compiling import step
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.pockets import SavingsState, SavingsTerms, pocket_places


class NewBusinessTerms(NamedTuple):
    """Arrays are [year - 1], with one more year than the projection."""

    pocket: Integers
    """-1 in a year with no new contracts."""
    group: Integers
    premium: Floats
    net_premium: Floats
    first_factor: float
    rate_sensitivity: float


def new_business_terms(opening: Opening) -> NewBusinessTerms:
    fund, rules = opening.fund, opening.fund.crediting
    pockets, (places, groups) = fund.liabilities.pockets, pocket_places(fund)
    new = np.flatnonzero((pockets.entry_year > 0) & (pockets.entry_year <= opening.years))
    years = pockets.entry_year[new].astype(np.int64) - 1
    (pocket, group), (premium, invested) = np.full((2, opening.years + 1), -1), np.zeros((2, opening.years + 1))
    pocket[years], group[years] = places[new], groups[new]
    premium[years], invested[years] = opening.run_off.premium[new, years], 1 - pockets.premium_loading[new]
    last_gap = 0.0 if rules.last_expected_rate is None else (rules.last_credited_rate or 0.0) - rules.last_expected_rate
    return NewBusinessTerms(
        pocket=pocket,
        group=group,
        premium=kernel_array(premium),
        net_premium=kernel_array(premium * invested),
        first_factor=float(max(1 + fund.sales.rate_sensitivity * last_gap, 0.0)),
        rate_sensitivity=float(fund.sales.rate_sensitivity),
    )


@step
def open_new_business(terms: NewBusinessTerms, accounts: Accounts) -> None:
    accounts.premium_factor = terms.first_factor


@step
def collect_new_premiums(terms: NewBusinessTerms, contracts: SavingsTerms, accounts: Accounts, year: int) -> None:
    if terms.pocket[year - 1] < 0:
        return
    premium = accounts.premium_factor * terms.premium[year - 1]
    cost = contracts.acquisition_cost * premium
    accounts.premiums += premium
    accounts.premium_loadings += premium - accounts.premium_factor * terms.net_premium[year - 1]
    accounts.expenses += cost
    accounts.cash += premium - cost
    accounts.beg -= accounts.deflator * (premium - cost)


@step
def open_new_contracts(terms: NewBusinessTerms, savings: SavingsState, accounts: Accounts, year: int) -> None:
    """Once the year is credited. Next year's buyers look at the rate that contracts like theirs were given."""
    if terms.pocket[year - 1] >= 0:
        pocket = savings.pockets[terms.pocket[year - 1]]
        pocket.reserve = pocket.guaranteed_reserve = accounts.premium_factor * terms.net_premium[year - 1]
        accounts.reserves += pocket.reserve
    if terms.pocket[year] >= 0:
        difference = savings.groups[terms.group[year]].credited_rate - accounts.expected_rate
        accounts.premium_factor = max(1.0 + terms.rate_sensitivity * difference, 0.0)
