"""A shocked opening state, and its guaranteed best estimate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from simulator.arrays import Floats
from simulator.fund.guaranteed_flows import guaranteed_flows
from simulator.fund.opening import Opening
from simulator.scenarios.paths import Scenarios


class NotComputedError(Exception):
    """The inputs cannot support a shock. The message gives the reason and the mend."""


@dataclass(frozen=True, eq=False)
class Shocked:
    """What a projection needs to value one shock."""

    opening: Opening
    prices: Floats
    """Central zero-coupon prices, from maturity 1."""
    price_ratio: Floats | None = None
    """Shocked over central prices, from maturity 0, for a rate shock."""
    scenarios: Scenarios | None = None
    """A set made on the shocked curve, to project on instead of the central one rescaled."""

    @cached_property
    def structural_beg(self) -> float:
        """Guaranteed benefits and all expenses, less premiums, with no dynamic lapses."""
        opening, flows = self.opening, guaranteed_flows(self.opening)
        prices = self.prices[: opening.years]
        if self.price_ratio is not None:
            prices = prices * self.price_ratio[1 : opening.years + 1]
        return float((prices * flows.outgo).sum())
