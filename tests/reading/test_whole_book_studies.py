"""Contract terms, units and annuities from study files to figures, on a flat curve of 3%."""

import numpy as np
import pytest

from experiments import InputError, check, load_study, value
from experiments.reading.scenario_files.export import write_scenarios
from experiments.valuation.model import build_model
from simulator.curves.curve import Curve
from simulator.scenarios.risk_neutral import RiskNeutralModel, generate

STUDY = """format_version = 2
valuation_date = 2025-12-31
years = 3
curve.file = "curve.csv"
mortality.file = "mortality.csv"
expenses = { on_reserves = 0, on_assets = 0 }
crediting = { target_coefficient = 0, target_spread = 0, legal_financial_share = 0, legal_technical_share = 0 }
dynamic_lapses = { most = 0, least = 0 }
allocation.transaction_cost = 0
scenarios = { paths = 32, expected_inflation = 0.02 }
"""
FILES = {
    "curve": "maturity,rate\n" + "".join(f"{term},0.03\n" for term in range(1, 151)),
    "mortality": "age,qx\n" + "".join(f"{age},{age // 110}\n" for age in range(111)),
}
TEN_PERCENT = "rate\n0.1"
EUROS = "pm,age,sexe,ancienneté,tmg,pb,chargement{}\n100,50,M,5,0,0,0{}\n"
UNITS = "pm uc,age,sexe,ancienneté,support uc,frais uc,terme\n100,50,M,5,{},0.008,3\n"
ANNUITY = "rente,age,sexe,taux technique,pb,chargement\n10,0,F,0,0,0\n"
SHORT_LIFE = "age,qx\n0,0.1\n1,0.2\n2,0.5\n3,1\n"


@pytest.fixture
def study_of(tmp_path):
    def make(keys=None, **tables):
        tables = FILES | ({"lapses": TEN_PERCENT} if "model_points" in tables else {}) | tables
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        (tmp_path / "study.toml").write_text(STUDY)
        return load_study(tmp_path, {f"{name}.file": f"{name}.csv" for name in tables} | (keys or {}))

    return make


def bel(study):
    return value(study, deterministic=True)["bel"]


def told(study, level="warnings"):
    return "\n".join(getattr(build_model(study), level))


@pytest.mark.parametrize("version", [1, 2])
def test_a_guarantee_for_one_year_in_a_contract_of_eight(study_of, version):
    points = "pm,age,sexe,ancienneté,tmg,terme_tmg,terme,pb,chargement\n100,50,M,5,0.04,1,8,0,0\n"
    keys = {"fund.cash": 100, "years": 12, "format_version": version}
    study = study_of(keys, model_points=points, lapses="seniority,rate\n0,0.05")
    paid = 104 * 0.95 ** np.arange(8) * [*[0.05] * 7, 1]
    assert bel(study) == pytest.approx(paid @ 1.03 ** -np.arange(1, 9))
    assert ('"terme", "terme_tmg" are read' in told(study, "notices")) == (version == 1)


def test_lapses_by_seniority_and_age_with_partial_ones(study_of):
    lapses = (
        "ancienneté,âge,taux de rachat,rachat partiel\n0,50,0.02,0.01\n0,51,0.03,0.01\n1,50,0.04,0.02\n1,51,0.05,0.02"
    )
    study = study_of({"fund.cash": 100}, model_points=EUROS.format("", ""), lapses=lapses)
    exits = build_model(study).fund.liabilities.run_off(3).exit_rate[0]
    assert exits == pytest.approx([1 - 0.96 * 0.98, 1 - 0.95 * 0.98, 1 - 0.95 * 0.98])
    assert check(study)["ok"]


def test_each_pocket_takes_its_own_lapses(study_of):
    points = "produit,pm,age,sexe,ancienneté,tmg,pb,chargement\nÉpargne,50,50,M,5,0,0,0\nÉpargne,25,30,M,5,0.01,0,0\n"
    points += "Retraite,25,50,M,5,0,0,0"

    def study(lapses):
        return study_of({"fund.cash": 100}, model_points=points, lapses=f"pocket,age,rate\n{lapses}")

    result = check(study("autres,40,0.01\nepargne,40,0.07"))
    assert [row["first_year_exits"] for row in result["pockets"]] == pytest.approx([0.07, 0.07, 0.01])
    assert any("below the first age take its rates: 1 of 3" in each for each in result["notices"])
    assert 'No model point is in the pockets "Epargnes"' in told(study(",0,0.01\nEpargnes,0,0.07"))
    with pytest.raises(InputError, match='no rates for the pockets "Retraite"'):
        build_model(study("Épargne,0,0.07"))


def test_expenses_per_policy_and_overheads(study_of):
    points = EUROS.format(",nombre de contrats", ",1000").replace("\n100,", "\n1000000,")
    free = study_of({"fund.cash": 1e6}, model_points=points)
    costly = free.changed({"expenses.per_policy": 20, "expenses.overhead": 10_000})
    assert bel(costly) - bel(free) == pytest.approx(82_611.97, abs=0.005)
    with pytest.raises(InputError, match="gives no number of policies"):
        build_model(costly.changed({"model_points.columns.policies": []}))


def test_units_alone_with_no_general_assets(study_of):
    study = study_of({"expenses.on_units": 0.003}, model_points=UNITS.format("Actions"))
    result = value(study, deterministic=True)
    assert (result["bel"], result["pvfp"]) == pytest.approx((98.6316, 1.3684), abs=5e-5)
    shown = check(study)
    assert (shown["ok"], shown["warnings"], shown["balance"]["units_on_both_sides"]) == (True, [], 100)
    assert (shown["units"][0]["index"], shown["pockets"][0]["first_year_exits"]) == ("equity", pytest.approx(0.1))


def test_switches_need_contracts_that_can_make_them(study_of):
    lapses = "rate,vers uc,vers euro\n0.1,0.01,0.05"
    with pytest.raises(InputError, match="can switch to euros, but has no guarantee"):
        build_model(study_of(model_points=UNITS.format("cash"), lapses=lapses))
    in_euros = study_of({"fund.cash": 100}, model_points=EUROS.format("", ""), lapses=lapses)
    assert "The rates to_units are not used" in told(in_euros)
    opened = build_model(in_euros.changed({"model_points.constants.unit_index": "bonds"}))
    assert (opened.warnings, opened.fund.liabilities.run_off(1).units.from_euro.item()) == ([], pytest.approx(0.01))


@pytest.mark.parametrize("keys", [{"fund.cash": 19.8}, {"fund.cash": 0.01, "fund.own_funds": -19.79}])
def test_annuities_alone(study_of, keys):
    study = study_of(keys | {"years": 6}, annuities=ANNUITY, mortality=SHORT_LIFE)
    assert bel(study) == pytest.approx(18.8191, abs=5e-5)
    assert check(study)["annuities"][0]["computed_reserve"] == pytest.approx(19.8)


def test_a_reserving_table_moves_the_reserve_and_not_the_payments(study_of, tmp_path):
    (tmp_path / "prudent.csv").write_text("age,qx\n0,0\n1,0\n2,0\n3,1\n")
    keys = {"fund.cash": 30, "years": 6, "annuities.reserving.file": "prudent.csv"}
    study = study_of(keys, annuities=ANNUITY, mortality=SHORT_LIFE)
    assert bel(study) == pytest.approx(18.8191, abs=5e-5)
    assert {"annuities", "annuities.reserving"} <= build_model(study).inputs.keys()


def test_the_french_annuity_tables(study_of, public_data):
    keys = {"annuities.reserving.file": str(public_data / "mortality/TGF05-TGH05.xls")}
    result = check(study_of(keys, annuities=ANNUITY.replace("10,0,F", "1,65,F") + "1,65,H,0.0000001,0,0"))
    woman, man = (row["computed_reserve"] for row in result["annuities"])
    assert 23 < man < woman < 30
    assert "outside the reserving table" in str(check(study_of(keys, annuities=ANNUITY))["problems"])


def test_three_parts_add_up_and_keep_distinct_names(study_of):
    tables = {
        "model_points": EUROS.format(",produit", ",A"),
        "run_off": "pocket,year,benefits,reserve,guarantee,profit_share,loading\nA,1,40,40,0,0,0",
        "annuities": "produit,rente,age,sexe,taux technique,pb,chargement\nA,10,108,F,0,0,0",
    }
    whole = study_of({"fund.cash": 160}, **tables)
    assert bel(whole) == pytest.approx(np.array([10 + 40 + 10, 9 + 10, 81]) @ 1.03 ** -np.arange(1, 4))
    shown = check(whole)
    assert [row["pocket"] for row in shown["pockets"]] == ["A", "A (run_off)", "A (annuities)"]
    assert (shown["balance"]["of_which_annuities"], shown["balance"]["difference"]) == (20, 0)


@pytest.mark.parametrize(
    ("word", "keys", "index", "said"),
    [
        ("Obligations", {}, "bonds", "100% 5-year bonds (credit quality step 2)"),
        ("monétaire", {}, "cash", "100% cash"),
        ("Diversifié", {"unit_indices.diversified.equity": 0.3}, "diversified", "30% equity and 70% cash"),
        ("Actions", {"scenarios.volatilities.actions": 0.2}, "actions", "shocked as 100% equity (type 1"),
        ("Pierre", {"unit_indices.pierre.property": 1}, "pierre", "100% property"),
    ],
)
def test_an_index_is_named_and_described(study_of, word, keys, index, said):
    model = build_model(study_of(keys, model_points=UNITS.format(word)))
    assert (model.fund.liabilities.units.index.tolist(), model.warnings) == ([index], [])
    assert said in "\n".join(model.notices)


def test_an_unknown_index_is_never_taken_silently(study_of):
    study = study_of(model_points=UNITS.format("Monde"))
    with pytest.raises(InputError, match='row 2, column support uc: "Monde" is no index'):
        build_model(study)
    assert "type 2 equity" in told(study.changed({"scenarios.volatilities.monde": 0.2}))
    stated = {"unit_indices.Monde.equity": 1, "unit_indices.Asie.equity": 1}
    assert told(study.changed(stated)).startswith("unit_indices.Asie: No units follow")


def test_supplied_scenarios_are_asked_for_the_indices_of_units(study_of, tmp_path):
    model = RiskNeutralModel(volatilities={"equity": 0.1, "monde": 0.1, "diversified": 0.05})
    write_scenarios(generate(model, Curve.flat(0.03), paths=32, years=3, maturities=30, seed=1), tmp_path / "set.csv")

    def read(word):
        study = study_of({"scenarios.source.file": "set.csv"}, model_points=UNITS.format(word))
        return study, set(build_model(study).supplied.central.indices)

    assert read("monde")[1] == {"monde"}
    assert read("diversified")[1] == {"diversified", "equity"}
    assert read("obligations")[1] == set()
    study, indices = read("actions")
    assert (indices, value(study)["bel"]) == ({"equity"}, pytest.approx(value(read("equity")[0])["bel"]))
    with pytest.raises(InputError, match='There is no index "asie"'):
        read("asie")
    with pytest.raises(InputError, match="holds property, but the scenarios have no index"):
        read("immobilier")


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        (",pm uc", ",25", "20.0% of the book is left out"),
        (",pm uc,support uc,plancher", ",25,FR0010135103,30", "20.0% of the book is left out"),
        (",terme", ",à échoir", "neither a date nor a number"),
        (",commission", ",350", "looks like an amount"),
    ],
)
def test_a_column_that_the_release_left_aside_cannot_stop_its_study(study_of, header, cell, words):
    points = EUROS.format(f"{header},pénalité de rachat", f"{cell},0.01")
    study = study_of(
        {"fund.cash": 100, "format_version": 1}, model_points=points, lapses="produit,seniority,rate\nX,0,0.1"
    )
    model = build_model(study)
    assert words in "\n".join(model.warnings)
    assert (model.fund.liabilities.pockets.surrender_charge, len(model.fund.liabilities.units.value)) == (0.01, 0)
    for written_today in ({"format_version": 2}, {"model_points.constants.policies": 1}):
        with pytest.raises(InputError):
            build_model(study.changed(written_today))
