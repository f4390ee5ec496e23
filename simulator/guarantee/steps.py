"""The compiled projection. State is [field, lane]: a block of paths moves one step at a time."""

import numpy as np

from simulator.arrays import Floats
from simulator.engine import compiling
from simulator.guarantee.schedule import Calendar, ContractScalars

LANES = 256
RESULTS = 10
BENEFITS, FEES, PENALTIES, MANAGEMENT_FEES, ACCOUNTS, DRAWS, RELEASED, EXPENSES, INCOME, EXHAUSTION = range(RESULTS)
FIELDS = RESULTS + 8
ACCOUNT, BASE, EQUITY_SHARE, DISCOUNT, IN_FORCE, STATIC, DYNAMIC, DYNAMIC_STAY = range(RESULTS, FIELDS)


@compiling.kernel
def project_paths(
    terms: ContractScalars,
    calendar: Calendar,
    knots: Floats,
    equity: Floats,
    bonds: Floats,
    rate_noise: Floats,
    state: Floats,
    results: Floats,
) -> None:
    """Fill `results` [result, path]. `knots` is [moneyness or addition, knot]; `state` is work space."""
    paths = equity.shape[1]
    for first in range(0, paths, LANES):
        last = min(first + LANES, paths)
        lanes = last - first
        _open(state, lanes, terms)
        for step in range(len(calendar.discount)):
            noise = rate_noise[min(step, len(rate_noise) - 1), first:last]
            _advance(terms, calendar, knots, step, equity[step, first:last], bonds[step, first:last], noise, state)
        _close(state, lanes, results, first)


@compiling.kernel
def open_lanes(terms: ContractScalars, state: Floats) -> None:
    """Set every lane of `state` to the valuation date."""
    _open(state, state.shape[1], terms)


@compiling.kernel
def advance_lanes(
    terms: ContractScalars, calendar: Calendar, knots: Floats, step: int, growth: Floats, noise: Floats, state: Floats
) -> None:
    """Take one step, with the discounted `growth` [equity or bonds, lane]."""
    _advance(terms, calendar, knots, step, growth[0], growth[1], noise, state)


@compiling.step
def _advance(
    terms: ContractScalars,
    calendar: Calendar,
    knots: Floats,
    step: int,
    equity: Floats,
    bonds: Floats,
    rate_noise: Floats,
    state: Floats,
) -> None:
    lanes = len(equity)
    if step % terms.steps_per_year == 0:
        _anniversary(state, lanes, terms, calendar, knots, step)
    _grow(state, equity, bonds, rate_noise, calendar.discount[step])
    _die_and_lapse(state, lanes, terms, calendar, step)
    if calendar.payment[step]:
        _charge(state, lanes, terms)
        _draw(state, lanes, calendar, step, (step + 1) / terms.steps_per_year)
        if terms.excess_withdrawal > 0:
            _draw_excess(state, lanes, terms)
    if calendar.ratchet[step] or calendar.floor[step] > 0:
        _raise_base(state, lanes, calendar, step)


@compiling.step
def _open(state: Floats, lanes: int, terms: ContractScalars) -> None:
    for lane in range(lanes):
        for result in range(RESULTS):
            state[result, lane] = 0.0
        state[EXHAUSTION, lane] = np.inf if terms.account > 0 else 0.0
        state[ACCOUNT, lane] = terms.account
        state[BASE, lane] = terms.benefit_base
        state[EQUITY_SHARE, lane] = terms.opening_share
        state[DISCOUNT, lane] = state[IN_FORCE, lane] = state[DYNAMIC_STAY, lane] = 1.0
        state[STATIC, lane] = 1.0 - terms.dynamic_share
        state[DYNAMIC, lane] = terms.dynamic_share


@compiling.step
def _staying(terms: ContractScalars, addition: float) -> float:
    """The share of holders who do not lapse in a step."""
    rate = min(max(terms.lapse_rate + addition, 0.0), 1.0)
    stay = 1.0 - min(max(rate * terms.lapse_factor, rate - terms.largest_lapse_fall), 1.0)
    return stay if terms.steps_per_year == 1 else float(stay ** (1.0 / terms.steps_per_year))


@compiling.step
def _anniversary(
    state: Floats, lanes: int, terms: ContractScalars, calendar: Calendar, knots: Floats, step: int
) -> None:
    """Rebalance, and set the coming year's dynamic lapses from today's moneyness."""
    if terms.rebalanced and step > 0:
        for lane in range(lanes):
            state[EQUITY_SHARE, lane] = terms.target_share
    if terms.dynamic_share > 0:
        guaranteed = 1.0 if terms.lifelong else calendar.undrawn[step]
        for lane in range(lanes):
            moneyness = state[ACCOUNT, lane] / (state[BASE, lane] * guaranteed)
            addition = knots[1, 0]
            for knot in range(1, knots.shape[1]):
                passed = (moneyness - knots[0, knot - 1]) / (knots[0, knot] - knots[0, knot - 1])
                addition += min(max(passed, 0.0), 1.0) * (knots[1, knot] - knots[1, knot - 1])
            state[DYNAMIC_STAY, lane] = _staying(terms, addition)


@compiling.step
def _grow(state: Floats, equity: Floats, bonds: Floats, rate_noise: Floats, forward: float) -> None:
    for lane in range(len(equity)):
        in_equity = state[EQUITY_SHARE, lane] * equity[lane]
        growth = in_equity + (1.0 - state[EQUITY_SHARE, lane]) * bonds[lane]
        discount = forward * rate_noise[lane]
        state[EQUITY_SHARE, lane] = in_equity / growth
        state[ACCOUNT, lane] *= growth / discount
        state[DISCOUNT, lane] *= discount


@compiling.step
def _die_and_lapse(state: Floats, lanes: int, terms: ContractScalars, calendar: Calendar, step: int) -> None:
    """Leavers take their account. Nobody surrenders an empty one."""
    static_stay = _staying(terms, 0.0)
    alive = calendar.survival[step + 1]
    dying = calendar.survival[step] - alive
    floor = calendar.undrawn[step] if terms.death_floor else 0.0
    expenses = calendar.expenses[step]
    for lane in range(lanes):
        account, discount = state[ACCOUNT, lane], state[DISCOUNT, lane]
        static, dynamic, dynamic_stay = state[STATIC, lane], state[DYNAMIC, lane], state[DYNAMIC_STAY, lane]
        claim = discount * dying * (static + dynamic) * max(floor * state[BASE, lane] - account, 0.0)
        static *= static_stay if account > 0 else 1.0
        dynamic *= dynamic_stay if account > 0 else 1.0
        in_force = alive * (static + dynamic)
        state[BENEFITS, lane] += claim
        state[RELEASED, lane] += claim + discount * (state[IN_FORCE, lane] - in_force) * account
        state[EXPENSES, lane] += discount * in_force * expenses
        state[STATIC, lane], state[DYNAMIC, lane], state[IN_FORCE, lane] = static, dynamic, in_force


@compiling.step
def _charge(state: Floats, lanes: int, terms: ContractScalars) -> None:
    """The management fee, then the rider fee, which cannot exceed what is left."""
    for lane in range(lanes):
        weight = state[DISCOUNT, lane] * state[IN_FORCE, lane]
        management = state[ACCOUNT, lane] * terms.management_fee
        account = state[ACCOUNT, lane] - management
        due = terms.fee_on_account * account + terms.fee_on_base * state[BASE, lane] + terms.flat_fee
        fee = min(due, account)
        state[ACCOUNT, lane] = account - fee
        state[MANAGEMENT_FEES, lane] += weight * management
        state[ACCOUNTS, lane] += weight * account * terms.payment_period
        state[FEES, lane] += weight * fee


@compiling.step
def _draw(state: Floats, lanes: int, calendar: Calendar, step: int, time: float) -> None:
    """The guaranteed draw, of which the insurer pays what the account cannot."""
    share, income_weight = calendar.draw[step], calendar.income_weight[step]
    for lane in range(lanes):
        weight = state[DISCOUNT, lane] * state[IN_FORCE, lane]
        draw = share * state[BASE, lane]
        left = state[ACCOUNT, lane] - draw
        state[ACCOUNT, lane] = max(left, 0.0)
        state[BENEFITS, lane] += weight * max(-left, 0.0)
        state[DRAWS, lane] += weight * draw
        state[INCOME, lane] += income_weight * state[BASE, lane]
        state[EXHAUSTION, lane] = min(state[EXHAUSTION, lane], np.inf if left > 0 else time)


@compiling.step
def _draw_excess(state: Floats, lanes: int, terms: ContractScalars) -> None:
    for lane in range(lanes):
        share = terms.excess_withdrawal if state[ACCOUNT, lane] > 0 else 0.0
        value = state[DISCOUNT, lane] * state[IN_FORCE, lane] * share * state[ACCOUNT, lane]
        state[FEES, lane] += value * terms.excess_penalty
        state[PENALTIES, lane] += value * terms.excess_penalty
        state[RELEASED, lane] += value * (1.0 - terms.excess_penalty)
        state[ACCOUNT, lane] *= 1.0 - share
        state[BASE, lane] *= 1.0 - share


@compiling.step
def _raise_base(state: Floats, lanes: int, calendar: Calendar, step: int) -> None:
    ratchet, floor = 1.0 if calendar.ratchet[step] else 0.0, calendar.floor[step]
    for lane in range(lanes):
        state[BASE, lane] = max(state[BASE, lane], ratchet * state[ACCOUNT, lane], floor)


@compiling.step
def _close(state: Floats, lanes: int, results: Floats, first: int) -> None:
    for lane in range(lanes):
        state[RELEASED, lane] += state[DISCOUNT, lane] * state[IN_FORCE, lane] * state[ACCOUNT, lane]
        for result in range(RESULTS):
            results[result, first + lane] = state[result, lane]
