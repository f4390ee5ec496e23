"""Show a result in the terminal. Users' text is never read as markup or control codes."""

import os
from typing import Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.results.result import Result
from experiments.results.table import Heading, Table
from experiments.results.units import printable

PIPED_WIDTH = 160
_GAP = 2
_UNBROKEN, _BROKEN = 36, 18
"""A text longer than the first may be wrapped, down to the second."""


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not made.is_terminal and "COLUMNS" not in os.environ:
        made.width = PIPED_WIDTH
    return made


def show(result: Result) -> None:
    """The brief tables, then the answer, where the eye lands."""
    out = console()
    out.print(Text(printable(result.name), style="bold"))
    for table in result.tables.values():
        if table.brief:
            show_table(table, out)
    out.print()
    for line in result.answer:
        out.print(Text(printable(line)), soft_wrap=True)


def show_table(table: Table, out: Console) -> None:
    """A table too wide for the screen comes in blocks, each led by the columns that name its rows."""
    headings, rows = table.headings, [[printable(cell) for cell in row] for row in table.texts()]
    out.print(Text("\n" + printable(table.title), style="bold"))
    widths = [_least_width(heading, [row[at] for row in rows]) for at, heading in enumerate(headings)]
    for number, block in enumerate(_blocks(headings, widths, out.width)):
        grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for at in block:
            # Folded, never cut: half a number would mislead.
            title, is_text = Text(printable(headings[at].label)), headings[at].is_text
            fixed = not is_text or (at == 0 and all(cell_len(row[0]) <= widths[0] for row in rows))
            side: Literal["left", "right"] = "left" if is_text else "right"
            grid.add_column(title, justify=side, overflow="fold", width=widths[at] if fixed else None)
        for row in rows:
            grid.add_row(*(Text(row[at]) for at in block), style="bold" if row[0] in table.totals else None)
        out.print(*[""] * (number > 0), grid)
    if table.note:
        out.print(Text(printable(table.note), style="dim"))


def _least_width(heading: Heading, cells: list[str]) -> int:
    """Numbers stay on one line. Headings and long texts may break between words."""
    longest = max(map(cell_len, cells), default=0)
    if heading.is_text and longest > _UNBROKEN:
        longest = _BROKEN
    return min(max([longest, 1, *map(cell_len, heading.label.split())]), _UNBROKEN)


def _blocks(headings: list[Heading], widths: list[int], room: int) -> list[list[int]]:
    def fits(columns: list[int]) -> bool:
        return sum(widths[at] + _GAP for at in columns) - _GAP <= room

    names = list(range(next((at for at, heading in enumerate(headings[:2]) if not heading.is_text), 2) or 1))
    blocks = [names[: len(headings)]]
    for at in range(len(names), len(headings)):
        if len(blocks[-1]) > len(names) and not fits([*blocks[-1], at]):
            blocks.append(list(names))
        blocks[-1].append(at)
    return blocks
