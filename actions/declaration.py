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
    """The values of the action's own genes, as attributes such as `genes.rate`.

    A value is a bool, an int or a float. Compare a choice with one of its options: `genes.when == "always"`.
    """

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
    """A management action: what the decorator `action` makes of a function.

    It keeps the arguments of `action` as attributes. Its `name` is the name of the function, and its `summary` is the
    first line of the function's docstring. Its first gene is always the switch `enabled`.

    Examples:
        >>> from actions import Action, action
        >>> @action(stage="crediting", levers=["ppe_hold"], after=["ppe_release"])
        ... def hold_ppe(view, genes, levers):
        ...     levers.ppe_hold = 1.0
        >>> isinstance(hold_ppe, Action), hold_ppe.name, hold_ppe.levers
        (True, 'hold_ppe', ('ppe_hold',))
    """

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
    """Declare a function as a management action, which takes the name of the function.

    The function takes `view`, `genes` and `levers`, and is written for one path. It reads the state of the fund in
    `view` and its own parameters in `genes`. It acts by setting `levers`.

    Args:
        stage: When the action runs: "investment" or "crediting" at each year end, or "hedging" once, at the
            valuation date.
        levers: The names of the levers that the function may set.
        genes: The parameters that a search may change. Each is a `Real`, an `Integer`, a `Choice` or a `Switch`.
        enabled: Whether the action is on in the baseline.
        same_as_off: The gene values at which the action does nothing, such as `{"rate": 0.0}`. A search then tries
            that case only once.
        after: The actions that must run before this action. It may then overwrite their levers.
        on: The words that describe the action in an answer, such as "realise {rate:%} of gains".
        off: The words that describe the action when it is off.
        searched: If false, the action is searched only when a study names it in `search.actions`.

    Returns:
        A decorator, which turns the function into an `Action`.

    Examples:
        >>> from actions import Real, action
        >>> @action(
        ...     stage="investment",
        ...     levers=["turnover_rate"],
        ...     genes=[Real("below", 0.0, 0.05, baseline=0.02)],
        ...     after=["turnover"],
        ...     on="stop turnover while the ten-year rate is under {below:%}",
        ... )
        ... def pause_turnover(view, genes, levers):
        ...     if view.ten_year_rate < genes.below:
        ...         levers.turnover_rate = 0.0
        >>> [gene.name for gene in pause_turnover.genes]
        ['enabled', 'below']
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
            return f"declares '{lever}', which is not a lever of the {declared.stage} stage. {mend}"
    if not all(isinstance(gene, Switch | Integer | Real | Choice) for gene in declared.genes):
        return "has a gene that is not a Switch, Integer, Real or Choice. Declare each gene as one of those."
    names = [gene.name for gene in declared.genes]
    for name in names:
        if not name.isidentifier() or name == "rule" or names.count(name) > 1:
            return f"cannot have a gene '{name}'. Use distinct Python names other than 'enabled' and 'rule'."
    for name in set(declared.same_as_off) - set(names):
        return f"has '{name}' in same_as_off, but no such gene. {suggest(name, names)}"
    if len(inspect.signature(declared.function).parameters) != 3:
        return "must take three arguments: view, genes and levers."
    return None
