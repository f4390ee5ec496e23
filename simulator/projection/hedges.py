"""Caps, floors and puts, held to their end. Their price is needed at the valuation date alone."""

from typing import Annotated, NamedTuple

from simulator.arrays import Floats, Integers
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, where, zero
from simulator.engine.memory import Per
from simulator.projection.accounts import Books
from simulator.projection.books import add_up_assets
from simulator.projection.economy import Economy
from simulator.scenarios.hedge_prices import CAP, PUT, TENOR


class HedgeContract(Block):
    notional: Lanes
    strike: Lanes
    last_year: Lanes
    book_value: Lanes
    frozen_share: Lanes
    """The part that may not lower the SCR. It goes on paying what it would with no shock."""
    level: Lanes
    """Of a put's index, which is 1 at the valuation date before any shock."""


class Deal(Block):
    """What a policy's hedges do at the valuation date."""

    hedge_value: Lanes
    """Of all of them, after any shock."""
    price_paid: Lanes
    """For those bought, at the model's central price."""
    margin_paid: Lanes
    counterparty_loss: Lanes


class HedgeState(NamedTuple):
    contracts: Annotated[Many[HedgeContract], Per("hedge")]
    given: Annotated[Many[HedgeContract], Per("hedge", carried=False)]
    """This and the next are worked out for each policy before the projection."""
    deal: Annotated[Many[Deal], Per("deal", carried=False)]


class HedgeTerms(NamedTuple):
    kind: Integers
    """This and the next two are [hedge]."""
    put_index: Integers
    shocked_level: Floats
    price_ratio: Floats
    """Of the rate shock, from maturity 0."""


@step
def open_hedges(hedges: HedgeState, terms: HedgeTerms, books: Books) -> None:
    """Once the books have opened. The margin is a flow of the BEL, as any cost of trading is."""
    if not len(terms.kind):
        return
    accounts, deal = books.accounts, hedges.deal[0]
    for number in range(len(terms.kind)):
        held, given = hedges.contracts[number], hedges.given[number]
        held.notional, held.strike, held.last_year = given.notional, given.strike, given.last_year
        held.book_value, held.frozen_share, held.level = given.book_value, given.frozen_share, given.level
        accounts.hedge_book_value += held.book_value
    accounts.hedge_premium = deal.price_paid + deal.margin_paid
    accounts.cash -= accounts.hedge_premium + deal.counterparty_loss
    accounts.cash_kept = max(accounts.cash_kept - deal.counterparty_loss, 0.0)
    accounts.unbooked_loss += deal.counterparty_loss
    accounts.opening_market_value += deal.hedge_value - deal.price_paid - deal.counterparty_loss
    accounts.gap -= deal.hedge_value
    accounts.bel += deal.margin_paid
    accounts.hedge_margin = deal.margin_paid
    add_up_assets(books)


@step
def age_hedges(hedges: HedgeState, terms: HedgeTerms, books: Books, economy: Economy, year: int) -> None:
    """Payoffs reach cash, and book values fall in a straight line. Both are income."""
    if not len(terms.kind):
        return
    accounts, payoffs, amortisation = books.accounts, zero(), zero()
    rate, shock = economy.dates[year].ten_year_rate, terms.price_ratio
    for number in range(len(terms.kind)):
        held, kind = hedges.contracts[number], terms.kind[number]
        if not any_lane(held.last_year >= year):
            continue
        if kind == PUT:
            held.level *= economy.returns[year][terms.put_index[number]]
            unshocked = held.level * (shock[year] / terms.shocked_level[number])
            payoff, frozen = max(held.strike - held.level, 0.0), max(held.strike - unshocked, 0.0)
            notional = where(held.last_year == year, held.notional, 0.0)
        else:
            sign = 1.0 if kind == CAP else -1.0
            unshocked = (1.0 + rate) * (shock[year + TENOR] / shock[year]) ** (1 / TENOR) - 1.0
            payoff, frozen = max(sign * (rate - held.strike), 0.0), max(sign * (unshocked - held.strike), 0.0)
            notional = where(held.last_year >= year, held.notional, 0.0)
        payoffs += notional * (payoff + held.frozen_share * (frozen / shock[year] - payoff))
        written_off = ratio(held.book_value, held.last_year - (year - 1))
        held.book_value -= written_off
        amortisation += written_off
    accounts.hedge_payoffs, accounts.hedge_amortisation = payoffs, amortisation
    accounts.hedge_book_value -= amortisation
    accounts.cash += payoffs
