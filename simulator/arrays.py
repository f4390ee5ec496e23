"""Names for array types, and small tools on arrays."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]
Places = NDArray[np.uint32]
"""Unsigned, so that compiled code need not allow for an index from the end."""
Columns = TypeVar("Columns")
"""A dataclass whose fields are the columns of a table. An optional column may be None."""


def group_starts(sorted_groups: Integers | Places, groups: int) -> Places:
    """Group n has the items from `starts[n]` up to `starts[n + 1]`."""
    return np.searchsorted(sorted_groups, np.arange(groups + 1)).astype(np.uint32)


def kernel_array(values: Floats) -> Floats:
    """Contiguous and writable: any other kind of array would compile a kernel again."""
    return np.require(values, np.float64, ("C", "W"))


def share_of(part: NDArray[Any], whole: NDArray[Any]) -> Floats:
    """0 where the whole is not positive."""
    return np.asarray(np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0))


def distinct_rows(columns: Sequence[NDArray[Any]]) -> tuple[Integers, Integers]:
    """The first row of each distinct combination of the columns, in sorted order, and the number of each row's."""
    number, count = np.zeros(len(columns[0]), np.int64), 1
    for column in (each for each in columns if (each != each[:1]).any()):
        values, position = np.unique(column, return_inverse=True)
        if count * len(values) >= 2**62:
            number = np.unique(number, return_inverse=True)[1]
            count = len(number)
        number, count = number * len(values) + position, count * len(values)
    _, first, number = np.unique(number, return_index=True, return_inverse=True)
    return first, number


def taken(table: Columns, rows: Flags) -> Columns:
    return type(table)(*(None if column is None else column[rows] for column in _columns(table)))


def stacked(tables: Sequence[Columns]) -> Columns:
    """A column that the first table lacks stays missing."""
    columns = zip(*map(_columns, tables), strict=True)
    return type(tables[0])(*(None if parts[0] is None else np.concatenate(parts) for parts in columns))


def _columns(table: Any) -> list[Any]:
    return [getattr(table, each.name) for each in fields(table)]


def bisect(rising: Callable[[Floats], Floats], low: Floats | float, high: Floats | float) -> Floats:
    """Where each element of `rising` turns positive, or else the nearer bound."""
    for _ in range(55):
        middle = np.asarray((low + high) / 2)
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.asarray((low + high) / 2)
