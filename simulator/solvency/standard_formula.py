"""The standard formula of a euro fund, by full reprojection on the same random numbers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simulator.arrays import Flags, Floats, Integers
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.fund.fund import Fund
from simulator.fund.guaranteed_flows import guaranteed_flows
from simulator.fund.opening import Opening, open_fund
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Outcomes, Run, project
from simulator.scenarios.paths import Scenarios
from simulator.solvency.aggregation import Loss, Module, module_tree
from simulator.solvency.capital import CentralValuation, capital_figures
from simulator.solvency.jackknife import Batches
from simulator.solvency.life import LifeShocks
from simulator.solvency.market import MarketShocks
from simulator.solvency.rates import CURVE_GAP_NOTED, CURVE_GAP_REFUSED, largest_gap
from simulator.solvency.result import Solvency
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.selection import PocketSelection, WorstSets
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.shocked import NotComputedError, Shocked

_FOR_LOSSES = ("pvfp", "beg", "structural_beg", "opening_market_value")


@dataclass(frozen=True, eq=False)
class _Task:
    """One shocked run, for some of the policies."""

    name: str
    shocked: Shocked
    rows: Integers


class StandardFormula:
    """Build once, then `assess` any number of policies.

    `curves` are those of `rates.curves_under`, and `scenarios` are risk-neutral ones made on them. `supplied` may
    hold the same paths made on the shocked curves, as "interest_up" and "interest_down"; else they are rescaled.
    """

    def __init__(
        self,
        fund: Fund,
        scenarios: Scenarios,
        curves: RiskFreeCurves,
        settings: SolvencySettings,
        rules: SolvencyRules,
        supplied: Mapping[str, Scenarios] | None = None,
    ) -> None:
        settings.check_against(rules)
        self.rules, self.settings = rules, settings
        self._scenarios, self._basic = scenarios, curves.basic
        self._notes = _check_scenarios(scenarios, curves, rules) + _check_supplied(scenarios, supplied or {})
        self._central = Shocked(open_fund(fund, scenarios), scenarios.zero_coupon[0, 0])
        self._batches = Batches(scenarios.groups)
        self._life = LifeShocks(self._central, rules)
        self.not_computed = dict(self._life.not_computed)
        """By shock, why the inputs cannot support it."""
        self.shocks: dict[str, Shocked] = {}
        """The shocks that are the same for every policy, and that change something."""
        market = MarketShocks(self.opening, scenarios, curves, settings, rules)
        for name, build in (market.by_name(supplied) | {"expense": self._life.expense}).items():
            try:
                if (shocked := build()) is not None:
                    self.shocks[name] = shocked
            except NotComputedError as reason:
                self.not_computed[name] = str(reason)
        flows = guaranteed_flows(self.opening)
        # Today's capital already covers the premiums to come, so it must not grow as they are paid.
        to_come = np.cumsum((flows.net_premiums + flows.unit_premiums)[::-1])[::-1]
        business = flows.opening_reserve + flows.opening_units + to_come
        self._run_off = business / (business[0] or 1.0)

    @property
    def opening(self) -> Opening:
        """The central opening state."""
        return self._central.opening

    @cached_property
    def _selection(self) -> PocketSelection:
        return PocketSelection(self._life, self.opening.fund.liabilities, self._scenarios, self.settings)

    def assess(
        self,
        policies: Policies,
        jobs: int = 1,
        central: Outcomes | None = None,
        pockets_hit: Mapping[str, Flags] | None = None,
    ) -> Solvency:
        """Value a batch in three parallel calls. Pass `central` if these policies' central run is at hand.

        `pockets_hit`, as a result holds them, spare the search for the pockets that each life shock hurts most.
        """
        everyone = np.arange(len(policies))
        tasks = [_Task(name, shocked, everyone) for name, shocked in self.shocks.items()]
        probes = self._selection.first_runs(policies) if pockets_hit is None else []
        runs = [*probes, *(self._run(task, policies) for task in tasks)]
        if central is None:
            *outcomes, central = spent = project([*runs, Run(self.opening, self._scenarios, policies)], jobs)
        elif central.pvfp.shape == (len(policies), self._scenarios.paths):
            outcomes = spent = project(runs, jobs)
        else:
            raise InputError("The central run is not on these policies and scenarios. Leave it out.")

        if pockets_hit is None:
            worst = self._selection.worst_sets(policies, central, outcomes[: len(probes)], jobs)
        else:
            worst = WorstSets(dict(pockets_hit), {name: np.zeros_like(hit) for name, hit in pockets_hit.items()}, [])
        selective = [task for name, hit in worst.hit.items() for task in self._selective_tasks(name, hit)]
        later = project([self._run(task, policies) for task in selective], jobs) if selective else []

        losses = self._losses(central, tasks + selective, outcomes[len(probes) :] + later)
        modules = module_tree(losses, self.not_computed, self.rules, self.settings.outside)
        position = self._position(central)
        bridge = {
            "bel": Estimate.of_mean(central.bel, self._scenarios.groups),
            "sampling_adjustment": Estimate.of_jackknife(self._batches.means(0.0 - central.gap)),
        }
        return Solvency(
            rules=self.rules.name,
            estimates=self.capital(position, modules) | bridge,
            modules=modules,
            position=position,
            pocket_names=self.opening.fund.liabilities.pockets.name,
            pockets_hit=worst.hit,
            pockets_unsure=worst.unsure,
            leak=max(outcome.leak for outcome in (central, *spent, *worst.trials, *later)),
            path_projections=sum(outcome.pvfp.size for outcome in (*spent, *worst.trials, *later)),
            notes=(*self._notes, *(self._selection.notes if pockets_hit is None else ())),
        )

    def shocked_run(self, name: str, policies: Policies, pockets: Flags | None = None) -> Run:
        """One shock alone, on `pockets` if it is selective. It is the central run if the shock changes nothing."""
        shocked = self.shocks.get(name) if pockets is None else self._life.on_pockets(name, pockets)
        run = self._run(_Task(name, shocked or self._central, np.arange(len(policies))), policies)
        return replace(run, totals=None)

    def capital(self, position: CentralValuation, modules: Module) -> dict[str, Estimate[Floats]]:
        """The figures of a result, which may be worked out again for another position."""
        return capital_figures(position, modules, self._basic, self.settings, self.rules)

    def _run(self, task: _Task, policies: Policies) -> Run:
        chosen = policies if len(task.rows) == len(policies) else policies.take(task.rows)
        if task.shocked.scenarios is not None:
            return Run(task.shocked.opening, task.shocked.scenarios, chosen, totals=_FOR_LOSSES)
        return Run(task.shocked.opening, self._scenarios, chosen, task.shocked.price_ratio, totals=_FOR_LOSSES)

    def _selective_tasks(self, name: str, pockets_hit: Flags) -> list[_Task]:
        """One run for all the policies under which the same pockets are hurt."""
        alike = defaultdict(list)
        for row, pockets in enumerate(pockets_hit):
            alike[pockets.tobytes()].append(row)
        return [
            _Task(name, shocked, np.array(rows))
            for rows in alike.values()
            if (shocked := self._life.on_pockets(name, pockets_hit[rows[0]])) is not None
        ]

    def _losses(self, central: Outcomes, tasks: list[_Task], outcomes: list[Outcomes]) -> dict[str, Loss]:
        """Net, the fall in PVFP. Gross, the fall in assets plus the rise in the guaranteed best estimate."""
        shape, beg = (len(central.pvfp), self._batches.samples), self._beg(self._central, central)
        names = [*self.shocks, *self._life.selective]
        losses = {name: Loss(np.zeros(shape), np.zeros(shape)) for name in names}
        for task, outcome in zip(tasks, outcomes, strict=True):
            loss, rise = losses[task.name], self._beg(task.shocked, outcome) - beg[task.rows]
            falls = central.opening_market_value[task.rows] - outcome.opening_market_value
            # With a setting for each path, each has its own hedges.
            fall = self._batches.means(falls) if np.ptp(falls, axis=1).any() else falls[:, :1]
            loss.gross[task.rows] = fall + rise
            loss.net[task.rows] = self._batches.means(central.pvfp[task.rows] - outcome.pvfp)
        return losses

    def _beg(self, shocked: Shocked, outcomes: Outcomes) -> Floats:
        """[policy, sample]. Only what dynamic lapses add to the closed form is sampled."""
        return shocked.structural_beg + self._batches.means(outcomes.beg - outcomes.structural_beg)

    def _position(self, central: Outcomes) -> CentralValuation:
        fund = self.opening.fund
        return CentralValuation(
            market_value=central.market_value,
            pvfp=self._batches.means(central.pvfp),
            beg=self._beg(self._central, central),
            taxed_own_funds=fund.own_funds + fund.capitalisation_reserve,
            ppe=fund.total_ppe,
            unit_provisions=self._batches.means(central.unit_bel - central.unit_gap),
            unit_expenses=float(guaranteed_flows(self.opening).unit_expenses[0]),
            death_benefits=float(self.opening.reserve.sum()) + fund.liabilities.units.on_death,
            next_premiums=float(self.opening.run_off.premium[:, 0].sum()),
            run_off=self._run_off,
        )


def _check_supplied(central: Scenarios, supplied: Mapping[str, Scenarios]) -> list[str]:
    """Losses are taken path by path, so a shocked set must pair with the central one."""
    for name, scenarios in supplied.items():
        if name not in ("interest_up", "interest_down"):
            raise InputError(f"No set can be supplied for {name}. Use interest_up or interest_down.")
        if scenarios.zero_coupon.shape != central.zero_coupon.shape:
            raise InputError(f"The set for {name} has other paths, years or terms than the central one. Match them.")
    return [f"The shock {name} is valued on paths made on its own curve." for name in supplied]


def _check_scenarios(scenarios: Scenarios, curves: RiskFreeCurves, rules: SolvencyRules) -> list[str]:
    """Refuse scenarios that cannot give an SCR on these curves, and return what a reader should know."""
    if scenarios.measure != "risk_neutral":
        raise InputError("An SCR needs risk-neutral scenarios, and these are not. Use a risk-neutral set.")
    size, maturity = largest_gap(scenarios.curve, curves.valuation, min(scenarios.years, scenarios.maturities))
    gap = (
        f"The scenarios start {size * 1e4:.1f} bp away from the valuation curve of the {rules.name} "
        f"rules, at {maturity} years."
    )
    if size > CURVE_GAP_REFUSED:
        raise InputError(f"{gap} Give the curve that they were made on, or make them on this one.")
    notes = [gap] if size > CURVE_GAP_NOTED else []
    if rules.extrapolation is not None and curves.ultimate_forward_rate is None:
        notes.append("The curve has no ultimate forward rate, so the 2027 extrapolation is not applied.")
    return notes
