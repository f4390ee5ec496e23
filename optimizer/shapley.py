"""Exact Shapley values, from the value of every coalition."""

import math
from collections.abc import Callable

import numpy as np

from optimizer.arrays import Flags, Floats
from optimizer.errors import SearchError

MAX_PLAYERS = 12
"""Each further player doubles the work: 12 need 4,096 coalitions."""

COALITIONS_IN_A_BATCH = 256


def shapley_values(players: int, value: Callable[[Flags], Floats]) -> Floats:
    """Each player's share of value(everyone) - value(no one).

    `value(members[n, players])` gives [n], or [n, paths] for a value on each path. The result is
    [players], or [players, paths]. Each coalition is asked for once.
    """
    if not 0 <= players <= MAX_PLAYERS:
        raise SearchError(f"Exact Shapley values take at most {MAX_PLAYERS} players, not {players}.")
    members = (np.arange(2**players)[:, None] >> np.arange(players)) & 1 == 1
    weights = _weights(members)
    shares, origin = np.zeros(()), None
    for first in range(0, len(members), COALITIONS_IN_A_BATCH):
        batch = slice(first, first + COALITIONS_IN_A_BATCH)
        values = np.asarray(value(members[batch]), dtype=np.float64)
        if values.shape[:1] != members[batch].shape[:1] or not np.isfinite(values).all():
            raise SearchError("The value function must give finite values, one row for each coalition.")
        if origin is None:
            origin = values[0].copy()  # gains are small beside values: subtracting keeps their digits
        shares = shares + np.einsum("cp,c...->p...", weights[batch], values - origin)
    return shares


def _weights(members: Flags) -> Floats:
    """[coalitions, players]: how much each coalition's value counts for each player."""
    players = members.shape[1]
    by_others = np.array([1 / (players * math.comb(players - 1, others)) for others in range(players)])
    others = members.sum(axis=1, keepdims=True) - members
    weights: Floats = np.where(members, 1.0, -1.0) * by_others[others]
    return weights
