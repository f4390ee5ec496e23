"""Euro savings and annuities: their flows, and how policyholders react to the credited rate."""

import numpy as np

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, square_root, where, zero
from simulator.projection.accounts import Accounts
from simulator.projection.books import policyholders_share
from simulator.projection.economy import Economy
from simulator.projection.exits import STRUCTURAL, exit_rate, lapse_rate
from simulator.projection.pockets import RateGroup, SavingsState, SavingsTerms

LARGEST_BONUS = 0.25
"""Over the guarantee. The last savers of a pocket may be credited far more, which later leavers cannot claim."""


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
        dynamic, exits, extra_exits, guaranteed_exits, base = group.dynamic_lapse_rate, zero(), zero(), zero(), zero()
        for place in range(terms.first_pocket[number], terms.first_pocket[number + 1]):
            pocket, rate = savings.pockets[place], exit_rate(table, place, dynamic)
            reserve, guaranteed = pocket.reserve, pocket.guaranteed_reserve
            pocket.base = staying = reserve - reserve * rate
            base += staying
            exits += reserve * rate
            extra_exits += reserve * max(rate - table[place, STRUCTURAL], 0.0)
            loadings += reserve * terms.loading[place]
            guaranteed_reserves += guaranteed
            guaranteed_exits += guaranteed * rate
            pocket.guaranteed_reserve = (guaranteed - guaranteed * rate) * (1.0 + guarantee) + net_premium[place]
        if terms.leavers_share:
            group.leavers_bonus = leavers_rate(terms, group, number, year) * exits
            bonus += group.leavers_bonus
        group.group_base = base
        total_base += base
        interest += base * guarantee + exits * (leaving_growth - 1.0)
        benefits += exits * leaving_growth
        extra_benefits += extra_exits * leaving_growth
        guaranteed_benefits += guaranteed_exits * leaving_growth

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
            pocket = savings.pockets[place]
            commissions += terms.commission[place] * pocket.reserve
            guaranteed_commissions += terms.commission[place] * pocket.guaranteed_reserve
            released = growth * terms.mortality_result[year - 1, place]
            if not (released or terms.surrender_charge[place] or terms.exits_at_mid_year):
                continue
            rate = exit_rate(table, place, savings.groups[number].dynamic_lapse_rate)
            charge = growth * terms.surrender_charge[place] * lapse_rate(table, place, rate)
            charges += charge * pocket.reserve
            mortality_result += released * pocket.reserve
            guaranteed_kept += (charge + released) * pocket.guaranteed_reserve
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
