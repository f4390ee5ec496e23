"""Time and peak memory when one size of the example is multiplied."""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace
from functools import partial

import numpy as np

from benchmarks.measuring import in_process, print_head, print_row, side_by_side
from benchmarks.startup import ALMOPT
from experiments import load_study
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer

AMOUNTS = ("market_value", "book_value", "pdd", "reserve", "premium")
COMMANDS = {
    "value --scr": (1_000, 10_000, 100_000),
    "value": (1_000_000,),
    "optimize --evaluations 48": (1_000, 10_000),
}


def split(columns, parts: int):
    """Each row becomes `parts` equal rows."""
    arrays = {each.name: getattr(columns, each.name) for each in fields(columns)}
    rows = len(arrays["reserve" if "reserve" in arrays else "pdd"])
    changes = {
        name: np.tile(array / parts if name in AMOUNTS else array, parts)
        for name, array in arrays.items()
        if isinstance(array, np.ndarray) and len(array) == rows
    }
    return replace(columns, **changes)


def generation(paths: int = 1, pockets: int = 1, lines: int = 1, population: int = 1) -> tuple[float, float]:
    """Seconds for one generation on one thread, and the process's peak gigabytes."""
    model = build_model(load_study(overrides={"scenarios.paths": 1000 * paths}))
    points = model.fund.liabilities
    shift = np.repeat(np.arange(pockets), len(points.pocket)) * len(points.pockets.name)
    contracts = replace(
        split(points, pockets), pockets=split(points.pockets, pockets), pocket=np.tile(points.pocket, pockets) + shift
    )
    fund = replace(model.fund, equities=split(model.fund.equities, lines), liabilities=contracts)
    work = partial(
        Valuer(replace(model, fund=fund), "search", 1).project, batch_of(model, [model.baseline] * 24 * population)
    )
    return side_by_side({"": work}, rounds=5)[""], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    print_head("A generation with ten times the", "Time", "Peak memory")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        seconds, memory = pool.submit(generation).result()
        for size in ("paths", "pockets", "lines", "population"):
            larger = pool.submit(generation, **{size: 10}).result()
            print_row(
                [size.replace("lines", "equity lines"), f"{larger[0] / seconds:.1f} ×", f"{larger[1] / memory:.2f} ×"]
            )
    print()
    print_head("Command", "Paths", "Seconds", "Peak GB")
    with tempfile.TemporaryDirectory() as folder:
        for command, sizes in COMMANDS.items():
            for paths in sizes:
                seconds, memory = in_process(
                    [*ALMOPT, *command.split(), f"--scenarios={paths}", "--no-track"], cwd=folder
                )
                print_row([f"`almopt {command}`", f"{paths:,}", f"{seconds:.1f}", f"{memory:.2f}"])


if __name__ == "__main__":
    main()
