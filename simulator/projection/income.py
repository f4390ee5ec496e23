"""The year's financial income, and the share of it that is due to policyholders."""

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, spread, where
from simulator.projection.equities import realise_gains
from simulator.projection.state import Accounts, State
from simulator.projection.terms import Contracts, Rules, Terms

NEGLIGIBLE = 1e-9
"""Of the opening market value. A yield on book assets that are only rounding would be noise."""


@step
def cover_shortfall(state: State, terms: Terms) -> None:
    """Realise gains towards the income that would pay the target rate."""
    accounts, contracts = state.accounts, terms.contracts
    if not any_lane(accounts.shortfall_cover > 0):
        return
    shared = spread(0.0)
    for number in range(len(contracts.reserve)):
        shared += contracts.profit_share[number] * state.pockets[number].reserve
    needed = accounts.book_assets * (accounts.target_rate * accounts.reserves + accounts.reserve_loadings)
    shortfall = where(shared > 0, max(needed / shared - _before_provisions(accounts), 0.0), 0.0)
    realise_gains(state, terms.assets, accounts.shortfall_cover * shortfall)


@step
def add_up_income(accounts: Accounts) -> None:
    accounts.income = _before_provisions(accounts) - accounts.pdd_rise - accounts.pre_rise
    has_assets = accounts.book_assets > NEGLIGIBLE * accounts.opening_market_value
    accounts.book_yield = where(has_assets, accounts.income / accounts.book_assets, 0.0)


@step
def find_amount_due(state: State, contracts: Contracts, rules: Rules) -> None:
    accounts = state.accounts
    book_yield, contractual = accounts.book_yield, spread(0.0)
    for number in range(len(contracts.guarantee)):
        for pocket in range(contracts.first_pocket[number], contracts.first_pocket[number + 1]):
            rate = contracts.profit_share[pocket] * book_yield - contracts.loading[pocket]
            contractual += max(rate, contracts.guarantee[number]) * state.pockets[pocket].reserve
    loadings = accounts.reserve_loadings + accounts.premium_loadings
    technical = loadings - accounts.expenses
    accounts.contractual_amount = contractual
    accounts.legal_amount = (
        rules.legal_financial_share * book_yield * (accounts.reserves + accounts.ppe)
        + where(technical > 0, rules.legal_technical_share, 1.0) * technical
        - loadings
    )
    accounts.amount_due = max(contractual, accounts.legal_amount)
    accounts.discretionary_amount = max(accounts.amount_due - accounts.guaranteed_interest, 0.0)


@step
def _before_provisions(accounts: Accounts) -> Lanes:
    earned = accounts.cash_interest + accounts.bond_income + accounts.dividends
    realised = accounts.equity_gains + accounts.bond_gains - accounts.capitalisation_reserve_rise
    return earned + realised - accounts.investment_expenses - accounts.default_loss
