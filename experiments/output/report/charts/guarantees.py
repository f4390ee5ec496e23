"""Charts of a withdrawal guarantee: its fees, its exhaustion, the optimal withdrawal and the hedge."""

import numpy as np

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import BLUE, GREY, ORANGE, ChartData, bars, canvas, legend, ticks
from experiments.output.results.table import label


def fees(source: ChartData) -> Chart | None:
    cases = zip(source.words("case"), source.words("status"), strict=True)
    names = [label(case) + " (ill-conditioned)" * (status == "ill-conditioned") for case, status in cases]
    return bars(source, names, "fee", missing="no fair fee")


def exhaustion(source: ChartData) -> Chart:
    figure, (panel,) = canvas(source.table.title, 3.2, top=0.5)
    years, shares, errors = source.numbers("year"), source.numbers("exhausted"), source.errors("exhausted")
    panel.fill_between(years, shares - 2 * errors, shares + 2 * errors, color=BLUE, alpha=0.25, linewidth=0)
    panel.plot(years, shares, ".-", color=BLUE)
    panel.set(xlim=(0, None), ylim=(0, None), ylabel="Probability")
    source.scale(panel.xaxis, "year", 10)
    ticks(panel.yaxis, "ratio")
    return source.chart(figure, "Shading is two standard errors on each side.")


def withdrawals(source: ChartData) -> Chart:
    figure, (panel,) = canvas(source.table.title, 4.4, top=0.5)
    amounts = np.column_stack([source.numbers(name) for name in source.figures("account")])
    accounts = source.numbers("account")
    edges = np.arange(amounts.shape[1] + 1) + 0.5, np.r_[0, (accounts[1:] + accounts[:-1]) / 2, accounts[-1]]
    # No withdrawal is a choice of its own, so it is white.
    cells = panel.pcolormesh(*edges, np.ma.masked_equal(amounts, 0), cmap="viridis", vmin=0)
    scale = figure.colorbar(cells, ax=panel, pad=0.02, fraction=0.08)
    scale.set_label(source.titled("Withdrawal"))
    panel.set(xlabel="Year", ylabel=source.titled("Account before the withdrawal"))
    ticks(panel.xaxis, "count", 10)
    ticks(panel.yaxis, "amount")
    panel.grid(False)
    return source.chart(figure, "White means no withdrawal.")


def hedge(source: ChartData) -> Chart:
    figure, (panel,) = canvas(source.table.title, 3.8)
    years, panel.use_sticky_edges = source.numbers("year"), False
    for side, colour, marker, offset in (("unhedged", ORANGE, "s", -0.17), ("hedged", BLUE, "o", 0.17)):
        low, high = source.numbers(f"{side}_p5"), source.numbers(f"{side}_p95")
        panel.bar(years + offset, high - low, 0.3, low, color=colour, alpha=0.4, label=f"{label(side)}: 5% to 95%")
        means = source.numbers(f"{side}_mean")
        panel.plot(years + offset, means, marker, color=colour, markersize=4, label=f"{label(side)}: mean")
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.set(xlim=(0.4, years[-1] + 0.6), ylabel=source.titled("Result"))
    source.scale(panel.xaxis, "year", 10)
    ticks(panel.yaxis, "amount")
    legend(figure, panel)
    return source.chart(figure, "The table gives the standard errors.")
