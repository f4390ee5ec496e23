"""What a file may leave out: terms of the curves, and real prices."""

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.scenarios.forwards import forward_prices


def filled_curves(prices: Floats, terms: Floats, maturities: int, curve: Curve | None) -> Floats:
    """From `prices` [path, year, term] at rising `terms`, those of maturities 1 to `maturities`.

    What is interpolated is the log of each price over the forward price of `curve`. That is smooth even where
    the curve is not, and at year 0 it gives the curve itself back. Given prices are kept as they are.
    """
    wanted = np.arange(1.0, maturities + 1)
    given = np.isin(wanted, terms)
    kept = prices[:, :, np.isin(terms, wanted)]
    if given.all():
        return np.ascontiguousarray(kept)
    years = np.arange(prices.shape[1])[:, None]
    known = np.log((curve or Curve.flat(0.0)).prices(len(years) + int(max(maturities, terms[-1])) + 1))

    def log_forwards(at: Floats) -> Floats:
        return np.asarray(np.interp(years + at, np.arange(len(known)), known) - known[years])

    filled = np.empty((*prices.shape[:2], maturities))
    filled[:, :, given] = kept
    spread = (np.log(prices) - log_forwards(terms)) @ _weights(terms, wanted[~given]).T
    filled[:, :, ~given] = np.exp(spread + log_forwards(wanted[~given]))
    return filled


def implied_real_prices(deflator: Floats, inflation: Floats, maturities: int, curve: Curve) -> Floats:
    """Real prices [year, maturity - 1] under which a linked bond's deflated value keeps its mean.

    Past the horizon, the break-even inflation up to it goes on.
    """
    years = deflator.shape[1] - 1
    today, nominal = (deflator * inflation).mean(axis=0), curve.prices(years + maturities)
    growth = (today[-1] / nominal[years]) ** (np.arange(years + 1, len(nominal)) / years)
    return forward_prices(Curve.from_prices(np.r_[today[1:], nominal[years + 1 :] * growth]), years, maturities)


def _weights(terms: Floats, wanted: Floats) -> Floats:
    """[wanted, term]: a natural cubic spline from 0 at term 0, then the line through the last two terms."""
    from scipy.interpolate import CubicSpline

    nodes, basis = np.r_[0.0, terms], np.eye(len(terms) + 1)[:, 1:]
    inside = CubicSpline(nodes, basis, bc_type="natural")(np.minimum(wanted, nodes[-1]))
    slope = (basis[-1] - basis[-2]) / (nodes[-1] - nodes[-2])
    return np.asarray(inside + np.outer(np.maximum(wanted - nodes[-1], 0.0), slope))
