"""Charts of what the policyholder gets, of the strategic allocation, and of a fund's look-through."""

import numpy as np

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import (
    BLUE,
    GREY,
    ORANGE,
    SERIES,
    ChartData,
    bars,
    beside,
    canvas,
    legend,
    shortened,
    ticks,
)
from experiments.output.results.table import label

_BETA = "beta."


def performance(source: ChartData) -> Chart | None:
    rows = zip(source.words("scenario"), source.numbers("year"), strict=True)
    names = [f"{label(scenario)}, year {year:.0f}" for scenario, year in rows]
    return bars(source, names, "yearly_return", title="The policyholder's yearly return in each scenario")


def costs(source: ChartData) -> Chart | None:
    return bars(source, source.words("kind"), "reduction_in_yield")


def weights(source: ChartData) -> Chart:
    names = [label(name) for name in source.words("class")]
    figure, (panel,) = canvas("Today's allocation and the rule's", 1.4 + 0.45 * len(names), names=names)
    for column, words, colour, offset in (("today", "Today", ORANGE, -0.2), ("mix", "The rule's mix", BLUE, 0.2)):
        shares, rows = source.numbers(column), np.arange(len(names)) + offset
        panel.barh(rows, shares, 0.38, color=colour, label=words)
        for row, share in zip(rows, shares, strict=True):
            beside(panel, max(share, 0), row, f"{share:z.1%}")
    panel.margins(x=0.1)
    panel.set_xlabel("Share of market value")
    ticks(panel.xaxis, "ratio")
    legend(figure, panel)
    return source.chart(figure)


def backing(source: ChartData) -> Chart:
    figure, (panel,) = canvas("Assets held today for each year's payment", 3.5)
    years, matching = source.numbers("year"), source.numbers("matching")
    panel.bar(years, matching, color=BLUE, label="Matching bonds")
    panel.bar(years, source.numbers("risky"), bottom=matching.clip(0), color=ORANGE, label="Risky assets")
    panel.set_ylabel(source.titled("Amount"))
    panel.set_xlabel("Year")
    ticks(panel.xaxis, "count", 10)
    ticks(panel.yaxis, "amount")
    legend(figure, panel)
    return Chart("backing", figure.get_suptitle(), figure, "The last year pays the reserves that are left.")


def exposures(source: ChartData) -> Chart | None:
    return bars(source, source.words("factor"), "exposure")


def betas(source: ChartData) -> Chart:
    figure, (left, right) = canvas("Betas and fit in each window", 3.7, 2, top=1.0)
    ends = np.array(source.words("end"), dtype="datetime64[D]")
    years = 1970 + ends.astype(float) / 365.25
    columns = [name for name in source.figures() if name.startswith(_BETA)]
    largest = sorted(columns, key=lambda name: -np.abs(source.numbers(name)).mean())[: len(SERIES)]
    for name, (colour, dash) in zip(largest, SERIES, strict=False):
        # A space first: matplotlib hides a label that starts with an underscore.
        words = " " + shortened(name.removeprefix(_BETA), 20)
        left.plot(years, source.numbers(name), dash, color=colour, label=words)
    left.axhline(0, color=GREY, linewidth=0.8)
    right.plot(years, source.numbers("r_squared"), color=BLUE)
    dates = np.unique(np.linspace(0, len(ends) - 1, 4).astype(int))
    for panel, title in ((left, "Beta"), (right, "R²")):
        panel.set(title=title, xlabel="End of the window")
        panel.set_xticks(years[dates], ends[dates].astype("datetime64[M]").astype(str))
        ticks(panel.yaxis, "ratio")
    legend(figure, left)
    return source.chart(figure, f"The {len(largest)} largest betas are drawn." * (len(largest) < len(columns)))
