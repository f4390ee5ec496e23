"""Open the books, close them each year, and wind the fund up at the horizon."""

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, spread, where
from simulator.fund.fund import PPE_VINTAGES
from simulator.fund.holdings import CASH, EQUITY
from simulator.projection.bonds import open_bonds
from simulator.projection.decisions import open_levers
from simulator.projection.equities import open_lines
from simulator.projection.state import Accounts, State
from simulator.projection.terms import Rules, Terms


@step
def open_books(state: State, terms: Terms) -> None:
    accounts, rules = state.accounts, terms.rules
    for row in range(state.layout.genes):
        state.cells[row].value = 0.0
    open_levers(state, terms)
    open_bonds(state, terms.assets)
    open_lines(state, terms.assets)
    for number in range(len(terms.contracts.reserve)):
        state.pockets[number].reserve = terms.contracts.reserve[number]
        accounts.reserves += state.pockets[number].reserve
    for age in range(PPE_VINTAGES):
        state.vintages[age + 1].value = terms.ppe[age]
        accounts.ppe += state.vintages[age + 1].value
    accounts.cash, accounts.pre, accounts.own_funds = terms.assets.cash, rules.pre, rules.own_funds
    accounts.capitalisation_reserve = rules.capitalisation_reserve
    accounts.deflator = 1.0
    accounts.one_year_rate = state.economy[0].one_year_rate
    accounts.ten_year_rate = state.economy[0].ten_year_rate
    _add_up_assets(state)
    accounts.opening_market_value = accounts.market_value


@step
def close_books(state: State, rules: Rules) -> None:
    """Profit is built from the margins. That the books then balance is a check, not a definition."""
    accounts = state.accounts
    granted = accounts.guaranteed_interest + accounts.discretionary_amount + accounts.margin_released
    accounts.profit = accounts.income + accounts.premium_loadings - accounts.expenses - granted
    accounts.cash -= accounts.profit + accounts.social_levies + accounts.payout
    paid = accounts.benefits + accounts.social_levies + accounts.payout - accounts.premiums
    accounts.pvfp += accounts.deflator * accounts.profit
    accounts.bel += accounts.deflator * (paid + accounts.expenses + accounts.investment_expenses)
    _add_up_assets(state)
    error = abs(accounts.book_assets - _book_liabilities(accounts) - rules.imbalance)
    accounts.book_error = max(accounts.deflator * error, accounts.book_error)


@step
def wind_up(state: State, terms: Terms) -> None:
    accounts = state.accounts
    hidden = accounts.pdd + accounts.pre
    for kind in range(EQUITY, CASH):
        hidden += state.holdings[kind].market_value - state.holdings[kind].book_value
    owed = accounts.reserves + accounts.ppe + terms.rules.terminal_share * max(hidden, 0.0)
    accounts.terminal_policyholders, accounts.terminal_shareholders = owed, accounts.market_value - owed
    accounts.bel += accounts.deflator * owed
    accounts.pvfp += accounts.deflator * accounts.terminal_shareholders

    opening_reserves = spread(0.0)
    for reserve in terms.contracts.reserve:
        opening_reserves += reserve
    accounts.mean_credited_rate = _per(accounts.mean_credited_rate, accounts.total_base)
    accounts.mean_shortfall = _per(accounts.mean_shortfall, accounts.total_base)
    accounts.dynamic_lapses = _per(accounts.dynamic_lapses, opening_reserves)


@step
def _add_up_assets(state: State) -> None:
    accounts = state.accounts
    value, book = accounts.cash, accounts.cash - accounts.pdd
    for kind in range(CASH):
        value += state.holdings[kind].market_value
        book += state.holdings[kind].book_value
    state.holdings[CASH].market_value = state.holdings[CASH].book_value = accounts.cash
    accounts.market_value = accounts.closing_value = value
    accounts.book_assets = book


@step
def _book_liabilities(accounts: Accounts) -> Lanes:
    return accounts.reserves + accounts.ppe + accounts.pre + accounts.capitalisation_reserve + accounts.own_funds


@step
def _per(amount: Lanes, weight: Lanes) -> Lanes:
    return where(weight > 0, amount / weight, 0.0)
