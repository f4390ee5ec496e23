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
    """Write a result as a web page, an Excel workbook and SVG charts.

    Args:
        result: Any result.
        folder: The folder to write in. It is created if needed, and files of the same names are replaced.

    Returns:
        The paths of report.html, tables.xlsx and each file of charts/, in that order.

    Examples:
        >>> from experiments import catalogue, write_report
        >>> [file.name for file in write_report(catalogue(), "report")]
        ['report.html', 'tables.xlsx']
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    charts = charts_of(result)
    (folder / REPORT).write_text(page(result, charts), encoding="utf-8")
    write_workbook(result, folder / WORKBOOK)
    return [folder / REPORT, folder / WORKBOOK, *(chart.save(folder / CHARTS, "svg") for chart in charts)]


def write_charts(result: Result, folder: Path | str, form: str = "png") -> list[Path]:
    """Write each chart of a result as a picture, for slides and documents.

    Args:
        result: Any result.
        folder: The folder to write in. It is created if needed, and files of the same names are replaced.
        form: The format of the pictures: "png", "pdf" or "svg".

    Returns:
        The path of each picture.

    Examples:
        >>> from experiments import load_study, value, write_charts
        >>> result = value(load_study(overrides={"years": 5}), deterministic=True)
        >>> [file.name for file in write_charts(result, "charts", "svg")]
        ['fans.svg', 'checks.svg']
    """
    if form not in FORMATS:
        raise InputError(f"Charts cannot be written as '{form}'. {suggest(form, FORMATS)}")
    return [chart.save(Path(folder), form) for chart in charts_of(result)]
