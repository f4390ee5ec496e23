"""Look into a policy or a stored result."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from experiments.cli import options as o
from experiments.cli.running import deliver, running, study_from


def explain(
    study: o.StudyPath = None,
    path: Annotated[int | None, Option(metavar="N", help="Show path N of the study. The first path is 1.")] = None,
    deterministic: o.Deterministic = False,
    stress: Annotated[str | None, Option(metavar="NAME", help=f"Show this stress: {o.STRESSES}.")] = None,
    policy: o.Policy = None,
    plain_python: Annotated[
        bool, Option("--plain-python", help="Run the path as plain Python, so that a debugger can follow it.")
    ] = False,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Show the yearly accounts of one policy on one path, by default the certainty-equivalent path."""
    if (path is not None) + deterministic + (stress is not None) > 1:
        raise BadParameter("Give only one of --path, --deterministic and --stress.")
    from experiments.studies.explain.replay import explain

    loaded = study_from(study, settings, scenarios, seed, policy=policy)
    with running(jobs, out) as execution:
        result = explain(loaded, path=path, stress=stress, execution=execution, plain_python=plain_python)
    deliver(result, out, no_track, as_json)


def charts(
    result: Annotated[Path, Argument(metavar="RESULT", help="The folder of a result.", show_default=False)],
    form: Annotated[str, Option("--format", metavar="FORMAT", help="Choose png, pdf or svg.")] = "png",
    no_track: o.NothingToTrack = False,
    as_json: o.Json = False,
) -> None:
    """Save the charts of a stored result as pictures, for slides and documents."""
    from experiments.output.report.contents import CHARTS
    from experiments.output.report.files import write_charts
    from experiments.output.results.folder import add_to_result
    from experiments.output.results.result import load_result

    folder = result if result.is_dir() else result.parent
    written = write_charts(load_result(result), folder / CHARTS, form)
    add_to_result(folder, written)
    files = [str(file) for file in written]
    print(json.dumps({"files": files}) if as_json else "\n".join(files) or "This result has no chart.")
