import csv
import shutil

import pytest

from experiments.examples import example_study
from experiments.settings.fund_study import load_study
from experiments.studies.explain.replay import explain
from experiments.studies.optimize.per_scenario import optimize_per_scenario
from experiments.studies.optimize.policy import optimize
from experiments.studies.pareto import pareto
from experiments.studies.value import value

SMALL = {"scenarios.paths": 128, "scenarios.validation_paths": 128, "years": 20}
NAME, UNIT = "=1+1 <script>alert(1)</script> [bold]", "$x$ <i>[/b]&"
POCKETS = ("=1+1", "<script>alert(2)</script>", "$\\x$ [bold]", "<r>b</r>", "https://127.0.0.1/")


def small(changes=None):
    return load_study(None, SMALL | (changes or {}))


@pytest.fixture(scope="session")
def valued():
    return value(small(), scr=True)


@pytest.fixture(scope="session")
def optimised():
    return optimize(small({"search.evaluations": 40}))


@pytest.fixture(scope="session")
def front():
    return pareto(small({"pareto.evaluations": 60, "name": NAME, "unit": UNIT}))


@pytest.fixture(scope="session")
def hindsight():
    return optimize_per_scenario(small({"scenarios.paths": 48, "search.evaluations": 40}))


@pytest.fixture(scope="session")
def replayed(tmp_path_factory):
    """With names that look like markup and formulas."""
    folder = tmp_path_factory.mktemp("study")
    shutil.copytree(example_study().parent, folder, dirs_exist_ok=True)
    with (folder / "model_points.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    names = dict(zip(dict.fromkeys(row["pocket"] for row in rows), POCKETS, strict=False))
    with (folder / "model_points.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | {"pocket": names.get(row["pocket"], row["pocket"])} for row in rows)
    return explain(load_study(folder / "study.toml", SMALL | {"name": NAME, "unit": UNIT}), path=3)
