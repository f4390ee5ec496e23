"""The value of a guarantee at a given fee, its tail, and its reserve."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.guarantee.estimates import mean, quantile, tail_terms
from simulator.guarantee.projection import project
from simulator.guarantee.rider import Rider
from simulator.guarantee.scenarios import FrozenScenarios
from simulator.guarantee.terms import HIGHEST_FEE, Reserving

TAIL_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class GuaranteeValue:
    """Risk-neutral figures over the contract's life. The tail measures are not capital."""

    value: Estimate
    """Benefits less fees."""
    benefits: Estimate
    fees: Estimate
    management_fees: Estimate
    best_estimate: Estimate
    """The value plus expenses."""
    income: Estimate
    value_at_risk: Estimate
    tail_expectation: Estimate
    parity_gap: Estimate
    """All that holders and the manager get, less the account and the value: zero but for sampling."""
    exhausted: Floats
    """The probability that the account is empty by the end of each year, deaths and lapses aside."""
    exhausted_stderr: Floats


def value_guarantee(rider: Rider, scenarios: FrozenScenarios, fee: float) -> GuaranteeValue:
    """Value the rider at the yearly `fee`."""
    paths = project(rider, scenarios, fee)
    paid_out = paths.draws + paths.released + paths.management_fees
    exhausted = [mean(np.where(paths.exhaustion <= year + 1, 1.0, 0.0)) for year in range(rider.years)]
    return GuaranteeValue(
        value=mean(paths.value),
        benefits=mean(paths.benefits),
        fees=mean(paths.fees),
        management_fees=mean(paths.management_fees),
        best_estimate=mean(paths.value + paths.expenses),
        income=mean(paths.income),
        value_at_risk=quantile(paths.value, TAIL_LEVEL),
        tail_expectation=mean(tail_terms(paths.value, TAIL_LEVEL)),
        parity_gap=mean(paid_out - rider.opening.account - paths.value),
        exhausted=np.array([each.value for each in exhausted]),
        exhausted_stderr=np.array([each.stderr for each in exhausted]),
    )


@dataclass(frozen=True)
class Reserve:
    """Errors take the economic cost as given: it is frozen at issue."""

    value: Estimate
    margin: Estimate
    """The part of future fees above the economic cost, released as they arrive."""
    gross: Estimate
    ceded: Estimate
    net: Estimate
    ceded_claims: Estimate
    reinsurance_premiums: Estimate


def reserve(
    rider: Rider, scenarios: FrozenScenarios, fee: float, economic_cost: float, rules: Reserving | None = None
) -> Reserve:
    """The reserve when `fee` is charged and `economic_cost` was the fair fee at issue."""
    if not (fee > 0 and 0 <= economic_cost <= HIGHEST_FEE):
        raise InputError(f"A reserve needs a fee above zero and an economic cost from 0 to {HIGHEST_FEE}.")
    rules = rules or Reserving()
    paths = project(rider, scenarios, fee)
    gross = paths.benefits - min(1.0, economic_cost / fee) * paths.fees
    if rules.loss_tail_level is not None and economic_cost > fee:
        gross = tail_terms(gross, rules.loss_tail_level)
    if rules.floored and gross.mean() < 0:
        gross = np.zeros_like(gross)
    return Reserve(
        value=mean(paths.value),
        margin=mean((1 - economic_cost / fee) * paths.fees),
        gross=mean(gross),
        ceded=mean(rules.quota_share * gross),
        net=mean((1 - rules.quota_share) * gross),
        ceded_claims=mean(rules.quota_share * paths.benefits),
        reinsurance_premiums=mean(rules.quota_share * rules.treaty_rate * paths.account_years),
    )
