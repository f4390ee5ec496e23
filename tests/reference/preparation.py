"""What depends on neither the path nor the policy: ladders, exit rates, run-off and weights."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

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
    ladders: tuple  # fixed, floating, linked
    exit_rate: np.ndarray  # [year - 1, pocket]
    premium: np.ndarray  # [year - 1, pocket], before loading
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
    exit_rate, premium, run_off = _run_off(fund.liabilities, scenarios.deflator.shape[1] - 1)

    def weights(given):
        shares = ratio(default, default.sum()) if given is None else [given.get(name, 0) for name in CLASSES]
        return (shares * buyable.astype(float))[:CASH]

    return Prepared(
        fund=fund,
        ladders=tuple(_ladder(fund.bonds, kind, scenarios, fund.conventions) for kind in (FIXED, FLOATING, LINKED)),
        exit_rate=exit_rate,
        premium=premium,
        run_off=run_off,
        membership=membership,
        purchase_share=ratio(lines.market_value, held @ membership),
        buyable=buyable,
        corridors=corridors * buyable,
        investment=weights(allocation.investment),
        disinvestment=weights(allocation.disinvestment),
        priority=(*first, *(kind for kind in range(len(CLASSES)) if kind not in first)),
    )


def ratio(top, bottom):
    """top / bottom, or 0 where bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.inf)


def _ladder(bonds, kind, scenarios, conventions):
    mine = bonds.asset_class == kind
    maturity, nominal, book = bonds.maturity[mine], bonds.nominal[mine], bonds.book_value[mine]
    dates = np.arange(1, maturity.max(initial=0) + 1)
    prices = (scenarios.real_zero_coupon[0] if kind == LINKED else scenarios.zero_coupon[0, 0])[: len(dates)]
    alive, matures = dates <= maturity[:, None], dates == maturity[:, None]
    coupons = (nominal * bonds.coupon[mine])[:, None] * alive
    value = coupons @ prices + nominal * (1.0 if kind == FLOATING else matures @ prices)
    scale = ratio(bonds.market_value[mine], value)
    redemption = scale * nominal
    aim = nominal if conventions.amortise_to == "nominal" else redemption
    steps = ((aim - book) / maturity)[:, None] * alive
    if conventions.amortisation == "constant_yield" and kind != FLOATING:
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


def _death_rates(table, ages, valuation_year, years):
    """[year - 1, point]. Nobody outlives the table's last age."""
    last = len(table.death_probability) - 1
    attained = ages + np.arange(years)[:, None]
    column = 0 if table.first_birth_year is None else valuation_year - ages - table.first_birth_year
    return np.where(attained >= last, 1.0, table.death_probability[np.minimum(attained, last), column])


def _run_off(points, years):
    """Exit rates and premiums [year - 1, pocket], and the guaranteed net outflow [year - 1]."""
    pockets = points.pockets
    death = np.empty((years, len(points.age)))
    for table, who in ((points.male_mortality, ~points.female), (points.female_mortality, points.female)):
        death[:, who] = _death_rates(table, points.age[who], points.valuation_year, years)
    lapse_rate = points.lapse_rate if hasattr(points, "lapse_rate") else points.behaviour.total.ravel()
    seniority = np.minimum(points.seniority + np.arange(years)[:, None], len(lapse_rate) - 1)
    stays = (1 - death) * (1 - lapse_rate[seniority])
    paid = points.premium * np.cumprod(stays, axis=0)
    net = paid * (1 - pockets.premium_loading[points.pocket])
    growth = 1 + pockets.guarantee[points.pocket]
    reserve = np.empty((years + 1, len(points.age)))
    reserve[0] = points.reserve
    for year in range(years):
        reserve[year + 1] = reserve[year] * growth * stays[year] + net[year]
    in_pocket = (points.pocket[:, None] == np.arange(len(pockets.reserve))).astype(float)
    staying = reserve[:-1] * stays
    run_off = ((reserve[:-1] - staying) * growth - net).sum(axis=1)
    run_off[-1] += reserve[-1].sum()
    # Once nobody is left the rate is 1, which clears what negative dynamic lapses kept back.
    return 1 - ratio(staying @ in_pocket, reserve[:-1] @ in_pocket), paid @ in_pocket, run_off
