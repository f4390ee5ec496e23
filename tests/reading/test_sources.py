"""Rows chosen with `where`, and tables made of several sources."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from experiments.examples import write_example
from experiments.reading.inputs.history import read_history
from experiments.reading.inputs.sources import HistorySource, SwaptionSource
from experiments.reading.inputs.swaptions import read_swaptions
from experiments.reading.tables.problems import Problems
from experiments.settings.fund_study import Study, load_study
from experiments.settings.writing import short_toml
from experiments.studies.check.check import check
from experiments.studies.value import value
from experiments.valuation.model import build_model
from simulator.errors import InputError
from tests.reading.support import SAMPLES, flat

ASSETS = """isin;cic;lot;arrêté;Émetteur;nominal;coupon;maturity;market_value;book_value
X1;FR11;1E+00;31/12/2022;État;60;0,02;5;60;60
X2;FR31;1,0;31/12/2022;NA;;;;30,5;30
X3;XL21;2;30/06/2022;Banque (A);1,234;0%;3;1,234;1,234
"""


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ({"cic": ["FR11", "xl21"]}, ["X1", "X3"]),
        ({"cic": "??2*"}, ["X3"]),
        ({"cic": ["*1"], "isin": ["*3", "X1"], "lot": 1}, ["X1"]),
        ({"emetteur": "etat"}, ["X1"]),
        ({"Émetteur": "*(A)"}, ["X3"]),
        ({"arrêté": date(2022, 6, 30)}, ["X3"]),
    ],
)
def test_where(desk, where, names):
    bonds = desk.read("bonds", ASSETS, where=where)
    assert bonds.identifier.tolist() == names
    assert bonds.nominal.tolist() == [{"X1": 60, "X3": 1.234}[name] for name in names]


def test_where_tells_what_it_does_not_find(desk):
    assert 'No column is called "class"' in desk.refusal("bonds", ASSETS, where={"class": "x"})
    assert 'The column holds "FR11", "FR31", "XL21"' in desk.refusal("bonds", ASSETS, where={"cic": "FR"})
    assert "No row has the values of all" in desk.refusal("bonds", ASSETS, where={"cic": "FR11", "lot": 2})
    assert "row 3, column nominal" in desk.refusal("bonds", ASSETS, where={"Émetteur": ""})
    assert "#REF!" in desk.refusal("bonds", ASSETS.replace("XL21", "#REF!"), where={"cic": "FR11"})
    assert desk.read("bonds", ASSETS, where={"cic": ["FR11", "FR12"]})
    assert 'No row has "FR12"' in desk.warnings
    assert "Of its 3 rows, where keeps 1" in desk.notices


@pytest.mark.parametrize("kind", SAMPLES)
def test_any_table_in_two_files_or_among_other_rows(desk, kind):
    settings = {"ultimate_forward_rate": 0.03} if kind == "curve" else {}
    expected = flat(desk.read(kind, SAMPLES[kind], **settings))
    header, *rows = SAMPLES[kind].splitlines()
    half = len(rows) // 2
    for name, part in (("a", rows[:half]), ("b", rows[half:])):
        (desk.folder / name).write_text("\n".join([header, *part]), encoding="utf-8")
    assert flat(desk.read(kind, file=["a", "b"], **settings)) == expected
    assert desk.refusal(kind, file=["a", "b", "a"], **settings)
    mixed = [f"case,{header}", *(f"{case},{row}" for row in rows for case in ("up", "central"))]
    assert flat(desk.read(kind, "\n".join(mixed), where={"case": "cent*"}, **settings)) == expected


def test_each_source_has_its_own_columns_and_settings(desk):
    (desk.folder / "old").write_text("PM;Âge;Sexe;Ancienneté;TMG;PB;Chargement\n5,5;70;2;20;3;90;0,5", encoding="utf-8")
    units = dict.fromkeys(("guarantee", "profit_share", "loading"), "percent") | {"reserve": "thousands"}
    old = {"file": "old", "units": units, "values": {"sex": {"2": "female"}}}
    assert "no column pocket, unlike in table" in desk.refusal("model_points", SAMPLES["model_points"], more=[old])
    points = desk.read("model_points", SAMPLES["model_points"], more=[old | {"constants": {"pocket": "Old"}}])
    assert (points.age.tolist(), points.reserve[-1], points.premium[-1]) == ([62, 74, 47, 42, 70], 5500, 0)
    assert (points.pockets.name[-1], points.pockets.guarantee[-1]) == ("Old", 0.03)
    assert "old: There is no column premium" in desk.warnings
    (desk.folder / "more").write_text("id,class,mv,bv\nE,property,1,1")
    errors = desk.refusal("equities", SAMPLES["equities"], more=[{"file": "more"}])
    assert 'more, row 2, column identifier: "E" is a duplicate of row 2 of table' in errors


def test_histories_and_swaptions(tmp_path):
    files = {
        "old": "date,equity\n2020-01-31,100",
        "new": "Date;Actions\n29/02/2020;101,5",
        "rates": "date,long rate\n2020-01,0.01\n2020-02,0.02",
        "short": "expiry,tenor,vol\n1,5,0.006",
        "long": "expiry,10Y\n5Y,0.007",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    problems = Problems()
    found = read_history(HistorySource(file=["old", "new", "rates"]), tmp_path, problems).values
    assert (found["equity"].tolist(), found["long_rate"].tolist()) == ([100, 101.5], [0.01, 0.02])
    assert not problems.warnings + problems.notices
    assert read_history(HistorySource(file=["rates", "rates"]), tmp_path, problems) is None
    assert read_swaptions(SwaptionSource(file=["short", "long"]), tmp_path).quotes.tenors.tolist() == [5, 10]
    with pytest.raises(InputError, match="two sources"):
        read_swaptions(SwaptionSource(file=["short", "short"]), tmp_path)


def test_a_study_with_a_list_of_sources(tmp_path):
    path = write_example(tmp_path)
    expected = value(load_study(path), deterministic=True, scr=True)
    lines = pd.read_csv(tmp_path / "equities.csv")
    lines[lines.asset_class != "property"].to_csv(tmp_path / "shares.csv", index=False, na_rep="NA")
    buildings = lines[lines.asset_class == "property"]
    columns = {"Nom": buildings.identifier, "VM (k€)": 1000 * buildings.market_value, "VNC": buildings.book_value}
    pd.DataFrame(columns | {"Rendement": buildings.income_yield}).to_csv(tmp_path / "immo.csv", index=False, sep=";")
    sources = '[[equities]]\nfile = "shares.csv"\n[[equities]]\nfile = "immo.csv"\nconstants.asset_class = "property"'
    path.write_text(path.read_text("utf-8").replace('[equities]\nfile = "equities.csv"', sources), "utf-8")
    study = load_study(path)
    found = value(study, deterministic=True, scr=True)
    assert (found["pvfp"], found["scr"]) == pytest.approx((expected["pvfp"], expected["scr"]), rel=1e-9)
    assert {"equities", "equities.more.0"} < found.inputs.keys()

    stored = Study.from_data(found.study, tmp_path / "elsewhere")
    again = Study.from_data(tomllib.loads(short_toml(stored, tmp_path)), tmp_path)
    np.testing.assert_array_equal(*(build_model(each).fund.equities.market_value for each in (again, study)))
    assert "absent.csv" in check(path, {"equities.2.file": "absent.csv"})["problems"][0]["file"]
    with pytest.raises(InputError, match=r"such as equities\.1\.file"):
        load_study(path, {"equities.file": "x.csv"})
    with pytest.raises(InputError, match="one value"):
        load_study(path, {"curve": [{"file": "a", "alpha": 0.1}, {"file": "b", "alpha": 0.2}]})


def test_large_own_funds_are_a_warning_of_every_command():
    books = load_study().fund
    study = load_study(None, {"fund.cash": books.cash + 40_000, "fund.own_funds": books.own_funds + 40_000})
    for result in (value(study, deterministic=True), check(study, {"scenarios.paths": 40})):
        assert any("of the book assets" in each for each in result["warnings"])
