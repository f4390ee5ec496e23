"""The kernel against the NumPy projection, on one thread and two, and the cost of an SCR."""

from functools import partial

import numpy as np

from benchmarks.measuring import print_head, print_row, side_by_side
from experiments import load_study
from experiments.examples import example_study
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from simulator.engine.threads import run_tasks
from simulator.projection.driver.run import project
from tests.funds import complete, run_of
from tests.reference import projection as reference

GENERATION = 24
EXTRA = ("allocation", "gain_realisation", "target_rate")


def main() -> None:
    for example in ("2017", "insurer"):
        print(f"The {example} example\n")
        measure(example)
        print()


def measure(example: str) -> None:
    model = build_model(load_study(example_study(example)))
    valuer = Valuer(model, "search", 1)
    scenarios, one = valuer.scenarios, batch_of(model, [model.baseline])
    many, prepared = one.take([0] * GENERATION), reference.prepare(model.fund, scenarios)
    all_on = complete({name: {"enabled": True} for name in EXTRA})
    eight = run_of(model.fund, scenarios, complete({}), all_on).policies
    half = partial(project, [valuer.run(many, np.arange(scenarios.paths // 2))])
    times = side_by_side(
        {
            "numpy": partial(reference.project, prepared, scenarios, model.baseline),
            "many": partial(project, [valuer.run(many)]),
            "one": partial(project, [valuer.run(one)]),
            "two threads": partial(project, [valuer.run(many)], 2),
            "control": partial(run_tasks, [half, half], 2),
            "off": partial(project, [valuer.run(eight.take([0] * GENERATION))]),
            "on": partial(project, [valuer.run(eight.take([1] * GENERATION))]),
        },
        rounds=15,
    )
    per_path = {
        name: 1e6 * t / scenarios.paths / (1 if name in ("numpy", "one") else GENERATION) for name, t in times.items()
    }
    print_head("Projection", "µs a path", "Speed")
    for label, name, against, words in (
        ("NumPy, vectorised over paths", "numpy", "numpy", "NumPy"),
        ("Kernel, one policy", "one", "numpy", "NumPy"),
        (f"Kernel, a generation of {GENERATION} policies", "many", "numpy", "NumPy"),
        ("The same on two threads", "two threads", "many", "one thread"),
        ("Control: a fixed half on each thread", "control", "many", "one thread"),
        ("One thread, with three more actions present but off", "off", "many", "without them"),
        ("One thread, with those three on", "on", "many", "without them"),
    ):
        print_row([label, f"{per_path[name]:.2f}", f"{per_path[against] / per_path[name]:.2f} × {words}"])

    print()
    print_head("SCR of", "Projections for each policy", "ms", "Against that many central projections")
    for label, batch in (("One policy", one), (f"{GENERATION} policies", many)):
        count = valuer.formula.assess(batch).path_projections / scenarios.paths / len(batch)
        times = side_by_side({"scr": partial(valuer.formula.assess, batch), "central": partial(valuer.project, batch)})
        print_row(
            [label, f"{count:.1f}", f"{1e3 * times['scr']:.0f}", f"{times['scr'] / times['central'] / count:.2f} ×"]
        )


if __name__ == "__main__":
    main()
