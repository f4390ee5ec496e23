"""A table from a list of sources: each is read with its own settings, and their rows follow each other."""

from collections.abc import Sequence
from copy import copy
from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.raw import RawTable, read_raw
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.table import InputTable, Values


def read_parts(
    source: TableSource | None,
    folder: Path,
    problems: Problems,
    columns: Sequence[Column],
    valuation_date: date | None = None,
    *,
    unit: str = "",
) -> list[InputTable | None]:
    """A table for each source, or None if its file or a required column is missing. `unit` is the study's.

    A table with wrong cells is still returned, so that its other problems can be found: look at `failed`.
    """
    known = [name for column in columns for name in column.names]
    raws = (read_raw(part, folder, problems, known, unit) for part in (source.parts if source else ()))
    tables = (None if raw is None else InputTable(raw, columns, valuation_date) for raw in raws)
    return [table if table is not None and table.complete else None for table in tables]


def stacked(parts: Sequence[InputTable | None]) -> InputTable | None:
    """None if a part is. A column that some parts lack is taken there as empty cells, if it allows them."""
    tables = [part for part in parts if part is not None]
    if len(tables) < len(parts) or len(tables) < 2:
        return parts[0] if len(parts) == 1 else None
    whole = copy(tables[0])
    whole.values = {name: _joined(tables, name) for name in dict.fromkeys(n for each in tables for n in each.values)}
    whole.labels = {name: label for each in reversed(tables) for name, label in each.labels.items()}
    whole.raw = RawTable.joined([each.raw for each in tables])
    _refuse_rows_read_twice(tables, whole)
    return whole


def _joined(tables: Sequence[InputTable], name: str) -> Values:
    having = next(each for each in tables if name in each)
    column = having.columns.get(name)
    empty = None if column is None else column.empty
    if column is not None and column.kind == "choice" and empty is not None:
        empty = len(column.choices) if column.keeps_gaps else list(column.choices).index(str(empty))
    for each in (each for each in tables if name not in each):
        message = f"There is no column {name}, unlike in {having.raw.file}"
        mend = f'Name it with columns.{name} = "...", or give one value with constants.{name}.'
        if column is None or column.empty is None:
            each.raw.error(f"{message}.", mend)
        elif not column.keeps_gaps:
            each.raw.warning(
                f"{message}, so it is taken as {quoted(column.empty) if column.empty != '' else 'empty'}.", mend
            )
    return np.concatenate([each.get_or(name, having[name][0] if empty is None else empty) for each in tables])


def _refuse_rows_read_twice(tables: Sequence[InputTable], whole: InputTable) -> None:
    """Other columns or constants may rightly take something else from the same rows."""
    twice = []
    for at, table in enumerate(tables):
        ours = table.raw.file, table.raw.source.columns, table.raw.source.constants
        same = [
            each.raw.rows
            for each in tables[:at]
            if (each.raw.file, each.raw.source.columns, each.raw.source.constants) == ours
        ]
        twice.append(np.isin(table.raw.rows, np.concatenate([[0], *same])))
    whole.raw.report(
        np.concatenate(twice), None, "Two sources read this row.", "Change the `where` of one, or remove it."
    )
