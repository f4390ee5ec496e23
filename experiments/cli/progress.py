"""Progress on standard error: a bar in a terminal, and a line for each task elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from experiments.output.results.terminal import console


@contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    out = console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=out, transient=True, disable=not out.is_terminal) as bar:

        def report(task: str, done: int, planned: int) -> None:
            if not bar.tasks or bar.tasks[0].description != task:
                for old in bar.task_ids:
                    bar.remove_task(old)
                bar.add_task(task, total=planned or None)
                if not out.is_terminal:
                    out.print(f"{task}...")
            bar.update(bar.task_ids[0], completed=done)

        yield report
