"""Folders as generators leave them: with subfolders, stamps, and files of unequal lengths."""

import re
from datetime import date

import numpy as np
import pytest

from tests.scenario_files.layouts import as_folder, assert_same_paths, by_date, by_path, by_term, drawn

SET, OTHER = drawn(), drawn(seed=4)
FILES = as_folder(SET)
ANNUAL = {"compounding": "annual", "units": {"rate": "decimal"}}
FOR_A_STUDY = {"indices": list(SET.indices), "valuation_date": date(2025, 12, 31)}


def renamed(curve, variable="{}", files=FILES):
    """Both are formats. That of curves gets their `year`, `month` and `calendar` year."""

    def name(old):
        year = int(old[-1]) if "Courbe" in old else None
        return variable.format(old) if year is None else curve.format(year=year, month=12 * year, calendar=2025 + year)

    return {name(old): rows for old, rows in files.items()}


@pytest.mark.parametrize(
    ("curve", "variable"),
    [
        ("Courbe_Taux_dans_{year}_an_20251231", "{}"),
        ("2025-12-31_rate_curve_{year}_v2", "2025-12-31_{}_v2"),
        ("GSE_RN_1000_courbe_taux_{year}_31122025", "GSE_RN_1000_{}_31122025"),
        ("spot_curve_year{year}_20260115_1030{year}7", "{}_20260115_103001"),
        ("spot_curve_month_{month}", "{}_2025Q4"),
        ("spot_curve_{calendar}1231", "{}"),
        ("Courbes de taux/{year}", "Indices/{}"),
        ("year_{year}/rates", "{}/values"),
        ("RN/EUR/Taux/Courbe_{year}", "RN/EUR/Actifs/{}_central"),
    ],
)
def test_names_and_subfolders(shelf, curve, variable):
    found = shelf.read(renamed(curve, variable), needs=FOR_A_STUDY, **ANNUAL)
    assert found, shelf.errors
    assert_same_paths(found, SET)
    assert not shelf.warnings


def test_a_number_that_may_be_a_term_or_a_year(shelf):
    assert "may be a term or a year" in shelf.refusal({"taux_0": by_path(SET.deflator, range(1, 6))}, **ANNUAL)
    assert_same_paths(shelf.read(renamed("taux_{year}"), curves="rate", **ANNUAL), SET)
    assert "Several numbers vary" in shelf.refusal(renamed("rate_curve_{year}_{month}"), **ANNUAL)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("", "run/"), ("", "up/"), ("a/", "old/"), ("EUR/", "USD/"), ("base/", "equity_down/"), ("central/", "hausse/")],
)
def test_other_sets_in_the_folder_are_not_mixed_in(shelf, ours, theirs):
    files = {ours + name: rows for name, rows in FILES.items()}
    others = {theirs + name: rows for name, rows in as_folder(OTHER).items()}
    assert_same_paths(shelf.read(files | others, **ANNUAL), SET)
    del files[f"{ours}Courbe_taux_an_2"]
    assert "no value at the end of year" in shelf.refusal(files | others, **ANNUAL)
    files = {ours + name: rows for name, rows in FILES.items() if name != "Déflateur"}
    assert shelf.read(files | others, **ANNUAL)
    assert "There is no deflator" in shelf.notices


def test_two_sets_of_equal_standing_are_refused(shelf):
    files = {f"{run}/{name}": rows for run in "ab" for name, rows in FILES.items()}
    assert '"b/Courbe_taux_an_0.csv" hold the same thing' in shelf.refusal(files, **ANNUAL)
    real = renamed("Courbe_taux_reels_an_{year}", files=as_folder(OTHER))
    assert_same_paths(shelf.read(real | FILES, **ANNUAL), SET)
    shelf.read(renamed("swap_rate_curve_{year}"), **ANNUAL)
    assert "speaks of swaps" in shelf.warnings


def test_tables_in_long_form_among_the_files(shelf):
    header, *rows = by_term(SET)
    indices = {name: rows for name, rows in FILES.items() if "Courbe" not in name}
    long_equity = {"equity": by_date({"value": SET.indices["equity"]})}
    assert_same_paths(shelf.read(indices | long_equity | {"curves_2025": [row[:4] for row in (header, *rows)]}), SET)
    yearly = {
        f"curve_{year}": [[r[0], *r[2:4]] for r in (header, *rows) if r[1] in (year, "year")] for year in range(5)
    }
    table = by_date({"deflator": SET.deflator, "cpi": SET.inflation, **SET.indices})
    assert_same_paths(shelf.read(yearly | {"assets": table, "readme": [["Made on Monday"]]}, needs=FOR_A_STUDY), SET)


def test_units_in_corners_and_names(shelf):
    months = SET.indices["equity"][:, np.arange(49) // 12]
    files = {name: rows for name, rows in FILES.items() if name != "equity"}
    assert_same_paths(shelf.read(files | {"equity_monthly": by_path(months)}, needs=FOR_A_STUDY, **ANNUAL), SET)
    header, *rows = by_path(months)
    files["equity"] = [["Simulation / Mois", *header[1:]], *rows]
    for name in filter(re.compile("Courbe").match, FILES):
        rows = [[row[0], *(100 * rate for rate in row[3:])] for row in files[name][1:]]
        files[name] = [["Taux (%), maturité en mois", 12, 24, 36, 48, 60], *rows]
    assert_same_paths(shelf.read(files, **ANNUAL), SET)


def test_the_paths_that_all_files_have_are_read(shelf):
    equity = [row for row in FILES["equity"] if row[0] not in (2, 5)]
    assert_same_paths(shelf.read(FILES | {"equity": equity}, **ANNUAL), SET.take(np.array([0, 2, 3, 5])))
    assert "equity.csv: It has 4 paths" in shelf.warnings
    assert "It has 4 paths" in shelf.refusal(FILES | {"equity": equity}, antithetic="adjacent", **ANNUAL)
    unnamed = [row[1:] for row in FILES["inflation"][:5]]
    assert_same_paths(shelf.read(FILES | {"inflation": unnamed}, antithetic="adjacent", **ANNUAL), SET.take(slice(4)))
    assert "not named or ordered" in shelf.refusal(FILES | {"equity": equity, "inflation": unnamed}, **ANNUAL)
    assert "It has 4 paths" in shelf.refusal(FILES | {"inflation": unnamed}, antithetic="halves", **ANNUAL)
    from_0 = [FILES["equity"][0], *([row[0] - 1, *row[1:]] for row in FILES["equity"][1:5])]
    assert "not named or ordered" in shelf.refusal(FILES | {"equity": from_0}, **ANNUAL)
