"""An opening state and a scenario set, as the plain arrays that the kernel takes."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.fund.assumptions import Allocation
from simulator.fund.fund import PPE_VINTAGES, Fund
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH, EQUITY, FIXED, FLOATING, AssetClass
from simulator.fund.opening import Opening, guaranteed_flows
from simulator.scenarios.paths import Scenarios


class Assets(NamedTuple):
    """Ladders are [bond class, year - 1]. Equity-like lines are sorted by class."""

    flow: Floats
    redemption: Floats
    amortisation: Floats
    bond_book_value: Floats
    first_line: Integers
    """Class c has the lines from `first_line[c]` up to `first_line[c + 1]`."""
    market_value: Floats
    book_value: Floats
    pdd: Floats
    was_under: Floats
    line_index: Integers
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
    """By pocket, or [pocket, year - 1]."""

    reserve: Floats
    guarantee: Floats
    profit_share: Floats
    loading: Floats
    premium_loading: Floats
    dynamic_lapse_factor: Floats
    exit_rate: Floats
    premium: Floats
    guaranteed_flow: Floats
    """The whole fund's, [year - 1]."""
    expense_factor: Floats


class Rebalancing(NamedTuple):
    """By asset class."""

    low: Floats
    high: Floats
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


class Market(NamedTuple):
    """As in `Scenarios`, with the indices that the fund uses as [path, year, index]."""

    zero_coupon: Floats
    deflator: Floats
    inflation: Floats
    ten_year_rate: Floats
    indices: Floats
    real_zero_coupon: Floats
    price_ratio: Floats


def terms_of(opening: Opening) -> Terms:
    fund = opening.fund
    if len(fund.ppe) > PPE_VINTAGES:
        raise InputError(f"The PPE has {len(fund.ppe)} vintages. Add the oldest together to leave seven.")
    ppe = _plain(np.pad(np.array(fund.ppe, dtype=float), (0, PPE_VINTAGES - len(fund.ppe))))
    return Terms(_assets(opening), _contracts(opening), _rebalancing(fund), _rules(fund), ppe)


def market_of(fund: Fund, scenarios: Scenarios) -> Market:
    """With no shock to the curve."""
    names = np.unique(fund.equities.index)
    indices = np.empty((scenarios.paths, scenarios.years + 1, len(names)))
    for column, name in enumerate(names):
        if name not in scenarios.indices:
            line = fund.equities.identifier[fund.equities.index == name][0]
            raise InputError(
                f"Line {line} follows the index '{name}', but the scenarios have only "
                f"{', '.join(scenarios.indices) or 'rates'}. Correct the line, or add the index to the scenarios."
            )
        indices[:, :, column] = scenarios.indices[name]
    return Market(
        _plain(scenarios.zero_coupon),
        _plain(scenarios.deflator),
        _plain(scenarios.inflation),
        _plain(scenarios.ten_year_rate),
        indices,
        _plain(scenarios.real_zero_coupon),
        np.ones(scenarios.years + scenarios.maturities + 1),
    )


def _plain(values: Floats) -> Floats:
    # Any other kind of array would compile the kernel again.
    return np.require(values, np.float64, ("C", "W"))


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
        flow=_plain(flow),
        redemption=_plain(ladders.redemption),
        amortisation=_plain(ladders.amortisation),
        bond_book_value=_plain(ladders.book_value),
        first_line=np.searchsorted(lines.asset_class[order], np.arange(CASH + 1)).astype(np.int64),
        market_value=_plain(opening.equity_values[order]),
        book_value=_plain(lines.book_value[order]),
        pdd=_plain(lines.pdd[order]),
        was_under=under[order].astype(float),
        line_index=index[order].astype(np.int64),
        dividend_share=_plain((lines.income_yield / (1 + lines.income_yield))[order]),
        purchase_share=_plain((lines.market_value / np.where(class_value > 0, class_value, 1.0))[order]),
        equity_index=int(index[equity.argmax()]) if equity.any() else -1,
        equity_level=float(opening.equity_values[equity.argmax()] / equity.max()) if equity.any() else 1.0,
        cash=float(opening.cash),
        unbooked_loss=float(opening.unbooked_loss),
    )


def _contracts(opening: Opening) -> Contracts:
    pockets, flows = opening.fund.liabilities.pockets, guaranteed_flows(opening)
    columns = (
        opening.reserve,
        pockets.guarantee,
        pockets.profit_share,
        pockets.loading,
        pockets.premium_loading,
        opening.dynamic_lapse_factor,
        opening.run_off.exit_rate,
        opening.run_off.premium,
        flows.benefits + flows.closing_payment - flows.net_premiums,
        opening.expense_factor,
    )
    return Contracts(*map(_plain, columns))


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

    low, high = np.array([allocation.corridors.get(name, (0, 1)) for name in ASSET_CLASSES], dtype=float).T
    return Rebalancing(
        _plain(low),
        _plain(high),
        purchasable,
        weights(allocation.investment),
        weights(allocation.disinvestment),
        _priority(allocation),
        *map(float, allocation.standard_maturities),
    )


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
