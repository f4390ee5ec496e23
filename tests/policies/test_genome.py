import numpy as np
import pytest

from actions.genome import Genome
from actions.policy import complete_policy
from actions.sentences import describe
from experiments.valuation.scenario_sets import scenarios_of
from simulator.projection.driver.run import project, trace
from tests.funds import REGISTRY, complete, example, random_policy, run_of

BASELINE = complete_policy(REGISTRY, {})


def test_the_default_baseline():
    assert BASELINE == {
        "turnover": {"enabled": True, "rate": 0.1, "gains_only": False},
        "ppe_release": {"enabled": True, "cap": 1.0},
        "margin_release": {"enabled": True, "floor": 0.009},
        "dividend_reinvestment": {"enabled": True, "share": 1.0},
        "sensitivity_gap": {"enabled": False, "gap": -1.0},
    }


def test_the_classic_grid_has_17408_policies_and_not_the_baseline():
    genome = Genome(REGISTRY, BASELINE, BASELINE)
    genome.use_classic_grid()
    assert genome.space.size == 17_408
    assert not genome.space.on_levels(genome.space.baseline[None])[0]


@pytest.mark.parametrize(("name", "gene"), [(n, gene) for n, action in REGISTRY.items() for gene in action.same_as_off])
def test_values_declared_the_same_as_off_are(name, gene):
    model = example()
    policies = {name: {"enabled": True, gene: REGISTRY[name].same_as_off[gene]}}, {name: {"enabled": False}}
    (outcomes,) = project([run_of(model.fund, scenarios_of(model, "search"), *policies)])
    assert outcomes.pvfp[0].tobytes() == outcomes.pvfp[1].tobytes()


def test_points_and_policies_go_back_and_forth():
    genome, rng = Genome(REGISTRY, complete({}), REGISTRY, REGISTRY), np.random.default_rng(0)
    space = genome.space
    for point in space.points(rng.integers(0, space.counts, (50, len(space.genes)))):
        policy = genome.policy(point)
        assert complete(policy) == policy
        np.testing.assert_array_equal(space.canonical(genome.point(policy)), point)


def test_allocation_always_asks_for_a_valid_mix():
    model, rng = example(), np.random.default_rng(0)
    scenarios, steered = scenarios_of(model, "search"), ("fixed_bonds", "equity", "property", "cash")
    for _ in range(20):
        genes = random_policy(rng)["allocation"] | {"enabled": True, "width": 0.0}
        a = {name: each[:, 1:] for name, each in trace(run_of(model.fund, scenarios, {"allocation": genes})).items()}
        others = a["floating_bonds_weight"] + a["linked_bonds_weight"] + a["funds_weight"]
        assert min(a[f"{name}_low"].min() for name in steered) >= 0
        np.testing.assert_allclose(sum(a[f"{name}_low"] for name in steered), np.clip(1 - others, 0, 1), atol=1e-12)


def test_a_lower_target_leaves_the_expected_rate_alone():
    model = example()
    scenarios, lower = scenarios_of(model, "search"), {"target_rate": {"enabled": True, "coefficient": 0.2}}
    usual, lowered = (trace(run_of(model.fund, scenarios, policy)) for policy in ({}, lower))
    np.testing.assert_array_equal(usual["expected_rate"], lowered["expected_rate"])
    assert lowered["target_rate"].mean() < 0.5 * usual["target_rate"].mean()


def test_a_rule_reads_as_a_sentence():
    rule = {"signal": "unrealised_gain", "below": -0.12, "then": {"enabled": False}}
    setting = complete({"dividend_reinvestment": {"share": 0.6, "rule": rule}})["dividend_reinvestment"]
    assert describe(REGISTRY["dividend_reinvestment"], setting) == (
        "reinvest no dividends while equities stand more than 12% under book value; otherwise reinvest 60% of dividends"
    )
