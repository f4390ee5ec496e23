"""Contract terms, units, lapse tables and annuities, as their files are read."""

from math import inf

import numpy as np
import pytest

from tests.reading.forms import as_csv

POINT = {"pm": 100, "âge": 50, "sexe": "H", "ancienneté": 5, "tmg": 0.02, "pb": 0.9, "chargement": 0.005}
UNITS = {"PM UC": 50, "support UC": "equity", "frais UC": 0.008}
ANNUITY = {"rente": 10, "âge": 97, "sexe": "F", "taux technique": 0, "pb": 0.9, "chargement": 0.005}


def table(base, *rows):
    """A row for each set of changes. None takes a column out."""
    rows = [base | row for row in rows or [{}]]
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if rows[0].get(name, "") is not None]
    return as_csv([names, *([row.get(name, "") for name in names] for row in rows)])


def test_a_guarantee_that_never_changes_makes_no_pocket(desk):
    rows = [
        {"terme_tmg": "", "tmg ultérieur": 0.01},
        {"terme_tmg": "31/12/9999", "tmg ultérieur": 0},
        {"terme_tmg": "viager", "tmg ultérieur": 0},
        {"terme_tmg": 7, "tmg ultérieur": 0.02},
        {"terme_tmg": "30/06/2020", "tmg": 0.04, "tmg ultérieur": 0.02},
        {"terme_tmg": "31/08/2025", "tmg ultérieur": 0.01},
        {"terme_tmg": 3.4, "tmg ultérieur": 0.01},
    ]
    points = desk.read("model_points", table(POINT, *rows))
    assert points.pocket.tolist() == [0, 0, 0, 0, 0, 1, 1]
    assert points.pockets.guarantees(4).tolist() == [[0.02] * 4, [0.02, 0.02, 0.02, 0.01]]
    assert not desk.warnings
    desk.read("model_points", table(POINT, {"terme_tmg": 0}))
    assert "If 0 stands for life" in desk.warnings


@pytest.mark.parametrize(
    "change",
    [{"tmg": None, name: 0.02} for name in ("TMG brut", "TMG (brut)", "Gross guarantee")] + [{"type de TMG": "Brut"}],
)
def test_a_gross_guarantee_is_lowered_by_the_loading(desk, change):
    points = desk.read("model_points", table(POINT, change | {"fin TMG": 1}))
    assert points.pockets.guarantees(2)[0] == pytest.approx([0.015, -0.005])
    assert not desk.warnings


def test_a_plain_name_comes_before_a_qualified_one(desk):
    assert desk.read("model_points", table(POINT, {"TMG brut": 0.025})).pockets.guarantee == 0.02


def test_empty_cells_give_one_notice_for_each_column(desk):
    desk.read("model_points", table(POINT, {"term": 3, "commission": ""}, *[{"term": "", "commission": 0.002}] * 8))
    assert desk.notices.count("Empty cells") == 2
    assert "column term: Empty cells are read as no limit, on rows 3, 4, 5, 6, 7 and 3 more." in desk.notices
    assert "column commission: Empty cells are read as 0, on row 2." in desk.notices


def test_terms_and_the_premium_boundary(desk):
    rows = [
        {"terme": "31/03/2023", "prime": 1, "fin des versements": 2},
        {"terme": "", "prime": 3, "fin des versements": ""},
        {"terme": "31/12/2030", "prime": 1, "fin des versements": "31/12/2020"},
    ]
    points = desk.read("model_points", table(POINT, *rows))
    assert (points.term.tolist(), points.premium_years.tolist()) == ([1, inf, 8], [2, inf, 0])
    assert "Premiums of 3.00 a year have no contract boundary" in desk.notices
    desk.read("model_points", table(POINT, {"terme": "31/12/2020"}, {"pm": 300}))
    assert "25.0% of the book are past their term" in desk.warnings


def test_counts_are_never_converted_to_the_unit_of_amounts(desk):
    text = table(POINT, {"pm": None, "PM (k€)": 5000, "Nombre de contrats (milliers)": 2, "pénalité de rachat": "1 %"})
    held = desk.read("model_points", text, "€m").pockets
    assert (held.reserve, held.policies, held.surrender_charge) == (5, 2000, 0.01)


@pytest.mark.parametrize("euros", ["PM", "PM euro", "PM (€)", "PM fonds euros", "Encours fonds en euros", "PM hors UC"])
@pytest.mark.parametrize("units", ["PM UC", "PM (UC)", "Encours UC (€)", "pm_uc"])
def test_euros_and_units_are_told_apart(desk, euros, units):
    points = desk.read(
        "model_points", table({units: 150} | UNITS | POINT, {"pm": None, "PM UC": None} | {units: 150, euros: 50})
    )
    columns = points.unit_columns
    assert (points.reserve, columns.value, columns.premium_share) == (50, 150, 0.75)


@pytest.mark.parametrize("units", ["PM UC", "PM (UC)", "Encours (unités de compte)"])
def test_units_alone_need_no_terms_of_euros(desk, units):
    points = desk.read("model_points", f"{units},age,sex,seniority,unit_index,unit_fee,premium\n80,50,M,0,cash,0.01,5")
    assert (points.reserve, points.units.value, points.unit_columns.premium_share) == (0, 80, 1)
    assert not desk.warnings


def test_a_source_of_units_beside_one_of_euros(desk):
    (desk.folder / "euros").write_bytes(table(POINT))
    (desk.folder / "units").write_bytes(table({"âge": 60, "sexe": "F", "ancienneté": 1} | UNITS))
    points = desk.read("model_points", file=["euros", "units"])
    assert (points.pockets.reserve.tolist(), points.units.pocket.tolist()) == ([100, 0], [1])
    assert not desk.warnings


def test_one_column_never_counts_as_euros_and_as_units(desk):
    text = (
        "reserve,share,rest,age,sex,seniority,unit_index,guarantee,profit_share,loading\n80,0.25,0.75,50,M,0,cash,0,1,0"
    )
    points = desk.read("model_points", text, columns={"unit_value": "reserve"})
    assert (points.reserve, points.units.value) == (0, 80)
    columns = {"unit_value": ["reserve", "share"]}
    assert "both as euros and as units" in desk.refusal("model_points", text, columns=columns)
    points = desk.read("model_points", text, columns=columns | {"reserve": ["reserve", "rest"]})
    assert (points.reserve, points.units.value) == (60, 20)


def test_euros_and_units_on_rows_of_their_own(desk):
    (desk.folder / "both").write_bytes(table(POINT, {"Support": "Euro"}, {"Support": "UC", "pm": 40, "tmg": ""}))
    units = {"columns": {"unit_value": "pm"}, "constants": {"unit_index": "equity", "unit_fee": 0.008}}
    more = [{"file": "both", "where": {"Support": "UC"}} | units]
    points = desk.read("model_points", file="both", where={"Support": "Euro"}, more=more)
    assert (points.reserve.tolist(), points.unit_columns.value.tolist(), desk.warnings) == ([100, 0], [0, 40], "")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"support UC": None}, "column PM UC: The units have no index"),
        ({"support UC": ""}, "row 2, column support UC: The units have no index"),
        ({"PM UC": 0, "support UC": "", "prime": 5, "premium_to_units": 0.5}, "The units have no index"),
        ({"PM UC": 0, "plancher": 40}, "a death floor, but no units"),
        ({"plancher": 1}, "Every floor is 0 or 1"),
        ({"PM UC": 0.3}, "flags or shares"),
        ({"PM UC": "#REF!"}, "column PM UC"),
        ({"tmg": ""}, "holds or buys euros, but has no guarantee"),
        ({"pb": None}, "holds or buys euros, but has no profit_share"),
        ({"terme": 0}, "The term is 0"),
        ({"frais UC": 0.8}, "units.unit_fee"),
    ],
)
def test_bad_contracts(desk, change, words):
    assert words in desk.refusal("model_points", table(POINT | UNITS, change))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"frais UC": None}], "The units pay no fee"),
        ([{"plancher": 150}], "may cover the whole contract"),
        ([{}, {"pm": 50}], "it may include them"),
        ([{"PM UC": None}], "100.0% of the book have an index, but are read as euros alone"),
        ([{"tmg ultérieur": 0.01}], "no guarantee ends"),
    ],
)
def test_doubtful_contracts(desk, rows, words):
    desk.read("model_points", table(POINT | UNITS, *rows))
    assert words in desk.warnings


def test_too_many_holdings(desk):
    rows = [{"frais UC": at / 1e5} for at in range(1001)]
    assert "1,001 unit holdings" in desk.refusal("model_points", table(POINT | UNITS, *rows))


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("Avances", 20, "loans on contracts, which the model does not have. It adds up to 20.00, which is 5.0%"),
        ("Avances (k€)", 20_000, "It adds up to 20.00"),
        ("PM eurocroissance", 100, "looks like eurocroissance"),
        ("Taux de bonus", 0.002, "bonuses, which the model does not have. It concerns 25.0% of the book"),
        ("Valeur UC fin", 100, "If it comes on top, 20.0% of the book is left out. To read it, set columns.unit_value"),
        ("Rente annuelle", 4, "Only [annuities] reads it"),
        ("DT_FIN_TMG", "31/12/2025", "the end of a guarantee. It concerns 25.0%"),
        ("Type de support", "UC", "look like units, but are read as savings in euros. They are 25.0%"),
        ("Nature", "Rente viagère", "look like annuities"),
    ],
)
def test_what_is_left_aside_is_measured(desk, header, cell, words):
    base = POINT | {"pm": None}
    desk.read("model_points", table(base, {"PM (€m)": 100, header: cell}, {"PM (€m)": 300}), "€m")
    assert words in desk.warnings
    desk.read("model_points", table(base, {"PM (€m)": 100, header: 0}, {"PM (€m)": 300}), "€m")
    assert not desk.warnings


def test_a_column_that_the_study_turns_off_is_measured(desk):
    text = table(POINT, {"PM UC": 100, "terme": 8}, {"pm": 300})
    desk.read("model_points", text, columns={"unit_value": [], "term": []})
    assert "20.0% of the book is left out" in desk.warnings
    assert "looks like term. It concerns 25.0% of the book" in desk.warnings


def test_lapse_bands_against_a_search_of_the_rows(desk):
    random = np.random.default_rng(3)
    cells = [(name, since, age) for name in ("A", "") for since in (0, 4, 8) for age in (30, 55, 70)]
    rows = [[*cells[at], *random.uniform(0, 0.1, 4).round(4)] for at in random.permutation(len(cells))]
    header = ["poche", "ancienneté", "âge", "rachat total", "rachat partiel", "vers UC", "vers euro"]
    lapses = desk.read("lapses", as_csv([header, *rows]))
    assert not desk.warnings
    for at, name in enumerate(lapses.pockets):
        for since, age in np.ndindex(9, 71):
            reached = [row for row in rows if row[0] == name and row[1] <= since and row[2] <= max(age, 30)]
            assert [rates[at, since, age] for rates in lapses.rates] == max(reached, key=lambda row: row[1:3])[3:]


def test_lapses_without_seniority_or_with_uneven_ages(desk):
    assert desk.read("lapses", "age,rate\n0,0.01\n2,0.03").rates.total.tolist() == [[[0.01, 0.01, 0.03]]]
    assert "no column seniority" in desk.refusal("lapses", "durée,rate\n0,0.01\n2,0.03")
    assert 'Pocket "B" has no rate' in desk.refusal("lapses", "pocket,seniority,rate\nA,0,0.01\nB,1,0.03")
    uneven = desk.read("lapses", "seniority,age,rate\n0,0,0.01\n0,1,0.02\n1,1,0.03")
    assert uneven.rates.total[0].tolist() == [[0.01, 0.02], [0.03, 0.03]]
    assert "do not all have the same ages" in desk.warnings


def test_supplied_flows_follow_a_guarantee_that_ends(desk):
    text = "year,deaths,lapses,reserve,TMG brut,fin TMG,later_guarantee,surrender_charge,policies\n"
    text += "1,0,52,100,0.045,1,0.015,0.02,30\n2,0,52.52,,,,,,"
    flows = desk.read("run_off", text, constants={"profit_share": 0.9, "loading": 0.005})
    assert flows.run_off(2).exit_rate[0] == pytest.approx([0.5, 1])
    assert (flows.pockets.surrender_charge, flows.pockets.policies) == (0.02, 30)
    assert "booked reserve" not in desk.notices


def test_annuities_against_their_sums(desk):
    rows = [
        {},
        {"taux technique": 0.02, "différé": 1},
        {"taux de réversion": "60 %", "âge conjoint": 98, "sexe conjoint": "H"},
    ]
    annuities = desk.read("annuities", table(ANNUITY, *rows))
    alive = 0.99 ** np.arange(1, 4)
    widowed = (1 - alive[:2]) @ alive[:2]
    expected = [alive.sum(), alive[1:] @ [1.02**-2, 1.02**-3], alive.sum() + 0.6 * widowed]
    assert annuities.reserve == pytest.approx(10 * np.array(expected))
    assert annuities.pockets.name.tolist() == ["annuities 1", "annuities 2"]
    assert desk.read("annuities", table(ANNUITY, {"rente": None, "Rente mensuelle": 1})).annuity == 12


def test_given_reserves_are_set_against_computed_ones(desk):
    assert desk.read("annuities", table(ANNUITY, {"pm": 30}, {"pm": ""})).reserve == pytest.approx([30, 29.40399])
    assert not desk.warnings
    desk.read("annuities", table(ANNUITY, {"pm": 353}))
    assert "353.00, against 29.40" in desk.warnings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pm": 0}, "The reserve is 0.00, but the payments are worth 29.40"),
        ({"réversion": 0.6, "sexe conjoint": "H"}, "no spouse_age"),
        ({"réversion": 0.6, "âge conjoint": 60}, "no spouse_sex"),
        ({"réversion": 60}, "units.reversion"),
        ({"réversion": 0.6, "âge conjoint": 104, "sexe conjoint": "H"}, "column âge conjoint: Age 104"),
        ({"rente": 0}, "Every annuity is 0"),
    ],
)
def test_bad_annuities(desk, change, words):
    assert words in desk.refusal("annuities", table(ANNUITY, change))
