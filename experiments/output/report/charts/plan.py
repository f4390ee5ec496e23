"""Charts of solvency over the plan."""

from dataclasses import replace

import numpy as np

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    SKY,
    ChartData,
    canvas,
    legend,
    shortened,
    ticks,
)
from experiments.output.results.table import label

_PANELS = ("solvency_ratio", "own_funds", "scr", "credited_rate", "ppe", "dividend")
_COLOURS, _MARKERS = ("black", RED, ORANGE, BLUE, SKY, GREY), "os^vDx+"
_MOST_PATHS = 6
"""As many as a legend holds. The chart takes those whose ratio falls lowest."""


def by_year(source: ChartData) -> Chart:
    frame = source.table.frame
    paths, last = _shown(source, "solvency_ratio"), frame["policy"].iloc[-1]
    figure, panels = canvas(source.table.title, 5.6, 3, 2, top=0.9, gap=0.75)
    for panel, column in zip(panels, _PANELS, strict=True):
        for number, path in enumerate(paths):
            for policy, rows in frame[frame["path"] == path].groupby("policy", sort=False):
                line, colour = replace(source, table=replace(source.table, frame=rows)), _COLOURS[number]
                years, values, band = line.numbers("year"), line.numbers(column), 2 * line.errors(column)
                if column == "dividend":
                    values = np.where(years > 0, values, np.nan)
                if policy != last:
                    panel.plot(years, values, "--", color=colour, linewidth=0.9)
                    continue
                # A label that starts with "_" would be left out of the legend.
                panel.plot(years, values, f"-{_MARKERS[number]}", color=colour, ms=3.5, label=f" {shortened(path, 20)}")
                panel.fill_between(years, values - band, values + band, color=colour, alpha=0.18, linewidth=0)
        panel.set_title(source.titled(label(column), source.unit(column)))
        ticks(panel.xaxis, "count")
        ticks(panel.yaxis, source.unit(column), 4)
    panels[0].axhline(1, color=RED, linewidth=0.8, linestyle=":")
    for panel in panels[3:]:
        panel.set_xlabel("Year")
    legend(figure, panels[0])
    dashes = " Dashed lines are the baseline's." * (last != "baseline")
    return source.chart(figure, f"Bands are two standard errors on each side.{dashes}{_left_out(source)}")


def bridge(source: ChartData) -> Chart:
    frame, steps = source.table.frame, source.figures("year", "opening", "closing")
    paths, policy = _shown(source, "closing"), frame["policy"].iloc[-1]
    title = f"What moves own funds over the plan{f', {policy} policy' * (policy != 'baseline')}"
    names = [*map(label, steps), "Whole change"]
    figure, panels = canvas(title, 3.4, len(paths), names=names, gap=0.2)
    for panel, path in zip(panels, paths, strict=True):
        sums = frame[(frame["path"] == path) & (frame["policy"] == policy)][steps].sum().to_numpy(dtype=float)
        ends, panel.use_sticky_edges = np.cumsum(sums), False
        colours = [*(ORANGE if each < 0 else BLUE for each in sums), GREY]
        panel.barh(range(len(names)), [*sums, ends[-1]], 0.6, left=[*(ends - sums), 0.0], color=colours)
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.set_title(shortened(path, 18))
        ticks(panel.xaxis, "amount", 2)
    limits = np.array([panel.get_xlim() for panel in panels])
    for panel in panels:
        panel.set_xlim(limits.min(), limits.max())
        panel.tick_params(axis="x", labelsize=7.5)
    panels[0].set_xlabel(source.titled("Sum over the years"))
    return source.chart(figure, f"Blue raises own funds, and orange lowers them.{_left_out(source)}")


def _shown(source: ChartData, column: str) -> list[str]:
    lowest = source.table.frame.groupby("path", sort=False)[column].min()
    kept = lowest.fillna(np.inf).nsmallest(_MOST_PATHS).index
    return [str(path) for path in lowest.index if path in kept]


def _left_out(source: ChartData) -> str:
    return f" Only the {_MOST_PATHS} worst paths are drawn." * (source.table.frame["path"].nunique() > _MOST_PATHS)
