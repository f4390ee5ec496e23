"""Whole searches on the example, and the share of a search that the kernel takes."""

import tempfile
import time

from benchmarks.measuring import in_process, print_head, print_row
from benchmarks.startup import ALMOPT
from experiments import Execution, load_study
from experiments.search.genomes import genome_of
from experiments.search.policy_search import FIXED_EVALUATIONS, Stage, search_policy
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from simulator.projection.driver import run

COMMANDS = (
    "optimize",
    "optimize --dynamic",
    "pareto",
    "optimize --per-scenario --grid classic",
    "optimize --per-scenario --grid classic --algorithm exhaustive",
)


def kernel_share(keys: dict[str, object]) -> tuple[float, float]:
    """Seconds of a policy search on one thread, and the share of them inside the compiled kernel."""
    model, kernel, inside = build_model(load_study(overrides=keys)), run.project_paths, []
    valuer, execution = Valuer(model, "search", 1), Execution(jobs=1)
    search_policy(valuer, genome_of(model), Stage("warming up", "ga", 30, None), execution)

    def timed(*arguments: object) -> int:
        start = time.perf_counter()
        fault = kernel(*arguments)
        inside.append(time.perf_counter() - start)
        return fault

    run.project_paths, start = timed, time.perf_counter()
    search_policy(valuer, genome_of(model), Stage("search", "ga", FIXED_EVALUATIONS, None), execution)
    run.project_paths, seconds = kernel, time.perf_counter() - start
    return seconds, sum(inside) / seconds


def main() -> None:
    print_head("Policy search on one thread", "Seconds", "In the kernel")
    for label, keys in (("With the solvency constraint", {}), ("With none", {"search.constraints": {}})):
        seconds, share = kernel_share(keys)
        print_row([label, f"{seconds:.1f}", f"{share:.0%}"])
    print()
    print_head("Command, with its report and mlflow run", "Seconds", "Peak GB")
    with tempfile.TemporaryDirectory() as folder:
        for command in COMMANDS:
            seconds, memory = in_process([*ALMOPT, *command.split()], cwd=folder)
            print_row([f"`almopt {command}`", f"{seconds:.1f}", f"{memory:.2f}"])


if __name__ == "__main__":
    main()
