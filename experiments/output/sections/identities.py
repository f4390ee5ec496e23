"""The model's checks, with their sizes."""

from typing import Any

import pandas as pd

from experiments.output.results.table import Table
from experiments.valuation.units import written
from experiments.valuation.valuer import Valuation
from simulator.projection.driver.purchases import hedges_of
from simulator.projection.driver.run import LEAK_LIMIT
from simulator.sampling import standard_error

GAP_ERRORS = 4


def check_figures(valuation: Valuation, policy: int = 0) -> dict[str, Any]:
    outcomes = valuation.outcomes
    lost = lost_time_value(valuation, policy)
    gap = (outcomes.gap[policy] + lost) / outcomes.market_value
    return {
        **({"hedge_time_value": lost / outcomes.market_value} if lost else {}),
        "leak": outcomes.leak,
        "book_error": outcomes.book_error,
        "sampling_gap": float(gap.mean()),
        "sampling_gap_stderr": standard_error(gap, valuation.valuer.scenarios.groups),
    }


def lost_time_value(valuation: Valuation, policy: int = 0) -> float:
    """On the certainty-equivalent path, the hedges' price less their deflated payoffs. It is 0 on other sets."""
    valuer, fund, one = valuation.valuer, valuation.valuer.model.fund, valuation.policies.take([policy])
    if valuer.sample != "deterministic" or fund.hedge_prices is None or not hedges_of(fund, one).notional.any():
        return 0.0
    deflator, payoffs = valuer.yearly(one, ("deflator", "hedge_payoffs")).values()
    return float(hedges_of(fund, one).values(fund.hedge_prices).sum() - (deflator * payoffs).sum())


def time_value_sentences(valuation: Valuation) -> list[str]:
    if not (lost := lost_time_value(valuation)):
        return []
    amount = f"{written(lost, 'amount')} {valuation.valuer.model.study.unit}".rstrip()
    return [
        (
            "On this path, hedges keep their price but pay only what forward rates give. BEL and PVFP therefore "
            f"add up to the market value less the hedges' time value of {amount}. This is expected. Judge "
            "hedges on scenarios instead."
        )
    ]


def check_table(checks: dict[str, Any], brief: bool = False) -> Table:
    error = checks["sampling_gap_stderr"]
    rows = [
        ("Leak", checks["leak"], None, LEAK_LIMIT, "tiny"),
        ("Book error", checks["book_error"], None, LEAK_LIMIT, "tiny"),
        ("Sampling gap", checks["sampling_gap"], error, error and GAP_ERRORS * error, "rate" if error else "tiny"),
    ]
    note = f"The sampling gap should be 0. Its limit is {GAP_ERRORS} standard errors, if it has a standard error."
    if "hedge_time_value" in checks:
        rows.append(("Time value of hedges", checks["hedge_time_value"], None, None, "rate"))
        note += " It leaves out the time value of hedges, which a single path cannot show. This is not an error."
    frame = pd.DataFrame(rows, columns=["check", "size", "size_stderr", "limit", "unit"])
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
