"""A batch of policies, as the kernel takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.projection.accounts import Accounts
from simulator.projection.decisions import CREDITING, INVESTMENT, ActionSchedule
from simulator.projection.driver.compiled_action import CompiledAction
from simulator.projection.interface import LEVER_BOUNDS, LEVERS

_STAGES = {"hedging": -1, "investment": INVESTMENT, "crediting": CREDITING}


@dataclass(frozen=True, eq=False)
class Policies:
    """Settings of some actions, which run in this order within each stage."""

    actions: tuple[CompiledAction, ...]
    genes: Floats
    """[policy, gene], or [policy, path, gene] for a setting on each path. Actions follow one another."""
    with_rules: frozenset[str] = frozenset()
    """Actions whose genes are followed by a second setting, a signal's number (-1: none) and a threshold."""

    @classmethod
    def passive(cls) -> Policies:
        """One policy, in which every lever keeps its default."""
        return cls((), np.empty((1, 0)))

    def __len__(self) -> int:
        return len(self.genes)

    def take(self, policies: slice | Sequence[int] | Integers) -> Policies:
        return replace(self, genes=self.genes[policies if isinstance(policies, slice) else np.asarray(policies)])

    @property
    def checked_levers(self) -> list[tuple[CompiledAction, str]]:
        return [(action, lever) for action in self.actions for lever in _checked(action)]

    @property
    def schedule(self) -> ActionSchedule:
        """Compiles the actions if need be."""
        schedule, width = _scheduled(self.actions, self.with_rules)
        if width != self.genes.shape[-1]:
            raise ValueError(f"these actions take {width} genes, not {self.genes.shape[-1]}")
        return schedule

    @property
    def plain_python_schedule(self) -> ActionSchedule:
        return self.schedule._replace(code=[action.in_plain_python for action in self.actions])


# An SCR runs over a hundred batches of the same actions.
@lru_cache(maxsize=32)
def _scheduled(actions: tuple[CompiledAction, ...], with_rules: frozenset[str]) -> tuple[ActionSchedule, int]:
    """With the number of genes that it takes."""
    counts = [len(action.genes) for action in actions]
    has_rule = [action.name in with_rules for action in actions]
    ends = np.cumsum([0, *(2 * count + 2 if rule else count for count, rule in zip(counts, has_rule, strict=True))])
    rows, names = Accounts.rows(), [name for action in actions for name in _checked(action)]
    schedule = ActionSchedule(
        code=_integers([action.address for action in actions]),
        stage=_integers([_STAGES[action.stage] for action in actions]),
        first_gene=_integers(ends[:-1].tolist()),
        gene_count=_integers(counts),
        has_rule=_integers(has_rule),
        is_constant=_integers([action.name not in with_rules and _is_constant(action, actions) for action in actions]),
        first_lever=np.cumsum(_integers([0, *(len(_checked(action)) for action in actions)])),
        lever_row=_integers([rows[name] for name in names]),
        lever_low=np.array([LEVERS[name].low for name in names], dtype=float),
        lever_high=np.array([LEVERS[name].high for name in names], dtype=float),
        lever_whole=_integers([LEVERS[name].whole for name in names]),
        lever_at_most=_integers([rows[LEVERS[name].at_most or name] for name in names]),
    )
    return schedule, int(ends[-1])


def _is_constant(action: CompiledAction, actions: Sequence[CompiledAction]) -> bool:
    """Its levers depend on its genes alone, and nothing else moves them."""
    moved = {lever for other in actions if other is not action for lever in _checked(other)}
    return not (action.reads_view or set(_checked(action)) & (moved | {"target_rate"}))


def _checked(action: CompiledAction) -> list[str]:
    """Its levers, and those that must stay under one of them. The kernel never sees those of hedges."""
    bounds = {} if action.stage == "hedging" else LEVER_BOUNDS[action.stage]
    return [lever for lever in bounds if lever in action.levers or bounds[lever].at_most in action.levers]


def _integers(values: Sequence[int]) -> Integers:
    return np.array(values, dtype=np.int64)
