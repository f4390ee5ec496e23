"""Decide one net trade for each asset class."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers, share_of
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, where, zero
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH, FIXED, FLOATING, LINKED, AssetClass
from simulator.fund.opening import Opening
from simulator.projection.accounts import Books
from simulator.projection.books import NEGLIGIBLE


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
    opening_weights = share_of(held, held.sum())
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
    """Weights are shares of what the fund will be worth once the year's last payments are made."""
    accounts = books.accounts
    free_cash = accounts.cash - accounts.last_payments
    flow, total, highest_target = free_cash - accounts.cash_kept, free_cash, accounts.target[CASH]
    for kind in range(CASH):
        total += books.holdings[kind].market_value
        highest_target = max(accounts.target[kind], highest_target)
    total, is_steered = max(total, 0.0), highest_target >= 0

    _spread_cash_flow(books, terms, where(is_steered, 0.0, flow))
    unplaced = _steer(books, terms, where(is_steered, flow, 0.0), total)
    books.holdings[CASH].trade += unplaced
    to_offset = _move_into_corridors(books, terms, total)
    to_offset = where(is_steered, 0.0, to_offset) + _steer(books, terms, where(is_steered, to_offset, 0.0), total)
    _offset_by_priority(books, terms, to_offset, total)
    _limit_trades(books, flow, total)

    left = free_cash
    for kind in range(CASH):
        left -= books.holdings[kind].trade
    accounts.cash_aim = max(min(left, accounts.low[CASH] * total), 0.0)


@step
def _spread_cash_flow(books: Books, terms: RebalancingTerms, flow: Lanes) -> None:
    """By the study's weights. Cash takes the rest."""
    rest = flow
    for kind in range(CASH):
        holding = books.holdings[kind]
        weight = where(flow > 0, terms.investment[kind], terms.disinvestment[kind])
        holding.trade = max(weight * flow, -holding.market_value)
        rest -= holding.trade
    books.holdings[CASH].market_value, books.holdings[CASH].trade = books.accounts.cash_kept, rest


@step
def _steer(books: Books, terms: RebalancingTerms, amount: Lanes, total: Lanes) -> Lanes:
    """Share a purchase or a sale among the classes that it brings nearer to their targets. Returns what is left."""
    if not any_lane(amount != 0):
        return amount
    distances = zero()
    for kind in range(CASH + 1):
        distances += _distance(books, terms, kind, amount, total)
    part = min(max(ratio(amount, distances), -1.0), 1.0)
    for kind in range(CASH + 1):
        books.holdings[kind].trade += part * _distance(books, terms, kind, amount, total)
    return where(abs(amount) > distances, amount - part * distances, 0.0)


@step
def _distance(books: Books, terms: RebalancingTerms, kind: int, amount: Lanes, total: Lanes) -> Lanes:
    """To the target, in the direction of `amount`. A class with no target keeps its weight."""
    accounts, holding = books.accounts, books.holdings[kind]
    weight = where(accounts.target[kind] >= 0, accounts.target[kind], accounts.weight[kind])
    down, up = _room(books, terms, kind, total)
    lack = min(max(weight * total - holding.market_value - holding.trade, down), up)
    return max(where(amount > 0, lack, -lack), 0.0)


@step
def _move_into_corridors(books: Books, terms: RebalancingTerms, total: Lanes) -> Lanes:
    """Returns what must be bought, or sold if negative, to offset these moves."""
    to_offset = zero()
    for kind in range(CASH + 1):
        down, up = _room(books, terms, kind, total)
        move = min(max(down, 0.0), up)
        books.holdings[kind].trade += move
        to_offset -= move
    return to_offset


@step
def _offset_by_priority(books: Books, terms: RebalancingTerms, to_offset: Lanes, total: Lanes) -> None:
    for kind in terms.priority:
        if not any_lane(to_offset != 0):
            break
        down, up = _room(books, terms, kind, total)
        # A lane with nothing to offset must not move by a rounding error because another lane has.
        offset = min(max(to_offset, min(down, 0.0)), max(up, 0.0))
        books.holdings[kind].trade += offset
        to_offset -= offset


@step
def _room(books: Books, terms: RebalancingTerms, kind: int, total: Lanes) -> tuple[Lanes, Lanes]:
    """The further trades that would take a class to each bound of its corridor."""
    value = books.holdings[kind].market_value + books.holdings[kind].trade
    scale = total * terms.purchasable[kind]
    low, high = books.accounts.low[kind] * scale, books.accounts.high[kind] * scale
    if kind == CASH:
        # The last payments may not all be made, and cash must stay under its ceiling then too.
        high = max(high - (1.0 - books.accounts.high[CASH]) * books.accounts.last_payments, low)
    return low - value, high - value


@step
def _limit_trades(books: Books, flow: Lanes, total: Lanes) -> None:
    """Replacing redeemed bonds, and placing or raising the rest of the cash flow, are free of the limit."""
    bought, sold = zero(), zero()
    for kind in range(CASH):
        holding = books.holdings[kind]
        holding.trade = max(holding.trade, -holding.market_value)
        bought += max(holding.trade, 0.0)
        sold += max(-holding.trade, 0.0)
    if not any_lane(books.accounts.trading_limit < np.inf):
        return
    free_purchases = max(flow, books.accounts.bond_redemptions)
    extra_bought, extra_sold = max(bought - free_purchases, 0.0), max(sold - (free_purchases - flow), 0.0)
    # No limit times no assets is NaN, which compares as false: nothing is then held back.
    extra, allowed = extra_bought + extra_sold, books.accounts.trading_limit * total
    if not any_lane(extra > allowed):
        return
    cut = where(extra > allowed, 1.0 - allowed / extra, 0.0)
    kept_bought, kept_sold = 1.0 - ratio(cut * extra_bought, bought), 1.0 - ratio(cut * extra_sold, sold)
    for kind in range(CASH):
        holding = books.holdings[kind]
        holding.trade *= where(holding.trade > 0, kept_bought, kept_sold)


@step
def secure_cash(books: Books) -> None:
    """Whatever the trading limit. If too little cash would be left, each class gives up the same share of its value."""
    accounts = books.accounts
    free_cash = accounts.cash - accounts.last_payments
    cost, lack, held = accounts.transaction_cost, accounts.cash_aim - free_cash, zero()
    for kind in range(CASH):
        holding = books.holdings[kind]
        lack += holding.trade + cost * abs(holding.trade)
        held += holding.market_value + holding.trade
    if any_lane(lack > 0):
        share = min(ratio(max(lack, 0.0), held * (1.0 - cost)), 1.0)
        for kind in range(CASH):
            holding = books.holdings[kind]
            holding.trade = max(holding.trade - share * (holding.market_value + holding.trade), -holding.market_value)
    _count_trades(books, free_cash, free_cash - accounts.cash_kept)


@step
def _count_trades(books: Books, free_cash: Lanes, flow: Lanes) -> None:
    accounts, invested, traded, bonds, bonds_sold = books.accounts, zero(), zero(), zero(), zero()
    for kind in range(CASH):
        holding = books.holdings[kind]
        invested += holding.trade
        traded += abs(holding.trade)
        if kind < BOND_CLASSES:
            bonds += holding.market_value
            bonds_sold += max(-holding.trade, 0.0)
    accounts.transaction_costs = accounts.transaction_cost * traded
    accounts.cash -= accounts.transaction_costs
    accounts.cash_kept = max(free_cash - invested - accounts.transaction_costs, 0.0)
    has_bonds = bonds > NEGLIGIBLE * accounts.opening_market_value
    accounts.bond_sales = where(has_bonds, max(bonds_sold - max(-flow, 0.0), 0.0) / bonds, 0.0)
