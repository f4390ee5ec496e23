"""What the report and the workbook both hold."""

import re
from collections.abc import Mapping
from typing import Any

from experiments.output.results.keys import flattened, text_of
from experiments.output.results.result import Result
from experiments.output.results.table import Table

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
    """PRIIPs amounts are those of one contract, not the fund's."""
    return "" if result.kind == "priips" else str(result.study.get("unit") or "")


def subtitle(result: Result) -> str:
    date, unit = result.study.get("valuation_date"), amount_unit(result)
    command = re.sub("^(scenarios|guarantee)-", r"\1 ", result.kind).replace("-per-", " --per-")
    parts = [f"almopt {command}", date and f"valued at {date}", unit and f"amounts in {unit}"]
    return " · ".join(part for part in parts if part)


def provenance(result: Result) -> dict[str, list[tuple[str, str]]]:
    """Sections of names and values: all that it takes to get the same figures again."""
    keys = dict(_flat(result.study))
    paths = "priips.paths" if result.kind == "priips" else "scenarios.paths"
    run = {"created": result.created} | {key: keys[key] for key in ("seed", paths) if key in keys}
    sections = {
        "Run": [*run.items(), *_flat(result.options)],
        "Input files (SHA-256)": list(result.inputs.items()),
        "Versions": list(result.versions.items()),
        "Study keys": list(keys.items()),
    }
    return {title: rows for title, rows in sections.items() if rows}


def _flat(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(key, text_of(value)) for key, value in flattened(values)]
