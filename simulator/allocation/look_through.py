"""Estimate what a fund holds from its prices."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from simulator.allocation.equivalents import EquivalentLine, Equivalents, equivalent_holdings
from simulator.allocation.factors import Factor
from simulator.allocation.performance import TrackRecord, performance
from simulator.allocation.regression import RollingFit, rolling_fit
from simulator.allocation.series import Aligned, DatedValues, align
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.settings import Rate, Settings, Share

MAX_FACTORS = 30
MIN_FREEDOM = 10
ADVISED_YEARS = 10
PERSISTENT = 0.5
MATERIAL_DURATION = 0.25


class LookThroughRules(Settings):
    """How the regressions are run and judged."""

    window: int | None = Field(default=None, ge=12, le=5000)
    """Returns in each window. Unset: 250 for daily prices, 104 for weekly ones, otherwise 60."""
    only: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The factors to try, by name; all if unset. Leave out those that the fund cannot hold."""
    selection: Literal["persistent", "smallest", "all"] = "persistent"
    """Keep the fewest factors that fit ("smallest"), also those significant in most windows, or all."""
    minimum_fit: Share = 0.85
    """The lowest acceptable mean R squared."""
    factor_level: float = Field(default=0.01, gt=0, lt=1)
    """A factor counts in a window when its p-value is below this."""
    regression_level: float = Field(default=0.05, gt=0, lt=1)
    """A window's regression fails when its Fisher p-value is not below this."""
    failure_tolerance: Share = 0.05
    """The weighted share of windows that may fail."""
    unexplained: Literal["ignore", "scale", "type2"] = "ignore"
    """Leave unexplained risk out, scale exposures to the fund's variance, or hold it as type 2 equity."""
    cash_rate: Rate = 0.0
    """The mean yearly return on cash over the period, for the Sharpe ratio."""


@dataclass(frozen=True)
class Exposure:
    """A share of the fund's value: mean beta times persistence, scaled if the rules ask for it."""

    share: float
    stderr: float
    mean_beta: float
    persistence: float


@dataclass(frozen=True, eq=False)
class LookThrough:
    """An estimate from past prices, not an inventory."""

    exposures: dict[str, Exposure]
    equivalents: Equivalents
    selected: RollingFit
    full_panel: RollingFit
    window: int
    significant_share: float
    """The weighted share of windows whose regression is significant."""
    accepted: bool
    """Whether the fit and that share meet the rules."""
    residual_volatility: float
    performance: TrackRecord
    alignment: Aligned
    warnings: tuple[str, ...]


def look_through(
    histories: Mapping[str, DatedValues],
    fund: str,
    factors: Sequence[Factor],
    rules: LookThroughRules | None = None,
    benchmark: str | None = None,
) -> LookThrough:
    """Explain the history named `fund`, in euros, by those of `factors`. Other histories are not read."""
    rules = rules or LookThroughRules()
    factors = _offered(factors, fund, rules)
    yields = frozenset(factor.name for factor in factors if factor.is_yield)
    if benchmark in yields:
        raise InputError(f"The benchmark {benchmark} is a yield or a spread. Name a price history.")
    names = [fund, *(factor.name for factor in factors), *([benchmark] if benchmark else [])]
    _check_known(names, list(histories), "the histories")
    aligned = align({name: histories[name] for name in names}, yields)
    window = _window(aligned, rules, len(factors))
    returns = np.diff(np.log(aligned.values[fund]))
    panel = np.column_stack([factor.returns(aligned.values[factor.name]) for factor in factors])

    def fit(columns: Sequence[int]) -> RollingFit:
        chosen = [factors[column].name for column in columns]
        return rolling_fit(returns, panel[:, columns], chosen, aligned.dates[1:], window, rules.factor_level)

    full = fit(range(len(factors)))
    selected = _select(full, fit, panel.std(axis=0), rules)
    exposures = _exposures(selected, rules)
    equivalents = equivalent_holdings(factors, {name: each.share for name, each in exposures.items()})
    if rules.unexplained == "type2":
        rest = EquivalentLine("unexplained", 1 - selected.fit, "type2")
        equivalents = replace(equivalents, holdings=(*equivalents.holdings, rest))
    compared = np.diff(np.log(aligned.values[benchmark])) if benchmark else None
    past = performance(returns, aligned.periods_per_year, rules.cash_rate, compared)
    failed = float(selected.weights @ (selected.fisher_p_values >= rules.regression_level))
    rejections = tuple(_rejections(selected.fit, failed, rules))
    return LookThrough(
        exposures=exposures,
        equivalents=equivalents,
        selected=selected,
        full_panel=full,
        window=window,
        significant_share=1 - failed,
        accepted=not rejections,
        residual_volatility=past.volatility * math.sqrt(1 - selected.fit),
        performance=past,
        alignment=aligned,
        warnings=(*rejections, *_doubts(exposures, equivalents, full), *_history_doubts(aligned, fund)),
    )


def _check_known(names: Sequence[str], known: Sequence[str], place: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{name} is not among {place}. Choose from: {', '.join(known)}.")


def _offered(factors: Sequence[Factor], fund: str, rules: LookThroughRules) -> list[Factor]:
    names = [factor.name for factor in factors]
    if len({fund, *names}) <= len(names):
        raise InputError("The fund and each factor need a name of their own. Remove the repeated one.")
    _check_known(rules.only or (), names, "the factors")
    offered = [factor for factor in factors if rules.only is None or factor.name in rules.only]
    if not 1 <= len(offered) <= MAX_FACTORS:
        raise InputError(f"There are {len(offered)} factors. Give from 1 to {MAX_FACTORS}.")
    return offered


def _window(aligned: Aligned, rules: LookThroughRules, factors: int) -> int:
    frequency, returns = aligned.periods_per_year, len(aligned.dates) - 1
    window = rules.window or (250 if frequency > 100 else 104 if frequency > 25 else 60)
    if window > returns:
        raise InputError(
            f"The histories have {returns} returns in common, from {aligned.dates[0]} to {aligned.dates[-1]}, but one "
            f"window needs {window}. Shorten regression.window, or leave out the factor with the shortest history."
        )
    if window <= factors + MIN_FREEDOM:
        raise InputError(
            f"{factors} factors need a window of more than {factors + MIN_FREEDOM} returns. Lengthen regression.window."
        )
    return window


def _select(
    full: RollingFit, fit: Callable[[Sequence[int]], RollingFit], deviations: Floats, rules: LookThroughRules
) -> RollingFit:
    """Add factors by falling persistence, then by falling risk, until the fit is enough."""
    if rules.selection == "all" or full.fit < rules.minimum_fit:
        return full
    order = np.lexsort((-np.abs(full.exposures) * deviations, -full.persistence.round(9))).tolist()
    fewest_factors = int((full.persistence >= PERSISTENT).sum()) if rules.selection == "persistent" else 1
    trials = (fit(sorted(order[:count])) for count in range(max(fewest_factors, 1), len(order)))
    return next((trial for trial in trials if trial.fit >= rules.minimum_fit), full)


def _exposures(fit: RollingFit, rules: LookThroughRules) -> dict[str, Exposure]:
    scale = 1 / math.sqrt(fit.fit) if rules.unexplained == "scale" and fit.fit > 0 else 1.0
    rows = np.column_stack([scale * fit.exposures, scale * fit.stderr, fit.mean_betas, fit.persistence])
    return {name: Exposure(*row) for name, row in zip(fit.names, rows.tolist(), strict=True)}


def _rejections(fit: float, failed: float, rules: LookThroughRules) -> Iterator[str]:
    if fit < rules.minimum_fit:
        yield (
            f"The fit is poor: the factors explain {fit:.1%} of the fund's variance, and {rules.minimum_fit:.0%} is "
            "required. Do not rely on these holdings. Add factors, or treat the fund as type 2 equity."
        )
    if failed > rules.failure_tolerance:
        yield f"The fit is poor: the regression is not significant in {failed:.0%} of the windows."


def _doubts(exposures: Mapping[str, Exposure], equivalents: Equivalents, full: RollingFit) -> Iterator[str]:
    for holding in equivalents.holdings:
        if abs(holding.share) * holding.rate_duration < MATERIAL_DURATION:
            continue
        start = f"The exposure of {holding.share:.0%} to {holding.name} is doubtful. It"
        if holding.share < 0:
            yield (
                f"{start} is a short position, which may only reflect a correlation between equities and bonds. Leave "
                "this factor out, unless the fund can take short positions in bonds."
            )
        elif exposures[holding.name].persistence < PERSISTENT:
            yield f"{start} is significant in only {exposures[holding.name].persistence:.0%} of the windows."
    for name, persistence, share in zip(full.names, full.persistence, full.exposures, strict=True):
        if name not in exposures and persistence >= PERSISTENT:
            yield f"{name} was left out, although it is significant in most windows. Its exposure would be {share:.0%}."
    for currency in equivalents.assumed_unhedged:
        yield (
            f"The {currency} holdings are assumed to have no currency hedge. To measure the hedge, add that exchange "
            "rate as a factor."
        )


def _history_doubts(aligned: Aligned, fund: str) -> Iterator[str]:
    if round(aligned.years, 1) < ADVISED_YEARS:
        yield f"The histories have only {aligned.years:.1f} years in common. Use {ADVISED_YEARS} or more if you can."
    if aligned.gaps:
        start, end = aligned.gaps[0]
        yield (
            f"The common dates have gaps ({len(aligned.gaps)} in all). The first is from {start} to {end}. The change "
            "over a whole gap counts as one return."
        )
    dropped = aligned.dropped[fund]
    if dropped.unmatched + dropped.outside > dropped.kept / 10:
        yield (
            f"{dropped.unmatched + dropped.outside:,} of the fund's prices are not used, "
            f"because another history lacks their dates. The last date used is {aligned.dates[-1]}."
        )
