"""The guarantee model against every reference figure."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import ERROR, Table
from experiments.output.sections.common import result_of
from experiments.reading.inputs.mortality import read_mortality
from experiments.reading.inputs.sources import MortalitySource
from experiments.reading.tables.problems import Problems
from experiments.settings.file import StudyFile
from experiments.settings.guarantee_study import GuaranteeScenarios
from simulator.errors import InputError
from simulator.guarantee.reference import REFERENCE_PATHS, check_references, errors_allowed
from simulator.guarantee.reference_fees import FEE_CASES

MATERIAL_ERROR = 0.03


class ReferenceStudy(StudyFile):
    """The keys that the check needs."""

    mortality: MortalitySource
    """TGH05 and TGF05."""
    scenarios: GuaranteeScenarios = Field(default_factory=GuaranteeScenarios)
    """The paths."""


def guarantee_references(
    file: Path | str, overrides: Mapping[str, object] | None = None, *, execution: Execution | None = None
) -> Result:
    """Compare the guarantee model with its reference figures, as `almopt guarantee references` does.

    With your copy of the French tables, call `guarantee_references("TGF05-TGH05.xls", {"seed": 2})`.

    Args:
        file: A file that holds the generational mortality tables TGH05 and TGF05.
        overrides: Keys to change, such as `"seed"` and `"scenarios.paths"`.
        execution: The number of threads, and where to report progress.

    Returns:
        `result["passed"]` and `result["missed"]` count the figures that are within and outside their tolerance.
        The table `references` lists them all.

    Examples:
        The two tables are not supplied with almopt, and the example's period tables cannot replace them:

        >>> from experiments import InputError, guarantee_references, write_example
        >>> try:
        ...     guarantee_references(write_example("example").with_name("mortality.csv"))
        ... except InputError as error:
        ...     print(error)
        mortality.csv holds period tables. Give the generational tables TGH05 and TGF05.
    """
    path, problems, execution = Path(file), Problems(), execution or Execution()
    given = {"name": "Withdrawal guarantees against their references", "mortality": {"file": path.name}}
    study = ReferenceStudy.from_data(given, path.resolve().parent, overrides)
    tables = read_mortality(study.mortality, study.folder, problems)
    problems.raise_if_any()
    assert tables is not None
    if any(table.first_birth_year is None for table in tables):
        raise InputError(f"{path.name} holds period tables. Give the generational tables TGH05 and TGF05.")
    simulation, done = study.scenarios.simulation(study.seed, study.scenarios.paths or REFERENCE_PATHS), count(1)
    checks = check_references(
        *tables, simulation, lambda _: execution.report("Checking the references", next(done)), execution.threads
    )
    paths = simulation.paths
    rows = [
        {"case": each.case, "expected": each.expected, "expected" + ERROR: each.expected_error(paths)}
        | each.obtained.entry("obtained")
        | {"tolerance": each.tolerance(paths), "passed": each.passes(paths)}
        for each in checks
    ]
    missed = [row for row in rows if not row["passed"]]
    counts = {"passed": len(checks) - len(missed), "missed": len(missed)}
    fees = {case.label for case in FEE_CASES}
    precision = float(np.nanmedian([each.tolerance(paths) / each.expected for each in checks if each.case in fees]))
    if precision > MATERIAL_ERROR:
        message = f"With so few paths, fees that are wrong by {MATERIAL_ERROR:.0%} could pass."
        problems.warning("scenarios.paths", message, f"Use {REFERENCE_PATHS:,} paths.")
    note = "Fees are in basis points a year, and amounts per 100 of premium."
    return result_of(
        "guarantee-references",
        study,
        answer=[
            f"The model matches {counts['passed']} of the {len(checks)} reference figures, on {paths:,} paths with "
            f"seed {simulation.seed}.",
            *(
                "- It misses '{case}': it gives {obtained:.4g} instead of {expected:g} ± {tolerance:.2g}.".format_map(
                    row
                )
                for row in missed
            ),
            "A figure matches if it is within its tolerance, which is the rounding of the reference plus "
            f"{errors_allowed(paths):.1f} standard errors of the difference. The median tolerance on a fee is "
            f"{precision:.1%} of that fee.",
        ],
        figures={**counts, "paths": paths, "checks": rows},
        tables={"references": Table("Reference figures", pd.DataFrame(rows), note=note, brief=True)},
        metrics=counts,
        warnings=problems.texts("warning"),
        notices=problems.texts("notice"),
    )
