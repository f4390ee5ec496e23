"""The searches of `optimize`: fixed settings, then rules."""

from dataclasses import dataclass, replace

import numpy as np

from actions.genome import Genome
from actions.policy import Policy, rules_of
from experiments.execution import Execution
from experiments.search.checkpoints import Checkpoints
from experiments.search.choosing import Chooser, Lifting, Verdict
from experiments.search.dispatch import open_evaluators
from experiments.search.genomes import genome_of
from experiments.search.goal import Goal
from experiments.search.policy_search import FIXED_EVALUATIONS, RULE_EVALUATIONS, Found, PolicySearch, Stage, budget
from experiments.search.trial import Trial
from optimizer.checks import enumeration_size

FIXED_SHARE = 0.2
"""Of the evaluations, when rules are searched next."""


@dataclass(frozen=True)
class Searched:
    genome: Genome
    choice: Verdict
    fixed: Policy
    """The best policy that gains no rule."""
    stages: list[Found]
    """The searches that `search.evaluations` pays for."""
    further_evaluations: int
    liftings: list[Lifting]
    interrupted: bool


def run_stages(
    own: Trial, confirming: Trial, goal: Goal, dynamic: bool, checkpoints: Checkpoints, execution: Execution
) -> Searched:
    model, search = own.central.model, own.central.model.study.search
    total, widest = budget(search, RULE_EVALUATIONS if dynamic else FIXED_EVALUATIONS), genome_of(model, dynamic)
    if search.algorithm == "exhaustive":
        enumeration_size(widest.space, np.empty((0, len(widest.space.genes))), total)

    def left_after(found: Found) -> int | None:
        return total and total - int(found.outcome.evaluations[0])

    def goes_on(found: Found) -> bool:
        left = left_after(found)
        return dynamic and (left is None or left >= 2 + len(search.starts))

    def run(name: str, genome: Genome, stage: Stage, rival: Policy | None = None) -> Searched:
        with open_evaluators(own.valuers, genome, execution) as evaluators:
            searcher = PolicySearch(evaluators, goal, execution)
            chooser = Chooser(searcher, own, confirming, lambda further: checkpoints.stage(f"{name}{further}"))
            choice = chooser.choose(replace(stage, checkpoint=checkpoints.stage(name)), rival)
            is_last = genome is widest or not goes_on(chooser.searches[0])
            liftings = chooser.liftings(choice.policy) if is_last and choice.confirmed else []
        first, *further = chooser.searches
        spent = sum(int(each.outcome.evaluations[0]) for each in further)
        return Searched(genome, choice, choice.policy, [first], spent, liftings, chooser.interrupted)

    first = max(int(FIXED_SHARE * total), min(total, 1 + len(search.starts))) if dynamic and total else total
    fixed = run("fixed", genome_of(model), Stage("Searching policies", search.algorithm, first, None))
    if fixed.interrupted or not goes_on(fixed.stages[0]):
        return fixed
    stage = Stage("Searching rules", search.algorithm, left_after(fixed.stages[0]), None, [fixed.fixed])
    ruled = run("rules", widest, stage, fixed.fixed)
    # A search for rules that keeps none has only refined the fixed settings.
    keeps_rules = rules_of(ruled.choice.policy) != rules_of(fixed.fixed)
    return replace(
        ruled,
        fixed=fixed.fixed if keeps_rules else ruled.fixed,
        stages=fixed.stages + ruled.stages,
        further_evaluations=fixed.further_evaluations + ruled.further_evaluations,
    )
