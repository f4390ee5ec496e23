"""The life shocks, as changed opening states, on any choice of pockets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from simulator.arrays import Flags
from simulator.fund.liabilities import RunOff
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.shocked import Shocked

SELECTIVE = ("mortality", "longevity", "lapse_up", "lapse_down", "lapse_mass", "catastrophe")
"""The shocks that touch only the pockets that they hurt."""

_NEED_CAUSES = ("mortality", "longevity", "lapse_up", "lapse_down")
_NO_CAUSES = "The run-off does not tell deaths from lapses. Give each apart, or use model points."
_MAX_KEPT_NUMBERS = 4_000_000


class LifeShocks:
    """Each shock gives None when it changes nothing."""

    def __init__(self, central: Shocked, rules: SolvencyRules) -> None:
        self._central, self._rules = central, rules
        opening = central.opening
        liabilities = opening.fund.liabilities
        self.not_computed = {} if liabilities.splits_exits else dict.fromkeys(_NEED_CAUSES, _NO_CAUSES)
        self.selective = [name for name in SELECTIVE if name not in self.not_computed]
        self._run_offs = {
            name: liabilities.run_off(opening.years, shock)
            for name, shock in rules.decrements.items()
            if name in self.selective
        }
        self._kept: dict[tuple[str, bytes], Shocked | None] = {}

    def expense(self) -> Shocked | None:
        opening, rules = self._central.opening, self._rules
        factor = (1 + rules.expense_rise) * (1 + rules.expense_inflation) ** np.arange(1, opening.years + 1)
        if np.all(factor == 1) or not any(opening.fund.expenses.model_dump().values()):
            return None
        return replace(self._central, opening=replace(opening, expense_factor=factor))

    def on_pockets(self, name: str, pockets: Flags) -> Shocked | None:
        """A selective shock on the flagged pockets. Policies often share them, so it is kept."""
        key = (name, pockets.tobytes())
        if key in self._kept:
            return self._kept[key]
        if len(self._kept) * self._central.opening.run_off.premium.size > _MAX_KEPT_NUMBERS:
            self._kept.clear()
        shocked = self._mass_lapse(pockets) if name == "lapse_mass" else self._decrements(name, pockets)
        self._kept[key] = shocked
        return shocked

    def _mass_lapse(self, pockets: Flags) -> Shocked | None:
        opening = self._central.opening
        leaving = self._rules.mass_lapse * pockets
        paid, lost_premiums = opening.reserve * leaving, opening.run_off.premium * leaving[:, None]
        if not paid.any() and not lost_premiums.any():
            return None
        shocked = replace(
            opening,
            cash=opening.cash - float(paid.sum()),
            reserve=opening.reserve - paid,
            run_off=replace(opening.run_off, premium=opening.run_off.premium - lost_premiums),
        )
        return replace(self._central, opening=shocked)

    def _decrements(self, name: str, pockets: Flags) -> Shocked | None:
        opening = self._central.opening
        central, everywhere = opening.run_off, self._run_offs[name]
        run_off = RunOff(
            exit_rate=np.where(pockets[:, None], everywhere.exit_rate, central.exit_rate),
            premium=np.where(pockets[:, None], everywhere.premium, central.premium),
        )
        factor = np.where(pockets, self._rules.decrements[name].lapse_factor, 1.0)
        if np.all(factor == 1) and np.array_equal(run_off.exit_rate, central.exit_rate):
            return None
        return replace(self._central, opening=replace(opening, run_off=run_off, dynamic_lapse_factor=factor))
