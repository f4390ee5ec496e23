"""Error cells, formulas with no result and merged cells, in each format of workbook."""

import io
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

from experiments.reading.inputs.series import SeriesSource, price_column, read_series
from experiments.reading.tables.problems import Problems
from tests.reading.forms import as_xlsx

HEADER = ["sector", "nominal", "coupon", "maturity", "book_value", "market_value", "rating"]
ROW = ["corporate", 100, 0.03, 5, 100, 98]


def by_xlsxwriter(*formula):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        book.add_worksheet("Read me").write("A1", "=1+1")
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ROW)
        sheet.write_formula("G2", formula[0], None, *formula[1:])
    return out.getvalue()


def as_excel_saves(content):
    """With no request to calculate on opening."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(out, "w") as saved:
        for name in source.namelist():
            saved.writestr(name, source.read(name).replace(b'fullCalcOnLoad="1"', b""))
    return out.getvalue()


def by_xlwt(write, rows=(HEADER, ROW)):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Empty")
    sheet = book.add_sheet("Bonds")
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            sheet.write(down, across, value)
    write(sheet)
    book.save(out)
    return out.getvalue()


def as_ods(*last_cells):
    """A bond for each of the cells, which are given as XML."""

    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    rows = ["".join(map(cell, HEADER)), *("".join(map(cell, ROW)) + each for each in last_cells)]
    spaces = " ".join(f'xmlns:{each}="urn:{each}"' for each in ("office", "table", "text", "calcext"))
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Bonds">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return out.getvalue()


def xls_formula(result):
    return by_xlwt(lambda sheet: sheet.write(1, 6, xlwt.Formula("1/0"))).replace(b"\x03\0\0\0\0\0\xff\xff", result)


NEVER = "holds a formula that was never calculated. Open the workbook"
ODS_ERROR = 'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#REF!</text:p>'
FAULTS = {
    "formula with no result": (lambda: as_xlsx(data=[HEADER, [*ROW, '="AA"']]), NEVER),
    "the same, with no request": (lambda: as_excel_saves(as_xlsx(data=[HEADER, [*ROW, '="AA"']])), NEVER),
    "formula with a result of 0": (lambda: by_xlsxwriter('="AA"'), NEVER),
    "failed look-up": (lambda: as_excel_saves(by_xlsxwriter("=NA()", "#N/A")), "holds the error #N/A"),
    "pasted error": (lambda: as_xlsx(data=[HEADER, [*ROW, "#DIV/0!"]]), "holds the error #DIV/0!"),
    "xls error": (lambda: by_xlwt(lambda sheet: sheet.row(1).set_cell_error(6, "#REF!")), "holds the error #REF!"),
    "xls formula": (lambda: by_xlwt(lambda sheet: sheet.write(1, 6, xlwt.Formula('"AA"'))), NEVER),
    "xls formula in error": (lambda: xls_formula(b"\x02\0\x07\0\0\0\xff\xff"), "holds the error #DIV/0!"),
    "ods formula": (lambda: as_ods('<table:table-cell table:formula="of:=1"/>'), NEVER),
    "ods error": (lambda: as_ods(f"<table:table-cell {ODS_ERROR}</table:table-cell>"), "holds the error #REF!"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_cell_is_refused_by_its_place(desk, name):
    make, words = FAULTS[name]
    assert f"row 2, column rating: Cell G2 {words}" in desk.refusal("bonds", make())
    assert desk.problems.error_count == 1
    assert desk.read("bonds", make(), columns={"rating": []}).market_value == 98


def test_calculated_formulas_are_read(desk):
    assert desk.read("bonds", as_excel_saves(by_xlsxwriter("=1-1", 0))).credit_step == 0
    assert desk.read("bonds", by_xlsxwriter('="AA"', "AA")).credit_step == 1
    assert desk.read("bonds", xls_formula(struct.pack("<d", 3))).credit_step == 3


def test_errors_saved_as_text(desk):
    text = ";".join([*HEADER, "issuer"]) + "\n" + ";".join(map(str, ROW)) + ";A;#VALEUR!"
    assert "column issuer: The cell holds the error #VALEUR!" in desk.refusal("bonds", text)
    assert desk.read("bonds", text.replace("#VALEUR!", "#1 Bank")).issuer == "#1 Bank"


def test_where_not_available_is_a_gap(desk, tmp_path):
    book = as_xlsx(data=[HEADER, [*ROW, "#N/A"]])
    assert desk.read("bonds", book, values={"rating": {"#N/A": ""}}).credit_step == 7
    (tmp_path / "prices").write_bytes(as_xlsx(data=[["date", "fund"], ["2020-01-01", "#N/A"], ["2020-01-02", 3]]))
    prices = read_series(SeriesSource(file="prices"), tmp_path, Problems(), [price_column("fund")]).values["fund"]
    assert prices == pytest.approx([float("nan"), 3], nan_ok=True)


def test_errors_under_the_table_in_another_column_make_no_rows(desk):
    rows = [[*HEADER, "ratio"], [*ROW, "A", 1], [None] * 7 + ["#DIV/0!"]]
    assert len(desk.read("bonds", as_xlsx(data=rows)).nominal) == 1


def merged(rows, *ranges):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for each in ranges:
        book.active.merge_cells(each)
    book.save(out)
    return out.getvalue()


def test_merged_cells_take_their_value(desk):
    spanning = 'table:number-rows-spanned="2" office:value-type="string"><text:p>BB</text:p>'
    total = ["Total", None, None, None, 200, 196]
    for book in (
        merged([["Obligations"], HEADER, [], [*ROW, "BB"], ROW, total], "A1:G1", "G2:G3", "G4:G5", "A6:D6"),
        by_xlwt(lambda sheet: sheet.write_merge(1, 2, 6, 6, "BB"), [HEADER, ROW, ROW]),
        as_ods(f"<table:table-cell {spanning}</table:table-cell>", "<table:covered-table-cell/>"),
    ):
        assert desk.read("bonds", book).credit_step.tolist() == [4, 4]
        assert not desk.warnings
    assert desk.read("bonds", merged([HEADER, ROW, ROW], "B2:B3")).nominal.tolist() == [100, 100]
    assert "counts on each of their rows" in desk.warnings


def test_a_header_of_two_rows(desk):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in (["id", "classe", "Valeurs", None], [None, None, "vm", "vnc"], ["A", "actions", 100, 90]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:D1"):
        book.active.merge_cells(cells)
    book.save(out)
    lines = desk.read("equities", out.getvalue())
    assert (lines.identifier, lines.market_value, lines.book_value, desk.warnings) == ("A", 100, 90, "")
