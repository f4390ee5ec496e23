"""Equity-like lines: growth, dividends, turnover, trades, realised gains, and their provisions (PDD and PRE)."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats, Places, group_starts, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, on_every_path, ratio, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.holdings import BOND_CLASSES, CASH, PROPERTY
from simulator.fund.opening import Opening
from simulator.projection.accounts import Books
from simulator.projection.economy import Economy

VOLATILE_MOVE = 0.20


class EquityLine(Block):
    market_value: Lanes
    book_value: Lanes
    pdd: Lanes
    was_under: Lanes
    """1 if under the PDD threshold at the last year end."""


class MainIndex(Block):
    """The index of the largest equity line, which is 1 at the valuation date before any shock."""

    equity_index: Lanes
    equity_peak: Lanes


class EquityState(NamedTuple):
    lines: Annotated[Many[EquityLine], Per("line")]
    main_index: MainIndex


class EquityTerms(NamedTuple):
    """Arrays are [line], with the lines sorted by class."""

    first_line: Places
    """Class c has the lines from `first_line[c]` up to `first_line[c + 1]`."""
    market_value: Floats
    book_value: Floats
    pdd: Floats
    was_under: Floats
    line_index: Places
    dividend_share: Floats
    """q / (1 + q)"""
    purchase_share: Floats
    main_index: int
    """That of the largest equity line, or -1."""
    main_level: float
    """Where a shock has left that index."""
    pre: float
    pdd_threshold: float
    pdd_volatile_threshold: float
    pre_years: float


def equity_terms(opening: Opening) -> EquityTerms:
    fund = opening.fund
    lines, rules, main = fund.equities, fund.provisions, fund.main_line
    order = np.argsort(lines.asset_class, kind="stable")
    index = np.searchsorted(fund.indices, lines.index)
    class_value = fund.market_values[lines.asset_class]
    volatile = rules.pdd_threshold if rules.pdd_volatile_threshold is None else rules.pdd_volatile_threshold
    was_under = lines.market_value < (1 - rules.pdd_threshold) * lines.book_value
    purchase_share, level = lines.market_value / np.where(class_value > 0, class_value, 1.0), 1.0
    if main is not None and lines.market_value[main]:
        level = opening.equity_values[main] / lines.market_value[main]
    if past := fund.past:
        was_under, purchase_share, level = past.was_under > 0, past.purchase_share, level * (1 + past.equity_drawdown)
    return EquityTerms(
        first_line=group_starts(lines.asset_class[order], CASH),
        market_value=kernel_array(opening.equity_values[order]),
        book_value=kernel_array(lines.book_value[order]),
        pdd=kernel_array(lines.pdd[order]),
        was_under=was_under[order].astype(float),
        line_index=index[order].astype(np.uint32),
        dividend_share=kernel_array((lines.income_yield / (1 + lines.income_yield))[order]),
        purchase_share=kernel_array(purchase_share[order]),
        main_index=-1 if main is None else int(index[main]),
        main_level=float(level),
        pre=float(fund.pre),
        pdd_threshold=float(rules.pdd_threshold),
        pdd_volatile_threshold=float(volatile),
        pre_years=float(rules.pre_years),
    )


def equity_sizes(terms: EquityTerms) -> Sizes:
    return {"line": len(terms.market_value)}


@step
def open_equities(equities: EquityState, terms: EquityTerms, books: Books) -> None:
    for kind in range(BOND_CLASSES, CASH):
        for number in range(terms.first_line[kind], terms.first_line[kind + 1]):
            line = equities.lines[number]
            line.market_value = terms.market_value[number]
            line.book_value = terms.book_value[number]
            line.pdd = terms.pdd[number]
            line.was_under = terms.was_under[number]
            books.holdings[kind].market_value += line.market_value
            books.holdings[kind].book_value += line.book_value
            books.accounts.pdd += line.pdd
    books.accounts.pre = terms.pre
    equities.main_index.equity_index = terms.main_level
    equities.main_index.equity_peak = 1.0


@step
def age_equities(equities: EquityState, terms: EquityTerms, books: Books, economy: Economy, year: int) -> None:
    """Value each class at its lines' growth, dividends included. The lines themselves move at the next step."""
    accounts, returns, main = books.accounts, economy.returns[year], equities.main_index
    traded_value, traded_book = zero(), zero()
    for kind in range(BOND_CLASSES, CASH):
        value = zero()
        for number in range(terms.first_line[kind], terms.first_line[kind + 1]):
            value += equities.lines[number].market_value * returns[terms.line_index[number]]
        books.holdings[kind].market_value = value
        if kind != PROPERTY:
            traded_value += value
            traded_book += books.holdings[kind].book_value
    accounts.unrealised_gain = where(traded_book > 0, traded_value / traded_book - 1.0, 0.0)
    if terms.main_index >= 0:
        main.equity_index *= returns[terms.main_index]
        main.equity_peak = max(main.equity_index, main.equity_peak)
        accounts.equity_drawdown = main.equity_index / main.equity_peak - 1.0


@step
def pay_dividends(equities: EquityState, terms: EquityTerms, books: Books, economy: Economy, year: int) -> None:
    """Pay or reinvest each line's dividend, then turn the line over."""
    accounts, returns = books.accounts, economy.returns[year]
    reinvested, rate = accounts.dividend_reinvestment, accounts.turnover_rate
    rate_on_losses = where(accounts.turnover_gains_only > 0, 0.0, rate)
    dividends, realised, turns_over = zero(), zero(), any_lane(rate > 0)
    for kind in range(BOND_CLASSES, CASH):
        class_value, class_book = zero(), zero()
        for number in range(terms.first_line[kind], terms.first_line[kind + 1]):
            line = equities.lines[number]
            grown = line.market_value * returns[terms.line_index[number]]
            dividend = grown * terms.dividend_share[number]
            value = grown - dividend * (1.0 - reinvested)
            book = line.book_value + dividend * reinvested
            if kind != PROPERTY and turns_over:
                turned = where(value > book, rate, rate_on_losses)
                result = turned * (value - book)
                book += result
                realised += result
                line.pdd *= 1.0 - turned
            line.market_value, line.book_value = value, book
            dividends += dividend
            class_value += value
            class_book += book
        books.holdings[kind].market_value, books.holdings[kind].book_value = class_value, class_book
    accounts.cash += dividends * (1.0 - reinvested)
    accounts.dividends, accounts.equity_gains = dividends, realised


@step
def gains_to_come(books: Books) -> Lanes:
    """On the high side, the income that the trades planned so far and the release of provisions will bring."""
    gains, overall_loss = zero(), zero()
    for kind in range(BOND_CLASSES, CASH):
        holding = books.holdings[kind]
        unrealised = holding.market_value - holding.book_value
        if any_lane(holding.trade < 0):
            gains += ratio(max(-holding.trade, 0.0), holding.market_value) * max(unrealised, 0.0)
        overall_loss -= unrealised
    return gains + max(books.accounts.pdd + books.accounts.pre - max(overall_loss, 0.0), 0.0)


@step
def trade_equities(equities: EquityState, terms: EquityTerms, books: Books) -> None:
    """Sell pro rata, releasing PDD alike; buy in the opening proportions."""
    accounts = books.accounts
    for kind in range(BOND_CLASSES, CASH):
        trade = books.holdings[kind].trade
        if not any_lane(trade != 0):
            continue
        sold = where(trade < 0, -trade / books.holdings[kind].market_value, 0.0)
        kept, bought, unrealised = 1.0 - sold, max(trade, 0.0), zero()
        for number in range(terms.first_line[kind], terms.first_line[kind + 1]):
            line, purchase = equities.lines[number], bought * terms.purchase_share[number]
            unrealised += line.market_value - line.book_value
            line.market_value = line.market_value * kept + purchase
            line.book_value = line.book_value * kept + purchase
            line.pdd *= kept
        accounts.equity_gains += sold * unrealised
        accounts.cash -= trade


@step
def realise_gains(equities: EquityState, terms: EquityTerms, books: Books, wanted: Lanes) -> None:
    """Realise up to `wanted` on the lines in gain, property aside, within the lever's cap."""
    if not any_lane(wanted > 0):
        return
    available = zero()
    for kind in range(BOND_CLASSES, CASH):
        if kind != PROPERTY:
            for number in range(terms.first_line[kind], terms.first_line[kind + 1]):
                available += max(equities.lines[number].market_value - equities.lines[number].book_value, 0.0)
    share = min(ratio(wanted, available), books.accounts.gains_cap)
    for kind in range(BOND_CLASSES, CASH):
        if kind != PROPERTY:
            for number in range(terms.first_line[kind], terms.first_line[kind + 1]):
                line = equities.lines[number]
                gain = share * max(line.market_value - line.book_value, 0.0)
                line.book_value += gain
                books.accounts.equity_gains += gain


@step
def book_provisions(equities: EquityState, terms: EquityTerms, books: Books, economy: Economy, year: int) -> None:
    """Also adds the lines up by class, as they stand for the close."""
    accounts, returns = books.accounts, economy.returns[year]
    total_pdd, overall_loss = zero(), zero()
    for kind in range(BOND_CLASSES, CASH):
        class_value, class_book = zero(), zero()
        for number in range(terms.first_line[kind], terms.first_line[kind + 1]):
            line = equities.lines[number]
            value, book, floor = line.market_value, line.book_value, on_every_path(1.0 - terms.pdd_threshold)
            if terms.pdd_volatile_threshold != terms.pdd_threshold:
                volatile = abs(returns[terms.line_index[number]] - 1.0) > VOLATILE_MOVE
                floor = where(volatile, 1.0 - terms.pdd_volatile_threshold, floor)
            under, loss = value < floor * book, max(book - value, 0.0)
            pdd = where(under & (line.was_under > 0), loss, min(line.pdd, loss))
            line.pdd, line.was_under = pdd, where(under, 1.0, 0.0)
            total_pdd += pdd
            class_value += value
            class_book += book
        books.holdings[kind].market_value, books.holdings[kind].book_value = class_value, class_book
        overall_loss += class_book - class_value
    uncovered = max(overall_loss - total_pdd, 0.0)
    pre = min(accounts.pre + uncovered * (1.0 / terms.pre_years), uncovered)
    accounts.pdd_rise, accounts.pre_rise = total_pdd - accounts.pdd, pre - accounts.pre
    accounts.pdd, accounts.pre = total_pdd, pre
