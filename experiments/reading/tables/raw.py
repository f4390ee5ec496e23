"""A table with its header found, whose columns are read on demand: for wide tables with unknown headers."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from experiments.reading.tables.dates import split_date
from experiments.reading.tables.files import read_grid
from experiments.reading.tables.grid import Cells, Grid, first_of, flags
from experiments.reading.tables.layout import TableLayout, find_layout
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.names import plain
from experiments.reading.tables.numbers import Written, convert, examine
from experiments.reading.tables.problems import Problem, Problems, Severity, quoted
from experiments.reading.tables.source import DateOrder, TableSource, Unit
from simulator.arrays import Flags, Floats, Texts

LARGEST_NUMBER = 1e18
LONGEST_TEXT = 200
Message = str | Callable[[int], str]
"""A text, or a function of the row's position that gives it."""


def read_raw(source: TableSource, folder: Path, problems: Problems, known: Iterable[str] = ()) -> RawTable | None:
    """None if the file gives no table. `known` names that may be in the header help to find it."""
    theirs = [name for ours in source.columns.values() for name in ([ours] if isinstance(ours, str) else ours)]
    names = {plain(name) for name in (*known, *theirs)} - {""}
    grid = read_grid(source, folder, problems, names)
    if grid is None:
        return None
    if grid.guessed_encoding:
        problems.notice(source.file, "The file is read as Windows-1252.", "If names look wrong, set encoding.")
    try:
        layout = find_layout(grid, source.header_row, names)
        if not len(layout.body):
            raise UnreadableError("There is no row under the header.", "Export it again, or set header_row.")
    except UnreadableError as error:
        problems.error(source.file, error.message, error.mend)
        return None
    return RawTable(source, problems, grid, layout)


class RawTable:
    """Columns are asked for by position in `headers`. Look at `failed` once they have been read."""

    def __init__(self, source: TableSource, problems: Problems, grid: Grid, layout: TableLayout) -> None:
        self.source, self.problems = source, problems
        self.file = source.file if grid.sheet is None else f"{source.file}, sheet {grid.sheet}"
        self.failed = False
        """Whether an error was recorded about this table."""
        self.rows = layout.body + 1
        """The number of each row, as the user sees it."""
        width = max((at + 1 for at, header in enumerate(layout.headers) if header), default=0)
        self.headers = layout.headers[:width]
        self.cells = [cells.take(layout.body) for cells in layout.columns[:width]]
        self.witnesses: Sequence[int] = range(width)
        """The columns whose cells may settle the decimal mark of another."""
        self._separator, self._date_order = grid.separator, source.date_order or layout.date_order
        self._check_outside(layout, width)

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> int | None:
        """The first column with one of these names, whatever its case, accents and punctuation."""
        headers = [plain(header) for header in self.headers]
        return next((headers.index(plain(name)) for name in names if plain(name) in headers), None)

    def error(self, message: str, mend: str, column: str | None = None) -> None:
        self.failed = True
        self.problems.error(self.file, message, mend, column=column)

    def warning(self, message: str, mend: str = "", column: str | None = None) -> None:
        self.problems.warning(self.file, message, mend, column=column)

    def notice(self, message: str, mend: str = "", column: str | None = None) -> None:
        self.problems.notice(self.file, message, mend, column=column)

    def report(
        self, where: Flags, column: str | None, message: Message, mend: str, severity: Severity = "error"
    ) -> None:
        """Record a problem on each row where `where` holds."""
        positions = np.flatnonzero(where)
        self.failed |= severity == "error" and len(positions) > 0

        def make(number: int) -> Problem:
            at = int(positions[number])
            text = message if isinstance(message, str) else message(at)
            return Problem(severity, self.file, text, mend, int(self.rows[at]), column)

        self.problems.add_many(len(positions), make)

    def keep(self, where: Flags) -> None:
        """Leave out the other rows."""
        positions = np.flatnonzero(where)
        self.rows, self.cells = self.rows[positions], [cells.take(positions) for cells in self.cells]

    def texts(self, position: int) -> Texts:
        return self.read_texts(self.cells[position], self.headers[position])

    def numbers(self, position: int, unit: Unit | None = None, *, allow_empty: bool = False) -> Floats:
        """NaN where a cell is empty or wrong."""
        values, written = self.read_numbers(self.cells[position], self.headers[position], unit)
        if not allow_empty:
            self.report(written.empty, self.headers[position], "The cell is empty.", "Fill it in.")
        return values

    def read_texts(self, cells: Cells, label: str) -> Texts:
        # Two spellings that look alike must name the same issuer or pocket.
        words, index = cells.distinct()
        words = [unicodedata.normalize("NFC", word).replace("\xa0", " ") for word in words]
        too_long = np.array([len(word) > LONGEST_TEXT for word in words])
        self.report(too_long[index], label, f"The text has over {LONGEST_TEXT} characters.", "Shorten it.")
        return np.array([word[:LONGEST_TEXT] for word in words], dtype=np.str_)[index]

    def read_numbers(self, cells: Cells, label: str, unit: Unit | None) -> tuple[Floats, Written]:
        written = examine(cells)
        mark = self.source.decimal or self._decimal_mark(cells, written, label)
        values = convert(written, mark or ".", unit)
        if mark is None:
            values[written.either] = np.nan
        readable = written.readable(mark or ".")
        other = ~readable & written.readable("." if mark == "," else ",")
        self.report(
            other,
            label,
            lambda at: f'{quoted(cells[at])} does not have the decimal mark "{mark or "."}".',
            "Write the whole column with one mark, and check the setting decimal.",
        )
        wrong = ~(readable | other | written.empty) | (np.abs(values) > LARGEST_NUMBER)
        self.report(wrong, label, lambda at: f"{quoted(cells[at])} is not a number.", "Write a number.")
        values[wrong] = np.nan
        return values, written

    def date_order(self, proved: set[DateOrder]) -> DateOrder | None:
        """The setting, else what a column `proved`, else what the rest of the file proves."""
        if self._date_order:
            return self._date_order
        orders = proved or self._file_orders
        return next(iter(orders)) if len(orders) == 1 else None

    @cached_property
    def _file_orders(self) -> set[DateOrder]:
        orders: set[DateOrder] = set()
        for cells in self.cells:
            if any(split_date(text) for text in cells.text[:20].to_pylist()):
                dates = map(split_date, cells.distinct()[0])
                orders.update(written.proves for written in dates if written and written.proves)
        return orders

    @cached_property
    def _file_marks(self) -> set[str]:
        return {mark for at in self.witnesses for mark in examine(self.cells[at]).marks}

    def _decimal_mark(self, cells: Cells, written: Written, label: str) -> str | None:
        """None, with an error, if a value depends on it and nothing in the file settles it."""
        if not written.either.any():
            return max(".,", key=lambda mark: int(written.fits[mark].sum()))
        used = {mark for mark in ".," if (written.either & flags(pc.match_substring(written.text, mark))).any()}
        marks = written.marks
        if self._separator == "," and used == {"."} and not marks:
            return "."
        marks = marks or self._file_marks
        first = first_of(written.either)
        if len(marks) != 1:
            mend = 'Set decimal = "," or decimal = "." for this file.'
            self.report(first, label, lambda at: f"{quoted(cells[at])} may have decimals or be in thousands.", mend)
            return None
        (mark,) = marks
        for other in used - marks:
            message = f'Other cells have the decimal mark "{mark}", so "{other}" is read as grouping thousands.'
            self.notice(message, column=label)
        return mark

    def _check_outside(self, layout: TableLayout, width: int) -> None:
        for row in layout.left_out:
            self.problems.warning(self.file, "The row lies outside the table, and is not read.", row=row)
        beyond = np.zeros(len(self), np.bool_)
        for cells in layout.columns[width:]:
            beyond |= cells.filled[layout.body]
        if self._separator is None:
            self.report(beyond, None, "Cells to the right of the header are not read.", "", "warning")
        else:
            mend = "Put quotation marks round cells that hold the separator, or name the extra column."
            self.report(beyond, None, "The row has more cells than the header.", mend)
