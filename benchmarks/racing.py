"""What racing saves in the default policy search, and whether it changes the winner."""

import numpy as np

from benchmarks.lookup import evaluator_of
from benchmarks.measuring import print_head, print_row
from experiments.execution import Execution
from experiments.search.genomes import batch_of, genome_of
from experiments.search.policy_search import FIXED_EVALUATIONS, Found, Stage, search_policy
from experiments.valuation.model import Model
from experiments.valuation.valuer import Valuer
from simulator.arrays import Integers
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Outcomes

SEEDS = (1, 2, 3)


class CountingValuer(Valuer):
    """Counts central projections of a path. Shocked runs do not pass here."""

    projected = 0

    def project(self, policies: Policies, paths: Integers | None = None) -> Outcomes:
        outcomes = super().project(policies, paths)
        self.projected += outcomes.pvfp.size
        return outcomes


def searched(model: Model, stage: Stage) -> tuple[Found, list[object]]:
    """The winner, and its cells: the gain on the search's scenarios, central projections and SCRs."""
    valuer = CountingValuer(model, "search", jobs=1)
    found = search_policy(valuer, genome_of(model), stage, Execution(jobs=1))
    work = [f"{valuer.projected / valuer.scenarios.paths:,.0f}", found.outcome.constraint_evaluations]
    pvfp = valuer.measure(batch_of(model, [model.baseline, found.policy]), ["pvfp"])["pvfp"]
    return found, [f"{np.diff(pvfp.value)[0]:.2f} ± {pvfp.error(1, minus=0):.1f}", *work]


def main() -> None:
    """Print the table. A seed draws the scenarios as well as the search."""
    print_head("Seed", "Search", "Same winner", "Gain", "Central runs", "SCRs")
    for seed in SEEDS:
        model = evaluator_of("2017", {"seed": seed}).valuer.model
        plain, cells = searched(model, Stage("", "ga", FIXED_EVALUATIONS, None, racing=False))
        print_row([seed, f"{FIXED_EVALUATIONS:,}, no racing", "", *cells])
        for evaluations in (FIXED_EVALUATIONS, 4 * FIXED_EVALUATIONS):
            raced, cells = searched(model, Stage("", "ga", evaluations, None))
            print_row([seed, f"{evaluations:,}", "yes" if raced.policy == plain.policy else "no", *cells])


if __name__ == "__main__":
    main()
