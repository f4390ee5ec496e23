"""A reconciliation in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.results.keys import text_of
from experiments.output.results.table import label
from experiments.studies.reconcile import findings
from experiments.studies.reconcile.bridge import OFFICIAL, OURS, UNEXPLAINED
from experiments.studies.reconcile.gaps import AGREES, DIFFERS, WITHIN_ERROR
from experiments.studies.reconcile.items import ITEMS
from experiments.studies.reconcile.our_figures import Samples
from experiments.studies.reconcile.run_names import RunName
from experiments.valuation.units import written


class Wording:
    """Amounts have the study's `unit`, and enough `decimals` to show a gap."""

    def __init__(self, unit: str, decimals: int) -> None:
        self._unit, self._decimals = unit, decimals

    def verdict(self, rows: pd.DataFrame, gains: pd.DataFrame, obstacles: list[str]) -> list[str]:
        count, outside = len(rows), int((rows["verdict"] == DIFFERS).sum())
        figures = f"{count:,} figure{'s' * (count > 1)}"
        if outside:
            opening = f"Not reconciled: the gap is outside tolerance for {outside:,} of the {figures} compared."
        elif (gains["verdict"] == DIFFERS).any():
            opening = "Not reconciled: the levels are within tolerance, but the winner's gain is not."
        elif obstacles:
            opening = f"Not reconciled: no gap is outside tolerance in the {figures} compared, but that is not enough."
        else:
            noisy = WITHIN_ERROR in {*rows["verdict"], *gains["verdict"]}
            opening = (
                f"Reconciled: no gap is outside tolerance{' and Monte Carlo error' * noisy} in the {figures} compared."
            )
        return [opening, *(f"- {obstacle}" for obstacle in obstacles)]

    def first(
        self, name: RunName, row: pd.Series, rows: pd.DataFrame, ours: Samples, settings: Mapping[str, Any]
    ) -> Iterator[str]:
        yield f"The first difference is on {name.words}, in {_place(row)}: {self._both(row)}."
        if advice := ITEMS[row["item"]].advice:
            yield f"Check that both models define {row['item']} alike. {advice}"
        if settings:
            yield f"These settings affect it: {', '.join(_setting(*each) for each in settings.items())}."
        if np.isnan(row["year"]):
            has_years = (rows["year"] > 0).any()
            yield (
                "No yearly figure of that run differs. Look at the horizon, and at what the table lacks."
                if has_years
                else "The table has no yearly figures for that run. Add them to find where the gap starts."
            )
        if len(passed := rows["item"][(rows["verdict"] == DIFFERS) & (rows.index < row.name)]):
            yield (
                f"Smaller gaps come before it in that year, from {passed.iloc[0]} on. They may be its consequences, "
                "because trades set cash aside for the close of the year."
            )
        if unseen := findings.unseen_steps(rows, row, ours):
            more = f" and {len(unseen) - 4} more" * (len(unseen) > 4)
            yield f"The cause may lie in an earlier item that the table lacks: {', '.join(unseen[:4])}{more}."
        if (earlier := findings.smaller_gap_before(rows)) is not None:
            gap = written(earlier["gap"], "number", signed=True)
            yield f"A smaller gap, within tolerance, comes before it and may be its cause: {gap} in {_place(earlier)}."
        step = findings.rounding_of(rows["official"][rows["unit"] == row["unit"]])
        if abs(row["gap"]) <= step / 2:
            key = "absolute_tolerance" if row["unit"] == "amount" else "rate_tolerance"
            yield f"The table is rounded to {step:g}, which can explain this gap. To accept it, raise reconcile.{key}."

    def bridge(self, name: RunName, lines: pd.DataFrame) -> str:
        amounts = lines.set_index("line")["amount"]
        ours = self._amount(amounts[OURS], lines["amount_stderr"].iloc[-1])
        if np.isnan(amounts[OFFICIAL]):
            return f"On {name.words}, our BEL is {ours}. The table has none, so the two are not compared."
        gap, rest = amounts[OURS] - amounts[OFFICIAL], self._amount(amounts[UNEXPLAINED], signed=True)
        share = f" ({gap / abs(amounts[OFFICIAL]):+z.3%})" if amounts[OFFICIAL] else ""
        return (
            f"On {name.words}, our BEL is {ours} and the official one {self._amount(amounts[OFFICIAL])}. Of the gap of "
            f"{self._amount(gap, signed=True)}{share}, the table leaves {rest} unexplained."
        )

    def margin(self, name: RunName, rows: pd.DataFrame, ours: Samples) -> str:
        count, margin = int((rows["verdict"] == WITHIN_ERROR).sum()), findings.bel_margin(rows, ours)
        return (
            f"On {name.words}, Monte Carlo error excuses {count:,} of the gaps. It could hide a gap of "
            f"{self._amount(margin)} on the BEL. If both models use the same paths, set reconcile.same_scenarios."
        )

    def gain(self, row: pd.Series) -> str:
        verdict = {AGREES: "They agree.", WITHIN_ERROR: "They agree within Monte Carlo error.", DIFFERS: "They differ."}
        change = f"The winner's change in {label(row['item'])} on the run {row['run']}"
        return f"{change}: {self._both(row)}. {verdict[row['verdict']]}"

    def _both(self, row: pd.Series) -> str:
        def text(value: float, error: float = np.nan, signed: bool = False) -> str:
            if row["unit"] == "amount":
                return self._amount(value, error, signed)
            return written(value, "rate", error if error > 1e-9 else None, signed)

        return (
            f"we have {text(row['ours'], row['ours_stderr'])} and the official model {text(row['official'])}, a gap of "
            f"{text(row['gap'], signed=True)} where {text(row['tolerance'] + row['error_margin'])} is accepted"
        )

    def _amount(self, value: float, error: float = np.nan, signed: bool = False) -> str:
        shown = error if error > 10.0**-self._decimals / 2 else None
        return f"{written(value, 'amount', shown, signed, self._decimals)} {self._unit}".rstrip()


def _place(row: pd.Series) -> str:
    return f"the total {row['item']}" if np.isnan(row["year"]) else f"{row['item']} of year {row['year']:.0f}"


def _setting(key: str, value: object) -> str:
    if isinstance(value, list | tuple) and len(value) > 4:
        return f"{key} ({', '.join(map(text_of, value[:3]))} and {len(value) - 3} more)"
    return f"{key} ({text_of(value)})"
