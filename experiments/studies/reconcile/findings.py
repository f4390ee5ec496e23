"""The verdict, and where to look first."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.results.keys import flattened
from experiments.reading.tables.problems import listed
from experiments.studies.reconcile.gaps import AGREES, DIFFERS, WITHIN_ERROR, margin_of
from experiments.studies.reconcile.items import ITEMS, STEP, TRADED
from experiments.studies.reconcile.our_figures import Samples
from experiments.studies.reconcile.run_names import MEAN, RunName

_SHOWN = (
    "policy",
    "run",
    "year",
    "item",
    "ours",
    "ours_stderr",
    "official",
    "gap",
    "tolerance",
    "error_margin",
    "unit",
)
_FACTORS = np.array([1e-9, 1e-6, 1e-3, 1e-2, 1, 1e2, 1e3, 1e6, 1e9])


def first_difference(compared: Mapping[RunName, pd.DataFrame]) -> tuple[RunName, pd.Series] | None:
    """The baseline comes before the winner, and central runs before shocks. Then the years and their steps decide."""
    firsts = [(name, row) for name, rows in compared.items() if (row := first_of_run(rows)) is not None]

    def order(first: tuple[RunName, pd.Series]) -> tuple[object, ...]:
        name, row = first
        return name.rank[:2], np.nan_to_num(row["year"], nan=np.inf), row["step"], name.rank

    return min(firsts, key=order, default=None)


def first_of_run(rows: pd.DataFrame) -> pd.Series | None:
    """Trades set cash aside for the close of the year, so any change at the close also moves them a little.

    If they differ first, the first gap of that year that is at least half of its largest is taken instead.
    """
    outside = rows[rows["verdict"] == DIFFERS]
    if outside.empty or outside["step"].iloc[0] not in TRADED:
        return None if outside.empty else outside.iloc[0]
    is_flow = outside["item"].map(lambda name: ITEMS[name].kind == "flow" and not name.startswith("terminal"))
    is_in_year = (outside["year"] == outside["year"].iloc[0]) & (outside["unit"] == "amount")
    sizes = outside["gap"].abs().where(is_in_year & (is_flow | outside["step"].isin(TRADED)), 0.0)
    return outside.iloc[int(np.argmax(sizes >= sizes.max() / 2))]


def described(row: pd.Series) -> dict[str, Any]:
    """For JSON. A total's year is None."""
    return {key: row[key] for key in _SHOWN} | {"year": None if np.isnan(row["year"]) else int(row["year"])}


def bearing_settings(item: str, study: Mapping[str, Any]) -> dict[str, Any]:
    """With their values, from the resolved study. A table is shown by its file, and one that is absent is left out."""
    found: dict[str, Any] = {}
    for key in ITEMS[item].settings.split(", "):
        value: Any = study
        for part in key.split("."):
            value = (value or {}).get(part)
        if isinstance(value, dict) and value.get("file"):
            found[key] = value["file"]
        elif isinstance(value, dict) and value.get("enabled") is False:
            found[f"{key}.enabled"] = False
        elif value is not None:
            found |= dict(flattened({key: value}))
    return found


def smaller_gap_before(rows: pd.DataFrame) -> pd.Series | None:
    """The earliest gap that is accepted but is more than rounding. It may have grown into the first difference."""
    steps = rows["unit"].map({unit: rounding_of(part["official"]) for unit, part in rows.groupby("unit")})
    rounding = np.maximum.reduce([steps, 1e-6 * rows["official"].abs(), 1e-3 * rows["tolerance"]])
    is_real = (rows["gap"].abs() > rounding) & (rows["error_margin"] == 0) & (rows["verdict"] == AGREES)
    earlier = rows[is_real & ~(rows["verdict"] == DIFFERS).cummax()]
    return earlier.iloc[0] if len(earlier) else None


def rounding_of(figures: pd.Series) -> float:
    """The largest power of ten of which all are multiples, or 0 if too few figures say so."""
    values = np.unique(figures[figures != 0].abs())
    for step in 10.0 ** np.arange(6, -7, -1) if len(values) >= 3 else ():
        if (np.abs(values / step - np.rint(values / step)) < 1e-4).all() and values.min() >= step / 2:
            return float(step)
    return 0.0


def unseen_steps(rows: pd.DataFrame, first: pd.Series, ours: Samples) -> list[str]:
    """The items before the first difference in its year that the table lacks, the nearest first."""
    if np.isnan(first["year"]):
        return []
    given = set(rows["item"][rows["year"] == first["year"]])
    earlier = [name for name in reversed(ITEMS) if STEP[name] < first["step"] and name not in given]
    return [name for name in earlier if ours[name][int(first["year"]), 0] and not ITEMS[name].is_subtotal]


def misreadings(rows: pd.DataFrame) -> Iterator[str]:
    """Gaps that look like a sign, a unit or a year that is counted differently, rather than like a model."""
    differing = rows[rows["item"].isin(rows["item"][rows["verdict"] == DIFFERS])]
    opposite, scaled, shifted = [], dict[tuple[bool, float], list[str]](), []
    for name, part in differing.groupby("item", sort=False):
        item, ours, official = ITEMS[str(name)], part["ours"], part["official"]
        if not (ours.any() and official.any()):
            continue
        ratio = float(ours @ official / (ours @ ours))
        factor = _FACTORS[np.abs(np.log(_FACTORS / max(abs(ratio), 1e-300))).argmin()]
        if np.abs(official - np.sign(ratio) * factor * ours).sum() < 0.3 * official.abs().sum():
            opposite += [item.name] * (ratio < 0)
            if factor != 1:
                scaled.setdefault((item.is_amount, factor), []).append(item.name)
        if item.kind == "flow" and item.only_year != 0 and official[part["year"] == 0].any():
            shifted.append(item.name)
    if opposite:
        yield f"These official figures seem to have the opposite sign: {listed(opposite)}. See reconcile.negative."
    for (is_amount, factor), names in scaled.items():
        key = "reconcile.unit" if is_amount else "reconcile.units.rate"
        yield f"These official figures are about {factor:,.10g} times ours: {listed(names)}. See {key}."
    if shifted:
        yield (
            f"The table has flows in year 0, for {listed(shifted)}. Year 0 is the valuation date, and the first "
            "flows are those of year 1. If the table counts differently, translate it with reconcile.values.year."
        )


def doubts(
    compared: Mapping[RunName, pd.DataFrame],
    ours: Mapping[RunName, Samples],
    gains: pd.DataFrame,
    largest_margin: float,
) -> Iterator[str]:
    """Why figures that all pass may still show nothing."""
    rows = pd.concat(compared.values())
    is_projected = (rows["year"] != 0) & rows["item"].map(lambda name: ITEMS[name].kind != "scenario")
    could_fail = np.maximum(rows["ours"].abs(), rows["official"].abs()) > rows["tolerance"] + rows["error_margin"]
    if not (is_projected & could_fail).any():
        yield (
            "The table has only opening figures, scenario rates, or figures smaller than their tolerance, so it says "
            "nothing of the projection. Add the BEL or the yearly flows."
        )
    for name, part in compared.items():
        if name.basis == MEAN and (part["verdict"] == WITHIN_ERROR).any():
            # The official error of another total may be far larger than ours.
            totals = part["error_margin"][part["year"].isna() & (part["official_stderr"] > 2 * part["ours_stderr"])]
            share = max([bel_margin(part, ours[name]), *totals]) / abs(ours[name]["bel"][0, 0])
            if share > largest_margin:
                yield (
                    f"On {name.words}, Monte Carlo error could hide a gap of {share:.1%} of the BEL, which is "
                    "over reconcile.largest_error_margin. Use more paths, or the same scenarios in both models."
                )
    for _, gain in gains.drop_duplicates("run").iterrows():
        if gain["verdict"] == WITHIN_ERROR and gain["error_margin"] > abs(gain["ours"]) / 2:
            yield (
                f"On the run {gain['run']}, Monte Carlo error could hide more than half of the gain. Use more paths, "
                "or the same scenarios in both models."
            )


def bel_margin(rows: pd.DataFrame, ours: Samples) -> float:
    """The gap on the BEL that Monte Carlo error excuses, or would if the table had a BEL."""
    given = rows["error_margin"][rows["item"] == "bel"]
    return float(given.iloc[0]) if len(given) else margin_of(ours["bel"])
