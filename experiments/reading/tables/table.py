"""A table with typed columns under our names."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from copy import copy
from datetime import date
from functools import partial
from math import inf
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from experiments.reading.tables import parsing
from experiments.reading.tables.columns import Column, locate, report_missing
from experiments.reading.tables.conversions import conversions
from experiments.reading.tables.grid import Cells, flags
from experiments.reading.tables.header_units import header_units
from experiments.reading.tables.marks import is_faulty, is_missing, is_not_available
from experiments.reading.tables.problems import listed, quoted
from experiments.reading.tables.raw import Message, RawTable
from experiments.reading.tables.totals import leave_out_totals
from experiments.reading.tables.unused import likely_rates, money_first, stated_units
from experiments.reading.tables.workbooks import as_text
from simulator.arrays import Flags

Values = NDArray[Any]
"""Strings, integers or floats, as the column's kind says."""
_NO_LIMIT = r"^(?:viag[eè]re?|vie enti[eè]re|[aà] vie|illimit[eé]e?|sans terme|(?:whole |for )?life|unlimited)$"


class InputTable:
    """`also_read` holds the positions of columns that the caller reads from `raw` itself."""

    def __init__(
        self,
        raw: RawTable,
        columns: Sequence[Column],
        valuation_date: date | None = None,
        also_read: Collection[int] = (),
    ) -> None:
        self.raw, self.columns = raw, {column.name: column for column in columns}
        self._positions = locate(raw, columns)
        for column in columns:
            if column.may_mean_other:
                self._leave_out_namesake(column)
        present = [column for column in columns if column.name in self._positions]
        headers = {column: [raw.headers[at] for at in self._positions[column.name]] for column in present}
        self.labels = {each.name: " × ".join(names) or f"constants.{each.name}" for each, names in headers.items()}
        numeric = [at for column in present if column.numeric for at in self._positions[column.name]]
        raw.witnesses = [*numeric, *also_read]
        used = {at for positions in self._positions.values() for at in positions}.union(also_read)
        self._leave_out_stray_errors(used)
        leave_out_totals(raw, {column: self._positions[column.name] for column in present})
        aside = [at for at, header in enumerate(raw.headers) if header and at not in {*used, *raw.filtered_by}]
        self.unused = money_first(raw, aside)
        """The positions of the other columns."""
        raw.titles += stated_units(raw, aside)
        self._conversions = conversions(raw, {column: names for column, names in headers.items() if column.numeric})
        self.values = {column.name: self._read(column, valuation_date) for column in present}
        for column in present:
            if column.is_recent and headers[column] and column.name not in raw.source.columns:
                raw.problems.recent_columns.setdefault(raw.file, set()).update(headers[column])
        if self.unused:
            raw.notice(f"These columns are not used: {listed([raw.headers[at] for at in self.unused], len(aside))}.")

    @property
    def filtered(self) -> list[str]:
        """Our columns by which `where` chose the rows."""
        return [name for name, positions in self._positions.items() if {*positions} & {*self.raw.filtered_by}]

    @property
    def complete(self) -> bool:
        """Whether it has every required column."""
        return all(name in self for name, column in self.columns.items() if column.required)

    @property
    def failed(self) -> bool:
        return self.raw.failed

    def __len__(self) -> int:
        return len(self.raw)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __getitem__(self, name: str) -> Values:
        return self.values[name]

    def __setitem__(self, name: str, values: Values) -> None:
        self.values[name] = values

    def taken(self, where: Flags, columns: dict[str, Column]) -> InputTable:
        """Some of the rows, as a table with those of `columns` that this one has."""
        part = copy(self)
        part.raw, part.labels, part.columns = copy(self.raw), dict(self.labels), columns
        part.raw.keep(where)
        part.values = {name: values[where] for name, values in self.values.items() if name in columns}
        return part

    def rename(self, name: str, ours: str) -> None:
        """For the column that `one_of` chose, so that sources which chose differently can be stacked."""
        self.values[ours], self.labels[ours] = self.values.pop(name), self.labels[name]

    def get(self, name: str) -> Values | None:
        return self.values.get(name)

    def get_or(self, name: str, default: float | str) -> Values:
        return self.values[name] if name in self else np.full(len(self), default)

    def one_of(self, *names: str) -> str | None:
        """Of columns that say the same thing, the one that the study names, or else the first. The others go."""
        source = self.raw.source
        present = [name for name in names if name in self]
        if not present:
            report_missing(self.raw, *names)
            return None
        chosen = max(present, key=lambda name: name in source.columns or name in source.constants)
        for name in present:
            if name != chosen:
                self.raw.notice(f"{quoted(self.label(chosen))} is used instead.", column=self.label(name))
                del self.values[name]
        return chosen

    def label(self, name: str) -> str:
        """What the user calls one of our columns."""
        return self.labels.get(name, name)

    def scale_of(self, header: str, *amounts: str) -> float:
        """What brings an unread column to the unit of the first of our `amounts` that the file has."""
        name = next((name for name in amounts if self._positions.get(name)), None)
        if name is None:
            return 1.0
        conversion, theirs, ours = self._conversions[name], header_units(header), header_units(self.label(name))
        factor = {"thousands": 1e3, "millions": 1e6}.get(str(conversion.unit), conversion.unit)
        scale = (factor if isinstance(factor, float) else 1.0) * conversion.times / conversion.over
        # With no unit of its own, it is taken to be written as that amount is.
        scale /= ours.per_year or 1
        return scale * (theirs.scale or 1) / (ours.scale or 1) if theirs.scale or theirs.currency else scale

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
            return f"{value} is a duplicate of {self.raw.place(first[at])}."

        self.reject((first != np.arange(len(keys))) & sound, name, describe, mend)

    def _leave_out_namesake(self, column: Column) -> None:
        raw, source = self.raw, self.raw.source
        if not self._positions.get(column.name) or column.name in {*source.columns, *source.values}:
            return
        (at,) = self._positions[column.name]
        words = [word for word in raw.cells[at].distinct()[0] if word]
        if words and not any(parsing.fits(column, word) for word in words):
            del self._positions[column.name]
            raw.warning(
                f"This column is not used, because values such as {quoted(words[0])} are no {column.name} of ours.",
                f"Translate them with values.{column.name}, or set columns.{column.name} = [].",
                raw.headers[at],
            )

    def _read(self, column: Column, valuation_date: date | None) -> Values:
        raw, label = self.raw, self.label(column.name)
        factors = [self._cleaned(column, raw.cells[at]) for at in self._positions[column.name]]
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
        if column.measure == "amount" and not column.keeps_gaps and set(self._positions[column.name]) & {*raw.merged}:
            raw.warning(
                "Some cells are merged, and their amount counts on each of their rows.", "Check the total.", label
            )
        rivals = partial(likely_rates, raw, self.unused, column)
        return parsing.read_numbers(raw, column, factors, label, self._conversions[column.name], rivals)

    def _cleaned(self, column: Column, cells: Cells) -> Cells:
        """With the study's translations, and without errors or marks for "missing"."""
        raw, label = self.raw, self.label(column.name)
        given = {word.strip().casefold() for word in raw.source.values.get(column.name, ())}
        # Where a gap stays a gap, as in a series of prices, #N/A is how a spreadsheet writes it.
        if column.keeps_gaps or "#n/a" in given:
            cells = Cells(pc.if_else(is_not_available(cells), "#N/A", cells.text), cells.typed)
        kept = np.zeros(len(raw), np.bool_)
        if given:
            words, index = cells.distinct()
            kept = np.array([word.casefold() in given for word in words])[index]
            cells = raw.translated(cells, column.name)
        hint = f'If it means "missing", set values.{column.name} = {{ "#N/A" = "" }}.'
        cells = raw.sound(cells, label, "" if column.empty is None else hint)
        if column.kind in ("number", "whole", "rate"):
            return cells
        if column.empty == inf:
            cells = cells.emptied(flags(pc.match_substring_regex(cells.text, _NO_LIMIT, ignore_case=True)))
        marked = is_missing(cells.text, is_text=not column.numeric) & cells.filled & ~kept
        if marked.any() and column.empty is not None:
            marks = listed(cells.take(np.flatnonzero(marked)).distinct()[0])
            raw.notice(f"The cells that hold {marks} are read as empty.", column=label)
        elif column.kind == "text":
            mend = f'If it is a name, confirm it with values.{column.name} = {{ "yours" = "name" }}.'
            message = "may mark a missing value, but is read as a name."
            raw.report(marked, label, lambda at: f"{quoted(cells[at])} {message}", mend, "warning")
            return cells
        return cells.emptied(marked)

    def _leave_out_stray_errors(self, used: Collection[int]) -> None:
        """A formula copied down beyond the table's last row, in a column that is not read, makes no row."""
        raw = self.raw
        if len(raw) > 1 and not any(raw.cells[at][len(raw) - 1] for at in used):
            filled = [
                cells.filled if at in used else cells.filled & ~is_faulty(cells) for at, cells in enumerate(raw.cells)
            ]
            if (kept := np.any(filled, axis=0)).any():
                raw.keep(kept)
