"""A drawn chart, and its files."""

import html
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from io import StringIO
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from experiments.valuation.units import printable

_STYLE: Any = {
    # Users' names may hold dollar signs.
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "almopt",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    # Given, so that matplotlib need not measure every label to place it.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "savefig.dpi": 130,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Text stays text in SVG, so the browser finds the letters that matplotlib's font lacks.
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    title: str
    figure: Figure
    note: str = ""
    tips: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By the `gid` of a line of markers, the text that each marker shows on hover."""

    @cached_property
    def svg(self) -> str:
        stream = StringIO()
        with house_style():
            self.figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        text = stream.getvalue()
        for group, tips in self.tips.items():
            before, start, rest = text.partition(f'<g id="{group}">')
            text = before + start + _with_titles(rest, tips)
        return text

    def save(self, folder: Path, form: str) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{self.name}.{form}"
        if form == "svg":
            path.write_text(self.svg, encoding="utf-8")
        else:
            with house_style():
                self.figure.savefig(path)
        return path


def _with_titles(svg: str, tips: Sequence[str]) -> str:
    """Give the first markers of `svg` a title each."""
    left = iter(tips)

    def titled(marker: re.Match[str]) -> str:
        title = html.escape(printable(next(left)))
        return f'{marker[1]} class="point" pointer-events="all"><title>{title}</title></use>'

    return re.sub(r"(<use [^>]*)/>", titled, svg, count=len(tips)) if tips else svg
