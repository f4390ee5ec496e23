"""Monte Carlo error in the verdict, and the gain of a winner."""

from dataclasses import replace

import pytest

from experiments import InputError, value, with_policy
from tests.reconcile.conftest import first, said

MORE = {"scenarios.paths": 512}


@pytest.fixture(scope="module")
def elsewhere(bench):
    """The same model's means on other scenarios."""
    return bench.template(MORE | {"seed": 2}, ["mean"])


@pytest.fixture(scope="module")
def winner(bench):
    result = value(bench.study(), deterministic=True)
    better = result.policies["baseline"] | {"margin_release": {"enabled": False}, "turnover": {"enabled": False}}
    return replace(result, policies=result.policies | {"best": better})


@pytest.fixture(scope="module")
def both(bench, winner):
    table = bench.template(runs=["certainty_equivalent", "mean"], winner=winner)
    return table[table["item"].isin(["bel", "pvfp"])]


def raised(table, rows, amount):
    return table.assign(amount=table["amount"] + amount * table.eval(rows))


@pytest.mark.parametrize("dropped", [[], ["stderr"]])
def test_other_scenarios_agree_within_their_error(bench, elsewhere, dropped):
    result = bench.reconcile(elsewhere.drop(columns=dropped), MORE)
    assert result["reconciled"]
    assert "It could hide a gap of" in said(result)
    assert result["bridges"][0]["unexplained"] == pytest.approx(0, abs=1e-8)


def test_no_error_excuses_a_gap_on_the_same_scenarios(bench, elsewhere):
    assert first(bench.reconcile(elsewhere, MORE, same_scenarios=True)) is not None
    # A gap of a tenth of the error: the mean interest rates show that the paths are the same.
    error = elsewhere.query("item == 'bel'")["stderr"].iloc[0]
    table = raised(elsewhere, "item == 'bel'", error / 10)
    assert first(bench.reconcile(table, MORE | {"seed": 2}, tolerance=1e-6)) == (None, "bel")


def test_error_hides_neither_a_certain_figure_nor_a_large_gap(bench, elsewhere):
    assert first(bench.reconcile(elsewhere, MORE | {"expenses.on_reserves": 0.00201})) == (1, "expenses")
    totals = raised(elsewhere.query("item == 'bel'"), "item == 'bel'", 900)
    assert first(bench.reconcile(totals, MORE)) == (None, "bel")


def test_too_few_paths_reconcile_nothing(bench, elsewhere):
    result = bench.reconcile(elsewhere.query("item == 'bel'"), {"scenarios.paths": 4})
    assert (result["reconciled"], result["first_difference"]) == (False, None)
    assert "Use more paths" in said(result)
    vague = raised(elsewhere.query("item == 'pvfp'"), "item == 'pvfp'", 1000).assign(stderr=500)
    assert "Use more paths" in bench.reconcile(vague, MORE).answer[1]


def test_the_gain_is_that_of_two_valuations(bench, winner, both):
    result = bench.reconcile(both, winner=winner)
    gain = value(with_policy(winner))["pvfp"] - value(bench.study())["pvfp"]
    (found,) = (each for each in result["gains"] if (each["run"], each["item"]) == ("mean", "pvfp"))
    assert result["reconciled"]
    assert (found["ours"], found["official"]) == pytest.approx((gain, gain))
    assert 0 < found["ours_stderr"] < abs(gain)


def test_levels_can_agree_while_the_gain_does_not(bench, winner, both):
    table = raised(both.query("run != 'mean'"), "policy == 'winner' and item == 'pvfp'", 30)
    result = bench.reconcile(table, winner=winner, tolerance=0.01)
    found = result["first_difference"]
    assert (result["reconciled"], result["outside_tolerance"]) == (False, 0)
    assert (found["policy"], found["item"], found["gap"]) == ("gain", "pvfp", pytest.approx(-30))


def test_runs_can_name_the_policy(bench, winner, both):
    table = both.query("run == 'mean'").assign(run=lambda each: each["policy"].str[0]).drop(columns="policy")
    assert len(bench.reconcile(table, winner=winner, runs={"b": "mean", "w": "winner/mean"})["gains"]) == 2


def test_a_gain_that_cannot_be_compared_is_refused(bench, winner, both):
    for table, given, message in (
        (both, None, "--policy RESULT"),
        (both.query("policy == 'baseline'"), winner, "needs a column policy"),
        (both.query("(policy == 'baseline') == (item == 'bel')"), winner, "needs pvfp or bel"),
        (both, replace(winner, policies={"baseline": winner.policies["baseline"]}), "the study's own policy"),
    ):
        with pytest.raises(InputError, match=message):
            bench.reconcile(table, winner=given)
