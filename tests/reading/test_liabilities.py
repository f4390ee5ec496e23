from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from experiments.reading.inputs.mortality import MortalitySource
from tests.reading.forms import as_csv, as_xlsx
from tests.reading.support import SAMPLES, by_seniority

TERMS = {"guarantee": 0.01, "profit_share": 0.9, "loading": 0.006}


def test_model_points_fall_into_pockets_by_name_and_terms(desk):
    points = desk.read("model_points", SAMPLES["model_points"])
    assert points.pockets.name.tolist() == ["Épargne 1", "Retraite", "Épargne 2"]
    assert points.pocket.tolist() == [0, 1, 2, 0]
    assert points.pockets.reserve.tolist() == [12445.67, 5000, 234.567]
    assert points.pockets.guarantee.tolist() == [0.0125, 0.035, 0]
    assert points.age.tolist() == [62, 74, 47, 42]
    assert points.female.tolist() == [False, True, True, False]


def test_dates_give_completed_years(desk):
    text = "pm;date de naissance;sexe;date d'effet\n1;31/12/60;H;31/12/14\n1;01/01/61;F;01/01/15\n"
    points = desk.read("model_points", text, constants=TERMS)
    assert (points.age.tolist(), points.seniority.tolist()) == ([62, 61], [8, 7])
    assert "read as 1923 to 2022" in desk.notices


def test_bad_model_points_are_named_at_once(desk):
    text = "id,reserve,age,sex,seniority\n1,1,101,M,0\n2,,50,M,0\n2,1,50,1,0\n4,1,2030-01-01,F,0\n"
    errors = desk.refusal("model_points", text, constants=TERMS)
    assert "row 2, column age: Age 101 in 2022 is outside the mortality table" in errors
    assert {(error.row, error.column) for error in desk.problems.errors} == {
        (2, "age"),
        (3, "reserve"),
        (4, "id"),
        (4, "sex"),
        (5, "age"),
    }


def test_too_many_pockets(desk):
    text = "pocket,reserve,age,sex,seniority\n" + "".join(f"{at},1,50,M,0\n" for at in range(1001))
    assert "1,001 pockets" in desk.refusal("model_points", text, constants=TERMS)


def test_lapses(desk):
    assert by_seniority(desk.read("lapses", "seniority,rate\n3,0.08\n0,0.02\n")) == [0.02, 0.02, 0.02, 0.08]
    from_one = "seniority,rate\n1,0.02\n2,0.03\n"
    assert "columns.policy_year" in desk.refusal("lapses", from_one)
    assert by_seniority(desk.read("lapses", from_one, columns={"policy_year": "seniority"})) == [0.02, 0.03]
    assert "units.rate" in desk.refusal("lapses", "seniority,rate\n0,0.8\n1,1\n")
    assert "duplicate" in desk.refusal("lapses", "seniority,rate\n0,0.01\n0,0.02\n")


@pytest.mark.parametrize(
    "content",
    [
        "age,male,female\n0,0.5,0.25\n1,0.75,0.5\n2,1,1\n",
        "Âge;Hommes;Femmes\n0;800;800\n1;400;600\n2;100;300\n3;0;0\n",
        "age,male,female\n0,1,1\n1,0.5,0.75\n2,0.125,0.375\n3,0,0\n",
        "x,lx H,qx F\n2,1,1\n1,4,0.5\n0,8,0.25\n",
        "sex,age,lx\nH,0,8\nH,1,4\nH,2,1\nF,0,8\nF,1,6\nF,2,3\n",
        as_xlsx(
            Femmes=[["age", "qx"], [0, 0.25], [1, 0.5], [2, 1]],
            Hommes=[["age", "lx"], [0, 8], [1, 4], [2, 1]],
        ),
    ],
    ids=range(6),
)
def test_layouts_of_a_period_table(desk, content):
    male, female = (table.yearly(np.array([0]), 2022, 4)[0].tolist() for table in desk.read("mortality", content))
    assert (male, female) == ([0.5, 0.75, 1, 1], [0.25, 0.5, 1, 1])


@pytest.mark.parametrize(
    "content",
    [
        "age,2021,2022\n0,0,8\n1,8,6\n2,4,3\n3,0,0\n",
        ",2021,2022\n0,,0.25\n1,0.5,0.5\n2,1,1\n",
        "génération,age,qx\n2021,1,0.5\n2021,2,1\n2022,0,0.25\n2022,1,0.5\n2022,2,1\n",
    ],
)
def test_layouts_of_a_generational_table(desk, content):
    table = desk.read("mortality", content).female
    assert table.yearly(np.array([0, 1]), 2022, 3).tolist() == [[0.25, 0.5, 1], [0.5, 1, 1]]
    assert not table.covers(np.array([0]), 2021)[0]
    assert "serves for both" in desk.notices


@pytest.mark.parametrize("text", ["age,qx\n60,0.01\n61,0.02\n", "age,lx\n60,1000\n61,990\n"])
def test_a_table_that_stops_early_is_closed_only_on_request(desk, text):
    assert "close_at_last_age" in desk.refusal("mortality", text)
    table = desk.read("mortality", text, close_at_last_age=True).male
    assert table.yearly(np.array([60]), 2022, 2)[0] == pytest.approx([0.01, 1])
    assert "closed" in desk.notices


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,qx\n0,0.1\n2,1\n", "no value at age 1"),
        ("age,lx\n0,10\n1,11\n2,0\n", "rise after age 0"),
        ("age,qx\n0,0.1\n0,0.2\n1,1\n", "duplicate of row 2"),
        ("age,sex,qx\n0,M,0.1\n1,M,1\n", "sex female"),
        ("age,male,female\n0,2,1\n1,1000,1000\n", "units.male"),
        ("age,male\n0,0.1\n1,1\n", "no column qx or lx or female"),
    ],
)
def test_bad_mortality(desk, text, words):
    assert words in desk.refusal("mortality", text)


@pytest.mark.parametrize(
    "settings",
    [{}, {"male": {"file": "a"}}, {"male": {"file": "a"}, "female": {"file": "b"}, "decimal": ","}],
)
def test_a_mortality_section_has_one_form(settings):
    with pytest.raises(ValidationError):
        MortalitySource(**settings)


def test_the_flows_of_model_points_give_their_run_off_back(desk):
    points = desk.read("model_points", SAMPLES["model_points"])
    points = replace(points, pockets=replace(points.pockets, premium_loading=np.full(3, 0.03)))
    held, expected = points.pockets, points.run_off(4)
    rows = [["pocket", "year", "benefits", "premiums", "closing_reserve", "reserve", *TERMS, "premium_loading"]]
    for at, name in enumerate(held.name):
        reserve = held.reserve[at]
        terms = [reserve, held.guarantee[at], held.profit_share[at], held.loading[at], 0.03]
        for year, (rate, premium) in enumerate(zip(expected.exit_rate[at], expected.premium[at], strict=True)):
            grown = reserve * (1 + held.guarantee[at])
            reserve = grown * (1 - rate) + 0.97 * premium
            rows.append([name, 2023 + year, grown * rate, premium, reserve, *(terms if year == 0 else [])])
    supplied = desk.read("run_off", as_csv(rows))
    np.testing.assert_allclose(supplied.run_off(4).exit_rate, expected.exit_rate, rtol=1e-12)
    np.testing.assert_allclose(supplied.run_off(4).premium, expected.premium, rtol=1e-12)
    assert not supplied.splits_exits
    assert not desk.notices


def test_flows_are_reconciled_to_the_booked_reserve(desk):
    text = "year,deaths,lapses\n1,10.1,40.4\n2,0,51.005\n"
    flows = desk.read("run_off", text, constants=TERMS | {"reserve": 102})
    assert "worth 100.00, against a booked reserve of 102.00 (-1.96%)" in desk.notices
    assert (flows.death_rate[0, 0], flows.lapse_rate[0, 0]) == pytest.approx((0.1, 0.4))
    assert flows.run_off(4).exit_rate[0] == pytest.approx([0.5, 1, 1, 1])
    assert (flows.splits_exits, flows.pockets.reserve[0]) == (True, 102)
    assert "(+2.04%). The limit is 2%" in desk.refusal("run_off", text, constants=TERMS | {"reserve": 98})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,reserve,benefits\n1,100,50\n3,100,52\n", "no row for year 2"),
        ("year,reserve,benefits\n1,100,50\n1,100,52\n", "duplicate of row 2"),
        ("year,reserve,benefits\n1,100,50\n2,51,52\n", "row 3, column reserve"),
        ("year,reserve,benefits\n0,100,50\n1,100,52\n", "at the valuation date"),
        ("year,reserve,benefits\n1,,50\n", "has no reserve"),
        ("year,reserve,benefits,closing_reserve\n1,100,50,51\n", "up to the horizon"),
        ("year,reserve,benefits,deaths\n1,100,101,102\n", "do not add up"),
        ("year,reserve,benefits,premiums\n1,100,111,10\n", "never pays back"),
        ("year,reserve\n1,100\n", "no column benefits"),
    ],
)
def test_bad_flows(desk, text, words):
    assert words in desk.refusal("run_off", text, constants=TERMS)
