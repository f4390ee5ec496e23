"""List every problem of a study's inputs, then show what was understood. Nothing is projected."""

import re
from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.output.results.result import Result, plain
from experiments.output.results.table import Table
from experiments.output.sections.cautions import corridor_cautions
from experiments.reading.tables.problems import Problem, Problems, Severity
from experiments.search.genomes import genome_of, starting_points
from experiments.settings.fund_study import Study, load_study
from experiments.studies.check.section import Section
from experiments.studies.check.summaries import input_summaries
from experiments.valuation.fund_inputs import read_files
from experiments.valuation.model import Model, model_from
from experiments.valuation.objectives import WITH_SALES
from experiments.valuation.variations import cases_of
from simulator.errors import InputError

_WRONG_KEY = re.compile(r"- ([\w.]+): (.*)|[^:]+\.toml: ([\w.]+): (.*)")


def check(study: Study | Path | str | None = None, overrides: Mapping[str, object] | None = None) -> Result:
    """List every problem in a study's keys and files, and show how they were understood. Nothing is projected.

    Unlike the other functions, it raises no error for a wrong input: the problem is in the result.

    Args:
        study: A study, its TOML file, or a folder that holds `study.toml`. By default, the built-in example.
        overrides: Keys to change, by their dotted names. None removes a key.

    Returns:
        A result. `ok` says whether the study can run, and `errors` counts the errors. Each entry of `problems` has
        `level`, `file`, `row`, `column`, `message` and `mend`, which says what to do. As far as the files can be read,
        the keys and tables `assets`, `balance`, `pockets`, `durations`, `not_computed` and `martingales` describe them.

    Examples:
        >>> from experiments import check
        >>> found = check(overrides={"scenarios.paths": 32, "years": 10, "fund.cash": 0})
        >>> found["ok"], found["balance"]["difference"]
        (False, -2000.0)
    """
    problems, sections = Problems(), dict[str, Section]()
    loaded = _loaded(study, overrides or {}, problems)
    if loaded is not None:
        try:
            inputs, supplied = read_files(loaded, problems)
            model = model_from(loaded, inputs, supplied, problems)
            sections = input_summaries(loaded, inputs, supplied, problems, model)
            for caution in corridor_cautions(inputs.fund) if inputs.fund else ():
                problems.warning("study", caution)
            if model is not None:
                _check_searches(model)
            if loaded.real_world is not None:
                loaded.real_world_fits.of(loaded.real_world.generator)
        except InputError as error:
            problems.error("study", str(error))
    # In "severity", whatever is no error is a notice. "level" tells the warnings apart.
    found = [
        asdict(problem) | {"severity": "error" if problem.severity == "error" else "notice", "level": problem.severity}
        for problem in (*problems.errors, *problems.warnings, *problems.notices)
    ]
    figures: dict[str, Any] = {"ok": not problems.error_count, "errors": problems.count("error"), "problems": found}
    figures |= {"warnings": problems.texts("warning"), "notices": problems.texts("notice")}
    listing = pd.DataFrame(found, columns=[*(each.name for each in fields(Problem)), "level"]).astype({"row": float})
    return Result(
        kind="check",
        name="study" if loaded is None else loaded.name,
        answer=[*(each.sentence for each in sections.values() if each.sentence), _verdict(problems)],
        figures=plain(figures | {name: each.figures for name, each in sections.items()}),
        tables={"problems": Table("Problems", listing, {"row": "count"})}
        | {name: each.table for name, each in sections.items() if len(each.table.frame)},
        study={} if loaded is None else loaded.resolved(absolute=True),
    )


def _check_searches(model: Model) -> None:
    search, pareto = model.study.search, model.study.pareto
    starting_points(model, genome_of(model))
    cases_of(model)
    for place, names in (
        ("search.objective", [search.objective]),
        ("search.constraints", search.constraints),
        ("pareto.objectives", pareto.objectives),
        ("pareto.constraints", pareto.constraints),
    ):
        for name in names:
            if model.objectives.named(name, place) in WITH_SALES and model.plan.fund is None:
                raise InputError(f"{place}: {name} needs a [plan] with premiums and a rate_sensitivity. Add one.")


def _loaded(study: Study | Path | str | None, overrides: Mapping[str, object], problems: Problems) -> Study | None:
    """A study with wrong keys is read again without them, so that its files can still be checked."""

    def load(changes: Mapping[str, object]) -> Study:
        return study.changed(changes) if isinstance(study, Study) else load_study(study, changes)

    try:
        return load(overrides)
    except InputError as error:
        lines = str(error).split("\n")
    wrong: dict[str, None] = {}
    for line in lines[len(lines) > 1 :]:
        if found := _WRONG_KEY.fullmatch(line):
            key, message = found[1] or found[3], found[2] or found[4]
            wrong[key] = None
            problems.error(key, message[:1].upper() + message[1:])
        else:
            problems.error("study", line.removeprefix("- "))
    try:
        loaded = load({**overrides, **wrong})
    except InputError:
        return None
    problems.warning("study", f"The rest is checked as if it had no {', '.join(wrong)}.")
    return loaded


def _verdict(problems: Problems) -> str:
    def counted(severity: Severity) -> str:
        count = problems.count(severity)
        return f"{count:,} {severity}{'s' * (count != 1)}"

    found = f"{counted('error')}, {counted('warning')} and {counted('notice')}"
    return f"{found}. Correct the errors, then check again." if problems.error_count else f"{found}: the study can run."
