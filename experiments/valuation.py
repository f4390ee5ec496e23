"""Value batches of policies on one scenario set: any objective, with its error."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from experiments.model import Model
from experiments.objectives import Objective
from experiments.scenario_sets import Sample, scenarios_of, shocked_sets_of
from simulator.arrays import Floats, Integers
from simulator.errors import InputError, suggest
from simulator.fund.opening import Opening, open_fund
from simulator.projection.policies import Policies
from simulator.projection.run import Outcomes, Run, project
from simulator.sampling import batch_numbers, standard_error
from simulator.scenarios.paths import Scenarios

if TYPE_CHECKING:
    from simulator.solvency.result import Solvency
    from simulator.solvency.standard_formula import StandardFormula

PATH_FIGURES = ("pvfp", "bel", "credited_rate", "shortfall", "dynamic_lapses")
BATCH_PATHS = 250_000


class Valuer:
    """A model on one of its scenario sets."""

    def __init__(self, model: Model, sample: Sample, jobs: int, scenarios: Scenarios | None = None) -> None:
        self.model, self.sample, self.jobs = model, sample, jobs
        self.scenarios = scenarios_of(model, sample) if scenarios is None else scenarios
        self._is_own_set = scenarios is None

    @cached_property
    def opening(self) -> Opening:
        return open_fund(self.model.fund, self.scenarios)

    @cached_property
    def formula(self) -> StandardFormula:
        from simulator.solvency.standard_formula import StandardFormula

        model = self.model
        supplied = shocked_sets_of(model, self.sample) if self._is_own_set else None
        return StandardFormula(model.fund, self.scenarios, model.curves, model.study.solvency, model.rules, supplied)

    def valuations(self, policies: Policies) -> Iterator[Valuation]:
        """In batches small enough for all their shocked runs to fit in memory."""
        size = max(1, BATCH_PATHS // self.scenarios.paths)
        return (Valuation(self, policies.take(slice(at, at + size))) for at in range(0, len(policies), size))

    def measure(self, policies: Policies, names: Iterable[str]) -> dict[str, Measured]:
        """The named objectives, with their errors."""
        parts: dict[str, list[Measured]] = {name: [] for name in names}
        for valuation in self.valuations(policies):
            for name, measured in parts.items():
                measured.append(valuation.measure(self.model.objectives[name]))
        return {name: Measured.joined(measured) for name, measured in parts.items()}

    def run(self, policies: Policies, paths: Integers | None = None) -> Run:
        return Run(self.opening, self.scenarios, policies, paths=paths)

    def project(self, policies: Policies, paths: Integers | None = None) -> Outcomes:
        return project([self.run(policies, paths)], self.jobs)[0]


@dataclass(frozen=True, eq=False)
class Measured:
    """An objective for each policy of a batch."""

    values: Floats
    scatter: Floats
    """[policy, draw]: values by path, or jackknife pseudo-values. Their mean has the figure's error."""
    groups: Integers

    @classmethod
    def joined(cls, parts: Sequence[Measured]) -> Measured:
        values, scatter = (
            np.concatenate(arrays) for arrays in zip(*((p.values, p.scatter) for p in parts), strict=True)
        )
        return cls(values, scatter, parts[0].groups)

    def entry(self, name: str, policy: int, minus: int | None = None) -> dict[str, float | None]:
        """A figure, or a paired difference, under `name`, and its error under "name_stderr"."""
        value = self.values[policy] - (0.0 if minus is None else self.values[minus])
        return {name: float(value), f"{name}_stderr": self.error(policy, minus)}

    def difference_errors(self) -> Floats:
        """[policy, policy]: `error` for every pair at once. Zero where there is none."""
        _, group = np.unique(self.groups, return_inverse=True)
        count, moves = group.max() + 1, np.nan_to_num(self.scatter - self.scatter[0])
        sums = np.array([np.bincount(group, row - row.mean()) for row in moves])
        squares = np.array([((sums - row) ** 2).sum(axis=1) for row in sums])
        return np.asarray(np.sqrt(squares * count / max(count - 1, 1)) / len(group))

    def error(self, policy: int, minus: int | None = None) -> float | None:
        """The standard error of one policy's figure, or of its difference with another's."""
        scatter = self.scatter[policy] - (0.0 if minus is None else self.scatter[minus])
        return standard_error(scatter, self.groups) if np.isfinite(scatter).all() else None


class Valuation:
    """A batch of policies. Shocked runs are spent only if a solvency figure is asked for."""

    def __init__(self, valuer: Valuer, policies: Policies) -> None:
        self.valuer, self.policies = valuer, policies

    @cached_property
    def outcomes(self) -> Outcomes:
        return self.valuer.project(self.policies)

    @cached_property
    def solvency(self) -> Solvency:
        return self.valuer.formula.assess(self.policies, self.valuer.jobs, self.outcomes)

    def values(self, objective: Objective) -> Floats:
        """[policy]"""
        result = self._apply(objective, None)
        return result if result.ndim == 1 else np.asarray(result.mean(axis=1))

    def measure(self, objective: Objective) -> Measured:
        result, groups = self._apply(objective, None), self.valuer.scenarios.groups
        if result.ndim == 2:
            return Measured(result.mean(axis=1), result, groups)
        count = int(batch_numbers(groups).max()) + 1
        replicates = [self._apply(objective, batch) for batch in range(count)] if count > 1 else [result]
        return Measured(result, (1.0 - count) * np.column_stack(replicates), np.arange(count))

    def _apply(self, objective: Objective, left_out: int | None) -> Floats:
        try:
            result = np.ascontiguousarray(objective.function(_Figures(self, left_out)), dtype=float)
        except (TypeError, LookupError, ArithmeticError, NameError, np.exceptions.AxisError) as error:
            raise InputError(f"The objective '{objective.name}' raised {error!r}. Mend it.") from error
        if result.ndim > 2 or result.shape[0] != len(self.policies):
            raise InputError(
                f"The objective '{objective.name}' must give [policy] or [policy, path], and gave the shape "
                f"{result.shape} for {len(self.policies)} policies. Reduce over paths with axis=1."
            )
        return result


class _Figures:
    """What an objective sees: all paths, or all but one batch when its error is being found."""

    def __init__(self, valuation: Valuation, left_out: int | None) -> None:
        self._valuation, self._left_out = valuation, left_out

    def __getattr__(self, name: str) -> Floats:
        valuation, left_out = self._valuation, self._left_out
        if name in PATH_FIGURES:
            values: Floats = getattr(valuation.outcomes, name)
            if left_out is None:
                return values.copy()
            return values[:, batch_numbers(valuation.valuer.scenarios.groups) != left_out]
        estimates = valuation.solvency.estimates
        if name not in estimates:
            raise InputError(f"An objective reads figures.{name}. {suggest(name, (*PATH_FIGURES, *estimates))}")
        return estimates[name].samples[:, 0 if left_out is None else left_out + 1].copy()
