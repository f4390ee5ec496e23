"""Set stored runs side by side."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.output.results.folder import RESULTS
from experiments.output.results.result import FILE_NAME, Result, check_format, load_result
from experiments.output.results.table import ERROR, Table
from experiments.output.tracking.entries import BY_GENERATION, entries_of
from experiments.output.tracking.store import Store, TrackingError
from experiments.output.tracking.tracker import Tracker
from experiments.valuation.objectives import BUILT_IN
from experiments.valuation.units import Unit
from simulator.errors import InputError

LATEST, MAX_RUNS = 3, 20
Run = dict[str, Any]

_UNITS: dict[str, Unit] = {each.name: each.unit for each in BUILT_IN}
_UNITS |= dict.fromkeys(("gain", "market_value", "own_funds", "bscr", "mcr", "risk_margin", "sampling_gap"), "amount")
_UNITS |= {"evaluations": "count", "leak": "tiny", "mcr_ratio": "ratio"}
_BASES = ("fresh_", "baseline_", "hindsight_")
_CAUTIONS = {
    "hindsight": ("hindsight", "true"),
    "interrupted": ("interrupted", "true"),
    "misses its constraints": ("feasible", "false"),
    "not recommended": ("recommended", "false"),
    "certainty-equivalent path": ("options.deterministic", "true"),
    "incomplete SCR": ("complete", "false"),
}
_HEADLINES = ("pvfp", "gain", "bel", "scr", "solvency_ratio", "credited_rate", "evaluations")


def compare(runs: Sequence[Result | Path | str] = (), *, latest: int = LATEST) -> Result:
    """Compare runs: show their figures with their errors, and the parameters that differ.

    Args:
        runs: Up to 20 runs. Each is a result, the folder of a result, or the id of an mlflow run.
        latest: How many of the latest runs to compare when `runs` is empty.

    Returns:
        A result whose figure `runs` lists the `source`, `kind` and `metrics` of each run. Its figure `differences`
        gives each parameter that differs, with its value in each run, as text. The tables are `runs`, `figures` and,
        if a parameter differs, `parameters`.

    Examples:
        >>> from experiments import compare, load_study, value
        >>> runs = [value(load_study(overrides={"years": years}), deterministic=True) for years in (5, 10)]
        >>> compare(runs)["differences"]
        {'years': ['5', '10']}
    """
    if len(runs) > MAX_RUNS or not 1 <= latest <= MAX_RUNS:
        raise InputError(f"Compare 1 to {MAX_RUNS} runs at a time. To compare more, use `almopt ui`.")
    found = _read(runs, latest)
    for run in found:
        check_format(f"The run {run['id']}", int(run["tags"].get("format_version", 1)))
    columns = {f"run_{number}": run for number, run in enumerate(found, start=1)}
    differences = _differences({column: _settings(run) for column, run in columns.items()})
    listed = pd.DataFrame(
        {"run": str(number), "name": run["tags"].get("mlflow.runName"), "source": run["id"], "caution": _caution(run)}
        for number, run in enumerate(found, start=1)
    )
    tables = {"runs": Table("Runs", listed, brief=True), "figures": _figure_table(columns)}
    if differences:
        frame = pd.DataFrame([{"parameter": name, **_abridged(name, row)} for name, row in differences.items()])
        note = '"policy" is the winner, or the policy that was valued. "inputs" are the hashes of the files.'
        tables["parameters"] = Table("What differs", frame.fillna(""), note=note, brief=True)
    answer = f"Parameters that differ between these {len(found)} runs: {len(differences) or 'none'}."
    return Result(
        kind="compare",
        name="Comparison",
        answer=[answer if len(found) > 1 else "There is only one run to show."],
        figures={
            "runs": [{"source": run["id"], "kind": run["tags"].get("kind"), "metrics": _final(run)} for run in found],
            "differences": {name: list(row.values()) for name, row in differences.items()},
        },
        tables=tables,
    )


def _read(runs: Sequence[Result | Path | str], latest: int) -> list[Run]:
    store = Store.current()
    has_store = store.database is None or store.database.exists()
    if not runs and not has_store:
        files = sorted(RESULTS.glob(f"*/{FILE_NAME}"), key=lambda file: file.stat().st_mtime)
        runs = [file.parent for file in files[-latest:]]
    ids = [each for each in runs if _is_id(each)]
    try:
        tracked = _tracked(ids, latest) if has_store and (ids or not runs) else {}
    except TrackingError as error:
        raise InputError(f"Cannot read the runs in {store}: {error}. Give result folders instead.") from None
    if not runs and not tracked:
        raise InputError(f"There are no runs in {store} yet. Run a study first, or give result folders.")
    for missing in (each for each in ids if not tracked.get(each)):
        raise InputError(f"There is no run {missing} in {store}. Give a run's whole id, or a result's folder.")
    return [tracked[each] if each in ids else _stored(each) for each in runs] or list(tracked.values())


def _is_id(run: object) -> bool:
    return isinstance(run, str) and bool(re.fullmatch("[0-9a-f]{6,32}", run)) and not Path(run).exists()


def _tracked(ids: Sequence[Any], latest: int) -> dict[Any, Run]:
    with closing(Tracker()) as tracker:
        if ids:
            return {each: tracker.ask("get", run=each) for each in ids}
        return {run["id"]: run for run in reversed(tracker.ask("latest", count=latest))}


def _stored(run: Result | Path | str) -> Run:
    result = run if isinstance(run, Result) else load_result(run)
    return {"id": result.created if run is result else str(run), **entries_of(result)}


def _caution(run: Run) -> str:
    known = run["parameters"] | run["tags"]
    return ", ".join(words for words, (name, value) in _CAUTIONS.items() if known.get(name) == value)


def _settings(run: Run) -> dict[str, str]:
    origins = {name: text for name, text in run["tags"].items() if name.startswith(("inputs.", "versions."))}
    return {**run["parameters"], **origins}


def _differences(settings: Mapping[str, Mapping[str, str]]) -> dict[str, dict[str, str | None]]:
    names = sorted({name for each in settings.values() for name in each})
    rows = {name: {column: each.get(name) for column, each in settings.items()} for name in names}
    return {name: row for name, row in rows.items() if len(set(row.values())) > 1}


def _abridged(name: str, row: Mapping[str, str | None]) -> Mapping[str, str | None]:
    return {column: text and text[:12] for column, text in row.items()} if name.startswith("inputs.") else row


def _final(run: Run) -> dict[str, float]:
    return {name: value for name, value in run["metrics"].items() if not name.startswith(BY_GENERATION)}


def _figure_table(runs: Mapping[str, Run]) -> Table:
    """The headline figures. Studies that have none of them show all theirs."""
    names = sorted({name for run in runs.values() for name in _final(run) if not name.endswith(ERROR)})
    shown = [name for headline in _HEADLINES for name in sorted(names, key=len) if _figure(name) == headline] or names
    rows = [
        {"figure": name, "unit": _UNITS.get(_figure(name), "number")}
        | {key + end: run["metrics"].get(name + end, math.nan) for key, run in runs.items() for end in ("", ERROR)}
        for name in shown
    ]
    note = (
        "± is one standard error of each figure, not of a difference. On a search's own scenarios, the winner's "
        "figures are too favourable. Rely on the gain and on the fresh figures."
    )
    return Table("Figures", pd.DataFrame(rows), note=note, brief=True)


def _figure(name: str) -> str:
    """From "fresh_baseline_pvfp" to "pvfp"."""
    for basis in _BASES:
        name = name.removeprefix(basis)
    return name
