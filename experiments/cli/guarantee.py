"""Price a withdrawal guarantee (GMWB, GLWB), simulate its hedge, and search its design."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli import options as o
from experiments.cli.running import deliver, overrides, running


def value(
    study: o.StudyPath = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Compute the guarantee's fair and commercial fees, value, reserve, Greeks, hedge and SCR."""
    from experiments.settings.guarantee_study import load_guarantee
    from experiments.studies.guarantee.value import price_guarantee

    loaded = load_guarantee(study, overrides(settings, {"scenarios.paths": scenarios, "seed": seed}))
    with running(jobs, out) as execution:
        result = price_guarantee(loaded, execution=execution)
    deliver(result, out, no_track, as_json)


def hedge(
    study: o.StudyPath = None,
    trades: Annotated[
        int | None, Option(metavar="N", help="Trade N times a year. The default is hedge.trades_per_year.")
    ] = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Simulate a delta hedge on real-world paths, and show the yearly result with and without the hedge."""
    from experiments.settings.guarantee_study import load_guarantee
    from experiments.studies.guarantee.hedge import hedge_guarantee

    keys = {"scenarios.paths": scenarios, "seed": seed, "hedge.trades_per_year": trades}
    loaded = load_guarantee(study, overrides(settings, keys))
    with running(None, out) as execution:
        result = hedge_guarantee(loaded, execution=execution)
    deliver(result, out, no_track, as_json)


def design(
    study: o.StudyPath = None,
    evaluations: Annotated[int | None, Option(metavar="N", help="Try at most N different designs.")] = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    resume: o.Resume = False,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Find the trade-off between the holder's income, the fair fee and the SCR."""
    from experiments.settings.guarantee_study import load_guarantee
    from experiments.studies.guarantee.design import design_guarantee

    keys = {"scenarios.paths": scenarios, "seed": seed, "design.evaluations": evaluations}
    loaded = load_guarantee(study, overrides(settings, keys))
    with running(jobs, out, resume=resume) as execution:
        result = design_guarantee(loaded, execution=execution)
    deliver(result, out, no_track, as_json)


def references(
    file: Annotated[Path, Argument(metavar="MORTALITY_FILE", help="The file of the mortality tables TGH05 and TGF05.")],
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Compare the model with every reference figure. The exit code is 1 if a figure is not reproduced."""
    from experiments.studies.guarantee.references import guarantee_references

    keys = overrides(settings, {"scenarios.paths": scenarios, "seed": seed})
    with running(jobs, out) as execution:
        result = guarantee_references(file, keys, execution=execution)
    deliver(result, out, no_track, as_json)
    if result["missed"]:
        raise Exit(1)
