"""All that is the same on every path, worked out once for the compiled projection."""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Integers
from simulator.guarantee.rider import Rider, Shock
from simulator.guarantee.scenarios import FrozenScenarios
from simulator.guarantee.terms import Contract


class Calendar(NamedTuple):
    """By step. `survival` and `undrawn` are by date, so have one more entry."""

    discount: Floats
    """The step's forward discount factor."""
    survival: Floats
    undrawn: Floats
    """Over the benefit base. Ratchets scale both alike, so this is the same on every path."""
    payment: Flags
    draw: Floats
    """Over the benefit base."""
    ratchet: Flags
    floor: Floats
    """The rolled-up premium at the end of deferral, else zero."""
    expenses: Floats
    income_weight: Floats
    """Turns benefit bases into the mean yearly income of a holder who stays until death or term."""


class ContractScalars(NamedTuple):
    """The scalars of a projection. Fees and withdrawals are per payment date."""

    steps_per_year: int
    payment_period: float
    account: float
    benefit_base: float
    opening_share: float
    target_share: float
    rebalanced: bool
    lifelong: bool
    death_floor: bool
    management_fee: float
    fee_on_account: float
    fee_on_base: float
    flat_fee: float
    excess_withdrawal: float
    excess_penalty: float
    lapse_rate: float
    lapse_factor: float
    largest_lapse_fall: float
    dynamic_share: float


def make_terms(rider: Rider, steps_per_year: int, fee: float, shock: Shock) -> ContractScalars:
    """The scalars for a yearly rider `fee`."""
    contract, behaviour, opening = rider.contract, rider.behaviour, rider.opening
    payments = contract.payments_per_year
    equity = contract.equity_share * (1 + shock.equity)
    fund = equity + 1 - contract.equity_share
    on_account = -math.expm1(-fee / payments) if contract.continuous_fee else fee / payments
    return ContractScalars(
        steps_per_year=steps_per_year,
        payment_period=1 / payments,
        account=opening.account * fund * (1 + shock.account),
        benefit_base=opening.benefit_base,
        opening_share=equity / fund,
        target_share=contract.equity_share,
        rebalanced=contract.rebalanced,
        lifelong=contract.kind == "GLWB",
        death_floor=contract.death_floor,
        management_fee=contract.management_fee / payments,
        fee_on_account=on_account * (contract.fee_base == "account"),
        fee_on_base=fee / payments * (contract.fee_base == "benefit_base"),
        flat_fee=fee / payments * contract.net_premium * (contract.fee_base == "premium"),
        excess_withdrawal=1 - (1 - behaviour.excess_withdrawal) ** (1 / payments),
        excess_penalty=contract.excess_penalty,
        lapse_rate=behaviour.lapse_rate,
        lapse_factor=float(shock.decrements.lapse_factor),
        largest_lapse_fall=float(shock.decrements.largest_lapse_fall),
        dynamic_share=behaviour.dynamic_share,
    )


def make_calendar(rider: Rider, scenarios: FrozenScenarios, shock: Shock) -> Calendar:
    """The dates and deterministic amounts, from the valuation date to the rider's horizon."""
    contract, years, per_year = rider.contract, rider.years, scenarios.simulation.steps_per_year
    steps = years * per_year
    times = np.arange(steps + 1) / per_year
    # Dates count steps from the end of deferral.
    dates = np.arange(steps + 1) + (rider.opening.years - contract.deferral) * per_year
    period = per_year // contract.payments_per_year
    undrawn = 1 - np.maximum(dates // period, 0) * contract.draw_rate / contract.payments_per_year
    if contract.kind == "GMWB":
        undrawn = np.where(undrawn < 1e-9, 0.0, undrawn)
    draw = -np.diff(undrawn)
    alive = np.cumprod(np.append(1.0, 1 - rider.death_probabilities(years, shock)))
    survival = np.interp(times, np.arange(years + 1), alive)
    paid = survival[1:] * draw
    prices = scenarios.prices[1:] * np.exp(-shock.rate * scenarios.times)
    yearly_expenses = contract.expenses * contract.net_premium * (1 + shock.expenses)
    # Excess withdrawals shrink the rolled-up premium as they shrink the base.
    kept = ((1 + contract.roll_up) * (1 - rider.behaviour.excess_withdrawal)) ** contract.deferral
    return Calendar(
        discount=prices[:steps] / np.append(1.0, prices[: steps - 1]),
        survival=survival,
        undrawn=undrawn,
        payment=dates[1:] % period == 0,
        draw=draw,
        ratchet=_ratchet_dates(contract, dates[1:], per_year),
        floor=np.where(dates[1:] == 0, contract.net_premium * kept, 0.0),
        expenses=yearly_expenses / per_year * (1 + shock.expense_inflation) ** times[1:],
        income_weight=contract.draw_rate * paid / (paid.sum() or 1.0),
    )


def _ratchet_dates(contract: Contract, dates: Integers, per_year: int) -> Flags:
    ratchet = np.zeros(len(dates), dtype=np.bool_)
    if contract.deferral_ratchets_per_year:
        ratchet |= (dates <= 0) & (dates % (per_year // contract.deferral_ratchets_per_year) == 0)
    if contract.payout_ratchet_years:
        ratchet |= (dates > 0) & (dates % (per_year * contract.payout_ratchet_years) == 0)
    return ratchet
