"""A simulated figure with its standard error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic

import numpy as np
from typing_extensions import TypeVar

from simulator.arrays import Floats, Integers
from simulator.sampling import standard_errors

Value = TypeVar("Value", bound=float | Floats, default=float)


@dataclass(frozen=True)
class Estimate(Generic[Value]):
    """One figure, or as `Estimate[Floats]` one figure for each policy of a batch.

    Subtract two estimates made on the same paths to get their difference with its paired error.

    >>> pvfp = Estimate.of_mean(np.array([[10.0, 30.0], [11.0, 33.0]]), groups=np.arange(2))
    >>> pvfp[1]
    Estimate(value=22.0, stderr=11.0)
    >>> pvfp[1] - pvfp[0]
    Estimate(value=2.0, stderr=1.0)
    """

    value: Value
    stderr: Value
    """NaN with fewer than two independent groups of paths, and for an infinite figure."""
    draws: Floats | None = field(default=None, repr=False, compare=False)
    """[..., draw]: what the error was read from. With `groups` they are terms, and without them replicates."""
    groups: Integers | None = field(default=None, repr=False, compare=False)
    """[draw]: the independent group of each term."""

    @staticmethod
    def of_mean(terms: Floats, groups: Integers) -> Estimate[Any]:
        """The mean of `terms` [..., path]."""
        return Estimate.of_terms(terms.mean(axis=-1), terms, groups)

    @staticmethod
    def of_terms(value: float | Floats, terms: Floats, groups: Integers) -> Estimate[Any]:
        """A figure that has the same error as the mean of `terms` [..., draw]."""
        return Estimate(_plain(value), _plain(standard_errors(terms, groups)), terms, groups)

    @staticmethod
    def of_jackknife(samples: Floats) -> Estimate[Any]:
        """From `samples` [..., sample]: the figure on all paths, then without each batch of paths in turn."""
        value, replicates = samples[..., 0], samples[..., 1:]
        count, error = replicates.shape[-1], np.full(value.shape, np.nan)
        if count > 1:
            with np.errstate(invalid="ignore"):
                error = np.sqrt((count - 1) * (replicates - samples[..., :1]).var(axis=-1))
        return Estimate(_plain(value), _plain(error), replicates)

    @staticmethod
    def joined(parts: Sequence[Estimate[Floats]]) -> Estimate[Floats]:
        """One batch from several that were valued on the same paths."""
        return Estimate(
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.stderr for part in parts]),
            np.concatenate(_paired_draws(parts)),
            parts[0].groups,
        )

    @property
    def samples(self) -> Floats:
        """[..., sample] as `of_jackknife` takes them. Any formula of such samples gives samples again."""
        if self.draws is None or self.groups is not None:
            raise ValueError("This estimate does not come from a jackknife.")
        return np.concatenate([np.asarray(self.value)[..., None], self.draws], axis=-1)

    def without_draws(self) -> Estimate[Value]:
        """The same figure in little memory. It can no longer be subtracted."""
        return Estimate(self.value, self.stderr)

    def pairs_with(self, other: Estimate[Any]) -> bool:
        """Whether both hold as many draws, in the same groups. The caller must know that the paths are the same."""
        if self.draws is None or other.draws is None or self.draws.shape[-1] != other.draws.shape[-1]:
            return False
        return self.groups is other.groups or np.array_equal(np.asarray(self.groups), np.asarray(other.groups))

    def __getitem__(self, policy: int) -> Estimate:
        value, error = np.asarray(self.value)[policy], np.asarray(self.stderr)[policy]
        return Estimate(float(value), float(error), None if self.draws is None else self.draws[policy], self.groups)

    def __sub__(self, other: Estimate[Value] | Estimate) -> Estimate[Value]:
        mine, theirs = _paired_draws([self, other])
        with np.errstate(invalid="ignore"):
            if self.groups is None:
                return Estimate.of_jackknife(self.samples - other.samples)
            return Estimate.of_terms(np.subtract(self.value, other.value), mine - theirs, self.groups)

    def entry(self, name: str, policy: int | None = None, minus: int | None = None) -> dict[str, float | None]:
        """The figure under `name` and its error under "name_stderr". The other arguments are those of `error`."""
        one = self._one(policy, minus)
        return {name: float(one.value), f"{name}_stderr": one.error()}

    def error(self, policy: int | None = None, minus: int | None = None) -> float | None:
        """The error, or None if it is unknown. In a batch, that of `policy`, less the policy `minus` if given."""
        error = float(self._one(policy, minus).stderr)
        return error if np.isfinite(error) else None

    def difference_errors(self: Estimate[Floats]) -> Floats:
        """[policy, policy]: the paired error of each difference, or zero where it is unknown."""
        return np.nan_to_num([(self - self[policy]).stderr for policy in range(len(self.value))])

    def _one(self, policy: int | None, minus: int | None) -> Estimate[Any]:
        one = self if policy is None else self[policy]
        return one if minus is None else one - self[minus]


def _plain(values: float | Floats) -> Any:
    return values if np.ndim(values) else float(values)


def _paired_draws(estimates: Sequence[Estimate[Any]]) -> list[Floats]:
    if not all(each.pairs_with(estimates[0]) for each in estimates):
        raise ValueError("These estimates do not hold draws from the same paths, so their errors cannot be paired.")
    return [np.asarray(each.draws) for each in estimates]
