"""From the official BEL to ours, item by item."""

import numpy as np
import pandas as pd

from experiments.studies.reconcile.items import ITEMS
from experiments.studies.reconcile.our_figures import Samples, errors_of
from simulator.arrays import Floats

OFFICIAL, DISCOUNTING, UNEXPLAINED, OURS = "official_bel", "discounting", "unexplained", "our_bel"
_NEEDED = ["deflator", "bel", *(name for name, item in ITEMS.items() if item.in_bel)]


def bridge(rows: pd.DataFrame, ours: Samples) -> pd.DataFrame:
    """For one run's figures. Without an official BEL, the first line and the unexplained rest are NaN.

    With deflators D and a flow F, and primes for the official ones, D F − D' F' = D (F − F') + (D − D') F'. The first
    term is the item's line, and the second goes to discounting. An official present value replaces the left side.
    """
    rows = rows[rows["item"].isin(_NEEDED)]
    figures = rows["official"].set_axis(rows["year"].fillna(0).astype(int))
    given = dict(iter(figures.groupby(rows["item"].to_numpy())))
    deflator, nothing = ours["deflator"], np.zeros(ours["bel"].shape[1])
    moved = np.zeros_like(deflator)
    if "deflator" in given:
        moved[given["deflator"].index] = _less(deflator, given["deflator"])
    lines: dict[str, tuple[Floats, str]] = {}
    discounting: dict[str, Floats] = {}
    for item in (item for item in ITEMS.values() if item.in_bel and item.kind == "flow"):
        value, flows = given.get(f"pv_{item.name}"), given.get(item.name)
        parts = [ITEMS[name] for name in lines if ITEMS[name].terms.keys() < item.terms.keys()]
        if value is None and flows is None:
            continue
        line = of_discounting = nothing
        covered = "present value"
        if flows is not None:
            line = (deflator[flows.index] * _less(ours[item.name], flows)).sum(axis=0)
            of_discounting = flows.to_numpy() @ moved[flows.index]
        if value is not None:
            line = _less(ours[f"pv_{item.name}"], value)[0] - of_discounting
        elif flows is not None:
            covered = "year 0" if item.only_year == 0 else _years(flows, deflator)
        # A subtotal has a line only for what its parts leave.
        line = item.in_bel * line - sum(lines[part.name][0] for part in parts)
        of_discounting = item.in_bel * of_discounting - sum(discounting[part.name] for part in parts)
        if not parts or abs(line[0]) + abs(of_discounting[0]) > 1e-12 * abs(ours["bel"][0, 0]):
            lines[item.name] = line, covered + ", less its parts" * bool(parts)
            discounting[item.name] = of_discounting
    if "deflator" in given:
        lines[DISCOUNTING] = sum(discounting.values(), nothing), _years(given["deflator"], deflator)
    official = nothing + (given["bel"].iloc[0] if "bel" in given else np.nan)
    rest = ours["bel"][0] - official - sum(line for line, _ in lines.values())
    lines = {OFFICIAL: (official, ""), **lines, UNEXPLAINED: (rest, ""), OURS: (ours["bel"][0], "")}
    samples = np.array([line for line, _ in lines.values()])
    columns = {"amount": samples[:, 0], "amount_stderr": errors_of(samples)}
    return pd.DataFrame({"line": list(lines), **columns, "from": [covered for _, covered in lines.values()]})


def _years(official: pd.Series, deflator: Floats) -> str:
    return f"{(official.index > 0).sum()} of {len(deflator) - 1} years"


def _less(ours: Floats, official: pd.Series) -> Floats:
    """[the official figures' years, sample]"""
    return np.asarray(ours[official.index] - official.to_numpy()[:, None])
