"""Unit-linked money: growth, fees, exits, the death floor, and switches with the euro fund."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats, Places, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, ratio, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.economy import Economy
from simulator.projection.exits import ROUNDING, STRUCTURAL, exit_rate, exit_table, lapse_rate
from simulator.projection.savings import SavingsState, SavingsTerms, leavers_rate, pocket_places


class UnitHolding(Block):
    value: Lanes
    death_floor: Lanes
    switch_rate: Lanes
    """The share of its pocket's base that moves to it this year."""
    pocket_base: Lanes
    """This and the next are that pocket's, before any switch."""
    pocket_guaranteed: Lanes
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
    premium_loading: Floats
    surrender_charge: Floats
    is_new: Floats
    exits: Floats
    premium: Floats
    """This and the next four are [year - 1, holding]."""
    to_euro: Floats
    from_euro: Floats
    may_switch: Floats
    floor_kept: Floats
    dying_floor: Floats
    """This and the next are [year - 1, holding, band]."""
    dying_value: Floats
    switch_factor: float
    expenses_on_units: float
    unbooked_charges: float


def unit_terms(opening: Opening) -> UnitTerms:
    fund, rates = opening.fund, opening.run_off.units
    pockets, units, (place, group) = fund.liabilities.pockets, fund.liabilities.units, pocket_places(fund)
    return UnitTerms(
        value=kernel_array(opening.unit_values),
        death_floor=kernel_array(opening.death_floors),
        pocket=place[units.pocket],
        group=group[units.pocket],
        unit_index=np.searchsorted(fund.indices, units.index).astype(np.uint32),
        fee=kernel_array(units.fee),
        rebate=kernel_array(units.rebate),
        commission=kernel_array(units.commission),
        premium_loading=kernel_array(pockets.premium_loading[units.pocket]),
        surrender_charge=kernel_array(pockets.surrender_charge[units.pocket]),
        is_new=(pockets.entry_year[units.pocket] > 0).astype(float),
        exits=exit_table(rates.exits, opening.dynamic_lapse_factor[units.pocket]),
        premium=kernel_array(rates.premium.T),
        to_euro=kernel_array(rates.to_euro.T),
        from_euro=kernel_array(rates.from_euro.T),
        may_switch=kernel_array(rates.may_switch.T),
        floor_kept=kernel_array(rates.floor_kept.T),
        dying_floor=kernel_array(rates.dying_floor.swapaxes(0, 1)),
        dying_value=kernel_array(rates.dying_value.swapaxes(0, 1)),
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
    aged, fees, rebates, benefits, floor_cost, commissions = zero(), zero(), zero(), zero(), zero(), zero()
    premiums, new_premiums, loadings, charges, to_euro = zero(), zero(), zero(), zero(), zero()
    for number in range(len(terms.value)):
        holding = units.holdings[number]
        grown = holding.value * returns[terms.unit_index[number]]
        value = grown * (1.0 - terms.fee[number] - terms.rebate[number])
        rate = exit_rate(exits, number, savings.groups[terms.group[number]].dynamic_lapse_rate)
        charge = terms.surrender_charge[number] * lapse_rate(exits, number, rate) * value
        premium = terms.premium[year - 1, number] + zero()
        if terms.is_new[number]:
            premium *= accounts.premium_factor
            new_premiums += premium
        bought, staying = premium * (1.0 - terms.premium_loading[number]), value - value * rate
        if terms.death_floor[number]:
            floor_cost += _floor_cost(terms, holding.death_floor, value, number, year)
            staying_share = ratio(1.0 - rate, 1.0 - exits[number, STRUCTURAL])
            holding.death_floor = holding.death_floor * terms.floor_kept[year - 1, number] * staying_share + bought
        commissions += terms.commission[number] * holding.value
        holding.to_euro = staying * terms.to_euro[year - 1, number]
        holding.value = staying - holding.to_euro + bought
        aged += grown
        fees += grown * terms.fee[number]
        rebates += grown * terms.rebate[number]
        benefits += value * rate - charge
        charges += charge
        premiums += premium
        loadings += premium - bought
        to_euro += holding.to_euro

    gap = accounts.deflator * aged - economy.dates[year - 1].deflator * accounts.unit_value
    accounts.gap += gap
    accounts.unit_gap += gap
    accounts.structural_beg += gap
    accounts.unit_growth, accounts.unit_fees, accounts.unit_rebates = aged - accounts.unit_value, fees, rebates
    accounts.unit_premiums, accounts.unit_premium_loadings = premiums, loadings
    accounts.unit_benefits, accounts.death_floor_cost, accounts.unit_commissions = benefits, floor_cost, commissions
    accounts.unit_surrender_charges, accounts.switches_to_euro = charges, to_euro
    on_flows = contracts.expenses_on_premiums * (premiums - new_premiums) + contracts.expenses_on_benefits * benefits
    as_rates = contracts.expense_factor[year - 1] * (terms.expenses_on_units * accounts.unit_value + on_flows)
    accounts.unit_expenses = as_rates + contracts.acquisition_cost * new_premiums + accounts.unit_fixed_expenses
    _switch_to_units(units, terms, savings, contracts, accounts, year)
    _post_unit_result(accounts)


@step
def _floor_cost(terms: UnitTerms, floor: Lanes, value: Lanes, number: int, year: int) -> Lanes:
    cost = zero()
    for band in range(terms.dying_floor.shape[2]):
        dying = terms.dying_floor[year - 1, number, band]
        if dying > 0:
            cost += max(dying * floor - terms.dying_value[year - 1, number, band] * value, 0.0)
    return cost


@step
def _switch_to_units(
    units: UnitState, terms: UnitTerms, savings: SavingsState, contracts: SavingsTerms, accounts: Accounts, year: int
) -> None:
    """An exit at book value, at the year end. Holdings of one pocket all draw on what it held before any did."""
    for number in range(len(terms.value)):
        may_switch = terms.may_switch[year - 1, number]
        if may_switch > 0:
            holding, place = units.holdings[number], terms.pocket[number]
            dynamic = savings.groups[terms.group[number]].dynamic_lapse_rate * (terms.switch_factor * may_switch)
            holding.switch_rate = min(max(dynamic + terms.from_euro[year - 1, number], 0.0), may_switch)
            holding.pocket_base = savings.pockets[place].base
            holding.pocket_guaranteed = (
                savings.pockets[place].guaranteed_reserve - contracts.net_premium[year - 1, place]
            )
    switched, guaranteed = zero(), zero()
    for number in range(len(terms.value)):
        if terms.may_switch[year - 1, number]:
            holding, pocket = units.holdings[number], savings.pockets[terms.pocket[number]]
            group, guarantee = savings.groups[terms.group[number]], contracts.guarantee[year - 1, terms.group[number]]
            # Rounding must not leave a base that is not quite 0 when everyone switches.
            leaving = holding.switch_rate * holding.pocket_base
            leaving = where(pocket.base - leaving > ROUNDING * holding.pocket_base, leaving, pocket.base)
            bonus = leaving * leavers_rate(contracts, group, terms.group[number], year)
            moved = leaving * (1.0 + guarantee) + bonus
            pocket.base -= leaving
            group.leavers_bonus += bonus
            accounts.leavers_bonus += bonus
            pocket.guaranteed_reserve -= holding.switch_rate * holding.pocket_guaranteed
            guaranteed += holding.switch_rate * holding.pocket_guaranteed
            extra = max(holding.switch_rate - terms.from_euro[year - 1, number], 0.0) * holding.pocket_base
            accounts.dynamic_lapses += extra * (1.0 + guarantee)
            holding.value += moved
            if terms.death_floor[number]:
                holding.death_floor += moved
            switched += moved
    accounts.switches_to_units, accounts.base = switched, 0.0
    for number in range(len(contracts.clause)):
        base = zero()
        for member in range(contracts.first_pocket[number], contracts.first_pocket[number + 1]):
            base += savings.pockets[member].base
        savings.groups[number].group_base = base
        accounts.base += base
    accounts.beg += accounts.deflator * (guaranteed - accounts.switches_to_euro)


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
