"""The market risk class, the credit risk class and the summary risk indicator."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf, log, nan, sqrt

from simulator.arrays import Floats, Integers
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.priips.growth import growth_quantile

_CLASS_STARTS = (0.005, 0.05, 0.12, 0.20, 0.30, 0.80)
_STEPS_UP_TO_ONE_YEAR = (0, 1, 1, 2, 3, 4, 6)
_STEPS_OVER_TWELVE_YEARS = (0, 1, 2, 3, 5, 6, 6)
_SUMMARY_FLOORS = (1, 1, 3, 5, 5, 6)


@dataclass(frozen=True)
class MarketRisk:
    """The discounted payout per unit invested at the 2.5% quantile, and what follows from it."""

    value_at_risk: Estimate
    volatility: Estimate
    """The VaR-equivalent volatility, VEV."""
    risk_class: int


def equivalent_volatility(value_at_risk: float, years: float) -> float:
    """The VEV. It is negative when even the bad outcome beats the risk-free rate."""
    if not (value_at_risk >= 0 and years > 0):
        raise InputError("The VEV needs a value at risk of 0 or more and a positive holding period.")
    if value_at_risk == 0:
        return inf
    return (sqrt(max(3.842 - 2 * log(value_at_risk), 0.0)) - 1.96) / sqrt(years)


def market_risk_class(volatility: float, *, monthly_prices: bool = False) -> int:
    """MRM, 1 to 7. A history with only monthly prices adds one class."""
    return min(bisect_right(_CLASS_STARTS, volatility) + 1 + monthly_prices, 7)


def guaranteed_market_risk(guaranteed_growth: float, curve: Curve, holding_period: int) -> MarketRisk:
    """The shortcut for an unconditional guarantee, of `guaranteed_growth` per unit paid, net of charges."""
    value = guaranteed_growth * float(curve.prices(holding_period)[-1])
    volatility = equivalent_volatility(value, holding_period)
    return MarketRisk(Estimate(value, 0.0), Estimate(volatility, 0.0), market_risk_class(volatility))


def simulated_market_risk(
    growth: Floats, groups: Integers, curve: Curve, holding_period: int, *, monthly_prices: bool = False
) -> MarketRisk:
    """From `growth` [path, year] on paths with a risk-free drift, such as the bootstrap's risk variant."""
    discount = curve.prices(holding_period)[-1]
    value = Estimate.of_mean(discount * growth_quantile(growth, holding_period, 0.025), groups)
    volatility, error = equivalent_volatility(value.value, holding_period), nan
    if value.error() is not None and value.value > 0:
        error = volatility - equivalent_volatility(value.value + value.stderr, holding_period)
    risk_class = market_risk_class(volatility, monthly_prices=monthly_prices)
    return MarketRisk(value, Estimate(volatility, error), risk_class)


def credit_quality_step(steps: Sequence[int | None], weights: Sequence[float]) -> int:
    """The obligors' weighted mean step, rounded up.

    An unrated one (None) counts as 3: it is taken to be a bank or insurer of an EU state of step 3 or better.
    """
    known = [3 if step is None else step for step in steps]
    if len(known) != len(weights) or not sum(weights) > 0 or min(weights) < 0:
        raise InputError("Give each obligor a weight of 0 or more, and at least one above 0.")
    for step in known:
        _check_range("A credit quality step", step, 0, 6)
    return ceil(sum(step * weight for step, weight in zip(known, weights, strict=True)) / sum(weights) - 1e-9)


def credit_risk_class(step: int, years: float, *, adjustment: int = 0) -> int:
    """CRM, 1 to 6. `adjustment` is -1 for a priority claim, 2 for a subordinated one, 3 for own funds."""
    _check_range("A credit quality step", step, 0, 6)
    if adjustment not in (-1, 0, 2, 3):
        raise InputError(f"The credit adjustment is -1, 0, 2 or 3, not {adjustment}.")
    if years <= 1:
        step = _STEPS_UP_TO_ONE_YEAR[step]
    elif years > 12:
        step = _STEPS_OVER_TWELVE_YEARS[step]
    return min(max(max(step, 1) + adjustment, 1), 6)


def summary_risk_indicator(market_class: int, credit_class: int) -> int:
    """SRI, 1 to 7."""
    _check_range("The market risk class", market_class, 1, 7)
    _check_range("The credit risk class", credit_class, 1, 6)
    return max(market_class, _SUMMARY_FLOORS[credit_class - 1])


def _check_range(name: str, value: int, lowest: int, highest: int) -> None:
    if value not in range(lowest, highest + 1):
        raise InputError(f"{name} is a whole number from {lowest} to {highest}, not {value}.")
