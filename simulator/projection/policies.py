"""A batch of policies, as the kernel takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.projection.compiled_action import CompiledAction
from simulator.projection.decisions import CREDITING, INVESTMENT, Agenda
from simulator.projection.interface import LEVER_BOUNDS, Stage
from simulator.projection.state import Accounts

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
        # The agenda holds addresses, which mean nothing in another process.
        return {name: value for name, value in vars(self).items() if name != "agenda"}

    def __len__(self) -> int:
        return len(self.genes)

    def take(self, policies: slice | Sequence[int] | Integers) -> Policies:
        return replace(self, genes=self.genes[policies if isinstance(policies, slice) else np.asarray(policies)])

    @property
    def checked_levers(self) -> list[tuple[Stage, str]]:
        """The levers that an action sets, or that must stay under one of those."""
        set_by_actions = {(action.stage, lever) for action in self.actions for lever in action.levers}
        return [
            (stage, lever)
            for stage, levers in LEVER_BOUNDS.items()
            for lever, bounds in levers.items()
            if {(stage, lever), (stage, bounds.at_most)} & set_by_actions
        ]

    @cached_property
    def agenda(self) -> Agenda:
        """Compiles the actions if need be."""
        counts = [len(action.genes) for action in self.actions]
        has_rule = [action.name in self.with_rules for action in self.actions]
        ends = np.cumsum([0, *(2 * count + 2 if rule else count for count, rule in zip(counts, has_rule, strict=True))])
        if ends[-1] != self.genes.shape[-1]:
            raise ValueError(f"these actions take {ends[-1]} genes, not {self.genes.shape[-1]}")
        rows, levers = Accounts.rows(), self.checked_levers
        bounds = [LEVER_BOUNDS[stage][lever] for stage, lever in levers]
        return Agenda(
            address=_integers([action.address for action in self.actions]),
            stage=_integers([_STAGES[action.stage] for action in self.actions]),
            first_gene=_integers(ends[:-1].tolist()),
            gene_count=_integers(counts),
            has_rule=_integers(has_rule),
            lever_stage=_integers([_STAGES[stage] for stage, _ in levers]),
            lever_row=_integers([rows[lever] for _, lever in levers]),
            lever_low=np.array([bound.low for bound in bounds], dtype=float),
            lever_high=np.array([bound.high for bound in bounds], dtype=float),
            lever_whole=_integers([bound.whole for bound in bounds]),
            lever_at_most=_integers([rows[LEVER_BOUNDS[stage][lever].at_most or lever] for stage, lever in levers]),
            width=int(ends[-1]),
        )


def _integers(values: Sequence[int]) -> Integers:
    return np.array(values, dtype=np.int64)
