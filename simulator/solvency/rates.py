"""The risk-free curves under a rule set: their extrapolation, and their shocks."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.curves.extrapolation import extrapolate, forward_rate, last_liquid_forward_rate
from simulator.solvency.rules import REVIEW_DATE, Extrapolation, RateShock, SolvencyRules
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.tables import ByMaturity

_LAST_SWAP_GAP = 5
CURVE_GAP_NOTED, CURVE_GAP_REFUSED = 0.0001, 0.0025
"""Between the curve that scenarios start from and the one that they should."""


def curves_under(
    rules: SolvencyRules, curves: RiskFreeCurves, valuation_date: date, settings: SolvencySettings | None = None
) -> RiskFreeCurves:
    """The curves to generate scenarios on. The 2027 rules extrapolate a Smith-Wilson curve again.

    `curves` itself comes back under the 2015 rules, when it is already on the new method, and when it
    names no ultimate forward rate.
    """
    settings = settings or SolvencySettings()
    method, ultimate = _method(rules, curves, settings), curves.ultimate_forward_rate
    already = settings.curve_on_2027_method
    if method is None or ultimate is None or (valuation_date >= REVIEW_DATE if already is None else already):
        return curves
    point = method.smoothing_point
    # Past the last liquid point a Smith-Wilson curve holds no market rate, so its forwards there are no use.
    start = max(point - _LAST_SWAP_GAP, 0)
    basic = forward_rate(curves.basic, start, point)
    # The volatility adjustment stops at the smoothing point, so it counts for that point's weight alone.
    weight = sum(weight for maturity, weight in method.weights.items() if maturity <= point)
    adjustment = weight * (forward_rate(curves.valuation, start, point) - basic)
    last = basic if settings.last_liquid_forward_rate is None else settings.last_liquid_forward_rate
    return replace(
        curves,
        valuation=extrapolate(curves.valuation, point, last + adjustment, ultimate, method.speed),
        basic=extrapolate(curves.basic, point, last, ultimate, method.speed),
    )


def shocked_curves(
    curves: RiskFreeCurves, rules: SolvencyRules, settings: SolvencySettings | None = None
) -> tuple[Curve, Curve]:
    """The valuation curve after the upward and the downward shock, at its own maturities.

    The basic curve is shocked, and the volatility adjustment is kept maturity by maturity.
    """
    method, rates = _method(rules, curves, settings or SolvencySettings()), curves.valuation.rates
    basic = lengthened(curves.basic, max([len(rates), *(method.weights if method else ())]))

    def shocked(shock: RateShock, sign: int) -> Curve:
        moves = _moves(basic.rates, shock, sign)
        if method is not None and curves.ultimate_forward_rate is not None:
            moves = _extrapolated_moves(basic, moves, sign, method, curves.ultimate_forward_rate)
        return Curve(rates + moves[: len(rates)])

    return shocked(rules.rates_up, 1), shocked(rules.rates_down, -1)


def lengthened(curve: Curve, last: int) -> Curve:
    """The curve with a rate at every maturity up to `last` at least."""
    beyond = Curve.from_prices(curve.prices(last)[1:]).rates[len(curve.rates) :]
    return Curve(np.concatenate([curve.rates, beyond]))


def largest_gap(curve: Curve, other: Curve, last: int) -> tuple[float, int]:
    """Between two curves' rates up to maturity `last`, and the maturity where it is."""
    gaps = np.abs(lengthened(curve, last).rates[:last] - lengthened(other, last).rates[:last])
    return float(gaps.max()), int(gaps.argmax()) + 1


def _method(rules: SolvencyRules, curves: RiskFreeCurves, settings: SolvencySettings) -> Extrapolation | None:
    method = rules.extrapolation
    if method is None:
        return None
    return replace(
        method,
        smoothing_point=curves.last_liquid_point or method.smoothing_point,
        speed=settings.extrapolation_speed or method.speed,
    )


def _moves(rates: Floats, shock: RateShock, sign: int) -> Floats:
    """Shocked less central rates, from the tables alone."""

    def by_maturity(table: ByMaturity) -> Floats:
        return np.interp(np.arange(1, len(rates) + 1), table.maturities, table.percent) / 100

    size = rates * by_maturity(shock.relative)
    if shock.absolute is not None:
        size = size + by_maturity(shock.absolute)
    if shock.minimum_move is not None:
        size = np.maximum(size, shock.minimum_move)
    if shock.floor is None:
        return sign * size
    return np.maximum(sign * size, by_maturity(shock.floor) - rates)


def _extrapolated_moves(basic: Curve, moves: Floats, sign: int, method: Extrapolation, ultimate: float) -> Floats:
    """Past the smoothing point, the move between the central and the shocked extrapolations.

    A published curve hides the market rates behind its last liquid forward rate. Taking a move rather than
    a level keeps that rate, so that no shock means no change.
    """
    point = method.smoothing_point

    def growth(curve: Curve, ultimate: float) -> Floats:
        last = last_liquid_forward_rate(curve, point, method.weights)
        return 1 + extrapolate(curve, point, last, ultimate, method.speed).rates[: len(moves)]

    shocked = growth(Curve(basic.rates + moves), ultimate + sign * method.ultimate_rate_shock)
    beyond = (1 + basic.rates) * (shocked / growth(basic, ultimate) - 1)
    return np.concatenate([moves[:point], beyond[point:]])
