"""Official exports as they come."""

import json
from datetime import date

import openpyxl
import pandas as pd
import pytest

from experiments import InputError, load_result, reconcile, write_reconciliation_template
from tests.commands import almopt
from tests.reconcile.conftest import SMALL, first, said

CE = "certainty_equivalent"


def across(bench, heading=int, corner="item"):
    table = bench.of("benefits", "reserves", "credited_rate").pivot(index="item", columns="year", values="amount")
    return table.rename(columns=lambda year: heading(int(year))).reset_index(names=corner)


def french_export(bench):
    """In k€, with costs as negative numbers, benefits in two lines, and the BEL under the opening date."""

    def line(item, factor, years=range(1, 13)):
        return [
            round(bench.figure(item, year) * factor, 6 if factor == 1 else 0) if year in years else None
            for year in range(13)
        ]

    book = openpyxl.Workbook()
    book.active.title = "Lisez-moi"
    book.active.append(["Export du modèle ALM"])
    sheet = book.create_sheet("Résultats")
    for row in (
        ["Compte de résultat projeté (en milliers d'euros)"],
        [],
        ["Scénario", "Poste", *range(2017, 2030), "Total"],
        [None, "CHARGES"],
        ["Central", "Rachats", *line("benefits", -700)],
        ["Central", "Décès", *line("benefits", -300)],
        ["Central", "Frais généraux", *line("expenses", -1000), -1e6],
        ["Central", "Prélèvements sociaux", *line("social_levies", -1000)],
        ["Central", "Impôt", *line("profit", -250)],
        ["Central", "Produits financiers", *line("financial_income", 1000)],
        ["Central", "Taux servi", *line("credited_rate", 1)],
        ["Central", "Provisions mathématiques", *line("reserves", 1000, range(13))],
        ["Central", "Best Estimate", round(bench.figure("bel") * 1000)],
    ):
        sheet.append(row)
    book.save(file := bench.file(".xlsx"))
    return file


FRENCH = {
    "unit": "k€",
    "negative": ["costs"],
    "runs": {"Central": CE},
    "items": {"Rachats": "benefits", "Décès": "benefits", "Impôt": ""},
}


def test_a_french_workbook_needs_settings_alone(bench):
    file = french_export(bench)
    result = reconcile(bench.study(**FRENCH), file)
    assert (result["reconciled"], result["compared"], result.warnings) == (True, 5 * 12 + 13 + 1, [])
    assert 'These are left out: "Impôt"' in said(result)
    assert "reconcile" in result.inputs
    assert first(reconcile(bench.study({"expenses.on_reserves": 0.0021}, **FRENCH), file)) == (1, "expenses")
    for key, hint in (("unit", "1,000 times ours"), ("negative", 'opposite sign: "benefits", "expenses"')):
        assert hint in said(
            reconcile(bench.study(**{name: each for name, each in FRENCH.items() if name != key}), file)
        )


def test_a_french_long_table(bench):
    table = bench.of("benefits", "credited_rate", "bel", "deflator")
    amounts = [
        f"{100 * amount:.4f} %" if item == "credited_rate" else f"{amount * (1 if item == 'deflator' else 1e3):,.6f}"
        for item, amount in zip(table["item"], table["amount"], strict=True)
    ]
    names = {"benefits": "Prestations", "credited_rate": "Taux servi", "bel": "BEL", "deflator": "Déflateur"}
    table = pd.DataFrame({"Année": table["year"].astype("Int64") + 2017, "Poste": table["item"].map(names)})
    table["Scénario"], table["Montant (k€)"] = "Déterministe", [a.replace(",", " ").replace(".", ",") for a in amounts]
    result = bench.reconcile(table.to_csv(sep=";", index=False))
    assert (result["reconciled"], result["compared"], result.warnings) == (True, len(table), [])


@pytest.mark.parametrize(
    ("heading", "corner"),
    [
        (str, ""),
        (lambda year: 2017 + year, "Année"),
        (lambda year: f"31/12/{2017 + year}", "Compte de résultat"),
        (lambda year: date(2017 + year, 12, 31), "Libellé"),
        (lambda year: f"déc. {2017 + year}", "item"),
        (lambda year: f"N+{year}" if year else "N", "item"),
        (lambda year: f"Année {year}", "item"),
    ],
)
def test_years_across(bench, heading, corner):
    result = bench.reconcile(across(bench, heading, corner), constants={"run": CE})
    assert (result["reconciled"], result["compared"], result.warnings) == (True, 37, [])


def test_items_across_with_their_own_units(bench):
    table = bench.of("benefits", "reserves", "credited_rate").pivot(index="year", columns="item", values="amount")
    table = (table * [1e3, 100, 1]).set_axis(["Prestations (k€)", "Taux servi (%)", "PM"], axis=1)
    result = bench.reconcile(table.assign(BEL=bench.figure("bel")).reset_index())
    assert (result["reconciled"], result["compared"]) == (True, 38)
    assert "names no run" in result.warnings[0]


def test_runs_across_and_present_values(bench):
    table = bench.template(runs=[CE, "spread"]).query("item in ['bel', 'pv_benefits']")
    table = table.pivot(index="item", columns="run", values="amount").rename(index={"pv_benefits": "VA prestations"})
    result = bench.reconcile(table.reset_index())
    assert (result["reconciled"], result["compared"]) == (True, 4)
    yearly = across(bench).assign(VA=[bench.figure("pv_benefits") + 50, None, None])
    assert first(bench.reconcile(yearly)) == (None, "pv_benefits")


def test_several_sources_and_a_subtracted_line(bench):
    files = [bench.file(), bench.file()]
    benefits = bench.of("benefits")
    pd.concat(
        [benefits.assign(item="gross", amount=benefits["amount"] + 7), benefits.assign(item="kept", amount=7)]
    ).to_csv(files[0], index=False)
    files[1].write_text(f"name,result\nBEL,{bench.figure('bel') * 1000}\n")
    second = {
        "file": str(files[1]),
        "columns": {"amount": "result"},
        "constants": {"run": CE},
        "units": {"amount": 1e-3},
    }
    sources = [{"file": str(files[0]), "items": {"gross": "benefits", "kept": "-benefits"}}, second]
    result = reconcile(bench.study({"reconcile": sources}))
    assert (result["reconciled"], result["compared"]) == (True, 13)


def test_what_is_not_compared_is_named_and_is_not_reconciled(bench):
    sound, one = bench.of("expenses"), bench.of("benefits").head(1)
    for row, message, settings in (
        (one.assign(item="benefitz"), '"benefitz" may be benefits', {"items": {"*": ""}}),
        (one.assign(item="Prestations (rachats)"), "These items are not known", None),
        (one.assign(run="central"), 'These runs are not known: "central"', {"runs": {"central": ""}}),
        (one.assign(year=13), "goes on to year 13", {"last_year": 12}),
        (one.assign(year=None), "have no year", None),
        (bench.of("benefits").assign(item="BEL"), "for later years only", None),
    ):
        result = bench.reconcile(pd.concat([sound, row]))
        assert (result["reconciled"], result["first_difference"], result["compared"]) == (False, None, 12)
        assert message in result.answer[1]
        assert settings is None or bench.reconcile(pd.concat([sound, row]), **settings)["reconciled"]


def test_a_table_that_could_not_fail_is_not_reconciled(bench):
    for table in (bench.of("premiums"), bench.of("deflator"), bench.own.query("year == 0")):
        result = bench.reconcile(table)
        assert not result["reconciled"]
        assert "says nothing of the projection" in result.answer[1]
    assert not bench.reconcile(bench.of("bel"), absolute_tolerance=1e6)["reconciled"]


def test_hints_on_how_the_table_was_written(bench):
    table = bench.of("expenses", "credited_rate")
    is_rate = table["item"] == "credited_rate"
    assert "flows in year 0" in said(bench.reconcile(table.assign(year=table["year"] - 1)))
    assert "rounded to 1," in said(bench.reconcile(table[~is_rate].round()))
    dashed = table.assign(amount=table["amount"].astype(str).mask(table["year"] == 2, "-"))
    warnings = bench.reconcile(pd.concat([dashed, bench.of("bel").assign(amount=None)])).warnings
    assert ['no figure for "bel"' in warnings[0], "are empty" in warnings[1]] == [True, True]
    assert first(bench.reconcile(dashed, values={"amount": {"-": 0}})) == (2, "expenses")
    percent = table.assign(amount=table["amount"].mask(is_rate, 100 * table["amount"]))
    assert "reconcile.units.rate" in said(bench.reconcile(percent))
    assert bench.reconcile(percent, units={"rate": "percent"})["reconciled"]


def test_repeats_are_added_only_on_request(bench):
    half = bench.of("benefits", "bel").assign(amount=lambda table: table["amount"] / 2)
    with pytest.raises(InputError, match=r"row 15: .* of year 1 .* as row 2 does"):
        bench.reconcile(pd.concat([half, half]))
    assert bench.reconcile(pd.concat([half, half]), repeats="add")["reconciled"]


HEADER = "run,year,item,amount\n"


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (f"{HEADER}ce,1,tax,5\n", {}, r'(?s)Nothing in .* can be compared.*"tax"'),
        (f"{HEADER}ce,1,tax,5\n", {"items": {"tax": ""}}, "can be compared"),
        (f"{HEADER}base,1,benefits,5\n", {}, "These runs are not known"),
        (f"{HEADER}ce,1,benefits,\n", {}, "holds no figure"),
        (f"{HEADER}ce,1,benefits,abc\n", {}, 'row 2, column amount: "abc" is not a number'),
        (f"{HEADER}ce,1,benefits,#REF!\n", {}, "holds the error"),
        (f"{HEADER}ce,1,benefits,5%\n", {}, "is a percentage"),
        (f"{HEADER}ce,1,,5\n", {}, "Name the item"),
        (f"{HEADER}ce,1,benefits,5\n,2,benefits,5\n", {}, "Name the run"),
        (f"{HEADER}ce,1,Lapses,5\nce,1,LAPSES,5\n", {"items": {"lapses": "benefits"}}, "as row 2 does"),
        ("item,a,b\nbel,5,2\n", {"columns": {"amount": ["a", "b"]}}, "cannot be multiplied"),
        (f"{HEADER}ce,1.5,benefits,5\n", {}, "neither a year nor"),
        (f"{HEADER}ce,2018-06-30,benefits,5\n", {}, "neither a year nor"),
        (f"{HEADER}ce,1,benefits,5\nce,1,prestations,5\n", {"repeats": "add"}, "name both in reconcile.items"),
        (f"{HEADER}ce,1,benefits,5\ndeterministic,1,benefits,5\n", {"repeats": "add"}, "different names"),
        (f"{HEADER}ce,1,taux servi,0.01\nce,1,taux servi,0.01\n", {"repeats": "add"}, "Rates cannot be added"),
        (HEADER + "".join(f"{path},,bel,5\n" for path in range(1, 102)), {}, "the limit is 100"),
        ("item,2018-11-30,2018-12-31\nbenefits,5,5\n", {}, "no anniversary"),
        ("run,year,amount\nce,1,5\n", {}, "no column item"),
        (f"{HEADER}ce,1,benefits,5\n", {"items": {"a": "benefit"}}, "Did you mean 'benefits'"),
        (f"{HEADER}ce,1,benefits,5\n", {"runs": {"a": "up"}}, 'There is no run "up"'),
        (f"{HEADER}ce,1,benefits,5\n", {"unit": "apples"}, "no unit of amounts"),
        (f"{HEADER}ce,1,benefits,5\n", {"tolerance": 1}, "3% is 0.03"),
    ],
    ids=lambda each: each[-24:] if isinstance(each, str) else "",
)
def test_refusals(bench, table, settings, message):
    with pytest.raises(InputError, match=message):
        bench.reconcile(table, **settings)


def test_a_template_never_replaces_a_file(bench):
    file = french_export(bench)
    before = file.read_bytes()
    with pytest.raises(InputError, match="already exists"):
        write_reconciliation_template(bench.study(), file, [CE])
    assert file.read_bytes() == before


def test_the_command_exits_1_and_leaves_charts_and_a_workbook(bench, tmp_path):
    file = write_reconciliation_template(bench.study(), bench.file(".xlsx"), [CE])
    keys = [f"--set={key}={each}" for key, each in (SMALL | {"expenses.on_reserves": 0.003}).items()]
    done = almopt("reconcile", bench.folder, file, *keys, "--json", "--no-track", "--out=out", cwd=tmp_path, code=1)
    figures = json.loads(done.stdout)
    assert figures["reconciled"] is False
    assert figures["first_difference"].items() >= {"run": CE, "year": 1, "item": "expenses"}.items()
    assert load_result(tmp_path / "out").figures == figures
    assert (tmp_path / "out" / "report.html").read_text("utf-8").count("<svg") == 3
    sheets = openpyxl.load_workbook(tmp_path / "out" / "tables.xlsx", read_only=True).sheetnames
    assert {"items", "bridge", "gaps"} <= set(sheets)
