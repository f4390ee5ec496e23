"""The hedges of each policy: run the hedging actions at the valuation date, and price what they buy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from types import SimpleNamespace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, share_of, stacked
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.fund.hedges import (
    DEALERS,
    NO_HEDGES,
    SHORTEST_RECOGNISED_TERM,
    WORST_RECOGNISED_STEP,
    Hedges,
    HedgeShock,
    tracks_its_index,
)
from simulator.fund.holdings import ASSET_CLASSES, EQUITY
from simulator.fund.opening import Opening
from simulator.projection.driver.compiled_action import CompiledAction
from simulator.projection.driver.policies import Policies
from simulator.projection.hedges import Deal, HedgeContract, HedgeTerms
from simulator.projection.interface import LEVER_BOUNDS
from simulator.scenarios.hedge_prices import CAP, FLOOR, KINDS, PUT, TENOR, HedgePrices

_LEVERS = LEVER_BOUNDS["hedging"]
_NO_TERMS = HedgeTerms(
    kind=NO_HEDGES.kind, put_index=NO_HEDGES.kind, shocked_level=np.zeros(0), price_ratio=np.zeros(0)
)
# An SCR projects one batch of policies dozens of times.
_HELD: WeakKeyDictionary[Policies, tuple[Fund, Hedges]] = WeakKeyDictionary()


class HedgeInputs(NamedTuple):
    """For the kernel. The arrays are [row, policy, 1 or path]."""

    terms: HedgeTerms
    contracts: Floats
    deal: Floats


def hedges_of(fund: Fund, policies: Policies) -> Hedges:
    """Those held, then those bought."""
    known = _HELD.get(policies)
    if known is None or known[0] is not fund:
        bought = _bought(fund, policies) if _buys(fund, policies) else _in_batch(NO_HEDGES, (len(policies), 1))
        known = _HELD[policies] = fund, stacked([_in_batch(fund.hedges, bought.notional.shape[1:]), bought])
    return known[1]


def hedge_inputs(opening: Opening, policies: Policies) -> HedgeInputs:
    fund, shock = opening.fund, opening.hedge_shock or HedgeShock()
    if not len(fund.hedges.kind) and not _buys(fund, policies):
        nothing = np.zeros((0, len(policies), 1))
        return HedgeInputs(_NO_TERMS, nothing, nothing)
    hedges, market = hedges_of(fund, policies), _market(fund)
    central = hedges.values(market)
    value, frozen = shocked_values(fund, hedges, central, shock)
    bought = hedges.is_bought[:, None, None]
    levels = np.array([max(shock.levels.get(index, 1.0), 1e-12) for index in hedges.index.tolist()])
    contracts = {
        "notional": hedges.notional * ~(bought & shock.pays_nothing),
        "strike": hedges.strike,
        "last_year": hedges.ends(market),
        "book_value": hedges.book_value,
        "frozen_share": frozen,
        "level": levels[:, None, None] + np.zeros_like(value),
    }
    price = (central * bought).sum(axis=0)
    deal = {
        "hedge_value": value.sum(axis=0),
        "price_paid": price,
        "margin_paid": (hedges.book_value * bought).sum(axis=0) - price,
        "counterparty_loss": shock.default_loss(hedges) if shock.default_loss else np.zeros_like(price),
    }
    ratio = np.ones(opening.years + TENOR + 1) if shock.price_ratio is None else shock.price_ratio
    terms = HedgeTerms(
        kind=hedges.kind,
        put_index=np.searchsorted(fund.indices, hedges.index),
        shocked_level=levels,
        price_ratio=np.array(ratio),
    )
    rows = np.stack([contracts[name] for name in HedgeContract.rows()], axis=1)
    return HedgeInputs(terms, rows.reshape(-1, *price.shape), np.array([deal[name] for name in Deal.rows()]))


def shocked_values(fund: Fund, hedges: Hedges, central: Floats, shock: HedgeShock) -> tuple[Floats, Floats]:
    """The value of each hedge, and the share of it that is frozen. A loss always counts, and a gain only if allowed."""
    market = _market(fund)
    if shock.price_ratio is None and not shock.levels:
        return central, np.zeros_like(central)
    if shock.price_ratio is not None:
        market = market.on(market.prices * shock.price_ratio[: len(market.prices)], shock.name)
    gain = hedges.values(market, shock.levels) - central
    frozen = (gain > 0) * (1 - recognised_shares(fund, hedges))
    return central + (1 - frozen) * gain, frozen


def recognised_shares(fund: Fund, hedges: Hedges) -> Floats:
    """The part of each hedge that may lower the SCR (Arts 209, 210 and 212).

    It has 12 months to run and a sound counterparty. Puts on an index cover no more than the lines that track it.
    """
    is_sound, lines = hedges.credit_step <= WORST_RECOGNISED_STEP, fund.equities
    shares = (hedges.years >= SHORTEST_RECOGNISED_TERM) * is_sound[:, None, None].astype(float)
    for index in np.unique(hedges.index[hedges.kind == PUT]):
        puts = (hedges.kind == PUT) & (hedges.index == index)
        exposure = lines.market_value[(lines.index == index) & tracks_its_index(lines)].sum()
        shares[puts] *= np.minimum(share_of(exposure, (shares * hedges.notional)[puts].sum(axis=0)), 1.0)
    return np.asarray(shares)


def _buys(fund: Fund, policies: Policies) -> bool:
    """A fund that opens at a later year end has made its purchases already."""
    return fund.past is None and any(action.stage == "hedging" for action in policies.actions)


def _market(fund: Fund) -> HedgePrices:
    if fund.hedge_prices is None:
        raise ValueError("a fund with hedges needs hedge_prices")
    return fund.hedge_prices


def _in_batch(hedges: Hedges, shape: tuple[int, ...]) -> Hedges:
    amounts = ("notional", "strike", "years", "book_value")
    columns = {each.name: getattr(hedges, each.name) for each in fields(hedges)}
    return Hedges(**columns | {name: columns[name][:, None, None] + np.zeros(shape) for name in amounts})


def _bought(fund: Fund, policies: Policies) -> Hedges:
    """A cap, a floor, and a put on each index of the equity class: those whose share some action may set."""
    levers, lines, terms, market = hedge_levers(fund, policies), fund.equities, fund.hedging, _market(fund)
    declared = {lever for action in policies.actions for lever in action.levers}
    reserves, is_equity = (
        fund.liabilities.pockets.reserve.sum(),
        (lines.asset_class == EQUITY) & tracks_its_index(lines),
    )
    covered = [(CAP, "", reserves), (FLOOR, "", reserves)]
    covered += [
        (PUT, name, lines.market_value[is_equity & (lines.index == name)].sum())
        for name in np.unique(lines.index[is_equity]).tolist()
    ]
    covered = [each for each in covered if f"{KINDS[each[0]]}_share" in declared]
    shape = (len(covered), *levers["cap_share"].shape)

    def each(part: str) -> Floats:
        return np.reshape([levers[f"{KINDS[kind]}_{part}"] for kind, _, _ in covered], shape)

    hedges = Hedges(
        identifier=np.array([f"Bought {KINDS[kind]}{f' on {index}' * bool(index)}" for kind, index, _ in covered], str),
        kind=np.array([kind for kind, _, _ in covered], np.int64),
        index=np.array([index for _, index, _ in covered], str),
        credit_step=np.full(len(covered), terms.credit_step),
        counterparty=np.full(len(covered), DEALERS),
        is_bought=np.ones(len(covered), bool),
        notional=each("share") * np.array([amount for _, _, amount in covered])[:, None, None],
        strike=each("strike"),
        years=each("term"),
        book_value=np.zeros(shape),
    )
    on_notional = terms.margin_on_notional * hedges.notional * hedges.ends(market)
    hedges.book_value[:] = hedges.values(market) * (1 + terms.margin) + on_notional
    return hedges


def hedge_levers(fund: Fund, policies: Policies) -> dict[str, Floats]:
    """Each is [policy, 1 or path]."""
    genes = policies.genes[:, None, :] if policies.genes.ndim == 2 else policies.genes
    pairs = zip(policies.actions, policies.schedule.first_gene.tolist(), strict=True)
    actions = [(action, first) for action, first in pairs if action.stage == "hedging"]
    columns = [first + gene for action, first in actions for gene in range(len(action.genes))]
    settings, position = np.unique(genes[..., columns].reshape(-1, len(columns)), axis=0, return_inverse=True)
    view, found = _view(fund), np.empty((len(settings), len(_LEVERS)))
    for row, setting in enumerate(settings):
        levers, start = {name: lever.default for name, lever in _LEVERS.items()}, 0
        for action, _ in actions:
            own, start = setting[start : start + len(action.genes)], start + len(action.genes)
            if own[0]:
                levers |= _decide(action, view, own, levers)
        found[row] = list(levers.values())
    return dict(zip(_LEVERS, np.moveaxis(found[position.reshape(genes.shape[:2])], -1, 0), strict=True))


def _decide(
    action: CompiledAction, view: Mapping[str, float], genes: Floats, levers: Mapping[str, float]
) -> dict[str, float]:
    moved = SimpleNamespace(**{name: levers[name] for name in action.levers})
    try:
        action.function(SimpleNamespace(**view), action.setting(genes), moved)
    except Exception as error:
        cause = action.line_of(error) or repr(error)
        if isinstance(error, AttributeError):
            cause += f" At the valuation date, it may read its genes, its levers, and {', '.join(view)}."
        raise InputError(f"The action '{action.name}' raised an error. {cause}") from error
    for name, value in vars(moved).items():
        if name not in action.levers:
            raise InputError(f"The action '{action.name}' sets the lever {name}, which it does not declare. Add it.")
        lever = _LEVERS[name]
        if not isinstance(value, Real):
            raise InputError(f"The action '{action.name}' set the lever {name} to {value!r}. Give it a number.")
        if not (lever.low <= (number := float(value)) <= lever.high and (not lever.whole or number.is_integer())):
            raise InputError(f"The action '{action.name}' left the lever {name} at {number:g}. {lever.bounds}")
    return vars(moved)


def _view(fund: Fund) -> dict[str, float]:
    """The part of the view that the valuation date has, before any shock."""
    values, prices = fund.market_values, _market(fund).prices
    reserves, units = float(fund.liabilities.pockets.reserve.sum()), float(fund.liabilities.units.value.sum())
    weights = zip(ASSET_CLASSES, share_of(values, values.sum()).tolist(), strict=True)
    return {
        "year": 0.0,
        "one_year_rate": float(1 / prices[1] - 1),
        "ten_year_rate": float(prices[TENOR] ** (-1 / TENOR) - 1),
        "market_value": float(values.sum()),
        "book_assets": fund.book_assets,
        "reserves": reserves,
        "ppe": fund.total_ppe,
        "ppe_ratio": fund.total_ppe / reserves if reserves else 0.0,
        "capitalisation_reserve": fund.capitalisation_reserve,
        "unit_value": units,
        "unit_share": units / (units + reserves) if units else 0.0,
        **{f"{name}_weight": weight for name, weight in weights},
    }
