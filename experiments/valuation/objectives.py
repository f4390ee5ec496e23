"""The figures that a search can improve or constrain, and how users add their own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from actions.declaration import DeclaredFunction
from actions.entry_points import installed
from experiments.valuation.units import Unit
from simulator.arrays import Floats
from simulator.errors import InputError, suggest
from simulator.priips.performance import LEVELS
from simulator.tails import quantile_terms, tail_mean_terms

TAIL = 0.05
NEAR_YEARS = 5


class Figures(Protocol):
    """What an objective receives: the figures of a batch of policies. Each is computed when it is first read.

    Each figure is an attribute, and is a NumPy array.

    - `pvfp`, `bel`, `credited_rate`, `shortfall`, `dynamic_lapses` and `hedge_premium` are [policy, path].
    - `scr`, `own_funds`, `solvency_ratio` and the other figures of `value --scr` are [policy].
    - `yearly_credited_rate`, `bond_sales` and `rc_rise` are [policy, path, year - 1].
    - `uncovered_puts` is [policy, path, year].

    The yearly credited rate is NaN in a year with no contract to credit. `rc_rise` is (RC − today's RC) / today's
    assets. `hedge_premium` is also a share of today's assets.

    A study with `[real_world]` also has `real_world_profit`, `real_world_credited_rate`, `real_world_shortfall`,
    `real_world_dynamic_lapses` and `priips_return`. They are [policy, real-world path].

    A study whose plan has premiums also has `franchise_value` and `new_business_value`, which are [policy, path].
    `plan_yearly_credited_rate`, `plan_bond_sales` and `plan_rc_rise` are the yearly figures with new business.
    `later_yearly_credited_rate` holds the five years after the last premium. `lowest_solvency_ratio` and
    `lowest_own_funds_less_scr` are [policy].

    Examples:
        >>> from pathlib import Path
        >>> from experiments import load_study, optimize
        >>> _ = Path("mine.py").write_text('''
        ... from experiments import Figures, objective
        ... @objective(maximise=True, unit="amount")
        ... def twice_pvfp(figures: Figures):
        ...     return 2 * figures.pvfp
        ... ''')
        >>> keys = {"plugins": "mine.py", "search.objective": "twice_pvfp", "search.evaluations": 4, "years": 10}
        >>> best = optimize(load_study(overrides=keys | {"search.constraints": {}}), deterministic=True)["best"]
        >>> round(best["twice_pvfp"] / best["pvfp"], 9)
        2.0
    """

    def __getattr__(self, name: str) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Objective(DeclaredFunction):
    function: Callable[[Figures], Floats]
    maximised: bool
    unit: Unit
    label: str

    @property
    def sign(self) -> float:
        return 1.0 if self.maximised else -1.0


def objective(
    *, maximise: bool, unit: Unit = "number", label: str = ""
) -> Callable[[Callable[[Figures], Floats]], Objective]:
    """Declare your own objective, which a search can then improve or constrain.

    Put this decorator on a function in a file that the study names in `plugins`. The function's name becomes the
    objective's name. It receives `Figures`. It returns one value for each policy, or an array [policy, path] whose mean
    over the paths is the objective. almopt computes the standard error.

    Args:
        maximise: True if a higher value is better, and False if a lower one is.
        unit: How the value is written: "amount", "rate" (1.234%), "ratio" (123.4%) or "number".
        label: Its name in tables and charts. By default, the function's name.

    Returns:
        The decorator.

    Examples:
        >>> from experiments import objective
        >>> @objective(maximise=False, unit="ratio", label="Probability of a loss")
        ... def loss_probability(figures):
        ...     return 1.0 * (figures.pvfp < 0)
        >>> loss_probability.name, loss_probability.maximised
        ('loss_probability', False)
    """
    return lambda function: Objective(function, maximise, unit, label or function.__name__)


def tail_mean(values: Floats) -> Floats:
    """The mean of the lowest 5% of [policy, path], the path on the edge counting in part."""
    return np.array([tail_mean_terms(row, TAIL).mean() for row in values])


def _mean_rate(rates: Floats) -> Floats:
    """Over the years in which there is someone to credit."""
    return np.asarray(np.nansum(rates, axis=2) / np.maximum(np.isfinite(rates).sum(axis=2), 1))


@objective(maximise=True, unit="amount", label="PVFP")
def pvfp(figures: Figures) -> Floats:
    """Mean present value of shareholders' flows, before tax."""
    return figures.pvfp


@objective(maximise=True, unit="amount", label="PVFP, worst 5%")
def pvfp_tail(figures: Figures) -> Floats:
    """Mean PVFP over the worst 5% of paths."""
    return tail_mean(figures.pvfp)


@objective(maximise=False, unit="amount", label="BEL")
def bel(figures: Figures) -> Floats:
    """Mean present value of policyholders' flows and expenses."""
    return figures.bel


@objective(maximise=False, unit="amount", label="SCR")
def scr(figures: Figures) -> Floats:
    """Solvency capital requirement, by the standard formula."""
    return figures.scr


@objective(maximise=True, unit="ratio", label="Solvency ratio")
def solvency_ratio(figures: Figures) -> Floats:
    """Own funds over the SCR."""
    return figures.solvency_ratio


@objective(maximise=True, unit="amount", label="Own funds less SCR")
def own_funds_less_scr(figures: Figures) -> Floats:
    """What is left of own funds once the SCR is covered. Unlike the ratio, it can rank negative own funds."""
    return figures.own_funds - figures.scr


@objective(maximise=True, unit="rate", label="Credited rate")
def credited_rate(figures: Figures) -> Floats:
    """Mean rate credited, before social levies, weighted by reserves."""
    return figures.credited_rate


@objective(maximise=True, unit="rate", label="Credited rate, first five years")
def near_credited_rate(figures: Figures) -> Floats:
    """Mean rate credited in the first five years, before social levies."""
    return _mean_rate(figures.yearly_credited_rate[..., :NEAR_YEARS])


@objective(maximise=False, unit="ratio", label="Bond sales")
def bond_sales(figures: Figures) -> Floats:
    """The largest yearly mean share of the bonds that is sold beyond what payments need."""
    return np.asarray(figures.bond_sales.mean(axis=1).max(axis=1))


@objective(maximise=False, unit="rate", label="Rise of the RC")
def rc_rise(figures: Figures) -> Floats:
    """Mean of the RC's highest rise above today's, as a share of today's assets."""
    return np.asarray(figures.rc_rise.max(axis=2, initial=0.0))


@objective(maximise=False, unit="rate", label="Hedge premium")
def hedge_premium(figures: Figures) -> Floats:
    """What the policy pays for hedges at the valuation date, with the margin, as a share of today's assets."""
    return np.asarray(figures.hedge_premium.max(axis=1))


@objective(maximise=False, unit="ratio", label="Uncovered puts")
def uncovered_puts(figures: Figures) -> Floats:
    """The largest yearly mean share of the bought puts that no longer has equity behind it."""
    return np.asarray(figures.uncovered_puts.mean(axis=1).max(axis=1, initial=0.0))


@objective(maximise=False, unit="rate", label="Shortfall against the expected rate")
def shortfall(figures: Figures) -> Floats:
    """Mean amount by which the credited rate misses the expected one."""
    return figures.shortfall


@objective(maximise=False, unit="rate", label="Dynamic lapses")
def dynamic_lapses(figures: Figures) -> Floats:
    """Exits and switches above the structural rate over the whole run-off, as a share of opening reserves."""
    return figures.dynamic_lapses


@objective(maximise=True, unit="amount", label="Real-world profit")
def real_world_profit(figures: Figures) -> Floats:
    """Mean of shareholders' flows on real-world paths, before tax, discounted at each path's one-year rates."""
    return figures.real_world_profit


@objective(maximise=True, unit="amount", label="Real-world profit, worst 5%")
def real_world_profit_tail(figures: Figures) -> Floats:
    """Mean of that profit over the worst 5% of real-world paths."""
    return tail_mean(figures.real_world_profit)


@objective(maximise=True, unit="rate", label="Real-world credited rate")
def real_world_credited_rate(figures: Figures) -> Floats:
    """Mean rate credited on real-world paths, before social levies, weighted by reserves."""
    return figures.real_world_credited_rate


@objective(maximise=True, unit="rate", label="PRIIPs moderate return")
def priips_moderate_return(figures: Figures) -> Floats:
    """The policyholder's median yearly return over the holding period, net of costs."""
    return np.array([quantile_terms(row, LEVELS["moderate"]) for row in figures.priips_return])


@objective(maximise=True, unit="rate", label="PRIIPs unfavourable return")
def priips_unfavourable_return(figures: Figures) -> Floats:
    """The 10% quantile of that return."""
    return np.array([quantile_terms(row, LEVELS["unfavourable"]) for row in figures.priips_return])


@objective(maximise=True, unit="amount", label="Franchise value")
def franchise_value(figures: Figures) -> Floats:
    """PVFP plus the value of the plan's new business."""
    return figures.franchise_value


@objective(maximise=True, unit="amount", label="Value of new business")
def new_business_value(figures: Figures) -> Floats:
    """PVFP with the plan's premiums, less PVFP without them."""
    return figures.new_business_value


@objective(maximise=True, unit="ratio", label="Lowest solvency ratio")
def lowest_solvency_ratio(figures: Figures) -> Floats:
    """The lowest solvency ratio of today and of each year end of the plan, on all its paths."""
    return figures.lowest_solvency_ratio


@objective(maximise=True, unit="amount", label="Lowest own funds less SCR")
def lowest_own_funds_less_scr(figures: Figures) -> Floats:
    """The same for own funds less SCR, which can rank negative own funds."""
    return figures.lowest_own_funds_less_scr


@objective(maximise=True, unit="rate", label="Credited rate with new business, first five years")
def plan_credited_rate(figures: Figures) -> Floats:
    """As near_credited_rate, with the plan's new business."""
    return _mean_rate(figures.plan_yearly_credited_rate[..., :NEAR_YEARS])


@objective(maximise=True, unit="rate", label="Credited rate, five years after the last sale")
def later_credited_rate(figures: Figures) -> Floats:
    """Mean rate credited in the five years after the plan's last premium, with its new business."""
    return _mean_rate(figures.later_yearly_credited_rate)


@objective(maximise=False, unit="ratio", label="Bond sales with new business")
def plan_bond_sales(figures: Figures) -> Floats:
    """As bond_sales, with the plan's new business."""
    return np.asarray(figures.plan_bond_sales.mean(axis=1).max(axis=1))


@objective(maximise=False, unit="rate", label="Rise of the RC with new business")
def plan_rc_rise(figures: Figures) -> Floats:
    """As rc_rise, with the plan's new business."""
    return np.asarray(figures.plan_rc_rise.max(axis=2, initial=0.0))


WITH_SALES = (
    franchise_value,
    new_business_value,
    plan_credited_rate,
    later_credited_rate,
    plan_bond_sales,
    plan_rc_rise,
)
SINCE_VERSION_2 = (
    *(near_credited_rate, bond_sales, rc_rise, hedge_premium, uncovered_puts, own_funds_less_scr),
    *(*WITH_SALES, lowest_solvency_ratio, lowest_own_funds_less_scr),
)
"""A plugin of a version 1 study may have taken one of these names first, and then keeps it."""
BUILT_IN = (
    *(pvfp, pvfp_tail, bel, scr, solvency_ratio, credited_rate, shortfall, dynamic_lapses),
    *SINCE_VERSION_2,
    *(real_world_profit, real_world_profit_tail, real_world_credited_rate),
    *(priips_moderate_return, priips_unfavourable_return),
)


class Objectives(dict[str, Objective]):
    """Built-in objectives, then those of the entry points "almopt.objectives", then a study's own."""

    def __init__(self, own: Iterable[Objective] = (), format_version: int = 2) -> None:
        super().__init__()
        for each in (*BUILT_IN, *installed("almopt.objectives", Objective), *own):
            if format_version == 1 and self.get(each.name) in SINCE_VERSION_2:
                self[each.name] = each
            if self.setdefault(each.name, each) is not each:
                raise InputError(f"Two objectives are named '{each.name}'. Rename your function.")

    def named(self, name: str, place: str) -> Objective:
        """The objective that a study names at `place`."""
        if name not in self:
            raise InputError(f"{place}: there is no objective '{name}'. {suggest(name, self)}")
        return self[name]
