"""A table with its header found, whose columns are read on demand: for wide tables with unknown headers."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.reading.tables.dates import split_date
from experiments.reading.tables.files import read_grid
from experiments.reading.tables.filters import matching
from experiments.reading.tables.grid import Cells, Grid, first_of, flags
from experiments.reading.tables.layout import TableLayout, find_layout
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.marks import UNCALCULATED, fault_message, is_faulty, is_not_available, is_placed
from experiments.reading.tables.names import loose_forms, plain
from experiments.reading.tables.numbers import Written, convert, examine
from experiments.reading.tables.periods import periods_per_year
from experiments.reading.tables.problems import SHOWN, Problem, Problems, Severity, listed, quoted
from experiments.reading.tables.source import DateOrder, FileSource, Unit, Wanted
from experiments.reading.tables.workbooks import as_text
from simulator.arrays import Flags, Floats, Integers, Texts

LARGEST_NUMBER = 1e18
LONGEST_TEXT = 200
Message = str | Callable[[int], str]
"""A text, or a function of the row's position that gives it."""


def read_raw(
    source: FileSource, folder: Path, problems: Problems, known: Iterable[str] = (), unit: str = ""
) -> RawTable | None:
    """None if the file gives no table. `known` names may be in the header, and `unit` is the study's for amounts."""
    theirs = [name for ours in source.columns.values() for name in ([ours] if isinstance(ours, str) else ours)]
    names = {plain(name) for name in (*known, *theirs, *(source.where or ()))} - {""}
    grid = read_grid(source, folder, problems, names)
    if grid is None:
        return None
    if grid.guessed_encoding:
        problems.notice(source.file, "The file is read as Windows-1252.", "If names look wrong, set encoding.")
    if not grid.inspected:
        message = "In this format, an error cell or an uncalculated formula passes for an empty cell."
        problems.warning(source.file, message, "Save the workbook as xlsx.")
    if is_old := _is_old(problems, _file_name(source, grid)):
        grid = replace(grid, columns=[cells.emptied(is_placed(cells)) for cells in grid.columns], merged=())
    try:
        layout = find_layout(grid, source.header_row, names, units_beside=not is_old)
        if not len(layout.body):
            raise UnreadableError("There is no row under the header.", "Export it again, or set header_row.")
    except UnreadableError as error:
        problems.error(source.file, error.message, error.mend)
        return None
    raw = RawTable(source, problems, grid, layout, unit)
    return raw if raw.filter(source.where or {}) else None


def _file_name(source: FileSource, grid: Grid) -> str:
    return source.file if grid.sheet is None else f"{source.file}, sheet {grid.sheet}"


def _is_old(problems: Problems, file: str) -> bool:
    return problems.old is not None and (problems.old.everything or file in problems.old.tables)


class RawTable:
    """Columns are asked for by position in `headers`. Look at `failed` once they have been read."""

    def __init__(self, source: FileSource, problems: Problems, grid: Grid, layout: TableLayout, unit: str) -> None:
        self.source, self.problems, self.amount_unit = source, problems, unit
        self.file = _file_name(source, grid)
        self.is_old = _is_old(problems, self.file)
        """Whether it is read as in release 1.0: a header gives only a name and "%", and an error cell is empty."""
        self.failed = False
        """Whether an error was recorded about this table."""
        self.rows = layout.body + 1
        """The number of each row, as the user sees it."""
        width = max((at + 1 for at, header in enumerate(layout.headers) if header), default=0)
        self.headers = layout.headers[:width]
        self.cells = [cells.take(layout.body) for cells in layout.columns[:width]]
        self.witnesses: Sequence[int] = range(width)
        """The columns whose cells may settle the decimal mark of another."""
        self.titles, self.merged = layout.titles, layout.merged
        self.filtered_by: list[int] = []
        self.files: Texts | None = None
        """Of each row, when the table has several."""
        self._left_aside: list[Cells] = []
        self._refused: dict[str | None, Integers] = {}
        self._separator, self._date_order = grid.separator, source.date_order or layout.date_order
        self._check_outside(layout, width)

    def __len__(self) -> int:
        return len(self.rows)

    @staticmethod
    def joined(tables: Sequence[RawTable]) -> RawTable:
        """The rows of several tables that have been read, for their problems to be reported. It has no cells."""
        whole = copy(tables[0])
        whole.file = " and ".join(dict.fromkeys(each.file for each in tables))
        whole.rows = np.concatenate([each.rows for each in tables])
        whole.files = np.concatenate(
            [np.full(len(each), each.file, object) if each.files is None else each.files for each in tables]
        )
        whole.failed, whole.cells, whole._refused = any(each.failed for each in tables), [], {}
        return whole

    def leaves_out(self, header: str) -> bool:
        """Whether a column that release 1.0 did not read is to stay unread."""
        return self.is_old or (self.problems.old is not None and (self.file, header) in self.problems.old.columns)

    def periods_in_a_year(self, header: str) -> int:
        """12 under a header that speaks of months."""
        return 1 if self.is_old else periods_per_year(header) or 1

    def place(self, position: int) -> str:
        """For a message about another row."""
        return f"row {self.rows[position]}" + ("" if self.files is None else f" of {self.files[position]}")

    def named(self, name: str, key: str) -> int | None:
        """The one column that the setting `key` names. Otherwise None, with an error."""
        alike = [at for at, header in enumerate(self.headers) if header == name.strip()]
        alike = alike or [at for at, header in enumerate(self.headers) if plain(header) == plain(name)]
        alike = alike or [at for at, header in enumerate(self.headers) if plain(name) in loose_forms(header)]
        if len(alike) != 1:
            count = "Several columns are" if alike else "No column is"
            self.error(f"{count} called {quoted(name)} among {listed(self.headers)}.", f"Correct {key}.")
        return alike[0] if len(alike) == 1 else None

    def filter(self, where: Mapping[str, tuple[Wanted, ...]]) -> bool:
        """Keep the rows that have one of the values of each column. False, with an error, if none can be read."""
        kept = np.ones(len(self), np.bool_)
        for name, values in where.items():
            theirs = self.source.columns.get(name) if self.find(name) is None else None
            if (at := self.named(theirs if isinstance(theirs, str) else name, "where")) is None:
                return False
            self.filtered_by.append(at)
            cells = self.sound(self.cells[at], self.headers[at])
            order = self.date_order(set()) if any(isinstance(each, date) for each in values) else None
            found, held = matching(cells, values, order), f"The column holds {listed(cells.distinct()[0], 10)}."
            if absent := [value for value, rows in zip(values, found, strict=True) if not rows.any()]:
                # A pattern may be there in case, but an exact value that no row has is likely misspelt.
                exact = any(not {"*", "?"} & set(str(each)) for each in absent)
                tell = self.error if len(absent) == len(values) else self.warning if exact else self.notice
                tell(
                    f"No row has {listed([as_text(each) for each in absent])}. {held}", "Check where.", self.headers[at]
                )
            kept &= np.any(found, axis=0)
        if not kept.any() and not self.failed:
            self.error("No row has the values of all the columns of where.", "Correct where.")
        if where and not self.failed:
            self.notice(f"Of its {len(self):,} rows, where keeps {kept.sum():,}.")
            self._left_aside = [cells.take(np.flatnonzero(~kept)) for cells in self.cells]
            self.keep(kept)
        return not (where and self.failed)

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
        if column in self._refused:
            positions = positions[~np.isin(self.rows[positions], self._refused[column])]
        self.failed |= severity == "error" and len(positions) > 0

        def make(number: int) -> Problem:
            at = int(positions[number])
            text = message if isinstance(message, str) else message(at)
            file = self.file if self.files is None else self.files[at]
            return Problem(severity, file, text, mend, int(self.rows[at]), column)

        self.problems.add_many(len(positions), make)

    def notice_rows(self, where: Flags, column: str, clause: str) -> None:
        """One notice for all the rows where `where` holds, in each file."""
        where = where & ~np.isin(self.rows, self._refused.get(column, ()))
        files = np.full(len(self), self.file) if self.files is None else np.asarray(self.files)
        for file in dict.fromkeys(files[where].tolist()):
            rows = self.rows[where & (files == file)]
            more = f" and {len(rows) - SHOWN:,} more" * (len(rows) > SHOWN)
            place = f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:SHOWN]))}{more}"
            self.problems.notice(file, f"{clause}, on {place}.", column=column)

    def keep(self, where: Flags) -> None:
        """Leave out the other rows."""
        positions = np.flatnonzero(where)
        self.rows, self.cells = self.rows[positions], [cells.take(positions) for cells in self.cells]

    def sound(self, cells: Cells, label: str, hint: str = "") -> Cells:
        """Error cells and uncalculated formulas are refused, once, and then count as empty."""
        if self.is_old:
            return cells
        faulty = is_faulty(cells)
        if faulty.any():
            pending = faulty & flags(pc.starts_with(cells.text, UNCALCULATED))
            for where, mend in (
                (pending, "Open the workbook in Excel, recalculate it and save it as xlsx."),
                (faulty & is_not_available(cells), f"Correct it or empty it. {hint}".strip()),
                (faulty & ~pending & ~is_not_available(cells), "Correct it or empty it."),
            ):
                self.report(where, label, lambda at: fault_message(cells[at]), mend)
            self._refused[label] = np.union1d(self._refused.get(label, self.rows[:0]), self.rows[faulty])
        return cells.emptied(faulty)

    def translated(self, cells: Cells, name: str) -> Cells:
        """As the study's `values` say for our column `name`."""
        given = self.source.values[name]
        loosely = {theirs.strip().casefold(): ours for theirs, ours in given.items()}
        words, index = cells.distinct()
        values = [given.get(word, loosely.get(word.casefold(), word)) for word in words]
        typed = np.array([not isinstance(value, str) for value in values])[index]
        return Cells.of(pa.array(map(as_text, values), pa.large_string()).take(index), cells.typed | typed)

    def texts(self, position: int) -> Texts:
        return self.read_texts(self.sound(self.cells[position], self.headers[position]), self.headers[position])

    def numbers(self, position: int, unit: Unit | None = None, *, allow_empty: bool = False) -> Floats:
        """NaN where a cell is empty or wrong."""
        cells = self.cells[position]
        cells = self.sound(cells.emptied(is_not_available(cells)) if allow_empty else cells, self.headers[position])
        values, written = self.read_numbers(cells, self.headers[position], unit)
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
        for cells in (*self.cells, *self._left_aside):
            if any(split_date(text) for text in cells.text[:20].to_pylist()):
                dates = map(split_date, cells.distinct()[0])
                orders.update(written.proves for written in dates if written and written.proves)
        return orders

    @cached_property
    def _file_marks(self) -> set[str]:
        columns = [each[at] for each in (self.cells, self._left_aside) for at in self.witnesses if at < len(each)]
        return {mark for cells in columns for mark in examine(cells).marks}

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
        for header in compress(self.headers, is_faulty(Cells.of(self.headers))):
            self.warning(f"{fault_message(header)} It is a header, so its column is not read.", "Write its name.")
        beyond = np.zeros(len(self), np.bool_)
        for cells in layout.columns[width:]:
            beyond |= cells.filled[layout.body]
        if self._separator is None:
            self.report(beyond, None, "Cells to the right of the header are not read.", "", "warning")
        else:
            mend = "Put quotation marks round cells that hold the separator, or name the extra column."
            self.report(beyond, None, "The row has more cells than the header.", mend)
