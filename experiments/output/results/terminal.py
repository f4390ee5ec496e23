"""Show a result in the terminal. Users' text is never read as markup or control codes."""

import os

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.output.results.result import Result
from experiments.output.results.table import Heading, Table
from experiments.valuation.units import printable

PIPED_WIDTH = 160
_GAP, _LONGEST_WORD = 2, 32
_WRAPPINGS = ((24, 36, 18), (0, 36, 18), (0, 24, 18), (0, 22, 11))
"""The longest heading and text kept on one line, and the least room for a longer text. The first wrapping
that needs the fewest blocks is used."""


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
        # A line of TOML is left whole, to be copied.
        out.print(Text(printable(line)), soft_wrap=" = " in line or not out.is_terminal)


def show_table(table: Table, out: Console) -> None:
    """A table too wide for the screen comes in blocks, each led by the columns that name its rows."""
    headings, rows = table.headings, [[printable(cell) for cell in row] for row in table.texts()]
    longest = [max((cell_len(row[at]) for row in rows), default=0) for at in range(len(headings))]
    layouts = [_minimum_widths(headings, longest, wrapping) for wrapping in _WRAPPINGS]
    widths = min(layouts, key=lambda each: len(_blocks(table.naming, each, out.width)))
    out.print(Text("\n" + printable(table.title), style="bold"))
    for number, block in enumerate(_blocks(table.naming, widths, out.width)):
        grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for at in block:
            # Folded, never cut: half a number would mislead.
            grid.add_column(
                Text(printable(headings[at].label)),
                justify="left" if headings[at].is_text else "right",
                overflow="fold",
                width=widths[at] if longest[at] <= widths[at] else None,
            )
        for row in rows:
            grid.add_row(*(Text(row[at]) for at in block), style="bold" if row[0] in table.totals else None)
        if number:
            out.print()
        out.print(grid)
    if table.note:
        out.print(Text(printable(table.note), style="dim"))


def _minimum_widths(headings: list[Heading], longest: list[int], wrapping: tuple[int, int, int]) -> list[int]:
    """Numbers stay on one line. Headings and texts may break between words."""
    (whole_heading, whole_text, wrapped), widths = wrapping, []
    for (_, words, is_text), cells in zip(headings, longest, strict=True):
        parts = [words] if cell_len(words) <= whole_heading else words.split()
        heading = min(max(map(cell_len, parts), default=1), _LONGEST_WORD)
        widths.append(max(wrapped if is_text and cells > whole_text else cells, heading))
    return widths


def _blocks(naming: int, widths: list[int], room: int) -> list[list[int]]:
    def fits(columns: list[int]) -> bool:
        return sum(widths[at] + _GAP for at in columns) - _GAP <= room

    names = range(min(naming, len(widths)))
    blocks = [list(names)]
    for at in range(len(names), len(widths)):
        if len(blocks[-1]) > len(names) and not fits([*blocks[-1], at]):
            blocks.append(list(names))
        blocks[-1].append(at)
    return blocks
