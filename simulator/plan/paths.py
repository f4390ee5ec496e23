"""The named paths of a plan, as departures from the central one, and the markets that they give."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats, share_of
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.curves.quotes import LAST_MATURITY
from simulator.fund.credit import BUCKETS
from simulator.fund.opening import Opening
from simulator.fund.run_off import Exits
from simulator.plan.settings import Plan
from simulator.scenarios.forwards import forward_prices, rolled_deflator, single_path
from simulator.scenarios.hull_white import decay_integral
from simulator.scenarios.mixes import IndexMix, with_indices
from simulator.scenarios.paths import Scenarios
from simulator.solvency.rules import RULES_2027

SPREADS = tuple(f"{bucket}_spread" for bucket in BUCKETS)
MOVES = ("rates", "short_rate", "equity", "property", *SPREADS, "volatility_adjustment", "lapses", "inflation")
LONG_MATURITY = 10
"""From here on, zero-coupon rates move by `rates`. At one year they move by `short_rate`."""


@dataclass(frozen=True, eq=False)
class PlanPath:
    name: str
    moves: Mapping[str, Floats]
    """By a name in `MOVES`, [year - 1]: the distance from the central path. The last figure goes on."""

    def move(self, name: str, years: int) -> Floats:
        """[year], from 0."""
        given = self.moves.get(name, self.moves.get("rates") if name == "short_rate" else None)
        padded = np.concatenate([[0.0], [] if given is None else given])
        return np.asarray(padded[np.minimum(np.arange(years + 1), len(padded) - 1)])

    def curves_at(self, today: RiskFreeCurves, year: int) -> RiskFreeCurves:
        """The forward curves, moved as the path says."""
        valuation, basic = (
            self._prices(each, today, year, LAST_MATURITY)[year] for each in (today.valuation, today.basic)
        )
        rise = np.full(LAST_MATURITY, self.move("volatility_adjustment", year)[year])
        valuation = _moved(valuation, rise, today)
        return replace(today, valuation=Curve.from_prices(valuation), basic=Curve.from_prices(basic))

    def scenarios(
        self, today: RiskFreeCurves, plan: Plan, mixes: Mapping[str, IndexMix], inflation: float, size: tuple[int, int]
    ) -> Scenarios:
        """`size` is the years and the maturities. `mixes` are the indices other than equity and property."""
        years = size[0]
        path = single_path(self._prices(today.valuation, today, *size), {}, inflation, "real_world")
        cash = 1 / rolled_deflator(forward_prices(today.valuation, *size)[None])
        premiums = {"equity": plan.equity_premium, "property": plan.property_premium}
        indices = {
            name: cash * (1 + premium) ** np.arange(years + 1.0) * (1 + self.move(name, years))
            for name, premium in premiums.items()
        }
        prices = np.cumprod(1 + inflation + self.move("inflation", years)) / (1 + inflation)
        rises = np.column_stack([self.move(name, years) for name in SPREADS])
        return with_indices(replace(path, indices=indices, inflation=prices[None], spread_rises=rises), mixes)

    def with_lapses(self, opening: Opening) -> Opening:
        """The path's extra lapses take whole contracts, as dynamic ones do."""
        extra, run_off = self.move("lapses", opening.years)[1:], opening.run_off
        if not extra.any():
            return opening

        def raised(exits: Exits) -> Exits:
            rate = np.clip(exits.rate + extra * exits.exposed, exits.rate - exits.lapses, exits.lowest + exits.exposed)
            return replace(exits, rate=rate, lapses=exits.lapses + rate - exits.rate)

        units = replace(run_off.units, exits=raised(run_off.units.exits))
        staying = share_of(1 - units.exits.rate, 1 - run_off.units.exits.rate)
        units = replace(units, floor_kept=units.floor_kept * staying)
        counts = raised(replace(run_off.policy_exits, lapses=run_off.exits.lapses))
        return replace(opening, run_off=replace(run_off, exits=raised(run_off.exits), policy_exits=counts, units=units))

    def _prices(self, curve: Curve, today: RiskFreeCurves, years: int, maturities: int) -> Floats:
        """[year, maturity - 1]"""
        short, long = (self.move(name, years)[:, None] for name in ("short_rate", "rates"))
        way = np.minimum(np.arange(maturities) / (LONG_MATURITY - 1), 1.0)
        return _moved(forward_prices(curve, years, maturities), short + way * (long - short), today)


def _moved(prices: Floats, moves: Floats, curves: RiskFreeCurves) -> Floats:
    """Add `moves` to the zero-coupon rates, both [..., maturity - 1].

    Where the curve is extrapolated, the ultimate forward rate stays, so the move of the forward rates fades.
    """
    terms, method = np.arange(1.0, prices.shape[-1] + 1), RULES_2027.extrapolation
    ratio = np.log1p(moves * prices ** (1 / terms)) * -terms
    assert method is not None
    point = max(curves.last_liquid_point or method.smoothing_point, 2)
    if curves.ultimate_forward_rate is not None and point < len(terms):
        last, before = ratio[..., point - 1, None], ratio[..., point - 2, None]
        ratio[..., point:] = last + (last - before) * decay_integral(method.speed, terms[point:] - point)
    return np.asarray(prices * np.exp(ratio))
