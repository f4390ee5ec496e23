"""Costs in the moderate scenario, as amounts and as a reduction in yield."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.priips.growth import PREMIUM, Edition, annual_return, growth_quantile, reporting_years
from simulator.settings import Settings

Charge = Annotated[float, Field(ge=0, le=0.5)]


class Charges(Settings):
    """Costs taken in proportion to the policy's value."""

    entry: Charge = 0.0
    """Share of the premium."""
    exit: Charge = 0.0
    """Share of the amount paid out."""
    transaction: Charge = 0.0
    """Portfolio transaction costs, a year."""
    recurring: Charge = 0.0
    """Other recurring costs, a year."""
    performance_fees: Charge = 0.0
    """Mean performance fees, a year."""
    carried_interest: Charge = 0.0
    """Mean carried interest, a year."""

    def net(self, gross: Floats) -> Floats:
        """`gross` growth [..., year] after all the charges."""
        return np.asarray(gross * np.prod(list(self._kept(gross.shape[-1]).values()), axis=0))

    def one_at_a_time(self, gross: Floats) -> dict[str, Floats]:
        """`gross` growth [..., year] after each charge alone."""
        return {name: gross * kept for name, kept in self._kept(gross.shape[-1]).items()}

    def _kept(self, dates: int) -> dict[str, Floats]:
        return {
            name: (1.0 - rate) ** (np.ones(dates) if name in ("entry", "exit") else np.arange(float(dates)))
            for name, rate in self
        }


@dataclass(frozen=True)
class Cost:
    """The cost of leaving after `year` years."""

    year: int
    amount: Estimate
    reduction_in_yield: Estimate


def costs_over_time(
    gross: Floats,
    net: Floats,
    groups: Integers,
    holding_period: int,
    *,
    rules: Edition = 2023,
) -> list[Cost]:
    """From growth [path, year] without and with costs, on the same paths.

    Under the 2023 rules, year 1 assumes that the policyholder just gets the premium back.
    """
    costs = []
    for year in reporting_years(holding_period, rules):
        before, after = _moderate(gross, groups, year), _moderate(net, groups, year)
        if year == 1 and rules == 2023:
            ratio = before.mean() / after.mean()
            before, after = ratio + (before - ratio * after) / after.mean(), np.ones(len(groups))
        reduction = annual_return(before, year) - annual_return(after, year)
        costs.append(
            Cost(year, Estimate.of_mean(PREMIUM * (before - after), groups), Estimate.of_mean(reduction, groups))
        )
    return costs


def cost_breakdown(
    gross: Floats, net_of: Mapping[str, Floats], groups: Integers, holding_period: int
) -> dict[str, Estimate]:
    """The reduction in yield of each cost alone. Costs compound, so these add to the total only roughly."""

    def moderate_return(growth: Floats) -> Floats:
        return annual_return(_moderate(growth, groups, holding_period), holding_period)

    return {
        name: Estimate.of_mean(moderate_return(gross) - moderate_return(net), groups) for name, net in net_of.items()
    }


def _moderate(growth: Floats, groups: Integers, year: int) -> Floats:
    terms = growth_quantile(growth, year, 0.5)
    if len(terms) != len(groups) or terms.mean() <= 0:
        raise InputError("Costs need values on the same paths, with a moderate scenario above 0.")
    return terms
