"""A result as one HTML page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import replace
from hashlib import sha256
from importlib.resources import files
from itertools import groupby
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from experiments.output.report.charts.chart import Chart
from experiments.output.report.contents import WORKBOOK, full_tables, provenance, subtitle
from experiments.output.results.result import Result
from experiments.output.results.table import Heading, Table
from experiments.valuation.units import printable

OPEN_ROWS, MAX_ROWS = 40, 200
"""A table longer than the first is folded, and one longer than the second is cut."""
MAX_COLUMNS = 10
"""Beside the first. A wider table goes on in folded blocks, so that it can be printed."""


class _ColumnBlock(NamedTuple):
    summary: str
    """What is shown while the block is folded. It is empty for a block that stays open."""
    headings: dict[int, Heading]
    """By the number of the column."""


class _ShownTable(NamedTuple):
    table: Table
    summary: str
    rows: list[list[str]]
    blocks: list[_ColumnBlock]


def _without_control_codes(value: object) -> object:
    """Markup that is already safe, such as a drawing, is left as it is."""
    return value if hasattr(value, "__html__") else printable(str(value))


_TEMPLATES = Environment(
    loader=PackageLoader(__package__, ""),
    autoescape=True,
    finalize=_without_control_codes,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def page(result: Result, charts: Sequence[Chart]) -> str:
    style, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js"))
    return _TEMPLATES.get_template("page.html.jinja").render(
        result=result,
        subtitle=subtitle(result),
        answer=_paragraphs_and_lists(result.answer),
        charts=[(chart, chart.svg[chart.svg.index("<svg") :]) for chart in charts],
        tables=[_shown(table) for table in full_tables(result).values()],
        provenance=provenance(result),
        open_rows=OPEN_ROWS,
        style=style,
        script=script,
        script_digest=b64encode(sha256(script.encode()).digest()).decode(),
    )


def _paragraphs_and_lists(lines: Sequence[str]) -> Iterator[tuple[bool, list[str]]]:
    """Runs of lines, and whether each run is a list."""
    for is_list, run in groupby(lines, key=lambda line: line.startswith("- ")):
        yield is_list, [line.removeprefix("- ") for line in run]


def _shown(table: Table) -> _ShownTable:
    count, summary = len(table.frame), ""
    if count > MAX_ROWS:
        summary = f"The first {MAX_ROWS} of {count:,} rows. {WORKBOOK} holds them all."
    elif count > OPEN_ROWS:
        summary = f"{count} rows"
    rows = list(replace(table, frame=table.frame.head(MAX_ROWS)).texts())
    return _ShownTable(table, summary, rows, list(_column_blocks(table)))


def _column_blocks(table: Table) -> Iterator[_ColumnBlock]:
    columns = list(enumerate(table.headings))
    yield _ColumnBlock("", dict(columns[: 1 + MAX_COLUMNS]))
    for start in range(1 + MAX_COLUMNS, len(columns), MAX_COLUMNS):
        block = columns[start : start + MAX_COLUMNS]
        summary = " to ".join(dict.fromkeys(heading.label for _, heading in (block[0], block[-1])))
        yield _ColumnBlock(summary, dict(columns[: table.naming] + block))
