"""Charts of the SCR: its tree of modules, and the steps from gross to net."""

import numpy as np
from matplotlib.axes import Axes

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import (
    BLUE,
    GREY,
    ORANGE,
    SKY,
    ChartData,
    beside,
    canvas,
    legend,
    ticks,
    wrapped,
)
from experiments.output.results.table import label
from experiments.valuation.units import written
from simulator.arrays import Flags, Floats

STEPS = ("Basic SCR, gross", "Absorbed by profit sharing", "Operational risk", "Absorbed by tax", "SCR")
PROVISIONS = ("guaranteed (BEG)", "discretionary (FDB)", "of which units", "Risk margin")


def tree(source: ChartData) -> Chart:
    gross, net = source.numbers("gross"), source.numbers("net")
    modules, remarks = source.words("module"), source.words("remark")
    rows = _charged(modules, (gross != 0) | (net != 0))
    names = [modules[row] for row in rows]
    figure, (panel,) = canvas(source.table.title, 1.4 + 0.25 * len(rows), names=[f"{name}       " for name in names])
    panel.set_yticks([])
    for place, (row, name) in enumerate(zip(rows, names, strict=True)):
        depth = (len(name) - len(name.lstrip())) // 2
        spot = (0.01 + 0.018 * depth, place)
        words = "└ " * bool(depth) + name.strip()
        weight = "normal" if depth else "bold"
        panel.annotate(words, spot, xycoords=("figure fraction", "data"), va="center", fontweight=weight)
        charge = " → ".join(
            written(source.numbers(side)[row], "amount", source.errors(side)[row] or None) for side in ("gross", "net")
        )
        text = "not computed" if np.isnan(net[row]) else charge + f" ({remarks[row]})" * (remarks[row] == "incomplete")
        beside(panel, np.nanmax([gross[row], net[row], 0]), place, text)
    panel.barh(range(len(rows)), np.nan_to_num(gross[rows]), 0.75, color=SKY, alpha=0.55, label="Gross")
    panel.barh(range(len(rows)), np.nan_to_num(net[rows]), 0.4, color=BLUE, label="Net of profit sharing")
    panel.set_xlim(0, 1.4 * panel.get_xlim()[1])
    panel.set_xlabel(source.titled("Capital charge"))
    ticks(panel.xaxis, "amount")
    legend(figure, panel)
    return source.chart(figure, "Sub-modules with no charge are left out.")


def _charged(modules: list[str], has_charge: Flags) -> list[int]:
    return [row for row, name in enumerate(modules) if has_charge[row] or not name.startswith(" ")]


def waterfall(source: ChartData) -> Chart | None:
    lines, columns = source.words("figure"), source.figures()
    if not set(STEPS) <= set(lines):
        return None
    rows = [lines.index(step) for step in STEPS]
    figure, panels = canvas("From the gross basic SCR to the SCR", 3.9, len(columns), top=0.7, bottom=0.7)
    for panel, column in zip(panels, columns, strict=True):
        _steps(panel, source.numbers(column)[rows], source.errors(column)[rows])
        panel.set_title(label(column) * (len(columns) > 1))
        panel.set_xticks(range(len(STEPS)), [wrapped(step, 22 // len(columns)) for step in STEPS], fontsize=8)
        panel.set_ylabel(source.titled("Capital"))
    top = 1.16 * max(panel.get_ylim()[1] for panel in panels)
    for panel in panels:
        panel.set_ylim(0, top)
    return Chart("waterfall", figure.get_suptitle(), figure, "Orange lowers the requirement, and grey raises it.")


def provisions(source: ChartData) -> Chart | None:
    """Only a book with units has it."""
    lines, columns = [line.strip() for line in source.words("figure")], source.figures()
    if not set(PROVISIONS) <= set(lines):
        return None
    names = ["Euros, guaranteed", "Euros, discretionary", "Units", "Risk margin"]
    figure, (panel,) = canvas("Technical provisions", 1.5 + 0.3 * len(names) * len(columns), names=names)
    height = 0.8 / len(columns)
    for number, column in enumerate(columns):
        values = source.numbers(column)[[lines.index(line) for line in PROVISIONS]]
        values[0] -= values[2]
        places = np.arange(len(names)) - 0.4 + height * (number + 0.5)
        colour = BLUE if number == len(columns) - 1 else GREY
        panel.barh(places, values, 0.9 * height, color=colour, label=label(column))
        for place, value in zip(places, values, strict=True):
            beside(panel, max(value, 0), place, written(value, "amount"))
    panel.set_xlim(right=1.15 * panel.get_xlim()[1])
    panel.set_xlabel(source.titled("Amount"))
    ticks(panel.xaxis, "amount")
    if len(columns) > 1:
        legend(figure, panel)
    return Chart("provisions", figure.get_suptitle(), figure, "The prudential balance sheet gives the standard errors.")


def _steps(panel: Axes, values: Floats, errors: Floats) -> None:
    levels = np.cumsum(values[:-1])
    bottoms = np.concatenate([[0], levels[:-1], [0]])
    colours = [BLUE, *(ORANGE if value < 0 else GREY for value in values[1:-1]), BLUE]
    panel.bar(range(len(values)), values, 0.6, bottom=bottoms, color=colours)
    panel.hlines(levels, np.arange(len(levels)) + 0.3, np.arange(len(levels)) + 0.7, color=GREY, linewidth=0.7)
    for place, (value, error) in enumerate(zip(values, errors, strict=True)):
        text = written(value, "amount", error or None, signed=0 < place < len(levels)).replace(" ±", "\n±")
        spot = (place, bottoms[place] + max(value, 0))
        panel.annotate(text, spot, (0, 3), textcoords="offset points", ha="center", fontsize=8)
    ticks(panel.yaxis, "amount")
