"""Charts of the model's checks, and of one path's accounts."""

import numpy as np
from matplotlib.axes import Axes

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import BLUE, GREY, ORANGE, RED, ChartData, beside, canvas, legend, ticks
from experiments.valuation.units import Unit, written
from simulator.arrays import Floats

_SMALLEST = -18
"""The power of ten at which a size of 0 is drawn."""


def checks(source: ChartData) -> Chart:
    names, sizes, limits = source.words("check"), np.abs(source.numbers("size")), source.numbers("limit")
    figure, (panel,) = canvas(source.table.title, 1.35 + 0.3 * len(names), names=names)
    # Powers of ten on a plain axis: a log axis takes several times as long to draw.
    powers, rows, over = np.log10(np.maximum(sizes, 10.0**_SMALLEST)), np.arange(len(names)), sizes > limits
    panel.plot(powers[~over], rows[~over], "o", color=BLUE, label="Size")
    if over.any():
        panel.plot(powers[over], rows[over], "X", color=RED, markersize=8, label="Size over its limit")
    panel.plot(np.log10(np.where(limits > 0, limits, np.nan)), rows, "|k", markersize=13, mew=1.5, label="Limit")
    for row, size in enumerate(sizes):
        beside(panel, powers[row], row, written(size, "tiny") if size else "0", to_the_left=True)
    marks = range(_SMALLEST, 1, 3)
    panel.set_xticks(marks, [f"1e{power}" if power else "1" for power in marks])
    panel.set(xlim=(_SMALLEST - 2, 0.5), xlabel="Absolute size, on a scale of powers of ten")
    legend(figure, panel)
    return source.chart(figure)


def present_value(source: ChartData) -> Chart:
    years, lines = _by_year(source)
    figure, (flows, total) = canvas(source.table.title, 3.3, 2)
    flows.bar(years, lines["Profit"], color=[RED if profit < 0 else BLUE for profit in lines["Profit"]])
    flows.set_title(source.titled("Profit of the year"))
    total.plot(years, lines["PVFP so far"], ".-", color=BLUE)
    total.set_title(source.titled("PVFP so far"))
    _yearly(flows, "amount")
    _yearly(total, "amount")
    return Chart(source.name, source.table.title, figure, "The last step of PVFP holds what is left at the horizon.")


def crediting(source: ChartData) -> Chart:
    years, lines = _by_year(source)
    figure, (rates, stock) = canvas("Crediting on this path", 3.5, 2, top=0.9)
    rates.plot(years, lines["Credited rate"], color=BLUE, linewidth=2, label="Credited rate")
    rates.plot(years, lines["Target rate"], "--", color=ORANGE, label="Target rate")
    rates.plot(years, lines["Book yield"], ":", color=GREY, label="Book yield")
    rates.set_title("Rates")
    stock.plot(years, lines["Closing PPE"], color=BLUE)
    stock.set_title(source.titled("Closing PPE"))
    _yearly(rates, "rate")
    _yearly(stock, "amount")
    legend(figure, rates)
    return Chart("crediting", figure.get_suptitle(), figure, "The credited rate is before social levies.")


def _yearly(panel: Axes, unit: Unit) -> None:
    ticks(panel.xaxis, "count")
    ticks(panel.yaxis, unit)
    panel.set_xlabel("Year")


def _by_year(source: ChartData) -> tuple[list[int], dict[str, Floats]]:
    columns = source.figures()
    values = source.table.frame[columns].to_numpy(dtype=float)
    lines = {words.strip(): row for words, row in zip(source.words("line"), values, strict=True)}
    return [int(column.removeprefix("year_")) for column in columns], lines
