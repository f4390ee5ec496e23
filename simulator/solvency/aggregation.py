"""From the loss under each shock to the basic SCR. Nothing here knows the product.

Amounts are arrays [policy, sample], as in `jackknife`. Sums are written out term by term, so that a
policy's figures do not depend on the others in its batch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Flags, Floats
from simulator.estimate import Estimate
from simulator.solvency.rules import Correlation, SolvencyRules
from simulator.solvency.settings import OutsideCharges

Charges = Mapping[str, Floats]
EQUITY_SHOCKS = ("equity_type1", "equity_type2", "infrastructure", "infrastructure_corporate")


@dataclass(frozen=True, eq=False)
class Loss:
    """The fall in own funds under one shock, before and after profit sharing reacts. A gain is negative."""

    gross: Floats
    net: Floats


@dataclass(frozen=True, eq=False)
class Module:
    """A node of the standard formula. Its charges are None when it is not computed."""

    name: str
    article: str
    gross: Estimate[Floats] | None
    net: Estimate[Floats] | None
    parts: tuple[Module, ...] = ()
    reason: str | None = None
    """Why it is not computed, and the mend."""
    retained: tuple[str, ...] | None = None
    """For the worst of several shocks, the one retained for each policy."""

    @property
    def complete(self) -> bool:
        """False when a charge is missing here or below."""
        return all(module.net is not None for module in self.walk())

    def walk(self) -> Iterator[Module]:
        """This module, then all those below it."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def __getitem__(self, name: str) -> Module:
        return {module.name: module for module in self.walk()}[name]


def aggregate(charges: Charges, correlation: Correlation) -> Floats:
    """The square-root formula. A charge left out counts as nothing."""
    variance = sum(charge * charge for charge in charges.values())
    for (first, second), factor in correlation.items():
        if first in charges and second in charges:
            variance = variance + 2 * factor * charges[first] * charges[second]
    return np.asarray(np.sqrt(variance))


def market_charge(charges: Charges, rates_rise: Flags | bool, rules: SolvencyRules) -> Floats:
    """`rates_rise` says where the upward rate shock is the one retained."""
    falling = {**rules.market_correlation, **rules.falling_rate_correlation}
    return np.where(rates_rise, aggregate(charges, rules.market_correlation), aggregate(charges, falling))


def equity_charge(charges: Charges, rules: SolvencyRules) -> Floats:
    """Infrastructure adds to type 2, which is then correlated with type 1."""
    first, *others = (charges.get(name, np.zeros(())) for name in EQUITY_SHOCKS)
    return aggregate({"1": first, "2": np.asarray(sum(others))}, {("1", "2"): rules.equity_correlation})


def module_tree(
    losses: Mapping[str, Loss],
    not_computed: Mapping[str, str],
    rules: SolvencyRules,
    outside: OutsideCharges | None = None,
) -> Module:
    """The basic SCR and all below it, from at least one loss.

    A shock that is neither in `losses` nor in `not_computed` (with its reason) has nothing exposed.
    """
    tree = _Tree(losses, not_computed, rules, outside or OutsideCharges())
    interest = tree.worst("interest", ("interest_down", "interest_up"))
    rises = False if interest.retained is None else (np.array(interest.retained) == "interest_up")[:, None]
    equity_parts = [tree.leaf(name, "equity") for name in EQUITY_SHOCKS]
    equity = tree.combined("equity", equity_parts, lambda charges: equity_charge(charges, rules))
    market = tree.combined(
        "market",
        [interest, equity, *map(tree.leaf, ("property", "spread", "concentration", "currency"))],
        lambda charges: market_charge(charges, rises, rules),
    )
    lapse = tree.worst("lapse", ("lapse_up", "lapse_down", "lapse_mass"))
    life = tree.combined(
        "life",
        [*map(tree.leaf, ("mortality", "longevity", "expense", "catastrophe")), lapse],
        lambda charges: aggregate(charges, rules.life_correlation),
    )
    modules = [market, tree.leaf("default"), life, tree.leaf("health", "bscr"), tree.leaf("non_life", "bscr")]
    return tree.combined(
        "bscr",
        [tree.with_outside(module) for module in modules],
        lambda charges: aggregate(charges, rules.basic_correlation),
    )


@dataclass(frozen=True)
class _Tree:
    losses: Mapping[str, Loss]
    not_computed: Mapping[str, str]
    rules: SolvencyRules
    outside: OutsideCharges

    @property
    def zero(self) -> Floats:
        return np.zeros(next(iter(self.losses.values())).net.shape)

    def leaf(self, name: str, source: str | None = None) -> Module:
        article = self.rules.sources[source or name].article
        if name in self.not_computed:
            return Module(name, article, None, None, reason=self.not_computed[name])
        zero = self.zero
        loss = self.losses.get(name, Loss(zero, zero))
        gross, net = np.maximum(zero, loss.gross), np.maximum(zero, loss.net)
        return Module(name, article, Estimate.of_jackknife(gross), Estimate.of_jackknife(net))

    def combined(self, name: str, parts: Sequence[Module], combine: Callable[[Charges], Floats]) -> Module:
        article = self.rules.sources[name].article
        gross, net = _computed(parts)
        if not net:
            return Module(name, article, None, None, tuple(parts), parts[0].reason)
        return Module(
            name, article, Estimate.of_jackknife(combine(gross)), Estimate.of_jackknife(combine(net)), tuple(parts)
        )

    def worst(self, name: str, shocks: Sequence[str]) -> Module:
        """Ranked on net charges, then gross ones, then in the order given. Every sample keeps that choice."""
        parts = [self.leaf(shock, name) for shock in shocks]
        gross, net = _computed(parts)
        if not net:
            return self.combined(name, parts, lambda _: self.zero)
        keys = [[-charge[:, 0] for charge in charges.values()] for charges in (gross, net)]
        choice = np.lexsort(np.array(keys), axis=0)[0]
        module = self.combined(name, parts, lambda charges: np.choose(choice[:, None], [*charges.values()]))
        return replace(module, retained=tuple(np.array(list(net))[choice].tolist()))

    def with_outside(self, module: Module) -> Module:
        """The module with its outside charge. The fund's own charge becomes a part, `<name>_fund`."""
        amount = getattr(self.outside, module.name)
        if not amount:
            return module
        fixed = Estimate.of_jackknife(self.zero + amount)
        parts = (
            replace(module, name=f"{module.name}_fund"),
            Module(f"{module.name}_outside", module.article, fixed, fixed),
        )
        gross, net = (Estimate.of_jackknife(np.asarray(sum(charges.values()))) for charges in _computed(parts))
        return Module(module.name, module.article, gross, net, parts)


def _computed(modules: Sequence[Module]) -> tuple[Charges, Charges]:
    gross = {module.name: module.gross.samples for module in modules if module.gross is not None}
    return gross, {module.name: module.net.samples for module in modules if module.net is not None}
