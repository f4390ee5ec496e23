"""Write the files that people read."""

from pathlib import Path

from experiments.output.report.charts.catalogue import charts_of
from experiments.output.report.contents import CHARTS, REPORT, WORKBOOK
from experiments.output.report.page import page
from experiments.output.report.workbook import write_workbook
from experiments.output.results.result import Result
from simulator.errors import InputError, suggest

FORMATS = ("png", "pdf", "svg")


def write_report(result: Result, folder: Path | str) -> list[Path]:
    """Write report.html, tables.xlsx and charts/*.svg into `folder`. Returns the files, in that order."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    charts = charts_of(result)
    (folder / REPORT).write_text(page(result, charts), encoding="utf-8")
    write_workbook(result, folder / WORKBOOK)
    return [folder / REPORT, folder / WORKBOOK, *(chart.save(folder / CHARTS, "svg") for chart in charts)]


def write_charts(result: Result, folder: Path | str, form: str = "png") -> list[Path]:
    """Write each chart into `folder` as png, pdf or svg, for slides and documents."""
    if form not in FORMATS:
        raise InputError(f"Charts cannot be written as '{form}'. {suggest(form, FORMATS)}")
    return [chart.save(Path(folder), form) for chart in charts_of(result)]
