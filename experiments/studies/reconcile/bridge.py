"""From the official BEL to ours, item by item."""

import numpy as np
import pandas as pd

from experiments.studies.reconcile.items import ITEMS
from experiments.studies.reconcile.our_figures import Samples, errors_of
from simulator.arrays import Floats

OFFICIAL, DISCOUNTING, UNEXPLAINED, OURS = "official_bel", "discounting", "unexplained", "our_bel"


def bridge(rows: pd.DataFrame, ours: Samples) -> pd.DataFrame:
    """For one run's figures. Without an official BEL, the first line and the unexplained rest are NaN.

    With deflators D and a flow F, and primes for the official ones, D F − D' F' = D (F − F') + (D − D') F'. The first
    term is the item's line, and the second goes to discounting. An official present value replaces the left side.
    """
    given = {
        str(item): part.set_index(part["year"].fillna(0).astype(int))["official"] for item, part in rows.groupby("item")
    }
    deflator, nothing = ours["deflator"], np.zeros(ours["bel"].shape[1])
    moved = np.zeros_like(deflator)
    if "deflator" in given:
        moved[given["deflator"].index] = _less(deflator, given["deflator"])
    lines: dict[str, tuple[Floats, str]] = {}
    discounting, counted = nothing, set[str]()
    for item in (item for item in ITEMS.values() if item.in_bel and item.kind == "flow"):
        value, flows = given.get(f"pv_{item.name}"), given.get(item.name)
        # A subtotal stands in for its parts only if the table has none of them.
        if (value is None and flows is None) or counted & item.terms.keys():
            continue
        counted |= item.terms.keys()
        line = of_discounting = nothing
        covered = "present value"
        if flows is not None:
            line = (deflator[flows.index] * _less(ours[item.name], flows)).sum(axis=0)
            of_discounting = flows.to_numpy() @ moved[flows.index]
        if value is not None:
            line = _less(ours[f"pv_{item.name}"], value)[0] - of_discounting
        elif flows is not None:
            covered = f"{(flows.index > 0).sum()} of {len(deflator) - 1} years"
        lines[item.name] = item.in_bel * line, covered
        discounting = discounting + item.in_bel * of_discounting
    if "deflator" in given:
        lines[DISCOUNTING] = discounting, f"{(given['deflator'].index > 0).sum()} of {len(deflator) - 1} years"
    official = nothing + (given["bel"].iloc[0] if "bel" in given else np.nan)
    rest = ours["bel"][0] - official - sum(line for line, _ in lines.values())
    lines = {OFFICIAL: (official, ""), **lines, UNEXPLAINED: (rest, ""), OURS: (ours["bel"][0], "")}
    samples = np.array([line for line, _ in lines.values()])
    columns = {"amount": samples[:, 0], "amount_stderr": errors_of(samples)}
    return pd.DataFrame({"line": list(lines), **columns, "from": [covered for _, covered in lines.values()]})


def _less(ours: Floats, official: pd.Series) -> Floats:
    """[the official figures' years, sample]"""
    return np.asarray(ours[official.index] - official.to_numpy()[:, None])
