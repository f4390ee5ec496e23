"""Bond ladders: ageing, sales and purchases at par."""

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, largest, smallest, spread, where
from simulator.fund.holdings import BOND_CLASSES, FIXED, FLOATING, LINKED
from simulator.projection.state import Cell, Rung, State
from simulator.projection.terms import Assets, Rebalancing

SMALLEST_SCALE = 1e-6
"""Purchases are divided by the scale, so one near zero is folded into the ladder."""


@step
def open_bonds(state: State, assets: Assets) -> None:
    for kind in range(BOND_CLASSES):
        holding, ladder = state.holdings[kind], _ladder(state, kind, 0)
        state.last_flow[kind] = 0
        for term in range(state.layout.ladder_length - 1):
            held = term < assets.flow.shape[1]
            ladder[term + 1].flow = assets.flow[kind, term] if held else 0.0
            ladder[term + 1].redemption = assets.redemption[kind, term] if held else 0.0
            if held and (assets.redemption[kind, term] != 0 or assets.amortisation[kind, term] != 0):
                state.last_flow[kind] = term + 1
        holding.book_value = assets.bond_book_value[kind]
        holding.opening_share = holding.scale = 1.0
        _revalue(state, kind, 0)


@step
def age_bonds(state: State, assets: Assets, year: int) -> Lanes:
    """Collect this year's flows, amortise and revalue. Returns the sum of m * flow * P(m)."""
    accounts, before = state.accounts, state.economy[year - 1]
    income, received, weighted = spread(0.0), spread(0.0), spread(0.0)
    for kind in range(BOND_CLASSES):
        if year > state.last_flow[kind]:
            continue
        holding, due, unit = state.holdings[kind], _ladder(state, kind, year), _unit(state, kind, year)
        amortisation = assets.amortisation[kind, year - 1] if year <= assets.flow.shape[1] else 0.0
        redemption = due.redemption * holding.scale
        book_move = (amortisation * holding.opening_share - redemption) * unit
        flow = due.flow * holding.scale * unit
        if kind == FLOATING:
            flow += redemption + holding.nominal * before.one_year_rate
        elif kind == LINKED:
            book_move += holding.book_value * (unit / before.inflation - 1.0)
        holding.book_value += book_move
        received += flow
        income += flow + book_move
        weighted += _revalue(state, kind, year)
    accounts.cash += received
    accounts.bond_income = income
    return weighted


@step
def trade_bonds(state: State, rebalancing: Rebalancing, year: int) -> None:
    """Results on fixed and linked bonds go through the capitalisation reserve."""
    accounts = state.accounts
    gains, reserved_gains = spread(0.0), spread(0.0)
    for kind in range(BOND_CLASSES):
        trade = state.holdings[kind].trade
        if any_lane(trade < 0):
            gain = _sell(state, kind, year, max(-trade, 0.0))
            gains += gain
            if kind != FLOATING:
                reserved_gains += gain
        if any_lane(trade > 0):
            shortest = accounts.shortest_purchase if kind == FIXED else spread(rebalancing.shortest)
            longest = accounts.longest_purchase if kind == FIXED else spread(rebalancing.longest)
            _buy(state, kind, year, max(trade, 0.0), shortest, longest)
    accounts.bond_gains = gains
    accounts.capitalisation_reserve_rise = max(reserved_gains, -accounts.capitalisation_reserve)
    accounts.capitalisation_reserve += accounts.capitalisation_reserve_rise


@step
def _sell(state: State, kind: int, year: int, amount: Lanes) -> Lanes:
    holding, ladder = state.holdings[kind], _ladder(state, kind, year)
    sold = where(amount > 0, amount / holding.market_value, 0.0)
    kept = 1.0 - sold
    scale = holding.scale * kept
    if any_lane(scale < SMALLEST_SCALE):
        folded = where(scale < SMALLEST_SCALE, scale, 1.0)
        for term in range(1, state.last_flow[kind] - year + 1):
            ladder[term].flow *= folded
            ladder[term].redemption *= folded
    holding.scale = where(scale < SMALLEST_SCALE, 1.0, scale)
    gain = amount - sold * holding.book_value
    holding.market_value *= kept
    holding.book_value *= kept
    holding.opening_share *= kept
    holding.nominal *= kept
    state.accounts.cash += amount
    return gain


@step
def _buy(state: State, kind: int, year: int, amount: Lanes, shortest: Lanes, longest: Lanes) -> None:
    holding, ladder, prices = state.holdings[kind], _ladder(state, kind, year), _prices(state, kind, year)
    unit, first, last = _unit(state, kind, year) * holding.scale, int(smallest(shortest)), int(largest(longest))
    part = amount / (unit * (longest - shortest + 1.0))
    annuity = spread(0.0)
    for term in range(1, last + 1):
        annuity += prices[term - 1].value
        if term >= first:
            state.coupons[term].value = (1.0 - prices[term - 1].value) / annuity

    # The new flows are priced again, so that a wrong coupon would show as a leak.
    coupons, value = spread(0.0), spread(0.0)
    for term in range(last, 0, -1):
        nominal = spread(0.0)
        if term >= first:
            nominal = where((shortest <= term) & (longest >= term), part, 0.0)
            ladder[term].redemption += nominal
            coupons += nominal * state.coupons[term].value
        if kind == FLOATING:
            value += nominal
        else:
            ladder[term].flow += coupons + nominal
            value += (coupons + nominal) * prices[term - 1].value
    state.last_flow[kind] = max(state.last_flow[kind], year + last)
    holding.market_value += value * unit
    holding.book_value += amount
    if kind == FLOATING:
        holding.nominal += value * unit
    state.accounts.cash -= amount


@step
def _revalue(state: State, kind: int, year: int) -> Lanes:
    holding, ladder, prices = state.holdings[kind], _ladder(state, kind, year), _prices(state, kind, year)
    remaining = state.last_flow[kind] - year
    # Summed from the far end, the running value adds up to the sum of m * flow * P(m).
    value, weighted = spread(0.0), spread(0.0)
    for term in range(remaining, 0, -1):
        value += ladder[term].flow * prices[term - 1].value
        weighted += value
    if kind == FLOATING:
        nominal = spread(0.0)
        for term in range(remaining, 0, -1):
            nominal += ladder[term].redemption
        holding.nominal = nominal * holding.scale
        holding.market_value = (value + nominal) * holding.scale
        return spread(0.0)
    unit = _unit(state, kind, year) * holding.scale
    holding.market_value = value * unit
    return weighted * unit


@step
def _ladder(state: State, kind: int, year: int) -> Rung:
    return state.ladders[kind * state.layout.ladder_length + year]


@step
def _prices(state: State, kind: int, year: int) -> Cell:
    return (state.real_prices if kind == LINKED else state.prices)[year * state.layout.maturities]


@step
def _unit(state: State, kind: int, year: int) -> Lanes:
    return state.economy[year].inflation if kind == LINKED else spread(1.0)
