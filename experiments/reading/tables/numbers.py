"""Numbers as people write them, a column at a time.

Percentages are read by moving the decimal point in the text, so that 1,25 % gives the very float of 0.0125.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.reading.tables.grid import Cells, flags
from experiments.reading.tables.marks import is_missing
from experiments.reading.tables.source import Unit
from simulator.arrays import Flags, Floats

_POWERS = {"percent": -2, "per_mille": -3, "basis_points": -4, "thousands": 3, "millions": 6}
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_TIDYING = (
    (r"[\x{a0}\x{202f}\x{2009}\x{2007}'’]", " "),
    (r"[−–]", "-"),
    (r'^="(.*)"$', r"\1"),
    (r"^(-?) *(?:€|EUR) *| *(?:€|EUR|%)$", r"\1"),
    (r"^\((.*)\)$|^(.*\d) ?-$", r"-\1\2"),
    (r"^(?:\+|(-)) *| +$|^ +", r"\1"),
)


def _pattern(mark: str) -> str:
    group = "," if mark == "." else r"\."
    whole = rf"(?:\d+|\d{{1,3}}(?: \d{{3}})+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"^-?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?$"


@dataclass(frozen=True, eq=False)
class Written:
    """A column's cells without their signs of unit, and how each could be read."""

    text: pa.Array
    typed: Flags
    percent: Flags
    empty: Flags
    fits: dict[str, Flags]
    """By decimal mark."""
    either: Flags
    """Cells like 1,234, whose value depends on the mark."""

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        dot, comma = self.fits["."] & ~self.typed, self.fits[","] & ~self.typed
        return {mark for mark, proof in ((".", dot & ~comma), (",", comma & ~dot)) if proof.any()}

    def readable(self, mark: str) -> Flags:
        return np.where(self.typed, self.fits["."], self.fits[mark])


def examine(cells: Cells) -> Written:
    text, empty = cells.text, ~cells.filled
    percent = np.zeros(len(text), np.bool_)
    dot, comma = flags(pc.match_substring(text, ".")), flags(pc.match_substring(text, ","))
    digits = flags(pc.ascii_is_decimal(pc.ascii_trim(text, "-.,")))
    if digits.all() and not (dot | comma).any() and not flags(pc.match_substring(text, "-")).any():
        return Written(text, cells.typed, percent, empty, {".": digits, ",": digits}, percent)
    if not (_matches(text, r"^-?\d+(?:[.,]\d+)?(?:[eE][+-]?\d{1,3})?$") | empty).all():
        percent = flags(pc.ends_with(text, "%"))
        empty = is_missing(text)
        for pattern, replacement in _TIDYING:
            text = pc.replace_substring_regex(text, pattern, replacement)
        fits = {mark: _matches(text, _pattern(mark)) for mark in ".,"}
        either = _matches(text, _EITHER)
    else:
        either = _matches(text, _EITHER)
        fits = {".": ~empty & (~comma | either), ",": ~empty & (~dot | either)}
    return Written(text, cells.typed, percent, empty, fits, either & ~cells.typed)


def convert(written: Written, mark: str, unit: Unit | None) -> Floats:
    """NaN where a cell cannot be read. A cell's own percent sign replaces `unit`."""
    readable = written.readable(mark)
    text = pc.replace_substring(written.text, " ", "")
    if mark == ".":
        text = pc.replace_substring(text, ",", "")
    else:
        turned = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
        text = pc.if_else(written.typed.copy(), text, turned)
    if not readable.all():
        text = pc.if_else(readable, text, "nan")
    power = _POWERS.get(unit, 0) if isinstance(unit, str) else 0
    with np.errstate(over="ignore", invalid="ignore"):
        values = _shifted(text, power) * (unit if isinstance(unit, float) else 1.0)
    if unit in ("months", "days"):
        values /= 12 if unit == "months" else 365
    return np.where(written.percent, _shifted(text, -2), values) if written.percent.any() else values


def _shifted(text: pa.Array, power: int) -> Floats:
    values = np.asarray(text.cast(pa.float64()).to_numpy())
    if not power:
        return values
    exact = pc.replace_substring_regex(text, r"^([-\d.]+)$", rf"\1e{power}")
    shifted = np.asarray(exact.cast(pa.float64()).to_numpy())
    return np.asarray(np.where(_matches(text, "[eE]"), values * 10.0**power, shifted))


def _matches(text: pa.Array, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(text, pattern))
