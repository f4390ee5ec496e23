"""A study that release 1.0 read still opens: what is refused today is read as it was then, with a warning."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from experiments.reading.tables.problems import OldReading, Problem, Problems, listed
from experiments.reading.tables.source import TableSource

Read = TypeVar("Read")
Source = TypeVar("Source", bound=TableSource)
Rest = ParamSpec("Rest")


def read_for_version_1(read: Callable[[Problems], Read], problems: Problems) -> Read:
    """Goes back to the old reading step by step, until no error is left. If that fails, today's errors stand."""
    old, reasons = OldReading(), dict[Problem, str]()
    first = met = Problems(old)
    found = today = read(first)
    while met.error_count and (step := _next_step(old, met)):
        old, done = step
        reasons |= dict.fromkeys(met.errors, done)
        found = read(met := Problems(old))
    if met.error_count:
        problems.extend(first)
        return today
    for reason, done in reasons.items():
        message = f"{reason.message} The study has format version 1, so {done}. Its figures may be wrong."
        problems.add(replace(reason, severity="warning", message=message))
    problems.extend(met)
    for file, headers in met.recent_columns.items():
        message = f"The columns {listed(sorted(headers))} are read. Release 1.0 did not read them."
        problems.notice(file, message, "To leave one out, set it to [] in columns.")
    return found


def keeps_version_1(
    reader: Callable[Concatenate[Source, Path, Problems, Rest], Read],
) -> Callable[Concatenate[Source, Path, Problems, Rest], Read]:
    """For the reader of a table that a command may read alone, without the rest of a fund."""

    @wraps(reader)
    def read(source: Source, folder: Path, problems: Problems, /, *rest: Rest.args, **named: Rest.kwargs) -> Read:
        if source.is_of_version_1 and problems.old is None:
            return read_for_version_1(lambda met: reader(source, folder, met, *rest, **named), problems)
        return reader(source, folder, problems, *rest, **named)

    return read


def _next_step(old: OldReading, met: Problems) -> tuple[OldReading, str] | None:
    """The smallest one, so that the study keeps as many of today's corrections as it can."""
    if old.everything:
        return None
    recent = {(file, header) for file, headers in met.recent_columns.items() for header in headers} - old.columns
    if wrong := recent & {(error.file, error.column) for error in met.errors}:
        return replace(old, columns=old.columns | wrong), "it runs without this column, as in release 1.0"
    if tables := {error.file for error in met.errors} - old.tables:
        return replace(old, tables=old.tables | tables), "this table is read as in release 1.0"
    if recent:
        return replace(old, columns=old.columns | recent), "it runs without the columns that release 1.0 did not read"
    return replace(old, everything=True), "all its tables are read as in release 1.0"
