"""The best setting for each scenario, knowing it: hindsight."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from actions.genome import Genome
from experiments.errors import as_input_error
from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.capital import capital_warnings
from experiments.output.sections.cautions import corridor_cautions
from experiments.output.sections.common import figure_text, result_of, start
from experiments.output.sections.policies import changes
from experiments.search import first_release
from experiments.search.checkpoints import Checkpoints
from experiments.search.genomes import genome_of
from experiments.search.policy_search import SCENARIO_EVALUATIONS, Stage, budget, search_each_path
from experiments.settings.fund_study import Study
from experiments.settings.searches import Search
from experiments.studies.optimize.economies import FEWEST_PATHS, economy_tables, gains_by_action
from experiments.valuation.model import Model
from experiments.valuation.scenario_sets import stress_scenario
from experiments.valuation.valuer import Valuation, Valuer
from optimizer.problem import SearchOutcome
from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.estimate import Estimate

HINDSIGHT = (
    "Hindsight: each scenario's setting is chosen with knowledge of its future. No insurer can adopt this, and the "
    "mean is not a valid PVFP."
)
MAX_SEARCHES = 20_000
SHOWN = 12


@dataclass(frozen=True)
class _Part:
    """Searches on some paths of one scenario set."""

    valuer: Valuer
    paths: Integers
    labels: Sequence[int | str]


@as_input_error()
def optimize_per_scenario(
    study: Study | None = None,
    *,
    paths: Sequence[int] = (),
    deterministic: bool = False,
    stress: Sequence[str] = (),
    scr: bool = False,
    execution: Execution | None = None,
) -> Result:
    """Find the best settings for each path, knowing its future and with no constraint.

    This is hindsight. No insurer can adopt these settings, and their mean is not a valid PVFP.

    Args:
        study: The study. The default is the built-in example.
        paths: Search these paths. The first path is 1. If you give no `paths`, `deterministic` or `stress`, all the
            study's paths are searched.
        deterministic: Search the certainty-equivalent path.
        stress: Search these stresses: "falling_equity", "negative_rates" or "rate_rise".
        scr: Also compute the SCR, where each path keeps its settings in the shocked runs. This needs all the paths.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.

    Returns:
        A result with the means `hindsight_pvfp` and `hindsight_gain`. Its figure `scenarios` lists the `pvfp`,
        `baseline_pvfp`, `gain` and `actions` of each path. The main tables are `scenarios` and, when all of at least
        18 paths are searched, `economies`.

    Examples:
        >>> from experiments import load_study, optimize_per_scenario
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10, "search.evaluations": 10})
        >>> result = optimize_per_scenario(study, paths=[3], stress=["rate_rise"])
        >>> [(each["scenario"], each["gain"] > 0) for each in result["scenarios"]]
        [(3, True), ('rate_rise', True)]
    """
    model, execution = start(study, execution)
    options = {"per_scenario": True, "paths": [int(path) for path in paths], "deterministic": deterministic}
    options |= {"stress": list(stress), "scr": scr}
    whole_set = not (len(paths) or deterministic or stress)
    if scr and not whole_set:
        raise InputError("An SCR needs all the study's scenarios. Leave out --scr, or the choice of scenarios.")
    search, genome = model.study.search, genome_of(model)
    parts, outcomes = _parts(model, paths, deterministic, stress, execution), list[SearchOutcome]()
    replay = first_release.of_each_scenario(model, [part.paths for part in parts])
    checkpoints = Checkpoints(model.study, model.inputs, options, execution, replay)
    for number, part in enumerate(parts):
        evaluations, checkpoint = budget(search, SCENARIO_EVALUATIONS), checkpoints.stage(f"paths{number}")
        stage = Stage("Searching each scenario (hindsight)", search.algorithm, evaluations, checkpoint)
        outcomes.append(search_each_path(part.valuer, genome, part.paths, stage, execution))
        if outcomes[-1].interrupted:
            break
    entries = [entry for pair in zip(parts, outcomes, strict=False) for entry in _entries(genome, *pair)]
    figures: dict[str, Any] = {"hindsight": True, "note": HINDSIGHT, "interrupted": outcomes[-1].interrupted}
    figures |= _means(model, entries, parts[0].valuer.scenarios.groups if whole_set else None)
    figures |= {"evaluations": sum(entry["evaluations"] for entry in entries), "scenarios": entries}

    improved = sum(entry["gain"] > 0 for entry in entries)
    answer = [
        HINDSIGHT,
        (
            f"In {improved:,} of {len(entries):,} scenarios, another setting does better than the baseline. The "
            f"mean gain over all scenarios is {figure_text(model, figures, 'hindsight_gain', signed=True)}."
        ),
    ]
    tables = {"scenarios": _scenario_table(model, entries), "history": _history(outcomes[0])}
    if whole_set and len(entries) >= FEWEST_PATHS:
        tables |= economy_tables(parts[0].valuer, entries)
    warnings = _left_aside(search)
    if scr:
        position = Valuation(parts[0].valuer, genome.policies(outcomes[0].points[None])).solvency.summary()
        figures |= {
            f"hindsight_{n}{end}": position[n + end] for n in ("scr", "solvency_ratio") for end in ("", "_stderr")
        }
        warnings += capital_warnings(position)
        answer.append(
            f"If the shocked runs keep these settings, the SCR is {figure_text(model, position, 'scr')} and the "
            f"solvency ratio is {figure_text(model, position, 'solvency_ratio', 'ratio')}. Both use hindsight, so you "
            "cannot report them."
        )
    metrics = {name: each for name, each in figures.items() if name.startswith(("hindsight_", "evaluations"))}
    if whole_set:
        metrics |= {f"baseline_{name}": figures["baseline"][name] for name in ("pvfp", "pvfp_stderr")}
    return result_of(
        "optimize-per-scenario",
        model,
        answer=answer,
        figures=figures,
        tables=tables,
        metrics=metrics,
        policies={"baseline": model.baseline},
        options=options,
        warnings=[*checkpoints.warnings(outcomes[-1].interrupted), *warnings, *corridor_cautions(model.fund)],
        notices=checkpoints.notices,
        checkpoints=checkpoints.spent(outcomes[-1].interrupted),
    )


def _left_aside(search: Search) -> list[str]:
    given = {"objective": search.objective != "pvfp", "constraints": search.has_own_constraints}
    given["variations"] = bool(search.variations)
    reason = "a search for each scenario maximises its PVFP, with no constraint"
    return [f"search.{key} is not used: {reason}." for key, is_given in given.items() if is_given]


def _parts(
    model: Model, paths: Sequence[int], deterministic: bool, stress: Sequence[str], execution: Execution
) -> list[_Part]:
    jobs, first = execution.threads, np.zeros(1, dtype=np.int64)
    parts = [_Part(Valuer(model, "deterministic", jobs), first, ["certainty_equivalent"])] if deterministic else []
    parts += [
        _Part(Valuer(model, "search", jobs, stress_scenario(model, n)), first, [n]) for n in dict.fromkeys(stress)
    ]
    if parts and not len(paths):
        return parts
    count = model.study.scenarios.paths
    if (len(paths) or count) > MAX_SEARCHES:
        raise InputError(f"At most {MAX_SEARCHES:,} scenarios are searched one by one. Lower --scenarios.")
    valuer = Valuer(model, "search", jobs)
    count = valuer.scenarios.paths
    numbers = list(dict.fromkeys(int(path) for path in paths)) or list(range(1, count + 1))
    if not 1 <= min(numbers) <= max(numbers) <= count:
        raise InputError(f"The paths are numbered from 1 to {count:,}. Choose among those, or raise --scenarios.")
    return [_Part(valuer, np.array(numbers, dtype=np.int64) - 1, numbers), *parts]


def _entries(genome: Genome, part: _Part, outcome: SearchOutcome) -> list[dict[str, Any]]:
    baseline: Floats = part.valuer.project(genome.policies(genome.space.baseline[None]), part.paths).pvfp[0]
    shares = gains_by_action(part.valuer, genome, part.paths, outcome.points)
    return [
        {
            "scenario": label,
            "pvfp": float(outcome.values[row]),
            "baseline_pvfp": float(baseline[row]),
            "gain": float(outcome.values[row] - baseline[row]),
            "gain_by_action": {name: float(share[row]) for name, share in shares.items()},
            "evaluations": int(outcome.evaluations[row]),
            "actions": genome.policy(outcome.points[row]),
        }
        for row, label in enumerate(part.labels)
    ]


def _means(model: Model, entries: list[dict[str, Any]], groups: Integers | None) -> dict[str, Any]:
    """Chosen scenarios are no sample, so without `groups` their mean has no error."""
    by_path = np.array([[entry[name] for entry in entries] for name in ("baseline_pvfp", "pvfp")])
    pvfp = Estimate.of_mean(by_path, np.zeros(len(entries), np.int64) if groups is None else groups)
    baseline = {"baseline": pvfp.entry("pvfp", 0) | {"actions": model.baseline}}
    return baseline | pvfp.entry("hindsight_pvfp", 1) | pvfp.entry("hindsight_gain", 1, minus=0)


def _scenario_table(model: Model, entries: list[dict[str, Any]]) -> Table:
    rows = [
        {
            "scenario": str(entry["scenario"]),
            "baseline_pvfp": entry["baseline_pvfp"],
            "hindsight_pvfp": entry["pvfp"],
        }
        | {"gain": entry["gain"], "changes": "; ".join(changes(model, entry["actions"]).values())}
        for entry in entries
    ]
    units: Any = dict.fromkeys(("baseline_pvfp", "hindsight_pvfp", "gain"), "amount")
    return Table("Best actions for each scenario (hindsight)", pd.DataFrame(rows), units, brief=len(rows) <= SHOWN)


def _history(outcome: SearchOutcome) -> Table:
    rows = [(each.index, each.evaluations, each.best) for each in outcome.history]
    frame = pd.DataFrame(rows, columns=["generation", "evaluations", "best_hindsight_pvfp"])
    return Table(
        "Convergence (hindsight)",
        frame,
        {"generation": "count", "evaluations": "count", "best_hindsight_pvfp": "amount"},
    )
