"""Bonds, held in ladders: ageing, defaults, sales, and purchases at par."""

from typing import Annotated, NamedTuple

import numpy as np

from simulator.arrays import Floats, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, largest, on_every_path, smallest, where, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.credit import A_OR_BETTER, BUCKETS, GOVERNMENT, opening_mix
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, FIXED, FLOATING, LINKED
from simulator.fund.opening import Opening
from simulator.limits import LONGEST_PURCHASE
from simulator.projection.accounts import Accounts, Books
from simulator.projection.economy import Economy

SMALLEST_SCALE = 1e-6
"""Purchases are divided by the scale, so one near zero is folded into the ladder."""


class Ladder(Block):
    """A bond class, or one credit bucket of it."""

    ladder_book_value: Lanes
    opening_share: Lanes
    """Of the bonds held at the valuation date, the part not sold."""
    scale: Lanes
    """What the ladder's flows are multiplied by, so that a sale need not touch them."""
    nominal: Lanes
    """Of floating bonds."""
    last_year: Lanes
    """The last year with a flow."""


class BondFlows(Block):
    """A ladder's flows in one year. Linked bonds are in money of the valuation date."""

    flow: Lanes
    """Coupons and redemptions; for floating bonds, margins alone."""
    redemption: Lanes


class BondState(NamedTuple):
    ladders: Annotated[Many[Ladder], Per("ladder")]
    flows: Annotated[Many[Many[BondFlows]], Per("ladder", "year")]
    par_coupons: Annotated[Many[Lanes], Per("purchase_term", carried=False)]


class BondTerms(NamedTuple):
    """The bonds held at the valuation date, [ladder, year - 1], their credit, and how purchases are made."""

    flow: Floats
    redemption: Floats
    amortisation: Floats
    book_value: Floats
    """[ladder]"""
    buckets: int
    """The ladders of each class: 1 without credit."""
    spread: Floats
    """[bucket, year]"""
    spread_discount: Floats
    """[bucket, year, maturity - 1]. It is empty without credit."""
    default_rate: Floats
    """This and the next are [bucket]."""
    loss_given_default: Floats
    purchase_mix: Floats
    """[bond class, bucket]. Levers choose it for fixed bonds."""
    shortest_purchase: float
    longest_purchase: float


def bond_terms(opening: Opening) -> BondTerms:
    ladders, credit, (shortest, longest) = opening.ladders, opening.credit, opening.fund.allocation.standard_maturities
    buckets = len(ladders.book_value) // BOND_CLASSES
    is_repaid = np.repeat(np.arange(BOND_CLASSES) != FLOATING, buckets)
    return BondTerms(
        flow=kernel_array(ladders.coupon + ladders.redemption * is_repaid[:, None]),
        redemption=kernel_array(ladders.redemption),
        amortisation=kernel_array(ladders.amortisation),
        book_value=kernel_array(ladders.book_value),
        buckets=buckets,
        spread=kernel_array(credit.spread) if credit else np.zeros((1, opening.years + 1)),
        spread_discount=kernel_array(credit.discount) if credit else np.zeros((0, 0, 0)),
        default_rate=kernel_array(credit.default_rate) if credit else np.zeros(1),
        loss_given_default=kernel_array(credit.loss_given_default) if credit else np.zeros(1),
        purchase_mix=kernel_array(opening_mix(opening.fund.bonds)) if credit else np.ones((BOND_CLASSES, 1)),
        shortest_purchase=float(shortest),
        longest_purchase=float(longest),
    )


def bond_sizes(terms: BondTerms, years: int) -> Sizes:
    last_year = max(terms.flow.shape[1], years + LONGEST_PURCHASE)
    return {
        "ladder": len(terms.book_value),
        "year": last_year + 1,
        "purchase_term": LONGEST_PURCHASE + 1,
        "credit_curve": len(terms.spread_discount) * (years + 1),
    }


def ladder_names(opening: Opening) -> list[str]:
    endings = [""] if opening.credit is None else [f".{bucket}" for bucket in BUCKETS]
    return [name + ending for name in ASSET_CLASSES[:BOND_CLASSES] for ending in endings]


@step
def open_bonds(bonds: BondState, terms: BondTerms, books: Books, economy: Economy) -> None:
    for kind in range(BOND_CLASSES):
        for bucket in range(terms.buckets):
            number = kind * terms.buckets + bucket
            held, flows, last_year = bonds.ladders[number], bonds.flows[number], 0
            for term in range(terms.flow.shape[1]):
                flows[term + 1].flow = terms.flow[number, term]
                flows[term + 1].redemption = terms.redemption[number, term]
                if terms.redemption[number, term] != 0 or terms.amortisation[number, term] != 0:
                    last_year = term + 1
            held.ladder_book_value = terms.book_value[number]
            held.opening_share = held.scale = 1.0
            held.last_year = last_year
            books.holdings[kind].book_value += held.ladder_book_value
            books.holdings[kind].market_value += _revalue(
                bonds, terms, terms.buckets, economy, kind, bucket, 0, last_year
            )[0]


@step
def age_bonds(bonds: BondState, terms: BondTerms, books: Books, economy: Economy, year: int) -> Lanes:
    """Collect this year's flows, amortise and revalue. Returns the sum of m * flow * P(m)."""
    # With the count written as 1, the compiler takes credit out of the steps that searches run.
    if terms.buckets == 1:
        return _age(bonds, terms, 1, books, economy, year)
    return _age(bonds, terms, terms.buckets, books, economy, year)


@step
def _age(bonds: BondState, terms: BondTerms, buckets: int, books: Books, economy: Economy, year: int) -> Lanes:
    accounts, before = books.accounts, economy.dates[year - 1]
    income, received, redeemed, weighted = zero(), zero(), zero(), zero()
    for kind in range(BOND_CLASSES):
        holding, class_value = books.holdings[kind], zero()
        for bucket in range(buckets):
            number = kind * buckets + bucket
            held = bonds.ladders[number]
            last_year = int(largest(held.last_year))
            if year > last_year:
                continue
            due, unit = bonds.flows[number][year], _unit(economy, kind, year)
            amortisation = terms.amortisation[number, year - 1] if year <= terms.flow.shape[1] else 0.0
            redemption = due.redemption * held.scale
            book_move = (amortisation * held.opening_share - redemption) * unit
            flow = due.flow * held.scale * unit
            if kind == FLOATING:
                flow += redemption + held.nominal * before.one_year_rate
            elif kind == LINKED:
                book_move += held.ladder_book_value * (unit / before.inflation - 1.0)
            held.ladder_book_value += book_move
            income += flow + book_move
            value, weight = _revalue(bonds, terms, buckets, economy, kind, bucket, year, last_year)
            rate = terms.default_rate[bucket]
            if buckets > 1 and rate > 0:
                # This year's flow defaults too, or a one-year bond would earn its spread with no risk.
                recovered = rate * (1.0 - terms.loss_given_default[bucket]) * (flow + value)
                accounts.default_loss += rate * (flow + held.ladder_book_value) - recovered
                book_move -= rate * held.ladder_book_value
                flow, value, weight = flow * (1.0 - rate) + recovered, value * (1.0 - rate), weight * (1.0 - rate)
                _keep(bonds, number, year, on_every_path(1.0 - rate))
            holding.book_value += book_move
            class_value += value
            received += flow
            redeemed += redemption * unit
            weighted += weight
        holding.market_value = class_value
    accounts.cash += received
    accounts.bond_receipts, accounts.bond_redemptions, accounts.bond_income = received, redeemed, income
    return weighted


@step
def trade_bonds(bonds: BondState, terms: BondTerms, books: Books, economy: Economy, year: int) -> None:
    """Results on all but floating bonds go through the capitalisation reserve."""
    if terms.buckets == 1:
        _trade(bonds, terms, 1, books, economy, year)
    else:
        _trade(bonds, terms, terms.buckets, books, economy, year)


@step
def _trade(bonds: BondState, terms: BondTerms, buckets: int, books: Books, economy: Economy, year: int) -> None:
    accounts = books.accounts
    gains, reserved_gains = zero(), zero()
    for kind in range(BOND_CLASSES):
        trade = books.holdings[kind].trade
        if any_lane(trade < 0):
            gain = _sell(bonds, terms, buckets, books, kind, year, max(-trade, 0.0))
            gains += gain
            if kind != FLOATING:
                reserved_gains += gain
        for bucket in range(buckets):
            amount = max(trade, 0.0) * _purchase_share(terms, buckets, accounts, kind, bucket)
            if any_lane(amount > 0):
                _buy(bonds, terms, buckets, books, economy, kind, bucket, year, amount)
    accounts.bond_gains = gains
    accounts.capitalisation_reserve_rise = max(reserved_gains, -accounts.capitalisation_reserve)
    accounts.capitalisation_reserve += accounts.capitalisation_reserve_rise


@step
def _purchase_share(terms: BondTerms, buckets: int, accounts: Accounts, kind: int, bucket: int) -> Lanes:
    if buckets == 1 or kind != FIXED:
        return on_every_path(terms.purchase_mix[kind, bucket])
    if bucket == GOVERNMENT:
        return 1.0 - accounts.credit_share
    return accounts.credit_share * (1.0 - accounts.bbb_share if bucket == A_OR_BETTER else accounts.bbb_share)


@step
def _sell(bonds: BondState, terms: BondTerms, buckets: int, books: Books, kind: int, year: int, amount: Lanes) -> Lanes:
    holding = books.holdings[kind]
    sold = where(amount > 0, amount / holding.market_value, 0.0)
    for number in range(kind * buckets, (kind + 1) * buckets):
        _keep(bonds, number, year, 1.0 - sold)
    gain = amount - sold * holding.book_value
    holding.market_value *= 1.0 - sold
    holding.book_value *= 1.0 - sold
    books.accounts.cash += amount
    return gain


@step
def _keep(bonds: BondState, number: int, year: int, kept: Lanes) -> None:
    """That share of every bond of a ladder."""
    held, flows = bonds.ladders[number], bonds.flows[number]
    scale = held.scale * kept
    if any_lane(scale < SMALLEST_SCALE):
        folded = where(scale < SMALLEST_SCALE, scale, 1.0)
        for later in range(year + 1, int(largest(held.last_year)) + 1):
            flows[later].flow *= folded
            flows[later].redemption *= folded
    held.scale = where(scale < SMALLEST_SCALE, 1.0, scale)
    held.ladder_book_value *= kept
    held.opening_share *= kept
    held.nominal *= kept


@step
def _buy(
    bonds: BondState,
    terms: BondTerms,
    buckets: int,
    books: Books,
    economy: Economy,
    kind: int,
    bucket: int,
    year: int,
    amount: Lanes,
) -> None:
    accounts, holding, number = books.accounts, books.holdings[kind], kind * buckets + bucket
    held, flows = bonds.ladders[number], bonds.flows[number]
    shortest = accounts.shortest_purchase if kind == FIXED else on_every_path(terms.shortest_purchase)
    longest = accounts.longest_purchase if kind == FIXED else on_every_path(terms.longest_purchase)
    prices, unit = _prices(terms, buckets, economy, kind, bucket, year), _unit(economy, kind, year) * held.scale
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
            flows[year + term].redemption += nominal
            coupons += nominal * bonds.par_coupons[term]
        if kind == FLOATING:
            value += nominal
            flows[year + term].flow += value * terms.spread[bucket, year]
        else:
            flows[year + term].flow += coupons + nominal
            value += (coupons + nominal) * prices[term - 1]
    held.last_year = max(where(amount > 0, longest + year, 0.0), held.last_year)
    held.ladder_book_value += amount
    holding.market_value += value * unit
    holding.book_value += amount
    if kind == FLOATING:
        held.nominal += value * unit
    accounts.cash -= amount


@step
def _revalue(
    bonds: BondState,
    terms: BondTerms,
    buckets: int,
    economy: Economy,
    kind: int,
    bucket: int,
    year: int,
    last_year: int,
) -> tuple[Lanes, Lanes]:
    """A ladder's market value, and its sum of m * flow * P(m)."""
    held, flows = bonds.ladders[kind * buckets + bucket], bonds.flows[kind * buckets + bucket]
    prices, value, weighted = _prices(terms, buckets, economy, kind, bucket, year), zero(), zero()
    if kind == FLOATING:
        nominal, spread = zero(), terms.spread[bucket, year]
        for term in range(last_year - year, 0, -1):
            nominal += flows[year + term].redemption
            value += (flows[year + term].flow - spread * nominal) * prices[term - 1]
        held.nominal = nominal * held.scale
        return (value + nominal) * held.scale, weighted
    # Summed from the far end, the running value adds up to the sum of m * flow * P(m).
    for term in range(last_year - year, 0, -1):
        value += flows[year + term].flow * prices[term - 1]
        weighted += value
    unit = _unit(economy, kind, year) * held.scale
    return value * unit, weighted * unit


@step
def _prices(terms: BondTerms, buckets: int, economy: Economy, kind: int, bucket: int, year: int) -> Many[Lanes]:
    if buckets == 1:
        return economy.real_prices[year] if kind == LINKED else economy.prices[year]
    curve = year * buckets + bucket
    return economy.real_credit_prices[curve] if kind == LINKED else economy.credit_prices[curve]


@step
def _unit(economy: Economy, kind: int, year: int) -> Lanes:
    return economy.dates[year].inflation if kind == LINKED else on_every_path(1.0)
