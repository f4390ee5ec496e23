"""Equity-like lines: growth, dividends, turnover, trades and realised gains."""

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, spread, where
from simulator.fund.holdings import CASH, EQUITY, PROPERTY
from simulator.projection.state import State
from simulator.projection.terms import Assets


@step
def open_lines(state: State, assets: Assets) -> None:
    for kind in range(EQUITY, CASH):
        for number in range(assets.first_line[kind], assets.first_line[kind + 1]):
            line = state.lines[number]
            line.market_value = assets.market_value[number]
            line.book_value = assets.book_value[number]
            line.pdd = assets.pdd[number]
            line.was_under = assets.was_under[number]
            state.holdings[kind].market_value += line.market_value
            state.holdings[kind].book_value += line.book_value
            state.accounts.pdd += line.pdd
    state.accounts.equity_index = assets.equity_level
    state.accounts.equity_peak = 1.0


@step
def age_lines(state: State, assets: Assets, year: int) -> None:
    """Value each class at its lines' growth, dividends included. The lines themselves move at the next step."""
    accounts, returns = state.accounts, state.returns[year * state.layout.indices]
    traded_value, traded_book = spread(0.0), spread(0.0)
    for kind in range(EQUITY, CASH):
        value = spread(0.0)
        for number in range(assets.first_line[kind], assets.first_line[kind + 1]):
            value += state.lines[number].market_value * returns[assets.line_index[number]].value
        state.holdings[kind].market_value = value
        if kind != PROPERTY:
            traded_value += value
            traded_book += state.holdings[kind].book_value
    accounts.unrealised_gain = where(traded_book > 0, traded_value / traded_book - 1.0, 0.0)
    if assets.equity_index >= 0:
        accounts.equity_index *= returns[assets.equity_index].value
        accounts.equity_peak = max(accounts.equity_index, accounts.equity_peak)
        accounts.equity_drawdown = accounts.equity_index / accounts.equity_peak - 1.0


@step
def pay_dividends_and_turn_over(state: State, assets: Assets, year: int) -> None:
    accounts, returns = state.accounts, state.returns[year * state.layout.indices]
    reinvested, rate = accounts.dividend_reinvestment, accounts.turnover_rate
    rate_on_losses = where(accounts.turnover_gains_only > 0, 0.0, rate)
    dividends, realised, turns_over = spread(0.0), spread(0.0), any_lane(rate > 0)
    for kind in range(EQUITY, CASH):
        class_value = spread(0.0)
        for number in range(assets.first_line[kind], assets.first_line[kind + 1]):
            line = state.lines[number]
            grown = line.market_value * returns[assets.line_index[number]].value
            dividend = grown * assets.dividend_share[number]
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
        state.holdings[kind].market_value = class_value
    accounts.cash += dividends * (1.0 - reinvested)
    accounts.dividends, accounts.equity_gains = dividends, realised


@step
def trade_lines(state: State, assets: Assets) -> None:
    """Sell pro rata, releasing PDD alike; buy in the opening proportions."""
    accounts = state.accounts
    for kind in range(EQUITY, CASH):
        trade = state.holdings[kind].trade
        if not any_lane(trade != 0):
            continue
        sold = where(trade < 0, -trade / state.holdings[kind].market_value, 0.0)
        kept, bought, unrealised = 1.0 - sold, max(trade, 0.0), spread(0.0)
        for number in range(assets.first_line[kind], assets.first_line[kind + 1]):
            line, purchase = state.lines[number], bought * assets.purchase_share[number]
            unrealised += line.market_value - line.book_value
            line.market_value = line.market_value * kept + purchase
            line.book_value = line.book_value * kept + purchase
            line.pdd *= kept
        accounts.equity_gains += sold * unrealised
        accounts.cash -= trade


@step
def realise_gains(state: State, assets: Assets, wanted: Lanes) -> None:
    """Realise up to `wanted` on the lines in gain, property aside, within the lever's cap."""
    available = spread(0.0)
    for kind in range(EQUITY, CASH):
        if kind != PROPERTY:
            for number in range(assets.first_line[kind], assets.first_line[kind + 1]):
                available += max(state.lines[number].market_value - state.lines[number].book_value, 0.0)
    share = where(available > 0, min(wanted / available, state.accounts.gains_cap), 0.0)
    for kind in range(EQUITY, CASH):
        if kind != PROPERTY:
            for number in range(assets.first_line[kind], assets.first_line[kind + 1]):
                line = state.lines[number]
                gain = share * max(line.market_value - line.book_value, 0.0)
                line.book_value += gain
                state.accounts.equity_gains += gain
