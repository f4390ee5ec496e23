"""The genome that a study asks to search, and the policies that it starts from."""

from collections.abc import Iterable

import numpy as np

from actions.genome import Genome
from actions.policy import Policy, complete_policy
from actions.signals import SIGNALS
from experiments.valuation.model import Model
from experiments.valuation.objectives import franchise_value, new_business_value
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.projection.driver.policies import Policies


def searched_actions(model: Model) -> list[str]:
    named = model.study.search.actions
    return [name for name in model.baseline if (model.registry[name].searched if named is None else name in named)]


def counts_sales(model: Model, aims: Iterable[str]) -> bool:
    """Whether one of these objectives holds new business."""
    return any(model.objectives.get(name) in (franchise_value, new_business_value) for name in aims)


def genome_of(model: Model, dynamic: bool = False) -> Genome:
    search, searched = model.study.search, searched_actions(model)
    for key, names in (("genes", search.genes), ("rule_actions", search.rule_actions or ())):
        for name in names:
            if model.registry.named(name, f"search.{key}").name not in searched:
                raise InputError(f"search.{key} names '{name}', which is not searched. Add it to search.actions.")
    if dynamic and search.grid:
        raise InputError("The classic grid cannot describe rules. Leave out --grid or --dynamic.")
    with_rules = searched if search.rule_actions is None else search.rule_actions
    genome = Genome(model.registry, model.baseline, searched, with_rules if dynamic else ())
    genome.restrict(search.genes)
    # Nothing is sold after the plan, so a rule on the year could pay well only for as long as that sells contracts.
    signals = [name for name in SIGNALS if name != "year" or not counts_sales(model, [search.objective])]
    genome.restrict_rules(search.rule_signals or signals, model.study.years)
    if search.grid:
        genome.use_classic_grid()
    return genome


def starting_points(model: Model, genome: Genome, *more: Policy) -> Floats | None:
    """`more`, then the study's own starts."""
    policies = list(more)
    for changes in model.study.search.starts:
        for name in set(changes) - set(searched_actions(model)):
            raise InputError(f"search.starts names '{name}', which is not searched. Add it to search.actions.")
        given = {name: setting | changes.get(name, {}) for name, setting in model.baseline.items()}
        policies.append(complete_policy(model.registry, given))
    return np.array([genome.point(policy) for policy in policies]) if policies else None


def batch_of(model: Model, policies: list[Policy]) -> Policies:
    """Complete policies, as the kernel takes them."""
    genome = Genome.holding(model.registry, policies)
    return genome.policies(np.array([genome.point(policy) for policy in policies]))
