"""Decide one net trade for each asset class."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, on_every_path, where, zero
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH, FIXED, FLOATING, LINKED, AssetClass
from simulator.fund.opening import Opening
from simulator.projection.accounts import Books


class RebalancingTerms(NamedTuple):
    """By asset class."""

    purchasable: Floats
    investment: Floats
    disinvestment: Floats
    priority: Integers


def rebalancing_terms(opening: Opening) -> RebalancingTerms:
    allocation, held = opening.fund.allocation, np.maximum(opening.fund.market_values, 0.0)
    purchasable = (held > 0).astype(float)
    purchasable[[FIXED, FLOATING, LINKED, CASH]] = 1.0
    opening_weights = held / held.sum()
    bonds = opening_weights[:BOND_CLASSES].sum()
    opening_weights[:BOND_CLASSES] = 0.0
    opening_weights[FIXED] = bonds

    def weights(given: dict[AssetClass, float] | None) -> Floats:
        chosen = opening_weights if given is None else np.array([given.get(c, 0.0) for c in ASSET_CLASSES])
        return np.asarray(chosen * purchasable)

    ranked = dict.fromkeys((*allocation.priority, *ASSET_CLASSES))
    return RebalancingTerms(
        purchasable=purchasable,
        investment=weights(allocation.investment),
        disinvestment=weights(allocation.disinvestment),
        priority=np.array([ASSET_CLASSES.index(name) for name in ranked], dtype=np.int64),
    )


@step
def plan_trades(books: Books, terms: RebalancingTerms) -> None:
    total = max(_spread_cash_flow(books, terms), 0.0)
    _move_into_corridors(books, terms, total)
    _limit_moves(books, total)


@step
def _spread_cash_flow(books: Books, terms: RebalancingTerms) -> Lanes:
    """Returns the fund's market value."""
    accounts, cash = books.accounts, books.holdings[CASH]
    flow = accounts.cash - accounts.opening_cash
    total, invested = accounts.cash, zero()
    for kind in range(CASH):
        holding = books.holdings[kind]
        weight = where(flow > 0, terms.investment[kind], terms.disinvestment[kind])
        holding.trade = max(weight * flow, -holding.market_value)
        invested += holding.trade
        total += holding.market_value
    cash.market_value, cash.trade = accounts.cash, -invested
    return total


@step
def _move_into_corridors(books: Books, terms: RebalancingTerms, total: Lanes) -> None:
    to_offset = zero()
    for kind in range(CASH + 1):
        down, up = _room(books, terms, kind, total)
        move = min(max(down, 0.0), up)
        books.holdings[kind].corridor_move = move
        to_offset -= move
    for kind in terms.priority:
        if not any_lane(to_offset != 0):
            break
        down, up = _room(books, terms, kind, total)
        holding = books.holdings[kind]
        offset = min(max(to_offset, down - holding.corridor_move), up - holding.corridor_move)
        holding.corridor_move += offset
        to_offset -= offset


@step
def _room(books: Books, terms: RebalancingTerms, kind: int, total: Lanes) -> tuple[Lanes, Lanes]:
    """The moves that would take a class, after its share of the cash flow, to each bound."""
    value = books.holdings[kind].market_value + books.holdings[kind].trade
    scale = total * terms.purchasable[kind]
    return books.accounts.low[kind] * scale - value, books.accounts.high[kind] * scale - value


@step
def _limit_moves(books: Books, total: Lanes) -> None:
    accounts, moved = books.accounts, zero()
    for kind in range(CASH):
        moved += abs(books.holdings[kind].corridor_move)
    # No limit times no assets is NaN, which compares as false: nothing is then held back.
    allowed, scale = accounts.trading_limit * total, on_every_path(1.0)
    if any_lane(moved > allowed):
        scale = where(moved > allowed, allowed / moved, 1.0)
    for kind in range(CASH):
        holding = books.holdings[kind]
        holding.trade = max(holding.trade + scale * holding.corridor_move, -holding.market_value)
    cost = accounts.transaction_cost * scale * moved
    accounts.investment_expenses += cost
    accounts.cash -= cost
