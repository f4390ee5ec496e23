"""What racing and the rationing of constraint checks save in a policy search, and what they cost in quality."""

from collections.abc import Iterable
from unittest.mock import patch

import numpy as np

from benchmarks.lookup import evaluator_of, print_head, print_row
from experiments.execution import Execution
from experiments.model import Model
from experiments.search.genomes import batch_of, genome_of
from experiments.search.policy_search import FIXED_EVALUATIONS, Found, Stage, search_policy
from experiments.valuation import Valuer
from optimizer import rationing
from simulator.arrays import Integers
from simulator.projection.policies import Policies
from simulator.projection.run import Outcomes

SEEDS = (1, 2, 3)
RULE_PATHS, RULE_EVALUATIONS = 256, 6000


class CountingValuer(Valuer):
    """Counts central projections of a path. Shocked runs do not pass here."""

    projected = 0

    def project(self, policies: Policies, paths: Integers | None = None) -> Outcomes:
        outcomes = super().project(policies, paths)
        self.projected += outcomes.pvfp.size
        return outcomes


def model_of(seed: int, paths: int = 1000) -> Model:
    """The seed draws the scenarios as well as the search."""
    return evaluator_of("2017", {"seed": seed, "scenarios.paths": paths}).valuer.model


def searched(model: Model, stage: Stage, dynamic: bool = False) -> tuple[Found, list[object]]:
    """The winner, and its cells: the gain on the search's scenarios, central projections and SCRs."""
    valuer = CountingValuer(model, "search", jobs=1)
    found = search_policy(valuer, genome_of(model, dynamic), stage, Execution(jobs=1))
    work = [f"{valuer.projected / valuer.scenarios.paths:,.0f}", found.outcome.constraint_evaluations]
    pvfp = valuer.measure(batch_of(model, [model.baseline, found.policy]), ["pvfp"])["pvfp"]
    return found, [f"{np.diff(pvfp.values)[0]:.2f} ± {pvfp.error(1, minus=0):.1f}", *work]


def compare_racing(seeds: Iterable[int]) -> None:
    print_head("Seed", "Search", "Same winner", "Gain", "Central runs", "SCRs")
    for seed in seeds:
        model = model_of(seed)
        with patch.object(rationing, "FREE_CHECKS", FIXED_EVALUATIONS):
            plain, cells = searched(model, Stage("", "ga", FIXED_EVALUATIONS, None, racing=False))
        print_row([seed, f"{FIXED_EVALUATIONS:,}, no racing, every check", "", *cells])
        for evaluations in (FIXED_EVALUATIONS, 4 * FIXED_EVALUATIONS):
            raced, cells = searched(model, Stage("", "ga", evaluations, None))
            print_row([seed, f"{evaluations:,}", "yes" if raced.policy == plain.policy else "no", *cells])


def compare_rationing(seeds: Iterable[int]) -> None:
    print_head("Seed", "Search of rules", "Gain", "Central runs", "SCRs")
    for seed in seeds:
        model = model_of(seed, RULE_PATHS)
        fixed, _ = searched(model, Stage("", "ga", FIXED_EVALUATIONS, None))
        stage = Stage("", "ga", RULE_EVALUATIONS, None, [fixed.policy])
        print_row([seed, "rationed", *searched(model, stage, dynamic=True)[1]])
        with patch.object(rationing, "FREE_CHECKS", RULE_EVALUATIONS):
            print_row([seed, "every check", *searched(model, stage, dynamic=True)[1]])


def main() -> None:
    """Print both tables."""
    compare_racing(SEEDS)
    print()
    compare_rationing(SEEDS[:1])


if __name__ == "__main__":
    main()
