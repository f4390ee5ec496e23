"""The charge for the default of the banks that hold the cash, and of those that sold the hedges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, Integers, share_of
from simulator.fund.fund import Fund
from simulator.fund.hedges import DEALERS, Hedges, HedgeShock
from simulator.projection.driver.purchases import shocked_values
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.settings import SolvencySettings

LOST_ON_DERIVATIVES = 0.9
"""Of a hedge's value and of its relief, with no collateral (Art. 192)."""


def default_charge(losses: Floats, steps: Integers, parts: Floats, rules: SolvencyRules) -> Floats:
    """On losses given default [exposure, ...], each shared equally among `parts` counterparties (Arts 199 to 201)."""
    known = np.array(rules.default_probability)
    probability, losses = known[np.minimum(steps, len(known) - 1)], np.moveaxis(losses, 0, -1)
    spread, column = probability * (1 - probability), probability[:, None]
    between = share_of(np.outer(spread, spread), 1.25 * (column + probability) - column * probability)
    within = 1.5 * spread / (2.5 - probability) / parts
    variance = (losses[..., :, None] * between * losses[..., None, :]).sum(axis=(-2, -1)) + (within * losses**2).sum(
        axis=-1
    )
    deviation, total = np.sqrt(variance), losses.sum(axis=-1)
    charge = np.select([deviation <= 0.07 * total, deviation <= 0.20 * total], [3 * deviation, 5 * deviation], total)
    return np.asarray(charge)


def cash_charge(cash: float, step: int, banks: int, rules: SolvencyRules) -> float:
    return float(default_charge(np.array([max(cash, 0.0)]), np.array([step]), np.array([float(banks)]), rules))


@dataclass(frozen=True, eq=False)
class HedgeDefault:
    """What each policy's hedges add to the charge on the cash alone."""

    fund: Fund
    shocks: Sequence[HedgeShock]
    settings: SolvencySettings
    rules: SolvencyRules

    def __call__(self, hedges: Hedges) -> Floats:
        """A hedge's relief is taken as its largest gain in a market shock."""
        fund, step, banks = self.fund, self.settings.cash_credit_step or 0, self.settings.cash_banks
        assert fund.hedge_prices is not None
        central = hedges.values(fund.hedge_prices)
        highest = np.max([central, *(shocked_values(fund, hedges, central, shock)[0] for shock in self.shocks)], axis=0)
        # Hedges with no named counterparty are taken to have one for each rating, which is the prudent reading.
        names = np.char.add(np.char.add(np.char.lower(hedges.counterparty), "/"), hedges.credit_step.astype(str))
        _, first, name = np.unique(names, return_index=True, return_inverse=True)
        losses = np.zeros((len(first) + 1, *central.shape[1:]))
        np.add.at(losses, name, LOST_ON_DERIVATIVES * highest)
        losses[-1] = np.maximum(fund.cash - hedges.book_value[hedges.is_bought].sum(axis=0), 0.0)
        parts = np.append(np.where(hedges.counterparty[first] == DEALERS, fund.hedging.dealers, 1.0), banks)
        charge = default_charge(losses, np.append(hedges.credit_step[first], step), parts, self.rules)
        return charge - cash_charge(fund.cash, step, banks, self.rules)
