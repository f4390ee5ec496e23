"""What every study of the fund does first and last."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from experiments.execution import Execution
from experiments.output.results.result import Result, plain
from experiments.output.results.table import Table
from experiments.output.sections.cautions import martingale_failures
from experiments.settings.file import StudyFile
from experiments.settings.fund_study import Study, load_study
from experiments.settings.hashes import input_hashes
from experiments.valuation.model import Model, build_model
from experiments.valuation.units import Unit, with_error
from simulator.projection.driver.kernel import project_paths

COMPILING = "Compiling the kernel, which takes under a minute and happens once"


def start(study: Study | None, execution: Execution | None) -> tuple[Model, Execution]:
    """With no study, the built-in example."""
    execution = execution or Execution()
    model = build_model(study or load_study())
    if not project_paths.is_ready:
        execution.report(COMPILING)
    return model, execution


def result_of(
    kind: str,
    source: Model | StudyFile,
    *,
    answer: list[str],
    figures: Mapping[str, Any],
    tables: Mapping[str, Table],
    metrics: Mapping[str, Any] | None = None,
    policies: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    warnings: Iterable[str] = (),
    notices: Iterable[str] = (),
    checkpoints: Iterable[Path] = (),
) -> Result:
    """Adds where the figures come from, and the warnings and notices met while reading.

    Scenarios that fail their martingale tests open the answer.
    """
    study = source.study if isinstance(source, Model) else source
    if isinstance(source, Model):
        failures = martingale_failures(source)
        answer, figures = [*failures, *answer], {**figures, "martingale_failures": failures}
        warnings, notices = [*failures, *source.warnings, *warnings], [*source.notices, *notices]
    warnings = list(dict.fromkeys(warnings))
    notices = [each for each in dict.fromkeys(notices) if each not in warnings]
    return Result(
        kind=kind,
        name=study.name,
        answer=answer,
        figures=plain({**figures, "warnings": warnings, "notices": notices}),
        tables=dict(tables),
        metrics=plain(metrics or {}),
        policies=plain(policies or {}),
        warnings=warnings,
        study=study.resolved(absolute=True),
        options=plain(options or {}),
        inputs=source.inputs if isinstance(source, Model) else input_hashes(study),
        checkpoints=tuple(checkpoints),
    )


def figure_text(
    model: Model, figures: Mapping[str, Any], name: str, unit: Unit = "amount", signed: bool = False
) -> str:
    """A figure for a sentence, with its error and the study's unit."""
    text = with_error(figures, name, unit, signed)
    return f"{text} {model.study.unit}".rstrip() if unit == "amount" else text
