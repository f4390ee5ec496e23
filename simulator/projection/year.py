"""One year of the projection."""

from simulator.engine.compiling import step
from simulator.projection.ageing import age_assets
from simulator.projection.books import close_books
from simulator.projection.crediting import credit_policyholders
from simulator.projection.decisions import CREDITING, INVESTMENT, NO_FAULT, Agenda, decide, reset_levers
from simulator.projection.equities import pay_dividends_and_turn_over
from simulator.projection.income import add_up_income, cover_shortfall, find_amount_due
from simulator.projection.policyholders import pay_liability_flows, set_dynamic_lapses
from simulator.projection.provisions import book_provisions
from simulator.projection.rebalancing import rebalance
from simulator.projection.state import State
from simulator.projection.terms import Terms


@step
def project_year(state: State, terms: Terms, agenda: Agenda, year: int) -> int:
    """Stops early, with the fault, if an action misbehaves."""
    age_assets(state, terms, year)
    reset_levers(state, terms, agenda)
    fault = decide(state, agenda, INVESTMENT, year)
    if fault != NO_FAULT:
        return fault
    pay_dividends_and_turn_over(state, terms.assets, year)
    pay_liability_flows(state, terms.contracts, terms.rules, year)
    rebalance(state, terms, year)
    cover_shortfall(state, terms)
    book_provisions(state, terms.assets, terms.rules, year)
    add_up_income(state.accounts)
    find_amount_due(state, terms.contracts, terms.rules)
    fault = decide(state, agenda, CREDITING, year)
    if fault != NO_FAULT:
        return fault
    credit_policyholders(state, terms.contracts, terms.rules, year)
    set_dynamic_lapses(state, terms.contracts, terms.rules)
    close_books(state, terms.rules)
    return NO_FAULT
