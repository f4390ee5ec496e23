"""The risk-neutral value of a guarantee and its two deltas, at any time and in any state.

The value is proportional to the benefit base, which leaves two variables: the log x of the account, on even
levels, and its equity share s, in Chebyshev polynomials. Between two dates of the contract, each Fourier frequency
in x follows a small linear equation in s, which is solved exactly. On the dates, the projection's own step is run.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev
from threadpoolctl import threadpool_limits

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.guarantee import steps
from simulator.guarantee.projection import SteppedPaths
from simulator.guarantee.rider import Rider
from simulator.guarantee.schedule import Calendar, ContractScalars
from simulator.guarantee.terms import MarketModel

LOG_ACCOUNTS = np.linspace(-8.0, 8.0, 2049)
"""Over the benefit base."""
SHARE_TERMS = 10
_SPACING = LOG_ACCOUNTS[1] - LOG_ACCOUNTS[0]


def check_hedgeable(rider: Rider) -> None:
    """Refuse what the grid's two variables cannot describe."""
    if corrections := list(_uncovered(rider)):
        raise InputError("\n- ".join(["The simulated hedge does not cover this contract.", *corrections]))


def _uncovered(rider: Rider) -> Iterator[str]:
    contract, behaviour = rider.contract, rider.behaviour
    if rider.market.rates == "vasicek":
        yield 'Set market.rates to "constant" or "curve": this hedge trades no swaps.'
    if behaviour.dynamic_share:
        yield "Set behaviour.dynamic_share to 0."
    if behaviour.withdrawals != "static":
        yield 'Set behaviour.withdrawals to "static".'
    is_rolling_up = contract.roll_up > 0 and rider.opening.years < contract.deferral
    if is_rolling_up and (contract.deferral_ratchets_per_year or behaviour.excess_withdrawal):
        yield "Remove contract.roll_up, or both the deferral ratchet and behaviour.excess_withdrawal."
    moves_base = contract.deferral_ratchets_per_year or contract.payout_ratchet_years or behaviour.excess_withdrawal
    if contract.fee_base == "premium" and moves_base:
        yield "Change contract.fee_base, or remove the ratchets and behaviour.excess_withdrawal."


class ValueGrid:
    """Values are in the money of the start of a step, and count the deaths since the valuation date.

    Tables are [log account, term in the share]. Only the first `kept_steps` steps can be read.
    """

    def __init__(self, rider: Rider, terms: ContractScalars, calendar: Calendar, kept_steps: int, trades: int) -> None:
        """`trades` is the number of times in a step at which deltas are wanted."""
        check_hedgeable(rider)
        self._rider, self._terms, self._calendar, self._trades = rider, terms, calendar, trades
        # Without a ratchet the base follows this schedule. A ratchet scales the value.
        rolled_up = calendar.floor * (rider.contract.roll_up > 0)
        self._bases = np.maximum.accumulate(np.append(terms.benefit_base, rolled_up))
        self._size = SHARE_TERMS if 0 < terms.target_share < 1 else 1
        self._over_trade = _transition(rider.market, terms.target_share, self._size, 1 / terms.steps_per_year / trades)
        over_step = np.linalg.matrix_power(self._over_trade, trades)
        last = len(calendar.discount)
        self._opening = {last: np.zeros((len(LOG_ACCOUNTS), self._size))}
        self._empty = np.zeros(last + 1)
        for step in reversed(range(last)):
            self._opening[step] = _earlier(self._closing(step), over_step)
            if step >= kept_steps:
                del self._opening[step + 1]

    def value(self, step: int, accounts: Floats, shares: Floats, bases: Floats) -> Floats:
        """At the start of `step`, after any rebalancing."""
        scale = bases / self._bases[step]
        on_grid = (_read(self._opening[step], accounts / bases) * self._polynomials(shares)).sum(axis=1)
        return np.asarray(scale * np.where(accounts > 0, on_grid, self._empty[step]))

    def tables_within(self, step: int) -> list[Floats]:
        """The table at each trade of `step`, in the order of time."""
        tables = [self._closing(step)]
        for _ in range(self._trades):
            tables.append(_earlier(tables[-1], self._over_trade))
        return tables[:0:-1]

    def deltas(self, step: int, table: Floats, accounts: Floats, shares: Floats, bases: Floats) -> Floats:
        """[equity or bonds, path]: the change in value for a unit relative change in that index."""
        slopes = np.hstack([np.gradient(table, _SPACING, axis=0), table @ _derivative(self._size).T])
        read = _read(slopes, accounts / bases).reshape(len(accounts), 2, self._size)
        by_account, by_share = np.einsum("pdt,pt->dp", read, self._polynomials(shares))
        by_mix = shares * (1 - shares) * by_share
        scale = (accounts > 0) * bases / self._bases[step]
        return np.asarray(scale * np.array([shares * by_account + by_mix, (1 - shares) * by_account - by_mix]))

    def _closing(self, step: int) -> Floats:
        """The table just before the payments that end `step`. It also sets the value of an empty account."""
        terms, base, later = self._terms, self._bases[step], self._opening[step + 1]
        lanes = SteppedPaths(self._rider, terms, self._calendar, 1 + len(LOG_ACCOUNTS))
        state = lanes.state
        state[steps.ACCOUNT], state[steps.BASE] = base * np.append(0.0, np.exp(LOG_ACCOUNTS)), base
        lanes.advance(step, np.ones((2, state.shape[1])))
        if terms.rebalanced and (step + 1) % terms.steps_per_year == 0:
            later = later @ self._polynomials(np.array([terms.target_share])).T @ np.eye(1, self._size)
        table = _read(later, state[steps.ACCOUNT] / state[steps.BASE])
        table[state[steps.ACCOUNT] <= 0] = self._empty[step + 1] * np.eye(1, self._size)
        table *= (lanes.weights * state[steps.BASE] / self._bases[step + 1])[:, None]
        table[:, 0] += lanes.net_claims
        self._empty[step] = table[0, 0]
        return table[1:]

    def _polynomials(self, shares: Floats) -> Floats:
        return np.asarray(chebyshev.chebvander(2 * shares - 1, self._size - 1), dtype=np.float64)


def _read(table: Floats, accounts: Floats) -> Floats:
    """The rows at `accounts` over the base, by linear interpolation."""
    places = (np.log(np.maximum(accounts, 1e-300)).clip(*LOG_ACCOUNTS[[0, -1]]) - LOG_ACCOUNTS[0]) / _SPACING
    below = np.minimum(places.astype(np.int64), len(LOG_ACCOUNTS) - 2)
    low = table.take(below, axis=0)
    return np.asarray(low + (places - below)[:, None] * (table.take(below + 1, axis=0) - low))


def _derivative(size: int) -> Floats:
    """The matrix that differentiates a series in the share."""
    return np.vstack([chebyshev.chebder(np.eye(size), scl=2), np.zeros(size)])[:size]


def _transition(market: MarketModel, only_share: float, size: int, years: float) -> Floats:
    """[frequency, term, term]: the expectation over `years`, for discounted indices."""
    from scipy.linalg import expm

    shares = (chebyshev.chebpts2(size) + 1) / 2 if size > 1 else np.array([only_share])
    at_shares, share = chebyshev.chebvander(2 * shares - 1, size - 1), shares[:, None]
    equity, bonds = market.equity_volatility**2, market.bond_volatility**2
    both = market.correlation * market.equity_volatility * market.bond_volatility
    mix = share * (1 - share)
    account_variance = share**2 * equity + 2 * mix * both + (1 - share) ** 2 * bonds
    covariance = mix * (share * (equity - both) + (1 - share) * (both - bonds))
    share_variance = mix**2 * (equity - 2 * both + bonds)
    by_account = 2j * np.pi * np.fft.rfftfreq(2 * len(LOG_ACCOUNTS) - 2, _SPACING)[:, None, None]
    by_share = _derivative(size)
    generator = (
        account_variance / 2 * (by_account**2 - by_account) * at_shares
        + covariance * (by_account - 1) * (at_shares @ by_share)
        + share_variance / 2 * (at_shares @ by_share @ by_share)
    )
    # On matrices this small, threads only wait for each other: on a busy machine it takes 30 times as long.
    with threadpool_limits(1):
        return np.asarray(expm(years * np.linalg.inv(at_shares) @ generator))


def _earlier(table: Floats, transition: Floats) -> Floats:
    # Mirrored, so that the table's two ends do not meet.
    waves = np.fft.rfft(np.vstack([table, table[-2:0:-1]]), axis=0)
    return np.fft.irfft(np.einsum("fij,fj->fi", transition, waves), axis=0)[: len(table)].copy()
