"""A titled table that the terminal, the report and the workbook all show alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import pandas as pd

from experiments.valuation.units import Unit, written

ERROR = "_stderr"
_CAPITALS = {"priips", "pvfp", "bel", "scr", "bscr", "mcr", "ppe", "pdd", "pre", "beg", "fdb", "id", "bbb"}


class Heading(NamedTuple):
    column: str
    label: str
    is_text: bool


@dataclass(frozen=True, eq=False)
class Table:
    """A column "x_stderr" holds the standard error of "x". A column "unit" gives each row's unit."""

    title: str
    frame: pd.DataFrame
    units: Mapping[str, Unit] = field(default_factory=dict)
    """By column. Other numbers take the row's unit, or "number"."""
    note: str = ""
    brief: bool = False
    """Whether the terminal shows it."""
    totals: Sequence[str] = ()
    """The first cells of the rows that add up those above."""
    decimals: int | None = None
    """The same for every amount, in accounts that are added up by eye."""

    @property
    def headings(self) -> list[Heading]:
        frame = self.frame
        return [
            Heading(column, label(column), self.units.get(column) == "text" or frame[column].dtype.kind in "ObU")
            for column in frame.columns
            if column != "unit" and not (column.endswith(ERROR) and column.removesuffix(ERROR) in frame)
        ]

    @property
    def naming(self) -> int:
        """How many of the first headings name a row, and are repeated when a wide table is split."""
        return 2 if [heading.is_text for heading in self.headings[:3]] == [True, True, False] else 1

    def unit(self, column: str, row: Mapping[str, Any]) -> Unit:
        return cast(Unit, self.units.get(column.removesuffix(ERROR)) or row.get("unit") or "number")

    def records(self) -> list[dict[str, Any]]:
        return cast(list[dict[str, Any]], self.frame.to_dict("records"))

    def texts(self) -> Iterator[list[str]]:
        """Each row as it is read, under `headings`."""
        headings = self.headings
        for row in self.records():
            yield [
                written(
                    row[name],
                    "text" if is_text else self.unit(name, row),
                    row.get(name + ERROR) or None,
                    decimals=self.decimals,
                )
                for name, _, is_text in headings
            ]


def label(name: str) -> str:
    """From "baseline_pvfp" to "Baseline PVFP"."""
    text = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    return name if "." in name else text[:1].upper() + text[1:]
