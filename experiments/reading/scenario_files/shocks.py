"""Sets stacked by shock: which rows or files are the central set, and which follow a move of the rates."""

import re
from typing import Literal

import numpy as np

from experiments.reading.scenario_files.variables import spaced_words
from experiments.reading.tables.marks import MISSING
from experiments.reading.tables.problems import listed
from experiments.reading.tables.raw import RawTable

Shock = Literal["central", "up", "down"]
SHOCK_WORDS: dict[str, Shock] = {
    **dict.fromkeys(("central", "centrale", "base", "baseline", "be", "unshocked"), "central"),
    **dict.fromkeys(("up", "upward", "hausse"), "up"),
    **dict.fromkeys(("down", "dn", "downward", "baisse"), "down"),
}
_FILLERS = (
    r"\b(?:ir|int|interest|rates?|taux|tx|shocks?|chocs?|stress|scenarios?|set|jeu|case|esg|gse|rn|scr|mkt"
    r"|des?|a|la|\d+)\b"
)
_MAX_SETS = 200


def shock_of(name: str) -> Shock | None:
    """From a name such as "Central", "IR_UP" or "choc taux baisse". None for another, such as "equity down"."""
    said = re.sub(_FILLERS, " ", spaced_words(name).replace("best estimate", "be")).split()
    return SHOCK_WORDS.get(said[0]) if len(said) == 1 else None


def keep_one_set(raw: RawTable, columns: list[int], wanted: Shock) -> set[Shock]:
    """If one of `columns` names the shock of each row, keep the rows of `wanted`. Returns the shocks on offer."""
    for at in columns:
        if re.match(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)? ?%?$", raw.cells[at][0]):
            continue
        names, index = raw.cells[at].distinct()
        if not 1 < len(names) <= _MAX_SETS:
            continue
        shocks = [shock_of(name) for name in names]
        if "central" not in shocks and any(shocks):
            shocks = [
                "central" if name.lower() in MISSING else shock for name, shock in zip(names, shocks, strict=True)
            ]
        if wanted in shocks:
            kept = np.array([shock == wanted for shock in shocks])
            read = listed([name for name, keep in zip(names, kept, strict=True) if keep])
            raw.notice(f"Of {listed(names, 8)}, the rows of {read} are the {wanted} set.", column=raw.headers[at])
            raw.keep(kept[index])
            raw.filtered_by.append(at)
            return {shock for shock in shocks if shock}
    return set()
