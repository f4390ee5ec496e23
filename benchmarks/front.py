"""The searches of a front, against the enumerated front of PVFP and SCR."""

import numpy as np

from actions.genome import CLASSIC_GRID
from benchmarks.lookup import Lookup, evaluator_of
from benchmarks.measuring import print_head, print_row
from optimizer.front import reference_beyond
from optimizer.indicators import hypervolume, non_dominated
from optimizer.pareto import pareto_front
from simulator.arrays import Floats

LEVELS, PATHS, SEEDS = 8, 256, range(1, 11)


def enumerated() -> Lookup:
    """Minus PVFP, and the SCR, over the classic grid with fewer levels."""
    evaluator = evaluator_of("2017", {"search.grid": "classic", "scenarios.paths": PATHS})
    space = evaluator.genome.space.on_grid(dict.fromkeys(CLASSIC_GRID, LEVELS))
    return Lookup(space, lambda points: evaluator.objectives(points, ["pvfp", "scr"]) * [-1, 1])


def compare(table: Lookup) -> None:
    """Hypervolumes are taken from just beyond the true front, so that beaten policies add no easy volume."""
    true_front = np.unique(table.values[non_dominated(table.values)], axis=0)
    reference = reference_beyond(true_front)

    def evaluate(points: Floats) -> tuple[Floats, Floats]:
        return table.values[table.rows(points)], np.zeros(len(points))

    print_head("Algorithm", "Evaluations", "Hypervolume, mean", "Worst seed", "True points found, mean")
    print_row(["`exhaustive`", f"{len(table.values):,}", "100%", "", len(true_front)])
    evaluations = table.space.size // 5
    for algorithm in ("guided", "nsga2", "random"):
        fronts = [
            pareto_front(table.space, evaluate, objectives=2, evaluations=evaluations, seed=seed, algorithm=algorithm)
            for seed in SEEDS
        ]
        shares = np.array([hypervolume(f.objectives, reference) for f in fronts]) / hypervolume(true_front, reference)
        found = np.mean([(f.objectives[:, None] == true_front).all(axis=2).sum() for f in fronts])
        print_row([f"`{algorithm}`", evaluations, f"{shares.mean():.2%}", f"{shares.min():.2%}", f"{found:.1f}"])


def main() -> None:
    """Print the table."""
    compare(enumerated())


if __name__ == "__main__":
    main()
