"""One file for all assets, against the same assets given class by class and against the files' own totals."""

import pandas as pd
import pytest

from experiments import value
from experiments.settings.fund_study import load_study
from experiments.studies.check.check import check
from experiments.studies.optimize.policy import optimize
from experiments.valuation.model import build_model
from simulator.errors import InputError
from tests.reading.forms import as_xlsx
from tests.reading.support import flat

SMALL = {"scenarios.paths": 32, "search.evaluations": 10, "years": 10}


@pytest.fixture
def study_of(tmp_path):
    """A study of these assets, with contracts that balance a book value."""

    def make(book_value, **sections):
        points = {"reserve": 0.9 * book_value, "age": 55, "sex": "F", "seniority": 8, "guarantee": 0.0}
        pd.DataFrame([points | {"profit_share": 0.9, "loading": 0.006}]).to_csv(tmp_path / "points.csv", index=False)
        keys = dict.fromkeys(("bonds", "equities", "allocation", "unit", "scenarios"))
        keys |= {"valuation_date": "2025-12-31", "fund": {"own_funds": 0.1 * book_value}}
        return load_study(None, keys | SMALL | {"model_points.file": tmp_path / "points.csv"} | sections)

    return make


@pytest.fixture
def source(tmp_path):
    def write(content, name="assets", **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return {"file": str(tmp_path / name), **settings}

    return write


TRIPARTITE = """12_CIC_code_of_the_instrument;14_Identification_code_of_the_instrument;17_Instrument_name;\
19_Nominal_amount;21_Quotation_currency_(A);22_Market_valuation_in_quotation_currency_(A);\
24_Market_valuation_in_portfolio_currency_(B);32_Interest_rate_type;33_Coupon_rate;37_Interest_rate_margin;\
39_Maturity_date;46_Issuer_name;59_Credit_quality_step;90_Modified_duration_to_maturity_date;111_Value_of_acquisition
FR11;B1;OAT;500;Euro.;490;490;Fixed;1.5;;2030-11-25;France;1;4.7;505
XL21;B2;Floater;100;EUR;101;101;Floating;2.15;0.15;2028-12-31;Bank;9;0.2;100
US11;B3;Treasury;110;USD;110;100;Variable;4;;2035-12-31;USA;0;8;95
DE26;B4;Pfandbrief;50;EUR;50;50;Inflation_linked;0.1;;2027-12-31;Hyp;0;2;50
DE31;E1;Listed;;EUR;80;80;;;;;Maker;2;;60
XL31;E2;Unlisted;;EUR;20;20;;;;;Startup;9;;20
LU42;F1;Bond fund;;EUR;30;30;;;;;Manager;3;4;29
XT91;P1;Offices;;EUR;70;70;;;;;;;;50
XT72;C1;Account;;EUR;41;41;;;;;Bank;2;;
"""
BONDS = """identifier,kind,sector,nominal,coupon,maturity,book_value,market_value,rating,issuer,foreign_share
B1,fixed,government,500,0.015,5,505,490,AA,France,0
B2,floating,corporate,100,0.0015,3,100,101,,Bank,0
B3,fixed,corporate,100,0.04,10,95,100,AAA,USA,1
B4,linked,covered,50,0.001,2,50,50,AAA,Hyp,0
"""
LINES = """identifier,asset_class,market_value,book_value,shock_class,issuer,duration,rating,foreign_share
E1,equity,80,60,type1,Maker,,A,0
E2,equity,20,20,type2,Startup,,,0
F1,funds,30,29,bond,,4,BBB,0
P1,property,70,50,property,,,,0
"""


def test_the_tripartite_template_gives_the_fund_of_separate_tables(study_of, source):
    whole = build_model(study_of(950, inventory=source(TRIPARTITE))).fund
    tables = {"bonds": source(BONDS, "bonds"), "equities": source(LINES, "lines"), "fund.cash": 41}
    apart = build_model(study_of(950, **tables)).fund
    assert (flat(whole.bonds), flat(whole.equities), whole.cash) == (flat(apart.bonds), flat(apart.equities), 41)


def test_the_nominal_keeps_its_size_when_amounts_are_scaled(study_of, source):
    units = dict.fromkeys(("market_value", "acquisition_value", "nominal"), "thousands")
    bonds = build_model(study_of(950_000, inventory=source(TRIPARTITE, units=units))).fund.bonds
    assert bonds.nominal == pytest.approx([500_000, 100_000, 100_000, 50_000])


def test_a_country_given_by_name_does_not_make_a_state_foreign(study_of, source):
    text = "cic,market_value,coupon,maturity,country\nFR11,60,0,1,France\nLU11,40,0,1,BR"
    model = build_model(study_of(100, inventory=source(text)))
    assert model.fund.bonds.government.tolist() == [True, False]
    assert any("not a code of two letters" in each for each in model.warnings)


def test_what_is_not_modelled_is_listed_and_kept(study_of, source):
    text = """isin,name,cic,market_value,book_value,nominal,coupon,maturity,uc
B,Bond,FR11,100,100,100,0.02,2030-12-31,N
S,Swap,XLD1,-7,0,1000,0.01,2040-12-31,N
P,Perpetual,FR25,20,20,20,0.05,9999-12-31,N
M,Matured,FR21,5,5,5,0.05,2025-06-30,N
N,Note,XL51,12,12,,,,N
U,Units,FR41,400,400,,,,Y
"""
    result = check(study_of(130, inventory=source(text)))
    assert result["ok"], result["problems"]
    assert {row["name"]: (row["market_value"], row["treatment"][:16]) for row in result["not_modelled"]} == {
        "Swap": (-7, "counted as cash"),
        "Matured": (5, "counted as cash"),
        "Perpetual": (20, "counted as funds"),
        "Note": (12, "counted as funds"),
        "Units": (400, "left out"),
    }
    values = result.frames["assets"].set_index("class").market_value.to_dict()
    assert values == {"fixed_bonds": 100, "funds": 32, "cash": -2, "total": 130}
    assert any('"S" "Swap" (row 3, -7.00; it is not marked as a cap' in each for each in result["warnings"])


POSITIONS = {"C0040": "Asset ID Code", "C0140": "Par amount", "C0160": "Acquisition value"}
POSITIONS |= {"C0170": "Total Solvency II amount", "C0090": "Asset held in unit linked and index linked contracts"}
DETAILS = {"C0040": "Asset ID Code", "C0200": "Issuer Name", "C0280": "Currency", "C0290": "CIC"}
DETAILS |= {"C0320": "External rating", "C0340": "Credit quality step", "C0390": "Maturity date"}


@pytest.mark.parametrize(
    "head",
    [
        lambda names: [list(names)],
        lambda names: [list(names.values())],
        lambda names: [list(names.values()), list(names)],
        lambda names: [list(names), list(names.values())],
        lambda names: [[f"{code}_{label.replace(' ', '_')}" for code, label in names.items()]],
    ],
)
def test_the_two_tables_of_the_list_of_assets(study_of, source, head):
    neither = "2 - Neither unit-linked nor index-linked"
    positions = [["ISIN/B", 60, 58, 66, neither], ["ISIN/E", None, 20, 25, neither], ["ISIN/B", 20, 22, 22, neither]]
    details = [
        ["ISIN/E", "Maker", "USD", "US31", None, "9 - No rating available", None],
        ["ISIN/B", "Bank", "EUR", "FR21", "A (high)", "2 - Credit quality step 2", "2030-12-31"],
    ]
    book = source(as_xlsx(held=[*head(POSITIONS), *positions], assets=[*head(DETAILS), *details]), sheet="held")
    model = build_model(study_of(100, inventory=book | {"details": book | {"sheet": "assets"}}))
    bonds, lines, prices = model.fund.bonds, model.fund.equities, model.curves.basic.prices(5)
    assert (bonds.credit_step.tolist(), bonds.book_value.tolist()) == ([2, 2], [58, 22])
    assert (lines.market_value, lines.foreign_share, lines.shock_class) == (25, 1, "type1")
    assert bonds.nominal * (bonds.coupon * prices[1:].sum() + prices[5]) == pytest.approx([66, 22])
    assert [each for each in model.warnings if "no coupon" not in each and "no book_value" not in each] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cic,market_value\nbond,100", '"BOND" is not a CIC code'),
        ("cic,market_value\nFR11,100", "no column maturity_date or maturity"),
        ("isin,market_value\nA,100", "no column cic"),
        ("cic,market_value\nFR31,", "row 2, column market_value: The cell is empty"),
        ("cic,market_value,portfolio_currency\nFR31,50,EUR\nFR31,50,USD", "several currencies"),
    ],
)
def test_refusals(study_of, source, text, words):
    with pytest.raises(InputError, match=words):
        build_model(study_of(100, inventory=source(text)))


def test_sources_of_one_inventory(study_of, source):
    whole = source(TRIPARTITE)
    funds = whole | {"where": {"cic": "??4?"}, "constants": {"index": "property"}}
    rest = whole | {"where": {"cic": ["??1?", "??2?", "??3?", "??7?", "??9?"]}}
    assert build_model(study_of(950, inventory=[funds, rest])).fund.equities.index[0] == "property"
    twice = check(study_of(991, inventory=[whole, whole | {"where": {"cic": "XT72"}}]))
    assert twice["problems"][0]["message"] == "Two sources read this row."


@pytest.mark.parametrize(
    ("name", "where", "funds"),
    [
        ("01_clean", None, 1),
        ("12_multi_fund_clean", None, 3),
        ("12_multi_fund_clean", {"3_Portfolio_name": "*LU"}, 1),
    ],
)
def test_public_inventories(public_data, study_of, name, where, funds):
    study = study_of(funds * 1e7, inventory={"file": str(public_data / f"tpt/{name}.xlsx"), "where": where})
    result = check(study)
    values = result.frames["assets"].set_index("class").market_value / funds
    assert values.to_dict() == {"fixed_bonds": 5e6, "equity": 3e6, "cash": 2e6, "total": 1e7}
    assert any("read as one fund" in each for each in result["warnings"]) == (funds > 1)
    assert build_model(study).fund.bonds.coupon[0] == 0.015
    assert optimize(study).kind == "optimize"


def test_public_derivatives_are_named(public_data, study_of):
    result = check(study_of(1e7, inventory={"file": str(public_data / "tpt/10_dates_and_derivatives.xlsx")}))
    assert [row["identifier"] for row in result["not_modelled"]] == ["FR0000571085", "FUT-EUREX-001"]
    assert any("no derivatives" in each and "EUREX FBund Future" in each for each in result["warnings"])


def test_a_public_insurer(public_data):
    """Its files give prices, units, dated flows and unit-linked policies, and no book value or reserve."""
    files = {path.stem: str(path) for path in (public_data / "osem").glob("*.csv")}
    bonds, shares, bank = (pd.read_csv(files[f"{name}_Portfolio"]) for name in ("Bond", "Equity", "Cash"))
    policies, terms = (pd.read_csv(files[f"Unit_Linked_{name}"]) for name in ("Policies", "Fund"))
    flows, deaths = pd.read_csv(files["Liability_Cashflow"]), pd.read_csv(files["mortality"])
    values, cash = dict.fromkeys(("market_value", "book_value"), ("Market_Price", "Units")), bank.Bank_Account.item()
    assets = sum(lines.Market_Price @ lines.Units for lines in (bonds, shares)) + cash
    keys = dict.fromkeys(("allocation", "unit", "scenarios")) | {
        "format_version": 2,
        "valuation_date": "2023-04-29",
        "curve": {"file": files["Curves_no_VA"]},
        "bonds": {"file": files["Bond_Portfolio"], "columns": values | {"nominal": ("Notional_Amount", "Units")}},
        "equities": {"file": files["Equity_Portfolio"], "columns": values, "constants": {"asset_class": "equity"}},
        "run_off": {
            "file": files["Liability_Cashflow"],
            "columns": {"date": "Liability_Date", "benefits": "Liability_Size", "reserve": []},
            "constants": {"guarantee": 0, "profit_share": 0.85, "loading": 0.006},
        },
        "model_points": {
            "file": files["Unit_Linked_Policies"],
            "columns": {"sex": "Is_Female", "unit_value": "MV", "death_floor": ("GV", "Is_Guaranteed")},
            "values": {"sex": {"0": "male", "1": "female"}},
            "constants": {"seniority": 0, "unit_index": "equity"}
            | {"unit_fee": terms.Admin_Fee.item(), "premium_loading": terms.Entry_Fee.item()},
        },
        "lapses": {"file": files["Unit_Linked_Fund"]},
        "mortality": {"file": files["mortality"], "close_at_last_age": True},
        "fund": {"cash": cash, "own_funds": assets - flows.Liability_Size.sum()},
    }
    study = load_study(None, keys | SMALL)
    result = check(study)
    assert (result["ok"], result["balance"]["difference"]) == (True, 0), result["problems"]
    assert result["assets"][-1]["market_value"] == pytest.approx(assets)
    assert (result["units"][0]["units"], result["units"][0]["death_floor"]) == (policies.MV.sum(), policies.GV.sum())
    assert any("Premium_Growth: The column is not used" in each for each in result["warnings"])
    dying = deaths.to_numpy()[[53, 57, 43, 67, 47], 1 + policies.Is_Female] @ policies.MV / policies.MV.sum()
    assert result["pockets"][0]["first_year_exits"] == pytest.approx(1 - 0.97 * (1 - dying))
    valued = value(study, deterministic=True)
    assert valued["bel"] + valued["pvfp"] == pytest.approx(assets + policies.MV.sum())


def test_unit_linked_assets_are_set_against_the_units(study_of, source):
    inventory = source("CIC;market value;unit_linked\nFR31;100;2\nFR41;30;1")
    assert "So 25.0% of the book is left out" in " ".join(check(study_of(100, inventory=inventory))["warnings"])
    for units, level, words in ((30, "notices", "units 30.00"), (25, "warnings", "differ by +20.0%")):
        keys = {"model_points.constants": {"unit_value": units, "unit_index": "equity", "unit_fee": 0.01}}
        assert words in " ".join(getattr(build_model(study_of(100, inventory=inventory, **keys)), level))


@pytest.mark.parametrize(
    "label",
    ["Assets held in unit-linked and index-linked contracts", "Actifs détenus dans des contrats en unités de compte"],
)
def test_other_labels_for_unit_linked_assets(study_of, source, label):
    text = (
        f"CIC;Montant Solvabilité II total;{label}\nFR31;100;2 - Ni l'un ni l'autre\nFR41;400;1 - En unités de compte"
    )
    assert build_model(study_of(100, inventory=source(text))).fund.equities.market_value.tolist() == [100]
