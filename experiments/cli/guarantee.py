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
    """Give the fair and commercial fees, the value, the reserve, the Greeks, the hedge and the SCR."""
    from experiments.settings.guarantee_study import load_guarantee
    from experiments.studies.guarantee.value import price_guarantee

    loaded = load_guarantee(study, overrides(settings, {"scenarios.paths": scenarios, "seed": seed}))
    with running(jobs, out) as execution:
        result = price_guarantee(loaded, execution=execution)
    deliver(result, out, no_track, as_json)


def hedge(
    study: o.StudyPath = None,
    trades: Annotated[int | None, Option(metavar="N", help="Trades a year. By default hedge.trades_per_year.")] = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Trade a delta hedge on real-world paths, and give the yearly result with and without it."""
    from experiments.settings.guarantee_study import load_guarantee
    from experiments.studies.guarantee.hedge import hedge_guarantee

    keys = {"scenarios.paths": scenarios, "seed": seed, "hedge.trades_per_year": trades}
    loaded = load_guarantee(study, overrides(settings, keys))
    with running(None, out) as execution:
        result = hedge_guarantee(loaded, execution=execution)
    deliver(result, out, no_track, as_json)


def design(
    study: o.StudyPath = None,
    evaluations: Annotated[int | None, Option(metavar="N", help="The most distinct designs tried.")] = None,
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
    file: Annotated[Path, Argument(metavar="MORTALITY_FILE", help="The tables TGH05 and TGF05.")],
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Check the model against every reference figure. A miss exits 1."""
    from experiments.studies.guarantee.references import guarantee_references

    keys = overrides(settings, {"scenarios.paths": scenarios, "seed": seed})
    with running(jobs, out) as execution:
        result = guarantee_references(file, keys, execution=execution)
    deliver(result, out, no_track, as_json)
    if result["missed"]:
        raise Exit(1)
