"""The set of pockets on which each life shock does the most harm."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Flags, Floats, Integers
from simulator.estimate import Estimate
from simulator.fund.liabilities import Liabilities
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Outcomes, Run, project
from simulator.scenarios.paths import Scenarios
from simulator.solvency.life import LifeShocks
from simulator.solvency.settings import SolvencySettings

_ROUNDING = 1e-13
"""Of the market value. A smaller effect has no sign."""


@dataclass(frozen=True, eq=False)
class WorstSets:
    hit: dict[str, Flags]
    """By shock, [policy, pocket]."""
    unsure: dict[str, Flags]
    """The pockets by which a set differs that is as bad within two standard errors."""
    trials: list[Outcomes]


class PocketSelection:
    """Pockets share the RC and the PPE, so those that lose alone can gain together, and the other way round.

    A shock is tried on each pocket alone, which ranks them by loss over reserve. It is then tried on the first two,
    the first three and so on. All of this uses the first few paths.
    """

    def __init__(self, life: LifeShocks, book: Liabilities, scenarios: Scenarios, settings: SolvencySettings) -> None:
        pockets, units = book.pockets, book.units
        self._life, self._scenarios, self._pockets = life, scenarios, len(pockets.name)
        self._paths = _first_paths(scenarios.groups, settings.selection_paths)
        order = np.lexsort((pockets.loading, pockets.profit_share, pockets.guarantee))
        # A plan's cohorts have the same terms, and are one band, so that an SCR costs no more as years pass.
        order, cohorts = order[pockets.entry_year[order] == 0], np.flatnonzero(pockets.entry_year)
        # Deaths and lapses move annuities and savings in opposite ways, so they never share a band.
        kinds = [order[pockets.is_annuity[order] == flag] for flag in np.unique(pockets.is_annuity)]
        counts = [min(max(settings.selection_bands * len(kind) // len(order), 1), len(kind)) for kind in kinds]
        members = [band for kind, count in zip(kinds, counts, strict=True) for band in np.array_split(kind, count)]
        count, members = len(members), members + [cohorts] * bool(len(cohorts))
        bands = np.array([np.isin(np.arange(self._pockets), band) for band in members])
        self._bands = {name: bands[[life.on_pockets(name, b) is not None for b in bands]] for name in life.selective}
        """By shock, [band, pocket]: the bands that it changes."""
        self._reserve = pockets.reserve + np.bincount(units.pocket, units.value, self._pockets)
        self.notes = []
        if count < len(order):
            self.notes.append(
                f"Life shocks choose among {count} bands of similar guarantee, not {len(order)} pockets. "
                "Raise solvency.selection_bands to try each pocket alone."
            )

    def first_runs(self, policies: Policies) -> list[Run]:
        """Each shock on each band alone."""
        return [self._run(name, band, policies) for name, bands in self._bands.items() for band in bands]

    def worst_sets(self, policies: Policies, central: Outcomes, first: Sequence[Outcomes], jobs: int) -> WorstSets:
        """From the outcomes of `first_runs`."""
        before, alone = central.pvfp.take(self._paths, axis=1), iter(first)
        losses, ranks = {}, {}
        wanted: dict[tuple[str, bytes], list[int]] = defaultdict(list)
        for name, bands in self._bands.items():
            # [policy, size of the leading set, path]
            losses[name] = loss = np.zeros((len(before), len(bands) + 1, len(self._paths)))
            for band in range(len(bands)):
                loss[:, band + 1] = before - next(alone).pvfp
            reserves = np.maximum(bands @ self._reserve, _ROUNDING * self._reserve.sum() or 1.0)
            ranks[name] = np.argsort(-loss[:, 1:].mean(axis=2) / reserves, axis=1, kind="stable").argsort(axis=1)
            for policy, rank in enumerate(ranks[name] if len(bands) else ()):
                loss[policy, 1] = loss[policy, 1 + rank.argmin()]
                for size in range(2, len(bands) + 1):
                    wanted[name, (rank < size).tobytes()].append(policy)
        sets = [(name, np.frombuffer(chosen, bool), rows) for (name, chosen), rows in wanted.items()]
        runs = [self._run(name, chosen @ self._bands[name], policies.take(rows)) for name, chosen, rows in sets]
        trials = project(runs, jobs)
        for (name, chosen, rows), outcome in zip(sets, trials, strict=True):
            losses[name][rows, chosen.sum()] = before[rows] - outcome.pvfp
        rounding = _ROUNDING * abs(central.market_value)
        found = {name: self._worst(losses[name], ranks[name], rounding) for name in self._bands}
        hit, unsure = ({name: found[name][part] @ bands for name, bands in self._bands.items()} for part in (0, 1))
        return WorstSets(hit, unsure, trials)

    def _worst(self, losses: Floats, rank: Integers, rounding: float) -> tuple[Flags, Flags]:
        """The bands of the worst leading set, and those in doubt. Each is [policy, band]."""
        means, sizes = losses.mean(axis=2), np.arange(losses.shape[1])
        size = (means >= means.max(axis=1, keepdims=True) - rounding).argmax(axis=1)[:, None]
        lead = np.take_along_axis(losses, size[:, :, None], axis=1) - losses
        behind = Estimate.of_mean(lead, self._scenarios.groups[self._paths])
        as_bad = np.where(behind.value + rounding < 2 * behind.stderr, sizes, size)
        return rank < size, (rank >= as_bad.min(axis=1, keepdims=True)) & (rank < as_bad.max(axis=1, keepdims=True))

    def _run(self, name: str, pockets: Flags, policies: Policies) -> Run:
        shocked = self._life.on_pockets(name, pockets)
        assert shocked is not None
        if policies.genes.ndim == 3 and policies.genes.shape[1] == self._scenarios.paths:
            policies = replace(policies, genes=policies.genes[:, self._paths])
        return Run(shocked.opening, self._scenarios, policies, paths=self._paths)


def _first_paths(groups: Integers, paths: int) -> Integers:
    """The first `paths` paths, and one more rather than split an antithetic pair."""
    splits_pair = paths < len(groups) and paths % 2 == 1 and groups[paths] == groups[paths - 1]
    return np.arange(min(paths + int(splits_pair), len(groups)))
