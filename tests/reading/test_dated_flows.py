"""Run-off flows by date, grouped into the years that follow 31 December 2022."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from experiments.reading.inputs.run_off import read_run_off
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.source import TableSource
from tests.reading.support import flat

TERMS = {"guarantee": 0.0, "profit_share": 0.9, "loading": 0.006}


def benefits(flows, years):
    """[pocket, year], with no guarantee and no premium."""
    rates = flows.run_off(years).exit_rate
    left = np.cumprod(np.c_[np.ones(len(rates)), 1 - rates[:, :-1]], axis=1)
    return flows.pockets.reserve[:, None] * left * rates


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("date", ["2023-01-01", "2023-12-31", "2024-01-01", "2026-06-15"]),
        ("Date de paiement", ["1/1/2023", "31/12/2023", "1/1/2024", "15/6/2026"]),
        ("année", ["1/1/2023", "31/12/2023", "1/1/2024", "15/6/2026"]),
        ("mois", ["202301", "2023-12", "01/2024", "202606"]),
        ("month", [1, 12, 13, 42]),
        ("t (months)", [1, 12, 13, 42]),
    ],
)
def test_flows_are_added_up_by_year(desk, header, times):
    rows = "".join(f"{time},{amount}\n" for time, amount in zip(times, (10, 20, 30, 40), strict=True))
    flows = desk.read("run_off", f"{header},benefits\n{rows}", constants=TERMS | {"reserve": 100})
    assert flows, desk.errors
    assert benefits(flows, 4)[0] == pytest.approx([30, 30, 0, 40])


def test_pockets_keep_their_flows_and_the_reserve_of_their_last_date(desk):
    text = "pocket,date,benefits,closing_reserve\nA,2026-09-30,5,50\nB,2023-05-01,7,0\nA,2026-03-31,45,55\n"
    assert "columns.reserve = []" in desk.refusal("run_off", text, constants=TERMS)
    flows = desk.read("run_off", text, constants=TERMS, columns={"reserve": []})
    assert flows.pockets.reserve.tolist() == [100, 7]
    assert "is empty" in desk.refusal("run_off", text.replace(",45,", ",NA,"), constants=TERMS, columns={"reserve": []})
    np.testing.assert_allclose(benefits(flows, 4), [[0, 0, 0, 50], [7, 0, 0, 0]])


def test_flows_of_one_day_are_added_with_a_warning(desk):
    flows = desk.read("run_off", "date,benefits\n2023-06-30,4\n2023-06-30,6\n", constants=TERMS | {"reserve": 10})
    assert benefits(flows, 1)[0] == pytest.approx([10])
    assert "Check that no flow is there twice" in desk.warnings


def test_a_reserve_may_count_flows_on_their_own_dates(desk):
    text, terms = "date,benefits\n2023-03-31,100\n", TERMS | {"guarantee": 0.045}
    for reserve in (100 / 1.045, 100 / 1.045**0.25):
        assert desk.read("run_off", text, constants=terms | {"reserve": reserve})
    assert "The limit is 2%" in desk.refusal("run_off", text, constants=terms | {"reserve": 102})


def test_past_flows_are_refused_and_years_are_preferred_to_dates(desk):
    constants = TERMS | {"reserve": 10}
    errors = desk.refusal("run_off", "date,benefits\n2022-12-31,5\n2023-06-30,5\n", constants=constants)
    assert "row 2, column date: Flows fall on or before 2022-12-31" in errors
    flows = desk.read("run_off", "date,year,benefits\n01/02/2020,1,4\n01/02/2020,2,6\n", constants=constants)
    assert benefits(flows, 2)[0] == pytest.approx([4, 6])


def test_published_flows(public_data):
    columns = {"date": "Liability_Date", "benefits": "Liability_Size", "reserve": []}
    source = TableSource(file="Liability_Cashflow.csv", columns=columns, constants=TERMS)
    flows = read_run_off(source, public_data / "osem", Problems(), date(2023, 4, 29), 27)
    published = pd.read_csv(public_data / "osem" / source.file)
    ends = pd.to_datetime([f"{year}-04-29" for year in range(2023, 2051)])
    years = pd.cut(pd.to_datetime(published["Liability_Date"], dayfirst=True), ends)
    totals = published["Liability_Size"].groupby(years, observed=False).sum()
    assert flows.pockets.reserve[0] == published["Liability_Size"].sum()
    np.testing.assert_allclose(benefits(flows, 27)[0], totals, rtol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "Date;Prestations\n30/06/2023;30\n30/06/2024;70\nTotal général;100",
        "Date;Prestations\nT2 2023;10\nT4 2023;20\n2024-Q2;70",
        "Date;Prestations\njuin 2023;30\njuin 2024;70",
        "Trimestre;Prestations\n2;10\n4;20\n5;70",
        "Projection month;Prestations\n12;30\n13;70",
        "Date;Prestations\n0.1234;30\n1.2024;70",
    ],
)
def test_periods_and_totals(desk, text):
    settings = {"constants": {"guarantee": 0, "profit_share": 0.9, "loading": 0}, "columns": {"reserve": []}}
    assert flat(desk.read("run_off", text, **settings)) == flat(
        desk.read("run_off", "year,benefits\n1,30\n2,70", **settings)
    )
