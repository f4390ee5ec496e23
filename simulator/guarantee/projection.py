"""Project a guarantee on frozen scenarios."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import CheckError, InputError
from simulator.guarantee import steps
from simulator.guarantee.rider import NO_SHOCK, Rider, Shock
from simulator.guarantee.scenarios import FrozenScenarios, dates_per_year, zero_coupon_prices
from simulator.guarantee.schedule import make_calendar, make_terms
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
        np.array([rider.behaviour.moneyness_knots, rider.behaviour.lapse_additions]),
        scenarios.equity,
        scenarios.bonds,
        scenarios.rate_noise,
        np.empty((steps.FIELDS, steps.LANES)),
        results,
    )
    if not np.isfinite(results[: steps.EXHAUSTION].sum()):
        raise CheckError("The guarantee's projection is not finite. Check the rates and the volatilities.")
    return GuaranteeFlows(*results)


def _check_scenarios(rider: Rider, scenarios: FrozenScenarios) -> None:
    if rider.years > scenarios.years or scenarios.simulation.steps_per_year % dates_per_year(rider.contract):
        raise InputError("The scenarios miss some of this contract's dates. Freeze them for this contract.")
    prices = zero_coupon_prices(rider, scenarios.times)
    if rider.market != scenarios.market or not np.allclose(prices, scenarios.prices[1:], rtol=1e-12, atol=0):
        raise InputError("The scenarios were drawn for another market. Freeze them for this one.")
