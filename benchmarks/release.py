"""The default `optimize` and `pareto` against release 1.0's, and the quality of the default front.

Release 1.0 is taken from the repository's history, so this needs a full clone.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import experiments
from benchmarks.measuring import in_process, print_head, print_row, side_by_side
from experiments.examples import example_study
from experiments.search.front_search import EVALUATIONS
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from optimizer.front import reference_beyond
from optimizer.indicators import hypervolume, non_dominated
from simulator.engine.threads import available_cores

FIRST_RELEASE = "4227acf15af6aa657fa1b3f86d5264443e41135f"
ROOT = Path(__file__).parents[1]
SEEDS = (11, 12, 13)
INDEPENDENT = {"seed": 99, "scenarios.paths": 20_000, "scenarios.sampling": "independent"}


def extract_first_release(folder: Path) -> Path:
    subprocess.run(["git", "archive", "--output", folder / "first.tar", FIRST_RELEASE], cwd=ROOT, check=True)
    with tarfile.open(folder / "first.tar") as archive:
        archive.extractall(folder / "first")
    return folder / "first"


def speed(folder: Path) -> None:
    """Each release runs its own 2017 example, with its report and mlflow."""
    first_release = extract_first_release(folder)

    def run(source: Path, command: str) -> None:
        (place := folder / f"work of {source.name}").mkdir(exist_ok=True)
        environment = os.environ | {"PYTHONPATH": str(source)}
        in_process([sys.executable, "-m", "experiments", command], cwd=place, env=environment)

    print_head("Command", "Release 1.0, seconds", "This release, seconds", "Speed")
    for command in ("optimize", "pareto"):
        works = {"first": partial(run, first_release, command), "now": partial(run, ROOT, command)}
        first, now = side_by_side(works, rounds=3).values()
        print_row([f"`{command}`", f"{first:.1f}", f"{now:.1f}", f"{first / now:.2f} ×"])


def quality() -> None:
    """Hypervolumes are taken from just beyond the plain front, so that beaten policies add no easy volume."""
    study = experiments.load_study(example_study("2017"))
    judge = Valuer(build_model(study.changed(INDEPENDENT)), "search", available_cores())
    plain = {"pareto.algorithm": "nsga2", "pareto.evaluations": 10 * EVALUATIONS["guided"]}

    def judged(changes: dict[str, object]) -> np.ndarray:
        policies = [point["actions"] for point in experiments.pareto(study.changed(changes)).figures["front"]]
        measured = judge.measure(batch_of(judge.model, policies), ["pvfp", "scr"])
        costs = np.column_stack([-measured["pvfp"].value, measured["scr"].value])
        return costs[non_dominated(costs)]

    print_head("Seed", "Points of the default front", "Points of the plain front", "Share of its hypervolume")
    for seed in SEEDS:
        default, longer = judged({"seed": seed}), judged({"seed": seed} | plain)
        reference = reference_beyond(longer)
        share = hypervolume(default, reference) / hypervolume(longer, reference)
        print_row([seed, len(default), len(longer), f"{share:.1%}"])


def main() -> None:
    """Print the tables."""
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder))
    print()
    quality()


if __name__ == "__main__":
    main()
