"""Tables with a row for each term or each value, and the units that their headers give."""

from datetime import date

import numpy as np
import pytest

from experiments.reading.scenario_files.source import ScenarioSource
from tests.reading.forms import as_csv, as_parquet, as_xlsx
from tests.scenario_files.layouts import (
    assert_same_paths,
    by_date,
    by_term,
    by_value,
    by_variable,
    drawn,
    french,
    moodys,
    named,
    stacked,
)

SET, OTHER = drawn(), drawn(seed=4)
TIDY = named(SET, "ZCB|{}", "Indice {}|NA", "Déflateur|", "CPI|0")


@pytest.mark.parametrize("form", [as_csv, french, as_parquet, lambda rows: as_xlsx(set=rows)])
def test_a_row_for_each_term_or_value(shelf, form):
    assert_same_paths(shelf.read(by_term(SET), form), SET)
    assert_same_paths(shelf.read(by_value(TIDY, ["Variable", "Maturité"]), form), SET)


def test_other_keys(shelf):
    assert_same_paths(shelf.read(by_value(moodys(SET), ["name"])), SET)
    keyed = named(SET, "EUR|ZCB|PRICE|{}", "EUR|{}|RET_IDX|0", "EUR|VALN|DEF|0", "EUR|INFLN|INDEX|0")
    assert_same_paths(shelf.read(by_value(keyed, ["economy", "class", "measure", "term"])), SET)
    _, *rows = by_variable({label.replace("|", ","): values for label, values in TIDY.items()})
    assert_same_paths(shelf.read([["sim", "variable", "term", *range(5)], *(row[1:] for row in rows)]), SET)
    header, *rows = by_date(named(SET, "{}Y", "index {}", "deflator", "inflation"))
    assert 'set curves = "price"' in shelf.refusal([header, *rows])
    assert_same_paths(shelf.read([header, *rows], curves="price"), SET)


def test_columns_and_curves_of_other_names(shelf):
    header, *rows = by_term(SET)
    rows = [["n", "k", "u", "P", *header[4:]], *rows]
    settings = {"columns": {"path": "n", "step": "k", "term": "u"}, "steps_per_year": 1}
    assert "columns.path" in shelf.refusal(rows)
    assert_same_paths(shelf.read(rows, variables={"P": "price"}, **settings), SET)
    assert "differs from that of row 2" in shelf.refusal(
        rows, variables={"P": "index equity", "index equity": ""}, **settings
    )


def test_repeated_values_may_be_left_out_but_must_agree(shelf):
    header, *rows = by_term(SET)
    assert_same_paths(shelf.read([header, *(row if row[2] == 3 else [*row[:4], "NA"] for row in rows)]), SET)
    rows[6][4] *= 1.01
    assert "row 8, column deflator: The value differs from that of row 7" in shelf.refusal([header, *rows])


def test_holes_and_missing_marks_are_placed(shelf):
    rows = by_term(SET)
    assert 'Path 1 has no row for year 1, "price 2"' in shelf.refusal(rows[:7] + rows[8:])
    for column, text, words in ((3, "#N/A", "no number"), (3, "#REF!", "#REF!"), (0, "NA", "empty"), (1, "-", "empty")):
        errors = shelf.refusal([*rows[:7], [*rows[7][:column], text, *rows[7][column + 1 :]], *rows[8:]])
        assert f"row 8, column {rows[0][column]}" in errors
        assert words in errors


def test_terms_in_months(shelf):
    for header in ("Maturité (mois)", "term_months"):
        assert_same_paths(shelf.read(by_term(SET, header, 12)), SET)
    assert "may be years or months" in shelf.refusal(by_term(SET, "maturity", 12))
    assert_same_paths(shelf.read(by_term(SET, "maturity", 12), terms_in="months"), SET)
    assert_same_paths(shelf.read(by_term(SET, "maturity (years)"), terms_in="months"), SET)


@pytest.mark.parametrize(
    ("header", "step"),
    [
        ("Time (months)", lambda year: 12 * year),
        ("period", lambda year: f"{12 * year} mois"),
        ("horizon", lambda year: f"{year}Y"),
        ("date", lambda year: f"30/06/{2026 + year}"),
        ("Projection date", lambda year: f"{2026 + year}-06"),
    ],
)
def test_dates_in_other_forms(shelf, header, step):
    names, *rows = by_term(SET)
    rows = [[names[0], header, *names[2:]], *([row[0], step(row[1]), *row[2:]] for row in rows)]
    assert_same_paths(shelf.read(rows, needs={"valuation_date": date(2026, 6, 30)}), SET)


@pytest.mark.parametrize(("header", "factor"), [("Taux en %", 100), ("rate (bp)", 10_000), ("R (%)", 100)])
def test_a_header_s_unit_is_applied(shelf, header, factor):
    names, *rows = by_term(SET)
    rows = [[*names[:3], header, *names[4:]], *([*r[:3], factor * (r[3] ** (-1 / r[2]) - 1), *r[4:]] for r in rows)]
    settings = {"compounding": "annual", "units": {"rate": "decimal"}, "variables": {"R (%)": "rate"}}
    assert_same_paths(shelf.read(rows, **settings), SET)
    for refused in ("rate (monthly)", "forward rate", "value (monthly)"):
        rows[0][3] = refused
        assert shelf.refusal(rows, **settings)


def test_percent_signs_count_cell_by_cell(shelf):
    rows = [["path", "year", "rate 1"], [1, 0, "0.4%"], [1, 1, 0.5]]
    assert "Set units.rate" in shelf.refusal(rows, compounding="annual")
    found = shelf.read(rows, compounding="annual", units={"rate": "percent"})
    np.testing.assert_allclose(found.zero_coupon.ravel(), [1 / 1.004, 1 / 1.005])


def test_one_of_several_stacked_sets_is_read(shelf):
    for column, names in (("shock", ("up", "Base")), ("choc", ("hausse", "")), ("currency", ("USD", "EUR"))):
        assert_same_paths(shelf.read(stacked(column, dict(zip(names, map(by_term, (OTHER, SET)), strict=True)))), SET)
    rows = stacked("Run", {"A": by_term(OTHER), "B": by_term(SET)})
    assert "choose one with where" in shelf.refusal(rows)
    assert_same_paths(shelf.read(rows, where={"run": "B"}), SET)


@pytest.mark.parametrize(
    ("keys", "per_year"), [(["N° scénario", "Temps (mois)", "TENOR_M"], 12), (["Iteration", "Trimestre", "TERM_M"], 4)]
)
def test_other_names_of_keys(shelf, keys, per_year):
    scenarios = drawn()
    header, *rows = by_term(scenarios, per_year=12)
    rows = [[path, per_year * year, *rest] for path, year, *rest in rows]
    assert_same_paths(shelf.read([keys + header[3:], *rows]), scenarios)


@pytest.mark.parametrize("source", [[{"file": "a"}, {"file": "b"}], {"file": ["a", "b"]}])
def test_a_list_of_sources_is_refused(source):
    with pytest.raises(ValueError, match="put its files in one folder"):
        ScenarioSource.model_validate(source)
