"""A study's own scenario files: set against its curves, and shared out between search and validation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

import numpy as np

from experiments.reading.scenario_files.reading import ScenarioSet, read_set
from experiments.reading.scenario_files.series import Needs
from experiments.reading.scenario_files.shocks import Shock
from experiments.reading.scenario_files.source import ScenarioFile, ScenarioSource
from experiments.reading.tables.problems import Problems, quoted
from simulator.arrays import Integers
from simulator.curves.curve import Curve
from simulator.sampling import standard_error
from simulator.scenarios.paths import Scenarios
from simulator.solvency.rates import CURVE_GAP_NOTED, CURVE_GAP_REFUSED, largest_gap

_DRIFT_YEAR, _DRIFT_ERRORS, _DRIFT_NOTED = 10, 5, 0.02


@dataclass(frozen=True, eq=False)
class Supplied:
    """Every path of the files."""

    central: Scenarios
    shocked: Mapping[str, Scenarios]
    """Those given, by the shock's name in the standard formula."""
    has_real_prices: bool

    def shares(self, paths: int, validation_paths: int | None) -> tuple[Integers, Integers]:
        """The paths to value and search on, from the first group; and those held out, from the last.

        Groups stay whole. `validation_paths` are served first; without them, what is left is held out, up to as many.
        """
        _, first, group = np.unique(self.central.groups, return_index=True, return_inverse=True)
        rank = np.argsort(np.argsort(first))[group]
        sizes = np.bincount(rank)

        def fitting(counts: Integers, limit: int) -> int:
            return min(max(1, int((np.cumsum(counts) <= limit).sum())), len(counts))

        reserved = fitting(sizes[:0:-1], validation_paths) if validation_paths else 0
        searched = fitting(sizes[: len(sizes) - reserved], paths)
        held = reserved or fitting(sizes[: searched - 1 : -1], int(sizes[:searched].sum()))
        return np.flatnonzero(rank < searched), np.flatnonzero(rank >= len(sizes) - held)

    def use(self, paths: int, validation_paths: int | None) -> str:
        """How many paths serve for what, as a sentence."""
        used, held = map(len, self.shares(paths, validation_paths))
        sentence = f"Of its {self.central.paths:,} paths, {used:,} are used and {held:,} held out to validate a search."
        return sentence if held else f"{sentence} scenarios.validation_paths holds some out."


def read_supplied(
    source: ScenarioSource, folder: Path, problems: Problems, needs: Needs, curves: Sequence[Curve] | None, shift: float
) -> Supplied | None:
    """None if there are errors. Without `curves`, the files are still searched for their own.

    `curves` are the central, upward and downward ones, and include `shift`.
    """
    before = problems.error_count
    targets = dict(zip(get_args(Shock), curves or (), strict=False))
    found = read_set(source, folder, problems, _on_curve(needs, targets.get("central"), shift))
    central = _fitted(source, found, targets.get("central"), shift, problems)
    if found and needs.optional_indices:
        needs = replace(needs, indices=list(found.scenarios.indices), optional_indices=())
    stacked = found.shocks if found else frozenset()
    given: dict[Shock, ScenarioFile | None] = {"up": source.up, "down": source.down}
    shocked = {}
    for shock, place in given.items():
        if place is None and not {"central", shock} <= stacked:
            if shock in stacked:
                message = f"Some files look like the {shock} set, but are not read."
                problems.notice(source.file, message, f"To read them, set {shock} = {{}}.")
            continue
        # A set that the study does not ask for cannot stop it.
        own, met = (
            _shocked_source(source, place or ScenarioFile()),
            Problems(problems.old) if place is None else problems,
        )
        each = read_set(own, folder, met, _on_curve(needs, targets.get(shock), shift), shock)
        fitted = _fitted(own, each, targets.get(shock), shift, met, shock)
        if fitted and central and not np.array_equal(fitted.central.groups, central.central.groups):
            message = (
                f"Its {fitted.central.paths:,} paths do not match the {central.central.paths:,} of the central set."
            )
            met.error(own.file, message, "Give the same paths, made from the same random numbers.")
        if place is None and met.errors:
            message = f"The {shock} set cannot be used, so the central set is rescaled to the shocked curve instead."
            problems.warning(source.file, message, str(met.errors[0]))
        elif fitted:
            shocked[f"interest_{shock}"] = fitted.central
            for problem in (*met.warnings, *met.notices) if place is None else ():
                problems.add(problem)
    return None if central is None or problems.error_count > before else replace(central, shocked=shocked)


def _shocked_source(central: ScenarioSource, place: ScenarioFile) -> ScenarioSource:
    """In the central set's own file, it differs only by what it says."""
    if place.file is not None:
        return central.model_copy(update=dict(place))
    where = (central.where or {}) | (place.where or {})
    return central.model_copy(update={"sheet": place.sheet or central.sheet, "where": where or None})


def _on_curve(needs: Needs, target: Curve | None, shift: float) -> Needs:
    return replace(needs, curve=None if target is None else Curve(target.rates - shift))


def _fitted(
    source: ScenarioSource,
    found: ScenarioSet | None,
    target: Curve | None,
    shift: float,
    problems: Problems,
    shock: Shock = "central",
) -> Supplied | None:
    if found is None or target is None:
        return None
    unshifted = Curve(target.rates - shift)
    scenarios, last = found.scenarios, found.scenarios.maturities
    if scenarios.measure != "risk_neutral":
        problems.error(source.file, f"The set is marked {scenarios.measure}.", "A valuation needs a risk-neutral one.")
        return None
    _note_drifts(source, scenarios, problems)
    _note_pairs(source, scenarios, problems)
    gap, maturity = largest_gap(scenarios.curve, target, last)
    # A set made before curve.shift was applied is judged on the curve that it was made on, then follows.
    follows_shift = bool(shift) and largest_gap(scenarios.curve, unshifted, last)[0] < gap
    if follows_shift:
        gap, maturity = largest_gap(scenarios.curve, unshifted, last)
        problems.notice(source.file, "The set is rescaled to follow curve.shift.")
    message = f"Year 0 is {gap * 1e4:.1f} bp away from the study's curve for the {shock} set, at {maturity} years."
    if source.rescale:
        problems.notice(source.file, f"{message} The set is rescaled onto that curve.")
        ratio = Curve.from_prices(target.prices(last)[1:] / scenarios.zero_coupon[0, 0])
        scenarios = scenarios.rescaled(ratio.prices(scenarios.years + last))
        return Supplied(scenarios, {}, found.has_real_prices)
    if gap > CURVE_GAP_NOTED:
        report = problems.error if gap > CURVE_GAP_REFUSED else problems.warning
        report(source.file, message, "Give the curve that the set was made on, or set rescale = true.")
    if follows_shift:
        scenarios = scenarios.rescaled(scenarios.price_ratio(unshifted, target))
    return Supplied(scenarios, {}, found.has_real_prices)


def _note_drifts(source: ScenarioSource, scenarios: Scenarios, problems: Problems) -> None:
    """A coarse martingale test, for months read as years or a price index read as a total return."""
    year = min(_DRIFT_YEAR, scenarios.years, scenarios.maturities)
    payments = {"The deflator": 1 / scenarios.zero_coupon[:, 0, year - 1]}
    payments |= {f"The index {quoted(name)}": index[:, year] for name, index in scenarios.indices.items()}
    for name, payment in payments.items():
        worth = scenarios.deflator[:, year] * payment
        error = standard_error(worth, scenarios.groups) or 0.0
        if abs(worth.mean() - 1) > _DRIFT_NOTED + _DRIFT_ERRORS * error:
            message = f"{name} is no martingale: at year {year} it is worth {worth.mean():.3f} ± {error:.3f}, not 1."
            problems.warning(source.file, message, "Check the steps and the units, and that indices include income.")


def _note_pairs(source: ScenarioSource, scenarios: Scenarios, problems: Problems) -> None:
    moves, half = np.log(scenarios.zero_coupon[:, -1, 0]), scenarios.paths // 2
    if len(np.unique(scenarios.groups)) < scenarios.paths or half < 10 or scenarios.paths % 2:
        return
    moves = moves - moves.mean()
    for name, sums in (("adjacent", moves[::2] + moves[1::2]), ("halves", moves[:half] + moves[half:])):
        if sums.std() < 0.3 * moves.std():
            mend = f'Set antithetic = "{name}", so that errors are right and pairs stay together.'
            problems.warning(source.file, "The paths look like antithetic pairs.", mend)
