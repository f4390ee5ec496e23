"""Whether what `optimize` recommends holds, over many seeds, when judged on 20,000 independent paths.

The arguments are the number of seeds, the evaluations of the reference search, and the examples.
"""

import sys
import time
from typing import Any

import numpy as np

from actions.policy import Policy
from benchmarks.algorithms import EXAMPLES
from benchmarks.measuring import print_head, print_row
from experiments import Execution, load_study, optimize
from experiments.examples import example_study
from experiments.output.sections.policies import changes
from experiments.search.dispatch import open_evaluators
from experiments.search.genomes import genome_of
from experiments.search.goal import Goal
from experiments.search.policy_search import PolicySearch, Stage
from experiments.search.simplifying import simpler
from experiments.search.trial import Trial
from experiments.valuation.model import build_model
from experiments.valuation.variations import cases_of

FIRST_SEED, TRUE_SEED, TRUE_PATHS = 101, 999_983, 20_000
"""No setting of the search was chosen on the seeds from the first."""


class Truth:
    """Each policy is valued once on the many paths."""

    def __init__(self, example: str) -> None:
        study = load_study(example_study(example), {"seed": TRUE_SEED, "scenarios.paths": TRUE_PATHS})
        self.model, self.execution = build_model(study), Execution()
        self.trial = Trial.on(cases_of(self.model), "search", self.execution.threads)
        self.goal, self.genome = Goal.of(self.trial), genome_of(self.model)

    def gain(self, policy: Policy) -> float:
        return self.goal.gains(self.trial, [policy])[0].value

    def meets(self, policy: Policy) -> bool:
        return self.trial.holds(policy, self.goal.bounds, margin=0.0)

    def losing_changes(self, policy: Policy) -> tuple[int, int]:
        """The changes that PVFP would be higher without: those that no bound needs, and those that one does."""
        others = [self.genome.policy(each) for each in simpler(self.genome, self.genome.point(policy))]
        meeting = [self.meets(each) for each in others if self.gain(each) > self.gain(policy)]
        return sum(meeting), len(meeting) - sum(meeting)

    def best(self, winners: list[Policy], evaluations: int) -> Policy:
        """Searched on the very paths that judge it, with no margin and from every finalist, so it is flattered."""
        stage = Stage("", "ga", evaluations + len(winners) + 1, None, winners)
        with open_evaluators(self.trial.valuers, self.genome, self.execution) as evaluators:
            search = PolicySearch(evaluators, self.goal, self.execution)
            return search.run(stage, dict.fromkeys(self.goal.bounds, 0.0)).policy


def judged(truth: Truth, example: str, seed: int) -> dict[str, Any]:
    start = time.process_time()
    result = optimize(load_study(example_study(example), {"seed": seed}), execution=truth.execution)
    seconds, winner, quoted = time.process_time() - start, result["best"]["actions"], result["validation"]
    gain, (needless, needed) = truth.gain(winner), truth.losing_changes(winner)
    row = {
        "found": [winner, *(each["actions"] for each in result["confirmation"]["finalists"])],
        "gain": gain,
        "meets": truth.meets(winner),
        "needless": needless,
        "needed": needed,
    }
    row |= {"seconds": seconds, "honest": abs(quoted["gain"] - gain) <= 2 * quoted["gain_stderr"]}
    described = "; ".join(changes(truth.model, winner).values())
    cells = [
        f"{quoted['gain']:.1f} ± {quoted['gain_stderr']:.1f}",
        f"{gain:.1f}",
        row["meets"],
        f"{needless}, {needed}",
    ]
    print_row([example, seed, *cells, result["recommended"], f"{seconds:.0f}", described])
    return row


def summary(example: str, seeds: int, evaluations: int) -> list[object]:
    truth = Truth(example)
    rows = [judged(truth, example, seed) for seed in range(FIRST_SEED, FIRST_SEED + seeds)]
    best = truth.best([each for row in rows for each in row["found"]], evaluations)
    reference = truth.gain(best)
    print_row([example, "best", "", f"{reference:.1f}", *[""] * 4, "; ".join(changes(truth.model, best).values())])
    shares = np.array([row["gain"] for row in rows]) / reference
    counts = [sum(bool(row[key]) for row in rows) for key in ("meets", "needless", "needed", "honest")]
    seconds = np.median([row["seconds"] for row in rows])
    return [
        example,
        seeds,
        *counts,
        f"{reference:.1f}",
        f"{shares.mean():.1%}",
        f"{shares.min():.1%}",
        f"{seconds:.0f}",
    ]


def main(seeds: str = "20", evaluations: str = "1500", *examples: str) -> None:
    """Print each winner, then the counts."""
    figures = ("Quoted gain", "True gain", "Meets the bounds", "Losing changes: needless, needed", "Recommended")
    print_head("Fund", "Seed", *figures, "CPU seconds", "Changes")
    rows = [summary(example, int(seeds), int(evaluations)) for example in examples or EXAMPLES]
    print()
    counts = ("Meet the bounds", "Keep a needless loss", "Keep a loss for a bound", "Gain within two errors")
    print_head("Fund", "Seeds", *counts, "Best gain", "Mean share", "Worst share", "Median CPU seconds")
    for row in rows:
        print_row(row)


if __name__ == "__main__":
    main(*sys.argv[1:])
