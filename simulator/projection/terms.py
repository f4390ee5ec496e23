"""An opening state, as the plain arrays that the kernel takes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, Integers, kernel_array
from simulator.errors import InputError
from simulator.fund.assumptions import Allocation
from simulator.fund.fund import PPE_VINTAGES, Fund
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH, EQUITY, FIXED, FLOATING, AssetClass
from simulator.fund.opening import Opening, guaranteed_flows
from simulator.projection.interface import Levers

Places = np.typing.NDArray[np.uint32]
"""Unsigned, so that compiled code need not allow for an index from the end."""


class Assets(NamedTuple):
    """Ladders are [bond class, year - 1]. Equity-like lines are sorted by class."""

    flow: Floats
    redemption: Floats
    amortisation: Floats
    bond_book_value: Floats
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
    equity_index: int
    """The index of the largest equity line, or -1."""
    equity_level: float
    """Where a shock has left that index, its peak being 1."""
    cash: float
    unbooked_loss: float


class Contracts(NamedTuple):
    """Pockets are sorted by guarantee. Level n has those from `first_pocket[n]` up to `first_pocket[n + 1]`."""

    first_pocket: Places
    guarantee: Floats
    """[level]"""
    reserve: Floats
    """This and the next three are [pocket]."""
    profit_share: Floats
    loading: Floats
    dynamic_lapse_factor: Floats
    exit_rate: Floats
    """[year - 1, pocket]"""
    net_premium: Floats
    """[year - 1, pocket]"""
    premiums: Floats
    """This and the rest are the whole fund's, [year - 1]."""
    premium_loadings: Floats
    guaranteed_flow: Floats
    expense_factor: Floats


class Rebalancing(NamedTuple):
    """By asset class."""

    purchasable: Floats
    investment: Floats
    disinvestment: Floats
    priority: Integers
    shortest: float
    longest: float


class Rules(NamedTuple):
    """The fund's assumptions and opening provisions, under their names there."""

    on_reserves: float
    on_premiums: float
    on_benefits: float
    on_assets: float
    target_coefficient: float
    target_spread: float
    expected_coefficient: float
    expected_spread: float
    legal_financial_share: float
    legal_technical_share: float
    terminal_share: float
    social_levies: float
    alpha: float
    beta: float
    gamma: float
    delta: float
    most: float
    least: float
    pdd_threshold: float
    pdd_volatile_threshold: float
    pre_years: float
    pre: float
    capitalisation_reserve: float
    own_funds: float
    imbalance: float


class Terms(NamedTuple):
    assets: Assets
    contracts: Contracts
    rebalancing: Rebalancing
    rules: Rules
    ppe: Floats
    levers: Floats
    """The defaults, in the order of `Levers`."""


# A search projects the same few openings thousands of times.
_TERMS: WeakKeyDictionary[Opening, Terms] = WeakKeyDictionary()


def terms_of(opening: Opening) -> Terms:
    if opening not in _TERMS:
        fund = opening.fund
        if len(fund.ppe) > PPE_VINTAGES:
            raise InputError(f"The PPE has {len(fund.ppe)} vintages. Add the oldest together to leave seven.")
        ppe = kernel_array(np.pad(np.array(fund.ppe, dtype=float), (0, PPE_VINTAGES - len(fund.ppe))))
        _TERMS[opening] = Terms(
            _assets(opening), _contracts(opening), _rebalancing(fund), _rules(fund), ppe, _levers(fund.allocation)
        )
    return _TERMS[opening]


def _assets(opening: Opening) -> Assets:
    lines, ladders = opening.fund.equities, opening.ladders
    order = np.argsort(lines.asset_class, kind="stable")
    index = np.unique(lines.index, return_inverse=True)[1]
    class_value = opening.fund.market_values[lines.asset_class]
    equity = np.where(lines.asset_class == EQUITY, lines.market_value, 0.0)
    flow = ladders.coupon + ladders.redemption
    flow[FLOATING] = ladders.coupon[FLOATING]
    under = lines.market_value < (1 - opening.fund.provisions.pdd_threshold) * lines.book_value
    return Assets(
        flow=kernel_array(flow),
        redemption=kernel_array(ladders.redemption),
        amortisation=kernel_array(ladders.amortisation),
        bond_book_value=kernel_array(ladders.book_value),
        first_line=_starts(lines.asset_class[order], CASH),
        market_value=kernel_array(opening.equity_values[order]),
        book_value=kernel_array(lines.book_value[order]),
        pdd=kernel_array(lines.pdd[order]),
        was_under=under[order].astype(float),
        line_index=index[order].astype(np.uint32),
        dividend_share=kernel_array((lines.income_yield / (1 + lines.income_yield))[order]),
        purchase_share=kernel_array((lines.market_value / np.where(class_value > 0, class_value, 1.0))[order]),
        equity_index=int(index[equity.argmax()]) if equity.any() else -1,
        equity_level=float(opening.equity_values[equity.argmax()] / equity.max()) if equity.any() else 1.0,
        cash=float(opening.cash),
        unbooked_loss=float(opening.unbooked_loss),
    )


def pocket_levels(fund: Fund) -> tuple[Floats, Integers]:
    """The distinct guarantees, and each pocket's number among them."""
    guarantees, level = np.unique(fund.liabilities.pockets.guarantee, return_inverse=True)
    return guarantees, level


def _contracts(opening: Opening) -> Contracts:
    pockets, run_off, flows = opening.fund.liabilities.pockets, opening.run_off, guaranteed_flows(opening)
    guarantees, level = pocket_levels(opening.fund)
    order = np.argsort(level, kind="stable")
    columns = (
        guarantees,
        opening.reserve[order],
        pockets.profit_share[order],
        pockets.loading[order],
        opening.dynamic_lapse_factor[order],
        run_off.exit_rate[order].T,
        (run_off.premium.T * (1 - pockets.premium_loading))[:, order],
        flows.premiums,
        flows.premiums - flows.net_premiums,
        flows.benefits + flows.closing_payment - flows.net_premiums,
        opening.expense_factor,
    )
    return Contracts(_starts(level[order], len(guarantees)), *map(kernel_array, columns))


def _starts(sorted_groups: Integers, groups: int) -> Places:
    return np.searchsorted(sorted_groups, np.arange(groups + 1)).astype(np.uint32)


def _rebalancing(fund: Fund) -> Rebalancing:
    allocation, held = fund.allocation, np.maximum(fund.market_values, 0.0)
    purchasable = (held > 0).astype(float)
    purchasable[:BOND_CLASSES] = purchasable[CASH] = 1.0
    opening_weights = held / held.sum()
    opening_weights[FIXED] = opening_weights[:BOND_CLASSES].sum()
    opening_weights[FIXED + 1 : BOND_CLASSES] = 0.0

    def weights(given: dict[AssetClass, float] | None) -> Floats:
        chosen = opening_weights if given is None else np.array([given.get(c, 0.0) for c in ASSET_CLASSES])
        return np.asarray(chosen * purchasable)

    return Rebalancing(
        purchasable,
        weights(allocation.investment),
        weights(allocation.disinvestment),
        _priority(allocation),
        *map(float, allocation.standard_maturities),
    )


def _levers(allocation: Allocation) -> Floats:
    defaults = dict.fromkeys(Levers.rows(), 0.0) | {"trading_limit": np.inf, "gains_cap": 1.0}
    defaults["shortest_purchase"], defaults["longest_purchase"] = allocation.standard_maturities
    for name in ASSET_CLASSES:
        defaults[f"{name}_low"], defaults[f"{name}_high"] = allocation.corridors.get(name, (0.0, 1.0))
    return np.array(list(defaults.values()), dtype=float)


def _priority(allocation: Allocation) -> Integers:
    names = dict.fromkeys((*allocation.priority, *ASSET_CLASSES))
    return np.array([ASSET_CLASSES.index(name) for name in names], dtype=np.int64)


def _rules(fund: Fund) -> Rules:
    values = {
        **vars(fund.expenses),
        **vars(fund.crediting),
        **vars(fund.dynamic_lapses),
        **vars(fund.provisions),
    }
    for name, default in (
        ("expected_coefficient", "target_coefficient"),
        ("expected_spread", "target_spread"),
        ("pdd_volatile_threshold", "pdd_threshold"),
    ):
        if values[name] is None:
            values[name] = values[default]
    values.update(
        pre=fund.pre,
        capitalisation_reserve=fund.capitalisation_reserve,
        own_funds=fund.own_funds,
        imbalance=fund.book_values.sum() - fund.book_liabilities,
    )
    return Rules(**{name: float(value) for name, value in values.items()})
