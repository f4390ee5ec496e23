"""Run the model against every reference figure. Amounts are per 100 of premium."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
from scipy.special import stdtrit

from simulator.estimate import Estimate
from simulator.fund.mortality import MortalityTable
from simulator.guarantee.capital import guarantee_capital
from simulator.guarantee.estimates import mean
from simulator.guarantee.fees import FairFee, commercial_fee, fair_fee
from simulator.guarantee.greeks import greeks
from simulator.guarantee.projection import project
from simulator.guarantee.reference_fees import FEE_CASES, GLWB, GMWB, NO_DECREMENTS, PLAIN, Changes, FeeCase
from simulator.guarantee.rider import Rider, Shock, gompertz_table
from simulator.guarantee.scenarios import FrozenScenarios, freeze
from simulator.guarantee.terms import Behaviour, Contract, MarketModel, Simulation, Vasicek
from simulator.guarantee.valuation import reserve, value_guarantee
from simulator.guarantee.vasicek import vasicek_prices
from simulator.solvency.rules import RULES_2015

VALUATION_YEAR = 2010
CHARGED_FEE = 0.0076
REFERENCE_PATHS = 100_000
FALSE_ALARM = 0.01
SAMPLED_ROWS = 100
"""At most."""
Tables = dict[str, MortalityTable | None]
Setup = Callable[[Changes], tuple[Rider, FrozenScenarios]]


@dataclass(frozen=True)
class ReferenceCheck:
    """One row: a figure of this model against one that was obtained without it."""

    case: str
    expected: float
    obtained: Estimate
    """Its error is zero when nothing is sampled."""
    rounding: float
    """Half a unit of the last digit of `expected`."""
    exact: bool = False
    """Whether `expected` is a closed form, with no sampling error of its own."""

    def expected_error(self, paths: int) -> float:
        """The reference used the same estimator, so its error follows from ours on `paths` paths."""
        return 0.0 if self.exact else self.obtained.stderr * math.sqrt(paths / REFERENCE_PATHS)

    def tolerance(self, paths: int) -> float:
        """The rounding, and a multiple of the standard error of the difference between the two samples."""
        return self.rounding + errors_allowed(paths) * math.hypot(self.obtained.stderr, self.expected_error(paths))

    def passes(self, paths: int) -> bool:
        """Whether the figure, obtained on `paths` paths, is within the tolerance."""
        return abs(self.obtained.value - self.expected) <= self.tolerance(paths)


def errors_allowed(paths: int) -> float:
    """Student's limit for one row, by Bonferroni's bound on the false alarms of the whole report."""
    return -float(stdtrit(paths // 2 - 1, FALSE_ALARM / 2 / SAMPLED_ROWS))


def reference_rider(changes: Changes, tables: Tables) -> Rider:
    """The rider of a reference case: each change goes to the settings that have its name."""
    contract, market, behaviour = (
        {name: value for name, value in changes.items() if name in group.model_fields}
        for group in (Contract, MarketModel, Behaviour)
    )
    assert {*contract, *market, *behaviour, "table"} >= set(changes)
    table = {"none": None, "Gompertz": gompertz_table(), **tables}[str(changes.get("table", "TGH05"))]
    return Rider(
        Contract.model_validate(contract),
        table,
        VALUATION_YEAR,
        MarketModel.model_validate(market),
        Behaviour.model_validate(behaviour),
    )


def check_references(
    men: MortalityTable,
    women: MortalityTable,
    simulation: Simulation | None = None,
    on_check: Callable[[ReferenceCheck], None] | None = None,
    jobs: int = 1,
) -> list[ReferenceCheck]:
    """Every reference figure, given TGH05 and TGF05."""
    from joblib import Parallel, delayed

    def setup(changes: Changes) -> tuple[Rider, FrozenScenarios]:
        rider = reference_rider(changes, {"TGH05": men, "TGF05": women})
        return rider, freeze(rider, simulation or Simulation())

    fees = [partial(_fee, case) for case in FEE_CASES]
    groups: list[Callable[[Setup], Iterator[ReferenceCheck]]] = [
        _inputs,
        *fees,
        _other_fees,
        _tails,
        _reserves,
        _risks,
        _identities,
        _rebalancing,
    ]
    run = Parallel(n_jobs=jobs, prefer="threads", return_as="generator")
    checks = []
    for check in chain.from_iterable(run(delayed(list)(group(setup)) for group in groups)):
        checks.append(check)
        if on_check is not None:
            on_check(check)
    return checks


def fee_check(case: str, expected: float, fair: FairFee) -> ReferenceCheck:
    """A fee in basis points, whose reference has one decimal."""
    fee = fair.fee or Estimate(math.nan, math.nan)
    return ReferenceCheck(case, expected, Estimate(fee.value * 1e4, fee.stderr * 1e4), 0.05)


def _amount(case: str, expected: float, obtained: Estimate, decimals: int = 2) -> ReferenceCheck:
    return ReferenceCheck(case, expected, obtained, 0.5 / 10**decimals)


def _unsampled(case: str, expected: float, obtained: float, decimals: int) -> ReferenceCheck:
    return _amount(case, expected, Estimate(float(obtained), 0.0), decimals)


def _solved(rider: Rider, scenarios: FrozenScenarios) -> float:
    fee = fair_fee(rider, scenarios).fee
    return fee.value if fee else 0.0


def _inputs(setup: Setup) -> Iterator[ReferenceCheck]:
    survival = np.cumprod(1 - setup(GLWB)[0].death_probabilities(40))
    for age, expected in {65: 0.9645, 75: 0.8882, 85: 0.6997, 95: 0.2901}.items():
        yield _unsampled(f"TGH05 survival from 55 to {age}", expected, survival[age - 56], 4)
    for years, expected in {1: 0.99067, 10: 0.70899, 30: 0.28309}.items():
        price = vasicek_prices(Vasicek(), np.array([float(years)]))[0]
        yield _unsampled(f"Vasicek price at {years} years", expected, price, 5)


def _fee(case: FeeCase, setup: Setup) -> Iterator[ReferenceCheck]:
    yield fee_check(case.label, case.fee, fair_fee(*setup(case.changes)))


def _other_fees(setup: Setup) -> Iterator[ReferenceCheck]:
    yield fee_check("GMWB commercial fee", 59.2, commercial_fee(*setup(GMWB)).binding)
    unviable = setup({**GLWB, "age": 40, "deferral": 0, "rate": 0.03})
    for fee, expected in {0.08: 1.39, 0.20: -0.66}.items():
        yield _amount(f"Unviable GLWB: value at {fee:.0%}", expected, mean(project(*unviable, fee).value))


def _tails(setup: Setup) -> Iterator[ReferenceCheck]:
    for label, changes, at_risk, tail in (
        ("GMWB", GMWB, 6.93, 9.15),
        ("GMWB without decrements", {**GMWB, **NO_DECREMENTS}, 13.75, 16.82),
        ("GLWB", GLWB, 12.94, 22.53),
    ):
        model = setup(changes)
        valued = value_guarantee(*model, _solved(*model))
        yield _amount(f"{label}: VaR 95%", at_risk, valued.value_at_risk)
        yield _amount(f"{label}: CTE 95%", tail, valued.tail_expectation)
        yield ReferenceCheck(f"{label}: parity gap", 0, valued.parity_gap, 0.0, exact=True)


def _reserves(setup: Setup) -> Iterator[ReferenceCheck]:
    for rate, volatility, cost, figures in (
        (0.04, 0.20, 0.0015, (-8.51, 9.75, 1.24)),
        (0.035, 0.35, 0.0099, (2.66, -3.57, 2.66)),
    ):
        model = setup({**GLWB, "rate": rate, "equity_volatility": volatility})
        held = reserve(*model, CHARGED_FEE, cost)
        obtained = {"value": held.value, "margin": held.margin, "reserve": held.gross}
        for (name, estimate), expected in zip(obtained.items(), figures, strict=True):
            yield _amount(f"GLWB at 76 bp, rate {rate}, volatility {volatility}: {name}", expected, estimate)


def _risks(setup: Setup) -> Iterator[ReferenceCheck]:
    model = setup(GLWB)
    paths, risks = project(*model, CHARGED_FEE), greeks(*model, CHARGED_FEE)
    capital = guarantee_capital(*model, CHARGED_FEE, RULES_2015)

    def loss(shock: Shock) -> Estimate:
        return mean(project(*model, CHARGED_FEE, shock).value - paths.value)

    for name, expected, obtained in (
        ("benefits", 5.81, mean(paths.benefits)),
        ("fees", 12.06, mean(paths.fees)),
        ("value", -6.24, mean(paths.value)),
        ("delta", -0.089, risks.delta),
        ("rho", -4.17, risks.rho),
        ("vega", 0.50, risks.vega),
        ("equity loss", 0.98, capital.modules["equity_type1"]),
        ("loss on rates -100 bp", 5.24, loss(Shock(rate=-0.01))),
        ("longevity loss", 0.81, capital.modules["longevity"]),
        ("mass lapse loss", 2.50, capital.modules["lapse"]),
    ):
        yield _amount(f"GLWB at 76 bp: {name}", expected, obtained, 3 if name == "delta" else 2)


def _identities(setup: Setup) -> Iterator[ReferenceCheck]:
    """At the fair fee the account left at term is worth what the draws are not: Milevsky and Salisbury."""
    model = setup({**GMWB, **PLAIN, "rate": 0.03, "withdrawal_years": 20, "payments_per_year": 12})
    left = mean(project(*model, _solved(*model)).released / 100)
    draws = float(np.exp(-0.03 * np.arange(1, 241) / 12).mean())
    yield ReferenceCheck("Asian term, with monthly draws", 1 - draws, left, 0.0, exact=True)


def _rebalancing(setup: Setup) -> Iterator[ReferenceCheck]:
    """Prices go to 80 and 105, then one of them doubles: the gain tells the units held."""
    terms = {"rate": 0, "deferral": 2, "withdrawal_years": 1, "management_fee": 0, "rebalanced": True}
    rider, scenarios = setup({**GMWB, **NO_DECREMENTS, **terms})
    growth = replace(
        scenarios,
        equity=np.array([[0.8, 0.8], [2, 1], [1, 1]]),
        bonds=np.array([[1.05, 1.05], [1, 2], [1, 1]]),
        rate_noise=np.ones((1, 2)),
    )
    paths = project(rider, growth, 0.0)
    units = (paths.draws + paths.released - 90) / [80, 105]
    yield _unsampled("Rebalancing: equity units", 0.675, units[0], 3)
    yield _unsampled("Rebalancing: bond units", 0.343, units[1], 3)
