"""Each official figure beside ours, and whether the gap is acceptable."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from experiments.settings.reconciliation import Reconciliation
from experiments.studies.reconcile.items import ITEMS, STEP, TRADED
from experiments.studies.reconcile.our_figures import Samples, errors_of
from experiments.studies.reconcile.run_names import BASELINE, WINNER, RunName

AGREES, WITHIN_ERROR, DIFFERS = "agrees", "within error", "differs"
FALSE_ALARMS = 0.01
"""The chance that Monte Carlo error alone makes some figure of a run differ: a third for the BEL and PVFP, a
third for the other totals, and a third for the years."""
RARE_EVENTS = 0.03
"""Of the market value: what a few paths unlike any of ours may add to the sum of a figure over the paths."""
SMALLEST_GAP = 1e-7
"""Of the market value: the default of `absolute_tolerance`."""
HEADLINES = ("pvfp", "bel")


@dataclass(frozen=True)
class Tolerances:
    settings: Reconciliation
    absolute: float
    same_scenarios: bool
    rare_events: float
    """What they can add to a mean."""

    def of(self, rows: pd.DataFrame) -> pd.Series:
        settings, is_amount = self.settings, rows["unit"] == "amount"
        given = rows["item"].map(settings.tolerances).astype(float)
        on_amounts = (given.fillna(settings.tolerance) * rows["official"].abs()).clip(lower=self.absolute)
        return on_amounts.where(is_amount, given.fillna(settings.rate_tolerance))

    def error_margins(self, rows: pd.DataFrame) -> pd.Series:
        """An official mean with no error of its own is given the largest of ours in that year and the two beside it."""
        ours, is_unknown = rows["ours_stderr"], rows["official_stderr"].isna()
        if self.same_scenarios or ours.isna().all():
            return pd.Series(0.0, rows.index)
        is_noisy = ours > 1e-9 * rows["ours"].abs()
        error = (ours**2 + rows["official_stderr"].fillna(rows["nearby_stderr"].where(is_noisy, 0.0)) ** 2) ** 0.5
        is_noisy |= error > 1e-9 * rows["ours"].abs()
        tests = is_noisy.groupby([rows["run"], rows["year"].isna(), rows["item"].isin(HEADLINES)]).transform("sum")
        # From the trades on, a figure may move on a few official paths and on none of ours.
        may_jump = (is_noisy | (rows["step"] >= TRADED.start)) & (rows["year"] != 0) & ~rows["item"].isin(HEADLINES)
        rare = self.rare_events * (may_jump & is_unknown & (rows["unit"] == "amount"))
        return pd.Series((_quantile(rows["batches"], tests) * error).where(is_noisy, 0.0) + rare)


def beside(official: pd.DataFrame, ours: Samples) -> pd.DataFrame:
    """One run's rows in the order of the years and their steps, then its totals."""
    rows = official.assign(step=official["item"].map(STEP)).sort_values(["year", "step"], ignore_index=True)
    places = list(zip(rows["item"], rows["year"].fillna(0).astype(int), strict=True))
    samples = np.array([ours[item][year] for item, year in places])
    errors = {item: errors_of(ours[item]) for item in rows["item"].unique()}
    units = {name: "amount" if item.is_amount else "rate" for name, item in ITEMS.items()}
    return rows.assign(
        ours=samples[:, 0],
        ours_stderr=errors_of(samples),
        nearby_stderr=[errors[item][max(year - 1, 0) : year + 2].max() for item, year in places],
        gap=samples[:, 0] - rows["official"],
        unit=rows["item"].map(units),
        batches=samples.shape[1] - 1,
    )


def judged(rows: pd.DataFrame, tolerance: pd.Series, margin: pd.Series) -> pd.DataFrame:
    """With the `tolerance`, the `error_margin` that other scenarios add to it, and the `verdict`."""
    # A gap that equals the tolerance must not fail by the last digit of a float.
    size = rows["gap"].abs() - 1e-12 * rows["ours"].abs()
    verdict = np.select([size <= tolerance, size <= tolerance + margin], [AGREES, WITHIN_ERROR], DIFFERS)
    return rows.assign(tolerance=tolerance, error_margin=margin, verdict=verdict)


def margin_of(samples: np.ndarray) -> float:
    """The least that another set of as many paths adds to the tolerance of a total."""
    return float(_quantile(samples.shape[1] - 1, 1) * sqrt(2) * errors_of(samples)[0])


def _quantile(batches: pd.Series | int, tests: pd.Series | int) -> np.ndarray:
    """Student's, since the error is itself read from a few batches; and Bonferroni's, since figures are many."""
    return np.asarray(stdtrit(np.maximum(batches - 1, 1), 1 - FALSE_ALARMS / (6 * np.maximum(tests, 1))))


def shows_same_scenarios(rows: pd.DataFrame) -> bool:
    """Whether mean interest rates agree far better than two sets of paths could."""
    rates = rows[rows["item"].isin(["one_year_rate", "ten_year_rate"]) & (rows["ours_stderr"] > 1e-9)]
    return len(rates) > 2 and bool((rates["gap"].abs() < 0.01 * rates["ours_stderr"]).all())


def gains(rows: pd.DataFrame, ours: Mapping[RunName, Samples], tolerances: Tolerances) -> pd.DataFrame:
    """The winner's PVFP and BEL less the baseline's, wherever the table has both. Our error is the paired one."""
    totals = rows[rows["item"].isin(HEADLINES)].set_index(["policy", "run", "item"])["official"].to_dict()
    found = []
    for winner in (name for name in ours if name.policy == WINNER):
        run = winner.scenario
        for item in (item for item in HEADLINES if {(WINNER, run, item), (BASELINE, run, item)} <= totals.keys()):
            gain = {item: ours[winner][item] - ours[winner._replace(policy=BASELINE)][item]}
            official = totals[WINNER, run, item] - totals[BASELINE, run, item]
            row = {"policy": "gain", "run": run, "item": item, "year": np.nan, "official_stderr": np.nan}
            found.append(beside(pd.DataFrame([row | {"official": official}]), gain))
    if not found:
        return rows.iloc[:0]
    table = pd.concat(found, ignore_index=True)
    # Each of the two levels may be rounded.
    tolerance = (tolerances.settings.gain_tolerance * table["official"].abs()).clip(lower=2 * tolerances.absolute)
    return judged(table, tolerance, tolerances.error_margins(table))
