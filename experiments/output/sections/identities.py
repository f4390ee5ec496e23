"""The model's checks, with their sizes."""

from typing import Any

import pandas as pd

from experiments.output.results.table import Table
from experiments.valuation.valuer import Valuation
from simulator.projection.driver.run import LEAK_LIMIT
from simulator.sampling import standard_error

GAP_ERRORS = 4


def check_figures(valuation: Valuation, policy: int = 0) -> dict[str, Any]:
    outcomes = valuation.outcomes
    gap = outcomes.gap[policy] / outcomes.market_value
    return {
        "leak": outcomes.leak,
        "book_error": outcomes.book_error,
        "sampling_gap": float(gap.mean()),
        "sampling_gap_stderr": standard_error(gap, valuation.valuer.scenarios.groups),
    }


def check_table(checks: dict[str, Any], brief: bool = False) -> Table:
    error = checks["sampling_gap_stderr"]
    rows = [
        ("Leak", checks["leak"], None, LEAK_LIMIT, "tiny"),
        ("Book error", checks["book_error"], None, LEAK_LIMIT, "tiny"),
        ("Sampling gap", checks["sampling_gap"], error, error and GAP_ERRORS * error, "rate" if error else "tiny"),
    ]
    frame = pd.DataFrame(rows, columns=["check", "size", "size_stderr", "limit", "unit"])
    note = f"The sampling gap should be 0. Its limit is {GAP_ERRORS} standard errors, where it has any."
    frame = frame.astype({"size_stderr": float, "limit": float})
    return Table("Checks, as shares of market value", frame, note=note, brief=brief)


def check_warnings(checks: dict[str, Any]) -> list[str]:
    gap, error = checks["sampling_gap"], checks["sampling_gap_stderr"]
    if error is None or abs(gap) <= max(GAP_ERRORS * error, LEAK_LIMIT):
        return []
    return [
        f"The sampling gap, {gap:.2%} of assets, is over {GAP_ERRORS} standard errors from 0: the scenarios are "
        "too few, or not risk-neutral. Use more paths, and run `almopt scenarios validate`."
    ]
