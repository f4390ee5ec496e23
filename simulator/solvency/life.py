"""The life shocks, as changed opening states, on any choice of pockets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from simulator.arrays import Flags
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.shocked import Shocked

SELECTIVE = ("mortality", "longevity", "lapse_up", "lapse_down", "lapse_mass", "catastrophe")
"""The shocks that touch only the pockets that they hurt."""

_NEED_CAUSES = ("mortality", "longevity", "lapse_up", "lapse_down")
_NO_CAUSES = "The run-off does not separate deaths from lapses. Give them separately, or use model points."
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
            name: liabilities.run_off(opening.years, shock, opening.growth)
            for name, shock in rules.decrements.items()
            if name in self.selective
        }
        self._kept: dict[tuple[str, bytes], Shocked | None] = {}

    def expense(self) -> Shocked | None:
        opening, rules = self._central.opening, self._rules
        factor = (1 + rules.expense_rise) * (1 + rules.expense_inflation) ** np.arange(1, opening.years + 1)
        costs = opening.fund.expenses.model_dump(exclude={"inflation_spread"})
        if np.all(factor == 1) or not any(np.any(cost) for cost in costs.values()):
            return None
        # Amounts already follow prices, so the point is added to their own rate of inflation.
        levels = np.concatenate([[1.0], opening.fixed_expense_factor * opening.price_index])
        shocked = (1 + rules.expense_rise) * np.cumprod(levels[1:] / levels[:-1] + rules.expense_inflation)
        opening = replace(opening, expense_factor=factor, fixed_expense_factor=shocked / opening.price_index)
        return replace(self._central, opening=opening)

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
        """Whole contracts leave, with their units, their floors and their premiums. Annuities cannot."""
        opening, run_off = self._central.opening, self._central.opening.run_off
        terms, of_holding = opening.fund.liabilities.pockets, opening.fund.liabilities.units.pocket
        leaving = self._rules.mass_lapse * pockets * (terms.is_annuity == 0)
        kept, units_kept = 1 - leaving, 1 - leaving[of_holding]
        paid, units_paid = opening.reserve * leaving, opening.unit_values * leaving[of_holding]
        premiums = leaving @ run_off.premium + leaving[of_holding] @ run_off.units.premium
        if not (paid.any() or units_paid.any() or premiums.any()):
            return None
        charges, unit_charges = paid @ terms.surrender_charge, units_paid @ terms.surrender_charge[of_holding]
        units = replace(run_off.units, premium=run_off.units.premium * units_kept[:, None])
        shocked = replace(
            opening,
            cash=opening.cash - float(paid.sum() - charges - unit_charges),
            reserve=opening.reserve - paid,
            policies=opening.policies * kept,
            unit_values=opening.unit_values - units_paid,
            death_floors=opening.death_floors * units_kept,
            run_off=replace(run_off, premium=run_off.premium * kept[:, None], units=units),
            unbooked_charges=float(charges),
            unbooked_unit_charges=float(unit_charges),
        )
        return replace(self._central, opening=shocked)

    def _decrements(self, name: str, pockets: Flags) -> Shocked | None:
        opening, liabilities = self._central.opening, self._central.opening.fund.liabilities
        central = opening.run_off
        run_off = central.replaced_by(self._run_offs[name], pockets, pockets[liabilities.units.pocket])
        can_lapse = pockets & (liabilities.pockets.is_annuity == 0)
        factor = np.where(can_lapse, self._rules.decrements[name].lapse_factor, 1.0)
        pairs = (
            (run_off.exits.rate, central.exits.rate),
            (run_off.units.exits.rate, central.units.exits.rate),
            (run_off.units.dying_floor, central.units.dying_floor),
        )
        if np.all(factor == 1) and all(np.array_equal(after, before) for after, before in pairs):
            return None
        return replace(self._central, opening=replace(opening, run_off=run_off, dynamic_lapse_factor=factor))
