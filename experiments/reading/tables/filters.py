"""The rows that a source's `where` keeps."""

import re
from datetime import date

import numpy as np
import pyarrow as pa

from experiments.reading.tables.dates import split_date
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.header_units import folded
from experiments.reading.tables.marks import is_missing
from experiments.reading.tables.source import DateOrder, Wanted
from simulator.arrays import Flags

_TRUTHS = {True: ("true", "vrai", "1"), False: ("false", "faux", "0")}


def matching(cells: Cells, values: tuple[Wanted, ...], order: DateOrder | None) -> list[Flags]:
    """For each value, the cells that hold it. `order` is that of their dates."""
    words, index = cells.distinct()
    texts = [folded(word) for word in words]
    missing = is_missing(pa.array(words, pa.large_string()), is_text=True)

    def found(value: Wanted) -> list[bool]:
        if isinstance(value, bool):
            return [text in _TRUTHS[value] for text in texts]
        if isinstance(value, date):
            return [
                bool((each := split_date(word)) and each.resolve(order, value.year - 50) == value) for word in words
            ]
        if not isinstance(value, str):
            return [_number(text) == value for text in texts]
        pattern = _pattern(folded(value.strip()))
        return [bool(pattern.fullmatch(text)) for text in texts] if value.strip() else list(missing)

    return [np.array(found(value), np.bool_)[index] for value in values]


def _pattern(wanted: str) -> re.Pattern[str]:
    """Each part between two stars is taken at its first place, so that many stars cost no more than one."""
    parts = [re.escape(part).replace(r"\?", ".") for part in wanted.split("*")]
    middle = "".join(f"(?>.*?{part})" for part in parts[1:-1])
    return re.compile(parts[0] + (f"{middle}.*{parts[-1]}" if len(parts) > 1 else ""), re.S)


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"[-+]?[0-9]+([.,][0-9]*)?(e[-+]?[0-9]{1,3})?", text) else None
