"""Caps, floors and puts: their prices, their accounts, and what they do to the SCR."""

from dataclasses import fields, replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.estimate import Estimate
from simulator.fund.hedges import DealerTerms, Hedges
from simulator.fund.holdings import EQUITY, Equities
from simulator.plan.year_end import fund_at
from simulator.projection.driver.restart import advance, open_states
from simulator.projection.driver.run import project, trace
from simulator.scenarios.hedge_prices import CAP, FLOOR, PUT, Drawn, HullWhitePrices, SampledPrices, Underlyings
from simulator.scenarios.risk_neutral import RiskNeutralModel, generate
from simulator.solvency.rules import rules_for
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.standard_formula import StandardFormula
from tests.funds import ALL_OFF, balanced, random_book, random_policy, run_of
from tests.projection.test_against_reference import assert_agreement
from tests.projection.test_credit import real_world
from tests.projection.test_whole_book import CURVE, central, contract, fund_of, pockets

MODEL, ONE = RiskNeutralModel(rate_volatility=0.008, correlations={"equity/rate": 0.2}), np.ones(1)
FREE = DealerTerms(margin=0, margin_on_notional=0)


def paths(count, years=12, model=MODEL, maturities=45):
    return generate(model, CURVE, paths=count, years=years, maturities=maturities, seed=4)


def priced(fund, years=12, model=MODEL, **changes):
    return balanced(replace(fund, hedge_prices=HullWhitePrices(model, CURVE.prices(years + 10)), **changes))


def held(kind, notional, strike, years, book_value=0.0, step=2):
    texts = (np.array([text]) for text in ("h", "equity" * (kind == PUT), "A bank"))
    name, index, bank = texts
    return Hedges(
        name,
        np.array([kind]),
        index,
        np.array([step]),
        bank,
        ONE < 0,
        *np.outer([notional, strike, years, book_value], ONE),
    )


def with_equity(**changes):
    line = Equities(
        np.array(["e"]),
        np.array([EQUITY]),
        40 * ONE,
        40 * ONE,
        0 * ONE,
        np.array(["equity"]),
        0 * ONE,
        np.array(["type1"]),
        0 * ONE,
        np.array([""]),
    )
    return priced(replace(fund_of(contract(pockets(100), lapse=0.1), cash=80.0), equities=line), **changes)


def solvency(fund, scenarios, *policies):
    formula = StandardFormula(
        fund, scenarios, RiskFreeCurves(CURVE, CURVE), SolvencySettings(cash_credit_step=2), rules_for(date(2026, 1, 1))
    )
    return formula.assess(run_of(fund, scenarios, *(ALL_OFF | policy for policy in policies)).policies)


def test_a_cap_with_one_fixing_on_two_paths():
    rates = np.array([[0.03, 0.02], [0.03, 0.06]])
    two = Underlyings(CURVE.prices(11), np.array([[1, 1 / 1.03]] * 2), rates, {}, np.arange(2))
    assert 100 * SampledPrices(Drawn(lambda: two), two.prices).value(CAP, "", 0.04 * ONE, ONE) == pytest.approx(
        0.9709, abs=5e-5
    )


@pytest.mark.parametrize("shift", [0.0, 0.01])
def test_closed_forms_are_the_mean_deflated_payoffs_on_any_curve(shift):
    scenarios, prices = paths(20_000, maturities=10), Curve.flat(0.03 + shift).prices(22)
    moved = generate(MODEL, Curve.flat(0.03 + shift), paths=20_000, years=12, maturities=10, seed=4)
    closed = HullWhitePrices(MODEL, CURVE.prices(22)).on(prices)
    sampled = SampledPrices(Drawn(lambda: Underlyings.of(scenarios)), CURVE.prices(22)).on(prices)
    rate, deflator = moved.ten_year_rate[:, 1:9], moved.deflator[:, 1:9]
    for kind, strike, payoffs in (
        (CAP, 0.045, (deflator * np.maximum(rate - 0.045, 0)).sum(axis=1)),
        (FLOOR, 0.025, (deflator * np.maximum(0.025 - rate, 0)).sum(axis=1)),
        (PUT, 0.9, deflator[:, -1] * np.maximum(0.9 - moved.indices["equity"][:, 8], 0)),
    ):
        mean, terms = Estimate.of_mean(payoffs, moved.groups), (kind, "equity", strike * ONE, 8 * ONE)
        assert abs(closed.value(*terms).item() - mean.value) < 3 * mean.stderr < 0.1 * mean.value
        assert sampled.value(*terms).item() == pytest.approx(mean.value, rel=1e-9)


def test_a_premium_is_amortised_in_a_straight_line_and_payoffs_are_income():
    fund = priced(fund_of(contract(pockets(80))), hedges=held(CAP, 100, 0.02, 3, book_value=6))
    year = {name: values[0] for name, values in trace(run_of(fund, central(12), ALL_OFF)).items()}
    assert year["hedge_book_value"][:5] == pytest.approx([6, 4, 2, 0, 0])
    assert year["hedge_payoffs"][:5] == pytest.approx([0, 1, 1, 1, 0])
    assert year["income"][1] == pytest.approx(80 * 0.03 + 1 - 2)


def random_hedges(rng):
    cap = {"enabled": True, "share": rng.random(), "strike": rng.uniform(0, 0.08), "term": int(rng.integers(1, 16))}
    put = {"enabled": True, "share": rng.random(), "strike": rng.uniform(0.5, 1.1), "term": int(rng.integers(1, 11))}
    return {"rate_cap": cap, "equity_put": put}


@pytest.mark.parametrize("seed", range(6))
def test_identities_hold_under_every_shock_and_no_notional_is_no_hedge(seed):
    rng = np.random.default_rng(seed)
    terms = (int(rng.integers(0, 3)), 50, rng.uniform(0.02, 1) ** 4, rng.uniform(0.2, 20), 1.0, int(rng.integers(0, 8)))
    fund, policy = priced(random_book(rng), hedges=held(*terms)), random_policy(rng)
    none = {name: setting | {"share": 0.0} for name, setting in random_hedges(rng).items()}
    result = solvency(fund, paths(32), policy | random_hedges(rng), policy | none, policy)
    assert result.leak < 1e-10
    alone = solvency(fund, paths(32), policy)
    for name in ("pvfp", "scr", "own_funds"):
        assert result[name][1] == result[name][2] == pytest.approx(alone[name][0], rel=1e-12)


def test_at_no_margin_a_hedge_only_moves_value_between_the_two_sides():
    scenarios, fund = paths(4000), with_equity(hedging=FREE)
    hedged = {"rate_cap": {"enabled": True, "share": 1.0}, "equity_put": {"enabled": True, "share": 1.0}}
    outcomes = project([run_of(fund, scenarios, ALL_OFF, ALL_OFF | hedged)])[0]
    change = Estimate.of_mean(np.diff(outcomes.bel + outcomes.pvfp, axis=0)[0], scenarios.groups)
    assert abs(change.value) < 3 * change.stderr < 0.2 * outcomes.hedge_premium[1, 0]


STILL = MODEL.model_copy(update={"rate_volatility": 0.0})


def black_scholes_put(level, strike, years):
    deviation, strike = 0.18 * years**0.5, strike / 1.03**years
    d = np.log(level / strike) / deviation + deviation / 2
    return strike * norm.cdf(deviation - d) - level * norm.cdf(-d)


def test_a_put_on_all_the_equity_leaves_the_gross_charge_of_its_closed_form():
    put = {"equity_put": {"enabled": True, "share": 1.0, "strike": 0.9, "term": 2}}
    result = solvency(with_equity(model=STILL), paths(64, model=STILL), {}, put)
    relief = black_scholes_put(0.61, 0.9, 2) - black_scholes_put(1, 0.9, 2)
    assert result.modules["equity"].gross.value == pytest.approx([40 * 0.39, 40 * (0.39 - relief)], rel=1e-9)
    assert result.modules["equity"].net.value[1] < 0.6 * result.modules["equity"].net.value[0]
    # One bank and one dealer, both of step 2.
    cash, lost, odds = (
        80 - 40 * (1.05 * black_scholes_put(1, 0.9, 2) + 0.0002),
        36 * black_scholes_put(0.61, 0.9, 2),
        0.0005,
    )
    variance = odds * (1 - odds) * ((1 - odds) * (cash + lost) ** 2 + 1.5 * (cash**2 + lost**2)) / (2.5 - odds)
    assert result.modules["default"].gross.value[1] == pytest.approx(3 * variance**0.5)


@pytest.mark.parametrize(
    ("notional", "years", "step", "counted"), [(40, 0.9, 2, 0), (40, 1, 4, 0), (40, 1, 2, 40), (400, 1, 2, 40)]
)
def test_only_a_put_that_qualifies_gives_relief_and_only_for_the_equity_held(notional, years, step, counted):
    scenarios = paths(64, model=STILL)
    bare = solvency(with_equity(model=STILL), scenarios, {}).modules["equity"]
    module = solvency(
        with_equity(model=STILL, hedges=held(PUT, notional, 1.0, years, step=step)), scenarios, {}
    ).modules["equity"]
    assert bare.gross.value - module.gross.value == pytest.approx(
        counted * (black_scholes_put(0.61, 1, 1) - black_scholes_put(1, 1, 1)), abs=1e-9
    )
    assert (module.net.value / bare.net.value > 0.97) == (counted == 0)


def test_a_cap_that_does_not_qualify_still_loses_when_rates_fall():
    bare, capped = (
        solvency(with_equity(**each), paths(64), {}) for each in ({}, {"hedges": held(CAP, 1000, 0.02, 0.5)})
    )
    assert capped.modules["interest_up"].gross.value == pytest.approx(bare.modules["interest_up"].gross.value)
    assert capped.modules["interest_down"].gross.value > bare.modules["interest_down"].gross.value + 5


def test_a_later_year_end_holds_what_was_bought_and_buys_nothing():
    policy = ALL_OFF | {
        "rate_cap": {"enabled": True, "strike": 0.02},
        "equity_put": {"enabled": True, "strike": 1.1, "term": 3},
    }
    run = run_of(with_equity(), real_world(central(12)), policy)
    states = advance(run, open_states(run), 2)
    later = fund_at(run, states)
    assert (later.hedges.years.tolist(), later.hedges.notional.tolist()) == ([3, 1], pytest.approx([20, 20 * 1.03**2]))
    whole, rest = project([run, run_of(later, central(10), policy)])
    assert states["pvfp"].item() + rest.pvfp.item() / 1.03**2 == pytest.approx(whole.pvfp.item(), abs=1e-9)


def quantlib_curve():
    ql.Settings.instance().evaluationDate = today = ql.Date(1, 1, 2026)
    return today, ql.YieldTermStructureHandle(ql.FlatForward(today, np.log(1.03), ql.Actual365Fixed()))


@pytest.mark.parametrize(("strike", "years"), [(0.5, 1), (0.9, 2), (1.1, 10)])
def test_puts_agree_with_quantlib(strike, years):
    today, curve = quantlib_curve()
    none = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), 0.18, ql.Actual365Fixed())
    )
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(1.0)), none, curve, volatility)
    put = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(today + 365 * years))
    put.setPricingEngine(ql.AnalyticBSMHullWhiteEngine(0.2, process, ql.HullWhite(curve, 0.04, 0.008)))
    ours = HullWhitePrices(MODEL, CURVE.prices(22)).value(PUT, "equity", strike * ONE, years * ONE)
    assert ours.item() == pytest.approx(put.NPV(), rel=1e-8)


@pytest.mark.parametrize(("kind", "strike", "years"), [(CAP, 0.04, 5), (CAP, 0.07, 12), (FLOOR, 0.015, 10)])
def test_caps_and_floors_agree_with_quantlib_bond_options(kind, strike, years):
    """A payoff on the ten-year bond's price P is a sum of options on P, weighted by its second derivative."""
    rates, kink = ql.HullWhite(quantlib_curve()[1], 0.04, 0.008), (1 + strike) ** -10
    side, sign, bounds = (ql.Option.Put, 1, (0.02, kink)) if kind == CAP else (ql.Option.Call, -1, (kink, 5.0))

    def options(price):
        return sum(rates.discountBondOption(side, price, year, year + 10) for year in range(1, years + 1))

    curved = quad(lambda price: 0.11 * price**-2.1 * options(price), *bounds, epsabs=1e-14, limit=200)[0]
    ours = HullWhitePrices(MODEL, CURVE.prices(22)).value(kind, "", strike * ONE, years * ONE)
    assert ours.item() == pytest.approx(0.1 * kink**-1.1 * options(kink) + sign * curved, rel=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_the_numpy_projection_agrees_on_held_and_bought_hedges(seed):
    rng = np.random.default_rng(seed)
    strikes = {CAP: rng.uniform(0, 0.06), FLOOR: rng.uniform(0, 0.05), PUT: rng.uniform(0.6, 1.3)}
    three = [held(kind, 60, strike, rng.uniform(0.2, 15), rng.uniform(0, 4)) for kind, strike in strikes.items()]
    hedges = Hedges(*(np.concatenate([getattr(one, each.name) for one in three]) for each in fields(Hedges)))
    fund = random_book(rng)
    lines = replace(fund.equities, shock_class=rng.choice(["type1", "type2"], len(fund.equities.index)))
    fund = priced(replace(fund, equities=lines), hedges=hedges)
    assert_agreement(fund, paths(19), random_policy(rng) | random_hedges(rng))


def test_a_put_on_the_listed_index_does_not_cover_private_equity():
    fund = with_equity(model=STILL)
    columns = {name: np.repeat(each, 2) for name, each in vars(fund.equities).items() if each is not None}
    sizes = dict.fromkeys(("market_value", "book_value"), np.array([40.0, 10.0]))
    fund = balanced(replace(fund, equities=Equities(**columns | sizes | {"shock_class": np.array(["type1", "type2"])})))
    put = {"equity_put": {"enabled": True, "share": 1.0, "strike": 0.9, "term": 2}}
    equity = solvency(fund, paths(64, model=STILL), {}, put).modules["equity"]
    relief = black_scholes_put(0.61, 0.9, 2) - black_scholes_put(1, 0.9, 2)
    assert equity["equity_type1"].gross.value == pytest.approx([40 * 0.39, 40 * (0.39 - relief)], rel=1e-9)
    assert equity["equity_type2"].gross.value == pytest.approx([4.9, 4.9], rel=1e-9)


def test_with_a_setting_for_each_path_the_gross_charge_takes_every_path():
    fund, scenarios = with_equity(model=STILL), paths(64, model=STILL)
    both = run_of(fund, scenarios, ALL_OFF, ALL_OFF | {"equity_put": {"enabled": True}}).policies
    settings = SolvencySettings(cash_credit_step=2)
    formula = StandardFormula(fund, scenarios, RiskFreeCurves(CURVE, CURVE), settings, rules_for(date(2026, 1, 1)))
    apart, mixed = (formula.assess(each) for each in (both, replace(both, genes=np.tile(both.genes, (32, 1))[None])))
    assert mixed.modules["equity"].gross.value.item() == pytest.approx(apart.modules["equity"].gross.value.mean())
