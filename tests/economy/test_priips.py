import numpy as np
import pytest
from scipy.stats import norm

from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.priips import risk
from simulator.priips.costs import Charges, cost_breakdown, costs_over_time
from simulator.priips.growth import reporting_years
from simulator.priips.performance import performance_scenarios
from simulator.tails import quantile_terms, tail_mean_terms

YEARS, GROUPS = np.arange(9), np.arange(10_000)


def lognormal(drift, volatility, seed=0):
    logs = np.random.default_rng(seed).normal(drift, volatility, (10_000, 9)) * (YEARS > 0)
    return np.exp(logs.cumsum(axis=1))


def assert_close(figure, expected):
    assert abs(figure.value - expected) < 4 * figure.stderr < 0.1 * abs(expected)


def test_reference_guarantee():
    market = risk.guaranteed_market_risk(1.0, Curve.flat(0.01), 8)
    assert (market.value_at_risk.value, market.volatility.value) == pytest.approx((0.923483, 0.0142487), abs=3e-7)
    assert market.risk_class == 2
    assert risk.guaranteed_market_risk(1.0, Curve.flat(0.01), 1).volatility.value == pytest.approx(0.0051719, 1e-5)
    rates = (-0.3, -0.01, 0.0034582, 0.0034584)
    assert [risk.guaranteed_market_risk(1.0, Curve.flat(rate), 8).risk_class for rate in rates] == [
        1,
        1,
        1,
        2,
    ]


def test_the_vev_of_a_lognormal_fund_is_its_volatility():
    growth = lognormal(np.log(1.02) - 0.15**2 / 2, 0.15)
    market = risk.simulated_market_risk(growth, GROUPS, Curve.flat(0.02), 8)
    assert_close(market.volatility, 0.15)
    assert market.risk_class == 4
    assert risk.simulated_market_risk(growth, GROUPS, Curve.flat(0.02), 8, monthly_prices=True).risk_class == 5
    assert risk.simulated_market_risk(0 * growth, GROUPS, Curve.flat(0.02), 8, monthly_prices=True).risk_class == 7


def test_classes():
    starts = (0.005, 0.05, 0.12, 0.2, 0.3, 0.8)
    assert [risk.market_risk_class(start) for start in starts] == [2, 3, 4, 5, 6, 7]
    assert [risk.market_risk_class(start - 1e-9) for start in starts] == [1, 2, 3, 4, 5, 6]
    table = ["".join(str(risk.summary_risk_indicator(m, c)) for m in range(1, 8)) for c in range(1, 7)]
    assert table == ["1234567", "1234567", "3334567", "5555567", "5555567", "6666667"]
    credit = ["".join(str(risk.credit_risk_class(step, years)) for step in range(7)) for years in (1, 12, 13)]
    assert credit == ["1112346", "1123456", "1123566"]
    assert [risk.credit_risk_class(4, 8, adjustment=change) for change in (-1, 2, 3)] == [3, 6, 6]
    assert risk.credit_quality_step([1, None], [0.9, 0.1]) == 2
    assert risk.credit_quality_step([None] * 3, [0.1, 0.2, 0.7]) == 3
    with pytest.raises(InputError, match="from 0 to 6"):
        risk.credit_risk_class(-1, 8)


def test_dates():
    assert [reporting_years(years, 2017) for years in (1, 2, 3, 8)] == [[1], [1, 2], [1, 2, 3], [1, 4, 8]]
    assert [reporting_years(years) for years in (8, 10, 15)] == [[1, 8], [1, 5, 10], [1, 8, 15]]


def test_each_scenario_is_a_quantile_of_its_own_run():
    laws = {
        "favourable": (0.03, 0.01),
        "stressed": (-0.02, 0.03),
        "stressed_one_year": (0, 0.05),
        "death": (0.04, 0.01),
    }
    runs = {name: lognormal(*law) for name, law in laws.items()}
    result = performance_scenarios(lognormal(0.02, 0.01), GROUPS, 8, **runs)
    assert (len(result.outcomes), result.notices) == (10, ())
    for outcome in result.outcomes:
        (drift, volatility), level = {
            "stress": (laws["stressed_one_year"], 0.01) if outcome.year == 1 else (laws["stressed"], 0.05),
            "unfavourable": ((0.02, 0.01), 0.1),
            "moderate": ((0.02, 0.01), 0.5),
            "favourable": (laws["favourable"], 0.9),
            "death": (laws["death"], 0.5),
        }[outcome.scenario]
        yearly = drift + volatility * norm.ppf(level) / outcome.year**0.5
        assert_close(outcome.amount, 10_000 * np.exp(yearly * outcome.year))
        assert_close(outcome.annual_return, np.expm1(yearly))
        assert outcome.shown_amount == round(outcome.amount.value, -1)


def test_stress_never_beats_the_unfavourable_scenario():
    for rules in (2023, 2017):
        result = performance_scenarios(lognormal(0, 0.01), GROUPS, 1, stressed=lognormal(0.1, 0.01), rules=rules)
        stress, unfavourable = result.outcomes[:2]
        assert stress.amount == unfavourable.amount


def test_what_a_document_would_lack_is_said():
    assert len(performance_scenarios(lognormal(0, 0.01)[:99], GROUPS[:99], 8).notices) == 2
    with pytest.raises(InputError, match="do not reach year 9"):
        performance_scenarios(lognormal(0, 0.01), GROUPS, 9)


@pytest.mark.parametrize(
    ("terms", "level", "exact"),
    [(quantile_terms, 0.5, 0.0), (quantile_terms, 0.025, -1.96), (tail_mean_terms, 0.05, -2.0627)],
)
def test_errors_of_tail_figures_match_their_spread(terms, level, exact):
    samples = np.random.default_rng(1).standard_normal((400, 2000))
    figures = [Estimate.of_mean(terms(sample, level), GROUPS[:2000]) for sample in samples]
    values, errors = np.array([(figure.value, figure.stderr) for figure in figures]).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.12)
    assert values.mean() == pytest.approx(exact, abs=errors.mean() / 4)


def test_reference_entry_charge():
    gross = 1.02 ** YEARS[None]
    first, last = costs_over_time(gross, Charges(entry=0.03).net(gross), GROUPS[:1], 8)
    assert last.reduction_in_yield.value == pytest.approx(0.0038762, abs=5e-8)
    assert last.amount.value == pytest.approx(351.50, abs=0.005)
    assert first.amount.value == pytest.approx(10_000 / 0.97 - 10_000)
    old = costs_over_time(gross, Charges(entry=0.03).net(gross), GROUPS[:1], 8, rules=2017)[0]
    assert old.amount.value == pytest.approx(306)


def test_the_breakdown_is_paired_and_nearly_adds_up():
    gross, charges = lognormal(0.02, 0.01), Charges(entry=0.03, exit=0.01, recurring=0.006)
    parts = cost_breakdown(gross, charges.one_at_a_time(gross), GROUPS, 8)
    total = costs_over_time(gross, charges.net(gross), GROUPS, 8)[-1].reduction_in_yield
    assert_close(parts["recurring"], np.exp(0.02) * 0.006)
    assert parts["recurring"].stderr < 1e-6
    assert parts["carried_interest"].value == 0
    assert sum(part.value for part in parts.values()) == pytest.approx(total.value, rel=0.01)
