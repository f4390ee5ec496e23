"""Our own figures, in the form of an official model's table."""

from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.execution import Execution
from experiments.new_files import open_new
from experiments.output.results.result import Result
from experiments.output.sections.common import start
from experiments.reading.tables.problems import quoted
from experiments.settings.fund_study import Study
from experiments.studies.reconcile.items import ITEMS
from experiments.studies.reconcile.matching import MAX_RUNS
from experiments.studies.reconcile.our_figures import OurModel, Samples, errors_of
from experiments.studies.reconcile.run_names import CERTAINTY_EQUIVALENT, EXAMPLES, MEAN, RunName, parse_run
from simulator.errors import InputError

_CHANGE_THE_READING = ("unit", "units", "negative", "columns", "constants", "where")


def write_reconciliation_template(
    study: Study | None,
    file: Path | str,
    runs: Sequence[str] = (),
    *,
    winner: Result | None = None,
    name: str | int | None = None,
    execution: Execution | None = None,
    warn: Callable[[str], None] = print,
) -> Path:
    """Write almopt's figures, by item and year, in the form of table that `reconcile` reads.

    Args:
        study: The study. With `None`, the built-in example is used.
        file: The file to write. Its name must end in .csv or .xlsx, and it must not exist yet.
        runs: The runs to write, such as "certainty_equivalent", "mean", "path 3" or "interest_up". The default is
            the certainty-equivalent path and the mean.
        winner: The result of a search. Each run is then also written for one of its policies.
        name: Which policy of the result: "best", "compromise", "baseline" or the number of a point of the front.
            The default is the winner.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.
        warn: A function that receives each warning.

    Returns:
        The path of the new file.

    Examples:
        >>> from experiments import load_study, write_reconciliation_template
        >>> study = load_study(overrides={"years": 5})
        >>> file = write_reconciliation_template(study, "template.csv", ["certainty_equivalent"])
        >>> file.read_text().splitlines()[:2]
        ['run,year,item,amount', 'certainty_equivalent,0,deflator,1.0']
    """
    file, names = Path(file), _named([runs] if isinstance(runs, str) else runs or (CERTAINTY_EQUIVALENT, MEAN))
    if file.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"Cannot tell the format of {file}. End its name with .csv or .xlsx.")
    model, execution = start(study, execution)
    ours = OurModel(model, execution.threads, winner, name)
    every = dict.fromkeys(run._replace(policy=policy) for policy in ours.policies for run in names)
    if len(every) > MAX_RUNS:
        raise InputError(f"These are {len(every):,} runs; the limit is {MAX_RUNS}. Ask for fewer.")
    table = pd.concat([_rows(run, ours.figures(run)) for run in every])
    table = table.drop(columns=["policy"] * (winner is None) + ["stderr"] * bool(table["stderr"].isna().all()))
    content = BytesIO()
    if file.suffix.lower() == ".csv":
        table.to_csv(content, index=False, lineterminator="\n")
    else:
        table.to_excel(content, sheet_name="figures", index=False, engine="xlsxwriter", freeze_panes=(1, 0))
    with open_new(file) as stream:
        stream.write(content.getvalue())
    for warning in model.warnings:
        warn(warning)
    if keys := [f"reconcile.{key}" for key in _CHANGE_THE_READING if getattr(model.study.reconcile, key, None)]:
        warn(f"The template has our own names, signs and unit. To read it back, remove {', '.join(keys)}.")
    return file


def _named(texts: Sequence[str]) -> list[RunName]:
    runs = {text: parse_run(text) for text in texts}
    for text in (text for text, run in runs.items() if run is None):
        raise InputError(f"There is no run {quoted(text)}. Write one such as {EXAMPLES}.")
    return [run for run in runs.values() if run]


def _rows(run: RunName, figures: Samples) -> pd.DataFrame:
    parts = []
    for item in (item for item in ITEMS.values() if not item.is_rare or figures[item.name].any()):
        samples = figures[item.name]
        years = [np.nan] if item.kind == "total" else np.arange(len(samples))
        part = pd.DataFrame(
            {"year": years, "item": item.name, "amount": samples[:, 0] + 0.0, "stderr": errors_of(samples)}
        )
        if item.only_year == 0:
            parts.append(part[:1])
        else:
            parts.append(part[1:] if item.kind in ("flow", "rate") else part)
    rows = pd.concat(parts).sort_values("year", kind="stable").astype({"year": "Int64"})
    return rows.assign(policy=run.policy, run=run.scenario)[["policy", "run", *rows.columns]]
