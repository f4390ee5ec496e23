"""Commands over stored results and tracked runs."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli import options as o
from experiments.cli.running import deliver_to, publishing, running, show, study_from, warn


def sweep(
    study: o.StudyPath = None,
    over: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B",
            help=(
                "A study key and its values, such as scenarios.volatilities.equity=0.15,0.25. Repeat this option to "
                "try every combination, up to 100 cases. By default, the curve moves up and down by one point."
            ),
        ),
    ] = None,
    command: Annotated[str, Option(metavar="NAME", help="optimize, pareto or value.")] = "optimize",
    evaluations: o.Evaluations = None,
    scr: Annotated[bool, Option("--scr", help="With --command value, add the SCR.")] = False,
    policy: o.Policy = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Run a study over values of any keys, and see whether the winning actions hold."""
    from experiments.studies.sweep.cases import parse_over
    from experiments.studies.sweep.sweep import sweep

    if command == "value" and evaluations is not None:
        warn("--evaluations is ignored, because --command value does not search.")
    keys = {"pareto.evaluations" if command == "pareto" else "search.evaluations": evaluations}
    values, loaded = parse_over(over or ()), study_from(study, settings, scenarios, seed, keys, policy=policy)
    with publishing(out, no_track) as publisher:
        with running(jobs, out, scheduler) as execution:
            result = sweep(
                loaded, values, command=command, scr=scr, execution=execution, on_case=publisher.publish_case
            )
        deliver_to(publisher, result, as_json)
    if result["failed"]:
        raise Exit(1)


def compare(
    runs: Annotated[
        list[str] | None,
        Argument(
            metavar="[RUN]...", help="Result folders or mlflow run ids. By default, the latest runs are compared."
        ),
    ] = None,
    latest: Annotated[int, Option(metavar="N", help="How many, when none is named.")] = 3,
    no_track: o.NothingToTrack = False,
    as_json: o.Json = False,
) -> None:
    """Set stored runs side by side: their figures, and the parameters that differ."""
    from experiments.studies.compare import compare

    show(compare(runs or (), latest=latest), as_json)


def ui(
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free one.")] = 5000,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    no_track: o.NothingToTrack = False,
) -> None:
    """Open mlflow on the runs, on 127.0.0.1."""
    import webbrowser
    from threading import Thread

    from experiments.output.tracking.store import Store
    from experiments.output.tracking.ui import serve

    def announce(address: str) -> None:
        print(f"The runs are at {address}", flush=True)
        if sys.stdout.isatty() and not no_browser:
            Thread(target=webbrowser.open, args=[address], daemon=not store.is_server).start()

    store = Store.current()
    if store.is_server:
        announce(str(store))
        return
    print(f"Opening {store}. Ctrl-C ends it.", file=sys.stderr)
    with suppress(KeyboardInterrupt):
        serve(port, announce, warn)


def adopt(
    result: Annotated[
        str,
        Argument(metavar="RESULT[:NAME]", help="A result's folder. NAME is best, compromise or a point's number."),
    ],
    new_study: Annotated[Path, Argument(metavar="NEW_STUDY.toml", help="The file to write.")],
    no_track: o.NothingToTrack = False,
    as_json: o.Json = False,
) -> None:
    """Save a winner, or a point of a front, as the actions of a new study."""
    from experiments.output.results.policies import stored_policy
    from experiments.studies.adopt import adopt

    stored, name = stored_policy(result)
    path = adopt(stored, new_study, name, warn=warn)
    # On the search's own seed, the winner would look too good.
    basis = "--deterministic" if stored.options.get("deterministic") else f"--seed {stored.study['seed'] + 1}"
    advice = f'The study is written. To value it, run: almopt value "{path}" --scr {basis}'
    print(json.dumps({"study": str(path)}) if as_json else advice)
