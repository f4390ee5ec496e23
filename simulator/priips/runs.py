"""Project a fund for what a single premium in one of its pockets becomes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError, suggest
from simulator.fund.annuities import Annuities
from simulator.fund.fund import Fund
from simulator.fund.liabilities import Book, Pockets, parts_of
from simulator.fund.opening import Opening, open_fund
from simulator.priips.contract import Priips
from simulator.priips.costs import Charges
from simulator.projection.driver.compiled_action import CompiledAction
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Run, trace
from simulator.scenarios.paths import Scenarios


def _keep_margin(view: Any, genes: Any, levers: Any) -> None:
    levers.margin_available = 0.0


_KEEP_MARGIN = CompiledAction("keep_margin", "crediting", ("margin_available",), {"enabled": bool}, _keep_margin, True)


@dataclass(frozen=True, eq=False)
class Payouts:
    """What one unit of premium becomes on leaving, [path, year], before levies and tax."""

    net: Floats
    on_death: Floats
    """Without the exit charge."""
    gross: Floats
    """Without any cost."""
    net_of: dict[str, Floats]
    """After each cost alone."""


class PocketRuns:
    """One fund on one set of paths, for any policy. `favourable` allows discretionary profit sharing."""

    def __init__(self, fund: Fund, scenarios: Scenarios, contract: Priips, *, favourable: bool = False) -> None:
        if contract.holding_period > scenarios.years:
            raise InputError(
                f"priips.holding_period is {contract.holding_period}, beyond the study's {scenarios.years} years. "
                "Shorten it, or raise years."
            )
        self.fund = _sharing_at_least(fund, contract.favourable_share) if favourable else fund
        self.scenarios, self.contract, self.favourable = scenarios, contract, favourable
        self.pocket = chosen_pocket(fund, contract.pocket)

    def payouts(self, policy: Policies) -> Payouts:
        rates, bonus = self._credited(policy)
        charges, pockets = self._charges, self.fund.liabilities.pockets
        credited = _compounded(rates) * bonus
        # Credited rates are already net of the loading and of the fund's investment expenses.
        gross = _compounded(rates + pockets.loading[self.pocket] + self.fund.expenses.on_assets) * bonus
        net_of = charges.one_at_a_time(gross)
        net_of["entry"] = net_of["entry"] * self._invested
        net_of["recurring"] = charges.one_at_a_time(credited)["recurring"]
        net = charges.net(credited) * self._invested
        return Payouts(net, net / (1 - charges.exit), gross, net_of)

    def yearly_returns(self, policy: Policies) -> Floats:
        """[path]: net of costs, over the holding period."""
        rates, bonus = self._credited(policy)
        net = self._charges.net(_compounded(rates) * bonus)[:, -1] * self._invested
        return np.asarray(net ** (1 / self.contract.holding_period) - 1)

    @property
    def guaranteed(self) -> float:
        """The least that one unit becomes over the holding period, net of costs."""
        rates = self.fund.liabilities.pockets.guarantees(self.contract.holding_period)[[self.pocket]]
        return float(self._charges.net(_compounded(rates))[0, -1] * self._invested)

    @cached_property
    def _charges(self) -> Charges:
        """The pocket's surrender charge joins the exit charge."""
        charges, kept = self.contract.charges, float(self.fund.liabilities.pockets.surrender_charge[self.pocket])
        return charges.model_copy(update={"exit": charges.exit + kept * (1 - charges.exit)})

    @property
    def _invested(self) -> float:
        return float(1 - self.fund.liabilities.pockets.premium_loading[self.pocket])

    def _credited(self, policy: Policies) -> tuple[Floats, Floats]:
        """The pocket's rates [path, year - 1], and the factor [path, year] that a share of the PPE adds."""
        years, name = self.contract.holding_period, f"pocket.{self.pocket}.credited_rate"
        opening, scenarios = self._whole if _may_look_ahead(policy) else self._held
        if not self.favourable:
            genes = np.column_stack([policy.genes, np.ones(1)])
            policy = replace(policy, actions=(*policy.actions, _KEEP_MARGIN), genes=genes)
        shared = ["ppe", "reserves"] if self.contract.ppe_paid_out else []
        accounts = trace(Run(opening, scenarios, policy), [name, *shared])
        bonus = np.ones((scenarios.paths, years + 1))
        if shared:
            ppe, reserves = (accounts[each][:, years] for each in shared)
            bonus[:, years] += np.divide(ppe, reserves, out=np.zeros(len(ppe)), where=reserves > 0)
        return accounts[name][:, 1 : years + 1], bonus

    @cached_property
    def _whole(self) -> tuple[Opening, Scenarios]:
        return open_fund(self.fund, self.scenarios), self.scenarios

    @cached_property
    def _held(self) -> tuple[Opening, Scenarios]:
        whole, dates = self.scenarios, slice(self.contract.holding_period + 1)
        first = replace(
            whole,
            zero_coupon=whole.zero_coupon[:, dates].copy(),
            deflator=whole.deflator[:, dates],
            indices={name: index[:, dates] for name, index in whole.indices.items()},
            inflation=whole.inflation[:, dates],
            real_zero_coupon=whole.real_zero_coupon[dates],
        )
        return open_fund(self.fund, first), first


def chosen_pocket(fund: Fund, name: str | None, key: str = "priips.pocket") -> int:
    """One of euro savings. By default the one most like new business."""
    pockets = fund.liabilities.pockets
    names, has_units = pockets.name.tolist(), np.isin(np.arange(len(pockets.name)), fund.liabilities.units.pocket)
    is_savings = (pockets.is_annuity == 0) & (pockets.entry_year == 0) & ((pockets.reserve > 0) | ~has_units)
    if not is_savings.any():
        raise InputError(f"{key}: a new premium needs a pocket of euro savings, and the study holds none.")
    if name is None:
        return int(np.lexsort((-pockets.reserve, pockets.guarantee, ~is_savings))[0])
    if name not in names:
        raise InputError(f"{key}: there is no pocket '{name}'. {suggest(name, names)}")
    if not is_savings[names.index(name)]:
        choices = ", ".join(pockets.name[is_savings][:10])
        raise InputError(f"{key}: '{name}' holds no euro savings. Choose a pocket that does, such as {choices}.")
    return int(names.index(name))


def _may_look_ahead(policy: Policies) -> bool:
    """The liabilities' sensitivity is the one thing that an action sees which depends on the horizon.

    Only built-in actions, which are cached, are known to read nothing through another function.
    """
    return any(
        (policy.genes[0, first] or action.name in policy.with_rules)
        and (not action.cached or "liability_sensitivity" in action.function.__code__.co_names)
        for action, first in zip(policy.actions, policy.schedule.first_gene, strict=True)
    )


def _sharing_at_least(fund: Fund, share: float) -> Fund:
    """Annuities whose contract shares no profit stay so."""

    def raised(pockets: Pockets, floor: Floats | float) -> Pockets:
        return replace(pockets, profit_share=np.maximum(pockets.profit_share, floor))

    parts: list[Any] = list(parts_of(fund.liabilities))
    for number, part in enumerate(parts):
        if isinstance(part, Annuities):
            parts[number] = replace(part, terms=raised(part.terms, np.where(part.terms.profit_share > 0, share, 0.0)))
        else:
            parts[number] = replace(part, pockets=raised(part.pockets, share))
    return replace(fund, liabilities=Book(tuple(parts)))


def _compounded(rates: Floats) -> Floats:
    return np.column_stack([np.ones(len(rates)), np.cumprod(1 + rates, axis=1)])
