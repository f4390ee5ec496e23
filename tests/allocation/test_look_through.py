from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from simulator.allocation.charge import aggregate_losses, fund_charge
from simulator.allocation.equivalents import equivalent_holdings
from simulator.allocation.factors import Factor
from simulator.allocation.look_through import LookThroughRules, look_through
from simulator.allocation.performance import performance
from simulator.allocation.regression import rolling_fit
from simulator.allocation.series import DatedValues, Dropped, align
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.errors import InputError
from simulator.solvency.rules import RULES_2015
from simulator.solvency.settings import SolvencySettings

FACTORS = [
    Factor(name="euro", kind="equity", equity_type=1),
    Factor(name="us", kind="equity", equity_type=1, currency="USD", in_euros=False),
    Factor(name="long", kind="rate", duration=8, quote="yield"),
    Factor(name="short", kind="rate", duration=4.5),
    Factor(name="credit", kind="credit", duration=5, rating="BBB", quote="spread"),
    Factor(name="dollar", kind="currency", currency="USD"),
    Factor(name="oil", kind="commodity"),
]
CURVES = RiskFreeCurves(Curve.flat(-0.002), Curve.flat(-0.002))
DAYS = np.busday_offset("2010-01-04", np.arange(2701))


def market(exposures, noise=0.0, seed=0, count=2700):
    generator = np.random.default_rng(seed)
    normals = generator.normal(size=(count, 7)) + 0.7 * generator.normal(size=(count, 1))
    returns = normals * [0.01, 0.01, 0.003, 0.002, 0.002, 0.005, 0.02]
    fund = returns @ [exposures.get(each.name, 0) for each in FACTORS] + generator.normal(0, noise, count)
    levels = np.vstack([np.zeros(8), np.column_stack([returns, fund]).cumsum(axis=0)])
    histories = {"fund": DatedValues(DAYS[: count + 1], 100 * np.exp(levels[:, -1]))}
    for factor, level in zip(FACTORS, levels.T, strict=False):
        histories[factor.name] = DatedValues(
            DAYS[: count + 1], -level / factor.duration if factor.is_yield else np.exp(level)
        )
    return histories


def explain(histories, **rules):
    return look_through(histories, "fund", FACTORS, LookThroughRules(**rules))


def test_each_window_is_ordinary_least_squares():
    generator = np.random.default_rng(3)
    factors = generator.normal(0.3, 1, size=(80, 3))
    fund = factors @ [0.5, 0.3, 0] + generator.normal(2, 1, size=80)
    fit = rolling_fit(fund, factors, "abc", DAYS[:80], 40, 0.01)
    exposures = np.zeros(3)
    for start in range(41):
        design, observed = (
            np.column_stack([factors[start : start + 40], np.ones(40)]),
            fund[start : start + 40],
        )
        betas, (residual,), *_ = np.linalg.lstsq(design, observed)
        errors = np.sqrt(residual / 36 * np.diag(np.linalg.inv(design.T @ design)))
        p_values, explained = (
            2 * stats.t.sf(abs(betas / errors), 36)[:3],
            1 - residual / (40 * observed.var()),
        )
        assert fit.betas[start] == pytest.approx(betas[:3])
        assert fit.p_values[start] == pytest.approx(p_values)
        assert fit.r_squared[start] == pytest.approx(explained)
        assert fit.fisher_p_values[start] == pytest.approx(stats.f.sf(12 * explained / (1 - explained), 3, 36))
        exposures += (1 - (40 - start) / 40) / 20.5 * betas[:3] * (p_values < 0.01)
    assert fit.exposures == pytest.approx(exposures)


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("seed", range(3))
def test_a_pure_equity_fund_is_that_and_nothing_else(noise, seed):
    result = explain(market({"euro": 1}, noise, seed))
    (holding,) = result.equivalents.holdings
    assert (holding.shock_class, holding.share) == ("type1", pytest.approx(1, abs=1e-9 + 7 * noise))
    assert (result.equivalents.currencies, result.warnings, result.accepted) == ({}, (), True)
    assert fund_charge(result.equivalents, CURVES, RULES_2015).market == pytest.approx(0.39 * holding.share)


def test_known_exposures_are_recovered_with_honest_errors():
    truth = {"euro": 0.4, "us": 0.2, "long": 0.3, "credit": 0.25, "dollar": -0.2}
    results = [explain(market(truth, 0.0008, seed, count=700), only=tuple(truth)) for seed in range(40)]
    scores = [
        (result.exposures[name].share - truth[name]) / result.exposures[name].stderr
        for result in results
        for name in truth
    ]
    assert np.abs(scores).max() < 4
    assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=0.2)


def test_a_foreign_fund_counts_its_currency_once():
    unhedged = market({"us": 1, "dollar": -1})
    assert explain(unhedged).equivalents.currencies == {"USD": pytest.approx(1)}
    assert explain(market({"us": 1})).equivalents.currencies == {}
    blind = explain(market({"us": 1}), only=("us",))
    assert blind.equivalents.currencies == {"USD": pytest.approx(1)}
    assert "no currency hedge" in blind.warnings[0]
    converted = [FACTORS[1].model_copy(update={"in_euros": True}), FACTORS[5]]
    result = look_through({**unhedged, "us": unhedged["fund"]}, "fund", converted)
    assert result.equivalents.currencies == {"USD": pytest.approx(1)}


def test_selection_and_scaling():
    histories = market({"euro": 0.6, "long": 0.4}, 0.002)
    plain, smallest = explain(histories), explain(histories, selection="smallest")
    assert (list(plain.exposures), list(smallest.exposures)) == (["euro", "long"], ["euro"])
    assert "long was left out" in smallest.warnings[0]
    assert len(explain(histories, selection="all").exposures) == 7
    scaled = explain(histories, unexplained="scale").exposures["euro"].share
    assert scaled == pytest.approx(plain.exposures["euro"].share / np.sqrt(plain.selected.fit))
    rest = explain(histories, unexplained="type2").equivalents.holdings[-1]
    assert (rest.shock_class, rest.share) == ("type2", 1 - plain.selected.fit)
    assert plain.residual_volatility == pytest.approx(0.002 * np.sqrt(261), rel=0.05)


def test_doubts_are_said_plainly():
    poor = explain(market({"euro": 0.3}, 0.01))
    assert not poor.accepted
    assert poor.warnings[0].startswith("The fit is poor: the factors explain")
    assert "not significant" in explain(market({}, 0.01)).warnings[1]
    assert "short position" in explain(market({"euro": 0.8, "short": -1.6}, 0.001)).warnings[0]
    assert "only 1.9 years" in explain(market({"euro": 1}, count=500)).warnings[0]


def test_calendars_and_gaps_are_aligned_and_reported():
    histories = market({"euro": 1})
    euro, fund = histories["euro"], histories["fund"]
    open_days = np.arange(2701) % 50 != 25
    histories["euro"] = DatedValues(euro.dates[open_days][::-1], euro.values[open_days][::-1])
    fund.values[1001:1021], fund.values[-2:] = np.nan, 0
    histories["fund"] = DatedValues(np.append(fund.dates, fund.dates[3]), np.append(fund.values, fund.values[3]))
    result = explain(histories)
    assert result.alignment.dropped["fund"] == Dropped(2702, 22, 1, 0, 54, 2625)
    assert result.alignment.dropped["euro"] == Dropped(2647, 0, 0, 2, 20, 2625)
    assert result.alignment.gaps == ((str(DAYS[1000]), str(DAYS[1021])),)
    assert result.warnings[0].startswith("The common dates have gaps")
    assert {name: each.share for name, each in result.exposures.items()} == {"euro": pytest.approx(1)}


def test_bad_histories_are_refused():
    good = market({"euro": 1}, 0.001, count=400)
    for changes, rules, message in [
        ({"us": good["euro"]}, {}, "euro, us carry the same information"),
        ({"oil": replace(good["oil"], values=np.ones(401))}, {}, "oil does not move"),
        ({"oil": replace(good["oil"], values=-np.ones(401))}, {}, "not returns"),
        ({"oil": replace(good["oil"], values=np.full(401, np.nan))}, {}, "no values"),
        ({"oil": replace(good["oil"], dates=DAYS[1000:1401])}, {}, "only 0 dates"),
        ({"long": replace(good["long"], values=3 + good["long"].values)}, {}, "3% is 0.03"),
        ({}, {"window": 500}, "Shorten regression.window"),
        ({}, {"window": 12}, "Lengthen"),
        ({}, {"only": ("gold",)}, "gold is not among the factors"),
    ]:
        with pytest.raises(InputError, match=message):
            explain({**good, **changes}, **rules)
    with pytest.raises(InputError, match="two different values on 2010-01-04"):
        align({"fund": DatedValues(DAYS[[0, 0, 1]], np.array([1.0, 2, 3]))})


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"kind": "equity"}, "give its equity_type"),
        ({"kind": "credit", "duration": 5}, "give its rating"),
        ({"kind": "commodity", "duration": 5}, "remove its duration"),
        ({"kind": "commodity", "currency": "USD"}, "set in_euros"),
        ({"kind": "rate", "duration": 5, "quote": "spread"}, "price or yield"),
        ({"kind": "currency"}, "foreign currency"),
    ],
)
def test_incomplete_factors_are_refused(description, message):
    with pytest.raises(ValidationError, match=message):
        Factor(name="x", **description)


def test_performance_ratios():
    swings = np.tile([1.0, -1], 1260) * np.sqrt(2519 / 2520 / 252)
    returns = np.log(1.112) / 252 + 0.125 * swings
    past = performance(returns, 252, 0.015, np.log(1.092) / 252 + 0.085 * swings)
    assert (past.volatility, past.tracking_error, past.information_ratio) == pytest.approx((0.125, 0.04, 0.5))
    assert past.sharpe == pytest.approx(0.78, abs=0.005)
    for gain, risk, cash, sharpe in [(0.0904, 0.0462, 0.04, 1.09), (0.07, 0.069, 0, 1.01)]:
        assert performance(np.log1p(gain) / 252 + risk * swings, 252, cash).sharpe == pytest.approx(sharpe, abs=0.005)
    tracker = look_through(market({"euro": 1}), "fund", FACTORS, benchmark="euro").performance
    assert (tracker.tracking_error, tracker.information_ratio) == (pytest.approx(0, abs=1e-10), None)


def test_the_standard_formula_example():
    losses = {"interest_up": -5, "interest_down": 17, "equity_type1": 30, "equity_type2": 49}
    charges = aggregate_losses({**losses, "currency": 22, "spread": 10}, RULES_2015)
    assert (charges["equity"], charges["market"]) == pytest.approx((74.20, 100.18), abs=0.005)
    implied = [(RULES_2015.equity[name].base + 0.005) / stats.norm.ppf(0.995) for name in ("type1", "type2")]
    assert implied == pytest.approx([0.153, 0.192], abs=5e-4)


def published(**pairs):
    """Exposures from mean betas and persistences, both in percent."""
    betas, persistence = np.array(list(pairs.values())).T / 100
    fit = replace(explain(market({"euro": 1}, count=250)).selected, mean_betas=betas, persistence=persistence)
    return dict(zip(pairs, fit.exposures, strict=True))


def test_published_exposures_and_their_currencies():
    equity = published(uk=(52, 91.8), euro=(42, 84.2), short=(-165, 99.8), dollar=(-53, 67.3))
    bond = published(credit=(41, 72.6), short=(82, 92.7))
    mixed = published(euro=(17, 88.5), credit=(38, 57.2), short=(49, 29.3), pound=(30, 70.4), dollar=(-21, 35.6))
    shares = [round(100 * share) for fund in (equity, bond, mixed) for share in fund.values()]
    assert shares == [48, 35, -165, -36, 30, 76, 15, 22, 14, 21, -7]
    uk = Factor(name="uk", kind="equity", equity_type=1, currency="GBP", in_euros=True)
    factors = [*FACTORS, uk, Factor(name="pound", kind="currency", currency="GBP")]
    assert equivalent_holdings(factors, equity).currencies == pytest.approx({"USD": 0.36, "GBP": 0.48}, abs=0.005)
    assert equivalent_holdings(factors, mixed).currencies == pytest.approx({"USD": 0.07, "GBP": -0.21}, abs=0.005)


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        (
            {
                "us": (10.5, 65.3),
                "euro": (37.1, 100),
                "long": (6.5, 54.2),
                "short": (-85.4, 99.2),
                "dollar": (-2.3, 25.3),
            },
            (3.53, 0, -13.89, 0.15),
        ),
        (
            {
                "us": (13.6, 65.7),
                "euro": (24.8, 80.6),
                "long": (27.9, 45.2),
                "short": (-69.4, 95.2),
                "dollar": (-15.2, 53.1),
            },
            (1.96, 0, -9.14, 2.02),
        ),
        (
            {"euro": (91.5, 100), "credit": (27, 34.6), "short": (-181.9, 98.7), "dollar": (20.2, 34.1)},
            (8.08, -1.17, -28.91, 1.72),
        ),
    ],
)
def test_published_losses_at_the_end_of_2019(pairs, expected):
    holdings = equivalent_holdings(FACTORS, published(**pairs))
    losses = fund_charge(holdings, CURVES, RULES_2015, SolvencySettings(symmetric_adjustment=-0.074)).losses
    changes = [-losses["interest_up"], -losses["spread"], -losses["equity_type1"], losses["currency"]]
    assert 100 * np.array(changes) == pytest.approx(expected, abs=0.005)
