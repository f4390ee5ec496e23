"""Funds, scenarios and policies for tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from actions.genome import Genome
from actions.policy import complete_policy
from actions.registry import Registry
from experiments import load_study
from experiments.valuation.model import build_model
from simulator.curves.curve import Curve
from simulator.fund.annuities import Annuities
from simulator.fund.assumptions import Allocation, Crediting, DynamicLapses, Expenses, Provisions
from simulator.fund.conventions import Conventions
from simulator.fund.fund import Fund
from simulator.fund.holdings import ASSET_CLASSES, Bonds, Equities
from simulator.fund.liabilities import CLAUSES, Book, Pockets
from simulator.fund.model_points import LapseRates, ModelPoints, UnitColumns
from simulator.fund.mortality import MortalityTable
from simulator.fund.new_business import Cohort, Sales
from simulator.fund.opening import open_fund
from simulator.fund.unit_indices import UnitIndex
from simulator.projection.driver.run import Run
from simulator.scenarios.forwards import forward_prices
from simulator.scenarios.risk_neutral import RiskNeutralModel, generate

REGISTRY = Registry()
YEARLY_ACTIONS = {name: action for name, action in REGISTRY.items() if action.stage != "hedging"}
ALL_OFF = {name: {"enabled": False} for name in REGISTRY}
BOOKS = ("mixed", "euros", "units", "annuities")
UNIT_INDICES = ("equity", "property", "bonds", "diversified", "cash", "own", "unknown")


@cache
def example(paths=40):
    return build_model(load_study(overrides={"scenarios.paths": paths}))


def complete(policy, registry=REGISTRY):
    return complete_policy(registry, policy, also=registry)


def run_of(fund, scenarios, *policies, registry=REGISTRY):
    completed = [complete(policy, registry) for policy in policies]
    genome = Genome.holding(registry, completed)
    batch = genome.policies(np.array([genome.point(policy) for policy in completed]))
    return Run(open_fund(fund, scenarios), scenarios, batch)


def balanced(fund):
    return replace(fund, own_funds=fund.own_funds + fund.book_assets - fund.book_liabilities)


def random_policy(rng):
    policy = {}
    for name, action in YEARLY_ACTIONS.items():
        policy[name] = {
            gene.name: rng.choice([gene.low, gene.high, *rng.uniform(gene.low, gene.high, 4)])
            if hasattr(gene, "low")
            else bool(rng.random() < 0.6)
            for gene in action.genes
        }
    return policy


def random_fund(rng, lapse=None):
    """Any class may be missing, lines may be deep under water, corridors may be tight, and cash overdrawn."""
    bonds, lines, pockets, points = rng.integers(0, 12), rng.integers(0, 7), rng.integers(1, 5), 12
    book = rng.uniform(20, 200, bonds)
    line_book = rng.uniform(5, 80, lines)
    line_value = line_book * rng.uniform(0.4, 1.8, lines)
    pdd = np.maximum(line_book - line_value, 0) * rng.choice([0, 0.5, 1], lines)
    invested = book.sum() + (line_book - pdd).sum()
    cash = -rng.uniform(0, 0.1) * invested if invested and rng.random() < 0.15 else rng.uniform(5, 60)
    assets = invested + cash
    varied = rng.random() < 0.65  # Otherwise all pockets are pooled, with one priority.
    pocket = np.concatenate([np.arange(pockets), rng.integers(0, pockets, points - pockets)])
    reserve = rng.dirichlet(np.ones(points)) * assets * rng.uniform(0.7, 0.88)
    deaths = MortalityTable(np.minimum(0.0005 * 1.08 ** np.arange(-10.0, 101), 1)[:, None])
    contracts = ModelPoints(
        Pockets(
            np.array([f"p{n}" for n in range(pockets)]),
            np.bincount(pocket, reserve),
            rng.choice([0, 0.01, 0.04], pockets),
            rng.uniform(0.8, 1, pockets),
            rng.uniform(0, 0.01, pockets),
            rng.uniform(0, 0.04, pockets),
            clause=rng.integers(0, len(CLAUSES), pockets) * float(varied),
            carries_losses=rng.choice([0.0, 1.0], pockets),
            priority=rng.integers(0, 3, pockets) * float(varied),
        ),
        pocket,
        reserve,
        reserve * rng.choice([0, 0.03]),
        rng.integers(30, 95, points),
        rng.random(points) < 0.5,
        rng.integers(0, 15, points),
        deaths,
        deaths,
        LapseRates.by_seniority(rng.uniform(0.01, 0.1, 10) if lapse is None else np.array([lapse])),
        2020,
    )
    low = rng.dirichlet(np.ones(8))[:7] * rng.choice([0.3, 0.9])
    corridors = {
        name: (low[n], min(1, low[n] + rng.uniform(0, 0.7)))
        for n, name in enumerate(ASSET_CLASSES)
        if rng.random() < 0.6
    }

    def weights():
        return dict(zip(ASSET_CLASSES, rng.dirichlet(np.ones(7)), strict=True)) if rng.random() < 0.7 else None

    shortest = int(rng.integers(1, 15))
    fund = Fund(
        Bonds(
            np.arange(bonds).astype(str),
            rng.integers(0, 3, bonds),
            np.zeros(bonds, bool),
            book,
            rng.uniform(0, 0.05, bonds),
            rng.integers(1, 45, bonds),
            book,
            book * rng.uniform(0.75, 1.3, bonds),
        ),
        Equities(
            np.arange(lines).astype(str),
            rng.integers(3, 6, lines),
            line_value,
            line_book,
            pdd,
            rng.choice(["equity", "property"], lines),
            rng.uniform(0, 0.06, lines),
        ),
        contracts,
        cash,
        0.0,
        tuple(rng.uniform(0, 0.008, rng.integers(0, 10)) * assets),
        rng.uniform(0, 0.02) * assets,
        rng.choice([0, 0.005]) * assets,
        Expenses(on_reserves=0.003, on_premiums=0.02, on_benefits=0.004, on_assets=0.001),
        Crediting(
            target_coefficient=rng.uniform(0.5, 1.2),
            expected_coefficient=rng.choice([None, 1.5]),
            ppe_years=int(rng.integers(1, 16)),
            leavers_share=rng.choice([0, rng.random(), 1]),
            last_credited_rate=rng.choice([None, rng.uniform(0, 0.05)]),
        ),
        DynamicLapses(most=rng.choice([0.3, 1.0])),
        Provisions(pdd_volatile_threshold=rng.choice([None, 0.3]), pre_years=rng.choice([3, 8])),
        Allocation(
            corridors=corridors,
            priority=tuple(rng.permutation(ASSET_CLASSES)[: rng.integers(0, 8)].tolist()),
            investment=weights(),
            disinvestment=weights(),
            standard_maturities=(shortest, shortest + int(rng.integers(0, 10))),
            transaction_cost=rng.choice([0, 0.001, rng.uniform(0, 0.02)]),
        ),
        legal_debit=rng.choice([0, rng.uniform(0, 0.05)]) * assets,
        own_funds_run_off=bool(rng.random() < 0.5),
    )
    return balanced(fund)


def random_book(rng, kind=None, new_business=True):
    """A random fund's assets, with contracts of every sort. `kind` is one of BOOKS."""
    fund, kind = random_fund(rng), kind or rng.choice(BOOKS, p=[0.7, 0.1, 0.1, 0.1])
    size = fund.liabilities.pockets.reserve.sum()
    parts = []
    if kind != "annuities":
        euros, units = {"mixed": (0.8, 0.4), "euros": (1, 0), "units": (0, 1)}[kind]
        parts.append(_random_savings(rng, int(rng.integers(1, 5)), 14, euros * size, units * size))
    if kind == "annuities" or (kind == "mixed" and rng.random() < 0.7):
        parts.append(_random_annuities(rng, size * (0.2 if parts else 1)))
    if kind == "mixed" and new_business and rng.random() < 0.6:
        sold = _random_savings(rng, 1, 2, 0.08 * size, rng.choice([0, 0.04]) * size, new=True)
        parts += [Cohort(sold, year + 1) for year in range(rng.integers(1, 4))]
    overhead = rng.uniform(0, 0.002, rng.choice([1, 4])) * size * rng.choice([0, 1])
    expenses = {
        "on_units": 0.003,
        "per_policy": rng.choice([0, 1e-5]) * size,
        "overhead": tuple(overhead) if len(overhead) > 1 else overhead.item(),
        "inflation_spread": rng.uniform(0, 0.02),
    }
    expected = None if fund.crediting.last_credited_rate is None else rng.choice([None, rng.uniform(0, 0.07)])
    own = UnitIndex(equity=0.2, property=0.3, bonds=0.4, duration=int(rng.integers(1, 12)), foreign_share=0.3)
    fund = replace(
        fund,
        liabilities=Book(tuple(parts)) if len(parts) > 1 else parts[0],
        expenses=fund.expenses.model_copy(update=expenses),
        crediting=fund.crediting.model_copy(update={"last_expected_rate": expected}),
        dynamic_lapses=fund.dynamic_lapses.model_copy(update={"switch_factor": rng.choice([0, 1, 4])}),
        cash_to_invest=rng.choice([0, 0.5]) * max(fund.cash, 0),
        unit_indices={"own": own},
        sales=Sales(rng.choice([0, 10, 60]), rng.uniform(0, 0.04)),
        conventions=Conventions(exits=rng.choice(["year_end", "mid_year"])),
    )
    return balanced(fund)


def _random_pockets(rng, name, reserve, **terms):
    count, varied = len(reserve), rng.random() < 0.65
    return Pockets(
        np.array([f"{name}{n}" for n in range(count)]),
        reserve,
        rng.choice([0, 0.01, 0.04, -0.006], count),
        rng.choice([0, 0.85, 0.9, 1], count),
        rng.uniform(0, 0.01, count),
        clause=rng.integers(0, len(CLAUSES), count) * float(varied),
        carries_losses=rng.choice([0.0, 1.0], count),
        priority=rng.integers(0, 3, count) * float(varied),
        commission=rng.choice([0, 0.004], count),
        **terms,
    )


def _random_tables(rng, last_age=110):
    """The men's and the women's. Half of the time they are by generation."""
    rates = rng.uniform(0.0003, 0.0007) * 1.08 ** np.arange(-10.0, last_age - 9)[:, None]
    trend, first_year = (0.995 ** np.arange(120), 1900) if rng.random() < 0.5 else (1, None)
    return tuple(MortalityTable(np.minimum(rates * trend * factor, 1), first_year) for factor in (1, 0.7))


def _random_savings(rng, pockets, points, euros, units, new=False):
    def some(low, high, share=0.6, size=points, otherwise=0.0):
        return np.where(rng.random(size) < share, rng.uniform(low, high, size), otherwise)

    def amounts(total):
        weights = some(0.1, 1, 0.75) + (np.arange(points) == 0)
        return total * weights / weights.sum()

    pocket = np.concatenate([np.arange(pockets), rng.integers(0, pockets, points - pockets)])
    reserve, value, policies = amounts(euros), amounts(units), rng.uniform(1, 20, points)
    index = np.where((value > 0) | (rng.random(points) < 0.5), rng.choice(rng.choice(UNIT_INDICES, 3), points), "")
    linked = index != ""
    columns = UnitColumns(
        index,
        value,
        value * (rng.choice([0, 1]) if new else some(0.15, 2.5)),
        rng.choice([0.006, 0.01], points, p=[0.8, 0.2]) * linked,
        rng.choice([0, 0.004]) * linked,
        rng.choice([0, 0.005]) * linked,
        (some(0, 1) if euros else 1.0) * linked,
    )
    shape = (2, rng.choice([1, 10]), rng.choice([1, 90]))
    rates = [some(0, most, 0.8, shape) * (rng.random((2, 1, 1)) < 0.8) for most in (0.12, 0.06, 0.05, 0.08)]
    terms = _random_pockets(
        rng,
        "new" if new else "p",
        np.bincount(pocket, reserve),
        premium_loading=rng.uniform(0, 0.04, pockets),
        guarantee_years=np.ceil(some(0, 8, 0.5, pockets, np.inf)),
        later_guarantee=rng.choice([0, 0.01, -0.006], pockets),
        surrender_charge=some(0, 0.05, 0.5, pockets),
        policies=np.bincount(pocket, policies),
        last_credited_rate=some(0, 0.05, 0 if new else 0.3, pockets, np.nan),
    )
    return ModelPoints(
        terms,
        pocket,
        reserve,
        (reserve + value) * some(0, 0.06, 0 if new else 0.4),
        rng.integers(30, 95, points),
        rng.random(points) < 0.5,
        rng.integers(0, 15, points) * (not new),
        *_random_tables(rng),
        LapseRates(*rates[:3], rates[3] * bool(euros)),
        2020,
        behaviour_table=rng.integers(0, 2, points),
        term=np.ceil(some(0, 20, rng.choice([0, 0.4, 1], p=[0.2, 0.7, 0.1]), otherwise=np.inf)),
        premium_years=np.floor(some(0, 12, otherwise=np.inf)),
        policies=policies,
        unit_columns=columns if units else None,
    )


def _random_annuities(rng, size, lines=7):
    pockets, mortality = int(rng.integers(1, 3)), _random_tables(rng)
    terms = _random_pockets(rng, "a", np.zeros(pockets), premium_loading=np.zeros(pockets))
    annuities = Annuities(
        terms,
        np.arange(lines) % pockets,
        rng.uniform(0.2, 1, lines),
        rng.integers(50, 100, lines),
        rng.random(lines) < 0.5,
        rng.choice([0, 0, 1, 8], lines),
        rng.choice([0, 0, 0.6, 1], lines),
        rng.integers(45, 100, lines),
        rng.random(lines) < 0.5,
        mortality,
        mortality if rng.random() < 0.4 else _random_tables(rng, rng.choice([102, 120])),
        2020,
        policies=rng.uniform(1, 5, lines),
    )
    scale = size / annuities.computed_reserve.sum()
    given = np.where(rng.random(lines) < 0.4, rng.uniform(0.9, 1.2, lines), np.nan) * annuities.computed_reserve
    return replace(annuities, annuity=annuities.annuity * scale, book_reserve=given * scale)


def scenarios_for(fund, rate=0.02, paths=19, years=25, seed=0, crash=None, jump=None):
    """`crash` is the year in which every index loses 90%; `jump` a flat rate that holds from year 3."""
    model = RiskNeutralModel(rate_volatility=0.008, correlations={"equity/rate": 0.2})
    maturities = fund.maturities_needed(years)
    scenarios = generate(model, Curve.flat(rate), paths=paths, years=years, maturities=maturities, seed=seed)
    if crash:
        for index in scenarios.indices.values():
            index[:, crash:] *= 0.1
    if jump is not None:
        scenarios.zero_coupon[:, 3:] = forward_prices(Curve.flat(jump), years, maturities)[3:]
    return scenarios
