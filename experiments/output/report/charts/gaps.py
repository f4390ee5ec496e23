"""Charts of the gaps between our figures and an official model's."""

import numpy as np

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    SKY,
    ChartData,
    beside,
    canvas,
    legend,
    ticks,
)
from experiments.valuation.units import written

_VERDICTS = {"agrees": ("#cccccc", "."), "within error": (SKY, "o"), "differs": (RED, "s")}


def first_difference(source: ChartData) -> Chart:
    years, unit = source.numbers("year"), source.table.unit("ours", source.table.records()[0])
    figure, (levels, gaps) = canvas(source.table.title, 3.6, 2, top=0.9)
    levels.plot(years, source.numbers("ours"), ".-", color=BLUE, label="Ours")
    levels.plot(years, source.numbers("official"), "x--", color=ORANGE, markersize=4, label="Official")
    levels.set_title(source.titled("Both figures", unit))
    accepted = source.numbers("tolerance") + np.nan_to_num(source.numbers("error_margin"))
    gaps.fill_between(years, -accepted, accepted, color=GREY, alpha=0.25, linewidth=0)
    gaps.bar(
        years, source.numbers("gap"), color=[RED if each == "differs" else BLUE for each in source.words("verdict")]
    )
    gaps.set_title(source.titled("Gap", unit))
    for panel in (levels, gaps):
        panel.set_xlabel("Year")
        ticks(panel.xaxis, "count")
        ticks(panel.yaxis, unit)
    legend(figure, levels)
    return source.chart(figure, "The grey band is what is accepted, and red bars lie outside it.")


def bridge(source: ChartData) -> Chart | None:
    """Each line starts where the one before ends. The last bar is the whole gap."""
    amounts, errors, names = source.numbers("amount"), source.errors("amount"), source.words("line")
    if np.isnan(amounts[0]):
        return None
    steps = np.append(amounts[1:-1], amounts[-1] - amounts[0])
    # Rounding is not drawn as if it were a gap.
    steps = np.round(steps, source.table.decimals or 0)
    if not steps.any():
        return None
    names = [*names[1:-1], "whole gap"]
    starts = np.append(np.cumsum(steps[:-1]) - steps[:-1], 0.0)
    figure, (panel,) = canvas(source.table.title, 1.45 + 0.32 * len(names), names=names)
    panel.barh(range(len(names)), steps, 0.6, starts, color=[*[BLUE] * (len(names) - 2), ORANGE, GREY])
    for row, (start, step, error) in enumerate(zip(starts, steps, errors[1:], strict=True)):
        beside(
            panel, max(start, start + step), row, written(step, "amount", error or None, True, source.table.decimals)
        )
    low, high = min(0, *(starts + steps)), max(0, *(starts + steps))
    panel.set_xlim(low - 0.03 * (high - low), high + 0.25 * (high - low))
    panel.axvline(0, color=GREY, linewidth=0.8)
    panel.set_xlabel(source.titled("Our BEL less the official one"))
    ticks(panel.xaxis, "amount")
    return source.chart(figure)


def verdict_map(source: ChartData) -> Chart | None:
    """Of the table's first run. Its rows follow the years, then the steps of each."""
    frame = source.table.frame
    naming = [column for column in ("policy", "run") if column in frame]
    rows = frame[(frame[naming] == frame[naming].iloc[0]).all(axis=1) & frame["year"].notna()]
    if rows.empty:
        return None
    fullest = rows[rows["year"] == rows["year"].mode()[0]]
    items, years = list(dict.fromkeys([*fullest["item"], *rows["item"]])), int(rows["year"].max()) + 1
    title = f"Where the models differ, on the run {' '.join(frame[naming].iloc[0])}"
    figure, (panel,) = canvas(title, 1.5 + 0.17 * len(items), names=items)
    for verdict, (colour, marker) in _VERDICTS.items():
        if len(part := rows[rows["verdict"] == verdict]):
            places = part["year"], part["item"].map(items.index)
            panel.plot(*places, marker, color=colour, markersize=min(6, 400 / years), label=verdict.capitalize())
    panel.set(xlabel="Year", xlim=(-0.7, years - 0.3))
    ticks(panel.xaxis, "count", 10)
    legend(figure, panel)
    return Chart(
        "differences", title, figure, "Items are in the order of the year's steps. A blank is not in the table."
    )
