"""The study of `almopt reconcile`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.sections.common import result_of, start
from experiments.reading.tables.problems import Problems, listed
from experiments.settings.fund_study import Study, load_study
from experiments.studies.adopt import FLATTERED, flatters
from experiments.studies.reconcile import findings, gaps
from experiments.studies.reconcile.answer import Wording
from experiments.studies.reconcile.bridge import OFFICIAL, OURS, UNEXPLAINED, bridge
from experiments.studies.reconcile.gaps import DIFFERS, WITHIN_ERROR, Tolerances
from experiments.studies.reconcile.matching import official_figures
from experiments.studies.reconcile.our_figures import OurModel, Samples
from experiments.studies.reconcile.run_names import BASELINE, MEAN, WINNER, RunName, parse_run
from experiments.studies.reconcile.tables import tables_of
from simulator.errors import InputError


def reconcile(
    study: Study | None = None,
    official: Path | str | None = None,
    *,
    winner: Result | None = None,
    name: str | int | None = None,
    execution: Execution | None = None,
) -> Result:
    """Compare almopt's figures with those of your official model, and find the first difference.

    Args:
        study: The study. The default is the built-in example.
        official: The file of the official model's results. The default is the study's `reconcile.file`.
        winner: The result of a search. The gain of one of its policies is then compared too.
        name: Which policy of the result: "best", "compromise", "baseline" or the number of a point of the front.
            The default is the winner.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.

    Returns:
        A result in which `reconciled` is the verdict. `first_difference` gives the `run`, `year`, `item` and `gap` of
        the first difference, or is `None`. `obstacles` lists what else prevents a reconciliation, and `bridges`
        explains the gap on the BEL. The main tables are `items`, `bridge` and `gaps`.

    Examples:
        Here almopt's own figures play the part of the official model.

        >>> from experiments import load_study, reconcile, write_reconciliation_template
        >>> study = load_study(overrides={"years": 5})
        >>> file = write_reconciliation_template(study, "official.csv", ["certainty_equivalent"])
        >>> result = reconcile(study.changed({"expenses.on_reserves": 0.003}), file)
        >>> result["reconciled"], result["first_difference"]["year"], result["first_difference"]["item"]
        (False, 1, 'expenses')
    """
    study = study or load_study()
    study = study if official is None else study.changed({"reconcile.file": str(Path(official).absolute())})
    if study.reconcile is None or not study.reconcile.file:
        raise InputError("Name the official model's results, or set reconcile.file. --template FILE shows their form.")
    settings, problems = study.reconcile, Problems()
    table = official_figures(study, settings, problems)
    given = _by_run(table.figures, has_winner=winner is not None)
    model, execution = start(study, execution)
    our_model, ours = OurModel(model, execution.threads, winner, name), dict[RunName, Samples]()
    for number, run in enumerate(given):
        execution.report("Projecting the runs", number, len(given))
        ours[run] = our_model.figures(run)

    paired = {run: gaps.beside(rows, ours[run]) for run, rows in given.items()}
    size = abs(model.fund.total_assets)
    absolute = gaps.SMALLEST_GAP * size if settings.absolute_tolerance is None else settings.absolute_tolerance
    has_mean = any(run.basis == MEAN for run in ours)
    rare_events = gaps.RARE_EVENTS * size / our_model.valuer("search").scenarios.paths if has_mean else 0.0
    tolerances = Tolerances(settings, absolute, _has_same_scenarios(our_model, paired, problems), rare_events)
    compared = {run: _judged(rows, tolerances, problems) for run, rows in paired.items()}
    rows = pd.concat(compared.values(), ignore_index=True)
    gains = gaps.gains(rows, ours, tolerances)
    if winner is not None and gains.empty:
        raise InputError("To compare the gain, the table needs pvfp or bel for the baseline and the winner on one run.")
    bridges = {run: bridge(each, ours[run]) for run, each in compared.items()}
    obstacles = [*table.obstacles, *findings.doubts(compared, ours, gains, settings.largest_error_margin)]

    decimals = max(0, -math.floor(math.log10(gaps.SMALLEST_GAP * size)))
    wording = Wording(study.unit, decimals)
    answer = [*wording.verdict(rows, gains, obstacles), *findings.misreadings(rows)]
    with_bel = [run for run, each in compared.items() if (each["item"] == "bel").any()]
    focus, first = findings.first_difference(compared) or ((with_bel or list(compared))[0], None)
    difference: dict[str, Any] | None = None
    if first is not None:
        keys = study.resolved() | {"actions": our_model.policies[focus.policy]}
        difference = findings.described(first) | {"settings": findings.bearing_settings(first["item"], keys)}
        answer += wording.first(focus, first, compared[focus], ours[focus], difference["settings"])
    elif (differs := gains["verdict"] == DIFFERS).any():
        difference = findings.described(gains[differs].iloc[0]) | {"settings": {}}
    answer.append(wording.bridge(focus, bridges[focus]))
    excused = [run for run, each in compared.items() if (each["verdict"] == WITHIN_ERROR).any()]
    answer += [wording.margin(run, compared[run], ours[run]) for run in excused[:1]]
    answer += [wording.gain(gain) for _, gain in gains.drop_duplicates("run").iterrows()]

    counts = {"compared": len(rows), "outside_tolerance": int((rows["verdict"] == DIFFERS).sum())}
    figures: dict[str, Any] = {
        "reconciled": difference is None and not obstacles,
        "first_difference": difference,
        **counts,
        "obstacles": obstacles,
        "unknown_items": table.unknown_items,
        "unknown_runs": table.unknown_runs,
        "bridges": [_bridge_figures(run, lines) for run, lines in bridges.items()],
        "gains": [findings.described(gain) | {"verdict": gain["verdict"]} for _, gain in gains.iterrows()],
    }
    is_flattered = winner is not None and flatters(winner, name, study) and has_mean
    return result_of(
        "reconcile",
        model,
        answer=answer,
        figures=figures,
        tables=tables_of(compared, bridges, gains, focus, first, decimals),
        metrics={name: float(count) for name, count in counts.items()} | {"reconciled": float(figures["reconciled"])},
        policies=our_model.policies,
        options={"same_scenarios": tolerances.same_scenarios},
        warnings=[*problems.texts("warning"), *[FLATTERED] * is_flattered],
        notices=problems.texts("notice"),
    )


def _by_run(figures: pd.DataFrame, has_winner: bool) -> dict[RunName, pd.DataFrame]:
    groups = figures.groupby(figures["policy"] + "/" + figures["run"])
    runs = {run: rows for text, rows in groups if (run := parse_run(str(text))) and rows["official"].notna().any()}
    policies = {run.policy for run in runs}
    if WINNER in policies and not has_winner:
        raise InputError("The table has figures for a winner. Say which policy that is with --policy RESULT.")
    if has_winner and policies != {BASELINE, WINNER}:
        raise InputError(
            'To compare the gain, the table needs a column policy, with "baseline" on some rows and "winner" on '
            "others. --template FILE with --policy RESULT shows the form."
        )
    return {run: runs[run] for run in sorted(runs, key=lambda run: run.rank)}


def _has_same_scenarios(ours: OurModel, paired: Mapping[RunName, pd.DataFrame], problems: Problems) -> bool:
    model, means = ours.model, [rows for run, rows in paired.items() if run.basis == MEAN]
    assert model.study.reconcile is not None
    if (stated := model.study.reconcile.same_scenarios) is not None or not means:
        return bool(stated)
    has_all_paths = model.supplied is not None and ours.valuer("search").scenarios.paths == model.supplied.central.paths
    if is_same := has_all_paths or gaps.shows_same_scenarios(pd.concat(means)):
        message = "The official means are taken to be over the study's own paths, so Monte Carlo error excuses no gap."
        problems.notice("reconcile", message, "If they are not, set reconcile.same_scenarios = false.")
    return is_same


def _judged(rows: pd.DataFrame, tolerances: Tolerances, problems: Problems) -> pd.DataFrame:
    """An empty cell is not compared. It may stand for 0, so it is pointed out where we have a figure."""
    is_empty = rows["official"].isna()
    missed = rows[
        is_empty & (rows["ours"].abs() > tolerances.absolute * (rows["unit"] == "amount")) & (rows["year"] > 0)
    ]
    if len(missed):
        message = f"Some years of {listed(list(missed['item'].unique()))} are empty, and are not compared."
        problems.warning(tolerances.settings.file, message, 'If a dash stands for 0, set values.amount = { "-" = 0 }.')
    rows = rows[~is_empty].reset_index(drop=True)
    return gaps.judged(rows, tolerances.of(rows), tolerances.error_margins(rows))


def _bridge_figures(run: RunName, lines: pd.DataFrame) -> dict[str, Any]:
    amounts, errors = (lines.set_index("line")[column].to_dict() for column in ("amount", "amount_stderr"))
    ends = {line: amounts.pop(line) for line in (OFFICIAL, OURS, UNEXPLAINED)}
    figures = {"policy": run.policy, "run": run.scenario, **ends, f"{OURS}_stderr": errors[OURS]}
    return figures | {"gap": ends[OURS] - ends[OFFICIAL], "lines": amounts}
