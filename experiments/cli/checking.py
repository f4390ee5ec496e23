"""Check a study's inputs."""

import sys
from contextlib import redirect_stdout

import typer

from experiments.cli import options as o
from experiments.cli.running import overrides, show

BAD_INPUT = 2


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Inputs")(check)


def check(
    study: o.StudyPath = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """List every problem of the inputs, then show what was understood."""
    from experiments.results.units import printable
    from experiments.studies.check import check
    from experiments.tables.problems import Problem

    with redirect_stdout(sys.stderr):
        result = check(study, overrides(settings, {"scenarios.paths": scenarios, "seed": seed}))
    for problem in result["problems"]:
        is_error = problem["severity"] == "error"
        line = f"{problem['severity'].capitalize()}: {printable(str(Problem(**problem)))}"
        print(line, file=sys.stderr if is_error or as_json else sys.stdout, flush=True)
    show(result, as_json)
    if not result["ok"]:
        raise typer.Exit(BAD_INPUT)
