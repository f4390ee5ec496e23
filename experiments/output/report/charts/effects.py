"""Charts of what each action brings, overall and by economy."""

import numpy as np
from matplotlib.axes import Axes

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import ChartData, bars, canvas, remark, wrapped
from experiments.output.results.table import label
from experiments.valuation.units import Unit, written
from simulator.arrays import Floats

_SWITCH = ".enabled"


def gain_by_action(source: ChartData) -> Chart | None:
    names = [
        f"{label(name)} {how}".strip() for name, how in zip(source.words("action"), source.words("change"), strict=True)
    ]
    return bars(source, names, "gain", signed=True)


def economy_gains(source: ChartData) -> Chart:
    columns = source.figures("paths")
    values = np.column_stack([source.numbers(name) for name in columns])
    reach = float(np.nanmax(np.abs(values))) or 1.0
    names = ["All actions" if name == "gain" else label(name) for name in columns]
    return _map(
        source,
        columns,
        names,
        "amount",
        0.5 + values / (2 * reach),
        source.titled("Mean PVFP gain from changing each action"),
    )


def economy_settings(source: ChartData) -> Chart | None:
    columns = [name for name in source.figures() if name.endswith(_SWITCH)]
    if not columns:
        return None
    shares = np.column_stack([source.numbers(name) for name in columns])
    names = [label(name.removesuffix(_SWITCH)) for name in columns]
    return _map(source, columns, names, "ratio", 0.5 + shares / 2, "Share of paths with the action on")


def _map(source: ChartData, columns: list[str], names: list[str], unit: Unit, shades: Floats, what: str) -> Chart:
    """`shades` are [economy, column]: 0 is deep red, 0.5 white and 1 deep blue."""
    cells = zip(source.words("equity"), source.words("rates"), source.numbers("paths"), strict=True)
    economies = [f"Equity {equity}, rates {rates} ({paths:,.0f})" for equity, rates, paths in cells]
    figure, (panel,) = canvas(source.table.title, 1.5 + 0.42 * len(economies), names=economies, top=0.8, bottom=0.65)
    panel.pcolormesh(range(len(columns)), range(len(economies)), shades, cmap="RdBu", vmin=-0.1, vmax=1.1, ec="white")
    for column, name in enumerate(columns):
        _write_cells(panel, source, column, name, unit, shades[:, column])
    panel.set_xticks(range(len(names)), [wrapped(name, 12) for name in names], fontsize=9 if len(names) < 8 else 7.5)
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    remark(figure, f"{what}. Each path's setting is chosen with knowledge of its future, so no insurer can adopt this.")
    return source.chart(figure, "In brackets, the number of paths.")


def _write_cells(panel: Axes, source: ChartData, column: int, name: str, unit: Unit, shades: Floats) -> None:
    for row, (value, error) in enumerate(zip(source.numbers(name), source.errors(name), strict=True)):
        text = written(value, unit, error or None).replace(" ±", "\n±")
        colour = "white" if abs(shades[row] - 0.5) > 0.33 else "black"
        panel.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
