import math
import random

import numpy as np
import pytest

from optimizer import Integer, Real, Switch
from optimizer.algorithms import classic
from optimizer.errors import SearchError
from optimizer.genomes import Genetics, borrowed_random
from optimizer.problem import SearchProblem
from optimizer.search import ALGORITHMS, maximise
from optimizer.space import Space
from tests.search.problems import ball, grid_space, rugged, wide

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
open_ended = pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "exhaustive"])


def recording(problem):
    calls = []

    def values(searches, points):
        calls.append(np.column_stack([searches, points]))
        return problem.values(searches, points)

    return SearchProblem(values), calls


def search(space, problem, algorithm="ga", evaluations=500, seed=0, **options):
    return maximise(space, problem, algorithm=algorithm, evaluations=evaluations, seed=seed, **options)


@open_ended
@pytest.mark.parametrize("cap", [1, 2, 131])
def test_each_point_is_tried_once_within_the_cap_in_one_call_a_generation(algorithm, cap):
    space, (problem, calls) = grid_space(), recording(rugged(3))
    outcome = search(space, problem, algorithm, cap, searches=3)
    tried = np.concatenate(calls)
    assert len(np.unique(tried, axis=0)) == len(tried) == 3 * cap
    assert outcome.evaluations.tolist() == [cap] * 3
    assert np.array_equal(space.canonical(tried[:, 1:]), tried[:, 1:])
    assert space.on_levels(tried[3:, 1:]).all()
    assert len(calls) == len(outcome.history)
    values = problem.values(tried[:, 0].astype(int), tried[:, 1:])
    assert outcome.values == pytest.approx([values[tried[:, 0] == k].max() for k in range(3)])
    assert outcome.values == pytest.approx(problem.values(np.arange(3), outcome.points))
    assert outcome.history[0].best == pytest.approx(values[:3].mean())


@every_algorithm
def test_a_small_space_is_exhausted_and_ties_keep_the_baseline(algorithm):
    space = Space([Switch("s", True), Integer("n", 0, 4, 3)], {"n": ("s", True)})
    outcome = search(space, SearchProblem(lambda _, p: np.ones(len(p))), algorithm)
    assert outcome.evaluations[0] == 6
    assert np.array_equal(outcome.points[0], space.baseline)


@every_algorithm
@pytest.mark.parametrize("genes", [[], [Real("x", 0, 1, 0.5, searched=False)]])
def test_a_space_of_one_point(algorithm, genes):
    outcome = search(Space(genes), SearchProblem(lambda _, p: np.full(len(p), 7.0)), algorithm)
    assert (outcome.evaluations[0], outcome.values[0]) == (1, 7)


@every_algorithm
def test_the_baseline_competes_off_the_grid_but_not_outside_the_range(algorithm):
    space = Space([Real("x", 0, 1, 0.123)])
    problem = SearchProblem(lambda _, p: -abs(p[:, 0] - 0.123))
    assert search(space.on_grid({"x": 16}), problem, algorithm).points[0, 0] == 0.123
    narrowed = search(space.restrict("x", [0.5, 1]), problem, algorithm, 600)
    assert narrowed.points[0, 0] == 0.5


@every_algorithm
def test_a_starting_point_competes(algorithm):
    needle = SearchProblem(lambda _, p: 1.0 * (p[:, 0] == 0.777))
    outcome = search(Space([Real("x", 0, 1, 0, step=0.1)]), needle, algorithm, starts=[[0.777], [0]])
    assert (outcome.values[0], outcome.evaluations[0]) == (1, 12)


@open_ended
def test_a_search_depends_on_its_seed_and_label_alone(algorithm):
    landscapes = rugged(4)

    def tried(labels, seed):
        problem, calls = recording(SearchProblem(lambda s, p: landscapes.values(np.array(labels)[s], p)))
        search(grid_space(), problem, algorithm, 150, seed, searches=len(labels), labels=labels)
        rows = np.concatenate(calls)
        return rows[rows[:, 0] == labels.index(2), 1:]

    state = random.getstate()
    assert np.array_equal(tried([0, 1, 2, 3], 0), tried([2], 0))
    assert not np.array_equal(tried([2], 1), tried([2], 0))
    assert random.getstate() == state


def test_ga_finds_the_enumerated_optimum_far_more_often_than_chance():
    space, problem = grid_space(), rugged(60, seed=11)
    exact = search(space, problem, "exhaustive", None, searches=60)
    assert (exact.evaluations == 17_409).all()
    found = {
        algorithm: (search(space, problem, algorithm, searches=60).values >= exact.values - 1e-9).mean()
        for algorithm in ("ga", "ants", "random")
    }
    assert found["ga"] >= 0.95
    assert found["ants"] > 0.75
    assert found["random"] < 0.4


def test_exhaustive_uses_the_shared_evaluator_and_finds_each_peak():
    peaks = np.array([0, 255, 256, 700])
    problem = SearchProblem(None, values_everywhere=lambda p: -abs(p - peaks))
    outcome = search(Space([Integer("n", 0, 700, 3)]), problem, "exhaustive", None, searches=4)
    assert outcome.points[:, 0].tolist() == peaks.tolist()
    assert outcome.history[0].best == np.mean([-3, -252, -253, -697])
    assert outcome.history[-1].evaluations == outcome.history[-1].planned == 4 * 701


@pytest.mark.parametrize("blocks", [6, 12])
def test_ga_closes_the_gap_on_30_and_60_mixed_genes(blocks):
    outcome = search(*wide(blocks, seed=7), evaluations=3000)
    assert outcome.values[0] / outcome.history[0].best < 0.01


def test_ga_leaves_a_peak_that_only_a_whole_group_can_leave():
    """Each group has a peak of 1 at its baseline, and one of 2 that is better only once all its genes are near.

    A population with no restarts reaches about one such peak in ten.
    """
    space = Space([Real(f"g{group}.{k}", 0, 1, 0, step=0.05) for group in range(5) for k in "xyz"])

    def values(_, points):
        groups = points.reshape(-1, 5, 3)
        return np.maximum(1 - 3 * groups.max(axis=2), 2 - 5 * abs(groups - 0.6).max(axis=2)).sum(1)

    assert (search(space, SearchProblem(values), evaluations=2000, searches=5).points > 0.4).mean() > 0.5


def test_ga_follows_ridges_inside_groups():
    space = Space([Real(f"g{group}.{k}", 0, 1, 0.1) for group in range(7) for k in "xy"])
    problem = SearchProblem(lambda _, p: (p[:, ::2] - 5 * abs(p[:, 1::2] - 0.2 - 0.6 * p[:, ::2])).mean(1))
    assert search(space, problem, evaluations=3000, searches=5).values.mean() > 0.9


def test_restarts_try_no_point_twice_and_spend_the_whole_budget():
    space = Space([Switch(f"g{group}.{k}") for group in range(4) for k in range(3)] + [Switch("last")])
    problem, calls = recording(SearchProblem(lambda _, p: p.sum(1)))
    assert search(space, problem, evaluations=10_000).values[0] == 13
    assert len(np.unique(np.concatenate(calls), axis=0)) == sum(map(len, calls)) == 2**13


@every_algorithm
def test_constraints_are_checked_only_where_a_point_could_win(algorithm):
    space, problem = ball(2)
    space = space.on_grid({"x0": 16, "x1": 16})
    best_feasible = [-np.inf]

    def violations(points):
        values, excess = points.sum(1), problem.violations(points)
        assert len(points) <= 4
        assert values.min() > max(best_feasible)
        assert (np.diff(values) <= 0).all()
        best_feasible.extend(values[excess == 0])
        return excess

    outcome = search(space, SearchProblem(problem.values, violations=violations), algorithm)
    assert outcome.values[0] == pytest.approx(21 / 15)  # the most of i + j with i^2 + j^2 <= 225
    assert outcome.feasible[0]
    assert 0 < outcome.constraint_evaluations < 0.6 * outcome.evaluations[0]


def test_an_enumeration_is_not_raced():
    space = Space([Integer("n", 0, 700, 0)])
    problem = SearchProblem(lambda _, p: p[:, 0], violations=lambda p: 1.0 * (p[:, 0] > 3), values_against=pytest.fail)
    outcome = search(space, problem, "exhaustive", None)
    assert (outcome.points[0, 0], outcome.constraint_evaluations > 697) == (3, True)


def test_ga_follows_a_curved_constraint():
    values = [search(*ball(3), evaluations=600, seed=seed).values[0] for seed in range(8)]
    assert max(values) <= math.sqrt(3)
    assert np.median(values) > 0.99 * math.sqrt(3)


def test_violations_steer_towards_a_tiny_feasible_region():
    space, problem = ball(4)
    outcome = search(
        space, SearchProblem(problem.values, violations=lambda p: abs(p - 0.3).sum(1) - 0.05), evaluations=1000
    )
    assert outcome.history[0].violation > 0
    assert outcome.feasible[0]


@every_algorithm
def test_the_nearest_point_is_flagged_when_nothing_is_feasible(algorithm):
    problem = SearchProblem(lambda _, p: p[:, 0], violations=lambda p: 1 + abs(p[:, 0] - 2))
    outcome = search(Space([Integer("n", 0, 7, 5)]), problem, algorithm)
    assert (outcome.points[0, 0], outcome.violations[0], outcome.feasible[0]) == (2, 1, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "bees"}, "ga, classic"),
        ({"evaluations": 0}, "at least 1"),
        ({"algorithm": "exhaustive"}, "17,408 .* only 500"),
        ({"algorithm": "exhaustive", "evaluations": None, "space": grid_space(100)}, "4,040,000 .* limit"),
        ({"searches": 2, "labels": [1]}, "label"),
        ({"searches": 2, "problem": ball(8)[1]}, "single search"),
        ({"starts": [[1, 0, 1, 1, 0, 2, 0, 1]]}, "outside"),
        ({"problem": SearchProblem(lambda _, p: np.where(p[:, 1], np.nan, 0))}, "nan .*'b': True"),
        ({"problem": SearchProblem(lambda _, p: p)}, "shape"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(SearchError, match=message):
        search(**{"space": grid_space(), "problem": SearchProblem(None), **options})


def test_classic_reads_bits_least_significant_first():
    bits = [1, 0, 1, 0, 1, *(1, 1, 0, 1), *(0, 0, 0, 1), *(1, 1, 1, 1)]
    genetics = Genetics(grid_space())
    point = genetics.points([classic.decode(genetics, bits)])[0]
    assert point == pytest.approx([1, 0, 1, 0, 1, 11 / 15, 8 / 15, 1])


def test_classic_weights_follow_the_published_schedule():
    low, high = classic.roulette_weights([3, 5], generation=0)  # z is -1 and 1
    assert math.log(high / low) == pytest.approx(2 * 20 * (1 - math.exp(-0.5)))
    assert len(set(classic.roulette_weights([0.1] * 8, generation=4))) == 1


def test_classic_keeps_half_as_parents_and_swaps_and_flips_at_the_published_rates():
    with borrowed_random():
        random.seed(0)
        bred = np.array([classic.next_population([[0] * 500, [1] * 500], [1, 1]) for _ in range(100)])
    parents = bred[:, :4].mean(axis=2, keepdims=True).round()
    assert (bred[:, :4] != parents).mean() == pytest.approx(0.01, abs=0.001)
    mixed = parents[:, 0, 0] != parents[:, 1, 0]
    assert (bred[mixed, 4] != parents[mixed, 0]).mean() == pytest.approx(0.7 * 0.99 + 0.3 * 0.01, abs=0.01)


def test_classic_runs_once_on_sixteen_levels_without_a_cap():
    space, problem = ball(6)
    problem, calls = recording(problem)
    search(space, problem, "classic", None)
    assert 2 < len(calls) <= 11
    assert max(map(len, calls)) == 8
    fifteenths = 15 * np.concatenate(calls[1:])
    assert fifteenths == pytest.approx(fifteenths.round())
