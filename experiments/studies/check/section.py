"""One part of what `check` shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.output.results.table import Table
from experiments.valuation.units import Unit

Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Section:
    figures: Any
    table: Table
    sentence: str = ""


def section_of(title: str, rows: Rows, units: Mapping[str, Unit], note: str = "", sentence: str = "") -> Section:
    return Section(rows, Table(title, pd.DataFrame(rows), units, note, brief=True), sentence)
