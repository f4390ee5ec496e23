"""Charts of a search: its convergence, its front, and its cases in a sweep."""

import re
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import BLUE, GREY, ORANGE, RED, ChartData, canvas, legend, remark, ticks
from experiments.output.results.table import ERROR
from simulator.arrays import Floats

MAX_PANELS, MAX_CASES = 6, 60
_MARKERS = {
    "beaten": ("Beaten on these scenarios", "o", 5, "white", BLUE),
    "plain": ("Point of the front", "o", 5, BLUE, BLUE),
    "infeasible": ("Misses a constraint", "x", 6, GREY, "black"),
    "not confirmed": ("Bounds not confirmed", "x", 6, GREY, GREY),
    "baseline": ("Baseline", "s", 9, ORANGE, "black"),
    "compromise": ("Suggested compromise", "*", 13, RED, "black"),
}
"""By mark, from the back to the front: words, shape, size, face and edge."""


def convergence(source: ChartData) -> Chart | None:
    column = next((name for name in source.figures() if name.startswith("best_") or name == "hypervolume"), None)
    if column is None or not np.isfinite(source.numbers(column)).any():
        return None
    figure, (panel,) = canvas(source.table.title, 3.2, top=0.6)
    tried, best, unmet = source.numbers("evaluations"), source.numbers(column), source.numbers("violation") > 0
    panel.plot(tried, best, ".-", drawstyle="steps-post", color=BLUE)
    if unmet.any():
        panel.plot(tried[unmet], best[unmet], "x", color=RED, label="Constraints not yet met")
        legend(figure, panel)
    source.scale(panel.yaxis, column)
    ticks(panel.xaxis, "count", 8)
    panel.set_xlabel("Evaluations")
    panel.set_xlim(left=0)
    return source.chart(figure, "The line shows the best value found up to each generation.")


def sweep(source: ChartData) -> Chart | None:
    """Each case's figures side by side. The columns before the first figure name the case."""
    figures = [name for name in source.figures() if name + ERROR in source.table.frame]
    if not figures or len(source.table.frame) > MAX_CASES:
        return None
    columns = list(source.table.frame.columns)
    keys = columns[: columns.index(figures[0])]
    names = [f"{case}: {', '.join(values)}" for case, *values in zip(*map(source.words, keys), strict=True)]
    figures, height = [name for name in figures if name != "pvfp_change"][:3], 1.5 + 0.3 * len(names)
    figure, panels = canvas(source.table.title, height, len(figures), names=names, gap=0.45)
    remark(figure, f"By {', '.join(keys[1:])}. Error bars show two standard errors on each side.")
    for panel, name in zip(panels, figures, strict=True):
        panel.errorbar(source.numbers(name), range(len(names)), None, 2 * source.errors(name), "o", c=BLUE, capsize=3)
        source.scale(panel.xaxis, name, 3)
    return source.chart(figure)


def front(source: ChartData) -> Chart | None:
    """One panel for each pair of objectives."""
    figures = source.figures("point")
    objectives = [name for name in source.objectives if name in figures]
    objectives = objectives or [name for name in figures if name + ERROR in source.table.frame]
    pairs = list(combinations(objectives, 2))[:MAX_PANELS]
    if not pairs:
        return None
    columns, rows = min(len(pairs), 3), 1 + (len(pairs) > 3)
    figure, panels = canvas(source.table.title, 4.8 if columns == 1 else 1.2 + 2.9 * rows, columns, rows)
    texts, tips = _tips(source), {}
    for number, (panel, (up, across)) in enumerate(zip(panels, pairs, strict=True)):
        x, y = source.numbers(across), source.numbers(up)
        errors = source.errors(up), source.errors(across)
        panel.errorbar(x, y, *errors, fmt="none", ecolor=GREY, elinewidth=0.6, alpha=0.35, label="± 1 standard error")
        group = f"hover_{number}"
        tips[group] = [texts[row] for row in _points(panel, source, x, y, group)]
        source.scale(panel.xaxis, across, 6 if columns == 1 else 3)
        source.scale(panel.yaxis, up)
    legend(figure, panels[0])
    note = "Hold the mouse over a point to see its settings. Bars show the error of each figure, not of a difference."
    return source.chart(figure, note, **tips)


def _points(panel: Axes, source: ChartData, x: Floats, y: Floats, group: str) -> list[int]:
    """Returns the rows that can be hovered over, in the order of their markers."""
    marks = [f"{point} {marks}" for point, marks in zip(source.words("point"), source.words("marks"), strict=True)]
    order = list(_MARKERS)
    kinds = np.array([order.index(next((m for m in order[::-1] if m in each), "plain")) for each in marks])
    for kind, (words, shape, size, face, edge) in enumerate(_MARKERS.values()):
        if (chosen := kinds == kind).any():
            panel.plot(x[chosen], y[chosen], shape, ms=size, mfc=face, mec=edge, mew=0.8, label=words, zorder=3)
    # The baseline and the compromise come last, so that no neighbour hides them from the pointer.
    rows = [int(row) for row in np.argsort(kinds, kind="stable") if np.isfinite(x[row] + y[row])]
    panel.plot(x[rows], y[rows], "o", ms=8, mfc="none", mec=(0, 0, 0, 0.01), gid=group, zorder=4)
    return rows


def _tips(source: ChartData) -> list[str]:
    tips, headings = [], source.table.headings
    for row in source.table.texts():
        lines = []
        for heading, text in zip(headings, row, strict=True):
            if heading.column == "changes":
                lines += [f"• {change}" for change in re.split("; (?!otherwise)", text) if change]
            elif text:
                unit = "text" if heading.is_text else source.unit(heading.column)
                lines.append(f"{source.titled(heading.label, unit)}: {text}")
        tips.append("\n".join(lines))
    return tips
