"""The "Rebalancing" section of docs/model.md. Values are [class, path], and trades [class but cash, path]."""

import numpy as np

from tests.reference.contracts import ratio
from tests.reference.preparation import CASH, EQUITY, FIXED, FLOATING, FUNDS, LINKED, PROPERTY


def corridors(prepared, values, genes):
    """Lowest and highest weights, and the target weights if the allocation action's `genes` set any."""
    bounds = prepared.corridors[:, :, None]
    if genes is None:
        return bounds, None
    targets = ratio(values, values.sum(axis=0))
    room = np.clip(1 - targets[FLOATING] - targets[LINKED] - targets[FUNDS], 0, 1)
    wanted = np.array([genes["equity"], genes["property"], genes["cash"]])[:, None]
    wanted = wanted * np.minimum(1, ratio(room, wanted.sum()))
    steered = [FIXED, EQUITY, PROPERTY, CASH]
    targets[steered] = np.vstack([room - wanted.sum(axis=0), wanted])
    bounds = np.repeat(bounds, values.shape[1], axis=2)
    bounds[0, steered] = np.maximum(0, targets[steered] - genes["width"])
    bounds[1, steered] = np.minimum(1, targets[steered] + genes["width"])
    return bounds * prepared.buyable[:, None], targets


def steer(amount, held, aims):
    """The part of `amount` that each class takes."""
    direction = np.sign(amount)
    distance = np.maximum(direction * (aims - held), 0)
    return direction * distance * np.minimum(ratio(np.abs(amount), distance.sum(axis=0)), 1)


def plan_trades(prepared, values, set_aside, flow, bounds, targets):
    """Steps 2 to 4. Returns the net trades and V."""
    total = values.sum(axis=0) - set_aside
    size = np.maximum(total, 0)
    low, high = bounds * size
    high[CASH] = np.maximum(high[CASH] - (1 - bounds[1, CASH]) * set_aside, low[CASH])
    held = values.copy()
    if targets is None:
        weights = np.where(flow > 0, prepared.investment[:, None], prepared.disinvestment[:, None])
        held[:CASH] = np.maximum(held[:CASH] + weights * flow, 0)
    else:
        aims = np.clip(targets * size, low, high)
        held[CASH] -= set_aside + flow
        held += steer(flow, held, aims)
    held[CASH] = total - held[:CASH].sum(axis=0)
    held = np.clip(held, low, high)
    if targets is not None:
        held += steer(total - held.sum(axis=0), held, aims)
    to_place = total - held.sum(axis=0)
    for kind in prepared.priority:
        offset = np.clip(to_place, low[kind] - held[kind], high[kind] - held[kind])
        held[kind] += offset
        to_place -= offset
    return (held - values)[:CASH], size


def within_limit(trades, flow, redemptions, limit):
    """Step 5. `limit` is an amount."""
    sides = np.maximum([trades, -trades], 0)  # Purchases, then sales.
    totals, free = sides.sum(axis=1), np.maximum(flow, redemptions)
    limited = np.maximum(totals - [free, free - flow], 0)
    volume = limited.sum(axis=0)
    cuts = limited * ratio(np.maximum(volume - limit, 0), volume)
    purchases, sales = sides * (1 - ratio(cuts, totals))[:, None]
    return purchases - sales


def secure_cash(values, trades, wanted, cost):
    """The end of step 6: the trades, changed so that they leave the `wanted` cash after their cost."""
    lacking = wanted - (values[CASH] - trades.sum(axis=0) - cost * np.abs(trades).sum(axis=0))
    held = values[:CASH] + trades
    return trades - held * np.clip(ratio(lacking, held.sum(axis=0) * (1 - cost)), 0, 1)
