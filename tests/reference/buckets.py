"""The "Buckets and spreads" section of docs/credit.md, for real-world paths."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

DEFAULT_RATES = {"government": 0.0, "a_or_better": 0.0005, "bbb_or_worse": 0.002}
SPREADS = -0.03, 0.25


class Buckets(NamedTuple):
    of_line: np.ndarray
    spread: list  # This and the next two are [bucket].
    default_rate: list
    loss_given_default: list
    factor: np.ndarray  # [bucket, year, maturity - 1], on risk-free prices
    purchases: np.ndarray  # [bond class, bucket]


def buckets_for(fund, scenarios):
    """None unless bonds have spreads on these paths."""
    if fund.credit is None or scenarios.measure != "real_world":
        return None
    if scenarios.spread_rises is not None:
        raise ValueError("The reference projection does not know the paths of a plan.")
    bonds, stated = fund.bonds, [getattr(fund.credit, name) for name in DEFAULT_RATES]
    good = False if bonds.credit_step is None else bonds.credit_step <= 2
    of_line = np.where(bonds.government, 0, np.where(good, 1, 2))
    year, term = np.arange(scenarios.years + 1)[:, None], np.arange(1, scenarios.maturities + 1)
    prices = scenarios.curve.prices(scenarios.years + scenarios.maturities)

    def factor(spread):
        return (1 + spread * (prices[year + term] / prices[year]) ** (1 / term)) ** -term

    def excess(spread, mine):
        floating, linked = bonds.asset_class == 1, bonds.asset_class == 2
        own = np.where(linked[:, None], scenarios.real_zero_coupon[0], scenarios.zero_coupon[0, 0]) * factor(spread)[0]
        annuity, last = ((own * when(term, bonds.maturity[:, None])).sum(axis=1) for when in (np.less_equal, np.equal))
        values = bonds.nominal * (bonds.coupon * annuity + np.where(floating, 1 - spread * annuity, last))
        return (values - bonds.market_value)[mine].sum()

    def implied(mine):
        if excess(SPREADS[0], mine) < 0:
            return SPREADS[0]
        return SPREADS[1] if excess(SPREADS[1], mine) > 0 else brentq(excess, *SPREADS, args=(mine,), xtol=1e-16)

    spreads = [0.0]
    for n, bucket in enumerate(stated):
        found = implied(of_line == n) if (of_line == n).any() else spreads[-1]
        spreads.append(found if bucket.spread is None else bucket.spread)
    held = np.zeros((3, 3))
    np.add.at(held, (bonds.asset_class, of_line), bonds.market_value)
    held[:, 0] += held.sum(axis=1) == 0
    return Buckets(
        of_line,
        spreads[1:],
        [
            usual if b.default_rate is None else b.default_rate
            for b, usual in zip(stated, DEFAULT_RATES.values(), strict=True)
        ],
        [bucket.loss_given_default for bucket in stated],
        np.array([factor(spread) for spread in spreads[1:]]),
        held / held.sum(axis=1, keepdims=True),
    )
