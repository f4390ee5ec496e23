import numpy as np
import pytest

from optimizer import Integer, Real
from optimizer.errors import SearchError
from optimizer.front import reference_beyond
from optimizer.indicators import compromise, hypervolume, non_dominated
from optimizer.kriging import Kriging
from optimizer.pareto import PARETO_ALGORITHMS, pareto_front
from optimizer.space import Space
from tests.search.problems import grid_space, trade_off

LINE = Space([Integer("n", 0, 9, 4)])


def opposed(violation):
    return lambda points: (np.column_stack([points[:, 0], -points[:, 0]]), violation(points[:, 0]))


def unbeaten(rows):
    return np.array([not ((rows <= row).all(1) & (rows < row).any(1)).any() for row in rows])


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_indicators_agree_with_counting(objectives):
    rows = np.random.default_rng(objectives).integers(1, 7, (25, objectives)).astype(float)
    rows = np.concatenate([rows, rows[:12]])
    assert np.array_equal(non_dominated(rows), unbeaten(rows))
    cells = np.indices([5] * objectives).reshape(objectives, -1).T
    assert hypervolume(rows, np.full(objectives, 5.0)) == (rows[:, None] <= cells).all(2).any(0).sum()


def test_the_compromise_ignores_units_and_beaten_points():
    rows = np.array([[0, 1], [90, 0.9], [0.4, 0.4], [0.1, 0.8], [1, 0]])
    assert compromise(rows) == compromise(rows * [1000, 1]) == 2
    assert compromise(rows[:1]) == 0


@pytest.mark.parametrize("objectives", [2, 3])
def test_nsga2_reaches_the_enumerated_hypervolume_with_a_fifth_of_the_points(objectives):
    space, evaluate = grid_space(8), trade_off(objectives)
    exact = pareto_front(space, evaluate, objectives=objectives, evaluations=None, seed=0, algorithm="exhaustive")
    reference = reference_beyond(exact.objectives)
    options = {"objectives": objectives, "evaluations": space.size // 5}

    def shares(algorithm):
        fronts = [pareto_front(space, evaluate, seed=seed, algorithm=algorithm, **options) for seed in range(10)]
        return np.array([hypervolume(f.objectives, reference) for f in fronts]) / hypervolume(
            exact.objectives, reference
        )

    assert shares("nsga2").min() >= 0.99
    assert shares("random").mean() < 0.99


def zdt1(points):
    """Its front is 1 - sqrt(x), which dominates 2/3 of the unit square."""
    distance = 1 + 9 * points[:, 1:].mean(1)
    return np.column_stack([points[:, 0], distance - np.sqrt(points[:, 0] * distance)]), 0 * distance


CUBE = Space([Real(f"x{k}", 0, 1, 0.5) for k in range(8)])


@pytest.mark.parametrize(("algorithm", "evaluations"), [("nsga2", 1500), ("guided", 200)])
def test_a_search_approaches_the_known_front_of_zdt1(algorithm, evaluations):
    front = pareto_front(CUBE, zdt1, objectives=2, evaluations=evaluations, seed=0, algorithm=algorithm)
    assert 0.98 * 2 / 3 < hypervolume(front.objectives, np.ones(2)) < 2 / 3


@pytest.mark.parametrize("seed", range(3))
def test_the_guided_search_follows_a_front_that_lies_on_a_constraint(seed):
    def outside_the_circle(points):
        return points[:, :2], 1 - np.hypot(points[:, 0], points[:, 1])

    front = pareto_front(CUBE, outside_the_circle, objectives=2, evaluations=200, seed=seed, algorithm="guided")
    assert 0.9 < hypervolume(front.objectives, np.ones(2)) / (1 - np.pi / 4) < 1


def test_the_guided_search_is_not_misled_by_an_unbounded_figure_or_by_a_full_memory(monkeypatch):
    def wild(points):
        values, violations = zdt1(points)
        return np.where(points[:, [1]] > 0.9, 1e12, values), violations

    monkeypatch.setattr("optimizer.guided.MEMORY", 90)
    front = pareto_front(CUBE, wild, objectives=2, evaluations=200, seed=0, algorithm="guided")
    assert hypervolume(front.objectives, np.ones(2)) > 0.97 * 2 / 3


def test_kriging_passes_through_its_points_and_learns_which_coordinates_matter():
    known, asked = np.random.default_rng(0).random((2, 40, 6))
    model, values = Kriging(6), np.sin(5 * known[:, 0])
    untuned = np.abs(model.estimate(known, values, asked)[0] - np.sin(5 * asked[:, 0])).mean()
    model.tune(known, values)
    estimates, deviations = model.estimate(known, values, asked)
    errors = np.abs(estimates - np.sin(5 * asked[:, 0]))
    assert errors.mean() < untuned / 10
    assert (errors < 3 * deviations).mean() > 0.9
    assert model.estimate(known, values, known)[0] == pytest.approx(values, abs=1e-3)


@pytest.mark.parametrize("algorithm", PARETO_ALGORITHMS)
@pytest.mark.parametrize("on_grid", [False, True])
def test_the_front_comes_from_everything_tried_and_nothing_is_tried_twice(algorithm, on_grid):
    space, evaluate, calls = grid_space(3), trade_off(4), []
    if on_grid:
        space = space.restrict("x", 0.1).restrict("y", [0.51, 1]).on_grid({"y": 9})

    def recorded(points):
        calls.append(points)
        return evaluate(points)

    cap = None if algorithm == "exhaustive" else 101
    front = pareto_front(space, recorded, objectives=4, evaluations=cap, seed=0, algorithm=algorithm)
    tried = np.concatenate(calls)
    assert len(np.unique(tried, axis=0)) == len(tried) == front.evaluations == (cap or space.size + 1 - on_grid)
    values = evaluate(tried)[0]
    assert np.array_equal(tried[0], space.baseline)
    assert front.history[-1].hypervolume == hypervolume(front.objectives, front.reference)
    assert front.objectives == pytest.approx(np.unique(values[unbeaten(values)], axis=0))
    assert front.objectives == pytest.approx(evaluate(front.points)[0])
    assert (np.diff([generation.hypervolume for generation in front.history]) >= -1e-9).all()


@pytest.mark.parametrize("algorithm", PARETO_ALGORITHMS)
def test_constraints_and_small_spaces(algorithm):
    options = {"objectives": 2, "evaluations": 50, "seed": 0, "algorithm": algorithm, "population": 4}
    some = pareto_front(LINE, opposed(lambda n: n - 2), **options)
    assert some.points[:, 0].tolist() == [0, 1, 2]
    assert (some.feasible, some.evaluations) == (True, 10)
    none = pareto_front(LINE.restrict("n", [5, 9]), opposed(lambda n: 1 + abs(n - 7)), **options)
    assert none.points.tolist() == [[7]]
    assert (none.feasible, none.history[-1].hypervolume) == (False, 0)
    for space in (LINE.restrict("n", 4), LINE.restrict("n", 5)):
        assert pareto_front(space, opposed(np.zeros_like), **options).evaluations == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": 5}, "2 to 4"),
        ({"objectives": 3}, "shape"),
        ({"algorithm": "ga"}, "nsga2"),
        ({"algorithm": "exhaustive"}, "10 evaluations"),
        ({"population": 1}, "population"),
        ({}, "nan"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(SearchError, match=message):
        pareto_front(LINE, opposed(lambda n: n * np.nan), **{"objectives": 2, "evaluations": 5, "seed": 0, **options})
