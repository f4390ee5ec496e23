"""Everything wrong or worth knowing in a study's files, collected so that it can be shown at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from simulator.errors import InputError

Severity = Literal["error", "warning", "notice"]
SHOWN = 5
"""Problems of one kind that are told in full."""
LISTED = 10
"""Further rows that their summary names."""


@dataclass(frozen=True)
class Problem:
    """`row` counts from 1, as a spreadsheet shows it; `column` is the file's own header."""

    severity: Severity
    file: str
    message: str
    mend: str = ""
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = "" if self.row is None else f", row {self.row}"
        column = f", column {self.column}" if self.column else ""
        return f"{self.file}{row}{column}: {self.message} {self.mend}".strip()


@dataclass
class _Kind:
    column: str | None
    shown: list[Problem] = field(default_factory=list)
    more: int = 0
    more_rows: list[int] = field(default_factory=list)

    def summarised(self) -> list[Problem]:
        if not self.more:
            return self.shown
        first = self.shown[0]
        rows = ", ".join(map(str, self.more_rows)) + (", ..." if self.more > len(self.more_rows) else "")
        message = f"And {self.more:,} more like this" + (f" (rows {rows})." if self.more_rows else ".")
        return [*self.shown, Problem(first.severity, first.file, message, column=self.column)]


@dataclass(frozen=True)
class OldReading:
    """What is to be read as release 1.0 read it. Tables are named as problems name them."""

    columns: frozenset[tuple[str, str]] = frozenset()
    """By table and header: columns that it did not read."""
    tables: frozenset[str] = frozenset()
    everything: bool = False


class Problems:
    """Errors stop a study. Warnings need the user's attention. Notices only say how something was understood."""

    def __init__(self, old: OldReading | None = None) -> None:
        self.old = old
        """Only while a study of format version 1 is being read."""
        self._kinds: dict[tuple[str, ...], _Kind] = {}
        self.error_count = 0
        """Rises with every error recorded, even one that repeats another."""
        self.recent_columns: dict[str, set[str]] = {}
        """By file, the headers that were found by their name, and that release 1.0 did not read."""

    def error(
        self, file: str, message: str, mend: str = "", *, row: int | None = None, column: str | None = None
    ) -> None:
        self.add(Problem("error", file, message, mend, row, column))

    def warning(
        self, file: str, message: str, mend: str = "", *, row: int | None = None, column: str | None = None
    ) -> None:
        self.add(Problem("warning", file, message, mend, row, column))

    def notice(
        self, file: str, message: str, mend: str = "", *, row: int | None = None, column: str | None = None
    ) -> None:
        self.add(Problem("notice", file, message, mend, row, column))

    def add(self, problem: Problem) -> None:
        self.add_many(1, lambda _: problem)

    def extend(self, other: Problems) -> None:
        """Take over what a trial reading met."""
        self.error_count += other.error_count
        for key, theirs in other._kinds.items():
            ours = self._kinds.setdefault(key, _Kind(theirs.column))
            ours.shown += [problem for problem in theirs.shown if problem not in ours.shown]
            ours.more, ours.more_rows = ours.more + theirs.more, ours.more_rows + theirs.more_rows

    def add_many(self, count: int, make: Callable[[int], Problem], any_column: bool = False) -> None:
        """Problems of one kind: a file, a mend and, unless `any_column`, a column. Only the first few are made."""
        if not count:
            return
        first = make(0)
        column = None if any_column else first.column
        key = (first.severity, first.file, column or "", first.mend or first.message)
        kind = self._kinds.setdefault(key, _Kind(column))
        self.error_count += count * (first.severity == "error")
        made = [make(position) for position in range(min(count, SHOWN + LISTED))]
        for problem in made:
            if problem in kind.shown:
                continue
            if len(kind.shown) < SHOWN:
                kind.shown.append(problem)
                continue
            kind.more += 1
            if problem.row is not None and len(kind.more_rows) < LISTED:
                kind.more_rows.append(problem.row)
        kind.more += count - len(made)

    @property
    def errors(self) -> list[Problem]:
        return self._of_severity("error")

    @property
    def warnings(self) -> list[Problem]:
        return self._of_severity("warning")

    @property
    def notices(self) -> list[Problem]:
        return self._of_severity("notice")

    def texts(self, severity: Severity) -> list[str]:
        return [str(problem) for problem in self._of_severity(severity)]

    def count(self, severity: Severity) -> int:
        """Those that are summarised count too."""
        return sum(len(kind.shown) + kind.more for key, kind in self._kinds.items() if key[0] == severity)

    def raise_if_any(self) -> None:
        """Raise one InputError that lists every error."""
        errors = self.errors
        if len(errors) == 1:
            raise InputError(str(errors[0]))
        if errors:
            raise InputError("\n- ".join(["The inputs have these problems:", *map(str, errors)]))

    def _of_severity(self, severity: Severity) -> list[Problem]:
        return [problem for key, kind in self._kinds.items() if key[0] == severity for problem in kind.summarised()]


def quoted(text: object) -> str:
    """A user's text, cut short and safe to print."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


def listed(names: Sequence[object], limit: int = 20) -> str:
    """The first few names, quoted."""
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(map(quoted, names[:limit])) + rest
