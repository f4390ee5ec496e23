"""Decide one net trade for each asset class, then make them."""

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, spread, where
from simulator.fund.holdings import CASH
from simulator.projection.bonds import trade_bonds
from simulator.projection.equities import trade_lines
from simulator.projection.state import Accounts, State
from simulator.projection.terms import Rebalancing, Terms

_LOW, _HIGH = Accounts.rows()["fixed_bonds_low"], Accounts.rows()["fixed_bonds_high"]


@step
def rebalance(state: State, terms: Terms, year: int) -> None:
    total = _spread_cash_flow(state, terms.rebalancing)
    _move_into_corridors(state, terms.rebalancing, max(total, 0.0))
    _limit_moves(state, max(total, 0.0))
    trade_bonds(state, terms.rebalancing, year)
    trade_lines(state, terms.assets)


@step
def _spread_cash_flow(state: State, rebalancing: Rebalancing) -> Lanes:
    """Returns the fund's market value."""
    accounts, cash = state.accounts, state.holdings[CASH]
    flow = accounts.cash - accounts.opening_cash
    total, invested = accounts.cash, spread(0.0)
    for kind in range(CASH):
        holding = state.holdings[kind]
        weight = where(flow > 0, rebalancing.investment[kind], rebalancing.disinvestment[kind])
        holding.trade = max(weight * flow, -holding.market_value)
        invested += holding.trade
        total += holding.market_value
    cash.market_value, cash.trade = accounts.cash, -invested
    return total


@step
def _move_into_corridors(state: State, rebalancing: Rebalancing, total: Lanes) -> None:
    to_offset = spread(0.0)
    for kind in range(CASH + 1):
        down, up = _room(state, rebalancing, kind, total)
        move = min(max(down, 0.0), up)
        state.holdings[kind].corridor_move = move
        to_offset -= move
    for kind in rebalancing.priority:
        if not any_lane(to_offset != 0):
            break
        down, up = _room(state, rebalancing, kind, total)
        holding = state.holdings[kind]
        offset = min(max(to_offset, down - holding.corridor_move), up - holding.corridor_move)
        holding.corridor_move += offset
        to_offset -= offset


@step
def _room(state: State, rebalancing: Rebalancing, kind: int, total: Lanes) -> tuple[Lanes, Lanes]:
    """The moves that would take a class, after its share of the cash flow, to each bound."""
    value = state.holdings[kind].market_value + state.holdings[kind].trade
    scale = total * rebalancing.purchasable[kind]
    return state.cells[_LOW + kind].value * scale - value, state.cells[_HIGH + kind].value * scale - value


@step
def _limit_moves(state: State, total: Lanes) -> None:
    accounts, moved = state.accounts, spread(0.0)
    for kind in range(CASH):
        moved += abs(state.holdings[kind].corridor_move)
    # No limit times no assets is NaN, which compares as false: nothing is then held back.
    allowed, scale = accounts.trading_limit * total, spread(1.0)
    if any_lane(moved > allowed):
        scale = where(moved > allowed, allowed / moved, 1.0)
    for kind in range(CASH):
        holding = state.holdings[kind]
        holding.trade = max(holding.trade + scale * holding.corridor_move, -holding.market_value)
    cost = accounts.transaction_cost * scale * moved
    accounts.investment_expenses += cost
    accounts.cash -= cost
