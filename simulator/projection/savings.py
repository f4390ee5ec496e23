"""Euro savings, held in pockets: premiums, exits, expenses, and how policyholders react to the credited rate."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers, Places, group_starts, kernel_array
from simulator.engine.blocks import Block, Table
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, ratio, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.fund import Fund
from simulator.fund.opening import Opening, guaranteed_flows
from simulator.projection.accounts import Accounts


class Pocket(Block):
    reserve: Lanes
    base: Lanes
    """The opening reserve of those who stay."""


class RateGroup(Block):
    """Pockets that are always credited the same rate, so that it is worked out once."""

    group_base: Lanes
    credited_rate: Lanes
    dynamic_lapse_rate: Lanes


class SavingsState(NamedTuple):
    pockets: Annotated[Table[Pocket], Per("pocket")]
    groups: Annotated[Table[RateGroup], Per("rate_group")]


class SavingsTerms(NamedTuple):
    """Pockets are sorted by rate group. Group n has those from `first_pocket[n]` up to `first_pocket[n + 1]`."""

    first_pocket: Places
    guarantee: Floats
    """[group]"""
    reserve: Floats
    """This and the next three are [pocket]."""
    profit_share: Floats
    loading: Floats
    dynamic_lapse_factor: Floats
    exit_rate: Floats
    """[year - 1, pocket]"""
    net_premium: Floats
    """[year - 1, pocket]"""
    premiums: Floats
    """This and the next three are the whole fund's, [year - 1]."""
    premium_loadings: Floats
    guaranteed_flow: Floats
    expense_factor: Floats
    expenses_on_reserves: float
    expenses_on_premiums: float
    expenses_on_benefits: float
    expenses_on_assets: float
    alpha: float
    beta: float
    gamma: float
    delta: float
    lapse_slope_under: float
    lapse_slope_over: float


def rate_groups(fund: Fund) -> tuple[Integers, Integers]:
    """Each pocket's rate group, and the pockets in the order of their groups."""
    group = np.unique(fund.liabilities.pockets.guarantee, return_inverse=True)[1]
    return group, np.argsort(group, kind="stable")


def savings_terms(opening: Opening) -> SavingsTerms:
    fund, run_off, flows = opening.fund, opening.run_off, guaranteed_flows(opening)
    pockets, costs, lapses = fund.liabilities.pockets, fund.expenses, fund.dynamic_lapses
    group, order = rate_groups(fund)
    first_pocket = group_starts(group[order], int(group.max()) + 1)
    return SavingsTerms(
        first_pocket=first_pocket,
        guarantee=kernel_array(pockets.guarantee[order][first_pocket[:-1]]),
        reserve=kernel_array(opening.reserve[order]),
        profit_share=kernel_array(pockets.profit_share[order]),
        loading=kernel_array(pockets.loading[order]),
        dynamic_lapse_factor=kernel_array(opening.dynamic_lapse_factor[order]),
        exit_rate=kernel_array(run_off.exit_rate[order].T),
        net_premium=kernel_array((run_off.premium.T * (1 - pockets.premium_loading))[:, order]),
        premiums=kernel_array(flows.premiums),
        premium_loadings=kernel_array(flows.premiums - flows.net_premiums),
        guaranteed_flow=kernel_array(flows.benefits + flows.closing_payment - flows.net_premiums),
        expense_factor=kernel_array(opening.expense_factor),
        expenses_on_reserves=float(costs.on_reserves),
        expenses_on_premiums=float(costs.on_premiums),
        expenses_on_benefits=float(costs.on_benefits),
        expenses_on_assets=float(costs.on_assets),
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
        savings.pockets[number].reserve = terms.reserve[number]
        accounts.reserves += savings.pockets[number].reserve


@step
def pay_savings_flows(savings: SavingsState, terms: SavingsTerms, accounts: Accounts, year: int) -> None:
    exit_rate = terms.exit_rate[year - 1]
    interest, loadings, benefits, total_base, extra_benefits = zero(), zero(), zero(), zero(), zero()
    for number in range(len(terms.guarantee)):
        group, guarantee = savings.groups[number], terms.guarantee[number]
        dynamic, exits, extra_exits, base = group.dynamic_lapse_rate, zero(), zero(), zero()
        for pocket in range(terms.first_pocket[number], terms.first_pocket[number + 1]):
            reserve, structural = savings.pockets[pocket].reserve, exit_rate[pocket]
            rate = min(max(dynamic * terms.dynamic_lapse_factor[pocket] + structural, 0.0), 1.0)
            staying = reserve - reserve * rate
            savings.pockets[pocket].base = staying
            base += staying
            exits += reserve * rate
            extra_exits += reserve * max(rate - structural, 0.0)
            loadings += reserve * terms.loading[pocket]
        group.group_base = base
        total_base += base
        interest += (base + exits) * guarantee
        benefits += exits * (1.0 + guarantee)
        extra_benefits += extra_exits * (1.0 + guarantee)

    factor, premiums = terms.expense_factor[year - 1], terms.premiums[year - 1]
    accounts.expenses = factor * (
        terms.expenses_on_reserves * accounts.reserves
        + terms.expenses_on_benefits * benefits
        + terms.expenses_on_premiums * premiums
    )
    accounts.investment_expenses = factor * terms.expenses_on_assets * max(accounts.closing_value, 0.0)
    accounts.premiums, accounts.premium_loadings = premiums, terms.premium_loadings[year - 1]
    accounts.guaranteed_interest, accounts.reserve_loadings = interest, loadings
    accounts.benefits, accounts.base = benefits, total_base
    accounts.dynamic_lapses += extra_benefits
    accounts.cash += premiums - benefits - accounts.expenses - accounts.investment_expenses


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
def wind_up_savings(terms: SavingsTerms, accounts: Accounts) -> None:
    """Turn the sums over the years into means."""
    opening_reserves = zero()
    for reserve in terms.reserve:
        opening_reserves += reserve
    accounts.mean_credited_rate = ratio(accounts.mean_credited_rate, accounts.total_base)
    accounts.mean_shortfall = ratio(accounts.mean_shortfall, accounts.total_base)
    accounts.dynamic_lapses = ratio(accounts.dynamic_lapses, opening_reserves)
