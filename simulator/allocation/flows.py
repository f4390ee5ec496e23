"""The fund's assets and liabilities as fixed flows, each [year - 1]."""

import numpy as np

from simulator.arrays import Floats
from simulator.fund.guaranteed_flows import guaranteed_flows
from simulator.fund.holdings import FIXED, FLOATING, LINKED
from simulator.fund.opening import Opening


def liability_flows(opening: Opening) -> dict[str, Floats]:
    """The euro fund's flows of the guaranteed best estimate, by kind. They add up to the net outflow."""
    flows = guaranteed_flows(opening)
    kinds = {
        "benefits": flows.benefits + flows.closing_payment,
        "expenses": flows.expenses,
        "premiums": -flows.premiums,
    }
    return kinds | ({"net_switches_to_units": flows.switches} if flows.switches.any() else {})


def asset_flows(opening: Opening, prices: Floats, real_prices: Floats) -> Floats:
    """What moves with rates, on prices from maturity 1. A floating bond is its margin: the rest stays at par."""
    ladders, length = opening.ladders, opening.ladders.coupon.shape[1]
    paid, inflation = ladders.coupon + ladders.redemption, real_prices[:length] / prices[:length]
    bonds = paid[FIXED] + paid[LINKED] * inflation + ladders.coupon[FLOATING]
    return np.asarray(np.pad(bonds, (0, len(prices) - length)) + _bond_funds(opening, prices))


def _bond_funds(opening: Opening, prices: Floats) -> Floats:
    """Each line shocked as a bond is two zero-coupon bonds, on the years around its duration."""
    lines, years = opening.fund.equities, np.arange(1, len(prices) + 1)
    if lines.shock_class is None or lines.duration is None:
        return np.zeros(len(prices))
    bonds = lines.shock_class == "bond"
    durations = lines.duration[bonds, None]
    # Past the last price, more of the last bond gives the same sensitivity.
    shares = np.maximum(1 - np.abs(np.minimum(durations, years[-1]) - years), 0) * np.maximum(durations / years[-1], 1)
    return np.asarray(opening.equity_values[bonds] @ shares / prices)
