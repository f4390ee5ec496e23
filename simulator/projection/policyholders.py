"""Premiums, exits and expenses, and how policyholders react to the credited rate."""

from simulator.engine.compiling import step
from simulator.engine.lanes import spread
from simulator.projection.state import State
from simulator.projection.terms import Contracts, Rules


@step
def pay_liability_flows(state: State, contracts: Contracts, rules: Rules, year: int) -> None:
    accounts, exit_rate = state.accounts, contracts.exit_rate[year - 1]
    interest, loadings, benefits = spread(0.0), spread(0.0), spread(0.0)
    total_base, extra_benefits = spread(0.0), spread(0.0)
    for number in range(len(contracts.guarantee)):
        level, guarantee = state.levels[number], contracts.guarantee[number]
        dynamic, exits, extra_exits, base = level.dynamic_lapse_rate, spread(0.0), spread(0.0), spread(0.0)
        for pocket in range(contracts.first_pocket[number], contracts.first_pocket[number + 1]):
            reserve, structural = state.pockets[pocket].reserve, exit_rate[pocket]
            rate = min(max(dynamic * contracts.dynamic_lapse_factor[pocket] + structural, 0.0), 1.0)
            staying = reserve - reserve * rate
            state.pockets[pocket].base = staying
            base += staying
            exits += reserve * rate
            extra_exits += reserve * max(rate - structural, 0.0)
            loadings += reserve * contracts.loading[pocket]
        level.base = base
        total_base += base
        interest += (base + exits) * guarantee
        benefits += exits * (1.0 + guarantee)
        extra_benefits += extra_exits * (1.0 + guarantee)

    factor, premiums = contracts.expense_factor[year - 1], contracts.premiums[year - 1]
    accounts.expenses = factor * (
        rules.on_reserves * accounts.reserves + rules.on_benefits * benefits + rules.on_premiums * premiums
    )
    accounts.investment_expenses = factor * rules.on_assets * max(accounts.closing_value, 0.0)
    accounts.premiums, accounts.premium_loadings = premiums, contracts.premium_loadings[year - 1]
    accounts.guaranteed_interest, accounts.reserve_loadings = interest, loadings
    accounts.benefits, accounts.base = benefits, total_base
    accounts.dynamic_lapses += extra_benefits
    accounts.cash += premiums - benefits - accounts.expenses - accounts.investment_expenses


@step
def set_dynamic_lapses(state: State, contracts: Contracts, rules: Rules) -> None:
    expected, shortfall = state.accounts.expected_rate, spread(0.0)
    slope_under, slope_over = rules.most / (rules.alpha - rules.beta), rules.least / (rules.delta - rules.gamma)
    for number in range(len(contracts.guarantee)):
        level = state.levels[number]
        difference = level.credited_rate - expected
        under = min(max(difference, rules.alpha), rules.beta) - rules.beta
        over = min(max(difference, rules.gamma), rules.delta) - rules.gamma
        level.dynamic_lapse_rate = under * slope_under + over * slope_over
        shortfall -= level.base * min(difference, 0.0)
    state.accounts.mean_shortfall += shortfall
