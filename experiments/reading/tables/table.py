"""A table with typed columns under our names."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from experiments.reading.tables import parsing
from experiments.reading.tables.columns import Column, locate, report_missing
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.raw import Message, RawTable, read_raw
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.workbooks import as_text
from simulator.arrays import Flags

Values = NDArray[Any]
"""Strings, integers or floats, as the column's kind says."""
_TOTALS = ("total", "totaux", "totalgeneral", "grandtotal", "somme", "sum")


def read_table(
    source: TableSource,
    folder: Path,
    problems: Problems,
    columns: Sequence[Column],
    valuation_date: date | None = None,
) -> InputTable | None:
    """None if the file or a required column is missing.

    A table with wrong cells is still returned, so that its other problems can be found: look at `failed`.
    """
    raw = read_raw(source, folder, problems, [name for column in columns for name in column.names])
    if raw is None:
        return None
    table = InputTable(raw, columns, valuation_date)
    return table if all(column.name in table for column in columns if column.required) else None


class InputTable:
    """`also_read` holds the positions of columns that the caller reads from `raw` itself."""

    def __init__(
        self,
        raw: RawTable,
        columns: Sequence[Column],
        valuation_date: date | None = None,
        also_read: Collection[int] = (),
    ) -> None:
        self.raw = raw
        self._positions = locate(raw, columns)
        present = [column for column in columns if column.name in self._positions]
        numeric = [at for column in present if column.numeric for at in self._positions[column.name]]
        raw.witnesses = [*numeric, *also_read]
        self._leave_out_total(present)
        self._values = {column.name: self._read(column, valuation_date) for column in present}
        used = {at for positions in self._positions.values() for at in positions}.union(also_read)
        if unused := [header for at, header in enumerate(raw.headers) if header and at not in used]:
            raw.notice(f"These columns are not used: {listed(unused)}.")

    @property
    def failed(self) -> bool:
        return self.raw.failed

    def __len__(self) -> int:
        return len(self.raw)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> Values:
        return self._values[name]

    def get(self, name: str) -> Values | None:
        return self._values.get(name)

    def get_or(self, name: str, default: float | str) -> Values:
        return self._values[name] if name in self else np.full(len(self), default)

    def one_of(self, *names: str) -> str | None:
        """Of columns that say the same thing, the one that the study names, or else the first present."""
        source = self.raw.source
        present = [name for name in names if name in self]
        if not present:
            report_missing(self.raw, *names)
            return None
        chosen = max(present, key=lambda name: name in source.columns or name in source.constants)
        for name in present:
            if name != chosen:
                self.raw.notice(f"{quoted(self.label(chosen))} is used instead.", column=self.label(name))
        return chosen

    def label(self, name: str) -> str:
        """What the user calls one of our columns."""
        if name in self.raw.source.constants:
            return f"constants.{name}"
        return " × ".join(self.raw.headers[at] for at in self._positions.get(name, ())) or name

    def reject(self, where: Flags, name: str, message: Message, mend: str) -> None:
        self.raw.report(where, self.label(name), message, mend)

    def warn(self, where: Flags, name: str, message: Message, mend: str = "") -> None:
        self.raw.report(where, self.label(name), message, mend, "warning")

    def note(self, where: Flags, name: str, message: Message, mend: str = "") -> None:
        self.raw.report(where, self.label(name), message, mend, "notice")

    def reject_repeats(self, keys: Values, name: str, mend: str) -> None:
        """Refuse each row whose key an earlier row has. Empty and wrong keys are let be."""
        index = pa.array(keys).dictionary_encode().indices.to_numpy()
        first = np.unique(index, return_index=True)[1][index]
        sound = keys != "" if keys.dtype.kind == "U" else ~np.isnan(keys)

        def describe(at: int) -> str:
            value = quoted(as_text(self[name][at].item()))
            return f"{value} is a duplicate of row {self.raw.rows[first[at]]}."

        self.reject((first != np.arange(len(keys))) & sound, name, describe, mend)

    def _read(self, column: Column, valuation_date: date | None) -> Values:
        raw, label = self.raw, self.label(column.name)
        factors = [self._translated(column, raw.cells[at]) for at in self._positions[column.name]]
        if not factors:
            constant = raw.source.constants[column.name]
            text = pa.repeat(pa.scalar(as_text(constant), pa.large_string()), len(raw))
            factors = [Cells.of(text, not isinstance(constant, str))]
        if column.kind == "text":
            return parsing.read_texts(raw, column, factors[0], label)
        if column.kind == "choice":
            return parsing.read_choices(raw, column, factors[0], label)
        if column.kind in ("years", "years_since"):
            return parsing.read_years(raw, column, factors[0], label, valuation_date)
        return parsing.read_numbers(raw, column, factors, label)

    def _translated(self, column: Column, cells: Cells) -> Cells:
        given = self.raw.source.values.get(column.name)
        if not given:
            return cells
        loosely = {theirs.strip().casefold(): ours for theirs, ours in given.items()}
        words, index = cells.distinct()
        values = [given.get(word, loosely.get(word.casefold(), word)) for word in words]
        typed = np.array([not isinstance(value, str) for value in values])[index]
        return Cells.of(pa.array(map(as_text, values), pa.large_string()).take(index), cells.typed | typed)

    def _leave_out_total(self, columns: Sequence[Column]) -> None:
        """Only when it could not be a line anyway: Total is also the name of an issuer."""
        raw, last = self.raw, len(self.raw) - 1
        row = [cells[last] for cells in raw.cells]
        needed = [at for column in columns if column.empty is None for at in self._positions[column.name]]
        if last and plain(next(filter(None, row), "")) in _TOTALS and not all(row[at] for at in needed):
            total = np.arange(len(raw)) == last
            raw.report(total, None, "The row is a total, and is not read.", "", "notice")
            raw.keep(~total)
