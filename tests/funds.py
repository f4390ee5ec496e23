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
from simulator.fund.assumptions import Allocation, Crediting, DynamicLapses, Expenses, Provisions
from simulator.fund.fund import Fund
from simulator.fund.holdings import ASSET_CLASSES, Bonds, Equities
from simulator.fund.liabilities import CLAUSES, Pockets
from simulator.fund.model_points import Behaviour, ModelPoints
from simulator.fund.mortality import MortalityTable
from simulator.fund.opening import open_fund
from simulator.projection.driver.run import Run
from simulator.scenarios.forwards import forward_prices
from simulator.scenarios.risk_neutral import RiskNeutralModel, generate

REGISTRY = Registry()
ALL_OFF = {name: {"enabled": False} for name in REGISTRY}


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
    return replace(fund, own_funds=fund.own_funds + fund.book_values.sum() - fund.book_liabilities)


def random_policy(rng):
    policy = {}
    for name, action in REGISTRY.items():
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
        Behaviour.by_seniority(rng.uniform(0.01, 0.1, 10) if lapse is None else np.array([lapse])),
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
