"""Generate, export, calibrate and validate scenario sets."""

from pathlib import Path
from typing import Annotated

from typer import BadParameter, Exit, Option

from experiments.cli import options as o
from experiments.cli.running import deliver, is_study, running, show, study_from

_FAILED = 1

RealWorld = Annotated[
    bool, Option("--real-world", help="Use the real-world scenarios instead of the risk-neutral ones.")
]
Quotes = Annotated[
    Path | None,
    Option(metavar="FILE", help="Read swaption volatilities from this file. The default is swaptions.file."),
]


def generate(
    study: o.StudyPath = None,
    real_world: RealWorld = False,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Show summary statistics of a study's scenarios."""
    from experiments.studies.scenarios.summary import summarise_scenarios

    loaded = study_from(study, settings, scenarios, seed, {"real_world.paths": scenarios if real_world else None})
    with running(None, out):
        result = summarise_scenarios(loaded, real_world=real_world)
    deliver(result, out, no_track, as_json)


def export(
    study: o.StudyPath = None,
    to: Annotated[Path, Option(metavar="FILE", help="Write to this new .parquet or .csv file.")] = Path(
        "scenarios.parquet"
    ),
    real_world: RealWorld = False,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    no_track: o.NothingToTrack = False,
    as_json: o.Json = False,
) -> None:
    """Write a study's scenarios to a file."""
    if study is not None and study.suffix.lower() in (".parquet", ".csv"):
        raise BadParameter(f"To write that file, give --to {study}.")
    from experiments.studies.scenarios.summary import export_scenarios

    loaded = study_from(study, settings, scenarios, seed, {"real_world.paths": scenarios if real_world else None})
    show(export_scenarios(loaded, to, real_world=real_world), as_json)


def calibrate(
    study: o.StudyPath = None,
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Fit hull_white, libor_market, regimes, vasicek_merton, cascade or bootstrap. The default is "
            "scenarios.model, or real_world.generator if you give --history.",
        ),
    ] = None,
    quotes: Quotes = None,
    history: Annotated[
        Path | None,
        Option(metavar="FILE", help="Read the market history from this file. The default is real_world.history.file."),
    ] = None,
    mean_reversion: Annotated[
        float | None, Option(metavar="A", help="Fix the mean reversion of Hull-White at this value.")
    ] = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Fit a generator to swaption quotes or to a history, and print the lines to copy into a study."""
    is_quoted = model in ("hull_white", "libor_market")
    if (history and (quotes or is_quoted)) or (quotes and model and not is_quoted):
        raise BadParameter("Use --quotes for hull_white and libor_market, and --history for the other models.")
    if study is not None and not is_study(study):
        raise BadParameter(f"{study} is not a study. Give --quotes {study} or --history {study}.")
    from experiments.studies.scenarios.calibrate import calibrate_scenarios

    files = {"swaptions.file": quotes, "real_world.history.file": history}
    loaded = study_from(study, settings, None, seed, {key: file and file.absolute() for key, file in files.items()})
    model = model or (loaded.real_world.generator if history and loaded.real_world else loaded.scenarios.model)
    with running(None, out):
        result = calibrate_scenarios(loaded, model, mean_reversion=mean_reversion)
    deliver(result, out, no_track, as_json)


def validate(
    study: o.StudyPath = None,
    file: Annotated[
        Path | None, Option(metavar="PATH", help="Test this scenario file or folder instead of the study's scenarios.")
    ] = None,
    quotes: Quotes = None,
    parameters: Annotated[
        bool,
        Option("--parameters", help="Also test that an imported set has the study's volatilities and correlations."),
    ] = False,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Test the martingales, option prices and correlations of risk-neutral scenarios.

    The exit code is 1 if the scenarios fail.
    """
    from experiments.studies.scenarios.validate import validate_scenarios

    if study is not None and file is None and not is_study(study):
        study, file = None, study
    if file and not study and settings:
        raise BadParameter("--set needs a STUDY. Give a study, and name the scenario file with --file.")
    loaded = None if file and not study else study_from(study, settings, scenarios, seed)
    with running(None, out):
        result = validate_scenarios(loaded, file=file, quotes=quotes and quotes.absolute(), parameters=parameters)
    if (scenarios, seed) != (None, None) and (file or (loaded and loaded.scenarios.source)):
        result.warnings.append("All the scenarios of the file are tested, so --scenarios and --seed are ignored.")
    deliver(result, out, no_track, as_json)
    if result["verdict"] == "failed":
        raise Exit(_FAILED)
