"""An opening state and a scenario set, as the plain arrays that the kernel takes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.fund.assumptions import Allocation
from simulator.fund.fund import PPE_VINTAGES, Fund
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH, EQUITY, FIXED, FLOATING, AssetClass
from simulator.fund.opening import Opening, guaranteed_flows
from simulator.projection.state import Economy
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
    zero_coupon: Floats
    series: Floats
    """[path, row]: the rows of the kernel's `economy`, then those of its `returns`."""
    indices: int
    """The number that the fund uses."""
    real_zero_coupon: Floats
    price_ratio: Floats
    is_shocked: bool = False


# A search projects the same few openings and scenarios thousands of times.
_TERMS: WeakKeyDictionary[Opening, Terms] = WeakKeyDictionary()
_MARKETS: WeakKeyDictionary[Scenarios, dict[frozenset[str], Market]] = WeakKeyDictionary()


def terms_of(opening: Opening) -> Terms:
    if opening not in _TERMS:
        fund = opening.fund
        if len(fund.ppe) > PPE_VINTAGES:
            raise InputError(f"The PPE has {len(fund.ppe)} vintages. Add the oldest together to leave seven.")
        ppe = _plain(np.pad(np.array(fund.ppe, dtype=float), (0, PPE_VINTAGES - len(fund.ppe))))
        _TERMS[opening] = Terms(_assets(opening), _contracts(opening), _rebalancing(fund), _rules(fund), ppe)
    return _TERMS[opening]


def market_of(fund: Fund, scenarios: Scenarios, price_ratio: Floats | None) -> Market:
    known, names = _MARKETS.setdefault(scenarios, {}), frozenset(fund.equities.index.tolist())
    if names not in known:
        known[names] = _market(fund, scenarios)
    market = known[names]
    if price_ratio is None:
        return market
    return market._replace(price_ratio=market.price_ratio * price_ratio, is_shocked=True)


def _market(fund: Fund, scenarios: Scenarios) -> Market:
    names, dates, rows = np.unique(fund.equities.index), scenarios.years + 1, Economy.rows()
    series = np.ones((scenarios.paths, dates * (len(rows) + len(names))))
    returns = dates * len(rows)
    for name in ("deflator", "inflation", "ten_year_rate"):
        series[:, rows[name] : returns : len(rows)] = getattr(scenarios, name)
    for number, name in enumerate(names):
        if name not in scenarios.indices:
            line = fund.equities.identifier[fund.equities.index == name][0]
            raise InputError(
                f"Line {line} follows the index '{name}', but the scenarios have only "
                f"{', '.join(scenarios.indices) or 'rates'}. Correct the line, or add the index to the scenarios."
            )
        index = scenarios.indices[name]
        series[:, returns + len(names) + number :: len(names)] = index[:, 1:] / index[:, :-1]
    ratio = np.ones(scenarios.years + scenarios.maturities + 1)
    return Market(_plain(scenarios.zero_coupon), series, len(names), _plain(scenarios.real_zero_coupon), ratio)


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
