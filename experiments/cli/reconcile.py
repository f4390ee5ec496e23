"""Compare with the insurer's official model."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from experiments.cli import options as o
from experiments.cli.running import deliver, is_study, overrides, running, study_from, warn

_NOT_RECONCILED = 1


def reconcile(
    study: o.StudyPath = None,
    official: Annotated[
        Path | None,
        Argument(
            metavar="[OFFICIAL]", help="The other model's results. By default reconcile.file.", show_default=False
        ),
    ] = None,
    template: Annotated[
        Path | None, Option(metavar="FILE", help="Write our own figures to a new .csv or .xlsx file instead.")
    ] = None,
    runs: Annotated[
        list[str] | None,
        Option(
            "--run",
            metavar="NAME",
            help="For the template: certainty_equivalent, mean, a path's number or a shock. Repeatable.",
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="RESULT[:NAME]",
            help="Also compare the gain of a result's winner. Its study is used unless STUDY is given.",
        ),
    ] = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Compare with another model's results, and find the first difference. Exits 1 unless they are reconciled."""
    if study is not None and not (official or template or is_study(study)):
        study, official = None, study
    if template and official:
        raise BadParameter("--template writes our own figures and compares nothing. Give it or OFFICIAL, not both.")
    if runs and not template:
        raise BadParameter("--run is for --template. The table's own runs are compared: choose with reconcile.where.")
    from experiments.output.results.policies import stored_policy
    from experiments.studies.adopt import study_of
    from experiments.studies.reconcile.reconcile import reconcile
    from experiments.studies.reconcile.template import write_reconciliation_template

    winner, name = stored_policy(policy) if policy else (None, None)
    if winner is not None and study is None:
        loaded = study_of(winner, warn).changed(overrides(settings, {"scenarios.paths": scenarios, "seed": seed}))
    else:
        loaded = study_from(study, settings, scenarios, seed)
    if template:
        with running(jobs, out) as execution:
            write_reconciliation_template(
                loaded, template, runs or (), winner=winner, name=name, execution=execution, warn=warn
            )
        print(json.dumps({"template": str(template)}) if as_json else f"Our figures are in {template}.")
        return
    with running(jobs, out) as execution:
        result = reconcile(loaded, official, winner=winner, name=name, execution=execution)
    deliver(result, out, no_track, as_json)
    if not result["reconciled"]:
        raise Exit(_NOT_RECONCILED)
