"""The years ahead."""

from experiments.cli import options as o
from experiments.cli.running import deliver, running, study_from


def orsa(
    study: o.StudyPath = None,
    policy: o.Policy = None,
    deterministic: o.Deterministic = False,
    scenarios: o.Scenarios = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Project the solvency ratio and the dividends over the business plan, on each path of the plan.

    With --policy, that policy is compared with the baseline.
    """
    from experiments.output.results.policies import split_reference, stored_policy
    from experiments.studies.orsa import orsa

    stored, name = (None, None) if policy is None else stored_policy(policy)
    baseline = None if study or policy is None else f"{split_reference(policy)[0]}:baseline"
    loaded = study_from(study, settings, scenarios, seed, policy=baseline)
    with running(jobs, out, scheduler) as execution:
        result = orsa(loaded, policy=stored, name=name, deterministic=deterministic, execution=execution)
    deliver(result, out, no_track, as_json)
