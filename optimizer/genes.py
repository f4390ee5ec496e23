"""Typed genes: what can be searched, and how each value is stored as one float."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real as Number

import numpy as np

from optimizer.errors import SearchError

Value = bool | int | float | str

MAX_STEPS = 1_000_000
"""The most steps that the range of one gene may hold."""


@dataclass(frozen=True)
class _Named:
    name: str
    _: KW_ONLY
    help: str = ""
    searched: bool = True
    """False makes a parameter, which stays at its baseline unless a range is given."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise SearchError(f"A gene needs a name as its first argument, not {self.name!r}.")

    def _refusal(self, expected: str, value: object) -> SearchError:
        return SearchError(f"{self.name} must be {expected}, not {value!r}.")

    def _finite(self, value: object, expected: str) -> float:
        if isinstance(value, bool) or not isinstance(value, Number) or not value < 1e300 or value <= -1e300:
            raise self._refusal(expected, value)
        return float(value)

    def _check_range(self, low: float, high: float, step: float | None) -> None:
        if not low < high:
            raise SearchError(f"{self.name}: low ({low:g}) must be below high ({high:g}).")
        if step is not None and not (high - low) / MAX_STEPS <= step <= (high - low) * (1 + 1e-9):
            raise SearchError(
                f"{self.name}: the range {low:g} to {high:g} must hold from 1 to {MAX_STEPS:,} "
                f"steps of {step:g}. Change the range or the step."
            )


@dataclass(frozen=True)
class Switch(_Named):
    """A gene that is on or off.

    Args:
        name: The gene's name in a study and in the action's code.
        baseline: Its value when the study gives none.
        help: What it means, for `almopt actions`.
        searched: If false, the gene stays at its baseline unless `search.genes` gives its values.

    Examples:
        >>> from actions import Switch
        >>> Switch("gains_only", help="Sell only the lines that have a gain.").baseline
        False
    """

    baseline: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.encode(self.baseline)

    def encode(self, value: object) -> float:
        if not isinstance(value, bool | np.bool_):
            raise self._refusal("true or false", value)
        return float(value)

    def decode(self, stored: float) -> bool:
        return bool(stored)


@dataclass(frozen=True)
class Integer(_Named):
    """A gene that is a whole number.

    Args:
        name: The gene's name in a study and in the action's code.
        low: The lowest value allowed.
        high: The highest value allowed.
        baseline: Its value when the study gives none.
        help: What it means, for `almopt actions`.
        searched: If false, the gene stays at its baseline unless `search.genes` gives a range.

    Examples:
        >>> from actions import Integer
        >>> Integer("years", 1, 8, baseline=4, help="The number of years over which to release.").high
        8
    """

    low: int
    high: int
    baseline: int

    def __post_init__(self) -> None:
        super().__post_init__()
        for bound in (self.low, self.high):
            if not self._finite(bound, "bounded by whole numbers").is_integer():
                raise self._refusal("bounded by whole numbers", bound)
        self._check_range(self.low, self.high, 1)
        self.encode(self.baseline)

    def encode(self, value: object) -> float:
        expected = f"a whole number from {self.low} to {self.high}"
        number = self._finite(value, expected)
        if not number.is_integer() or not self.low <= number <= self.high:
            raise self._refusal(expected, value)
        return number

    def decode(self, stored: float) -> int:
        return round(float(stored))


@dataclass(frozen=True)
class Real(_Named):
    """A gene that is a decimal number.

    Args:
        name: The gene's name in a study and in the action's code.
        low: The lowest value allowed.
        high: The highest value allowed.
        baseline: Its value when the study gives none.
        step: A search tries `low`, `low + step`, `low + 2 * step` and so on, and `high`. By default, the step is a
            round number near a thousandth of the searched range.
        help: What it means, for `almopt actions`.
        searched: If false, the gene stays at its baseline unless `search.genes` gives a range.

    Examples:
        >>> from actions import Real
        >>> Real("rate", 0.0, 0.3, baseline=0.1, step=0.01, help="The share sold each year.").step
        0.01
    """

    low: float
    high: float
    baseline: float
    step: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for bound in (self.low, self.high):
            self._finite(bound, "bounded by finite numbers")
        if self.step is not None:
            self._finite(self.step, "given a number as its step")
        self._check_range(self.low, self.high, self.step)
        self.encode(self.baseline)

    def encode(self, value: object) -> float:
        expected = f"a number from {self.low:g} to {self.high:g}"
        number = self._finite(value, expected)
        if not self.low <= number <= self.high:
            raise self._refusal(expected, value)
        return number + 0.0  # -0.0 and 0.0 must be one point

    def decode(self, stored: float) -> float:
        return float(stored)

    def step_over(self, width: float) -> float:
        """The step of a search over a range of that width."""
        if self.step is not None:
            return self.step
        return float(10.0 ** round(math.log10(width / 1000)))


@dataclass(frozen=True)
class Choice(_Named):
    """A gene that is one of several named options.

    Args:
        name: The gene's name in a study and in the action's code.
        options: Two or more different names.
        baseline: The option taken when the study gives none.
        help: What it means, for `almopt actions`.
        searched: If false, the gene stays at its baseline unless `search.genes` gives its options.

    Examples:
        >>> from actions import Choice
        >>> Choice("order", ["oldest", "newest"], baseline="oldest").options
        ('oldest', 'newest')
    """

    options: tuple[str, ...]
    baseline: str

    def __post_init__(self) -> None:
        super().__post_init__()
        named = isinstance(self.options, tuple | list) and all(isinstance(o, str) for o in self.options)
        if not named or len(self.options) < 2 or len(set(self.options)) < len(self.options):
            raise self._refusal("given two or more different names as options", self.options)
        object.__setattr__(self, "options", tuple(self.options))
        self.encode(self.baseline)

    def encode(self, value: object) -> float:
        if not isinstance(value, str) or value not in self.options:
            raise self._refusal("one of " + ", ".join(self.options), value)
        return float(self.options.index(value))

    def decode(self, stored: float) -> str:
        return self.options[round(float(stored))]


Gene = Switch | Integer | Real | Choice
