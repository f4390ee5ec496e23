"""A file's cells before any header or type is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Flags, Integers

Area = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of the first and last cells of a rectangle."""


def flags(array: pa.Array) -> Flags:
    return np.asarray(array.to_numpy(zero_copy_only=False), dtype=np.bool_)


def first_of(where: Flags) -> Flags:
    """Only the first flag, for a problem that one setting mends on every row."""
    return np.asarray(where & (np.cumsum(where) == 1))


@dataclass(frozen=True, eq=False)
class Cells:
    """One column, as trimmed text."""

    text: pa.Array
    typed: Flags
    """Where the file stored a number as such, so that its dot is surely a decimal point."""

    @classmethod
    def of(cls, text: Sequence[str] | pa.Array, typed: Flags | bool = False) -> Cells:
        array = text if isinstance(text, pa.Array) else pa.array(text, pa.large_string())
        return cls(pc.utf8_trim_whitespace(array), np.broadcast_to(typed, len(array)))

    @property
    def filled(self) -> Flags:
        return np.asarray(pc.binary_length(self.text).to_numpy() > 0)

    def __getitem__(self, position: int) -> str:
        return str(self.text[int(position)].as_py())

    def take(self, positions: Integers) -> Cells:
        """`positions` rise."""
        if len(positions) and positions[-1] - positions[0] == len(positions) - 1:
            run = slice(int(positions[0]), int(positions[-1]) + 1)
            return Cells(self.text[run], self.typed[run])
        return self.picked(positions)

    def picked(self, positions: Integers) -> Cells:
        """`positions` are in any order."""
        return Cells(self.text.take(positions), self.typed[positions])

    def emptied(self, where: Flags) -> Cells:
        return Cells(pc.if_else(where, "", self.text), self.typed) if where.any() else self

    def distinct(self) -> tuple[list[str], Integers]:
        """The different texts, and which of them each cell holds."""
        encoded = self.text.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


@dataclass(frozen=True, eq=False)
class Grid:
    """Position 0 is the row that the user sees as 1."""

    columns: list[Cells]
    separator: str | None = None
    sheet: str | None = None
    header: list[str] | None = None
    """For a format that keeps its names apart from its rows."""
    guessed_encoding: bool = False
    merged: Sequence[Area] = ()
    """Their values are in their first cells only."""
    inspected: bool = True
    """False for a workbook whose error cells cannot be told from empty ones."""

    @property
    def height(self) -> int:
        return len(self.columns[0].text) if self.columns else 0

    def rows(self, start: int, stop: int) -> list[tuple[str, ...]]:
        return list(zip(*(cells.text[start:stop].to_pylist() for cells in self.columns), strict=True))


def transposed(rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    """Rows of any lengths as columns of one length."""
    return [pa.array(column, pa.large_string()) for column in zip_longest(*rows, fillvalue="")]
