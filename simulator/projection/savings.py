"""Euro savings and annuities, held in pockets: their flows, and how policyholders react to the credited rate."""

from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, Integers, Places, distinct_rows, group_starts, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, square_root, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.fund import Fund
from simulator.fund.guaranteed_flows import guaranteed_flows, leaving_growth
from simulator.fund.liabilities import POOLED
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.books import policyholders_share
from simulator.projection.economy import Economy
from simulator.projection.exits import STRUCTURAL, exit_rate, exit_table, lapse_rate

LARGEST_BONUS = 0.25
"""Over the guarantee. The last savers of a pocket may be credited far more, which later leavers cannot claim."""

# An SCR opens one fund dozens of times.
_GROUPS: WeakKeyDictionary[Fund, tuple[Integers, Integers]] = WeakKeyDictionary()


class Pocket(Block):
    reserve: Lanes
    base: Lanes
    """The opening reserve of those who stay."""
    mean_reserve: Lanes
    """What earns interest over the year. It is set only when exits fall at mid-year."""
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
    """This and the next are [year - 1, group]."""
    leaving_growth: Floats
    clause: Integers
    """This and the next three are [group]."""
    is_annuity: Floats
    has_target: Floats
    """0 for annuities whose contract shares no profit."""
    last_credited_rate: Floats
    reserve: Floats
    """This and the next six are [pocket]."""
    contractual_debit: Floats
    carries_losses: Floats
    profit_share: Floats
    loading: Floats
    surrender_charge: Floats
    commission: Floats
    exits: Floats
    mortality_result: Floats
    """This and the next are [year - 1, pocket]."""
    net_premium: Floats
    premiums: Floats
    """This and the next four are the whole fund's, [year - 1]. Premiums leave out those of new business."""
    premium_loadings: Floats
    guaranteed_flow: Floats
    structural_outgo: Floats
    expense_factor: Floats
    expenses_on_reserves: float
    expenses_on_premiums: float
    expenses_on_benefits: float
    expenses_on_assets: float
    acquisition_cost: float
    """On new business."""
    leavers_share: float
    last_mean_rate: float
    last_expected_rate: float
    """NaN if year 1 has no dynamic lapses."""
    unbooked_charges: float
    has_charges: bool
    """Whether any pocket has a surrender charge, a commission or a mortality result."""
    exits_at_mid_year: bool
    alpha: float
    beta: float
    gamma: float
    delta: float
    lapse_slope_under: float
    lapse_slope_over: float


def rate_groups(fund: Fund) -> tuple[Integers, Integers]:
    """Each pocket's rate group, the highest priority first; and the pockets in the order of their groups."""
    if fund not in _GROUPS:
        _GROUPS[fund] = _grouped(fund)
    return _GROUPS[fund]


def _grouped(fund: Fund) -> tuple[Integers, Integers]:
    pockets = fund.liabilities.pockets
    apart = np.where(pockets.clause == POOLED, -1, np.arange(len(pockets.name)))
    later = (pockets.guarantee_years, pockets.later_guarantee, _last_rates(fund))
    _, group = distinct_rows(
        [-pockets.priority, pockets.guarantee, apart, *later, pockets.is_annuity, _has_target(fund)]
    )
    return group, np.argsort(group, kind="stable")


def pocket_places(fund: Fund) -> tuple[Places, Places]:
    """For each of the fund's pockets, its place in the state and its group."""
    group, order = rate_groups(fund)
    return np.argsort(order).astype(np.uint32), group.astype(np.uint32)


def _last_rates(fund: Fund) -> Floats:
    own, common = fund.liabilities.pockets.last_credited_rate, fund.crediting.last_credited_rate
    return np.where(np.isnan(own), -1.0 if common is None else common, own)


def _has_target(fund: Fund) -> Floats:
    pockets = fund.liabilities.pockets
    return np.where((pockets.is_annuity > 0) & (pockets.profit_share == 0), 0.0, 1.0)


def savings_terms(opening: Opening) -> SavingsTerms:
    fund, run_off, flows, rules = opening.fund, opening.run_off, guaranteed_flows(opening), opening.fund.crediting
    pockets, costs, lapses = fund.liabilities.pockets, fund.expenses, fund.dynamic_lapses
    group, order = rate_groups(fund)
    first_pocket = group_starts(group[order], int(group.max()) + 1)
    leaders, premium = order[first_pocket[:-1]], run_off.premium.T * (pockets.entry_year <= 0)
    return SavingsTerms(
        first_pocket=first_pocket,
        guarantee=kernel_array(pockets.guarantees(opening.years)[leaders].T),
        leaving_growth=kernel_array(leaving_growth(opening)[leaders].T),
        clause=pockets.clause[leaders].astype(np.int64),
        is_annuity=kernel_array(pockets.is_annuity[leaders]),
        has_target=kernel_array(_has_target(fund)[leaders]),
        last_credited_rate=kernel_array(_last_rates(fund)[leaders]),
        reserve=kernel_array(opening.reserve[order]),
        contractual_debit=kernel_array(fund.past.contractual_debit[order]) if fund.past else np.zeros(len(order)),
        carries_losses=kernel_array(pockets.carries_losses[order]),
        profit_share=kernel_array(pockets.profit_share[order]),
        loading=kernel_array(pockets.loading[order]),
        surrender_charge=kernel_array(pockets.surrender_charge[order]),
        commission=kernel_array(pockets.commission[order]),
        exits=kernel_array(exit_table(run_off.exits, opening.dynamic_lapse_factor)[:, order]),
        mortality_result=kernel_array(run_off.mortality_result[order].T),
        net_premium=kernel_array((premium * (1 - pockets.premium_loading))[:, order]),
        premiums=kernel_array(premium.sum(axis=1)),
        premium_loadings=kernel_array(premium @ pockets.premium_loading),
        guaranteed_flow=kernel_array(flows.to_policyholders - flows.net_premiums),
        structural_outgo=kernel_array(flows.outgo),
        expense_factor=kernel_array(opening.expense_factor),
        expenses_on_reserves=float(costs.on_reserves),
        expenses_on_premiums=float(costs.on_premiums),
        expenses_on_benefits=float(costs.on_benefits),
        expenses_on_assets=float(costs.on_assets),
        acquisition_cost=float(fund.sales.acquisition_cost),
        leavers_share=float(rules.leavers_share),
        last_mean_rate=float(fund.past.credited_rate if fund.past else 0.0),
        last_expected_rate=float(np.nan if rules.last_expected_rate is None else rules.last_expected_rate),
        unbooked_charges=float(opening.unbooked_charges),
        has_charges=bool(pockets.surrender_charge.any() or pockets.commission.any() or pockets.is_annuity.any()),
        exits_at_mid_year=fund.conventions.exits == "mid_year",
        alpha=float(lapses.alpha),
        beta=float(lapses.beta),
        gamma=float(lapses.gamma),
        delta=float(lapses.delta),
        lapse_slope_under=lapses.most / (lapses.alpha - lapses.beta),
        lapse_slope_over=lapses.least / (lapses.delta - lapses.gamma),
    )


def savings_sizes(terms: SavingsTerms) -> Sizes:
    return {"pocket": len(terms.reserve), "rate_group": len(terms.clause)}


def savings_labels(fund: Fund) -> dict[str, dict[str, int]]:
    """Rows are named after the fund's own numbers of its pockets, such as "pocket.0.credited_rate"."""
    places = dict(zip(("pocket", "rate_group"), pocket_places(fund), strict=True))
    names = [f"pocket.{number}" for number in range(len(fund.liabilities.pockets.name))]
    return {dimension: dict(zip(names, place.tolist(), strict=True)) for dimension, place in places.items()}


@step
def open_savings(savings: SavingsState, terms: SavingsTerms, accounts: Accounts) -> None:
    for number in range(len(terms.reserve)):
        savings.pockets[number].reserve = savings.pockets[number].guaranteed_reserve = terms.reserve[number]
        savings.pockets[number].contractual_debit = terms.contractual_debit[number]
        accounts.reserves += savings.pockets[number].reserve
    for number in range(len(terms.clause)):
        savings.groups[number].credited_rate = max(terms.last_credited_rate[number], terms.guarantee[0, number])
    accounts.credited_rate, accounts.unbooked_charges = terms.last_mean_rate, terms.unbooked_charges
    if not np.isnan(terms.last_expected_rate):
        accounts.expected_rate = terms.last_expected_rate
        set_dynamic_lapses(savings, terms, accounts)


@step
def pay_savings_flows(
    savings: SavingsState, terms: SavingsTerms, accounts: Accounts, economy: Economy, year: int
) -> None:
    table, net_premium = terms.exits[year - 1], terms.net_premium[year - 1]
    interest, loadings, benefits, bonus, total_base, extra_benefits = zero(), zero(), zero(), zero(), zero(), zero()
    guaranteed_reserves, guaranteed_benefits, early = zero(), zero(), zero()
    if terms.has_charges or terms.exits_at_mid_year:
        benefits, guaranteed_benefits, loadings, early = _apply_contract_terms(savings, terms, accounts, economy, year)
    for number in range(len(terms.clause)):
        group, guarantee = savings.groups[number], terms.guarantee[year - 1, number]
        leaving_growth = terms.leaving_growth[year - 1, number]
        dynamic, exits, extra_exits, base = group.dynamic_lapse_rate, zero(), zero(), zero()
        for place in range(terms.first_pocket[number], terms.first_pocket[number + 1]):
            pocket, rate = savings.pockets[place], exit_rate(table, place, dynamic)
            reserve, guaranteed = pocket.reserve, pocket.guaranteed_reserve
            pocket.base = staying = reserve - reserve * rate
            base += staying
            exits += reserve * rate
            extra_exits += reserve * max(rate - table[place, STRUCTURAL], 0.0)
            loadings += reserve * terms.loading[place]
            guaranteed_reserves += guaranteed
            guaranteed_benefits += guaranteed * leaving_growth * rate
            pocket.guaranteed_reserve = guaranteed * (1.0 + guarantee) * (1.0 - rate) + net_premium[place]
        if terms.leavers_share:
            group.leavers_bonus = leavers_rate(terms, group, number, year) * exits
            bonus += group.leavers_bonus
        group.group_base = base
        total_base += base
        interest += base * guarantee + exits * (leaving_growth - 1.0)
        benefits += exits * leaving_growth
        extra_benefits += extra_exits * leaving_growth

    accounts.premiums, accounts.premium_loadings = terms.premiums[year - 1], terms.premium_loadings[year - 1]
    accounts.guaranteed_interest, accounts.reserve_loadings = interest, loadings
    accounts.benefits, accounts.leavers_bonus, accounts.base = benefits + bonus, bonus, total_base
    if terms.exits_at_mid_year:
        accounts.interest_on_exits = _half_year_rate(economy, year) * (early + bonus)
        accounts.cash_interest -= accounts.interest_on_exits
        accounts.cash -= accounts.interest_on_exits
        accounts.bel += accounts.deflator * accounts.interest_on_exits
    on_assets = terms.expense_factor[year - 1] * terms.expenses_on_assets
    accounts.expenses = _expenses(terms, accounts.reserves, accounts.benefits, year)
    accounts.investment_expenses = on_assets * policyholders_share(accounts) * max(accounts.closing_value, 0.0)
    accounts.dynamic_lapses += extra_benefits
    accounts.cash += accounts.premiums - accounts.benefits - accounts.expenses - accounts.investment_expenses

    expenses = _expenses(terms, guaranteed_reserves, guaranteed_benefits, year) + on_assets * guaranteed_reserves
    accounts.beg += accounts.deflator * (guaranteed_benefits + expenses - accounts.premiums)
    accounts.structural_beg += accounts.deflator * terms.structural_outgo[year - 1]


@step
def leavers_rate(terms: SavingsTerms, group: RateGroup, number: int, year: int) -> Lanes:
    share = terms.leavers_share * (1.0 - terms.is_annuity[number])
    rate: Lanes = share * min(max(group.credited_rate - terms.guarantee[year - 1, number], 0.0), LARGEST_BONUS)
    return rate


@step
def _apply_contract_terms(
    savings: SavingsState, terms: SavingsTerms, accounts: Accounts, economy: Economy, year: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Charges, commissions, annuities and mid-year exits, before the pockets move.

    Returns what they add to the benefits, to the guaranteed ones and to the loadings, then what is paid at mid-year.
    """
    charges, mortality_result, commissions, guaranteed_kept = zero(), zero(), zero(), zero()
    guaranteed_commissions, loadings, early, guaranteed_early = zero(), zero(), zero(), zero()
    table = terms.exits[year - 1]
    for number in range(len(terms.clause)):
        growth, guarantee = terms.leaving_growth[year - 1, number], terms.guarantee[year - 1, number]
        is_early = terms.exits_at_mid_year and not terms.is_annuity[number]
        # The part of a year's interest that a leaver goes without.
        absent = (1.0 - (growth - 1.0) / guarantee if guarantee else 0.5) if is_early else 0.0
        for place in range(terms.first_pocket[number], terms.first_pocket[number + 1]):
            pocket, released = savings.pockets[place], growth * terms.mortality_result[year - 1, place]
            rate = exit_rate(table, place, savings.groups[number].dynamic_lapse_rate)
            charge = growth * terms.surrender_charge[place] * lapse_rate(table, place, rate)
            charges += charge * pocket.reserve
            mortality_result += released * pocket.reserve
            commissions += terms.commission[place] * pocket.reserve
            guaranteed_kept += (charge + released) * pocket.guaranteed_reserve
            guaranteed_commissions += terms.commission[place] * pocket.guaranteed_reserve
            if terms.exits_at_mid_year:
                pocket.mean_reserve = pocket.reserve * (1.0 - absent * rate)
                loadings -= terms.loading[place] * (pocket.reserve - pocket.mean_reserve)
            if is_early:
                early += (growth * rate - charge) * pocket.reserve
                guaranteed_early += (growth * rate - charge) * pocket.guaranteed_reserve
    accounts.surrender_charges, accounts.unbooked_charges = charges + accounts.unbooked_charges, 0.0
    accounts.mortality_result, accounts.commissions = mortality_result, commissions
    accounts.cash -= commissions
    accounts.bel += accounts.deflator * commissions
    accounts.beg += accounts.deflator * (guaranteed_commissions + _half_year_rate(economy, year) * guaranteed_early)
    return -charges - mortality_result, -guaranteed_kept, loadings, early


@step
def _half_year_rate(economy: Economy, year: int) -> Lanes:
    return square_root(1.0 + economy.dates[year - 1].one_year_rate) - 1.0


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
    for number in range(len(terms.clause)):
        group, guarantee = savings.groups[number], terms.guarantee[year - 1, number]
        growth = (group.credited_rate - guarantee) * (1.0 - levies) + (1.0 + guarantee)
        if terms.is_annuity[number]:
            # Annuitants pay their levies on the annuity itself.
            growth = group.credited_rate + 1.0
            accounts.social_levies -= levies * (group.credited_rate - guarantee) * group.group_base
        credited += group.group_base * group.credited_rate
        for pocket in range(terms.first_pocket[number], terms.first_pocket[number + 1]):
            savings.pockets[pocket].reserve = savings.pockets[pocket].base * growth + net_premium[pocket]
            reserves += savings.pockets[pocket].reserve
    accounts.reserves, accounts.credited_rate = reserves, ratio(credited, accounts.base)
    for number in range(len(terms.clause)):
        # A group with nobody to credit still needs a rate, for the lapses of those who pay premiums later.
        group = savings.groups[number]
        if any_lane(group.group_base <= 0):
            stand_in = max(accounts.credited_rate, terms.guarantee[year - 1, number])
            group.credited_rate = where(group.group_base > 0, group.credited_rate, stand_in)
    accounts.mean_credited_rate += credited
    accounts.total_base += accounts.base


@step
def set_dynamic_lapses(savings: SavingsState, terms: SavingsTerms, accounts: Accounts) -> None:
    expected, shortfall = accounts.expected_rate, zero()
    for number in range(len(terms.clause)):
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
