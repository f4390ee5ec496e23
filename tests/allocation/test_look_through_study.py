import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from experiments.cli import app
from experiments.examples import write_example
from experiments.settings.fund_study import load_study
from experiments.settings.look_through_study import load_look_through
from experiments.studies.allocation.holdings import write_holdings
from experiments.studies.allocation.look_through import look_through
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from simulator.allocation.equivalents import EquivalentLine, Equivalents
from simulator.allocation.lines import long_lines
from simulator.errors import InputError
from simulator.fund.opening import open_fund
from simulator.solvency.market import MarketShocks

MADE_OF = {"Euro equity": 0.35, "US equity": 0.15, "EURUSD": -0.15, "Government yield": 0.4}
POSITION = {"position": {"market_value": 800, "book_value": 750}}


@pytest.fixture
def file(tmp_path):
    return write_example(tmp_path).with_name("look_through.toml")


def test_the_example_is_recovered_and_its_gap_reported():
    result = look_through()
    for name, share in MADE_OF.items():
        found = result["exposures"][name]
        assert abs(found["exposure"] - share) < 4 * found["exposure_stderr"] < 0.07
    assert result["exposures"]["High yield"]["exposure"] == 0
    assert result["alignment"]["US equity"]["missing"] == result["alignment"]["Balanced fund"]["unmatched"] == 1


def test_several_files_in_other_forms_give_the_same_exposures(file):
    prices = pd.read_csv(file.with_name("fund_prices.csv"), index_col="date", parse_dates=True)
    prices.pop("Balanced fund").rename("VL")[::-1].to_csv(
        file.with_name("fund.csv"), sep=";", decimal=",", date_format="%d/%m/%Y"
    )
    prices.to_parquet(file.with_name("factors.parquet"))
    sources = [{"file": "fund.csv", "columns": {"Balanced fund": "VL"}}, {"file": "factors.parquet"}]
    assert look_through(load_look_through(file, {"histories": sources}))["exposures"] == look_through()["exposures"]
    with pytest.raises(InputError, match='No table has a column "Balanced fund"'):
        look_through(load_look_through(file, {"histories": sources[1:]}))
    with pytest.raises(InputError, match=r"is also in fund\.csv"):
        look_through(load_look_through(file, {"histories": [*sources, {"file": "fund_prices.csv"}]}))


def test_prices_after_the_valuation_date_are_not_used():
    assert look_through(load_look_through(None, {"valuation_date": "2024-12-31"}))["last_date"] == "2024-12-31"


def test_a_poor_fit_is_said_and_written_as_type_2():
    result = look_through(load_look_through(None, {"regression.only": ["High yield"], **POSITION}))
    assert "do not rely" in result.answer[0]
    assert [(line["shock_class"], line["market_value"]) for line in result["lines"]] == [("type2", 800)]


def test_a_study_reads_the_lines_and_takes_the_same_losses(file):
    lines, out = file.with_name("lines.csv"), file.with_name("out")
    options = ["--market-value", "800", "--book-value", "750", "--json", "--no-track", "--out", str(out)]
    run = CliRunner().invoke(app, ["look-through", str(file), "--holdings", str(lines), *options])
    losses, study = json.loads(run.stdout)["losses"], load_study(file.parent)
    fund = build_model(study).fund
    replaced = float((fund.equities.book_value - fund.equities.pdd).sum())
    changes = {"equities.file": "lines.csv", "fund.cash": fund.cash + replaced - 750, "allocation": {}}
    model = build_model(study.changed(changes | {"solvency.symmetric_adjustment": 0}))
    held = model.fund.equities
    assert (held.market_value.sum(), held.book_value.sum()) == pytest.approx((800, 750), rel=1e-12)
    central = scenarios_of(model, "deterministic")
    opening = open_fund(model.fund, central)
    shocks = MarketShocks(opening, central, model.curves, model.study.solvency, model.rules).by_name()
    for name in ("equity_type1", "currency"):
        assert 800 - shocks[name]().opening.equity_values.sum() == pytest.approx(800 * losses[name], rel=1e-12)


def test_lines_hold_no_formula_and_overwrite_nothing(file):
    name, lines = '=HYPERLINK("x"),é', file.with_name("lines.csv")
    sources = [{"file": "fund_prices.csv", "columns": {name: "Balanced fund"}}]
    result = look_through(load_look_through(file, {"fund": name, "histories": sources, **POSITION}))
    write_holdings(result, lines)
    assert all(each[0].isalpha() and each.endswith(name) for each in pd.read_csv(lines)["identifier"])
    with pytest.raises(InputError, match="already exists"):
        write_holdings(result, lines)


def holdings(equity=0.0, hedge=0.0, land=0.0, short=0.0, long=0.0, credit=0.0, spread=0.0):
    return Equivalents(
        (
            EquivalentLine("equity", equity, "type1"),
            EquivalentLine("hedge", hedge, "type1"),
            EquivalentLine("land", land, "property"),
            EquivalentLine("short", short, "bond", 2),
            EquivalentLine("long", long, "bond", 10),
            EquivalentLine("credit", credit, "bond", 4, 4, 3),
            EquivalentLine("spread", spread, "bond", 0, 5, 2),
        ),
        {"USD": equity, "GBP": hedge},
    )


def test_a_rate_and_a_spread_factor_make_one_corporate_bond():
    lines = long_lines(holdings(equity=0.5, hedge=-0.1, long=0.3, spread=0.6))
    assert [(each.share, each.rate_duration, each.credit_step) for each in lines.holdings] == [
        (0.4, 0, None),
        (0.6, 5, 2),
    ]
    assert any("hedge is netted" in each for each in lines.changes)
    assert "GBP: a short position of 10.0% is left out." in lines.changes


@given(st.lists(st.integers(-30, 70).map(lambda n: n / 100), min_size=7, max_size=7))
def test_lines_are_long_whole_and_keep_what_they_do_not_say_is_lost(shares):
    wanted = holdings(*shares)
    lines, duration = long_lines(wanted), sum(each.share * each.rate_duration for each in wanted.holdings)
    said = " ".join(lines.changes)
    assert min(each.share for each in lines.holdings) > 0
    assert sum(each.share for each in lines.holdings) == pytest.approx(1)
    assert len({each.name for each in lines.holdings}) == len(lines.holdings)
    if "Equity and property add up" not in said:
        equity = sum(each.share for each in lines.holdings if each.shock_class == "type1")
        assert equity == pytest.approx(max(shares[0] + shares[1], 0))
    kept = sum(each.share * each.rate_duration for each in lines.holdings)
    assert kept == pytest.approx(duration, abs=1e-8) or "cannot be kept" in said
