"""The table of paths, and the markets that a path gives."""

import numpy as np
import pytest

from experiments import InputError
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from simulator.projection.driver.run import Run, trace
from tests.plan.support import STORM, small_study


def model_with(folder, table, **keys):
    return build_model(small_study(folder, keys, table))


def test_a_french_table_with_calendar_years_and_gaps(tmp_path):
    table = "Scénario;Année;Taux (pb);Actions;Rachats\n"
    table += "Krach;2028;;-20,5 %;0 %\nKrach;2026;-50;-35 %;4 %\nCalme;2026;0;0;0\n"
    crash, calm = model_with(tmp_path, table).plan.paths
    assert (crash.name, calm.name) == ("Krach", "Calme")
    assert crash.move("equity", 6) == pytest.approx([0, -0.35, -0.35, -0.205, -0.205, -0.205, -0.205])
    assert crash.move("short_rate", 3) == pytest.approx([0, -0.005, -0.005, -0.005])
    assert not crash.move("property", 5).any()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("path,year,rates\nup,1,2\n", "may mean 2%"),
        ("path,year,rates\nup,1,0.5\n", "may mean 0.5%"),
        ("path,year,equity\ndown,1,-35\n", "may mean -35%"),
        ("path,year,equity\ndown,1,-100%\n", "equity"),
        ("path,year,equity (return)\ndown,1,-10%\n", "distance from the central path"),
        ("path,year,rates\nup,0,1%\n", "valuation date"),
        ("path,year,rates\nup,1,1%\nup,1,2%\n", "one row for each year"),
        ("path,year,rates\nup,1,1%\nup,2020,2%\n", "no year of the plan"),
        ("path,year,rates\nup,30/06/2026,1%\n", "neither a year nor an anniversary"),
        ("path,year,rates\nup,1.5,1%\n", "neither a year nor an anniversary"),
        ("path,year,gold\nup,1,1%\n", "No column moves anything"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, table, words):
    with pytest.raises(InputError, match=words):
        model_with(tmp_path, table)


@pytest.mark.parametrize("year", ["2", "2.0", "N+2", "Année 2", "2027", "31/12/2027"])
def test_a_year_is_written_as_for_a_reconciliation(tmp_path, year):
    (path,) = model_with(tmp_path, f"Scénario;Année;Choc taux\nHausse;{year};1 %\n").plan.paths
    assert path.move("rates", 3) == pytest.approx([0, 0, 0.01, 0.01])


def test_a_fall_without_its_sign_is_a_warning(tmp_path):
    (warning,) = model_with(tmp_path, "path,year,equity,property\ncrash,1,35%,-25%\nboom,1,10%,5%\n").warnings
    assert "row 2, column equity: This puts equity 35% above its central level" in warning


def test_a_shock_that_would_do_nothing_is_a_warning(tmp_path):
    warnings = " ".join(model_with(tmp_path, "path,year,rates,spread\nlate,8,1%,1%\n").warnings)
    assert 'No path is moved by "spread"' in warnings
    assert 'The rows of "late" after year 5' in warnings


def test_rates_move_up_to_the_last_liquid_point_and_the_ultimate_rate_stays(tmp_path):
    table = "path,year,rates,short_rate,VA\ncentral,1,0,0,0\nup,1,1%,3%,0.2%\n"
    model = model_with(tmp_path, table, **{"curve.volatility_adjustment_amount": 0.0014})
    central, moved = (path.curves_at(model.curves, 2) for path in model.plan.paths)
    today = model.curves.valuation.prices(22)
    assert central.valuation.prices(20) == pytest.approx(today[2:] / today[2])
    assert (moved.basic.rates - central.basic.rates)[[0, 9, 19]] == pytest.approx([0.03, 0.01, 0.01])
    assert (moved.valuation.rates - central.valuation.rates)[[9, 19]] == pytest.approx(0.012)
    forwards = [np.diff(np.log(each.basic.prices(100)))[-1] for each in (central, moved)]
    assert forwards[0] == pytest.approx(forwards[1], abs=1e-5)


def test_extra_lapses_and_the_fall_of_equity_reach_the_accounts(tmp_path):
    model = model_with(tmp_path, STORM + "central,1,0,0,0,0,0\n")
    outlook, policy = Valuer(model, "deterministic", 1).outlook, batch_of(model, [model.baseline])
    runs = [Run(*outlook.roll.opening(path), policy) for path in outlook.paths]
    storm, central = (trace(run, ["benefits"])["benefits"][0, 1] for run in runs)
    assert storm - central == pytest.approx(0.03 * 880)
    assert runs[0].scenarios.indices["equity"][0, 1:4] / runs[1].scenarios.indices["equity"][0, 1:4] == pytest.approx(
        0.85
    )
