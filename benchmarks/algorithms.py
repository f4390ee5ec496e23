"""How often each algorithm finds a scenario's best policy on the classic grid, against enumeration."""

from functools import partial

import numpy as np

from benchmarks.lookup import Lookup, evaluator_of
from benchmarks.measuring import print_head, print_row
from optimizer.problem import SearchProblem
from optimizer.search import maximise

EXAMPLES = {"2017": "2017 (tuned on)", "2026": "2026 (held out)"}
ALGORITHMS = ("ga", "ants", "classic", "random")
BUDGETS = (80, 500)
SEEDS = (1, 2, 3)
COMPARED_PATHS = 200
TOLERANCE = 1e-9
"""Of assets: closer than this to the optimum counts as finding it."""


def enumerated(example: str) -> tuple[Lookup, float]:
    """PVFP [policy, path] over the whole grid, and the fund's assets."""
    evaluator = evaluator_of(example, {"search.grid": "classic"})
    paths = np.arange(evaluator.valuer.scenarios.paths)
    table = Lookup(evaluator.genome.space, partial(evaluator.on_every_path, paths=paths))
    return table, float(evaluator.valuer.model.fund.market_values.sum())


def measure(table: Lookup, assets: float, algorithm: str, evaluations: int, paths: int) -> list[str]:
    """The share of optima found with its range over seeds, the share of the gain, and searches under the baseline."""
    problem = SearchProblem(lambda searches, points: table.values[table.rows(points), searches])
    baseline, optimum = table.values[0, :paths], table.values[:, :paths].max(axis=0)
    search = partial(maximise, table.space, problem, algorithm=algorithm, evaluations=evaluations, searches=paths)
    values = np.array([search(seed=seed).values for seed in SEEDS])
    found = (values >= optimum - TOLERANCE * assets).mean(axis=1)
    return [
        f"{found.mean():.1%} ({found.min():.1%} to {found.max():.1%})",
        f"{(values - baseline).mean() / (optimum - baseline).mean():.2%}",
        str((values < baseline).sum()),
    ]


def main() -> None:
    """Print the table."""
    print_head("Fund", "Algorithm", "Evaluations", "Scenarios", "Optimum found", "Share of the gain", "Under baseline")
    for example, label in EXAMPLES.items():
        table, assets = enumerated(example)
        size, paths = table.values.shape
        print_row([label, "`exhaustive`", f"{size:,}", f"{paths:,}", "the reference", "", ""])
        cases = [(algorithm, evaluations, COMPARED_PATHS) for evaluations in BUDGETS for algorithm in ALGORITHMS]
        for case in [("ga", max(BUDGETS), paths), *cases]:
            print_row([label, f"`{case[0]}`", case[1], f"{case[2]:,}", *measure(table, assets, *case)])


if __name__ == "__main__":
    main()
