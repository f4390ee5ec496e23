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
            metavar="OFFICIAL",
            help="The file of the official model's results. The default is reconcile.file.",
            show_default=False,
        ),
    ] = None,
    template: Annotated[
        Path | None, Option(metavar="FILE", help="Do not compare: write almopt's figures to a new .csv or .xlsx file.")
    ] = None,
    runs: Annotated[
        list[str] | None,
        Option(
            "--run",
            metavar="NAME",
            help="Put this run in the template: certainty_equivalent, mean, the number of a path, or a shock. "
            "You can repeat this option.",
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="RESULT[:NAME]",
            help="Also compare the gain of the winner of an earlier result. If you give no STUDY, the study of that "
            "result is used.",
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
    """Compare almopt's figures with those of your official model, and find the first difference.

    The exit code is 1 if the two models are not reconciled.
    """
    if study is not None and not (official or template or is_study(study)):
        study, official = None, study
    if template and official:
        raise BadParameter("--template writes almopt's figures and compares nothing. Remove --template or OFFICIAL.")
    if runs and not template:
        raise BadParameter("--run needs --template. To compare only some runs of your table, set reconcile.where.")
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
        print(json.dumps({"template": str(template)}) if as_json else f"The template is written to {template}.")
        return
    with running(jobs, out) as execution:
        result = reconcile(loaded, official, winner=winner, name=name, execution=execution)
    deliver(result, out, no_track, as_json)
    if not result["reconciled"]:
        raise Exit(_NOT_RECONCILED)
