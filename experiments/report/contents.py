"""What the report and the workbook both hold."""

from collections.abc import Mapping
from typing import Any

from experiments.results.keys import flattened, text_of
from experiments.results.result import Result
from experiments.results.table import Table

REPORT, WORKBOOK, CHARTS = "report.html", "tables.xlsx", "charts"
_EXTRACT = "_extract"


def full_tables(result: Result) -> dict[str, Table]:
    """Without "x_extract", which stands for the table "x" in the terminal."""
    return {
        name: table
        for name, table in result.tables.items()
        if not (name.endswith(_EXTRACT) and name.removesuffix(_EXTRACT) in result.tables)
    }


def amount_unit(result: Result) -> str:
    return str(result.study.get("unit") or "")


def subtitle(result: Result) -> str:
    date, unit = result.study.get("valuation_date"), amount_unit(result)
    parts = [f"almopt {result.kind}", date and f"valued at {date}", unit and f"amounts in {unit}"]
    return " · ".join(part for part in parts if part)


def provenance(result: Result) -> dict[str, list[tuple[str, str]]]:
    """Sections of names and values: all that it takes to get the same figures again."""
    keys = dict(_flat(result.study))
    run = {"created": result.created} | {key: keys[key] for key in ("seed", "scenarios.paths") if key in keys}
    sections = {
        "Run": [*run.items(), *_flat(result.options)],
        "Input files (SHA-256)": list(result.inputs.items()),
        "Versions": list(result.versions.items()),
        "Study keys": list(keys.items()),
    }
    return {title: rows for title, rows in sections.items() if rows}


def _flat(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(key, text_of(value)) for key, value in flattened(values)]
