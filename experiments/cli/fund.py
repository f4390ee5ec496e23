"""The main job: value a policy, and search for better ones."""

from typing import Annotated

from typer import BadParameter, Option

from experiments.cli import options as o
from experiments.cli.running import deliver, running, study_from

_HINDSIGHT = "With --per-scenario"


def optimize(
    study: o.StudyPath = None,
    algorithm: Annotated[
        str | None, Option(metavar="NAME", help="Search with ga, classic, exhaustive, random or ants.")
    ] = None,
    evaluations: o.Evaluations = None,
    grid: o.Grid = None,
    dynamic: Annotated[
        bool, Option("--dynamic", help="Also search rules, which change a setting with the markets or the year.")
    ] = False,
    per_scenario: Annotated[
        bool,
        Option(
            "--per-scenario",
            help="Search the best settings for each path, knowing its future (hindsight). "
            "--evaluations then counts for each path.",
        ),
    ] = False,
    deterministic: o.Deterministic = False,
    path: Annotated[
        list[int] | None,
        Option(
            metavar="N",
            help="Search only path N. The first path is 1. You can repeat this option.",
            rich_help_panel=_HINDSIGHT,
        ),
    ] = None,
    stress: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"Search this stress: {o.STRESSES}. You can repeat this option.",
            rich_help_panel=_HINDSIGHT,
        ),
    ] = None,
    scr: Annotated[
        bool, Option("--scr", help="Also compute the SCR, with hindsight.", rich_help_panel=_HINDSIGHT)
    ] = False,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Find the management actions that give the highest PVFP within your constraints."""
    if (per_scenario and dynamic) or (not per_scenario and (path or stress or scr)):
        raise BadParameter("--path, --stress and --scr need --per-scenario. --dynamic cannot be used with it.")
    from experiments.studies.optimize.per_scenario import optimize_per_scenario
    from experiments.studies.optimize.policy import optimize

    keys = {"search.algorithm": algorithm, "search.evaluations": evaluations, "search.grid": grid}
    loaded = study_from(study, settings, scenarios, seed, keys)
    with running(jobs, out, scheduler, resume) as execution:
        if per_scenario:
            result = optimize_per_scenario(
                loaded,
                paths=path or (),
                deterministic=deterministic,
                stress=stress or (),
                scr=scr,
                execution=execution,
            )
        else:
            result = optimize(loaded, dynamic=dynamic, deterministic=deterministic, execution=execution)
    deliver(result, out, no_track, as_json)


def pareto(
    study: o.StudyPath = None,
    algorithm: Annotated[
        str | None, Option(metavar="NAME", help="Search with guided, nsga2, exhaustive or random.")
    ] = None,
    evaluations: o.Evaluations = None,
    grid: o.Grid = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Find the trade-off between profit (PVFP) and capital (SCR), or between other objectives."""
    from experiments.studies.pareto import pareto

    keys = {"pareto.algorithm": algorithm, "pareto.evaluations": evaluations, "search.grid": grid}
    loaded = study_from(study, settings, scenarios, seed, keys)
    with running(jobs, out, scheduler, resume) as execution:
        result = pareto(loaded, execution=execution)
    deliver(result, out, no_track, as_json)


def value(
    study: o.StudyPath = None,
    deterministic: o.Deterministic = False,
    scr: Annotated[bool, Option("--scr", help="Also compute the SCR, own funds and the solvency ratio.")] = False,
    both_rules: Annotated[
        bool, Option("--both-rules", help="Compute solvency under both the 2015 rules and the 2027 rules.")
    ] = False,
    policy: o.Policy = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Compute the PVFP and the BEL of the study's own actions. Add --scr for the solvency ratio."""
    from experiments.studies.value import value

    loaded = study_from(study, settings, scenarios, seed, policy=policy)
    with running(jobs, out) as execution:
        result = value(loaded, deterministic=deterministic, scr=scr, both_rules=both_rules, execution=execution)
    deliver(result, out, no_track, as_json)
