"""The life of the fund on one path: it opens, advances a year at a time, and is wound up."""

from simulator.engine.compiling import step
from simulator.engine.lanes import zero
from simulator.projection.bonds import age_bonds, open_bonds, trade_bonds
from simulator.projection.books import (
    add_up_flows,
    add_up_income,
    age_cash,
    close_books,
    open_books,
    share_out_assets,
    value_fund,
)
from simulator.projection.crediting import meet_target
from simulator.projection.decisions import (
    CREDITING,
    INVESTMENT,
    NO_FAULT,
    ActionSchedule,
    decide,
    open_levers,
    reset_levers,
)
from simulator.projection.equities import (
    age_equities,
    book_provisions,
    gains_to_come,
    open_equities,
    pay_dividends,
    realise_gains,
    trade_equities,
)
from simulator.projection.fixed_expenses import open_counts, pay_fixed_expenses
from simulator.projection.hedges import HedgeTerms, age_hedges, open_hedges
from simulator.projection.new_business import collect_new_premiums, open_new_business, open_new_contracts
from simulator.projection.profit_sharing import (
    find_amount_due,
    gains_wanted,
    open_sharing,
    provide_for_close,
    set_target_rate,
)
from simulator.projection.rebalancing import plan_trades, secure_cash
from simulator.projection.savings import (
    credit_savings,
    open_savings,
    pay_savings_flows,
    set_dynamic_lapses,
    wind_up_savings,
)
from simulator.projection.state import State, Terms
from simulator.projection.units import close_units, open_units, pay_unit_flows, wind_up_units


@step
def open_state(state: State, terms: Terms, hedges: HedgeTerms) -> None:
    """At the valuation date, from a state that is all zeros."""
    books, accounts = state.books, state.books.accounts
    open_bonds(state.bonds, terms.bonds, books, state.economy)
    open_equities(state.equities, terms.equities, books)
    open_savings(state.savings, terms.savings, accounts)
    open_units(state.units, terms.units, accounts)
    open_counts(state.counts, terms.fixed_expenses)
    open_new_business(terms.new_business, accounts)
    open_sharing(state.sharing, terms.sharing, accounts)
    open_levers(accounts, terms.default_levers)
    open_books(books, terms.books, state.economy)
    open_hedges(state.hedges, hedges, books)


@step
def advance_year(
    state: State, terms: Terms, hedges: HedgeTerms, schedule: ActionSchedule, year: int, takes_over: bool
) -> int:
    """Stops early, with the fault, if an action misbehaves. `takes_over` is true in the policy's first year."""
    books, accounts, economy = state.books, state.books.accounts, state.economy
    age_cash(accounts, economy, year)
    weighted_flows = age_bonds(state.bonds, terms.bonds, books, economy, year)
    age_equities(state.equities, terms.equities, books, economy, year)
    age_hedges(state.hedges, hedges, books, economy, year)
    value_fund(books, economy, weighted_flows, year)

    reset_levers(state.decisions, schedule, accounts, terms.default_levers, takes_over)
    set_target_rate(terms.sharing, accounts)
    fault = decide(state.decisions, schedule, accounts, INVESTMENT, takes_over)
    if fault != NO_FAULT:
        return fault
    pay_dividends(state.equities, terms.equities, books, economy, year)
    pay_savings_flows(state.savings, terms.savings, accounts, economy, year)
    collect_new_premiums(terms.new_business, terms.savings, accounts, year)
    pay_fixed_expenses(state.counts, terms.fixed_expenses, state.savings, accounts, economy, year)
    pay_unit_flows(state.units, terms.units, state.savings, terms.savings, accounts, economy, year)
    add_up_flows(accounts)
    provide_for_close(state.sharing, terms.sharing, terms.books, accounts, zero(), year)
    plan_trades(books, terms.rebalancing)
    provide_for_close(state.sharing, terms.sharing, terms.books, accounts, gains_to_come(books), year)
    secure_cash(books)
    trade_bonds(state.bonds, terms.bonds, books, economy, year)
    trade_equities(state.equities, terms.equities, books)
    realise_gains(state.equities, terms.equities, books, gains_wanted(state.savings, terms.savings, accounts))
    book_provisions(state.equities, terms.equities, books, economy, year)
    add_up_income(accounts)
    find_amount_due(terms.sharing, state.savings, terms.savings, accounts, year)

    fault = decide(state.decisions, schedule, accounts, CREDITING, takes_over)
    if fault != NO_FAULT:
        return fault
    meet_target(state.sharing, terms.sharing, state.savings, terms.savings, accounts, year)
    credit_savings(state.savings, terms.savings, accounts, terms.sharing.social_levies, year)
    set_dynamic_lapses(state.savings, terms.savings, accounts)
    open_new_contracts(terms.new_business, state.savings, accounts, year)
    close_units(state.units, terms.units, state.savings, accounts)
    close_books(books, terms.books)
    return NO_FAULT


@step
def wind_up(state: State, terms: Terms) -> None:
    share_out_assets(state.books, terms.books)
    wind_up_savings(state.savings, terms.savings, state.books.accounts)
    wind_up_units(state.books.accounts)
