"""A study with its files read: everything that a calculation starts from."""

from dataclasses import dataclass

from actions.declaration import Action
from actions.policy import Policy, complete_policy
from actions.registry import Registry
from experiments.objectives import Objective, Objectives
from experiments.study.fund_study import Study
from experiments.study.hashes import input_hashes
from experiments.study.plugins import declared_in
from experiments.study.reading import read_inputs
from experiments.tables.problems import Problems
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.solvency.rates import curves_under
from simulator.solvency.rules import Rules, rules_for


@dataclass(frozen=True, eq=False)
class Model:
    study: Study
    fund: Fund
    curves: RiskFreeCurves
    rules: Rules
    registry: Registry
    objectives: Objectives
    baseline: Policy
    inputs: dict[str, str]
    """The hash of each file."""
    notices: list[str]


def build_model(study: Study) -> Model:
    """Raises one error that lists every problem of the inputs."""
    problems = Problems()
    model = try_model(study, problems)
    problems.raise_if_any()
    assert model is not None
    return model


def try_model(study: Study, problems: Problems) -> Model | None:
    """None if there are errors, which are all in `problems`."""
    fund, curves = read_inputs(study, problems)
    try:
        registry, objectives = load_plugins(study)
        searched = [registry.named(name, "search.actions").name for name in study.search.actions or ()]
        baseline = complete_policy(registry, study.actions, also=searched)
    except InputError as error:
        problems.error("study", str(error))
        return None
    for name, given in study.actions.items():
        if given and "enabled" not in given and not baseline[name]["enabled"]:
            problems.notice(f"actions.{name}", "It is off, so its genes do nothing.", "Set enabled = true.")
    if fund is None or curves is None or problems.errors:
        return None
    rules = rules_for(study.valuation_date, study.solvency.rules)
    curves = curves_under(rules, curves, study.valuation_date, study.solvency)
    notices = [str(notice) for notice in problems.notices]
    return Model(study, fund, curves, rules, registry, objectives, baseline, input_hashes(study), notices)


def load_plugins(study: Study) -> tuple[Registry, Objectives]:
    declared = declared_in(study.plugins, study.folder, (Action, Objective))
    return (
        Registry(each for each in declared if isinstance(each, Action)),
        Objectives(each for each in declared if isinstance(each, Objective)),
    )
