"""Bonds, held in one ladder for each class: ageing, sales, and purchases at par."""

from typing import Annotated, NamedTuple

from simulator.arrays import Floats, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, largest, on_every_path, smallest, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.holdings import BOND_CLASSES, FIXED, FLOATING, LINKED
from simulator.fund.opening import Opening
from simulator.limits import LONGEST_PURCHASE
from simulator.projection.accounts import Books
from simulator.projection.economy import Economy

SMALLEST_SCALE = 1e-6
"""Purchases are divided by the scale, so one near zero is folded into the ladder."""


class BondClass(Block):
    opening_share: Lanes
    """Of the bonds held at the valuation date, the part not sold."""
    scale: Lanes
    """What the ladder's flows are multiplied by, so that a sale need not touch them."""
    nominal: Lanes
    """Of floating bonds."""
    last_year: Lanes
    """The last year with a flow."""


class BondFlows(Block):
    """A bond class's flows in one year. Linked bonds are in money of the valuation date."""

    flow: Lanes
    """Coupons and redemptions; for floating bonds, margins alone."""
    redemption: Lanes


class BondState(NamedTuple):
    classes: Annotated[Many[BondClass], Per("bond_class")]
    ladders: Annotated[Many[Many[BondFlows]], Per("bond_class", "year")]
    par_coupons: Annotated[Many[Lanes], Per("purchase_term", carried=False)]


class BondTerms(NamedTuple):
    """The bonds held at the valuation date, [bond class, year - 1], and the standard maturities of purchases."""

    flow: Floats
    redemption: Floats
    amortisation: Floats
    book_value: Floats
    """[bond class]"""
    shortest_purchase: float
    longest_purchase: float


def bond_terms(opening: Opening) -> BondTerms:
    ladders, (shortest, longest) = opening.ladders, opening.fund.allocation.standard_maturities
    flow = ladders.coupon + ladders.redemption
    flow[FLOATING] = ladders.coupon[FLOATING]
    return BondTerms(
        flow=kernel_array(flow),
        redemption=kernel_array(ladders.redemption),
        amortisation=kernel_array(ladders.amortisation),
        book_value=kernel_array(ladders.book_value),
        shortest_purchase=float(shortest),
        longest_purchase=float(longest),
    )


def bond_sizes(terms: BondTerms, years: int) -> Sizes:
    last_year = max(terms.flow.shape[1], years + LONGEST_PURCHASE)
    return {"bond_class": BOND_CLASSES, "year": last_year + 1, "purchase_term": LONGEST_PURCHASE + 1}


@step
def open_bonds(bonds: BondState, terms: BondTerms, books: Books, economy: Economy) -> None:
    for kind in range(BOND_CLASSES):
        held, ladder, last_year = bonds.classes[kind], bonds.ladders[kind], 0
        for term in range(terms.flow.shape[1]):
            ladder[term + 1].flow = terms.flow[kind, term]
            ladder[term + 1].redemption = terms.redemption[kind, term]
            if terms.redemption[kind, term] != 0 or terms.amortisation[kind, term] != 0:
                last_year = term + 1
        books.holdings[kind].book_value = terms.book_value[kind]
        held.opening_share = held.scale = 1.0
        held.last_year = last_year
        _revalue(bonds, books, economy, kind, 0, last_year)


@step
def age_bonds(bonds: BondState, terms: BondTerms, books: Books, economy: Economy, year: int) -> Lanes:
    """Collect this year's flows, amortise and revalue. Returns the sum of m * flow * P(m)."""
    accounts, before = books.accounts, economy.dates[year - 1]
    income, received, redeemed, weighted = zero(), zero(), zero(), zero()
    for kind in range(BOND_CLASSES):
        held, holding = bonds.classes[kind], books.holdings[kind]
        last_year = int(largest(held.last_year))
        if year > last_year:
            continue
        due, unit = bonds.ladders[kind][year], _unit(economy, kind, year)
        amortisation = terms.amortisation[kind, year - 1] if year <= terms.flow.shape[1] else 0.0
        redemption = due.redemption * held.scale
        book_move = (amortisation * held.opening_share - redemption) * unit
        flow = due.flow * held.scale * unit
        if kind == FLOATING:
            flow += redemption + held.nominal * before.one_year_rate
        elif kind == LINKED:
            book_move += holding.book_value * (unit / before.inflation - 1.0)
        holding.book_value += book_move
        received += flow
        redeemed += redemption * unit
        income += flow + book_move
        weighted += _revalue(bonds, books, economy, kind, year, last_year)
    accounts.cash += received
    accounts.bond_receipts, accounts.bond_redemptions, accounts.bond_income = received, redeemed, income
    return weighted


@step
def trade_bonds(bonds: BondState, terms: BondTerms, books: Books, economy: Economy, year: int) -> None:
    """Results on all but floating bonds go through the capitalisation reserve."""
    accounts = books.accounts
    gains, reserved_gains = zero(), zero()
    for kind in range(BOND_CLASSES):
        trade = books.holdings[kind].trade
        if any_lane(trade < 0):
            gain = _sell(bonds, books, kind, year, max(-trade, 0.0))
            gains += gain
            if kind != FLOATING:
                reserved_gains += gain
        if any_lane(trade > 0):
            shortest = accounts.shortest_purchase if kind == FIXED else on_every_path(terms.shortest_purchase)
            longest = accounts.longest_purchase if kind == FIXED else on_every_path(terms.longest_purchase)
            _buy(bonds, books, economy, kind, year, max(trade, 0.0), shortest, longest)
    accounts.bond_gains = gains
    accounts.capitalisation_reserve_rise = max(reserved_gains, -accounts.capitalisation_reserve)
    accounts.capitalisation_reserve += accounts.capitalisation_reserve_rise


@step
def _sell(bonds: BondState, books: Books, kind: int, year: int, amount: Lanes) -> Lanes:
    held, holding, ladder = bonds.classes[kind], books.holdings[kind], bonds.ladders[kind]
    sold = where(amount > 0, amount / holding.market_value, 0.0)
    kept = 1.0 - sold
    scale = held.scale * kept
    if any_lane(scale < SMALLEST_SCALE):
        folded = where(scale < SMALLEST_SCALE, scale, 1.0)
        for later in range(year + 1, int(largest(held.last_year)) + 1):
            ladder[later].flow *= folded
            ladder[later].redemption *= folded
    held.scale = where(scale < SMALLEST_SCALE, 1.0, scale)
    gain = amount - sold * holding.book_value
    holding.market_value *= kept
    holding.book_value *= kept
    held.opening_share *= kept
    held.nominal *= kept
    books.accounts.cash += amount
    return gain


@step
def _buy(
    bonds: BondState,
    books: Books,
    economy: Economy,
    kind: int,
    year: int,
    amount: Lanes,
    shortest: Lanes,
    longest: Lanes,
) -> None:
    held, holding, ladder = bonds.classes[kind], books.holdings[kind], bonds.ladders[kind]
    prices, unit = _prices(economy, kind, year), _unit(economy, kind, year) * held.scale
    first, last = int(smallest(shortest)), int(largest(longest))
    part = amount / (unit * (longest - shortest + 1.0))
    annuity = zero()
    for term in range(1, last + 1):
        annuity += prices[term - 1]
        if term >= first:
            bonds.par_coupons[term] = (1.0 - prices[term - 1]) / annuity

    # The new flows are priced again, so that a wrong coupon would show as a leak.
    coupons, value = zero(), zero()
    for term in range(last, 0, -1):
        nominal = zero()
        if term >= first:
            nominal = where((shortest <= term) & (longest >= term), part, 0.0)
            ladder[year + term].redemption += nominal
            coupons += nominal * bonds.par_coupons[term]
        if kind == FLOATING:
            value += nominal
        else:
            ladder[year + term].flow += coupons + nominal
            value += (coupons + nominal) * prices[term - 1]
    held.last_year = max(where(amount > 0, longest + year, 0.0), held.last_year)
    holding.market_value += value * unit
    holding.book_value += amount
    if kind == FLOATING:
        held.nominal += value * unit
    books.accounts.cash -= amount


@step
def _revalue(bonds: BondState, books: Books, economy: Economy, kind: int, year: int, last_year: int) -> Lanes:
    held, holding, ladder = bonds.classes[kind], books.holdings[kind], bonds.ladders[kind]
    prices = _prices(economy, kind, year)
    # Summed from the far end, the running value adds up to the sum of m * flow * P(m).
    value, weighted = zero(), zero()
    for term in range(last_year - year, 0, -1):
        value += ladder[year + term].flow * prices[term - 1]
        weighted += value
    if kind == FLOATING:
        nominal = zero()
        for later in range(last_year, year, -1):
            nominal += ladder[later].redemption
        held.nominal = nominal * held.scale
        holding.market_value = (value + nominal) * held.scale
        return zero()
    unit = _unit(economy, kind, year) * held.scale
    holding.market_value = value * unit
    return weighted * unit


@step
def _prices(economy: Economy, kind: int, year: int) -> Many[Lanes]:
    return economy.real_prices[year] if kind == LINKED else economy.prices[year]


@step
def _unit(economy: Economy, kind: int, year: int) -> Lanes:
    return economy.dates[year].inflation if kind == LINKED else on_every_path(1.0)
