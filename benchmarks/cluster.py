"""What a cluster adds to a generation: one worker of one thread on this machine, against one local thread."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from distributed import LocalCluster

from benchmarks.kernel import GENERATION
from benchmarks.lookup import evaluator_of
from benchmarks.measuring import print_head, print_row
from experiments.execution import Execution
from experiments.search.dispatch import open_evaluator

CASES = ((64, "pvfp", 20), (1_000, "pvfp", 10), (10_000, "pvfp", 3), (1_000, "scr", 3))
"""Paths, objective, repeats."""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(address: str, paths: int, objective: str, repeats: int) -> list[str]:
    """Medians, with the two sides taking turns. The first call also sends the model and makes the scenarios."""
    local = evaluator_of("2017", {"scenarios.paths": paths})
    space = local.genome.space
    points = space.points(np.random.default_rng(1).integers(space.counts, size=(GENERATION, len(space.counts))))
    with open_evaluator(local.valuer, local.genome, Execution(scheduler=address)) as remote:
        sides = [partial(each.objectives, points, [objective]) for each in (local, remote)]
        (_, first), *rounds = ([seconds(side) for side in sides] for _ in range(1 + repeats))
    here, there = np.median(rounds, axis=0)
    return [*(f"{1000 * each:,.0f} ms" for each in (here, there, there - here, first)), f"{there / here:.2f}"]


def main() -> None:
    """Print the table."""
    print_head(f"{GENERATION} policies", "Paths", "Local", "On the worker", "Overhead", "First call", "Ratio")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        for paths, objective, repeats in CASES:
            print_row([objective.upper(), f"{paths:,}", *measure(cluster.scheduler_address, paths, objective, repeats)])


if __name__ == "__main__":
    main()
