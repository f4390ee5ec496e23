"""Project a guarantee on frozen scenarios."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import CheckError, InputError
from simulator.guarantee import steps
from simulator.guarantee.rider import NO_SHOCK, Rider, Shock
from simulator.guarantee.scenarios import FrozenScenarios, dates_per_year, zero_coupon_prices
from simulator.guarantee.schedule import Calendar, ContractScalars, make_calendar, make_terms
from simulator.guarantee.terms import HIGHEST_FEE


@dataclass(frozen=True, eq=False)
class GuaranteeFlows:
    """By path. All but the last two are present values, weighted by survival and persistency."""

    benefits: Floats
    """Draws and death claims that the insurer pays."""
    fees: Floats
    """Rider fees and penalties."""
    penalties: Floats
    management_fees: Floats
    account_years: Floats
    """What a yearly rate of one on the account, net of the management fee, would bring in."""
    draws: Floats
    """Guaranteed draws, whoever pays them."""
    released: Floats
    """All else that holders get: on death, on surrender, as excess withdrawals and at term."""
    expenses: Floats
    income: Floats
    """The mean yearly draw of a holder who never surrenders, undiscounted."""
    exhaustion: Floats
    """Years until the account is empty; infinite if it lasts."""

    @property
    def value(self) -> Floats:
        """Benefits less fees: positive when the rider is a liability."""
        return self.benefits - self.fees


def project(rider: Rider, scenarios: FrozenScenarios, fee: float, shock: Shock = NO_SHOCK) -> GuaranteeFlows:
    """Project with the yearly rider `fee`."""
    if not 0 <= fee <= HIGHEST_FEE:
        raise InputError(f"The rider fee is {fee:g}. Give a decimal from 0 to {HIGHEST_FEE}: 76 bp is 0.0076.")
    _check_scenarios(rider, scenarios)
    results = np.empty((steps.RESULTS, scenarios.equity.shape[1]))
    steps.project_paths(
        make_terms(rider, scenarios.simulation.steps_per_year, fee, shock),
        make_calendar(rider, scenarios, shock),
        _knots(rider),
        scenarios.equity,
        scenarios.bonds,
        scenarios.rate_noise,
        np.empty((steps.FIELDS, steps.LANES)),
        results,
    )
    if not np.isfinite(results[: steps.EXHAUSTION].sum()):
        raise CheckError(
            "The guarantee's projection gives infinite or undefined amounts. Check the rates and the volatilities."
        )
    return GuaranteeFlows(*results)


class SteppedPaths:
    """Paths that the caller moves one step at a time, under known rates. `state` is [field of `steps`, path]."""

    def __init__(self, rider: Rider, terms: ContractScalars, calendar: Calendar, paths: int) -> None:
        self._terms, self._calendar, self._knots = terms, calendar, _knots(rider)
        self.state = np.empty((steps.FIELDS, paths))
        steps.open_lanes(terms, self.state)

    def advance(self, step: int, growth: Floats) -> None:
        """`growth` is [equity or bonds, path], net of interest."""
        noise = np.ones(growth.shape[1])
        steps.advance_lanes(self._terms, self._calendar, self._knots, step, growth, noise, self.state)

    def shares(self, step: int) -> Floats:
        """The account's equity share as `step` starts."""
        shares: Floats = self.state[steps.EQUITY_SHARE]
        is_rebalanced = self._terms.rebalanced and step % self._terms.steps_per_year == 0
        return np.full_like(shares, self._terms.target_share) if is_rebalanced else shares

    @property
    def weights(self) -> Floats:
        """The discount factor times the share of holders who have not lapsed."""
        return np.asarray(self.state[steps.DISCOUNT] * (self.state[steps.STATIC] + self.state[steps.DYNAMIC]))

    @property
    def net_claims(self) -> Floats:
        """The present value of benefits less fees, so far."""
        return np.asarray(self.state[steps.BENEFITS] - self.state[steps.FEES])


def _knots(rider: Rider) -> Floats:
    return np.array([rider.behaviour.moneyness_knots, rider.behaviour.lapse_additions])


def _check_scenarios(rider: Rider, scenarios: FrozenScenarios) -> None:
    if rider.years > scenarios.years or scenarios.simulation.steps_per_year % dates_per_year(rider.contract):
        raise InputError("The scenarios miss some of this contract's dates. Freeze them for this contract.")
    prices = zero_coupon_prices(rider, scenarios.times)
    if rider.market != scenarios.market or not np.allclose(prices, scenarios.prices[1:], rtol=1e-12, atol=0):
        raise InputError("The scenarios were drawn for another market. Freeze them for this one.")
