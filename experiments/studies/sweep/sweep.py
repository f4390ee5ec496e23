"""Run a study over values of its keys, and see whether the winning actions hold."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from experiments.execution import Execution
from experiments.memory import memory_advice
from experiments.output.results.result import Result
from experiments.output.sections.common import result_of
from experiments.settings.fund_study import Study, load_study
from experiments.studies.optimize.policy import optimize
from experiments.studies.pareto import pareto
from experiments.studies.sweep.cases import Case, cases_of
from experiments.studies.sweep.tables import ValueSweep, WinnerSweep
from experiments.studies.value import value
from experiments.valuation.model import build_model
from simulator.errors import CheckError, InputError

OnCase = Callable[[int, str, Result, float], None]


def sweep(
    study: Study | None = None,
    over: Mapping[str, Sequence[object]] | None = None,
    *,
    command: str = "optimize",
    scr: bool = False,
    execution: Execution | None = None,
    on_case: OnCase | None = None,
) -> Result:
    """Run a study under several assumptions, and compare each case with the first.

    If a case fails, it is reported and the other cases still run.

    Args:
        study: The study. The default is the built-in example.
        over: The values of each study key, such as `{"curve.shift": [0, 0.01]}`. Each combination is one case, up to
            100 cases. By default, the curve stays, moves down and moves up by 100 basis points.
        command: What to run in each case: "optimize", "pareto" or "value".
        scr: With the command "value", also compute the SCR.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.
        on_case: A function that is called when a case ends, with its number, label, result and start time.

    Returns:
        A result whose figure `cases` gives the `keys`, `status` and `pvfp` of each case. After a search, each case
        also has its `gain`, its `actions` and `first_winner`, which says how the winner of the first case does in
        that case. After "value", each case also has `pvfp_change`. The table is `sweep`.

    Examples:
        >>> from experiments import load_study, sweep
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10})
        >>> result = sweep(study, {"expenses.on_reserves": [0.002, 0.003]}, command="value")
        >>> result["cases"][1]["pvfp_change"] < 0
        True
    """
    study, execution = study or load_study(), execution or Execution()
    over = over or {"curve.shift": [round(study.curve.shift + move, 10) for move in (0.0, -0.01, 0.01)]}
    if scr and command != "value":
        raise InputError("Use --scr only with --command value. A search always gives the SCR.")
    if execution.resume:
        raise InputError("A sweep cannot be resumed. Run it again on the values that are left.")
    cases = cases_of(study, over, command, execution)
    summary = ValueSweep(scr, execution.threads) if command == "value" else WinnerSweep(execution.threads)
    rows: list[dict[str, Any]] = []
    errors: list[BaseException] = []
    warnings: list[str] = []
    notices: list[str] = []
    failures: list[str] = []
    if command == "value" and execution.scheduler is not None:
        warnings.append("The cluster is not used, because it runs only searches.")
    met: dict[str, list[str]] = {}
    interrupted = False
    for case in cases:
        row = {"case": case.number, "keys": case.keys, "status": "not run"}
        rows.append(row)
        if interrupted:
            continue
        try:
            started, result = time.time(), _run(case, len(cases), command, scr, execution)
            if on_case is not None:
                on_case(case.number, case.label, result, started)
            notices += result.notices
            failures += [f"In case {case.number}: {each}" for each in result["martingale_failures"][:1]]
            for warning in result.warnings:
                met.setdefault(warning, []).append(str(case.number))
            if result.figures.get("interrupted"):
                raise KeyboardInterrupt
            row |= summary.row(case.number, build_model(case.study), result) | {"status": "done"}
        except KeyboardInterrupt:
            row["status"], interrupted = "interrupted", True
            warnings.append(f"The sweep was interrupted in case {case.number}. The cases before it are kept.")
        except (InputError, CheckError, OSError, MemoryError) as error:
            reason = memory_advice(error) or str(error)
            row |= {"status": "failed", "error": reason}
            errors.append(error)
            warnings.append(f"Case {case.number} ({case.label}) failed: {reason}")
    if len(errors) == len(cases):
        raise errors[0]
    done = sum(row["status"] == "done" for row in rows)
    return result_of(
        "sweep",
        study,
        answer=[
            *failures,
            *[f"Only {done} of the {len(rows)} cases were completed."] * (done < len(rows)),
            *summary.answer(rows),
        ],
        figures={"command": command, "cases": rows, "failed": len(errors), "interrupted": interrupted},
        tables=summary.tables(rows),
        metrics={"cases": len(rows), "cases_done": done},
        options={"command": command, "over": {key: [row["keys"][key] for row in rows] for key in over}, "scr": scr},
        warnings=[*(f"In case {', '.join(numbers)}: {text}" for text, numbers in met.items()), *warnings],
        notices=notices,
    )


def _run(case: Case, cases: int, command: str, scr: bool, execution: Execution) -> Result:
    def report(task: str, done: int, planned: int) -> None:
        execution.report(f"Case {case.number} of {cases}: {task}", done, planned)

    own = replace(execution, progress=report, checkpoints=None)
    if command == "value":
        own.report("Valuing")
        return value(case.study, scr=scr, execution=own)
    return pareto(case.study, execution=own) if command == "pareto" else optimize(case.study, execution=own)
