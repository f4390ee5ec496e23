"""The guarantee model against every reference figure."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path

import pandas as pd
from pydantic import Field

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.common import result_of
from experiments.reading.inputs.mortality import read_mortality
from experiments.reading.inputs.sources import MortalitySource
from experiments.reading.tables.problems import Problems
from experiments.settings.file import StudyFile
from experiments.settings.guarantee_study import GuaranteeScenarios
from simulator.errors import InputError
from simulator.guarantee.reference import ReferenceCheck, check_references
from simulator.guarantee.terms import Simulation


class ReferenceStudy(StudyFile):
    """The keys that the check needs."""

    mortality: MortalitySource
    """TGH05 and TGF05."""
    scenarios: GuaranteeScenarios = Field(default_factory=GuaranteeScenarios)
    """The paths."""


def guarantee_references(
    file: Path | str, overrides: Mapping[str, object] | None = None, *, execution: Execution | None = None
) -> Result:
    """`file` holds TGH05 and TGF05. `overrides` are keys such as "seed" and "scenarios.paths"."""
    path, problems, execution = Path(file), Problems(), execution or Execution()
    given = {"name": "Withdrawal guarantees against their references", "mortality": {"file": path.name}}
    study = ReferenceStudy.from_data(given, path.resolve().parent, overrides)
    tables = read_mortality(study.mortality, study.folder, problems)
    problems.raise_if_any()
    assert tables is not None
    if any(table.first_birth_year is None for table in tables):
        raise InputError(f"{path.name} holds period tables. Give the generational tables TGH05 and TGF05.")
    simulation, done = study.scenarios.simulation(study.seed, study.scenarios.paths or Simulation().paths), count(1)
    checks = check_references(
        *tables, simulation, lambda _: execution.report("Checking the references", next(done)), execution.threads
    )
    rows = [
        {"case": each.case, "expected": each.expected, "obtained": each.obtained, "obtained_stderr": each.stderr}
        | {"tolerance": each.tolerance, "passed": each.passed}
        for each in checks
    ]
    frame, missed = pd.DataFrame(rows), [each for each in checks if not each.passed]
    counts = {"passed": len(checks) - len(missed), "missed": len(missed)}
    note = "Fees are in basis points a year, and amounts per 100 of premium."
    return result_of(
        "guarantee-references",
        study,
        answer=[
            f"{counts['passed']} of the {len(checks)} figures are within their tolerance, "
            f"on {simulation.paths:,} paths with seed {simulation.seed}.",
            *_explained(missed, simulation),
        ],
        figures={**counts, "paths": simulation.paths, "checks": rows},
        tables={"references": Table("Reference figures", frame, note=note, brief=True)},
        metrics=counts,
        warnings=problems.texts("warning"),
        notices=problems.texts("notice"),
    )


def _explained(missed: Sequence[ReferenceCheck], simulation: Simulation) -> Iterator[str]:
    own_sample = simulation == Simulation()
    for each in missed:
        # A sampled reference has the error of 100,000 paths, which adds to ours.
        error = each.stderr * math.sqrt(1 + (not each.exact) * simulation.paths / Simulation().paths)
        apart = abs(each.obtained - each.expected) / error if error > 0 and not own_sample else None
        distance = "" if apart is None else f", {apart:.1f} standard errors of the difference away"
        yield f"- Missed: {each.case}: {each.obtained:.4g} against {each.expected:g} ± {each.tolerance:.2g}{distance}."
    yield (
        "This seed draws the references' own sample, so it checks the calculation and not their precision."
        if own_sample
        else "The references have sampling noise of their own, which the tolerances do not allow for."
    )
