"""The withdrawals that cost the insurer most, by dynamic programming on the payment dates of a GMWB.

On each date the holder takes any amount up to what is undrawn, even from an empty account. Both the account and
the undrawn amount fall by it, and the part above the guaranteed draw bears the penalty. Tables are
[account, undrawn], and hold benefits less fees and penalties for a holder who is still in force.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.guarantee.fees import SLOPE_STEP, lowest_root
from simulator.guarantee.rider import NO_SHOCK, Rider
from simulator.guarantee.scenarios import freeze
from simulator.guarantee.schedule import make_calendar, make_terms
from simulator.guarantee.terms import FEWEST_PATHS, Simulation

MAX_DATES = 240
COARSE_LEVELS = 100
"""The least number of steps in the undrawn amount. Results come from a grid that is twice as fine."""
SHOWN_ACCOUNTS = np.linspace(0.0, 2.0, 41)
"""Over the benefit base."""
_TIE = 1e-7


@dataclass(frozen=True)
class GridFigure:
    """A figure without sampling error."""

    value: float
    grid_error: float
    """How far it moves on a grid that is twice as coarse."""


@dataclass(frozen=True, eq=False)
class OptimalWithdrawals:
    """`value` and `withdrawals` are at `fee`. With neither a charged fee nor a fair one, all are None."""

    fair_fee: GridFigure | None
    fee: float | None
    value: GridFigure | None
    withdrawals: Floats | None
    """[account of `SHOWN_ACCOUNTS`, year - 1], for a holder who has taken the guaranteed draws until then."""


@threadpool_limits.wrap(limits=1)  # type: ignore[untyped-decorator]
def optimal_withdrawals(rider: Rider, fee: float | None = None) -> OptimalWithdrawals:
    """The fair fee, then the value and the best withdrawals at `fee`, by default at that fair fee."""
    coarse, fine = WithdrawalGrid(rider, 1), WithdrawalGrid(rider, 2)
    rough = cache(lambda trial: coarse.solve(trial)[0])
    fair = None
    if (root := lowest_root(rough)) is not None:
        # The two grids have nearly the same root, so one step of Newton's method reaches the fine one's.
        move = root and fine.solve(root)[0] * SLOPE_STEP / (rough(root) - rough(root + SLOPE_STEP))
        fair = GridFigure(max(root + move, 0.0), abs(move))
    if fee is None and fair is not None:
        fee = fair.value
    if fee is None:
        return OptimalWithdrawals(None, None, None, None)
    value, withdrawals = fine.solve(fee)
    return OptimalWithdrawals(fair, fee, GridFigure(value, abs(value - rough(fee))), withdrawals)


def check_covered(rider: Rider) -> None:
    """Refuse what two state variables, the account and the undrawn amount, cannot describe."""
    if corrections := list(_uncovered(rider)):
        lines = [
            'behaviour.withdrawals = "optimal" does not cover this contract. Set it to "static", or:',
            *corrections,
        ]
        raise InputError("\n- ".join(lines))


def _uncovered(rider: Rider) -> Iterator[str]:
    contract, dates = rider.contract, rider.years * rider.contract.payments_per_year
    if contract.kind != "GMWB":
        yield 'Set contract.kind to "GMWB": a GLWB has no undrawn amount.'
    elif dates > MAX_DATES:
        yield f"Lower contract.payments_per_year: there are {dates} payment dates, and the limit is {MAX_DATES}."
    for key in ("roll_up", "deferral_ratchets_per_year", "payout_ratchet_years"):
        if getattr(contract, key):
            yield f"Set contract.{key} to 0: the benefit base must not move."
    if contract.fee_base != "account":
        yield 'Set contract.fee_base to "account".'
    if 0 < contract.equity_share < 1 and not (contract.rebalanced and contract.payments_per_year == 1):
        yield (
            "Set contract.equity_share to 1, or contract.rebalanced to true with one payment a year: "
            "the fund must have the same mix after every payment date."
        )
    if rider.market.rates == "vasicek":
        yield 'Set market.rates to "constant" or "curve".'
    for key in ("dynamic_share", "excess_withdrawal"):
        if getattr(rider.behaviour, key):
            yield f"Set behaviour.{key} to 0: it also changes what holders withdraw, so the two cannot be combined."


class WithdrawalGrid:
    """Both amounts move in equal steps that divide the guaranteed draw, so a withdrawal lands on the grid."""

    def __init__(self, rider: Rider, fineness: int) -> None:
        check_covered(rider)
        contract, base = rider.contract, rider.opening.benefit_base
        self._rider = rider
        self._calendar = make_calendar(rider, freeze(rider, Simulation(paths=FEWEST_PATHS)), NO_SHOCK)
        undrawn, draw = base * self._calendar.undrawn[0], base * contract.draw_rate / contract.payments_per_year
        self._steps_in_draw = fineness * math.ceil(COARSE_LEVELS * draw / max(undrawn, draw))
        self._step = draw / self._steps_in_draw
        self._undrawn = self._step * np.arange(math.ceil(undrawn / self._step - 1e-9) + 1)
        self._accounts = _account_levels(self._step, self._undrawn[-1], max(base, rider.opening.account), fineness)
        # A withdrawal leaves the account less the undrawn amount unchanged, so it moves along one such surplus.
        surpluses = np.concatenate([-self._undrawn[:0:-1], self._accounts])
        left = surpluses[:, None] + self._undrawn
        self._claims = np.maximum(-left, 0.0)
        self._by_surplus = _Interpolation(self._accounts, np.maximum(left, 0.0))
        self._by_account = _Interpolation(surpluses, self._accounts[:, None] - self._undrawn)
        self._growths, self._calls = _growth_calls(rider)
        self._layers = lru_cache(maxsize=2)(self._layers_at)

    def solve(self, fee: float) -> tuple[float, Floats]:
        """Today's value at the yearly `fee`, and the best withdrawals on each anniversary."""
        rider, calendar, accounts = self._rider, self._calendar, self._accounts[:, None]
        terms = make_terms(rider, rider.contract.payments_per_year, fee, NO_SHOCK)
        charged = (1 - terms.management_fee) * terms.fee_on_account
        kept = 1 - terms.management_fee - charged
        staying = np.where(accounts > 0, (1 - terms.lapse_rate) ** terms.payment_period, 1.0)
        value, withdrawals = np.zeros((len(accounts), len(self._undrawn))), []
        for date in reversed(range(len(calendar.discount))):
            free_steps = self._steps_in_draw if calendar.draw[date] > 0 else 0
            if (date + 1) % terms.steps_per_year == 0:
                withdrawals.append(self._best_withdrawals(value, date, free_steps))
            discount, alive = calendar.discount[date], calendar.survival[date]
            surviving = calendar.survival[date + 1] / alive if alive > 0 else 0.0
            later = discount * self._expected(self._before_withdrawal(value, free_steps), kept / discount)
            value = surviving * staying * (later - charged * accounts)
            if terms.death_floor:
                floors = np.maximum(self._undrawn - accounts, 0.0)
                value += (1 - surviving) * discount * self._expected(floors, 1 / discount)
        today = [np.interp(terms.account, self._accounts, column) for column in value.T]
        undrawn = terms.benefit_base * calendar.undrawn[0]
        return float(np.interp(undrawn, self._undrawn, today)), np.column_stack(withdrawals[::-1])

    def _before_withdrawal(self, after: Floats, free_steps: int) -> Floats:
        """The highest value over all withdrawals, which are running maxima along each surplus."""
        from scipy.ndimage import maximum_filter1d

        reached = self._by_surplus(after) + self._claims
        free = maximum_filter1d(reached, free_steps + 1, axis=1, mode="nearest", origin=free_steps // 2)
        penalty = self._rider.contract.excess_penalty * self._undrawn
        return self._by_account(np.maximum(free, np.maximum.accumulate(free + penalty, axis=1) - penalty))

    def _best_withdrawals(self, after: Floats, date: int, free_steps: int) -> Floats:
        """The guaranteed draw is shown wherever nothing is better."""
        base = self._rider.opening.benefit_base
        level = round(base * self._calendar.undrawn[date] / self._step)
        amounts = self._undrawn[: level + 1]
        left = base * SHOWN_ACCOUNTS[:, None] - amounts
        values = _Interpolation(self._accounts, np.maximum(left, 0.0))(after[:, level::-1]) + np.maximum(-left, 0.0)
        values -= self._rider.contract.excess_penalty * np.maximum(amounts - free_steps * self._step, 0.0)
        values[:, min(free_steps, level)] += _TIE * base
        return np.asarray(amounts[values.argmax(axis=1)])

    def _expected(self, values: Floats, mean_growth: float) -> Floats:
        """One period earlier. It is exact for values that are linear between the levels of the account."""
        slopes = np.diff(values, axis=0) / np.diff(self._accounts)[:, None]
        return np.asarray(values[0] + self._layers(round(mean_growth, 12)) @ slopes)

    def _layers_at(self, mean_growth: float) -> Floats:
        """[account, layer]: the expected part of the later account that lies between two levels."""
        means = mean_growth * self._accounts[1:, None]
        calls = means * np.interp(self._accounts[:-1] / means, self._growths, self._calls)
        return np.pad(-np.diff(calls, axis=1, append=0.0), ((1, 0), (0, 0)))


class _Interpolation:
    """Reads each column of a table at its own `points` [row, column], linearly between and beyond `levels`."""

    def __init__(self, levels: Floats, points: Floats) -> None:
        below = np.clip(np.searchsorted(levels, points) - 1, 0, len(levels) - 2)
        self._weights = (points - levels[below]) / np.diff(levels)[below]
        self._cells: Integers = below * points.shape[1] + np.arange(points.shape[1])

    def __call__(self, table: Floats) -> Floats:
        low = table.take(self._cells)
        return np.asarray(low + self._weights * (table[1:].take(self._cells) - low))


def _account_levels(step: float, undrawn: float, size: float, fineness: int) -> Floats:
    """Even up to 1.5 times the undrawn amount. Beyond, the value is nearly linear and the steps widen."""
    levels = list(step * np.arange(math.ceil(1.5 * undrawn / step) + 2))
    while levels[-1] < 100 * size:
        step *= 1 + 0.1 / fineness
        levels.append(levels[-1] + step)
    return np.array(levels)


def _growth_calls(rider: Rider) -> tuple[Floats, Floats]:
    """Strikes, and the prices of calls on the fund's growth over one period, net of interest."""
    market, share = rider.market, rider.contract.equity_share
    root = math.sqrt(1 / rider.contract.payments_per_year)
    first, second = np.meshgrid(np.linspace(-7, 7, 2001), np.linspace(-6, 6, 201))
    chances = np.exp(-(first**2 + second**2) / 2).ravel()
    chances /= chances.sum()
    bond_driver = market.correlation * first + math.sqrt(1 - market.correlation**2) * second
    equity = np.exp(market.equity_volatility * root * first).ravel()
    bonds = np.exp(market.bond_volatility * root * bond_driver).ravel()
    growths = share * equity / (chances @ equity) + (1 - share) * bonds / (chances @ bonds)
    strikes, which = np.unique(np.append(0.0, growths), return_inverse=True)
    chances = np.bincount(which, np.append(0.0, chances))
    above = np.cumsum(chances[::-1])[::-1]
    return strikes, np.cumsum((chances * strikes)[::-1])[::-1] - strikes * above
