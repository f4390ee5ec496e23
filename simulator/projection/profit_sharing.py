"""What is due to policyholders, the PPE, and how the target rate is met."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.engine.blocks import Table
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.errors import InputError
from simulator.fund.fund import PPE_VINTAGES
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.books import income_before_provisions
from simulator.projection.savings import SavingsState, SavingsTerms


class SharingState(NamedTuple):
    vintage: Annotated[Table[Lanes], Per("age")]
    """The PPE by age."""


class SharingTerms(NamedTuple):
    ppe: Floats
    target_coefficient: float
    target_spread: float
    expected_coefficient: float
    expected_spread: float
    legal_financial_share: float
    legal_technical_share: float
    social_levies: float


def sharing_terms(opening: Opening) -> SharingTerms:
    fund, rules = opening.fund, opening.fund.crediting
    if len(fund.ppe) > PPE_VINTAGES:
        raise InputError(f"The PPE has {len(fund.ppe)} vintages. Add the oldest together to leave seven.")
    coefficient, spread = rules.expected_coefficient, rules.expected_spread
    return SharingTerms(
        ppe=np.pad(np.array(fund.ppe, dtype=float), (0, PPE_VINTAGES - len(fund.ppe))),
        target_coefficient=float(rules.target_coefficient),
        target_spread=float(rules.target_spread),
        expected_coefficient=float(rules.target_coefficient if coefficient is None else coefficient),
        expected_spread=float(rules.target_spread if spread is None else spread),
        legal_financial_share=float(rules.legal_financial_share),
        legal_technical_share=float(rules.legal_technical_share),
        social_levies=float(rules.social_levies),
    )


def sharing_sizes(terms: SharingTerms) -> Sizes:
    return {"age": len(terms.ppe) + 1}


@step
def open_ppe(sharing: SharingState, terms: SharingTerms, accounts: Accounts) -> None:
    for age in range(PPE_VINTAGES):
        sharing.vintage[age + 1] = terms.ppe[age]
        accounts.ppe += sharing.vintage[age + 1]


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
def find_amount_due(terms: SharingTerms, savings: SavingsState, contracts: SavingsTerms, accounts: Accounts) -> None:
    book_yield, contractual = accounts.book_yield, zero()
    for number in range(len(contracts.guarantee)):
        for pocket in range(contracts.first_pocket[number], contracts.first_pocket[number + 1]):
            rate = contracts.profit_share[pocket] * book_yield - contracts.loading[pocket]
            contractual += max(rate, contracts.guarantee[number]) * savings.pockets[pocket].reserve
    loadings = accounts.reserve_loadings + accounts.premium_loadings
    technical = loadings - accounts.expenses
    accounts.contractual_amount = contractual
    accounts.legal_amount = (
        terms.legal_financial_share * book_yield * (accounts.reserves + accounts.ppe)
        + where(technical > 0, terms.legal_technical_share, 1.0) * technical
        - loadings
    )
    accounts.amount_due = max(contractual, accounts.legal_amount)
    accounts.discretionary_amount = max(accounts.amount_due - accounts.guaranteed_interest, 0.0)


@step
def meet_target(
    sharing: SharingState, terms: SharingTerms, savings: SavingsState, contracts: SavingsTerms, accounts: Accounts
) -> None:
    """Set each group's credited rate, from the discretionary amount, the PPE and the insurer's margin."""
    need, target = zero(), accounts.target_rate
    for number in range(len(contracts.guarantee)):
        need += max(target - contracts.guarantee[number], 0.0) * savings.groups[number].group_base
    from_income = min(accounts.discretionary_amount, need)
    accounts.need, accounts.ppe_added = need, accounts.discretionary_amount - from_income
    accounts.ppe_released = _release_ppe(sharing.vintage, accounts, need - from_income)
    unmet = max(need - from_income - accounts.ppe_released, 0.0)
    accounts.margin_released = min(unmet, accounts.margin_available)
    paid = accounts.profit_sharing = from_income + accounts.ppe_released + accounts.margin_released
    met, excess = min(ratio(paid, need), 1.0), max(paid - need, 0.0)
    excess_rate = ratio(excess, accounts.base)
    for number in range(len(contracts.guarantee)):
        guarantee = contracts.guarantee[number]
        savings.groups[number].credited_rate = guarantee + (met * max(target - guarantee, 0.0) + excess_rate)
    accounts.social_levies = terms.social_levies * paid
    accounts.payout = where(accounts.base > 0, 0.0, excess * (1.0 - terms.social_levies))


@step
def _release_ppe(vintages: Table[Lanes], accounts: Accounts, unmet: Lanes) -> Lanes:
    """Release what must go out, then what is wanted, oldest first; and age the vintages."""
    vintages[0] = accounts.ppe_added
    released = vintages[PPE_VINTAGES]
    if any_lane(accounts.ppe_hold == 0):
        for age in range(PPE_VINTAGES):
            part = where(accounts.ppe_hold == 0, vintages[age] * (1.0 / (PPE_VINTAGES + 1 - age)), 0.0)
            vintages[age] -= part
            released += part
    wanted, left = min(max(unmet - released, 0.0), accounts.ppe_cap * accounts.ppe), zero()
    for age in range(PPE_VINTAGES - 1, -1, -1):
        drawn = min(vintages[age], wanted)
        vintages[age + 1] = vintages[age] - drawn
        wanted -= drawn
        released += drawn
        left += vintages[age + 1]
    accounts.ppe = left
    return released
