"""Every command on a mixed book, on units alone and on annuities alone."""

import numpy as np
import pandas as pd
import pytest

from experiments.examples import example_study, write_example
from experiments.output.report.charts.catalogue import charts_of
from experiments.output.sections.cautions import cautions
from experiments.output.sections.gain_sources import GainSources
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import load_study
from experiments.studies.allocation.allocate import allocate
from experiments.studies.explain.replay import explain
from experiments.studies.optimize.policy import optimize
from experiments.studies.priips import priips
from experiments.studies.value import value
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from experiments.valuation.world import SYNTHETIC_HISTORY, World
from simulator.errors import InputError
from simulator.priips.runs import PocketRuns

HISTORY = {"real_world.history.file": str(SYNTHETIC_HISTORY)}
CARRIED = ("Financial income", "Discretionary amount", "To policyholders")
ALONE = """
format_version = 2
valuation_date = 2026-06-30
curve.file = "flat.csv"
mortality.file = "no_deaths.csv"
scenarios.paths = 32
"""


def insurer(changes=None):
    return load_study(example_study("insurer"), {"scenarios.paths": 64} | (changes or {}))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_example(tmp_path_factory.mktemp("book"), "insurer").parent
    files = {
        "flat.csv": "maturity,rate\n" + "".join(f"{year},0.03\n" for year in range(1, 151)),
        "no_deaths.csv": "age,qx\n" + "".join(f"{age},{int(age == 120)}\n" for age in range(121)),
        "tenth.csv": "seniority,rate\n0,0.1\n",
        "units.csv": "age,sex,seniority,term,unit_value,unit_index,unit_fee\n50,F,0,3,100,diversified,0.008\n",
        "units.toml": ALONE
        + 'years = 3\nmodel_points.file = "units.csv"\nlapses.file = "tenth.csv"\nexpenses.on_units = 0.003\n'
        + "fund = { cash = 0, own_funds = 0 }",
        "annuities.toml": ALONE.replace("no_deaths", "mortality")
        + 'years = 50\nannuities.file = "annuities.csv"\nfund = { cash = 1900.1, own_funds = 100 }',
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_the_example_resembles_the_market():
    result = value(insurer({"scenarios.paths": 256}), scr=True)
    fund = build_model(insurer()).fund
    reserves, units = fund.liabilities.pockets.reserve.sum(), fund.liabilities.units.value.sum()
    assert (units / (units + reserves), fund.total_ppe / reserves) == pytest.approx((0.30, 0.04), abs=0.001)
    assert 2.0 < result["solvency_ratio"] < 2.5
    assert result["complete"]
    assert result.warnings == []
    assert result["euro_bel"] + result["unit_bel"] == pytest.approx(result["bel"], rel=1e-12)
    assert abs(result["unit_bel"] - result["unit_provisions"]) < 4 * result["unit_bel_stderr"]
    assert "provisions" in [chart.name for chart in charts_of(result)]


@pytest.mark.parametrize(
    ("book", "changes", "totals"),
    [
        ("study", {"conventions.exits": "mid_year", "crediting.leavers_share": 0.8}, 18),
        ("units", {}, 18),
        ("annuities", {}, 15),
    ],
)
def test_each_total_is_the_sum_of_its_lines(folder, book, changes, totals):
    result, checked = explain(load_study(folder / f"{book}.toml", {"scenarios.paths": 32} | changes), path=7), 0
    for name in result["statements"]:
        running = 0.0
        for line, values in result.frames[name].drop(columns="unit").set_index("line").iterrows():
            if line.startswith("  "):
                running = running + values.to_numpy()
            elif line in result.tables[name].totals:
                assert running == pytest.approx(values.to_numpy(), abs=1e-6), (name, line)
                running, checked = running if line in CARRIED else 0.0, checked + 1
    assert checked == totals
    assert result.frames["market_values"]["year_0"].iloc[-1] == pytest.approx(result["market_value"])


def test_actions_see_the_opening_unit_share():
    frames = explain(insurer()).frames
    books, seen = frames["balance_sheet"].set_index("line"), frames["signals"].set_index("line")
    units, reserves = books.loc[["  Units", "  Reserves"], "year_4"]
    assert seen.loc["Unit share", "year_5"] == pytest.approx(units / (units + reserves))


def test_a_fund_of_euros_alone_shows_no_line_of_another_part():
    result = explain(load_study(None, {"years": 5}))
    words = pd.concat(result.frames[name]["line"] for name in result["statements"])
    assert not words.str.contains("unit|switch|commission|surrender|mortality|overhead|mid-year", case=False).any()


def test_units_alone(folder):
    study = load_study(folder / "units.toml")
    result = value(study, deterministic=True, scr=True)
    assert (result["unit_bel"], result["unit_provisions"], result["euro_bel"]) == pytest.approx(
        (98.6316, 98.6316, 0), abs=5e-5
    )
    assert "credited_rate" not in result.figures
    best = optimize(study.changed({"search.evaluations": 8}))["validation"]["best"]
    assert best["rc_rise"] == 0
    assert "credited_rate" not in best
    with pytest.raises(InputError, match="nothing to allocate"):
        allocate(study)


def test_a_shift_of_the_curve_moves_the_bonds_in_units(folder):
    fund = build_model(load_study(folder / "units.toml", {"curve.shift": 0.01})).fund
    assert fund.total_assets == pytest.approx(50 + 50 * (1.03 / 1.04) ** 5)


def test_real_world_paths_take_a_mix_for_an_index_of_units(folder):
    def profits(changes):
        model = build_model(load_study(folder / "units.toml", HISTORY | changes))
        return World(model, 0, 1).project(batch_of(model, [model.baseline])).pvfp[0]

    assert profits({}).std() > 0.01
    # Units in cash grow as the deflator falls, so every path gives the value at the forward rates.
    assert profits({"real_world.indices": {"diversified": {}}}) == pytest.approx(1.3684, abs=0.03)
    with pytest.raises(InputError, match="no unit follows 'diversifed'"):
        profits({"real_world.indices": {"diversifed": {}}})


@pytest.mark.parametrize(("pocket", "least"), [("Wealth", 1.02**2), ("Online", 0.994**8), ("Retirement", 0.98 * 0.99)])
def test_the_guaranteed_minimum_follows_the_contract(pocket, least):
    model = build_model(insurer(HISTORY | {"priips.pocket": pocket}))
    runs = PocketRuns(model.fund, World(model, 0, 1).scenarios, model.study.priips, favourable=True)
    assert runs.guaranteed == pytest.approx(least)
    assert runs.fund.liabilities.pockets.profit_share.tolist() == [1] * 8
    assert runs.payouts(batch_of(model, [model.baseline])).net[:, 8].min() >= least - 1e-12


def test_priips_needs_euro_savings(folder):
    with pytest.raises(InputError, match="'Older annuities' holds no euro savings"):
        priips(insurer(HISTORY | {"priips.pocket": "Older annuities"}))
    for book in ("units", "annuities"):
        with pytest.raises(InputError, match="the study holds none"):
            priips(load_study(folder / f"{book}.toml", HISTORY))


def test_the_horizon_cautions(folder):
    def said(changes):
        return " ".join(cautions(Valuer(build_model(load_study(folder / "units.toml", changes)), "deterministic", 1)))

    cost = sum((1.02 / 1.03) ** year for year in range(4, 11))
    late = {"years": 10, "scenarios.expected_inflation": 0.02}
    assert (
        f"7 years from year 4, with under 2% of the book left. The fixed expenses of those years are worth {cost:.2f}"
        in said(late | {"expenses.overhead": 1})
    )
    assert said(late | {"expenses.overhead": [1, 1, 1, 0]}) == ""
    assert f"Units worth {(0.9 * 0.992) ** 2:.0%} of the book" in said({"years": 2})


def test_a_gain_from_driving_money_into_units_is_pointed_out():
    def sources(factor):
        model = build_model(insurer({"dynamic_lapses.switch_factor": factor, "scenarios.paths": 256}))
        mean = {"ppe_release": model.baseline["ppe_release"] | {"cap": 0.0}}
        mean["turnover"] = model.baseline["turnover"] | {"enabled": False}
        return GainSources(Valuer(model, "fresh", 1), model.baseline | mean)

    driven = sources(2)
    parts = driven.tables("best")["gain_by_source"].frame["change"].to_numpy()
    assert np.sum(parts[:-1]) == pytest.approx(parts[-1])
    assert "The result on units gives" in driven.warnings()[0]
    assert sources(0).warnings() == []
