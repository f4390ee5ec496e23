"""Charts of a risk-neutral set's tests."""

from dataclasses import replace

import numpy as np

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import BLUE, GREY, RED, ChartData, canvas, legend, shortened, ticks
from experiments.output.results.table import label

_MAX_PANELS = 12


def martingales(source: ChartData) -> Chart:
    frame = source.table.frame
    tested = frame[frame["family"].isin(("deflator", "bond", "index", "linked bond"))]
    assets = list(tested.groupby(["family", "name"], sort=False))
    shown = sorted(assets, key=lambda each: each[1]["passed"].all())[:_MAX_PANELS]
    rows = -(-len(shown) // 3)
    title = "Mean deflated price over today's price"
    figure, panels = canvas(title, 0.9 + 1.9 * rows, 3, rows, top=0.9, gap=0.75)
    for panel, (_, lines) in zip(panels, shown, strict=False):
        asset = replace(source, table=replace(source.table, frame=lines))
        years, ratios, failed = asset.numbers("horizon"), asset.numbers("estimate"), ~lines["passed"].to_numpy(bool)
        band = 2 * asset.errors("estimate")
        panel.fill_between(
            years, ratios - band, ratios + band, color=BLUE, alpha=0.2, lw=0, label="Two standard errors"
        )
        panel.plot(years, ratios, color=BLUE, label="Mean")
        panel.axhline(1, color=GREY, linestyle="--", linewidth=0.9, label="Expected")
        if failed.any():
            panel.plot(years[failed], ratios[failed], "x", color=RED, markersize=4, label="Failed")
        low, high = panel.get_ylim()
        panel.set(title=shortened(label(asset.words("name")[0])), ylim=(min(low, 0.999), max(high, 1.001)))
        ticks(panel.xaxis, "count", 4)
        ticks(panel.yaxis, "ratio", 4)
    for panel in panels[len(shown) :]:
        panel.remove()
    for panel in panels[: len(shown)][-3:]:
        panel.set_xlabel("Year")
    legend(figure, panels[0])
    note = "The years share their paths, so a correct set can stay outside the shading for several years."
    left_out = f" {len(assets) - len(shown)} more assets are in the table." * (len(assets) > len(shown))
    return Chart("martingales", title, figure, note + left_out)


def market(source: ChartData) -> Chart:
    figure, (panel,) = canvas(source.table.title, 3.8, top=0.5)
    quoted, simulated = source.numbers("expected"), source.numbers("estimate")
    panel.errorbar(quoted, simulated, 2 * source.errors("estimate"), fmt="o", color=BLUE, markersize=3, elinewidth=0.8)
    reach = [0, np.max(quoted)]
    panel.plot(reach, reach, "--", color=GREY, linewidth=0.9)
    panel.set(xlabel="Market price, over the notional", ylabel="Price in the set")
    ticks(panel.xaxis, "rate")
    ticks(panel.yaxis, "rate")
    return source.chart(figure, "Error bars show two standard errors on each side.")
