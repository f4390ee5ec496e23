"""A batch of policies, as the kernel takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.projection.accounts import Accounts
from simulator.projection.decisions import CREDITING, INVESTMENT, ActionSchedule
from simulator.projection.driver.compiled_action import CompiledAction
from simulator.projection.interface import LEVER_BOUNDS

_STAGES = {"investment": INVESTMENT, "crediting": CREDITING}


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

    def __getstate__(self) -> dict[str, object]:
        # The schedule holds addresses, which mean nothing in another process.
        return {name: value for name, value in vars(self).items() if name != "schedule"}

    def __len__(self) -> int:
        return len(self.genes)

    def take(self, policies: slice | Sequence[int] | Integers) -> Policies:
        return replace(self, genes=self.genes[policies if isinstance(policies, slice) else np.asarray(policies)])

    @property
    def checked_levers(self) -> list[tuple[CompiledAction, str]]:
        return [(action, lever) for action in self.actions for lever in _checked(action)]

    @cached_property
    def schedule(self) -> ActionSchedule:
        """Compiles the actions if need be."""
        counts = [len(action.genes) for action in self.actions]
        has_rule = [action.name in self.with_rules for action in self.actions]
        ends = np.cumsum([0, *(2 * count + 2 if rule else count for count, rule in zip(counts, has_rule, strict=True))])
        if ends[-1] != self.genes.shape[-1]:
            raise ValueError(f"these actions take {ends[-1]} genes, not {self.genes.shape[-1]}")
        rows, levers = Accounts.rows(), self.checked_levers
        bounds = [LEVER_BOUNDS[action.stage][lever] for action, lever in levers]
        return ActionSchedule(
            code=_integers([action.address for action in self.actions]),
            stage=_integers([_STAGES[action.stage] for action in self.actions]),
            first_gene=_integers(ends[:-1].tolist()),
            gene_count=_integers(counts),
            has_rule=_integers(has_rule),
            is_constant=_integers([self._is_constant(action) for action in self.actions]),
            first_lever=np.cumsum(_integers([0, *(len(_checked(action)) for action in self.actions)])),
            lever_row=_integers([rows[lever] for _, lever in levers]),
            lever_low=np.array([bound.low for bound in bounds], dtype=float),
            lever_high=np.array([bound.high for bound in bounds], dtype=float),
            lever_whole=_integers([bound.whole for bound in bounds]),
            lever_at_most=_integers([rows[LEVER_BOUNDS[a.stage][lever].at_most or lever] for a, lever in levers]),
        )

    @property
    def plain_python_schedule(self) -> ActionSchedule:
        return self.schedule._replace(code=[action.in_plain_python for action in self.actions])

    def _is_constant(self, action: CompiledAction) -> bool:
        """Its levers depend on its genes alone, and nothing else moves them."""
        moved = {lever for other in self.actions if other is not action for lever in _checked(other)}
        shared = set(_checked(action)) & (moved | {"target_rate"})
        return not (action.reads_view or shared or action.name in self.with_rules)


def _checked(action: CompiledAction) -> list[str]:
    """Its levers, and those that must stay under one of them."""
    bounds = LEVER_BOUNDS[action.stage]
    return [lever for lever in bounds if lever in action.levers or bounds[lever].at_most in action.levers]


def _integers(values: Sequence[int]) -> Integers:
    return np.array(values, dtype=np.int64)
