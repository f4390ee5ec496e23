"""One verdict on a risk-neutral set, from many checks in standard errors."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

import numpy as np
from scipy.special import ndtr, stdtrit

from simulator.arrays import Floats, Integers
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.sampling import standard_error
from simulator.scenarios import samples
from simulator.scenarios.calibration import SwaptionQuotes
from simulator.scenarios.libor_market import runaway_rates
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import RiskNeutralModel

FALSE_ALARM = 0.005
MATERIAL_DRIFT = 0.005
FEWEST_GROUPS = 8
TOLERANCE = 1e-4
"""A gap within this counts as rounding."""


@dataclass(frozen=True)
class ScenarioCheck:
    """A simulated mean against its known value."""

    family: str
    name: str
    horizon: int | None
    """None where all years are pooled."""
    estimate: float
    expected: float
    standard_error: float | None
    score: float
    """The gap beyond the tolerance, in standard errors, reduced where skewness explains part of it."""
    limit: float = np.inf

    @property
    def passed(self) -> bool:
        return abs(self.score) <= self.limit


@dataclass(frozen=True)
class Validation:
    """A set is "inconclusive" when nothing fails but it is too small to show a drift of 0.5% a year."""

    verdict: Literal["passed", "failed", "inconclusive"]
    checks: tuple[ScenarioCheck, ...]
    market: tuple[ScenarioCheck, ...]
    """Swaptions against their quotes. No model matches them all, so they do not enter the verdict."""
    groups: int
    detectable_drift: float | None
    """The yearly drift at which the noisiest asset would fail one time in two."""
    notices: tuple[str, ...]

    @property
    def failures(self) -> list[ScenarioCheck]:
        """The worst first."""
        failed = [check for check in self.checks if not check.passed]
        return sorted(failed, key=lambda check: -abs(check.score) / check.limit)


def validate(
    scenarios: Scenarios,
    *,
    curve: Curve | None = None,
    model: RiskNeutralModel | None = None,
    quotes: SwaptionQuotes | None = None,
    linked: bool = True,
) -> Validation:
    """Test a set against `curve`, by default its own at year 0, and against `model` if it is known.

    Turn `linked` off for a set without real rates.
    """
    _check_usable(scenarios, model)
    curve = curve or scenarios.curve
    tested = chain(samples.martingales(scenarios, curve, linked), samples.drifts(scenarios, linked))
    if model is not None:
        tested = chain(tested, samples.options(scenarios, curve, model), samples.dependence(scenarios, model))
    group = np.unique(scenarios.groups, return_inverse=True)[1]
    groups = int(group.max()) + 1
    checks = [_measure(sample, group) for sample in tested]
    quoted = samples.quoted_swaptions(scenarios, curve, quotes) if quotes else ()
    market = tuple(_measure(sample, group) for sample in quoted)
    notices = _notices(scenarios, curve, len(quotes.expiries) - len(market) if quotes else 0)
    if groups < FEWEST_GROUPS:
        if all(abs(check.estimate - check.expected) <= TOLERANCE for check in checks):
            return Validation("passed", tuple(checks), market, groups, None, notices)
        notices += (f"A verdict needs {FEWEST_GROUPS} independent groups of paths, and this set has {groups}.",)
        return Validation("inconclusive", tuple(checks), market, groups, None, notices)
    checks = _with_limits(checks, groups)
    drift = TOLERANCE + max(c.limit * (c.standard_error or 0.0) for c in checks if c.family == "drift")
    if not all(check.passed for check in checks):
        return Validation("failed", tuple(checks), market, groups, drift, notices)
    if drift > MATERIAL_DRIFT:
        notices += (
            f"With so few paths, an error of {drift:.2%} a year in a mean return may not be detected. Use more paths.",
        )
        return Validation("inconclusive", tuple(checks), market, groups, drift, notices)
    error = max(check.standard_error or 1e-15 for check in checks if check.family == "drift")
    if (missed := ndtr((drift - MATERIAL_DRIFT) / error)) > 0.01:
        notices += (
            f"With this number of paths, an error in a mean return of {MATERIAL_DRIFT:.1%} a year is missed "
            f"{missed:.0%} of the time.",
        )
    return Validation("passed", tuple(checks), market, groups, drift, notices)


def _with_limits(checks: list[ScenarioCheck], groups: int) -> list[ScenarioCheck]:
    """Bonferroni's bound on Student's law: half the false alarms go to drifts, half to all the rest."""
    counts = Counter(check.family == "drift" for check in checks)
    limits = {key: -float(stdtrit(groups - 1, FALSE_ALARM / 4 / count)) for key, count in counts.items()}
    return [replace(check, limit=limits[check.family == "drift"]) for check in checks]


def _measure(sample: samples.Sample, group: Integers) -> ScenarioCheck:
    estimate, error = float(sample.values.mean()), standard_error(sample.values, group)
    gap = estimate - sample.expected
    score = 0.0
    if error is not None and abs(gap) > TOLERANCE + sample.allowance:
        score = float(gap - np.copysign(TOLERANCE + sample.allowance, gap)) / max(error, 1e-15)
        score = _allow_for_skewness(score, np.bincount(group, sample.values - estimate).astype(np.float64))
    return ScenarioCheck(sample.family, sample.name, sample.horizon, estimate, float(sample.expected), error, score)


def _allow_for_skewness(score: float, residuals: Floats) -> float:
    """A sample short of large values has both a low mean and a low error, which inflates its score.

    Hall's cubic undoes that. It rests on a noisy third moment, so it may lower a score but not raise it.
    """
    skew = float((residuals**3).sum() / max((residuals**2).sum() ** 1.5, 1e-300))
    corrected = score + skew * score**2 / 3 + skew**2 * score**3 / 27
    return min(score, corrected, key=abs)


def _notices(scenarios: Scenarios, curve: Curve, quotes_left_out: int) -> tuple[str, ...]:
    notices = runaway_rates(scenarios.zero_coupon)
    if len(curve.rates) < scenarios.years + min(scenarios.maturities, max(samples.BOND_TERMS)):
        notices.append(
            f"The curve stops at {len(curve.rates)} years. For bonds that pay later, only the one-year returns are "
            "tested."
        )
    if quotes_left_out:
        notices.append(f"{quotes_left_out} swaptions fall between or beyond the set's dates and were not priced.")
    return tuple(notices)


def _check_usable(scenarios: Scenarios, model: RiskNeutralModel | None) -> None:
    if scenarios.measure != "risk_neutral":
        raise InputError(f"Martingale tests apply to risk-neutral scenarios, and these are {scenarios.measure}.")
    if model is not None and (absent := sorted(set(model.volatilities) - set(scenarios.indices))):
        raise InputError(f"The scenarios lack the model's {', '.join(absent)}. Validate without the model.")
    arrays = {
        "zero-coupon price": scenarios.zero_coupon,
        "deflator": scenarios.deflator,
        "price index": scenarios.inflation,
        **{f"{name} index": index for name, index in scenarios.indices.items()},
    }
    for name, values in arrays.items():
        if not (values.min() > 0 and np.isfinite(values.max())):
            path, year = np.argwhere(~(np.isfinite(values) & (values > 0)))[0][:2]
            raise InputError(f"Path {path + 1}, year {year}: the {name} must be a positive number.")
    if not (np.isfinite(scenarios.real_zero_coupon) & (scenarios.real_zero_coupon > 0)).all():
        raise InputError("Real zero-coupon prices must be positive numbers.")
