"""The command line. Commands import their studies late, so that `--help` is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Callable

import typer

from experiments.cli import checking, economy, fund, inputs, other_products, replay, runs

app = typer.Typer(
    help="Search the management actions of a French euro fund. With no STUDY, the built-in example runs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Search and value": (fund.optimize, fund.pareto, fund.value),
    "Inputs": (inputs.init, inputs.actions, inputs.curve),
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
for _module in (checking, replay, runs, economy, other_products):
    _module.register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("almopt"))
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", help="Show the version.", callback=_show_version, is_eager=True),
) -> None:
    pass


def main() -> None:
    """Bad input exits 2, a failed identity 3 and Ctrl-C 130, each with no traceback."""
    from optimizer.errors import SearchError
    from simulator.errors import CheckError, InputError

    # The libraries make a million objects as they load, and collecting among them took a third of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe cannot hold every letter.
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="almopt")
    except (InputError, SearchError, CheckError, OSError) as error:
        from experiments.results.units import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(3 if isinstance(error, CheckError) else 2)
