"""Searches of the example fund, on few paths."""

from dataclasses import replace

import numpy as np
import pytest

from experiments import Execution, load_study
from experiments.examples import example_study
from experiments.search.evaluator import Evaluator
from experiments.search.genomes import genome_of
from experiments.search.goal import Goal
from experiments.search.policy_search import Stage, search_each_path, search_policy
from experiments.search.racing import Race
from experiments.search.simplifying import simplest
from experiments.search.trial import Trial
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from experiments.valuation.variations import CENTRAL
from optimizer.checkpoint import Checkpoint

ALONE = Execution(jobs=1)


def evaluator_of(keys, dynamic=False, example="2017"):
    model = build_model(load_study(example_study(example), keys))
    return Evaluator(Valuer(model, "search", 1), genome_of(model, dynamic))


@pytest.fixture(scope="module")
def raced():
    return evaluator_of({"scenarios.paths": 300, "years": 12})


def test_on_the_classic_grid_ga_finds_each_scenarios_enumerated_optimum():
    evaluator = evaluator_of({"scenarios.paths": 20, "search.grid": "classic"})
    exact, found = (
        search_each_path(evaluator.valuer, evaluator.genome, np.arange(20), Stage("", name, cap, None), ALONE)
        for name, cap in (("exhaustive", None), ("ga", 500))
    )
    assert evaluator.genome.space.size == 16 * 2 * 17 * 16 * 2 == 17_408
    assert (exact.evaluations == 17_409).all()
    assert sum((count - 1).bit_length() for count in evaluator.genome.space.counts.tolist()) == 17
    assets = evaluator.valuer.model.fund.market_values.sum()
    assert (found.values >= exact.values - 1e-9 * assets).mean() >= 0.95
    assert found.history[0].best < found.values.mean()
    assert (found.values <= exact.values).all()


def test_a_race_is_exact_for_what_beats_the_leader_and_spares_the_rest(raced):
    space = raced.genome.space
    points = space.points(np.random.default_rng(0).integers(space.counts, size=(40, len(space.counts))))
    exact = raced.objectives(points, ["pvfp"])[:, 0]
    leader = np.argsort(exact)[-6]
    values, ahead = Race(raced)(points, points[leader]), exact >= exact[leader]
    assert np.array_equal(values[ahead], exact[ahead])
    assert (values[~ahead] < exact[leader]).all()
    assert (values != exact).sum() >= 10


def test_a_raced_search_resumes_to_the_same_end(raced, tmp_path):
    def interrupt(_, done, planned):
        if done > 80:
            raise KeyboardInterrupt

    stage, checkpoint = Stage("", "ga", 200, None), Checkpoint(tmp_path / "search.npz", "")
    whole = search_policy(raced.valuer, raced.genome, stage, ALONE)
    cut = search_policy(
        raced.valuer, raced.genome, replace(stage, checkpoint=checkpoint), Execution(progress=interrupt)
    )
    resumed = search_policy(
        raced.valuer, raced.genome, replace(stage, checkpoint=replace(checkpoint, resume=True)), ALONE
    )
    assert cut.outcome.interrupted
    assert (resumed.policy, resumed.outcome.history) == (whole.policy, whole.outcome.history)
    assert whole.outcome.values[0] == raced.objectives(whole.outcome.points, ["pvfp"])[0, 0]


def test_rules_that_add_nothing_are_dropped():
    evaluator = evaluator_of({"scenarios.paths": 128}, dynamic=True)
    space = evaluator.genome.space

    def rule(action, signal, below, **then):
        genes = {"": True, ".signal": signal, f".below.{signal}": below} | {f".then.{k}": v for k, v in then.items()}
        return {f"{action}.rule{name}": value for name, value in genes.items()}

    # Margin is kept in all but the last year, which the same setting without a rule can only better.
    always = rule("margin_release", "year", 40, enabled=False)
    never = rule("turnover", "equity_drawdown", -0.8, rate=0.099)
    point = space.canonical(space.encode(always | never))
    trial = Trial({CENTRAL: evaluator.valuer})
    goal, genome = replace(Goal.of(trial), bounds=()), evaluator.genome
    policy = genome.policy(simplest(trial, goal, genome, point))
    assert not any("rule" in setting for setting in policy.values())
    assert not policy["margin_release"]["enabled"]

    # With only the usual setting to fall back on, the rule earns its place.
    genome.space = space.restrict("margin_release.enabled", True)
    kept = genome.policy(simplest(trial, goal, genome, point))
    assert [name for name, setting in kept.items() if "rule" in setting] == ["margin_release"]


def test_a_screened_search_values_fewer_bounds_and_ends_as_well(monkeypatch):
    keys = {"scenarios.paths": 144, "years": 10, "solvency.selection_bands": 1, "solvency.selection_paths": 16}
    evaluator = evaluator_of(keys | {"search.constraints": {"pvfp_tail": {"at_most": "baseline"}}}, example="2026")
    asked, objectives = [], Evaluator.objectives

    def counted(self, points, names):
        asked[-1] += len(points) * ("pvfp_tail" in names)
        return objectives(self, points, names)

    monkeypatch.setattr(Evaluator, "objectives", counted)
    gains = []
    for thrifty in (False, True):
        asked.append(0)
        found = search_policy(evaluator.valuer, evaluator.genome, Stage("", "ga", 500, None, racing=thrifty), ALONE)
        points = np.array([evaluator.genome.space.baseline, found.outcome.points[0]])
        gain, tail = np.diff(objectives(evaluator, points, ["pvfp", "pvfp_tail"]), axis=0)[0]
        assert tail <= 0
        gains.append(gain)
    assert asked[1] < asked[0] / 2
    assert gains[1] > 0.8 * gains[0] > 0
