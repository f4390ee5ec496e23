"""Which pockets each life shock hurts, found by trying it on one pocket at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulator.arrays import Flags, Integers
from simulator.estimate import Estimate
from simulator.fund.liabilities import Pockets
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Outcomes, Run
from simulator.scenarios.paths import Scenarios
from simulator.solvency.jackknife import Batches
from simulator.solvency.life import LifeShocks
from simulator.solvency.settings import SolvencySettings

_ROUNDING = 1e-13
"""Of the market value. A smaller effect has no sign."""


class PocketSelection:
    """Pockets share assets and profit sharing, so one is hurt if shocking it alone lowers the fund's PVFP."""

    def __init__(self, life: LifeShocks, pockets: Pockets, scenarios: Scenarios, settings: SolvencySettings) -> None:
        self._shocks, self._pockets = life.selective, len(pockets.name)
        self._paths = _first_paths(scenarios.groups, settings.selection_paths)
        self._scenarios, self._batches = scenarios, Batches(scenarios.groups[self._paths])
        order = np.lexsort((pockets.loading, pockets.profit_share, pockets.guarantee))
        count = min(settings.selection_bands, self._pockets)
        bands = [np.isin(np.arange(self._pockets), band) for band in np.array_split(order, count)]
        self._probes = [
            (name, band, shocked.opening)
            # Each shock is tried itself: a pocket may gain, or lose, from both a shock and its opposite.
            for name in self._shocks
            for band in bands
            if (shocked := life.on_pockets(name, band)) is not None
        ]
        self.notes = []
        if count < self._pockets:
            self.notes.append(
                f"Life shocks choose among {count} bands of similar guarantee, not {self._pockets} pockets. "
                "Raise solvency.selection_bands to try each pocket alone."
            )

    def runs(self, policies: Policies) -> list[Run]:
        """The trials, on the first few paths."""
        if policies.genes.ndim == 3 and policies.genes.shape[1] == self._scenarios.paths:
            policies = replace(policies, genes=policies.genes[:, self._paths])
        return [Run(opening, self._scenarios, policies, paths=self._paths) for _, _, opening in self._probes]

    def hurt(self, central: Outcomes, outcomes: Sequence[Outcomes]) -> tuple[dict[str, Flags], dict[str, Flags]]:
        """From the outcomes of `runs`: the pockets hurt, and those too close to call. By shock, [policy, pocket]."""
        before, rounding = central.pvfp.take(self._paths, axis=1), _ROUNDING * abs(central.market_value)
        hurt, unsure = ({name: np.zeros((len(before), self._pockets), bool) for name in self._shocks} for _ in range(2))
        for (name, band, _), outcome in zip(self._probes, outcomes, strict=True):
            loss = Estimate.of_jackknife(self._batches.means(before - outcome.pvfp))
            hurt[name][:, band] = loss.value[:, None] > rounding
            unsure[name][:, band] = (np.abs(loss.value) + rounding < 2 * loss.stderr)[:, None]
        return hurt, unsure


def _first_paths(groups: Integers, paths: int) -> Integers:
    """The first `paths` paths, and one more rather than split an antithetic pair."""
    splits_pair = paths < len(groups) and paths % 2 == 1 and groups[paths] == groups[paths - 1]
    return np.arange(min(paths + int(splits_pair), len(groups)))
