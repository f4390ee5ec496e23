"""Show a result in the terminal. Users' text is never read as markup or control codes."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.results.result import Result
from experiments.results.table import Table
from experiments.results.units import printable

PIPED_WIDTH = 160


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not made.is_terminal:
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
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in table.headings:
        # Folded, never cut: half a number would mislead.
        grid.add_column(Text(printable(heading.label)), justify="left" if heading.is_text else "right", overflow="fold")
    for row in table.texts():
        grid.add_row(*(Text(printable(cell)) for cell in row))
    out.print(Text("\n" + printable(table.title), style="bold"))
    out.print(grid)
    if table.note:
        out.print(Text(printable(table.note), style="dim"))
