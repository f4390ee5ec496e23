"""The command line. Commands import their studies late, so that `--help` is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Callable

import typer

from experiments.cli import allocation, fund, guarantee, inputs, plan, real_world, reconcile, replay, runs, scenarios
from experiments.cli.help import Command, Group

Commands = tuple[Callable[..., None], ...]
_OTHER = "Scenarios and other studies"
_PANELS: dict[str, Commands] = {
    "Search and value": (fund.optimize, fund.pareto, fund.value, plan.orsa, runs.sweep),
    "Inputs": (inputs.init, inputs.check, inputs.actions, inputs.curve),
    "Results": (replay.explain, reconcile.reconcile, runs.adopt, runs.compare, runs.ui, replay.charts),
    _OTHER: (real_world.retest, real_world.priips, allocation.allocate, allocation.look_through),
}
_GROUPS: dict[str, tuple[str | None, Commands]] = {
    "scenarios": (scenarios.__doc__, (scenarios.generate, scenarios.export, scenarios.calibrate, scenarios.validate)),
    "guarantee": (guarantee.__doc__, (guarantee.value, guarantee.hedge, guarantee.design, guarantee.references)),
}

app = typer.Typer(
    cls=Group,
    help="Find which management actions to adopt for a French euro fund. If you give no STUDY, a command runs on the "
    "built-in example.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(cls=Command, rich_help_panel=_panel)(_command)
for _name, (_help, _commands) in _GROUPS.items():
    _group = typer.Typer(cls=Group, help=_help, no_args_is_help=True)
    for _command in _commands:
        _group.command(cls=Command)(_command)
    app.add_typer(_group, name=_name, rich_help_panel=_OTHER)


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
    """Bad input or too little memory exits 2, a failed identity 3 and Ctrl-C 130, each with no traceback."""
    from experiments.memory import memory_advice
    from simulator.errors import CheckError, InputError

    # The libraries make half a million objects as they load, and collecting among them slows a short run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe cannot hold every letter.
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="almopt")
    except Exception as error:
        if advice := memory_advice(error):
            print(f"Error: {advice}", file=sys.stderr)
            sys.exit(2)
        if not isinstance(error, InputError | CheckError | OSError):
            raise
        from experiments.valuation.units import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(3 if isinstance(error, CheckError) else 2)
