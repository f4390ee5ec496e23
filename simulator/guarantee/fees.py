"""The fair fee, at which the rider is worth nothing, and the commercial fee."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Literal

from simulator.estimate import Estimate
from simulator.fund.run_off import DecrementShock
from simulator.guarantee.estimates import mean
from simulator.guarantee.projection import project
from simulator.guarantee.rider import NO_SHOCK, Rider, Shock
from simulator.guarantee.scenarios import FrozenScenarios, with_volatility
from simulator.guarantee.terms import HIGHEST_FEE

# The value need not fall steadily with the fee, so the lowest root is sought from below.
TRIAL_FEES = (0.0, 0.005, 0.015, 0.04, 0.08, 0.13, HIGHEST_FEE)
FEE_PRECISION = 1e-8
SLOPE_STEP = 1e-5
MIN_RETENTION = 0.15


@dataclass(frozen=True)
class FairFee:
    """The lowest yearly fee that pays for the guarantee, if there is one."""

    status: Literal["found", "ill-conditioned", "none"]
    fee: Estimate | None
    retention: float | None
    """The fall in value from a rise in the fee, over what that rise would collect on unchanged accounts."""
    shortfall: float
    """With no fair fee, the lowest value that any trial fee left; otherwise zero."""

    @property
    def warning(self) -> str | None:
        """Why the design is not viable, or None if it is."""
        if self.status == "none":
            return (
                f"No fair fee exists. At every fee tried, up to {HIGHEST_FEE:.0%} a year, the claims exceed the fees "
                f"by {self.shortfall:,.2f} or more."
            )
        if self.status == "ill-conditioned":
            return (
                "The design is not viable, because its fair fee is ill-conditioned. The insurer keeps only "
                f"{self.retention:.0%} of any rise in the fee, since a higher fee empties the account sooner."
            )
        return None


def lowest_root(value: Callable[[float], float]) -> float | None:
    """The lowest fee at which `value` is zero, by Brent's method, or None if no trial fee is enough."""
    from scipy.optimize import brentq

    if value(0.0) <= 0:
        return 0.0
    bracket = next((pair for pair in pairwise(TRIAL_FEES) if value(pair[1]) <= 0), None)
    return bracket and max(float(brentq(value, *bracket, xtol=FEE_PRECISION)), FEE_PRECISION)


def fair_fee(rider: Rider, scenarios: FrozenScenarios, shock: Shock = NO_SHOCK) -> FairFee:
    """Each trial is a new projection, because fees hasten exhaustion."""

    @cache
    def value(fee: float) -> float:
        return float(project(rider, scenarios, fee, shock).value.mean())

    fee = lowest_root(value)
    if fee is None:
        return FairFee("none", None, None, min(map(value, TRIAL_FEES)))
    if fee == 0:
        return FairFee("found", Estimate(0.0, 0.0), None, 0.0)
    paths = project(rider, scenarios, fee, shock)
    nearby = fee + SLOPE_STEP if fee < HIGHEST_FEE / 2 else fee - SLOPE_STEP
    slope = abs((value(nearby) - float(paths.value.mean())) / (nearby - fee))
    retention = slope * fee / float(paths.fees.mean() - paths.penalties.mean())
    estimate = Estimate(fee, mean(paths.value).stderr / slope)
    return FairFee("found" if retention >= MIN_RETENTION else "ill-conditioned", estimate, retention, 0.0)


@dataclass(frozen=True)
class CommercialFee:
    """The fair fee of the base case and of each stress."""

    cases: dict[str, FairFee]

    @property
    def binding_case(self) -> str:
        """The case with the highest fair fee, or one that has none."""
        fees = {name: case.fee.value if case.fee else float("inf") for name, case in self.cases.items()}
        return max(fees, key=fees.__getitem__)

    @property
    def binding(self) -> FairFee:
        """The commercial fee."""
        return self.cases[self.binding_case]


def commercial_fee(rider: Rider, scenarios: FrozenScenarios) -> CommercialFee:
    """The highest fair fee under a fixed set of stresses, all on the same random numbers."""

    def behaving(**changes: float) -> FairFee:
        return fair_fee(replace(rider, behaviour=rider.behaviour.model_copy(update=changes)), scenarios)

    cases = {
        "base": fair_fee(rider, scenarios),
        "volatility 35%": fair_fee(*with_volatility(rider, scenarios, 0.35)),
        "rates -100 bp": fair_fee(rider, scenarios, Shock(rate=-0.01)),
        "rates -50 bp, volatility +5 points": fair_fee(
            *with_volatility(rider, scenarios, rider.market.equity_volatility + 0.05), Shock(rate=-0.005)
        ),
    }
    if rider.contract.kind == "GLWB":
        cases["mortality -20%"] = fair_fee(rider, scenarios, Shock(decrements=DecrementShock(death_factor=0.8)))
    else:
        cases["half lapse dynamically"] = behaving(dynamic_share=0.5)
        cases["lapse rate 3%"] = behaving(lapse_rate=0.03)
    return CommercialFee(cases)
