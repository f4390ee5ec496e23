"""Does a winner still beat the baseline under other generators and other histories?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from actions.policy import complete_policy
from experiments.execution import Execution
from experiments.output.results.policies import policy_name
from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.output.sections.appraisal import BASELINE, WINNER
from experiments.output.sections.common import result_of, start
from experiments.output.sections.policies import policy_table
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import Study
from experiments.studies.adopt import with_policy
from experiments.valuation.model import Model
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.units import Unit
from experiments.valuation.valuer import Valuer
from experiments.valuation.world import with_example_history
from simulator.errors import InputError
from simulator.projection.driver.policies import Policies
from simulator.real_world.generators import GENERATORS

_COLUMNS = {
    "real_world_profit": "profit",
    "real_world_profit_tail": "tail",
    "real_world_credited_rate": "credited_rate",
}
_NOTE = (
    "Each change is the winner's figure less the baseline's, on the same paths. ± is one standard error, and leaves "
    "out the uncertainty of the parameters. Profit is discounted at each path's one-year rates, and is not a PVFP. "
    "The tail is the mean of its worst 5%."
)


def retest(
    result: Result, study: Study | None = None, *, name: str | int | None = None, execution: Execution | None = None
) -> Result:
    """Compare a winner with the baseline on fresh real-world paths, for each generator and each period of history.

    Args:
        result: The result of a search.
        study: The study, whose actions are the baseline. The default is the study of `result`.
        name: Which policy of the result: "best", "compromise", "baseline" or the number of a point of the front.
            The default is the winner.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.

    Returns:
        A result whose figure `cases` has one entry for each generator and period, with its `generator`, `history`,
        `baseline_profit`, `profit_change`, `tail_change` and `credited_rate_change`. The main table is `retest`.

    Examples:
        >>> from experiments import load_study, optimize, retest
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10, "search.evaluations": 10})
        >>> result = retest(optimize(study), study.changed({"real_world.retest_windows": []}))
        >>> [case["generator"] for case in result["cases"]]
        ['vasicek_merton', 'cascade', 'bootstrap']
    """
    warnings: list[str] = []
    name = policy_name(result, name)
    study = with_example_history(study or with_policy(result, "baseline", warn=warnings.append))
    actions = with_policy(result, name, study, warn=warnings.append).actions
    cases = list(_cases(study, warnings))
    model, execution = start(study, execution)
    winner = complete_policy(model.registry, actions, also=model.baseline)
    named = {"baseline": complete_policy(model.registry, model.baseline, also=winner), "winner": winner}
    if named["baseline"] == winner:
        raise InputError(f"The policy '{name}' is the baseline, so there is nothing to compare. Give another.")
    batch, rows = batch_of(model, list(named.values())), []
    for done, (history, case) in enumerate(cases):
        execution.report("Retesting", done, len(cases))
        rows.append(_row(replace(model, study=case, warnings=[]), history, batch, execution))
    warnings += [notice for notice in rows[0]["notices"] if all(notice in row["notices"] for row in rows)]
    own = [(row["generator"], row["history"], n) for row in rows for n in row["notices"] if n not in warnings]
    if own:
        warnings.append('Some fits rest on assumptions of their own: see "What each fit assumed" in the report.')
    units: dict[str, Unit] = {"baseline_profit": "amount"}
    units |= {f"{column}_change": model.objectives[figure].unit for figure, column in _COLUMNS.items()}
    frame = pd.DataFrame(rows)[["generator", "history", *(key + end for key in units for end in ("", ERROR))]]
    frame = frame.astype({key + ERROR: float for key in units})
    paths = study.real_world_fits.settings.paths or study.scenarios.paths
    return result_of(
        "retest",
        model,
        answer=[_verdict(rows, paths)],
        figures={"paths": paths, "cases": rows, "actions": winner},
        tables={
            "retest": Table("The winner against the baseline, on real-world paths", frame, units, _NOTE, brief=True),
            "assumed": Table("What each fit assumed", pd.DataFrame(own, columns=["generator", "history", "notice"])),
            "policy": policy_table(model, named),
        },
        policies=named,
        options={"policy": name},
        warnings=warnings,
    )


def _cases(study: Study, warnings: list[str]) -> Iterator[tuple[str, Study]]:
    """Each with the words for its history."""
    fits = study.real_world_fits
    stored = [name for name in ("vasicek_merton", "cascade") if fits.stored(name)]
    for name in stored:
        yield "stored parameters", study.changed({"real_world.generator": name})
    if stored and fits.window is None:
        warnings.append("The study has no history, so only its stored parameters are tried.")
        return
    refitted = study.changed({f"real_world.{name}": None for name in stored})
    own = fits.needed("the generators")
    windows = {own.first: (own, fits.settings.window)}
    for years in fits.settings.retest_windows:
        try:
            window = refitted.changed({"real_world.window": years}).real_world_fits.needed("the generators")
        except InputError as error:
            warnings.append(f"The {years:g}-year window is left out. {error}")
            continue
        windows.setdefault(window.first, (window, years))
    for generator in GENERATORS:
        for _, (window, length) in sorted(windows.items()):
            case = refitted.changed({"real_world.generator": generator, "real_world.window": length})
            try:
                case.real_world_fits.of(case.real_world_fits.settings.generator)
            except InputError as error:
                warnings.append(f"{generator} from {window.first} is left out. {error}")
                continue
            yield f"{window.first} to {window.last}", case


def _row(model: Model, history: str, batch: Policies, execution: Execution) -> dict[str, Any]:
    # No risk-neutral figure is read, so one such path is enough.
    valuer = Valuer(model, "fresh", execution.threads, scenarios_of(model, "deterministic"))
    row: dict[str, Any] = {"generator": valuer.world.fits.settings.generator, "history": history}
    for figure, measured in valuer.measure(batch, _COLUMNS).items():
        column = _COLUMNS[figure]
        row |= measured.entry(f"baseline_{column}", BASELINE) | measured.entry(f"{column}_change", WINNER, BASELINE)
    return row | {"notices": model.warnings}


def _verdict(rows: list[dict[str, Any]], paths: int) -> str:
    clear = [row["profit_change"] for row in rows if abs(row["profit_change"]) > 2 * (row["profit_change_stderr"] or 0)]
    gains, losses = sum(change > 0 for change in clear), sum(change < 0 for change in clear)
    return (
        f"On {paths:,} fresh paths each, the winner raises real-world profit in {gains} of {len(rows)} cases and "
        f"lowers it in {losses}. In {len(rows) - len(clear)} the change is less than two standard errors."
    )
