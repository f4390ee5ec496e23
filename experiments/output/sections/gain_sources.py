"""Where a winner's gain comes from, and who pays for it in each year."""

from typing import Any

import numpy as np
import pandas as pd

from actions.policy import Policy
from experiments.output.results.table import Table
from experiments.output.sections.common import figure_text
from experiments.search.genomes import batch_of
from experiments.valuation.objectives import NEAR_YEARS
from experiments.valuation.units import Unit, written
from experiments.valuation.valuer import Valuer
from simulator.arrays import Floats
from simulator.estimate import Estimate

SOURCES = {
    "margins": "Margins",
    "losses": "Losses borne by shareholders",
    "units": "The result on units",
    "own_funds": "The timing of own funds",
    "capitalisation_reserve": "The RC",
    "horizon": "The last sale, at the horizon",
}
UNITS_SHARE = 0.25
"""A gain that takes more than this share from the result on units is pointed out."""
_TRACED = (
    *("deflator", "profit", "dividend", "own_funds", "unpaid_dividend", "capitalisation_reserve"),
    *("terminal_shareholders", "pvfp", "bel", "credited_rate", "base", "unit_result"),
)
_SOURCES_NOTE = (
    "These present values on fresh scenarios add up to PVFP. Margins are the results of the years with a profit, and "
    "losses are the results of the other years. Book own funds are paid as reserves fall, or at the horizon. The RC "
    "goes to shareholders at the horizon, with their share of the gains that are still unrealised."
)
_UNITS_NOTE = " Margins and losses leave out the result on units."
_YEARS_NOTE = (
    "Each figure is the winner's less the baseline's, on fresh scenarios. Amounts are present values, and the last "
    "year includes the payments at the horizon. Shareholders' flows add up to the gain. Policyholders' flows, with "
    "expenses, add up to the change in BEL. Credited interest is the change of rate times the reserves of the "
    "policyholders who stay. They receive it when they leave."
)


class GainSources:
    def __init__(self, fresh: Valuer, winner: Policy) -> None:
        self._model, groups = fresh.model, fresh.scenarios.groups
        self._has_euros, self._is_change = fresh.has_euros, winner != self._model.baseline
        (parts, before), (own_parts, after) = (_accounts(fresh, each) for each in (self._model.baseline, winner))
        self._parts = {name: Estimate.of_mean(np.array([parts[name], own_parts[name]]), groups) for name in parts}
        rates = np.array([before["credited_rate"], after["credited_rate"]])
        self._rates = [Estimate.of_mean(rates[:, year], groups) for year in range(min(NEAR_YEARS, rates.shape[1]))]
        changes = {name: after[name] - before[name] for name in ("shareholders", "policyholders", "credited_rate")}
        changes["credited_interest"] = changes["credited_rate"] * after["deflated_base"]
        yearly = {name: Estimate.of_mean(each, groups).without_draws() for name, each in changes.items()}
        self.figures: dict[str, Any] = {
            "gain_by_source": {name: self._parts[name].entry("gain", 1, minus=0) for name in SOURCES if name in parts},
            "gain_by_year": [
                {"year": year + 1} | {k: v for name, each in yearly.items() for k, v in each.entry(name, year).items()}
                for year in range(rates.shape[1])
            ],
            "credited_rates": [{"year": year} | _compared(each, "best") for year, each in enumerate(self._rates, 1)],
        }

    def origin(self) -> list[str]:
        """The parts that are more than noise, the largest first."""
        parts = sorted(self.figures["gain_by_source"].items(), key=lambda pair: -abs(pair[1]["gain"]))
        clear = [
            f"{figure_text(self._model, part, 'gain', signed=True)} from {SOURCES[name][0].lower()}{SOURCES[name][1:]}"
            for name, part in parts
            if abs(part["gain"]) > max(2 * (part["gain_stderr"] or 0.0), 0.05 * abs(parts[0][1]["gain"]))
        ]
        return [f"The main parts of this change are {'; '.join(clear)}."] if clear else []

    def warnings(self) -> list[str]:
        """No action touches the units. Their result moves only with what policyholders do."""
        if "units" not in self._parts:
            return []
        part, whole = (
            self.figures["gain_by_source"]["units"],
            self._parts["pvfp"].entry("gain", 1, minus=0)["gain"] or 0.0,
        )
        if whole <= 0 or part["gain"] <= max(UNITS_SHARE * whole, 2 * (part["gain_stderr"] or 0.0)):
            return []
        return [
            (
                f"The result on units gives {figure_text(self._model, part, 'gain')} of the gain. It depends on "
                "how lapses and switches react to the credited rate. Check that the policy does not credit a low "
                "rate in order to move money into units: value it again with dynamic_lapses.switch_factor = 0."
            )
        ]

    def payers(self) -> list[str]:
        if not (self._is_change and self._has_euros):
            return []
        before, after = (", ".join(f"{each.value[row]:.2%}" for each in self._rates) for row in (0, 1))
        sentences = [f"From year 1 to year {len(self._rates)} it credits {after}, where the baseline credits {before}."]
        worst = min(self.figures["gain_by_year"], key=lambda year: year["credited_interest"])
        if worst["credited_rate"] < 0:
            change = written(worst["credited_rate"], "rate", worst["credited_rate_stderr"])
            sentences.append(f"Policyholders lose most in year {worst['year']}, when their rate moves by {change}.")
        return sentences

    def tables(self, column: str) -> dict[str, Table]:
        """`column` is the winner's heading."""
        words = SOURCES | {"pvfp": "PVFP"}
        parts = pd.DataFrame([{"source": words[name]} | _compared(each, column) for name, each in self._parts.items()])
        rates = pd.DataFrame([{"year": year} | _compared(each, column) for year, each in enumerate(self._rates, 1)])
        amounts: dict[str, Unit] = dict.fromkeys(("baseline", column, "change"), "amount")
        by_year: dict[str, Unit] = dict.fromkeys(("shareholders", "policyholders", "credited_interest"), "amount")
        note = _SOURCES_NOTE + _UNITS_NOTE * ("units" in self._parts)
        tables = {
            "gain_by_source": Table("PVFP by source", parts, amounts, note, self._is_change, ("PVFP",)),
            "credited_rates": Table(
                "Credited rates of the next years",
                rates,
                {"year": "count", "baseline": "rate", column: "rate", "change": "rate"},
                "These are means over fresh risk-neutral scenarios, before social levies. They are not a forecast.",
            ),
            "gain_by_year": Table(
                "Who gains and who pays, by year",
                pd.DataFrame(self.figures["gain_by_year"], dtype=float).astype({"year": int}),
                by_year | {"year": "count", "credited_rate": "rate"},
                _YEARS_NOTE,
            ),
        }
        return {name: table for name, table in tables.items() if self._has_euros or name != "credited_rates"}


def _compared(both: Estimate[Floats], column: str) -> dict[str, Any]:
    return both.entry("baseline", 0) | both.entry(column, 1) | both.entry("change", 1, minus=0)


def _accounts(valuer: Valuer, policy: Policy) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The parts of PVFP, then PVFP itself, as [path]; and yearly figures as [year - 1, path]."""
    traced = {name: each[0].T for name, each in valuer.yearly(batch_of(valuer.model, [policy]), _TRACED).items()}
    deflator, profit, last = traced["deflator"], traced["profit"], {name: each[-1] for name, each in traced.items()}
    kept = last["own_funds"] + last["unpaid_dividend"]
    on_units = traced["unit_result"]
    parts = {
        "margins": (deflator * np.maximum(profit - on_units, 0.0)).sum(axis=0),
        "losses": (deflator * np.minimum(profit - on_units, 0.0)).sum(axis=0),
        **({"units": (deflator * on_units).sum(axis=0)} if valuer.model.fund.unit_mixes else {}),
        "own_funds": (deflator * (traced["dividend"] - profit)).sum(axis=0) + last["deflator"] * kept,
        "capitalisation_reserve": last["deflator"] * last["capitalisation_reserve"],
        "horizon": last["deflator"] * (last["terminal_shareholders"] - kept - last["capitalisation_reserve"]),
        "pvfp": last["pvfp"].copy(),
    }
    # A dealer's margin, paid at the valuation date, counts in year 1.
    return parts, {
        "shareholders": np.diff(traced["pvfp"], axis=0),
        "policyholders": np.diff(traced["bel"][1:], axis=0, prepend=0.0),
        "credited_rate": traced["credited_rate"][1:].copy(),
        "deflated_base": (deflator * traced["base"])[1:],
    }
