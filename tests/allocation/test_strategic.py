import math

import numpy as np
import pytest

from optimizer.genes import Real
from optimizer.problem import SearchProblem
from optimizer.search import maximise
from optimizer.space import Space
from simulator.allocation.horizon import allocate_by_horizon, envelope, minimum_holding_period
from simulator.allocation.mix import RiskyAssets, covariance, describe_mix, maximum_sharpe
from simulator.allocation.sensitivity import SWAP_MATURITIES, rate_sensitivity
from simulator.curves.curve import Curve
from simulator.errors import InputError

ENVELOPES = {
    (1, 2): [1.70, 8.62, 0.33, 10.11, -0.17, 10.66],
    (1, 5): [-3.29, 14.00, -6.53, 17.95, -7.69, 19.43],
    (1, 10): [-11.26, 23.30, -17.11, 32.00, -19.15, 35.33],
    (1, 15): [-18.78, 33.04, -26.67, 47.36, -29.36, 52.98],
    (1, 20): [-25.84, 43.19, -35.29, 64.09, -38.44, 72.49],
    (10, 2): [48.29, 82.58, 42.03, 90.62, 39.81, 93.66],
    (10, 5): [25.54, 111.19, 12.71, 135.21, 8.35, 144.68],
    (10, 10): [-6.77, 163.83, -24.85, 227.28, -30.55, 254.15],
    (10, 15): [-32.48, 221.47, -51.13, 344.15, -56.58, 399.94],
    (10, 20): [-52.30, 282.02, -69.00, 487.86, -73.53, 588.33],
}
RATES_2016 = "0 0 0 .09 .24 .42 .59 .77 .95 1.11 1.23 1.36"
RATES_2016 += " 1.48 1.61 1.73 1.78 1.84 1.89 1.95 2.01 2.03 2.05 2.07 2.1 2.12"
WORST_2016 = "1.10 1.54 1.93 2.25 2.55 2.82 3.08 3.33 3.50 3.66 3.80 3.95 4.08 4.18 4.27 4.36 4.44 4.52"
CURVE = Curve(np.expm1(np.array(RATES_2016.split(), float) / 100))
TWO_ASSETS = {
    -0.99: (41.2, 4.4, 0.6, 7.58),
    -0.75: (40.7, 4.4, 2.9, 1.52),
    -0.5: (40.1, 4.4, 4.1, 1.07),
    -0.25: (39.3, 4.4, 5.0, 0.88),
    0: (38.0, 4.4, 5.8, 0.76),
    0.25: (35.9, 4.4, 6.4, 0.68),
    0.5: (31.8, 4.3, 6.9, 0.62),
    0.75: (20.3, 4.2, 7.2, 0.58),
}
CORRELATIONS = [
    [1, 0.16, 0, 0.07, -0.07],
    [0.16, 1, -0.17, 0.93, -0.37],
    [0, -0.17, 1, -0.20, 0.63],
    [0.07, 0.93, -0.20, 1, -0.23],
    [-0.07, -0.37, 0.63, -0.23, 1],
]


def risky(premiums, volatilities, correlations, target=None, **columns):
    rows = {"premium": np.divide(premiums, 100), "volatility": np.divide(volatilities, 100), **columns}
    classes = [{"name": "ABCDEFGH"[i], **{key: row[i] for key, row in rows.items()}} for i in range(len(premiums))]
    return RiskyAssets(classes=classes, correlations=correlations, volatility_target=target)


def two(correlation, target=None, **columns):
    return risky([5, 4], [10, 7], [[1, correlation], [correlation, 1]], target, **columns)


def five(highest=(1, 1, 1, 1, 1), target=None):
    return risky([5.2, 4.9, 8, 4.8, 6.7], [2.8, 4, 9.3, 3.3, 14.6], CORRELATIONS, target, highest=highest)


def test_envelopes():
    for (years, volatility), expected in ENVELOPES.items():
        bounds = [envelope(0.05, volatility / 100, years, level)[::2] for level in (0.95, 0.99, 0.995)]
        np.testing.assert_allclose(100 * (np.ravel(bounds) - 1), expected, atol=0.005)
    assert envelope(0.05, 0.06, 5) == pytest.approx((0.901, 1.284, 1.798), abs=5e-4)


def test_minimum_holding_periods():
    periods = [minimum_holding_period(premium / 100, 0.1) for premium in (3, 4, 5, 6, 7, 8, 9, 10, 12)]
    assert periods == pytest.approx([106.2, 54.2, 32.8, 21.9, 15.7, 11.8, 9.2, 7.4, 5.0], abs=0.05)
    pairs = [(0.04, 0.06), (0.09, 0.15), (0.02, 0.02), (0.11, 0.05), (0.10, 0.05)]
    periods = [minimum_holding_period(*pair) for pair in pairs]
    assert periods == pytest.approx([16.37, 24.07, 6.77, 1.40, 1.70], abs=0.005)
    assert minimum_holding_period(0.02, 0.25) == math.inf


def test_pockets_on_the_curve_of_2016():
    pockets = allocate_by_horizon(np.full(25, 100), 2000, CURVE, risky([5], [5], [[1]]))
    published = np.array(WORST_2016.split(), float)
    np.testing.assert_allclose(100 * np.expm1(pockets.worst_case_rates[7:]), published, atol=0.01)
    assert pockets.worst_case_rates[-1] == pytest.approx(0.04419, abs=5e-6)
    assert minimum_holding_period(0.05, 0.05) == pytest.approx(6.98, abs=0.005)
    assert pockets.backed_by_risky.tolist() == [False] * 6 + [True] * 19
    totals = (pockets.fully_matched, pockets.required, pockets.surplus)
    assert totals == pytest.approx((2044.83, 1745.62, 254.38), abs=0.005)


def test_an_illiquid_class_backs_distant_payments_only():
    flows = np.append(np.full(24, 100), -50)
    pockets = allocate_by_horizon(flows, 1000, CURVE, two(-0.5, first_year=[12, 3]))
    assert pockets.mixes[1] is None
    assert pockets.mixes[10].weights == pytest.approx([0, 1])
    assert pockets.backed_by_risky.tolist() == [False] * 11 + [True] * 13 + [False]
    assert pockets.risky_by_class / pockets.risky.sum() == pytest.approx([0.401, 0.599], abs=5e-4)
    assert pockets.surplus < 0


@pytest.mark.parametrize("correlation", TWO_ASSETS)
def test_two_assets(correlation):
    mix, expected = maximum_sharpe(two(correlation)), TWO_ASSETS[correlation]
    assert 100 * np.array([mix.weights[0], mix.premium, mix.volatility]) == pytest.approx(expected[:3], abs=0.05)
    assert mix.sharpe == pytest.approx(expected[3], abs=0.005)
    closed_form = np.linalg.solve(covariance(two(correlation)), [5, 4])
    assert mix.weights == pytest.approx(closed_form / closed_form.sum(), abs=1e-6)


def test_equal_weights():
    mix = describe_mix(two(0.25), np.array([0.5, 0.5]))
    assert (10 * mix.premium, 10 * mix.volatility, mix.sharpe) == pytest.approx((0.45, 0.68, 0.66), abs=0.005)


@pytest.mark.parametrize(
    ("assets", "weights", "sharpe", "results"),
    [
        (five(), [50.76, 0, 8.33, 39.02, 1.89], 2.570, (5.31, 2.06)),
        (five([0.2, 1, 1, 1, 1]), [20, 0, 13.67, 64.39, 1.95], 2.230, (5.35, 2.40)),
        (five([0.2, 1, 0.1, 1, 1], 0.05), [20, 37.97, 10, 0, 32.03], 1.169, (5.85, 5.00)),
        (five([0.2, 1, 0.1, 1, 1]), [20, 0, 10, 66.36, 3.64], 2.215, None),
    ],
)
def test_five_classes(assets, weights, sharpe, results):
    mix = maximum_sharpe(assets)
    assert 100 * mix.weights == pytest.approx(weights, abs=0.006)
    assert mix.sharpe == pytest.approx(sharpe, abs=5e-4)
    assert results is None or (100 * mix.premium, 100 * mix.volatility) == pytest.approx(results, abs=0.005)


@pytest.mark.parametrize("seed", range(20))
def test_no_random_mix_beats_the_optimum(seed):
    generator = np.random.default_rng(seed)
    premiums = generator.uniform(1, 8, 4) if seed % 5 else np.full(4, 3.0)
    terms = (premiums, generator.uniform(2, 25, 4), np.corrcoef(generator.normal(size=(4, 8))).tolist())
    bounds = {"lowest": [0, 0.05, 0, 0], "highest": [0.6, 1, 0.4, 0.8]}
    mixes = generator.dirichlet(np.full(4, 0.4), 40_000)
    mixes = mixes[((mixes >= bounds["lowest"]) & (mixes <= bounds["highest"])).all(axis=1)]
    risks = np.sqrt(((mixes @ covariance(risky(*terms))) * mixes).sum(axis=1))
    ratios = mixes @ premiums / 100 / risks
    assert maximum_sharpe(risky(*terms, **bounds)).sharpe >= ratios.max()
    for target in np.quantile(risks, [0.1, 0.6, 0.99]):
        mix = maximum_sharpe(risky(*terms, target, **bounds))
        assert (mix.volatility, mix.weights.sum()) == pytest.approx((target, 1))
        assert mix.sharpe >= 0.995 * ratios[np.abs(risks / target - 1) < 0.002].max(initial=0)


@pytest.mark.parametrize(
    ("assets", "message"),
    [
        (two(0, lowest=[0.6, 0.6]), "lowest weights sum to 1.2"),
        (two(0, highest=[0.4, 0.4]), "highest weights sum to 0.8"),
        (two(0, 0.02), "go from 0.05735 to 0.10000"),
        (two(0, 0.2), "Change volatility_target"),
        (two(25), "A with B is 25"),
        (two(1), "not positive definite"),
        (risky([5, 4], [10, 7], [[1, 0.2], [0.3, 1]]), "symmetric"),
        (risky([5, 4], [10, 7], [[0.5, 0], [0, 1]]), "must be 1"),
        (risky([5, 4], [10, 7], [[1], [0, 1]]), "2 rows of 2"),
        (risky([-1, 0], [10, 7], [[1, 0], [0, 1]]), "positive premium"),
    ],
)
def test_impossible_problems_are_refused(assets, message):
    with pytest.raises(InputError, match=message):
        maximum_sharpe(assets)


def test_bounds_that_leave_one_mix():
    assert maximum_sharpe(two(0, highest=[0.3, 0.7])).weights == pytest.approx([0.3, 0.7])


@pytest.mark.parametrize("assets", [two(0.25), five()])
def test_the_genetic_algorithm_finds_the_known_optimum(assets):
    matrix, premiums = covariance(assets), [each.premium for each in assets.classes]

    def sharpe(_, points):
        return points @ premiums / np.sqrt(((points @ matrix) * points).sum(axis=1) + 1e-30)

    space = Space([Real(each.name, 0, 1, 0.5) for each in assets.classes])
    found = maximise(space, SearchProblem(sharpe), algorithm="ga", evaluations=6000, seed=1)
    best = maximum_sharpe(assets)
    assert found.values[0] == pytest.approx(best.sharpe, rel=1e-4)
    assert found.points[0] / found.points[0].sum() == pytest.approx(best.weights, abs=0.01)


def test_bucket_sensitivities_match_a_bump_and_the_swaps_cancel_them():
    assets, liabilities = np.zeros(40), np.full(40, 100.0)
    assets[[2, 7, 19]] = 900
    gap, years = rate_sensitivity(assets[:20], liabilities, CURVE), np.arange(1, 41)
    prices = CURVE.prices(40)[1:]
    swaps = sum(
        notional * ((years <= end) * (1 - prices[end - 1]) / prices[:end].sum() + (years == end))
        for end, notional in zip(SWAP_MATURITIES, gap.receiver_swaps, strict=True)
    )
    for bucket, (start, end) in enumerate([(0, 3), (3, 7), (7, 13), (13, 20), (20, 99)]):
        move = prices * np.sinh(-1e-4 * years) * ((years > start) & (years <= end))
        assert gap.net[bucket] == pytest.approx((assets - liabilities) @ move, rel=1e-5)
        assert (assets - liabilities + swaps) @ move == pytest.approx(0, abs=1e-4)
    with pytest.raises(InputError, match="liability flows"):
        rate_sensitivity(assets, np.array([1, np.nan]), CURVE)
