"""Cash and own funds, the year's income, the close of the books, and the last sale at the horizon."""

from typing import NamedTuple

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, ratio, where, zero
from simulator.fund.holdings import BOND_CLASSES, CASH
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts, Books
from simulator.projection.economy import Economy

NEGLIGIBLE = 1e-9
"""Of the opening market value. A ratio to assets that are only rounding would be noise."""


class BookTerms(NamedTuple):
    cash: float
    cash_to_invest: float
    unpaid_dividend: float
    unbooked_loss: float
    capitalisation_reserve: float
    own_funds: float
    imbalance: float
    """The rounding in the opening books, which is carried and never absorbed."""
    terminal_share: float
    own_funds_per_reserve: float
    """The book own funds kept for each unit of reserves, or -1 if they do not run off."""
    earlier_years: int
    """Those of the fund's past, which actions go on counting."""


def book_terms(opening: Opening) -> BookTerms:
    fund = opening.fund
    reserves = float(fund.liabilities.pockets.reserve.sum())
    runs_off = fund.own_funds_run_off and fund.own_funds > 0 and reserves > 0
    own_funds_per_reserve = fund.own_funds / reserves if runs_off else -1.0
    return BookTerms(
        cash=float(opening.cash),
        cash_to_invest=float(fund.cash_to_invest),
        unpaid_dividend=float(fund.past.unpaid_dividend if fund.past else 0.0),
        unbooked_loss=float(opening.unbooked_loss),
        capitalisation_reserve=float(fund.capitalisation_reserve),
        own_funds=float(fund.own_funds),
        imbalance=float(fund.book_assets - fund.book_liabilities),
        terminal_share=float(fund.crediting.terminal_share),
        own_funds_per_reserve=float(fund.past.own_funds_per_reserve if fund.past else own_funds_per_reserve),
        earlier_years=fund.past.years if fund.past else 0,
    )


@step
def open_books(books: Books, terms: BookTerms, economy: Economy) -> None:
    """Once every part has opened."""
    accounts = books.accounts
    accounts.cash, accounts.unbooked_loss, accounts.own_funds = terms.cash, terms.unbooked_loss, terms.own_funds
    accounts.capitalisation_reserve, accounts.unpaid_dividend = terms.capitalisation_reserve, terms.unpaid_dividend
    accounts.cash_kept, accounts.deflator = max(accounts.cash - terms.cash_to_invest, 0.0), 1.0
    accounts.year = terms.earlier_years
    accounts.one_year_rate, accounts.ten_year_rate = economy.dates[0].one_year_rate, economy.dates[0].ten_year_rate
    add_up_assets(books)
    accounts.opening_market_value = accounts.market_value + accounts.unit_value


@step
def age_cash(accounts: Accounts, economy: Economy, year: int) -> None:
    accounts.cash_interest = accounts.cash * economy.dates[year - 1].one_year_rate
    accounts.cash += accounts.cash_interest
    accounts.default_loss, accounts.unbooked_loss = accounts.unbooked_loss, 0.0
    accounts.bond_gains = accounts.capitalisation_reserve_rise = accounts.transaction_costs = 0.0


@step
def value_fund(books: Books, economy: Economy, weighted_flows: Lanes, year: int) -> None:
    """Add up the aged assets, and fill in what actions may see of them."""
    accounts, before, now = books.accounts, economy.dates[year - 1], economy.dates[year]
    value = books.holdings[CASH].market_value = accounts.cash
    for kind in range(CASH):
        value += books.holdings[kind].market_value
    per_value = ratio(1.0, value)
    for kind in range(CASH + 1):
        accounts.weight[kind] = books.holdings[kind].market_value * per_value
    accounts.gap += now.deflator * value - before.deflator * accounts.closing_value
    accounts.year, accounts.deflator, accounts.market_value = accounts.year + 1.0, now.deflator, value
    accounts.asset_sensitivity = weighted_flows * per_value
    accounts.liability_sensitivity = now.liability_sensitivity
    accounts.ppe_ratio = ratio(accounts.ppe, accounts.reserves)
    accounts.one_year_rate, accounts.ten_year_rate = now.one_year_rate, now.ten_year_rate
    accounts.mean_ten_year_rate = 0.5 * (before.ten_year_rate + now.ten_year_rate)


@step
def income_before_provisions(accounts: Accounts) -> Lanes:
    realised = accounts.equity_gains + accounts.bond_gains - accounts.capitalisation_reserve_rise
    return accounts.running_income + realised - accounts.transaction_costs


@step
def add_up_flows(accounts: Accounts) -> None:
    """Once the contracts are served: the parts of the result that no trade can change."""
    earned = accounts.cash_interest + accounts.bond_income + accounts.dividends
    earned += accounts.hedge_payoffs - accounts.hedge_amortisation
    accounts.running_income = earned - accounts.investment_expenses - accounts.default_loss
    kept = accounts.premium_loadings + accounts.surrender_charges + accounts.mortality_result
    accounts.technical_income = kept - accounts.expenses - accounts.commissions


@step
def add_up_income(accounts: Accounts) -> None:
    accounts.income = income_before_provisions(accounts) - accounts.pdd_rise - accounts.pre_rise
    accounts.book_yield = yield_of(accounts, accounts.income)


@step
def yield_of(accounts: Accounts, income: Lanes) -> Lanes:
    has_assets = accounts.book_assets > NEGLIGIBLE * accounts.opening_market_value
    return where(has_assets, income / accounts.book_assets, 0.0)


@step
def policyholders_share(accounts: Accounts) -> Lanes:
    """Of the book assets at the latest close, from 0 to 1."""
    owed = accounts.reserves + accounts.ppe
    return ratio(owed, max(accounts.book_assets, owed))


@step
def spare_own_funds(accounts: Accounts, terms: BookTerms, reserves: Lanes) -> Lanes:
    if terms.own_funds_per_reserve < 0:
        return zero()
    return max(accounts.own_funds - terms.own_funds_per_reserve * reserves, 0.0)


@step
def close_books(books: Books, terms: BookTerms) -> None:
    """Profit is built from the margins. That the books then balance is a check, not a definition."""
    accounts = books.accounts
    promised = accounts.guaranteed_interest + accounts.leavers_bonus
    granted = promised + accounts.discretionary_amount + accounts.margin_released
    accounts.profit = accounts.income + accounts.technical_income + accounts.unit_result - granted
    accounts.own_funds_released = spare_own_funds(accounts, terms, accounts.reserves)
    accounts.own_funds -= accounts.own_funds_released
    accounts.cash -= accounts.social_levies + accounts.payout

    # Shareholders are not paid out of an overdraft.
    owed = accounts.unpaid_dividend + accounts.profit + accounts.own_funds_released
    accounts.dividend = min(owed, max(accounts.cash, 0.0))
    accounts.unpaid_dividend = owed - accounts.dividend
    accounts.cash -= accounts.dividend

    paid = accounts.benefits + accounts.social_levies + accounts.payout - accounts.premiums
    spent = accounts.expenses + accounts.investment_expenses + accounts.transaction_costs
    accounts.pvfp += accounts.deflator * accounts.dividend
    accounts.bel += accounts.deflator * (paid + spent)
    add_up_assets(books)
    error = abs(accounts.book_assets - _book_liabilities(accounts) - terms.imbalance)
    accounts.largest_book_error = max(accounts.deflator * error, accounts.largest_book_error)


@step
def share_out_assets(books: Books, terms: BookTerms) -> None:
    """The horizon is a last sale, whose gains are shared as those of any other year."""
    accounts = books.accounts
    hidden = accounts.pdd + accounts.pre
    for kind in range(BOND_CLASSES, CASH):
        hidden += books.holdings[kind].market_value - books.holdings[kind].book_value
    accounts.terminal_gains = terms.terminal_share * policyholders_share(accounts) * max(hidden, 0.0)
    owed = accounts.reserves + accounts.ppe + accounts.terminal_gains
    accounts.terminal_policyholders, accounts.terminal_shareholders = owed, accounts.market_value - owed
    accounts.bel += accounts.deflator * owed
    accounts.pvfp += accounts.deflator * accounts.terminal_shareholders


@step
def add_up_assets(books: Books) -> None:
    accounts = books.accounts
    value, book = accounts.cash, accounts.cash - accounts.pdd + accounts.hedge_book_value
    for kind in range(CASH):
        value += books.holdings[kind].market_value
        book += books.holdings[kind].book_value
    books.holdings[CASH].market_value = books.holdings[CASH].book_value = accounts.cash
    accounts.market_value = accounts.closing_value = value
    accounts.book_assets = book


@step
def _book_liabilities(accounts: Accounts) -> Lanes:
    shareholders = accounts.capitalisation_reserve + accounts.own_funds + accounts.unpaid_dividend
    return accounts.reserves + accounts.ppe + accounts.pre + shareholders
