"""How an action is declared, ours and users' alike."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from optimizer.genes import Choice, Gene, Integer, Real, Switch
from simulator.errors import InputError, suggest
from simulator.projection.driver.compiled_action import CompiledAction
from simulator.projection.interface import LEVER_BOUNDS, Stage

_TYPES = {Switch: bool, Integer: int, Real: float}


class Genes(Protocol):
    """The action's own genes by name: a bool, an int, a float, or a choice to compare with an option."""

    def __getattr__(self, name: str) -> Any: ...


class DeclaredFunction:
    """An action or an objective, which takes its name and its summary from the decorated function."""

    function: Callable[..., Any]

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]


@dataclass(frozen=True, eq=False)
class Action(DeclaredFunction):
    """What `action` makes of a function. Its genes start with `enabled`."""

    function: Callable[..., None]
    stage: Stage
    levers: tuple[str, ...]
    genes: tuple[Gene, ...]
    same_as_off: Mapping[str, float]
    after: tuple[str, ...]
    on: str
    off: str
    searched: bool

    @cached_property
    def compiled(self) -> CompiledAction:
        genes = {g.name: g.options if isinstance(g, Choice) else _TYPES[type(g)] for g in self.genes}
        is_ours = self.function.__module__ == f"actions.{self.name}"
        return CompiledAction(self.name, self.stage, self.levers, genes, self.function, cached=is_ours)


def action(
    *,
    stage: Stage,
    levers: Sequence[str],
    genes: Sequence[Gene] = (),
    enabled: bool = False,
    same_as_off: Mapping[str, float] | None = None,
    after: Sequence[str] = (),
    on: str = "",
    off: str = "",
    searched: bool = True,
) -> Callable[[Callable[..., None]], Action]:
    """Declare `function(view, genes, levers)`, written for one path, as the action of that name.

    `enabled` is its baseline. `same_as_off` gives gene values at which it does nothing, so that a search
    tries that once. `after` names the actions whose levers it may override. `on` and `off` are the sentences
    that describe it, such as "realise {rate:%} of gains". With `searched` false, it is searched only when a
    study asks.
    """

    def declare(function: Callable[..., None]) -> Action:
        all_genes = (Switch("enabled", enabled), *genes)
        declared = Action(
            function, stage, _names(levers), all_genes, same_as_off or {}, _names(after), on, off, searched
        )
        if mistake := _mistake(declared):
            raise InputError(f"The action '{declared.name}' {mistake}")
        return declared

    return declare


def _names(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _mistake(declared: Action) -> str | None:
    if declared.stage not in LEVER_BOUNDS:
        return f"has the stage '{declared.stage}'. {suggest(declared.stage, LEVER_BOUNDS)}"
    for lever in declared.levers:
        if lever not in LEVER_BOUNDS[declared.stage]:
            mend = suggest(lever, LEVER_BOUNDS[declared.stage])
            return f"declares '{lever}', which is no lever of the {declared.stage} stage. {mend}"
    if not all(isinstance(gene, Switch | Integer | Real | Choice) for gene in declared.genes):
        return "has a gene that is no Switch, Integer, Real or Choice. Declare each as one of those."
    names = [gene.name for gene in declared.genes]
    for name in names:
        if not name.isidentifier() or name == "rule" or names.count(name) > 1:
            return f"cannot have a gene '{name}'. Use distinct Python names other than 'enabled' and 'rule'."
    for name in set(declared.same_as_off) - set(names):
        return f"has '{name}' in same_as_off, but no such gene. {suggest(name, names)}"
    if len(inspect.signature(declared.function).parameters) != 3:
        return "must take three arguments: view, genes and levers."
    return None
