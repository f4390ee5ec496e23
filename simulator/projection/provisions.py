"""The impairment of each equity-like line (PDD), and the provision for their overall loss (PRE)."""

from simulator.engine.compiling import step
from simulator.engine.lanes import spread, where
from simulator.fund.holdings import CASH, EQUITY
from simulator.projection.state import State
from simulator.projection.terms import Assets, Rules

VOLATILE_MOVE = 0.20


@step
def book_provisions(state: State, assets: Assets, rules: Rules, year: int) -> None:
    """Also adds the lines up by class, as they stand for the close."""
    accounts, returns = state.accounts, state.returns[year * state.layout.indices]
    total_pdd, overall_loss = spread(0.0), spread(0.0)
    for kind in range(EQUITY, CASH):
        class_value, class_book = spread(0.0), spread(0.0)
        for number in range(assets.first_line[kind], assets.first_line[kind + 1]):
            line = state.lines[number]
            value, book, floor = line.market_value, line.book_value, spread(1.0 - rules.pdd_threshold)
            if rules.pdd_volatile_threshold != rules.pdd_threshold:
                volatile = abs(returns[assets.line_index[number]].value - 1.0) > VOLATILE_MOVE
                floor = where(volatile, 1.0 - rules.pdd_volatile_threshold, floor)
            under, loss = value < floor * book, max(book - value, 0.0)
            pdd = where(under & (line.was_under > 0), loss, min(line.pdd, loss))
            line.pdd, line.was_under = pdd, where(under, 1.0, 0.0)
            total_pdd += pdd
            class_value += value
            class_book += book
        state.holdings[kind].market_value, state.holdings[kind].book_value = class_value, class_book
        overall_loss += class_book - class_value
    uncovered = max(overall_loss - total_pdd, 0.0)
    pre = min(accounts.pre + uncovered * (1.0 / rules.pre_years), uncovered)
    accounts.pdd_rise, accounts.pre_rise = total_pdd - accounts.pdd, pre - accounts.pre
    accounts.pdd, accounts.pre = total_pdd, pre
