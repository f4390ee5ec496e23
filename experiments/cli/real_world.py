"""The studies on real-world paths."""

from typing import Annotated

from typer import BadParameter, Option

from experiments.cli import options as o
from experiments.cli.running import deliver, running, study_from


def retest(
    study: o.StudyPath = None,
    policy: o.Policy = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Compare a winner with the baseline under each real-world generator and each period of history."""
    if policy is None:
        raise BadParameter("Give --policy RESULT, where RESULT is the folder of a result of optimize or pareto.")
    from experiments.output.results.policies import split_reference, stored_policy
    from experiments.studies.retest import retest

    stored, name = stored_policy(policy)
    baseline = None if study else f"{split_reference(policy)[0]}:baseline"
    loaded = study_from(study, settings, scenarios, seed, policy=baseline)
    if scenarios and loaded.real_world:
        loaded = loaded.changed({"real_world.paths": scenarios})
    with running(jobs, out) as execution:
        result = retest(stored, loaded, name=name, execution=execution)
    deliver(result, out, no_track, as_json)


def priips(
    study: o.StudyPath = None,
    pocket: Annotated[
        str | None, Option(metavar="NAME", help="Use this pocket. The default is the pocket with the lowest guarantee.")
    ] = None,
    policy: o.Policy = None,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Show what the policyholder gets: the PRIIPs risk class, performance scenarios and costs."""
    from experiments.studies.priips import priips

    keys = {"priips.paths": scenarios, "priips.pocket": pocket}
    loaded = study_from(study, settings, None, seed, keys, policy=policy)
    with running(jobs, out) as execution:
        result = priips(loaded, execution=execution)
    deliver(result, out, no_track, as_json)
