"""Premiums, exits and expenses, and how policyholders react to the credited rate."""

from simulator.compiling import step
from simulator.projection.lanes import Lanes, spread
from simulator.projection.state import State
from simulator.projection.terms import Contracts, Rules


@step
def pay_liability_flows(state: State, contracts: Contracts, rules: Rules, year: int) -> None:
    accounts = state.accounts
    premiums, premium_loadings = 0.0, 0.0
    interest, loadings, benefits = spread(0.0), spread(0.0), spread(0.0)
    total_base, extra_exits = spread(0.0), spread(0.0)
    for number in range(len(contracts.reserve)):
        pocket, guarantee = state.pockets[number], contracts.guarantee[number]
        structural, premium = contracts.exit_rate[number, year - 1], contracts.premium[number, year - 1]
        loading = premium * contracts.premium_loading[number]
        reserve, rate = pocket.reserve, min(max(pocket.dynamic_lapse_rate + structural, 0.0), 1.0)
        owed, base = reserve * (1.0 + guarantee), reserve * (1.0 - rate)
        pocket.base = base
        pocket.closing_reserve = base * (1.0 + guarantee) + (premium - loading)
        premiums += premium
        premium_loadings += loading
        interest += reserve * guarantee
        loadings += reserve * contracts.loading[number]
        benefits += owed * rate
        extra_exits += owed * max(rate - structural, 0.0)
        total_base += base

    factor = contracts.expense_factor[year - 1]
    accounts.expenses = factor * (
        rules.on_reserves * accounts.reserves + rules.on_benefits * benefits + rules.on_premiums * premiums
    )
    accounts.investment_expenses = factor * rules.on_assets * max(accounts.closing_value, 0.0)
    accounts.premiums, accounts.premium_loadings = premiums, premium_loadings
    accounts.guaranteed_interest, accounts.reserve_loadings = interest, loadings
    accounts.benefits, accounts.base = benefits, total_base
    accounts.dynamic_lapses += extra_exits
    accounts.cash += premiums - benefits - accounts.expenses - accounts.investment_expenses


@step
def set_dynamic_lapses(state: State, contracts: Contracts, rules: Rules) -> None:
    expected, shortfall = state.accounts.expected_rate, spread(0.0)
    for number in range(len(contracts.reserve)):
        pocket = state.pockets[number]
        difference = pocket.credited_rate - expected
        shortfall += pocket.base * max(-difference, 0.0)
        pocket.dynamic_lapse_rate = contracts.dynamic_lapse_factor[number] * _extra_lapses(difference, rules)
    state.accounts.mean_shortfall += shortfall


@step
def _extra_lapses(difference: Lanes, rules: Rules) -> Lanes:
    under = min(max(difference, rules.alpha), rules.beta) - rules.beta
    over = min(max(difference, rules.gamma), rules.delta) - rules.gamma
    return under * (rules.most / (rules.alpha - rules.beta)) + over * (rules.least / (rules.delta - rules.gamma))
