"""A plain CSV text saved again as people's tools save it."""

import csv
import io
import re
from datetime import date
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import xlwt

RATES = {"coupon", "income_yield", "guarantee", "profit_share", "loading", "rate", "qx"}
FRENCH = {
    "identifier": "Identifiant",
    "sector": "Secteur",
    "maturity": "Échéance",
    "book_value": "Valeur comptable (€)",
    "market_value": "VALEUR DE MARCHE",
    "reserve": "PM",
    "birth_date": "Date de naissance",
    "seniority": "Ancienneté",
    "guarantee": "TMG",
    "age": "Âge",
    "sex": "Sexe",
    "male": "H",
    "female": "F",
    "government": "État",
    "floating": "Taux variable",
}


def typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None


def typed_rows(text):
    return [[typed(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def as_csv(rows, separator=",", encoding="utf-8", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, **options).writerows(rows)
    return out.getvalue().encode(encoding)


def localised(text, decimal=",", group="\xa0", percent=" %", dates="%d/%m/%Y"):
    def cell(name, value):
        if isinstance(value, date):
            return value.strftime(dates)
        if not isinstance(value, float):
            return FRENCH.get(value, value)
        share = bool(percent) and name in RATES
        number = f"{Decimal(repr(value)).scaleb(2 * share).normalize():,f}"
        return number.translate({ord(","): group, ord("."): decimal}) + percent * share

    rows = typed_rows(text)
    return [[cell(name, value) for name, value in zip(rows[0], row, strict=True)] for row in rows]


def untidy(rows):
    """A title, empty rows, columns in reverse and trailing separators."""
    rows = [[*reversed(row), None, None] for row in rows]
    return [["Inventaire, fonds en euros"], [], *rows[:2], [None] * 3, *rows[2:], [], []]


def as_xlsx(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def as_xls(rows):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Feuil1"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            sheet.write(down, across, value, *[dated] * isinstance(value, date))
    book.save(out)
    return out.getvalue()


def as_parquet(rows):
    out = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({name: cells for name, *cells in zip(*rows, strict=True)}), out)
    return out.getvalue()


def as_prophet(text):
    header, *rows = text.splitlines()
    return "\r\n".join([f"NUMLINES, {len(rows)}", f"!2,{header}", *(f"*,{row}" for row in rows), "", "##END##"])


FORMS = {
    "french excel": lambda text: as_csv(untidy(localised(text)), ";", "cp1252"),
    "french, plain numbers": lambda text: as_csv(localised(text, group="", percent=""), ";", "utf-8-sig"),
    "narrow spaces": lambda text: as_csv(localised(text, group="\u202f"), ";"),
    "unicode text": lambda text: as_csv(localised(text), "\t", "utf-16"),
    "utf-16 with no mark": lambda text: as_csv(localised(text), "|", "utf-16-be"),
    "german": lambda text: as_csv(localised(text, group=".", dates="%d.%m.%Y"), ";"),
    "american": lambda text: as_csv(localised(text, ".", ",", "%", "%m/%d/%Y")),
    "all quoted": lambda text: as_csv(localised(text), quoting=csv.QUOTE_ALL),
    "old mac": lambda text: text.replace("\n", "\r"),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "xlsx": lambda text: as_xlsx(data=untidy(typed_rows(text)), notes=[["Read me"]]),
    "xlsx of text": lambda text: as_xlsx(data=localised(text)),
    "xls": lambda text: as_xls(untidy(typed_rows(text))),
    "parquet": lambda text: as_parquet(typed_rows(text)),
    "prophet": as_prophet,
}
