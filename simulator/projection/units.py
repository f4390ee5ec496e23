"""Unit-linked money: growth, fees, exits, the death floor, and switches with the euro fund."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats, Places, group_starts, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, on_every_path, ratio, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.economy import Economy
from simulator.projection.exits import ROUNDING, STRUCTURAL, exit_rate, exit_table, lapse_rate
from simulator.projection.pockets import Pocket, RateGroup, SavingsState, SavingsTerms, pocket_places
from simulator.projection.savings import leavers_rate


class UnitHolding(Block):
    value: Lanes
    death_floor: Lanes
    to_euro: Lanes


class UnitState(NamedTuple):
    holdings: Annotated[Many[UnitHolding], Per("unit_holding")]


class UnitTerms(NamedTuple):
    value: Floats
    """This and those down to `is_new` are [holding]."""
    death_floor: Floats
    pocket: Places
    group: Places
    unit_index: Places
    fee: Floats
    rebate: Floats
    commission: Floats
    surrender_charge: Floats
    is_new: Floats
    exits: Floats
    by_pocket: Places
    """The pocket at place n has the holdings listed here from `first_holding[n]` up to `first_holding[n + 1]`."""
    first_holding: Places
    premiums: Floats
    """This and the next are [year - 1]. The first leaves out new business."""
    new_premiums: Floats
    net_premium: Floats
    """This and the next four are [year - 1, holding]."""
    to_euro: Floats
    from_euro: Floats
    may_switch: Floats
    floor_kept: Floats
    first_band: Places
    """By year, then holding: where its bands start in the next two. Bands in which nobody dies are left out."""
    dying_floor: Floats
    dying_value: Floats
    switch_factor: float
    expenses_on_units: float
    unbooked_charges: float


def unit_terms(opening: Opening) -> UnitTerms:
    fund, rates = opening.fund, opening.run_off.units
    pockets, units, (place, group) = fund.liabilities.pockets, fund.liabilities.units, pocket_places(fund)
    by_pocket, is_new = np.argsort(place[units.pocket], kind="stable"), pockets.entry_year[units.pocket] > 0
    dying_floor, dying_value = rates.dying_floor.swapaxes(0, 1), rates.dying_value.swapaxes(0, 1)
    has_deaths = dying_floor > 0
    return UnitTerms(
        value=kernel_array(opening.unit_values),
        death_floor=kernel_array(opening.death_floors),
        pocket=place[units.pocket],
        group=group[units.pocket],
        unit_index=np.searchsorted(fund.indices, units.index).astype(np.uint32),
        fee=kernel_array(units.fee),
        rebate=kernel_array(units.rebate),
        commission=kernel_array(units.commission),
        surrender_charge=kernel_array(pockets.surrender_charge[units.pocket]),
        is_new=is_new.astype(float),
        exits=exit_table(rates.exits, opening.dynamic_lapse_factor[units.pocket]),
        by_pocket=by_pocket.astype(np.uint32),
        first_holding=group_starts(place[units.pocket][by_pocket], len(place)),
        premiums=kernel_array(rates.premium[~is_new].sum(axis=0)),
        new_premiums=kernel_array(rates.premium[is_new].sum(axis=0)),
        net_premium=kernel_array(rates.premium.T * (1 - pockets.premium_loading[units.pocket])),
        to_euro=kernel_array(rates.to_euro.T),
        from_euro=kernel_array(rates.from_euro.T),
        may_switch=kernel_array(rates.may_switch.T),
        floor_kept=kernel_array(rates.floor_kept.T),
        first_band=np.append(0, has_deaths.sum(axis=2).cumsum()).astype(np.uint32),
        dying_floor=kernel_array(dying_floor[has_deaths]),
        dying_value=kernel_array(dying_value[has_deaths]),
        switch_factor=float(fund.dynamic_lapses.switch_factor),
        expenses_on_units=float(fund.expenses.on_units),
        unbooked_charges=float(opening.unbooked_unit_charges),
    )


def unit_sizes(terms: UnitTerms) -> Sizes:
    return {"unit_holding": len(terms.value)}


@step
def open_units(units: UnitState, terms: UnitTerms, accounts: Accounts) -> None:
    """Once the savings have opened."""
    for number in range(len(terms.value)):
        units.holdings[number].value = terms.value[number]
        units.holdings[number].death_floor = terms.death_floor[number]
    accounts.unbooked_unit_charges = terms.unbooked_charges
    _add_up_units(units, terms, accounts)


@step
def pay_unit_flows(
    units: UnitState,
    terms: UnitTerms,
    savings: SavingsState,
    contracts: SavingsTerms,
    accounts: Accounts,
    economy: Economy,
    year: int,
) -> None:
    """Age the units, take fees and exits, and receive premiums. Their result is outside the legal account."""
    if not len(terms.value):
        return
    returns, exits = economy.returns[year], terms.exits[year - 1]
    aged, fees, rebates, leaving, commissions, invested = zero(), zero(), zero(), zero(), zero(), zero()
    to_euro = accounts.death_floor_cost = accounts.unit_surrender_charges = zero()
    for number in range(len(terms.value)):
        holding, bought = units.holdings[number], on_every_path(terms.net_premium[year - 1, number])
        grown = holding.value * returns[terms.unit_index[number]]
        value = grown * (1.0 - terms.fee[number] - terms.rebate[number])
        rate = exit_rate(exits, number, savings.groups[terms.group[number]].dynamic_lapse_rate)
        if terms.surrender_charge[number]:
            accounts.unit_surrender_charges += terms.surrender_charge[number] * lapse_rate(exits, number, rate) * value
        if terms.is_new[number]:
            bought *= accounts.premium_factor
        if terms.death_floor[number]:
            accounts.death_floor_cost += _floor_cost(terms, holding.death_floor, value, number, year)
            staying_share = ratio(1.0 - rate, 1.0 - exits[number, STRUCTURAL])
            holding.death_floor = holding.death_floor * terms.floor_kept[year - 1, number] * staying_share + bought
        commissions += terms.commission[number] * holding.value
        staying = value - value * rate
        holding.to_euro = switched = staying * terms.to_euro[year - 1, number]
        holding.value = staying - switched + bought
        aged += grown
        fees += grown * terms.fee[number]
        rebates += grown * terms.rebate[number]
        leaving += value * rate
        invested += bought
        to_euro += switched

    new_premiums = terms.new_premiums[year - 1] * accounts.premium_factor
    gap = accounts.deflator * aged - economy.dates[year - 1].deflator * accounts.unit_value
    accounts.gap += gap
    accounts.unit_gap += gap
    accounts.structural_beg += gap
    accounts.unit_growth, accounts.unit_fees, accounts.unit_rebates = aged - accounts.unit_value, fees, rebates
    accounts.unit_premiums = terms.premiums[year - 1] + new_premiums
    accounts.unit_premium_loadings = accounts.unit_premiums - invested
    accounts.unit_benefits = benefits = leaving - accounts.unit_surrender_charges
    accounts.unit_commissions, accounts.switches_to_euro = commissions, to_euro
    on_flows = contracts.expenses_on_premiums * terms.premiums[year - 1] + contracts.expenses_on_benefits * benefits
    as_rates = contracts.expense_factor[year - 1] * (terms.expenses_on_units * accounts.unit_value + on_flows)
    accounts.unit_expenses = as_rates + contracts.acquisition_cost * new_premiums + accounts.unit_fixed_expenses
    _switch_to_units(units, terms, savings, contracts, accounts, year)
    _post_unit_result(accounts)


@step
def _floor_cost(terms: UnitTerms, floor: Lanes, value: Lanes, number: int, year: int) -> Lanes:
    cost, row = zero(), (year - 1) * len(terms.value) + number
    for band in range(terms.first_band[row], terms.first_band[row + 1]):
        cost += max(terms.dying_floor[band] * floor - terms.dying_value[band] * value, 0.0)
    return cost


@step
def _switch_to_units(
    units: UnitState, terms: UnitTerms, savings: SavingsState, contracts: SavingsTerms, accounts: Accounts, year: int
) -> None:
    """An exit at book value, at the year end."""
    switched, guaranteed, total_base = zero(), zero(), zero()
    for number in range(len(contracts.clause)):
        group, growth = savings.groups[number], 1.0 + contracts.guarantee[year - 1, number]
        bonus_rate = leavers_rate(contracts, group, number, year) if contracts.leavers_share else zero()
        base, left = zero(), zero()
        for place in range(contracts.first_pocket[number], contracts.first_pocket[number + 1]):
            pocket = savings.pockets[place]
            if terms.first_holding[place] < terms.first_holding[place + 1]:
                before = pocket.base
                share, extra_share = _switch_pocket(units, terms, group, pocket, place, growth + bonus_rate, year)
                lost = share * (pocket.guaranteed_reserve - contracts.net_premium[year - 1, place])
                pocket.guaranteed_reserve -= lost
                guaranteed += lost
                left += before - pocket.base
                accounts.dynamic_lapses += extra_share * before * growth
            base += pocket.base
        if contracts.leavers_share:
            group.leavers_bonus += left * bonus_rate
            accounts.leavers_bonus += left * bonus_rate
        group.group_base = base
        total_base += base
        switched += left * (growth + bonus_rate)
    accounts.switches_to_units, accounts.base = switched, total_base
    accounts.beg += accounts.deflator * (guaranteed - accounts.switches_to_euro)


@step
def _switch_pocket(
    units: UnitState, terms: UnitTerms, group: RateGroup, pocket: Pocket, place: int, growth: Lanes, year: int
) -> tuple[Lanes, Lanes]:
    """Its holdings all draw on what it held before any did. Returns the share that left, and its dynamic part."""
    before, base, share, extra_share = pocket.base, pocket.base, zero(), zero()
    dynamic = group.dynamic_lapse_rate * terms.switch_factor
    for listed in range(terms.first_holding[place], terms.first_holding[place + 1]):
        number = terms.by_pocket[listed]
        may_switch, structural = terms.may_switch[year - 1, number], terms.from_euro[year - 1, number]
        rate = min(max(dynamic * may_switch + structural, 0.0), may_switch)
        # Rounding must not leave a base that is not quite 0 when everyone switches.
        leaving = where(base - rate * before > ROUNDING * before, rate * before, base)
        base -= leaving
        share += rate
        extra_share += max(rate - structural, 0.0)
        units.holdings[number].value += leaving * growth
        if terms.death_floor[number]:
            units.holdings[number].death_floor += leaving * growth
    pocket.base = base
    return share, extra_share


@step
def _post_unit_result(accounts: Accounts) -> None:
    """A switch is no flow of the BEL. It only moves a provision between euros and units."""
    earned = accounts.unit_fees + accounts.unit_rebates + accounts.unit_premium_loadings
    spent = accounts.death_floor_cost + accounts.unit_expenses + accounts.unit_commissions
    result, to_euro = (
        earned + accounts.unit_surrender_charges - spent,
        accounts.switches_to_euro - accounts.switches_to_units,
    )
    accounts.cash += result + to_euro
    accounts.unit_result, accounts.unbooked_unit_charges = result + accounts.unbooked_unit_charges, 0.0
    paid = accounts.unit_benefits + spent - accounts.unit_premiums
    accounts.bel += accounts.deflator * paid
    accounts.unit_bel += accounts.deflator * (paid + to_euro)
    accounts.beg += accounts.deflator * (paid + to_euro)


@step
def close_units(units: UnitState, terms: UnitTerms, savings: SavingsState, accounts: Accounts) -> None:
    """What was switched to euros joins the reserves once they have been credited, as a premium does."""
    if not len(terms.value):
        return
    for number in range(len(terms.value)):
        pocket, moved = savings.pockets[terms.pocket[number]], units.holdings[number].to_euro
        pocket.reserve += moved
        pocket.guaranteed_reserve += moved
    accounts.reserves += accounts.switches_to_euro
    _add_up_units(units, terms, accounts)


@step
def _add_up_units(units: UnitState, terms: UnitTerms, accounts: Accounts) -> None:
    value = zero()
    for number in range(len(terms.value)):
        value += units.holdings[number].value
    accounts.unit_value, accounts.unit_share = value, ratio(value, value + accounts.reserves)


@step
def wind_up_units(accounts: Accounts) -> None:
    paid = accounts.deflator * accounts.unit_value
    accounts.bel += paid
    accounts.unit_bel += paid
    accounts.beg += paid
