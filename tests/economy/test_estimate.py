"""A figure with its error, and the error of a quantile."""

import doctest
from statistics import NormalDist

import numpy as np
import pytest

import simulator.estimate
from simulator.estimate import Estimate
from simulator.solvency.jackknife import Batches
from simulator.tails import quantile_terms, quantiles

LEVELS = [0.05, 0.5, 0.75]
PAIRS = np.arange(64) // 2
VALUES = np.random.default_rng(1).normal(size=(3, 64)).cumsum(axis=0)


def by_jackknife(values, groups):
    return Estimate.of_jackknife(Batches(groups).means(values))


both_methods = pytest.mark.parametrize("estimate", [Estimate.of_mean, by_jackknife])


def test_the_example_runs():
    assert doctest.testmod(simulator.estimate) == (0, 3)


@both_methods
def test_errors_and_paired_errors_count_each_pair_once(estimate):
    batch, pairs = estimate(VALUES, PAIRS), VALUES.reshape(3, 32, 2).mean(axis=2)
    paired = (pairs[:, None] - pairs).std(axis=2, ddof=1) / 32**0.5
    assert batch.stderr == pytest.approx(pairs.std(axis=1, ddof=1) / 32**0.5)
    assert batch.difference_errors() == pytest.approx(paired)
    assert (batch - batch[1]).stderr == pytest.approx(paired[1])
    gain = {"gain": (pairs[2] - pairs[0]).mean(), "gain_stderr": paired[2, 0]}
    assert batch.entry("gain", 2, minus=0) == (batch[2] - batch[0]).entry("gain") == pytest.approx(gain)


@both_methods
def test_joined_batches_are_the_whole_batch(estimate):
    joined = Estimate.joined([estimate(VALUES[:1], PAIRS), estimate(VALUES[1:], PAIRS)])
    assert joined.entry("x", 2, minus=0) == estimate(VALUES, PAIRS).entry("x", 2, minus=0)


@both_methods
def test_one_group_gives_no_error(estimate):
    batch = estimate(VALUES, np.zeros(64, int))
    assert batch.entry("x", 1) == {"x": VALUES[1].mean(), "x_stderr": None}
    assert batch.error(1, minus=0) is None
    assert not batch.difference_errors().any()


@pytest.mark.filterwarnings("error")
def test_an_infinite_figure_has_no_error_and_spoils_no_other():
    samples = np.array([[np.inf] * 3, [2.0, 1.0, 3.0]])
    for batch in (Estimate.of_jackknife(samples), Estimate.of_mean(samples[:, 1:], np.arange(2))):
        assert [batch.error(0), batch.error(0, minus=0), batch.error(1)] == [None, None, 1]


def test_errors_from_different_draws_are_not_paired():
    mean = Estimate.of_mean(VALUES, PAIRS)
    others = [mean.without_draws(), Estimate.of_mean(VALUES, np.arange(64)), Estimate.of_jackknife(np.ones((3, 65)))]
    for other in others:
        with pytest.raises(ValueError, match="cannot be paired"):
            mean - other
        with pytest.raises(ValueError, match="cannot be paired"):
            Estimate.joined([other, mean])


def test_quantiles_are_numpys_and_leave_out_missing_paths():
    values, groups = np.random.default_rng(1).normal(size=300), np.arange(300) % 16
    values[::3] = np.nan
    assert quantiles(values, groups, LEVELS).value == pytest.approx(np.nanquantile(values, LEVELS))
    assert np.isnan(quantiles(values[::3], groups[::3], LEVELS).value).all()


@pytest.mark.parametrize("copies", [1, 4])
def test_quantile_errors_match_the_normal_closed_form(copies):
    """Copies of a path are one group, and must not make the error look smaller."""
    count, normal = 2000, NormalDist()
    samples = np.tile(np.random.default_rng(2).normal(size=(count, 40)), (copies, 1)).T
    errors = [quantiles(values, np.arange(count * copies) % count, LEVELS).stderr for values in samples]
    exact = [(p * (1 - p) / count) ** 0.5 / normal.pdf(normal.inv_cdf(p)) for p in LEVELS]
    assert np.mean(errors, axis=0) == pytest.approx(exact, rel=0.08)


def test_a_table_and_an_objective_give_a_quantile_the_same_error():
    objective = Estimate.of_mean(quantile_terms(VALUES[0], 0.75), PAIRS)
    assert quantiles(VALUES[0], PAIRS, LEVELS).entry("x", 2) == pytest.approx(objective.entry("x"))
