"""Hedges in a table of their own, and among an inventory's derivatives."""

import pytest

from experiments import check, load_study
from experiments.valuation.model import build_model
from tests.reading.support import flat

CASH = load_study().fund.cash
HEADER = "kind,index,notional,strike,level,income_yield,end,book_value,market_value,rating,side"
FRENCH = """Nom;Type;Sous-jacent;Notionnel;Prix d'exercice;Niveau;Taux de dividende;Échéance;VNC;Contrepartie;Notation
C;Cap;CMS 10;3 000;2,5%;;;31/12/2022;6;Banque A;A+
P;Option de vente;Actions;500;3 150;3 500;3%;31/12/2019;3;Banque B;AA-
F;Plancher;;1 000;0,5%;;;30/09/2018;1;Banque A;A+
"""
TEMPLATE = """12_CIC_code_of_the_instrument,14_Identification_code_of_the_instrument,19_Nominal_amount,\
21_Quotation_currency_(A),24_Market_valuation_in_portfolio_currency_(B),39_Maturity_date,46_Issuer_name,\
59_Credit_quality_step,60_Call_Put_Cap_Floor,61_Strike_price,64_Exercise_type,70_Name_of_the_underlying_asset,\
72_Last_valuation_price_of_the_underlying_asset,111_Value_of_acquisition
XLB9,C,3000,EUR,7,2022-12-31,Bank,2,Cap,2.5,EU,EUR CMS 10Y,,6
DEC1,P,450,EUR,30,2019-12-31,Bank,1,Put,3150,EU,EURO STOXX 50,3500,3
XLB9,Euribor,100,EUR,1,2022-12-31,Bank,2,Cap,2.5,EU,Euribor 3M,,
DEC1,Sold,-100,EUR,-2,2019-12-31,Bank,2,Put,3000,EU,EURO STOXX 50,3500,
DEC1,Sector,100,EUR,1,2019-12-31,Bank,2,Put,100,EU,EURO STOXX Banks,130,
USC1,Abroad,100,USD,1,2019-12-31,Bank,2,Put,2000,EU,S&P 500,2600,
XLD1,Swap,100,EUR,0,2027-12-31,Bank,2,,,,,,
"""


@pytest.fixture
def study_of(tmp_path):
    def make(content, book_value=10, section="hedges", **keys):
        (tmp_path / "table.csv").write_text(content, "utf-8")
        given = {f"{section}.file": str(tmp_path / "table.csv"), "fund.cash": CASH - book_value}
        return load_study(None, {"years": 12, "scenarios.paths": 16} | given | keys)

    return make


def test_a_french_export(study_of):
    study = study_of(FRENCH)
    model, result = build_model(study), check(study)
    hedges = flat(model.fund.hedges)
    assert (hedges["kind"], hedges["index"], hedges["credit_step"]) == ([0, 2, 1], ["", "equity", ""], [2, 1, 2])
    assert hedges["strike"] == pytest.approx([0.025, 0.9 * 1.03**2, 0.005])
    assert hedges["notional"] == pytest.approx([3000, 500 / 1.03**2, 1000])
    assert "hedges" in model.inputs
    assert (result["ok"], result["balance"]["difference"]) == (True, pytest.approx(0, abs=0.1))
    assert [row["recognised"] for row in result["hedges"]] == [1, 1, 0]
    assert "under 12 months" in result["hedges"][2]["remark"]
    assert "do not balance" in str(check(study_of(FRENCH, book_value=0))["problems"])


@pytest.mark.parametrize(
    ("row", "level", "words"),
    [
        ("swap,,100,0.02,,,5,10,,A,", "error", "only caps, floors and puts"),
        ("cap,,-100,0.02,,,5,10,,A,", "error", "no sold options"),
        ("cap,,100,0.02,,,5,10,,A,vente", "error", "no sold options"),
        ("cap,Euribor 3M,100,0.02,,,5,10,,A,", "error", "ten-year rate only"),
        ("cap,,100,4,,,5,10,,A,", "error", "a rate of 400%"),
        ("put,,100,3150,,0,5,10,,A,", "error", "column level"),
        ("put,,100,90,3500,0,5,10,,A,", "error", "3% of today's index"),
        ("put,Nikkei,100,0.9,,0,5,10,,A,", "error", "The scenarios have equity"),
        ("cap,,100,0.02,,,2016-12-31,10,,A,", "error", "has ended"),
        ("\n".join(["cap,,100,0.02,,,5,0,,A,"] * 201), "error", "the limit is 200"),
        ("cap,,100,0.02,,,20,10,,A,", "warning", "ended at the horizon, in year 12"),
        ("cap,,100,0.02,,,0.2,10,,A,", "warning", "within six months"),
        ("put,,100,0.9,,,5,10,,A,", "warning", "dividends reinvested"),
        ("put,,100,90%,3500,0,5,10,50,A,", "warning", "differ by over 25%"),
    ],
    ids=lambda each: each[:30],
)
def test_what_the_model_cannot_hold_is_said(study_of, row, level, words):
    result = check(study_of(f"{HEADER}\n{row}\n"))
    assert [each["level"] for each in result["problems"] if words in f"{each['message']} {each['mend']}"] == [level]
    assert result["ok"] == (level != "error")


def test_an_inventory_gives_the_options_whose_terms_allow_it(study_of):
    result = check(study_of(TEMPLATE, section="inventory"))
    assert result["ok"]
    terms = [[row[name] for name in ("notional", "strike", "last_year", "book_value")] for row in result["hedges"]]
    assert terms == [pytest.approx([3000, 0.025, 5, 6]), pytest.approx([500, 0.9, 2, 3])]
    reasons = {row["identifier"]: row["reason"] for row in result["not_modelled"]}
    expected = {"Euribor": "ten-year", "Sold": "sold", "Sector": "no broad", "Abroad": "currency", "Swap": "not marked"}
    assert {name: expected[name] in reason for name, reason in reasons.items()} == dict.fromkeys(expected, True)


def test_a_table_and_an_inventory_add_up(study_of, tmp_path):
    (tmp_path / "own.csv").write_text(FRENCH.replace("\nC;", "\nC2;").replace("\nP;", "\nP2;"), "utf-8")
    study = study_of(TEMPLATE, 20, "inventory", **{"hedges.file": str(tmp_path / "own.csv")})
    assert build_model(study).fund.hedges.identifier.tolist() == ["C2", "P2", "F", "C", "P"]


def test_the_list_of_derivatives_is_read_by_its_labels(study_of):
    labels = "CIC,Instrument underlying the derivative,Notional amount of the derivative,Buyer / Seller,Trigger value"
    labels += ",Maturity date,Solvency II value,Counterparty name,Credit quality step"
    rows = ("XLB9,TEC 10,3000,1 - Buyer,2.5%,2022-12-31,9,Bank,2", "XLB9,TEC 10,3000,2 - Seller,4%,2022-12-31,1,Bank,2")
    study = study_of("\n".join([labels, *rows]), section="inventory", **{"inventory.constants.option": "cap"})
    hedges = flat(build_model(study).fund.hedges)
    assert [hedges[name] for name in ("notional", "strike", "counterparty")] == [[3000], [0.025], ["Bank"]]
