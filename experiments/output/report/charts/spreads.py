"""Charts of quantiles: the distribution of PVFP, and fans over the years."""

from dataclasses import replace

from matplotlib.axes import Axes

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import BLUE, GREY, ChartData, canvas, legend, policy_style, ticks
from experiments.output.results.table import label


def distribution(source: ChartData) -> Chart:
    policies, has_gain = source.figures("quantile", "gain"), "gain" in source.table.frame
    figure, panels = canvas(source.table.title, 3.6, 1 + has_gain, top=0.75 if has_gain else 0.5)
    for name in policies:
        _cumulative(panels[0], source, name, *policy_style(name, len(policies) - 1))
    panels[0].set_xlabel(source.titled("PVFP on a path"))
    if has_gain:
        _cumulative(panels[1], source, "gain", BLUE, "-")
        panels[1].axvline(0, color=GREY, linewidth=0.8)
        panels[1].set_xlabel(source.titled("Gain over the baseline on the same path"))
        legend(figure, panels[0])
    return source.chart(figure, "Shading is two standard errors on each side.")


def _cumulative(panel: Axes, source: ChartData, column: str, colour: str, dash: str) -> None:
    shares, values, errors = source.numbers("quantile"), source.numbers(column), source.errors(column)
    panel.fill_betweenx(shares, values - 2 * errors, values + 2 * errors, color=colour, alpha=0.25, linewidth=0)
    panel.plot(values, shares, dash, color=colour, label=label(column))
    panel.set(ylim=(0, 1), ylabel="Share of paths below")
    ticks(panel.xaxis, "amount")
    ticks(panel.yaxis, "ratio", 4)


def fans(source: ChartData) -> Chart:
    frame = source.table.frame
    figures, others = frame.groupby("figure", sort=False), frame["policy"].nunique() - 1
    rows = -(-len(figures) // 3)
    figure, panels = canvas(source.table.title, 0.9 + 2.3 * rows, 3, rows, top=0.9, gap=0.75)
    for panel, (words, lines) in zip(panels, figures, strict=False):
        for policy, line in lines.groupby("policy", sort=False):
            _fan(panel, replace(source, table=replace(source.table, frame=line)), str(policy), others)
        unit = lines["unit"].iloc[0]
        panel.set_title(source.titled(str(words), unit))
        panel.set_xlim(0, frame["year"].max())
        ticks(panel.xaxis, "count", 4)
        ticks(panel.yaxis, unit, 4)
        panel.xaxis.grid(False)
    for panel in panels[len(figures) :]:
        panel.remove()
    for panel in panels[: len(figures)][-3:]:
        panel.set_xlabel("Year")
    legend(figure, panels[0])
    return source.chart(figure, "The table gives each quantile's standard error." * ("p25" in frame))


def _fan(panel: Axes, source: ChartData, policy: str, others: int) -> None:
    """Beside another policy, the baseline's fan is drawn as lines, so that both can be read."""
    (colour, dash), years, frame = policy_style(policy, others), source.numbers("year"), source.table.frame
    whose = f"{label(policy)}: " * bool(others)
    median = "median" if "p25" in frame or source.errors("median").any() else "path"
    panel.plot(years, source.numbers("median"), dash, color=colour, label=label(whose + median), zorder=3)
    if dash == "-":
        for low, high, alpha in ((25, 75, 0.3), (5, 95, 0.13)):
            if f"p{low}" in frame:
                band, words = (source.numbers(f"p{low}"), source.numbers(f"p{high}")), f"{whose}{low}% to {high}%"
                panel.fill_between(years, *band, color=colour, alpha=alpha, linewidth=0, label=words)
    elif "p5" in frame:
        panel.plot(years, source.numbers("p5"), ":", color=colour, linewidth=1.1, label=f"{whose}5% and 95%")
        panel.plot(years, source.numbers("p95"), ":", color=colour, linewidth=1.1)
