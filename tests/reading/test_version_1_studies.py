"""Files that release 1.0 read, and that today's rules refuse. It read each of them as it read the plain fund here."""

import pytest

from experiments import InputError, check, curve, load_guarantee, load_study
from experiments.reading.inputs.history import read_history
from experiments.reading.inputs.mortality import read_mortality
from experiments.reading.inputs.swaptions import read_swaptions
from experiments.reading.tables.problems import Problems
from experiments.valuation.model import build_model
from tests.reading.forms import as_xlsx, typed_rows
from tests.reading.support import flat

STUDY = """valuation_date = 2025-12-31
unit = "€m"
years = 2
curve = { file = "curve", ultimate_forward_rate = 0.03 }
bonds.file = "bonds"
model_points.file = "model_points"
mortality.file = "mortality"
lapses.file = "lapses"
fund.cash = 10
scenarios.paths = 16
"""
FILES = {
    "curve": "maturity,rate\n1,0.03\n10,0.03",
    "bonds": "id,sector,nominal,coupon,maturity,vnc,vm,rating\nA,govt,40,0.03,5,40,41,AA\nB,govt,50,0.03,9,50,52,",
    "model_points": "pm,age,sexe,ancienneté,tmg,pb,chargement,prime\n100,50,M,5,0,0.9,0.005,1",
    "mortality": "age,1975\n" + "".join(f"{age},{1000 * (100 - age)}\n" for age in range(101)),
    "lapses": "seniority,rate\n0,0.1",
}
SCENARIOS = {
    f"set/curve_prices_{year}.csv": "path,1,2,30\n"
    + "".join(f"{path},{1.03**-1},{1.03**-2},{1.03**-30}\n" for path in range(4))
    for year in range(3)
}
SUPPLIED = {"scenarios.source.file": "set"}


def renamed(name, old, new):
    return {name: FILES[name].replace(old, new, 1)}


def widened(name, headers, cells):
    first, *rows = FILES[name].splitlines()
    return {name: "\n".join([f"{first},{headers}", *(f"{row},{cells}" for row in rows)])}


def units(index):
    return widened("model_points", "pm uc,support uc,frais uc", f"25,{index},0.008")


CASES = {
    "swaps": (renamed("curve", "rate", "swap rate"), {}, "read as annual zero-coupon rates"),
    "continuous rates": (renamed("curve", "rate", "rate (continuous)"), {}, "read as annual zero-coupon rates"),
    "columns like maturities": (widened("curve", "1Y,2Y,3Y", "a,b,c"), {}, "this table is read as in release 1.0"),
    "an index that is not drawn": (
        units("immobilier"),
        {"scenarios.volatilities": {"equity": 0.2}, "scenarios.correlations": {}},
        "20.0% of the book is left out",
    ),
    "a usual index that is not supplied": (units("actions") | SCENARIOS, SUPPLIED, "20.0% of the book is left out"),
    "an own index that is not supplied": (units("Asie") | SCENARIOS, SUPPLIED, "20.0% of the book is left out"),
    "a subfolder of scenarios": (
        SCENARIOS | {"set/notes/inflation.csv": "a,b\nc,d"},
        SUPPLIED,
        "this table is read as in release 1.0",
    ),
    "a loss brought forward": (widened("model_points", "report de pertes", "12.5"), {}, "runs without this column"),
    "a coupon paid twice": (renamed("bonds", "coupon", "coupon (semi-annual)"), {}, "its header is ignored"),
    "another currency": (renamed("bonds", "vm", "vm (USD)"), {}, "in USD"),
    "a scale that breaks the balance": (renamed("bonds", "vnc", "vnc (k€)"), {}, "all its tables are read as"),
    "a scale with no study unit": (renamed("bonds", "vnc", "vnc (k€)"), {"unit": ""}, "in thousands"),
    "a row of units": (renamed("bonds", "id", ",,,,,k€,k€,\nid"), {}, "all its"),
    "net premiums": (renamed("model_points", "prime", "prime (nette)"), {}, 'The header says "nette"'),
    "a reserve in units": (renamed("model_points", "pm", "pm (uc)"), {}, "its header is ignored"),
    "partial lapses": (renamed("lapses", "rate", "taux de rachat (partiel)"), {}, "its header is ignored"),
    "a title on a table of lx": (renamed("mortality", "age", "Pour 100 000 naissances\nage"), {}, "per 100,000"),
    "a failed look-up": ({"bonds": as_xlsx(data=typed_rows(FILES["bonds"] + "#N/A"))}, {}, "holds the error #N/A"),
}


def written(folder, files):
    for name, content in (FILES | {"study.toml": STUDY} | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(model):
    return flat(model.fund.bonds), flat(model.fund.liabilities), model.curves.valuation.rates.tolist()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    model = build_model(load_study(written(tmp_path_factory.mktemp("plain"), {})))
    assert model.warnings == []
    return read(model)


@pytest.mark.parametrize("case", CASES)
def test_it_opens_as_it_did_with_a_warning_and_version_2_refuses_it(tmp_path, plain, case):
    files, keys, words = CASES[case]
    model = build_model(load_study(written(tmp_path, files), keys))
    assert read(model) == plain
    assert all(each in "\n".join(model.warnings) for each in (words, "has format version 1")), model.warnings
    with pytest.raises(InputError):
        build_model(load_study(tmp_path, keys | {"format_version": 2}))


def test_the_other_tables_keep_their_corrections(tmp_path):
    files = CASES["swaps"][0] | renamed("model_points", "prime", "prime (mensuelle)")
    assert build_model(load_study(written(tmp_path, files))).fund.liabilities.premium.tolist() == [12]


def test_an_error_that_release_1_found_too_stays_an_error(tmp_path):
    found = check(written(tmp_path, CASES["swaps"][0]), {"fund.cash": 20})
    assert [each["file"] for each in found["problems"] if each["level"] == "error"] == ["curve", "fund"]
    assert found["warnings"] == []


def test_a_study_with_keys_of_a_later_release_is_held_to_its_rules(tmp_path):
    found = check(written(tmp_path, CASES["another currency"][0]), {"bonds.where": {"id": "*"}})
    assert not found["ok"]


def test_tables_that_a_command_reads_alone(tmp_path):
    history = "date,equity,long rate (monthly)\n2020-01-31,100,0.01\n2020-02-29,101,0.02"
    files = {"history": history, "quotes": "expiry,tenor,vol (daily)\n1Y,5Y,0.007"}
    written(tmp_path, CASES["swaps"][0] | CASES["a title on a table of lx"][0] | files)
    alone = curve(tmp_path / "curve", {"curve.ultimate_forward_rate": 0.03})
    assert alone["rates"][9] == pytest.approx(0.03)
    assert "read as annual zero-coupon rates" in "\n".join(alone["warnings"])

    study, problems = (
        load_study(tmp_path, {"real_world.history.file": "history", "swaptions.file": "quotes"}),
        Problems(),
    )
    assert read_history(study.real_world.history, tmp_path, problems).values["long_rate"].tolist() == [0.01, 0.02]
    assert "has format version 1" in read_swaptions(study.swaptions, tmp_path).warnings[0]
    guarantee = load_guarantee(None, {"format_version": 1, "mortality.file": tmp_path / "mortality"})
    assert read_mortality(guarantee.mortality, tmp_path, problems) is not None
    assert {each.file for each in problems.warnings} == {"history", guarantee.mortality.file}
