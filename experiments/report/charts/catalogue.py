"""Which table gets which chart."""

from experiments.report.charts.chart import Chart
from experiments.results.result import Result


def charts_of(result: Result) -> list[Chart]:
    return []
