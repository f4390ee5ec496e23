"""How the fund is run, whatever the management actions."""

from __future__ import annotations

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.fund.holdings import AssetClass
from simulator.limits import LONGEST_PURCHASE, MAX_PPE_YEARS
from simulator.settings import Amount, Rate, Settings, Share

Maturity = Annotated[int, Field(ge=1, le=LONGEST_PURCHASE)]
Coefficient = Annotated[float, Field(ge=0, le=3)]
YearlyCost = Annotated[float, Field(ge=0, le=0.1)]


class Expenses(Settings):
    """The insurer's own costs."""

    on_reserves: YearlyCost = 0.002
    """Administration, on opening reserves."""
    on_premiums: Share = 0.0
    """Acquisition, on premiums."""
    on_benefits: Share = 0.0
    """Claims handling, on exits."""
    on_assets: YearlyCost = 0.0003
    """Investment expenses, on the policyholders' share of the opening market value."""
    on_units: YearlyCost = 0.0
    """Administration, on the opening value of units."""
    per_policy: Amount = 0.0
    """A year, for each policy in force at its start, in the study's unit and today's money."""
    overhead: Amount | Annotated[tuple[Amount, ...], Field(min_length=1)] = 0.0
    """A yearly amount in today's money, which no lapse lowers. Or one for each year, of which the last goes on."""
    inflation_spread: Rate = 0.0
    """Each year, `per_policy` and `overhead` rise by this beyond the scenario's price index."""

    def overheads(self, years: int) -> Floats:
        """[year - 1], in today's money."""
        given = np.atleast_1d(self.overhead).astype(float)
        return np.asarray(given[np.minimum(np.arange(years), len(given) - 1)])


class Crediting(Settings):
    """The target and expected rates, and the legal shares."""

    target_coefficient: Coefficient = 0.8
    """The target is this times the mean ten-year rate, plus the spread, and at least 0."""
    target_spread: Rate = 0.001
    """Added to the target."""
    expected_coefficient: Coefficient | None = None
    """For the rate that policyholders expect. By default `target_coefficient`."""
    expected_spread: Rate | None = None
    """By default `target_spread`."""
    legal_financial_share: Share = 0.85
    """Policyholders' minimum share of financial income."""
    legal_technical_share: Share = 0.9
    """Their minimum share of a technical gain."""
    terminal_share: Share = 0.85
    """At the horizon, their share of the unrealised equity-like gains on the assets that back them."""
    social_levies: Share = 0.172
    """Withheld from profit sharing when it is credited."""
    ppe_years: Annotated[int, Field(ge=1, le=MAX_PPE_YEARS)] = 8
    """A PPE vintage goes out within this many years after its own: 15 for a pension fund. 7 in format version 1."""
    leavers_share: Share = 0.0
    """The share of last year's credited rate, above the guarantee, that those who leave get."""
    last_credited_rate: Rate | None = None
    """For `leavers_share` in year 1: the rate credited for the year before. By default the guarantee."""
    last_expected_rate: Rate | None = None
    """What policyholders expected for that year. With it, dynamic lapses and new premiums react from year 1."""

    @model_validator(mode="after")
    def _has_both_last_rates(self) -> Self:
        if self.last_expected_rate is not None and self.last_credited_rate is None:
            raise ValueError("last_expected_rate is compared with last_credited_rate: give both")
        return self


class DynamicLapses(Settings):
    """Extra lapses, as a function of the credited rate minus the expected one."""

    alpha: Rate = -0.05
    """At or under this difference, extra lapses are `most`."""
    beta: Rate = -0.01
    """From here to `gamma` there are none."""
    gamma: Rate = 0.01
    """Above this, lapses fall."""
    delta: Rate = 0.03
    """At or above this difference, extra lapses are `least`."""
    most: Share = 0.30
    """The largest addition to the exit rate."""
    least: Annotated[float, Field(ge=-1, le=0)] = -0.05
    """The largest reduction, as a negative rate."""
    switch_factor: Annotated[float, Field(ge=0, le=5)] = 1.0
    """This times the extra lapse rate is added to the rate of switches to units, where that rate is not 0."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.alpha < self.beta <= self.gamma < self.delta:
            raise ValueError("the thresholds must rise: alpha < beta <= gamma < delta")
        return self


class Provisions(Settings):
    """PDD and PRE."""

    pdd_threshold: Share = 0.20
    """A line this far under book value at two year ends in a row is impaired."""
    pdd_volatile_threshold: Share | None = None
    """Replaces the threshold in a year when the line's index moves by over 20%. Usually 0.30."""
    pre_years: Annotated[int, Field(ge=1, le=8)] = 3
    """The years over which the PRE is built up."""


class Allocation(Settings):
    """Rebalancing, on market values."""

    corridors: dict[AssetClass, tuple[Share, Share]] = Field(default_factory=dict)
    """Lowest and highest weight by class. A class left out may weigh 0 to 1."""
    priority: tuple[AssetClass, ...] = ("cash", "fixed_bonds", "equity", "property")
    """The order in which classes offset a move. Those left out come last."""
    investment: dict[AssetClass, Share] | None = None
    """Shares of a net inflow; cash takes the rest. By default the opening weights, all bonds as fixed."""
    disinvestment: dict[AssetClass, Share] | None = None
    """Shares of a net outflow; cash gives the rest. The default is the same."""
    standard_maturities: tuple[Maturity, Maturity] = (8, 12)
    """The shortest and longest bonds bought, in equal parts."""
    transaction_cost: Annotated[float, Field(ge=0, le=0.1)] = 0.001
    """On every net purchase and sale, unless an action sets another cost. 0 in format version 1."""

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        for name, (low, high) in self.corridors.items():
            if low > high:
                raise ValueError(f"corridors.{name} must be [lowest, highest]: swap {low} and {high}")
        if sum(low for low, _ in self.corridors.values()) > 1 + 1e-12:
            raise ValueError("the corridors' lowest weights add up to more than 1: lower some")
        for key, weights in (("investment", self.investment), ("disinvestment", self.disinvestment)):
            if sum((weights or {}).values()) > 1 + 1e-9:
                raise ValueError(f"the {key} weights add up to more than 1: lower some")
        if len(set(self.priority)) < len(self.priority):
            raise ValueError("priority names a class twice: remove one")
        if self.standard_maturities[0] > self.standard_maturities[1]:
            raise ValueError("standard_maturities must be [shortest, longest]: swap them")
        return self
