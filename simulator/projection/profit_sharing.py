"""What is due to policyholders each year, by their contracts and by the law, and the PPE that holds it."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers, Places, group_starts
from simulator.engine.blocks import Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.liabilities import EARMARKED, IMMEDIATE, POOLED
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.books import BookTerms, income_before_provisions, spare_own_funds, yield_of
from simulator.projection.pockets import Pocket, SavingsState, SavingsTerms, rate_groups

FREE = 0
"""The number of the PPE that belongs to all pockets. Each earmarked pocket has one of its own."""
RELEASE_PARTS = 8
"""The equal parts in which a vintage goes out when it is not held."""


class SharingState(NamedTuple):
    vintage: Annotated[Many[Many[Lanes]], Per("ppe", "age")]
    """By the age that each will have in the coming year."""
    balance: Annotated[Many[Lanes], Per("ppe")]


class SharingTerms(NamedTuple):
    opening_ppe: Floats
    """[PPE, age]"""
    release_share: Floats
    """[age]: what a vintage that is not held releases of its balance."""
    earmarked: Integers
    """The rate group that owns each PPE after the free one."""
    first_group: Places
    """The n-th highest priority has the groups from `first_group[n]` up to `first_group[n + 1]`."""
    lowest_guarantee: Floats
    """[year - 1], of the contracts in force at the valuation date."""
    legal_debit: float
    target_coefficient: float
    target_spread: float
    expected_coefficient: float
    expected_spread: float
    legal_financial_share: float
    legal_technical_share: float
    social_levies: float


def sharing_terms(opening: Opening) -> SharingTerms:
    fund, rules, pockets = opening.fund, opening.fund.crediting, opening.fund.liabilities.pockets
    ages, (group, _) = np.arange(rules.ppe_years + 1), rate_groups(fund)
    earmarked = np.flatnonzero(pockets.clause == EARMARKED)
    earmarked = earmarked[np.argsort(group[earmarked])]
    opening_ppe = np.zeros((1 + len(earmarked), len(ages)))
    np.add.at(opening_ppe[FREE], np.minimum(np.arange(len(fund.ppe)) + 1, rules.ppe_years), fund.ppe)
    if fund.past:
        opening_ppe[1:, 1:] = fund.past.contractual_ppe[earmarked]
    priorities, rank = np.unique(-pockets.priority[np.unique(group, return_index=True)[1]], return_inverse=True)
    coefficient, spread = rules.expected_coefficient, rules.expected_spread
    return SharingTerms(
        opening_ppe=opening_ppe,
        release_share=1.0 / np.maximum(min(RELEASE_PARTS, len(ages)) - ages, 1),
        earmarked=group[earmarked].astype(np.int64),
        first_group=group_starts(rank, len(priorities)),
        lowest_guarantee=pockets.guarantees(opening.years)[pockets.entry_year == 0].min(axis=0),
        legal_debit=float(fund.legal_debit),
        target_coefficient=float(rules.target_coefficient),
        target_spread=float(rules.target_spread),
        expected_coefficient=float(rules.target_coefficient if coefficient is None else coefficient),
        expected_spread=float(rules.target_spread if spread is None else spread),
        legal_financial_share=float(rules.legal_financial_share),
        legal_technical_share=float(rules.legal_technical_share),
        social_levies=float(rules.social_levies),
    )


def sharing_sizes(terms: SharingTerms) -> Sizes:
    return {"ppe": 1 + len(terms.earmarked), "age": len(terms.release_share)}


@step
def open_sharing(sharing: SharingState, terms: SharingTerms, accounts: Accounts) -> None:
    for number in range(len(terms.opening_ppe)):
        for age in range(len(terms.release_share)):
            sharing.vintage[number][age] = terms.opening_ppe[number, age]
            sharing.balance[number] += terms.opening_ppe[number, age]
        accounts.ppe += sharing.balance[number]
    accounts.contractual_ppe, accounts.legal_debit = accounts.ppe - sharing.balance[FREE], terms.legal_debit


@step
def set_target_rate(terms: SharingTerms, accounts: Accounts) -> None:
    """And the rate that policyholders expect, which no action can move."""
    accounts.target_rate = max(terms.target_coefficient * accounts.mean_ten_year_rate + terms.target_spread, 0.0)
    accounts.expected_rate = max(terms.expected_coefficient * accounts.mean_ten_year_rate + terms.expected_spread, 0.0)


@step
def gains_wanted(savings: SavingsState, contracts: SavingsTerms, accounts: Accounts) -> Lanes:
    """The lever's share of the income that is missing to pay the target rate."""
    if not any_lane(accounts.shortfall_cover > 0):
        return zero()
    shared = zero()
    for number in range(len(contracts.reserve)):
        shared += contracts.profit_share[number] * savings.pockets[number].reserve
    needed = accounts.book_assets * (accounts.target_rate * accounts.reserves + accounts.reserve_loadings)
    missing = where(shared > 0, max(needed / shared - income_before_provisions(accounts), 0.0), 0.0)
    return accounts.shortfall_cover * missing


@step
def provide_for_close(
    sharing: SharingState, terms: SharingTerms, books: BookTerms, accounts: Accounts, gains: Lanes, year: int
) -> None:
    """Estimate the dividend and the levies before the trades, on the high side: neither is known until the close."""
    income = income_before_provisions(accounts) + gains
    legal = _legal_balance(terms, accounts, yield_of(accounts, income)) - accounts.reserve_loadings
    granted = max(legal, accounts.guaranteed_interest + accounts.leavers_bonus)
    profit = income + accounts.technical_income + accounts.unit_result - granted
    paid_in = accounts.premiums - accounts.premium_loadings + accounts.switches_to_euro
    released = spare_own_funds(accounts, books, accounts.base + paid_in)
    shared = max(accounts.target_rate - terms.lowest_guarantee[year - 1], 0.0) * accounts.base
    for number in range(1 + len(terms.earmarked)):
        shared += sharing.vintage[number][len(terms.release_share) - 1]
    dividend = max(accounts.unpaid_dividend + profit + released, 0.0)
    accounts.last_payments = dividend + where(accounts.base > 0, terms.social_levies, 1.0) * shared


@step
def find_amount_due(
    terms: SharingTerms, savings: SavingsState, contracts: SavingsTerms, accounts: Accounts, year: int
) -> None:
    contractual, own_amounts = zero(), zero()
    for number in range(len(contracts.clause)):
        due, guarantee = zero(), contracts.guarantee[year - 1, number]
        for place in range(contracts.first_pocket[number], contracts.first_pocket[number + 1]):
            due += _contractual_amount(savings, contracts, place, guarantee, accounts.book_yield)
        contractual += due
        if contracts.clause[number] != POOLED:
            own_amounts += _set_own_amount(savings, contracts, number, guarantee, due)
    balance = _legal_balance(terms, accounts, accounts.book_yield)
    accounts.legal_debit = max(-balance, 0.0)
    accounts.contractual_amount, accounts.legal_amount = contractual, balance - accounts.reserve_loadings
    accounts.amount_due = max(contractual, accounts.legal_amount)
    left = accounts.amount_due - accounts.guaranteed_interest - accounts.leavers_bonus - own_amounts
    accounts.common_amount, accounts.unfunded_bonus = max(left, 0.0), max(-left, 0.0)
    accounts.discretionary_amount = accounts.common_amount + own_amounts


@step
def _contractual_amount(
    savings: SavingsState, contracts: SavingsTerms, place: int, guarantee: float, book_yield: Lanes
) -> Lanes:
    pocket = savings.pockets[place]
    reserve = _earning(contracts, pocket)
    if not contracts.carries_losses[place]:
        return max(contracts.profit_share[place] * book_yield - contracts.loading[place], guarantee) * reserve
    balance = book_yield * reserve - pocket.contractual_debit
    pocket.contractual_debit = max(-balance, 0.0)
    shared = contracts.profit_share[place] * max(balance, 0.0) - contracts.loading[place] * reserve
    return max(shared, guarantee * reserve)


@step
def _earning(contracts: SavingsTerms, pocket: Pocket) -> Lanes:
    return pocket.mean_reserve if contracts.exits_at_mid_year else pocket.reserve


@step
def _set_own_amount(savings: SavingsState, contracts: SavingsTerms, number: int, guarantee: float, due: Lanes) -> Lanes:
    group, pocket = savings.groups[number], savings.pockets[contracts.first_pocket[number]]
    reserve = _earning(contracts, pocket)
    above_guarantee = max(due - guarantee * reserve, 0.0)
    # Under an immediate clause, those who stay get the contractual rate whatever the leavers took.
    floor = above_guarantee * ratio(pocket.base, reserve) if contracts.clause[number] == IMMEDIATE else zero()
    group.own_amount = max(above_guarantee - group.leavers_bonus, floor)
    return group.own_amount


@step
def _legal_balance(terms: SharingTerms, accounts: Accounts, book_yield: Lanes) -> Lanes:
    """B of Article A132-11, after last year's debit balance. Units have no part in it (A132-10)."""
    technical = accounts.reserve_loadings + accounts.technical_income
    financial = terms.legal_financial_share * book_yield * (accounts.reserves + accounts.ppe)
    return financial + where(technical > 0, terms.legal_technical_share, 1.0) * technical - accounts.legal_debit
