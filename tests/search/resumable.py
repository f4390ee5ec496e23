"""Searches for the checkpoint tests. As a program, it hangs in a chosen evaluation, to be killed."""

import sys
import time

from optimizer.checkpoint import Checkpoint
from optimizer.problem import SearchProblem
from optimizer.search import maximise
from tests.search.problems import grid_space, rugged, trade_off


def run(kind, checkpoint=None, before_call=lambda: None, seed=3, on_generation=None):
    """The result, as plain data, and whether the search was interrupted."""
    space = grid_space(8)

    def announced(function):
        def call(*arguments):
            before_call()
            return function(*arguments)

        return call

    options = {"evaluations": None if kind == "exhaustive" else 300, "seed": seed, "checkpoint": checkpoint}
    options["on_generation"] = on_generation
    if kind == "nsga2":
        from optimizer.pareto import pareto_front

        result = pareto_front(space, announced(trade_off()), objectives=2, **options)
    elif kind == "constrained":
        problem = SearchProblem(announced(rugged(1).values), violations=announced(lambda p: p.sum(1) - 5))
        result = maximise(space, problem, algorithm="ga", **options)
    else:
        result = maximise(space, SearchProblem(announced(rugged(3).values)), algorithm=kind, searches=3, **options)
    return repr([result.points.tolist(), result.history]), result.interrupted


if __name__ == "__main__":
    kind, path, stage = sys.argv[1:]
    calls = []

    def count():
        calls.append(None)
        if stage == "hang" and len(calls) == 6:
            print("hanging", flush=True)
            time.sleep(60)

    print(run(kind, Checkpoint(path, "inputs", resume=stage == "resume", seconds=0), count)[0])
    print(len(calls))
