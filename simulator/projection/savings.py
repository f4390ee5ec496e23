"""Euro savings, held in pockets: premiums, exits, expenses, and how policyholders react to the credited rate."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers, Places, group_starts, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.fund import Fund
from simulator.fund.liabilities import POOLED
from simulator.fund.opening import Opening, guaranteed_flows
from simulator.projection.accounts import Accounts
from simulator.projection.books import policyholders_share


class Pocket(Block):
    reserve: Lanes
    base: Lanes
    """The opening reserve of those who stay."""
    guaranteed_reserve: Lanes
    """What the reserve would be with the same exits and no profit sharing."""
    contractual_debit: Lanes
    """C: negative income carried forward, if the contract allows it."""


class RateGroup(Block):
    """Pockets that are always credited the same rate, so that it is worked out once."""

    group_base: Lanes
    credited_rate: Lanes
    dynamic_lapse_rate: Lanes
    leavers_bonus: Lanes
    own_amount: Lanes
    """What its clause gives it alone. A pocket with such a clause is a group of its own."""
    unmet_rate: Lanes
    """What it still lacks for the target, while the sources are gone through."""


class SavingsState(NamedTuple):
    pockets: Annotated[Many[Pocket], Per("pocket")]
    groups: Annotated[Many[RateGroup], Per("rate_group")]


class SavingsTerms(NamedTuple):
    """Pockets are sorted by rate group. Group n has those from `first_pocket[n]` up to `first_pocket[n + 1]`."""

    first_pocket: Places
    guarantee: Floats
    """This and the next are [group]."""
    clause: Integers
    reserve: Floats
    """This and the next four are [pocket]."""
    carries_losses: Floats
    profit_share: Floats
    loading: Floats
    dynamic_lapse_factor: Floats
    exit_rate: Floats
    """[year - 1, pocket]"""
    net_premium: Floats
    """[year - 1, pocket]"""
    premiums: Floats
    """This and the next four are the whole fund's, [year - 1]."""
    premium_loadings: Floats
    guaranteed_flow: Floats
    structural_outgo: Floats
    expense_factor: Floats
    expenses_on_reserves: float
    expenses_on_premiums: float
    expenses_on_benefits: float
    expenses_on_assets: float
    leavers_share: float
    last_credited_rate: float
    alpha: float
    beta: float
    gamma: float
    delta: float
    lapse_slope_under: float
    lapse_slope_over: float


def rate_groups(fund: Fund) -> tuple[Integers, Integers]:
    """Each pocket's rate group, the highest priority first; and the pockets in the order of their groups."""
    pockets = fund.liabilities.pockets
    apart = np.where(pockets.clause == POOLED, -1, np.arange(len(pockets.name)))
    group = np.unique(np.column_stack([-pockets.priority, pockets.guarantee, apart]), axis=0, return_inverse=True)[1]
    return group, np.argsort(group, kind="stable")


def savings_terms(opening: Opening) -> SavingsTerms:
    fund, run_off, flows = opening.fund, opening.run_off, guaranteed_flows(opening)
    pockets, costs, lapses = fund.liabilities.pockets, fund.expenses, fund.dynamic_lapses
    group, order = rate_groups(fund)
    first_pocket = group_starts(group[order], int(group.max()) + 1)
    return SavingsTerms(
        first_pocket=first_pocket,
        guarantee=kernel_array(pockets.guarantee[order][first_pocket[:-1]]),
        clause=pockets.clause[order][first_pocket[:-1]].astype(np.int64),
        carries_losses=kernel_array(pockets.carries_losses[order]),
        reserve=kernel_array(opening.reserve[order]),
        profit_share=kernel_array(pockets.profit_share[order]),
        loading=kernel_array(pockets.loading[order]),
        dynamic_lapse_factor=kernel_array(opening.dynamic_lapse_factor[order]),
        exit_rate=kernel_array(run_off.exit_rate[order].T),
        net_premium=kernel_array((run_off.premium.T * (1 - pockets.premium_loading))[:, order]),
        premiums=kernel_array(flows.premiums),
        premium_loadings=kernel_array(flows.premiums - flows.net_premiums),
        guaranteed_flow=kernel_array(flows.benefits + flows.closing_payment - flows.net_premiums),
        structural_outgo=kernel_array(flows.outgo),
        expense_factor=kernel_array(opening.expense_factor),
        expenses_on_reserves=float(costs.on_reserves),
        expenses_on_premiums=float(costs.on_premiums),
        expenses_on_benefits=float(costs.on_benefits),
        expenses_on_assets=float(costs.on_assets),
        leavers_share=float(fund.crediting.leavers_share),
        last_credited_rate=float(
            -1 if fund.crediting.last_credited_rate is None else fund.crediting.last_credited_rate
        ),
        alpha=float(lapses.alpha),
        beta=float(lapses.beta),
        gamma=float(lapses.gamma),
        delta=float(lapses.delta),
        lapse_slope_under=lapses.most / (lapses.alpha - lapses.beta),
        lapse_slope_over=lapses.least / (lapses.delta - lapses.gamma),
    )


def savings_sizes(terms: SavingsTerms) -> Sizes:
    return {"pocket": len(terms.reserve), "rate_group": len(terms.guarantee)}


def savings_labels(fund: Fund) -> dict[str, dict[str, int]]:
    """Rows are named after the fund's own numbers of its pockets, such as "pocket.0.credited_rate"."""
    group, order = rate_groups(fund)
    names = [f"pocket.{number}" for number in range(len(group))]
    places = {"pocket": np.argsort(order), "rate_group": group}
    return {dimension: dict(zip(names, place.tolist(), strict=True)) for dimension, place in places.items()}


@step
def open_savings(savings: SavingsState, terms: SavingsTerms, accounts: Accounts) -> None:
    for number in range(len(terms.reserve)):
        savings.pockets[number].reserve = savings.pockets[number].guaranteed_reserve = terms.reserve[number]
        accounts.reserves += savings.pockets[number].reserve
    for number in range(len(terms.guarantee)):
        savings.groups[number].credited_rate = max(terms.last_credited_rate, terms.guarantee[number])


@step
def pay_savings_flows(savings: SavingsState, terms: SavingsTerms, accounts: Accounts, year: int) -> None:
    exit_rate, net_premium = terms.exit_rate[year - 1], terms.net_premium[year - 1]
    interest, loadings, benefits, bonus, total_base, extra_benefits = zero(), zero(), zero(), zero(), zero(), zero()
    guaranteed_reserves, guaranteed_benefits = zero(), zero()
    for number in range(len(terms.guarantee)):
        group, growth = savings.groups[number], 1.0 + terms.guarantee[number]
        dynamic, exits, extra_exits, base = group.dynamic_lapse_rate, zero(), zero(), zero()
        for place in range(terms.first_pocket[number], terms.first_pocket[number + 1]):
            pocket, structural = savings.pockets[place], exit_rate[place]
            rate = min(max(dynamic * terms.dynamic_lapse_factor[place] + structural, 0.0), 1.0)
            reserve, guaranteed = pocket.reserve, pocket.guaranteed_reserve
            pocket.base = staying = reserve - reserve * rate
            base += staying
            exits += reserve * rate
            extra_exits += reserve * max(rate - structural, 0.0)
            loadings += reserve * terms.loading[place]
            guaranteed_reserves += guaranteed
            guaranteed_benefits += guaranteed * growth * rate
            pocket.guaranteed_reserve = guaranteed * growth * (1.0 - rate) + net_premium[place]
        if terms.leavers_share:
            group.leavers_bonus = terms.leavers_share * (group.credited_rate - terms.guarantee[number]) * exits
            bonus += group.leavers_bonus
        group.group_base = base
        total_base += base
        interest += (base + exits) * terms.guarantee[number]
        benefits += exits * growth
        extra_benefits += extra_exits * growth

    premiums, on_assets = terms.premiums[year - 1], terms.expense_factor[year - 1] * terms.expenses_on_assets
    accounts.premiums, accounts.premium_loadings = premiums, terms.premium_loadings[year - 1]
    accounts.guaranteed_interest, accounts.reserve_loadings = interest, loadings
    accounts.benefits, accounts.leavers_bonus, accounts.base = benefits + bonus, bonus, total_base
    accounts.expenses = _expenses(terms, accounts.reserves, accounts.benefits, year)
    accounts.investment_expenses = on_assets * policyholders_share(accounts) * max(accounts.closing_value, 0.0)
    accounts.dynamic_lapses += extra_benefits
    accounts.cash += premiums - accounts.benefits - accounts.expenses - accounts.investment_expenses

    expenses = _expenses(terms, guaranteed_reserves, guaranteed_benefits, year) + on_assets * guaranteed_reserves
    accounts.beg += accounts.deflator * (guaranteed_benefits + expenses - premiums)
    accounts.structural_beg += accounts.deflator * terms.structural_outgo[year - 1]


@step
def _expenses(terms: SavingsTerms, reserves: Lanes, benefits: Lanes, year: int) -> Lanes:
    """Other than on investments."""
    on_premiums = terms.expenses_on_premiums * terms.premiums[year - 1]
    on_contracts = terms.expenses_on_reserves * reserves + terms.expenses_on_benefits * benefits
    total: Lanes = terms.expense_factor[year - 1] * (on_contracts + on_premiums)
    return total


@step
def credit_savings(savings: SavingsState, terms: SavingsTerms, accounts: Accounts, levies: float, year: int) -> None:
    """Roll each reserve forward at its group's credited rate, less the levies on the part above its guarantee."""
    reserves, credited, net_premium = zero(), zero(), terms.net_premium[year - 1]
    for number in range(len(terms.guarantee)):
        group, guarantee = savings.groups[number], terms.guarantee[number]
        growth = (group.credited_rate - guarantee) * (1.0 - levies) + (1.0 + guarantee)
        credited += group.group_base * group.credited_rate
        for pocket in range(terms.first_pocket[number], terms.first_pocket[number + 1]):
            savings.pockets[pocket].reserve = savings.pockets[pocket].base * growth + net_premium[pocket]
            reserves += savings.pockets[pocket].reserve
    accounts.reserves, accounts.credited_rate = reserves, ratio(credited, accounts.base)
    for number in range(len(terms.guarantee)):
        # A group with nobody to credit still needs a rate, for the lapses of those who pay premiums later.
        group = savings.groups[number]
        if any_lane(group.group_base <= 0):
            stand_in = max(accounts.credited_rate, terms.guarantee[number])
            group.credited_rate = where(group.group_base > 0, group.credited_rate, stand_in)
    accounts.mean_credited_rate += credited
    accounts.total_base += accounts.base


@step
def set_dynamic_lapses(savings: SavingsState, terms: SavingsTerms, accounts: Accounts) -> None:
    expected, shortfall = accounts.expected_rate, zero()
    for number in range(len(terms.guarantee)):
        group = savings.groups[number]
        difference = group.credited_rate - expected
        under = min(max(difference, terms.alpha), terms.beta) - terms.beta
        over = min(max(difference, terms.gamma), terms.delta) - terms.gamma
        group.dynamic_lapse_rate = under * terms.lapse_slope_under + over * terms.lapse_slope_over
        shortfall -= group.group_base * min(difference, 0.0)
    accounts.mean_shortfall += shortfall


@step
def wind_up_savings(savings: SavingsState, terms: SavingsTerms, accounts: Accounts) -> None:
    """Pay what is left of the guarantees, and turn the sums over the years into means."""
    opening_reserves = zero()
    for number in range(len(terms.reserve)):
        opening_reserves += terms.reserve[number]
        accounts.beg += accounts.deflator * savings.pockets[number].guaranteed_reserve
    accounts.mean_credited_rate = ratio(accounts.mean_credited_rate, accounts.total_base)
    accounts.mean_shortfall = ratio(accounts.mean_shortfall, accounts.total_base)
    accounts.dynamic_lapses = ratio(accounts.dynamic_lapses, opening_reserves)
