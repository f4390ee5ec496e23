"""What a cell may hold instead of a value: a mark for "missing", or a spreadsheet's error."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.reading.tables.grid import Cells, flags
from simulator.arrays import Flags

MISSING = (
    *("", "-", "--", "---", "–", "—", ".", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "nat", "null"),
    *("(null)", "\\n", "none", "nd", "n/d", "n.d.", "n.d", "#n/a n/a", "#n/a field not applicable", "(blank)"),
    *("(vide)", "not available", "not applicable", "non disponible", "non applicable", "sans objet", "s/o", "néant"),
)
"""In lower case."""
_UNKNOWN = (
    *("?", "nc", "n/c", "n.c.", "unknown", "missing", "inconnu", "inconnue", "non renseigné", "non renseignée"),
    *("..", "...", "…", "_", "/", "nil", "s.o.", "n.r.", "aucun", "aucune", "tbd"),
)
"""Missing in a column of text. An amount that is not known must not pass for 0."""
UNCALCULATED = "#formula"
_PLACED = r"^(#.*) \(cell ([A-Z]+\d+)\)$"
_ERROR = (
    r"^(#(REF!|VALUE!|VALEUR!|DIV/0!|NAME\?|NOM ?\?|NUM!|NOMBRE!|NULL?!|SPILL!|CALC!|EPARS!|ERROR!?|##+|N/A "
    r"(Invalid|Requesting|Review).*)|Err ?:\d{3})$"
)


def placed(fault: str, row: int, column: int) -> str:
    """The text that stands for a workbook's faulty cell. No reader can take it for a value."""
    letters, column = "", column + 1
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return f"{fault} (cell {letters}{row + 1})"


def is_missing(text: pa.Array, is_text: bool = False) -> Flags:
    return flags(pc.is_in(pc.utf8_lower(text), pa.array(MISSING + _UNKNOWN * is_text, text.type)))


def is_faulty(cells: Cells) -> Flags:
    """A workbook's error cells and uncalculated formulas, and the errors that a text file was saved with."""
    suspect = flags(pc.starts_with(cells.text, "#")) | flags(pc.starts_with(cells.text, "Err"))
    if not suspect.any():
        return np.zeros(len(suspect), np.bool_)
    return flags(pc.match_substring_regex(cells.text, f"{_PLACED}|{_ERROR}"))


def is_placed(cells: Cells) -> Flags:
    """A workbook's faulty cells."""
    return flags(pc.match_substring_regex(cells.text, _PLACED))


def is_not_available(cells: Cells) -> Flags:
    """The error cells that show #N/A."""
    return flags(pc.starts_with(cells.text, "#N/A (cell "))


def fault_message(text: str) -> str:
    found = re.match(_PLACED, text)
    fault, cell = (found[1], f"Cell {found[2]}") if found else (text, "The cell")
    if fault == UNCALCULATED:
        return f"{cell} holds a formula that was never calculated."
    return f"{cell} holds the error {fault[:40]}."
