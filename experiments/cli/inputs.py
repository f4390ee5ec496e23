"""Commands that write or show a study's inputs."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli import options as o
from experiments.cli.running import overrides, show, study_from, warn_of_example

BAD_INPUT = 2


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write the files in.")],
    example: Annotated[
        str,
        Option(
            metavar="NAME",
            help="Choose 2017 (low rates), 2026 (bonds at a loss) or insurer (euros, units and annuities).",
        ),
    ] = "2017",
    no_track: o.NothingToTrack = False,
    as_json: o.Json = False,
) -> None:
    """Write the files of an example study, which you can then edit."""
    from experiments.examples import write_example

    study = write_example(folder, example)
    said = f'The example is written. To search it, run: almopt optimize "{study}"'
    print(json.dumps({"study": str(study)}) if as_json else said)


def actions(
    study: o.StudyPath = None, settings: o.Set = None, no_track: o.NothingToTrack = False, as_json: o.Json = False
) -> None:
    """List the management actions with their genes (parameters), and the objectives."""
    from experiments.studies.catalogue import catalogue

    with redirect_stdout(sys.stderr):
        result = catalogue(study_from(study, settings))
    show(result, as_json)


def curve(
    file: Annotated[Path, Argument(metavar="FILE", help="An EIOPA workbook, a table of rates, or a study.")],
    currency: Annotated[
        str | None, Option(metavar="CODE", help="Read the curve of this currency. The default is EUR.")
    ] = None,
    no_va: Annotated[bool, Option("--no-va", help="Read the curve without the volatility adjustment.")] = False,
    ufr: Annotated[
        float | None,
        Option(metavar="RATE", help="Extrapolate a short table to this ultimate forward rate, such as 0.033."),
    ] = None,
    rules: Annotated[
        str | None,
        Option(metavar="YEAR", help="Apply the rules of 2015 or 2027. By default, the curve's date decides."),
    ] = None,
    settings: o.Set = None,
    no_track: o.NothingToTrack = False,
    as_json: o.Json = False,
) -> None:
    """Show a risk-free curve and its shocks."""
    from experiments.studies.curve import curve

    keys = {"curve.currency": currency, "curve.ultimate_forward_rate": ufr, "solvency.rules": rules}
    show(
        curve(file, overrides(settings, {**keys, "curve.volatility_adjustment": False if no_va else None})),
        as_json,
    )


def check(
    study: o.StudyPath = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    no_track: o.NothingToTrack = False,
    as_json: o.Json = False,
) -> None:
    """List every problem in the input files, and show how the files were understood."""
    from experiments.reading.tables.problems import Problem
    from experiments.studies.check.check import check
    from experiments.valuation.units import printable

    warn_of_example(study)
    with redirect_stdout(sys.stderr):
        result = check(study, overrides(settings, {"scenarios.paths": scenarios, "seed": seed}))
    for problem in result["problems"]:
        text = str(Problem(**{key: value for key, value in problem.items() if key != "level"}))
        line = f"{problem['level'].capitalize()}: {printable(text)}"
        print(line, file=sys.stderr if problem["level"] == "error" or as_json else sys.stdout, flush=True)
    show(result, as_json)
    if not result["ok"]:
        raise Exit(BAD_INPUT)
