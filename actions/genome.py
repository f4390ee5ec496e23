"""From a policy to a point of a search space, and from points to the kernel's batch."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from actions.declaration import Action
from actions.policy import Policy, Setting, is_ever_enabled
from actions.registry import Registry, check_order
from actions.signals import SIGNALS
from optimizer.errors import SearchError
from optimizer.genes import Choice, Gene, Switch, Value
from optimizer.space import Space
from simulator.arrays import Floats
from simulator.errors import InputError, suggest
from simulator.projection import interface
from simulator.projection.driver.policies import Policies

CLASSIC_GRID = {"turnover.rate": 16, "margin_release.floor": 16, "dividend_reinvestment.share": 16}


class Genome:
    """The genes of a baseline policy's actions, named "action.gene".

    Only `searched` actions vary. `with_rules` also get a rule: "action.rule" switches it on, and its signal,
    one threshold for each signal and its second setting follow. A rule in the baseline is otherwise kept.
    A hedge is bought once, so it gets none.
    """

    def __init__(
        self,
        registry: Registry,
        baseline: Policy,
        searched: Collection[str] = (),
        with_rules: Collection[str] = (),
    ) -> None:
        self.actions = [registry[name] for name in baseline]
        with_rules = [name for name in with_rules if registry[name].stage != "hedging"]
        self.ruled = frozenset(with_rules) | {name for name, setting in baseline.items() if "rule" in setting}
        values, genes = _flatten(baseline), []
        conditions: dict[str, tuple[str, Value]] = {}
        for action in self.actions:
            for name, gene, condition in _genes_of(action, action.name in self.ruled):
                varies = action.name in (with_rules if name.split(".")[1] == "rule" else searched)
                # A new rule starts from the usual setting, so that switching it on changes nothing at first.
                start = values.get(name, values.get(name.replace(".rule.then.", "."), gene.baseline))
                changes: dict[str, Any] = {
                    "name": name,
                    "baseline": start,
                    "searched": gene.searched and varies,
                }
                genes.append(replace(gene, **changes))
                conditions |= {name: condition} if condition else {}
        neutral = {
            name: value
            for action in self.actions
            for gene, value in action.same_as_off.items()
            for name in (f"{action.name}.{gene}", f"{action.name}.rule.then.{gene}")
            if name in conditions
        }
        self.space = Space(genes, conditions, neutral)
        self._running = [
            action
            for action in self.actions
            if action.name in {*searched, *with_rules} or is_ever_enabled(baseline[action.name])
        ]
        check_order(self._running)

    @classmethod
    def holding(cls, registry: Registry, policies: Sequence[Policy]) -> "Genome":
        """A genome that can encode all of these complete policies, which list the same actions."""
        settings = [item for policy in policies for item in policy.items()]
        enabled = {name for name, setting in settings if is_ever_enabled(setting)}
        return cls(
            registry,
            policies[0],
            enabled,
            {name for name, setting in settings if "rule" in setting} & enabled,
        )

    def restrict(self, limits: Mapping[str, Mapping[str, Any]]) -> None:
        """Fix or narrow genes, by action then gene. A limit binds a rule's second setting too."""
        for action in self.actions:
            for gene, allowed in limits.get(action.name, {}).items():
                name, known = f"{action.name}.{gene}", [gene.name for gene in action.genes]
                if gene not in known:
                    raise InputError(f"search.genes.{name}: there is no such gene. {suggest(gene, known)}")
                try:
                    for each in {name, f"{action.name}.rule.then.{gene}"} & set(self.space.names):
                        self.space = self.space.restrict(each, allowed)
                except SearchError as error:
                    raise InputError(f"search.genes.{error}") from None

    def restrict_rules(self, signals: Sequence[str], years: int) -> None:
        """Search rules on these signals only, and on years within the horizon."""
        for name, gene in zip(self.space.names, self.space.genes, strict=True):
            if gene.searched and name.endswith(".rule.signal"):
                self.space = self.space.restrict(name, list(signals) if len(signals) > 1 else signals[0])
            elif gene.searched and name.endswith(".rule.below.year"):
                self.space = self.space.restrict(name, [2, max(years, 3)])

    def use_classic_grid(self) -> None:
        """Five switches and three genes of 16 levels. Every other gene keeps its baseline."""
        for gene, levels in zip(self.space.genes, self.space.levels, strict=True):
            if len(levels) > 1 and gene.name not in CLASSIC_GRID and gene.name.split(".", 1)[1] != "enabled":
                self.space = self.space.restrict(gene.name, gene.baseline)
        self.space = self.space.on_grid({name: n for name, n in CLASSIC_GRID.items() if name in self.space.names})

    def point(self, policy: Policy) -> Floats:
        values = {f"{name}.rule": False for name in self.ruled} | _flatten(policy)
        return self.space.encode({name: value for name, value in values.items() if name in self.space.names})

    def policy(self, point: Floats) -> Policy:
        values, policy = self.space.decode(point), {}
        for action in self.actions:
            name = action.name
            setting: Setting = {gene.name: values[f"{name}.{gene.name}"] for gene in action.genes}
            if values.get(f"{name}.rule"):
                signal = values[f"{name}.rule.signal"]
                then = {gene.name: values[f"{name}.rule.then.{gene.name}"] for gene in action.genes}
                setting["rule"] = {
                    "signal": signal,
                    "below": values[f"{name}.rule.below.{signal}"],
                    "then": then,
                }
            policy[name] = setting
        return policy

    def policies(self, points: Floats) -> Policies:
        """For points [policy, gene] or [policy, path, gene]."""

        def column(name: str) -> Floats:
            return points[..., self.space.index(name)]

        columns: list[Floats] = []
        for action in self._running:
            columns += [column(f"{action.name}.{gene.name}") for gene in action.genes]
            if action.name in self.ruled:
                rule = f"{action.name}.rule"
                signal = column(f"{rule}.signal")
                thresholds = [column(f"{rule}.below.{name}") for name in interface.SIGNALS]
                columns += [column(f"{rule}.then.{gene.name}") for gene in action.genes]
                columns += [
                    np.where(column(rule) > 0, signal, -1.0),
                    np.choose(signal.astype(int), thresholds),
                ]
        genes = np.stack(columns, axis=-1) if columns else points[..., :0]
        return Policies(tuple(action.compiled for action in self._running), genes, self.ruled)


def _genes_of(action: Action, ruled: bool) -> Iterator[tuple[str, Gene, tuple[str, Value] | None]]:
    """Each gene's full name, its declaration, and the condition under which it matters."""
    name, (enabled, *others) = action.name, action.genes
    yield f"{name}.enabled", enabled, None
    yield from ((f"{name}.{gene.name}", gene, (f"{name}.enabled", True)) for gene in others)
    if ruled:
        rule = f"{name}.rule"
        yield rule, Switch("rule"), None
        yield f"{rule}.signal", Choice("signal", interface.SIGNALS, interface.SIGNALS[0]), (rule, True)
        yield from ((f"{rule}.below.{key}", s.threshold, (f"{rule}.signal", key)) for key, s in SIGNALS.items())
        yield f"{rule}.then.enabled", enabled, (rule, True)
        yield from ((f"{rule}.then.{gene.name}", gene, (f"{rule}.then.enabled", True)) for gene in others)


def _flatten(policy: Policy) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, setting in policy.items():
        values |= {f"{name}.{gene}": value for gene, value in setting.items() if gene != "rule"}
        if rule := setting.get("rule"):
            values |= {f"{name}.rule": True, f"{name}.rule.signal": rule["signal"]}
            values |= {f"{name}.rule.below.{rule['signal']}": rule["below"]}
            values |= {f"{name}.rule.then.{gene}": value for gene, value in rule["then"].items()}
    return values
