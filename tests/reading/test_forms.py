"""The form of a file changes nothing; what is ambiguous is asked, and what is broken is named."""

import subprocess
import sys

import openpyxl
import pytest

from experiments.reading.tables import limits
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.raw import read_raw
from experiments.reading.tables.source import TableSource
from simulator.errors import InputError
from tests.reading.forms import FORMS, as_xlsx
from tests.reading.support import SAMPLES, by_seniority, flat

BOND = "nominal;coupon;maturity;book_value;market_value\n"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_form_gives_the_same_floats(desk, kind, form):
    settings = {"ultimate_forward_rate": 0.033} if kind == "curve" else {}
    expected = desk.read(kind, SAMPLES[kind], **settings)
    assert expected is not None, desk.errors
    assert flat(desk.read(kind, FORMS[form](SAMPLES[kind]), **settings)) == flat(expected), desk.errors


@pytest.mark.parametrize("written", ["1,234", "1.234"])
def test_three_digits_after_a_mark_need_the_setting(desk, written):
    text = BOND + f"{written};0;5;1;1"
    assert "row 2, column nominal" in desk.refusal("bonds", text)
    assert "decimal =" in desk.errors
    assert desk.read("bonds", text, decimal=written[1]).nominal[0] == 1.234
    assert desk.read("bonds", text, decimal=".,".replace(written[1], "")).nominal[0] == 1234


def test_in_a_comma_file_a_dot_is_decimal_but_a_comma_is_not_settled(desk):
    header = BOND.replace(";", ",")
    assert desk.read("bonds", header + "123.456,0,5,1,1").nominal[0] == 123.456
    assert "decimal =" in desk.refusal("bonds", header + '"123,456",0,5,1,1')
    assert desk.read("bonds", header + '"123,456",0.01,5,1,1').nominal[0] == 123456
    assert "grouping thousands" in desk.notices


@pytest.mark.parametrize("cell", ["12 5", "1,2,3", "inf", "1e999", "12abc", "#REF!", "--1", "5%", "1_000"])
def test_what_is_not_an_amount_is_refused(desk, cell):
    assert "row 2, column nominal" in desk.refusal("bonds", BOND + f"{cell};0;5;1;1")


def test_rates_in_percent_need_a_sign_a_header_or_the_setting(desk):
    rows = "100;3;5;100;100\n100;0,1;5;100;100"
    assert 'units.coupon = "percent"' in desk.refusal("bonds", BOND + rows)
    assert desk.read("bonds", BOND + rows, units={"coupon": "percent"}).coupon.tolist() == [0.03, 0.001]
    announced = BOND.replace("coupon", "Coupon (%)")
    assert desk.read("bonds", announced + rows).coupon.tolist() == [0.03, 0.001]
    assert "units.coupon" in desk.refusal("bonds", announced + "100;0,03;5;100;100")
    assert desk.read("bonds", BOND + "100;3%;5;100;100", units={"coupon": "percent"}).coupon[0] == 0.03


def test_percent_set_on_cells_that_are_already_decimals_is_pointed_out(desk):
    desk.read("bonds", as_xlsx(a=[BOND.split(";"), [100, 0.03, 5, 100, 100]]), units={"coupon": "percent"})
    assert "remove units.coupon" in desk.warnings


def test_day_or_month_first(desk):
    text = BOND + "1;0;01/12/2030;1;1\n"
    assert "date_order" in desk.refusal("bonds", text)
    assert desk.read("bonds", text, date_order="day_first").maturity[0] == 8
    assert desk.read("bonds", text, date_order="month_first").maturity[0] == 7
    assert desk.read("bonds", text + "1;0;01/13/2030;1;1").maturity[0] == 7
    assert "one way" in desk.refusal("bonds", text + "1;0;01/13/2030;1;1\n1;0;13/01/2030;1;1")
    assert "row 2" in desk.refusal("bonds", BOND + "1;0;31/02/2030;1;1")


@pytest.mark.parametrize(
    "cell",
    [
        "2030-08-15",
        "15/08/30",
        "15-Aug-30",
        "15 août 2030",
        "Aug 15, 2030",
        "20300815",
        "47710",
        "2030/8/15",
        "1er déc. 2030",
        "2030",
        "2030-08-15T00:00:00Z",
        "15/08/2030 00:00",
        "15AUG2030",
        "8Y",
        "8 ans",
        "7,5",
    ],
)
def test_spellings_of_a_maturity(desk, cell):
    assert desk.read("bonds", BOND + f"1;0;{cell};1;1").maturity[0] == 8


def test_rows_are_numbered_as_a_spreadsheet_shows_them(desk):
    text = f'Title\n\nissuer;{BOND}"two\nlines";1;0;5;1;1\n\nx;1;0;5;;1\n'
    assert desk.refusal("bonds", text).startswith("table, row 6, column book_value: The cell is empty.")


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_long_file_keeps_its_values_and_rows(desk, quote):
    rows = [f"{quote}{number}{quote};0,01;5;1000;1000" for number in range(15_000)]
    assert desk.read("bonds", BOND + "\n".join(rows)).nominal.tolist() == list(range(15_000))
    rows[9_000], rows[14_000] = "", "x;0,01;5;1;1"
    assert "row 14002, column nominal" in desk.refusal("bonds", BOND + "\n".join(rows))
    rows[14_000] = "1;0;5;1;1;1"
    assert "row 14002: The row has more cells" in desk.refusal("bonds", BOND + "\n".join(rows))


def test_a_total_is_left_out_but_not_an_issuer_of_that_name(desk):
    text = f"issuer;{BOND}A;1;0;5;1;1\n"
    assert len(desk.read("bonds", text + "Total;1;;;1;1").nominal) == 1
    assert "row 3: The row is a total" in desk.notices
    assert len(desk.read("bonds", text + "Total;1;0;5;1;1").nominal) == 2


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        (None, {"file": "absent.csv"}, "no file"),
        (None, {"file": "."}, "no file"),
        ("", {}, "empty"),
        (BOND, {}, "no row under"),
        (BOND + '1;0;"5;1;1\n1;0;5;1;1', {}, "row 2: A quotation mark"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (b"PAR1 cut short", {}, "Parquet"),
        (BOND, {"encoding": "martian"}, "no encoding"),
        (BOND, {"header_row": 9}, "header_row"),
        ("NUMLINES,2\n!,nominal\n*,1", {}, "NUMLINES"),
        ("VM;MV;" + BOND.replace("market_value", "x") + "1;1;1;0;5;1;1", {}, "columns.market_value"),
        (SAMPLES["bonds"], {"columns": {"nominal": "Encours"}}, 'No column is called "Encours"'),
        (SAMPLES["bonds"], {"units": {"coupons": "percent"}}, "units.coupons is not"),
    ],
)
def test_unreadable_files_name_the_cause(desk, content, settings, words):
    assert words in desk.refusal("bonds", content, **settings)


def test_full_rows_above_the_header_are_named(desk):
    assert len(desk.read("bonds", "2;0;5;2;2\n" + BOND + "1;0;5;1;1").nominal) == 1
    assert "row 1: The row lies outside" in desk.warnings


def test_a_sheet_is_never_guessed(desk):
    book = as_xlsx(old=[["seniority", "rate"], [0, 0.01]], new=[["seniority", "rate"], [0, 0.02]])
    assert "Set sheet" in desk.refusal("lapses", book)
    assert by_seniority(desk.read("lapses", book, sheet="New")) == [0.02]


def test_settings_read_a_file_that_shows_nothing(desk):
    content = "é 0 25\né 1 30\n".encode("cp850")
    settings = {"columns": {"seniority": "2", "rate": "3"}, "units": {"rate": "per_mille"}}
    rates = desk.read("lapses", content, encoding="cp850", separator=" ", header_row=0, **settings)
    assert by_seniority(rates) == [0.025, 0.03]


def test_sizes_are_refused_before_memory_is_taken(desk):
    with (desk.folder / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "the limit is 2 GB" in desk.refusal("bonds", file="huge.csv")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(desk.folder / "far.xlsx")
    assert "stray cells" in desk.refusal("bonds", file="far.xlsx")


def test_repeats_are_summarised_and_all_errors_raised_together(desk):
    desk.refusal("bonds", BOND + ";0;5;1;1\n" * 100 + "1;0;5;x;1")
    assert desk.problems.error_count == 101
    assert len(desk.problems.errors) == 7
    with pytest.raises(InputError, match=r"(?s)And 95 more like this \(rows 7, 8, .*row 102, column book_value"):
        desk.problems.raise_if_any()


def test_a_wide_table_is_read_raw(tmp_path):
    (tmp_path / "wide.csv").write_text('Deflators\n;2023;"ZCB(Govt; 10)"\n1;0,99;1,001\n2;0,98;1,002\n')
    raw = read_raw(TableSource(file="wide.csv"), tmp_path, Problems())
    assert raw.headers == ["", "2023", "ZCB(Govt; 10)"]
    assert (raw.numbers(2).tolist(), raw.rows.tolist(), raw.failed) == ([1.001, 1.002], [3, 4], False)


def test_settings_import_without_the_table_libraries():
    code = "import sys, experiments.reading.inputs.sources; sys.exit(bool({'pandas', 'pyarrow'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
