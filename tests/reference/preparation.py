"""What depends on neither the path nor the policy: ladders, exit rates, run-off and weights."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from tests.reference.buckets import Buckets, buckets_for
from tests.reference.contracts import ratio, tabulate

CLASSES = ("fixed_bonds", "floating_bonds", "linked_bonds", "equity", "property", "funds", "cash")
FIXED, FLOATING, LINKED, EQUITY, PROPERTY, FUNDS, CASH = range(len(CLASSES))


@dataclass(frozen=True)
class OpeningLadder:
    """One bond class. Arrays are [maturity - 1]; a floating bond's coupon is its margin alone."""

    coupon: np.ndarray
    redemption: np.ndarray
    amortisation: np.ndarray
    book: float


@dataclass(frozen=True)
class Prepared:
    fund: object
    ladders: tuple  # fixed, floating, linked. With credit, each is one ladder for each bucket.
    credit: Buckets | None
    pockets: object  # This and the next are tables of contracts.py.
    holdings: object
    run_off: np.ndarray  # [year - 1]
    membership: np.ndarray  # [equity-like class, line], 0 or 1
    purchase_share: np.ndarray  # [line], within its class
    buyable: np.ndarray  # [class]
    corridors: np.ndarray  # [lowest or highest, class]
    investment: np.ndarray  # [class but cash]
    disinvestment: np.ndarray
    priority: tuple


def prepare(fund, scenarios):
    """`scenarios` give the central curve and the horizon; the result may be projected on shocked ones."""
    lines, allocation = fund.equities, fund.allocation
    membership = (lines.asset_class == np.arange(EQUITY, CASH)[:, None]).astype(float)
    held = membership @ lines.market_value
    buyable = np.concatenate([[True] * EQUITY, held > 0, [True]])
    default = np.maximum([fund.bonds.market_value.sum(), 0, 0, *held, fund.cash], 0)
    corridors = np.array([allocation.corridors.get(name, (0.0, 1.0)) for name in CLASSES]).T
    first = [CLASSES.index(name) for name in allocation.priority]
    prices = np.append(1, scenarios.zero_coupon[0, 0, : scenarios.deflator.shape[1] - 1])
    pockets, holdings = tabulate(fund.liabilities, prices[:-1] / prices[1:])
    pockets.mid_year = (fund.conventions.exits == "mid_year") & ~pockets.is_annuity
    pockets.leaving_growth = growth = (1 + pockets.guarantee) ** np.where(pockets.mid_year, 0.5, 1)
    exits, lapses = pockets.exits[:, 0], pockets.exits[:, 1]
    withheld = exits * (1 + pockets.guarantee - growth) + lapses * pockets.surrender_charge * growth
    last = -np.inf if fund.crediting.last_credited_rate is None else fund.crediting.last_credited_rate
    pockets.last_credited_rate = np.where(np.isnan(pockets.last_credited_rate), last, pockets.last_credited_rate)

    credit, bonds = buckets_for(fund, scenarios), fund.bonds

    def ladders(kind):
        prices = scenarios.real_zero_coupon[0] if kind == LINKED else scenarios.zero_coupon[0, 0]
        mine, floating = bonds.asset_class == kind, kind == FLOATING
        if credit is None:
            return _ladder(bonds, mine, floating, prices, 0.0, fund.conventions)
        return [
            _ladder(bonds, mine & (credit.of_line == n), floating, prices * factor, spread, fund.conventions)
            for n, (factor, spread) in enumerate(zip(credit.factor[:, 0], credit.spread, strict=True))
        ]

    def weights(given):
        shares = ratio(default, default.sum()) if given is None else [given.get(name, 0) for name in CLASSES]
        return (shares * buyable.astype(float))[:CASH]

    return Prepared(
        fund=fund,
        ladders=tuple(ladders(kind) for kind in (FIXED, FLOATING, LINKED)),
        credit=credit,
        pockets=pockets,
        holdings=holdings,
        run_off=(pockets.run_off - withheld * pockets.reference_reserve).sum(axis=1),
        membership=membership,
        purchase_share=ratio(lines.market_value, held @ membership),
        buyable=buyable,
        corridors=corridors * buyable,
        investment=weights(allocation.investment),
        disinvestment=weights(allocation.disinvestment),
        priority=(*first, *(kind for kind in range(len(CLASSES)) if kind not in first)),
    )


def _ladder(bonds, mine, floating, prices, spread, conventions):
    maturity, nominal, book = bonds.maturity[mine], bonds.nominal[mine], bonds.book_value[mine]
    dates = np.arange(1, maturity.max(initial=0) + 1)
    prices = prices[: len(dates)]
    alive, matures = dates <= maturity[:, None], dates == maturity[:, None]
    coupons = (nominal * bonds.coupon[mine])[:, None] * alive
    value = coupons @ prices + nominal * (1 - spread * (alive @ prices) if floating else matures @ prices)
    scale = ratio(bonds.market_value[mine], value)
    redemption = scale * nominal
    aim = nominal if conventions.amortise_to == "nominal" else redemption
    steps = ((aim - book) / maturity)[:, None] * alive
    if conventions.amortisation == "constant_yield" and not floating:
        for line in np.flatnonzero((aim > 0) & (book > 0)):
            steps[line, : maturity[line]] = _at_constant_yield(
                book[line], aim[line], aim[line] * bonds.coupon[mine][line], maturity[line]
            )
    amortisation = steps.sum(axis=0) + (redemption - aim) @ matures
    return OpeningLadder(scale @ coupons, redemption @ matures, amortisation, float(book.sum()))


def _at_constant_yield(book, repaid, coupon, years):
    """Each year's change of book value: interest on it, less the coupon."""

    def rolled_back(rate):
        values = [repaid]
        for _ in range(years):
            values.insert(0, (values[0] + coupon) / (1 + rate))
        return np.array(values)

    rate = brentq(lambda rate: rolled_back(rate)[0] - book, -0.9, 100, xtol=1e-16)
    return rate * rolled_back(rate)[:-1] - coupon
