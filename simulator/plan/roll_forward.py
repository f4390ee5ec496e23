"""Take the fund along a path, with a full valuation, an SCR and a dividend at each year end."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.fund.fund import Fund
from simulator.fund.holdings import EQUITY
from simulator.fund.opening import Opening, open_fund
from simulator.plan.dividends import Owed, figures_after, largest_dividend
from simulator.plan.paths import PlanPath
from simulator.plan.settings import Plan
from simulator.plan.symmetric_adjustment import symmetric_adjustments
from simulator.plan.year_end import NEGLIGIBLE, fund_at
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.restart import FundStates, advance, open_states, wind_up
from simulator.projection.driver.run import Run, project
from simulator.scenarios.mixes import IndexMix
from simulator.scenarios.paths import Scenarios
from simulator.solvency.jackknife import Batches
from simulator.solvency.rates import curves_under
from simulator.solvency.result import Solvency
from simulator.solvency.rules import SolvencyRules, rules_for
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.standard_formula import StandardFormula

Drawing = Callable[[RiskFreeCurves, SolvencyRules, int], tuple[Scenarios, Mapping[str, Scenarios]]]
"""(curves, rules, years) -> risk-neutral scenarios on those curves, and any sets made on their shocked ones."""
_ACCOUNTS = ("reserves", "unit_value", "ppe", "credited_rate", "expected_rate", "ten_year_rate", "profit")


@dataclass(frozen=True, eq=False)
class PlanYear:
    """One policy at one year end, once the dividend is paid."""

    year: int
    rules: str
    samples: Mapping[str, Floats]
    """The figures that have a Monte Carlo error, each as `Estimate.samples`."""
    facts: Mapping[str, float]
    """Those that the path alone gives."""
    pockets_hit: Mapping[str, Flags]
    """By selective life shock, [1, pocket]."""
    not_computed: Mapping[str, str]
    notes: Sequence[str]
    leak: float

    def __getitem__(self, name: str) -> Estimate:
        return Estimate.of_jackknife(self.samples[name])

    @classmethod
    def of(cls, year: int, solvency: Solvency, samples: Mapping[str, Floats], facts: Mapping[str, float]) -> PlanYear:
        charges = {f"{part.name}_risk": part.net.samples[0] for part in solvency.modules.parts if part.net is not None}
        figures = {**samples, **charges, "own_funds_less_scr": samples["own_funds"] - samples["scr"]}
        doubts = (solvency.not_computed, solvency.notes_on(0), solvency.leak)
        return cls(year, solvency.rules, figures, facts, solvency.pockets_hit, *doubts)


class Shortcut(NamedTuple):
    """What a search takes from another policy's years on the same path, to spare most of the work."""

    guide: Sequence[PlanYear]
    """From year 1. Each life shock takes the pockets that it took there."""
    years: Collection[int]
    """Those to value. In the others, the dividend is at most the guide's."""


@dataclass(frozen=True, eq=False)
class RollForward:
    """`fund` holds the plan's cohorts, and `curves` are on the method of the rules at the valuation date."""

    fund: Fund
    valuation_date: date
    horizon: int
    curves: RiskFreeCurves
    solvency: SolvencySettings
    plan: Plan
    expected_inflation: float
    mixes: Mapping[str, IndexMix]
    draw: Drawing
    _opened: dict[PlanPath, tuple[Opening, Scenarios]] = field(default_factory=dict, init=False)

    @property
    def years(self) -> int:
        return self.plan.years_within(self.horizon)

    def date_of(self, year: int) -> date:
        start = self.valuation_date
        return start.replace(
            year=start.year + year, day=28 if year and (start.month, start.day) == (2, 29) else start.day
        )

    def today(self, solvency: Solvency) -> PlanYear:
        """Year 0, from the position of one policy."""
        samples = {name: each.samples[0] for name, each in solvency.estimates.items() if each.groups is None}
        samples["dividend"] = samples["retained"] = np.zeros_like(samples["scr"])
        book, rates = self.fund.liabilities, self.curves.valuation.prices(10)
        facts = {
            "reserves": float(book.pockets.reserve.sum()),
            "unit_value": float(book.units.value.sum()),
            "ppe": self.fund.total_ppe,
            "one_year_rate": 1 / rates[1] - 1,
            "ten_year_rate": rates[10] ** -0.1 - 1,
            "equity_index": 1.0,
            "symmetric_adjustment": self.solvency.symmetric_adjustment,
        }
        return PlanYear.of(0, solvency, samples, facts)

    def along(
        self, path: PlanPath, policy: Policies, jobs: int = 1, shortcut: Shortcut | None = None
    ) -> list[PlanYear]:
        """The year ends from 1 on, for one policy, for as long as a contract is in force.

        Each sample keeps its own retained profit, so that the error of a dividend is in the later own funds.
        """
        run = Run(*self.opening(path), policy)
        states, found, earned = open_states(run), list[PlanYear](), self.solvency.earned_premiums
        drift, capital = np.zeros(1), np.zeros(1)
        for year in range(1, 1 + (max(shortcut.years, default=0) if shortcut else self.years)):
            before, states = states, advance(run, states, year)
            if _read(states, "reserves") + _read(states, "unit_value") <= NEGLIGIBLE * abs(self.fund.total_assets):
                if not found:
                    raise InputError(
                        f"No contract is left at the end of year {year} of the path '{path.name}', so there is no "
                        "solvency ratio to follow. Check the contracts' terms and the path's lapses."
                    )
                break
            paid_out, premiums = _read(states, "dividend"), _read(states, "premiums")
            capital = capital + _read(states, "own_funds_released")
            owed = Owed(paid_out + drift, _read(states, "unpaid_dividend"), capital)
            if shortcut and year not in shortcut.years:
                dividend = np.clip(owed.payable, 0.0, shortcut.guide[year - 1].samples["dividend"][0])
            else:
                hit = shortcut.guide[year - 1].pockets_hit if shortcut else None
                try:
                    found.append(self._value(path, run, (before, states), owed, (premiums, earned), hit, jobs))
                except InputError as error:
                    raise InputError(f"In year {year} of the path '{path.name}': {error}") from None
                dividend = found[-1].samples["dividend"]
            kept, capital, earned = owed.payable - dividend, owed.capital_left(dividend), premiums
            drift = kept - kept[0]
            _put_back(states, kept[0])
        wind_up(run, states)  # for its check of both identities
        return found

    def opening(self, path: PlanPath) -> tuple[Opening, Scenarios]:
        if path not in self._opened:
            size = (self.horizon, self.fund.maturities_needed(self.horizon))
            scenarios = path.scenarios(self.curves, self.plan, self.mixes, self.expected_inflation, size)
            self._opened[path] = path.with_lapses(open_fund(self.fund, scenarios)), scenarios
        return self._opened[path]

    def _value(
        self,
        path: PlanPath,
        run: Run,
        ends: tuple[FundStates, FundStates],
        owed: Owed,
        earned: tuple[float, float | None],
        pockets_hit: Mapping[str, Flags] | None,
        jobs: int,
    ) -> PlanYear:
        """`ends` are the states of last year and this one, and `earned` the premiums of this year and the last."""
        (before, states), year = ends, ends[1].year
        rules = rules_for(self.date_of(year), self.solvency.rules)
        curves = path.curves_at(self._curves_under(rules), year)
        adjustment = self._symmetric_adjustment(run.scenarios, year, rules)
        changes = {"earned_premiums": earned[0], "previous_earned_premiums": earned[1]}
        settings = self.solvency.model_copy(update=changes | {"symmetric_adjustment": adjustment})
        scenarios, shocked = self.draw(curves, rules, self.horizon - year)
        formula = StandardFormula(_fund_on(curves, run, states), scenarios, curves, settings, rules, shocked)
        paid_out = formula.assess(run.policies, jobs, pockets_hit=pockets_hit)

        pvfp = paid_out.position.pvfp[0]
        owed = replace(owed, payable=np.broadcast_to(owed.payable, pvfp.shape))
        dividend = largest_dividend(owed, self.plan.target_ratio, formula, paid_out)
        samples = {name: each[0] for name, each in figures_after(dividend[None], owed, formula, paid_out).items()}
        samples |= {"dividend": dividend, "retained": owed.payable + owed.waiting - dividend}
        sold = (*(self.plan.premiums or ()), *[0.0] * year)[year - 1] * _read(before, "premium_factor")
        if pockets_hit is None:
            without = self._without_sales(run, before, curves, scenarios, jobs) if sold else None
            samples["new_business"] = 0 * pvfp if without is None else pvfp + _read(states, "dividend") - without
        facts = {name: _read(states, name) for name in _ACCOUNTS} | {
            "new_premiums": sold,
            "one_year_rate": float(curves.valuation.rates[0]),
            "equity_index": float(run.scenarios.indices["equity"][0, year]),
            "symmetric_adjustment": adjustment,
        }
        if _read(states, "base") <= 0:
            del facts["credited_rate"]
        return PlanYear.of(year, paid_out, samples, facts)

    def _curves_under(self, rules: SolvencyRules) -> RiskFreeCurves:
        """Today's."""
        if rules is rules_for(self.valuation_date, self.solvency.rules):
            return self.curves
        return curves_under(rules, self.curves, self.valuation_date, self.solvency)

    def _symmetric_adjustment(self, scenarios: Scenarios, year: int, rules: SolvencyRules) -> float:
        """The regulation's index leaves out dividends, which are taken to be those of the fund's equity."""
        lines = self.fund.equities
        held = lines.market_value * (lines.asset_class == EQUITY)
        income = float(held @ lines.income_yield / held.sum()) if held.any() else 0.0
        prices = scenarios.indices["equity"][0, : year + 1] / (1 + income) ** np.arange(year + 1.0)
        limit = rules.symmetric_adjustment_limit
        return float(np.clip(symmetric_adjustments(prices, self.solvency.symmetric_adjustment)[-1], -limit, limit))

    def _without_sales(
        self, run: Run, before: FundStates, curves: RiskFreeCurves, scenarios: Scenarios, jobs: int
    ) -> Floats:
        """[sample]: PVFP and what is paid out, had the year sold nothing."""
        before = replace(before, values=before.values.copy())
        before["premium_factor"][:] = 0.0
        states = advance(run, before, before.year + 1)
        opening = open_fund(_fund_on(curves, run, states), scenarios)
        (outcomes,) = project([Run(opening, scenarios, run.policies)], jobs)
        return np.asarray(Batches(scenarios.groups).means(outcomes.pvfp)[0] + _read(states, "dividend"))


def _fund_on(curves: RiskFreeCurves, run: Run, states: FundStates) -> Fund:
    """Hedges are priced again, since the path knows neither this date's rules nor its volatility adjustment."""
    fund = fund_at(run, states)
    if (market := fund.hedge_prices) is None:
        return fund
    return replace(fund, hedge_prices=market.on(curves.valuation.prices(len(market.prices) - 1)))


def _read(states: FundStates, name: str) -> float:
    return float(states[name].item())


def _put_back(states: FundStates, kept: float) -> None:
    """The projection has paid out all that was owed, or has had a loss paid in. Undo that for `kept`."""
    for name in ("cash", "unpaid_dividend", "market_value", "closing_value", "book_assets"):
        states[name][:] += kept
    states["pvfp"][:] -= kept * states["deflator"]
