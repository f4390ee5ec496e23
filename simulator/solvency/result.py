"""The solvency position of a batch of policies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Flags, Floats, Texts
from simulator.estimate import Estimate
from simulator.solvency.aggregation import Module
from simulator.solvency.capital import CentralValuation


@dataclass(frozen=True, eq=False)
class Solvency:
    """`result["scr"]` is a figure for each policy; `result.estimates["scr"]` also has its errors."""

    rules: str
    estimates: Mapping[str, Estimate[Floats]]
    modules: Module
    position: CentralValuation
    """With `modules`, it gives the estimates."""
    pocket_names: Texts
    pockets_hit: Mapping[str, Flags]
    """By selective life shock, [policy, pocket]."""
    pockets_unsure: Mapping[str, Flags]
    """Those that other paths might have put on the other side. Gross charges would then move, net ones hardly."""
    leak: float
    """The largest of all runs in the batch."""
    path_projections: int
    """Paths projected for the whole batch, the search for hurt pockets included."""
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Floats:
        return self.estimates[name].value

    @property
    def complete(self) -> bool:
        """False when a module is not computed: the SCR then leaves it out, and the ratio flatters."""
        return self.modules.complete

    @property
    def not_computed(self) -> dict[str, str]:
        """The reason and the mend, by module."""
        missing = [module for module in self.modules.walk() if module.reason is not None]
        covered = {part.name for module in missing for part in module.parts}
        return {module.name: str(module.reason) for module in missing if module.name not in covered}

    def summary(self, policy: int = 0) -> dict[str, object]:
        """One policy's figures as plain data, fit for JSON. What is unknown or infinite is None."""
        summary: dict[str, object] = {"rules": self.rules, "complete": self.complete}
        for name, estimate in self.estimates.items():
            summary |= _with_error(name, estimate, policy)
        return summary | {
            "modules": {part.name: self._describe(part, policy) for part in self.modules.parts},
            "not_computed": self.not_computed,
            "largest_leak": self.leak,
            "notes": self.notes_on(policy),
        }

    def notes_on(self, policy: int) -> list[str]:
        return [*self.notes, *self._close_call(policy)]

    def _describe(self, module: Module, policy: int) -> dict[str, object]:
        described: dict[str, object] = {"article": module.article, "complete": module.complete}
        described |= _with_error("gross", module.gross, policy) | _with_error("net", module.net, policy)
        if module.reason is not None:
            described["not_computed"] = module.reason
        if module.retained is not None:
            described["retained"] = module.retained[policy]
        if module.name in self.pockets_hit:
            described["pockets"] = self.pocket_names[self.pockets_hit[module.name][policy]].tolist()
            described["unsure_pockets"] = self.pocket_names[self.pockets_unsure[module.name][policy]].tolist()
        if module.parts:
            described["parts"] = {part.name: self._describe(part, policy) for part in module.parts}
        return described

    def _close_call(self, policy: int) -> list[str]:
        up, down = self.modules["interest_up"].net, self.modules["interest_down"].net
        if up is None or down is None:
            return []
        difference = up[policy] - down[policy]
        error = difference.error()
        if error is None or abs(difference.value) >= 2 * error:
            return []
        return [
            (
                "The two net interest charges are within two standard errors of each other. The larger one decides the "
                "correlations, so the SCR is less certain than its error suggests. Use more paths."
            )
        ]


def _with_error(name: str, estimate: Estimate[Floats] | None, policy: int) -> dict[str, float | None]:
    if estimate is None or not np.isfinite(estimate.value[policy]):
        return {name: None, f"{name}_stderr": None}
    return estimate.entry(name, policy)
