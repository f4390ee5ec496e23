"""Colours, axes and wording that all charts share."""

from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from experiments.output.report.charts.chart import Chart
from experiments.output.results.table import ERROR, Table, label
from experiments.valuation.units import Unit, printable, written
from simulator.arrays import Floats

# From the palette of Okabe and Ito, made for the colour-blind. Series differ in shape or dash as well.
BLUE, SKY, ORANGE, RED, GREY = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#666666"
SERIES = ((BLUE, "-"), (ORANGE, "--"), (RED, "-."), (SKY, "-"), (GREY, ":"))
WIDTH = 9.6
"""In inches, as are the margins. They are set by hand: a layout engine would draw everything twice."""
_TIGHT: Any = {"fontsize": 8, "columnspacing": 1.2, "handlelength": 1.6, "handletextpad": 0.5}
_LETTER, _LONGEST_NAME = 0.072, 38


@dataclass(frozen=True)
class ChartData:
    """A table to draw, and what the result says of it."""

    name: str
    table: Table
    currency: str
    objectives: Sequence[str] = ()

    def numbers(self, column: str) -> Floats:
        """NaN where a figure is missing, and throughout if the column is."""
        frame = self.table.frame
        return frame[column].to_numpy(dtype=float) if column in frame else np.full(len(frame), np.nan)

    def errors(self, column: str) -> Floats:
        return np.nan_to_num(self.numbers(column + ERROR))

    def words(self, column: str) -> list[str]:
        frame = self.table.frame
        return [printable(written(each, "text")) for each in frame[column]] if column in frame else [""] * len(frame)

    def figures(self, *other_than: str) -> list[str]:
        """The columns of numbers."""
        return [name for name, _, is_text in self.table.headings if not is_text and name not in other_than]

    def unit(self, column: str) -> Unit:
        return self.table.unit(column, {})

    def titled(self, words: str, unit: Unit = "amount") -> str:
        return printable(f"{words} ({self.currency})" if unit == "amount" and self.currency else words)

    def scale(self, axis: Axis, column: str, max_ticks: int = 5) -> None:
        axis.set_label_text(self.titled(label(column), self.unit(column)))
        ticks(axis, self.unit(column), max_ticks)

    def chart(self, figure: Figure, note: str = "", **tips: Sequence[str]) -> Chart:
        """`note` says how to read it, before the table's own note."""
        return Chart(self.name, figure.get_suptitle(), figure, f"{note} {self.table.note}".strip(), tips)


def canvas(
    title: str,
    height: float,
    columns: int = 1,
    rows: int = 1,
    *,
    names: Sequence[str] = (),
    top: float = 0.75,
    bottom: float = 0.55,
    gap: float = 0.95,
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels. `names` label the first panel's rows, from the top down."""
    figure, names = Figure(figsize=(WIDTH, height)), [shortened(name) for name in names]
    left = 0.25 + _LETTER * max(map(len, names)) if names else 0.9
    figure.suptitle(printable(title), x=0.005, y=1 - 0.08 / height, ha="left", fontsize=11.5, fontweight="bold")
    width = (WIDTH - left - 0.3 - gap * (columns - 1)) / columns
    tall = (height - top - bottom - 0.65 * (rows - 1)) / rows
    panels = []
    for row, column in np.ndindex(rows, columns):
        x, y = left + column * (width + gap), height - top - tall - row * (tall + 0.65)
        panels.append(figure.add_axes((x / WIDTH, y / height, width / WIDTH, tall / height)))
    for number, panel in enumerate(panels if names else ()):
        panel.set_yticks(range(len(names)) if number == 0 else [], names if number == 0 else [])
        panel.set_ylim(len(names) - 0.4, -0.6)
        panel.tick_params(axis="y", length=0)
    return figure, panels


def ticks(axis: Axis, unit: Unit, max_ticks: int = 5) -> None:
    def text(value: float, _: int) -> str:
        if unit in ("rate", "ratio"):
            return f"{round(100 * value, 8):z,.6g}%"
        return f"{round(value, 10):z,.8g}" if abs(value) < 1e7 else f"{value:.5g}"

    axis.set_major_locator(
        MaxNLocator(
            max_ticks, integer=unit == "count", steps=[1, 2, 2.5, 5, 10], min_n_ticks=2 if unit == "count" else 3
        )
    )
    axis.set_major_formatter(FuncFormatter(text))
    axis.grid(True)


def legend(figure: Figure, panel: Axes) -> None:
    """Under the title, where it covers no data."""
    handles, labels = panel.get_legend_handles_labels()
    place = (0, 1 - 0.3 / figure.get_figheight())
    figure.legend(handles, labels, loc="upper left", bbox_to_anchor=place, ncols=6, borderaxespad=0.1, **_TIGHT)


def remark(figure: Figure, text: str) -> None:
    """Under the title: what must stay with the chart when it is copied into a slide."""
    figure.text(0.005, 1 - 0.48 / figure.get_figheight(), printable(text), fontsize=8.5)


def beside(panel: Axes, x: float, row: float, text: str, to_the_left: bool = False) -> None:
    offset, side = ((-6, 0), "right") if to_the_left else ((5, 0), "left")
    panel.annotate(text, (x, row), offset, textcoords="offset points", ha=side, va="center", fontsize=8.5)


def bars(
    source: ChartData, names: Sequence[str], column: str, *, title: str = "", signed: bool = False, missing: str = "n/a"
) -> Chart | None:
    """A bar for each row, with its figure and its error. None if no row has a figure."""
    is_known, errors = np.isfinite(source.numbers(column)), source.errors(column)
    if not is_known.any():
        return None
    figure, (panel,) = canvas(title or source.table.title, 1.45 + 0.36 * len(names), names=names)
    values, rows = np.where(is_known, source.numbers(column), 0.0), range(len(names))
    panel.barh(rows, values, 0.6, color=[RED if value < 0 else BLUE for value in values])
    panel.errorbar(values, rows, xerr=2 * errors, fmt="none", ecolor="black", elinewidth=1, capsize=3)
    panel.axvline(0, color=GREY, linewidth=0.8)
    for row, value, error in zip(rows, values, errors, strict=True):
        text = written(value, source.unit(column), error or None, signed) if is_known[row] else missing
        beside(panel, max(value + 2 * error, 0), row, text)
    low, high = panel.get_xlim()
    panel.set_xlim(low, high + 0.22 * (high - low))
    source.scale(panel.xaxis, column)
    remark(figure, "Labels give one standard error. Error bars show two standard errors on each side.")
    return source.chart(figure)


def policy_style(name: str, others: int) -> tuple[str, str]:
    """Colour and dash: beside another policy, the baseline is orange and dashed."""
    return (ORANGE, "--") if name == "baseline" and others else (BLUE, "-")


def shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    name = printable(name).replace("\n", " ")
    return name if len(name) <= longest else name[: longest - 1] + "…"


def wrapped(name: str, width: int) -> str:
    return fill(shortened(name), width)
