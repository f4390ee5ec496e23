"""The tables of a guarantee's valuation."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments.output.results.table import ERROR, Table, label
from experiments.output.sections.standalone import Lines, figure_table
from simulator.allocation.sensitivity import BUCKETS, SWAP_MATURITIES

_VALUE: Lines = {
    "fee": ("Fee charged", "rate"),
    "benefits": ("Benefits paid by the insurer", "amount"),
    "fees": ("Rider fees", "amount"),
    "value": ("Value: benefits less fees", "amount"),
    "best_estimate": ("Best estimate: with expenses", "amount"),
    "value_at_risk": ("VaR 95%", "amount"),
    "tail_expectation": ("CTE 95%", "amount"),
    "management_fees": ("Management fees, outside the value", "amount"),
    "income": ("Mean guaranteed yearly draw", "amount"),
    "parity_gap": ("Parity gap", "amount"),
}
_RESERVE: Lines = {
    "margin": ("Margin in future fees", "amount"),
    "gross": ("Reserve, gross", "amount"),
    "ceded": ("Ceded", "amount"),
    "net": ("Reserve, net", "amount"),
    "ceded_claims": ("Ceded claims", "amount"),
    "reinsurance_premiums": ("Reinsurance premiums", "amount"),
}
_GREEKS: Lines = {
    "delta": ("Delta, per unit of account", "amount"),
    "gamma": ("Gamma, per unit of account", "number"),
    "equity_delta": ("Delta to an equity index at 1", "amount"),
    "equity_gamma": ("Gamma to that index", "amount"),
    "vega": ("Vega, per point", "amount"),
    "rho": ("Rho, per 100 bp", "amount"),
    **{f"rho {name}": (f"  {name} years", "amount") for name in BUCKETS},
    "lapse": ("Lapse rates a tenth higher", "amount"),
    "mortality": ("Death rates a tenth higher", "amount"),
    "benefit_duration": ("Duration of benefits", "amount"),
    "fee_duration": ("Duration of fees", "amount"),
}
_HEDGE: Lines = {
    "short_puts": ("Short-dated puts bought", "amount"),
    "long_puts": ("Long-dated puts bought", "amount"),
    "futures": ("Index futures", "amount"),
    **{f"receiver_swap_{years}": (f"Receiver swap, {years} years", "amount") for years in SWAP_MATURITIES},
    "unhedged_gamma": ("Gamma left unhedged", "amount"),
    "unhedged_vega": ("Vega left unhedged", "amount"),
}
_TOTALS: Lines = {"bscr": ("Basic SCR", "amount"), "operational": ("Operational", "amount"), "scr": ("SCR", "amount")}


def value_tables(figures: Mapping[str, Any]) -> dict[str, Table]:
    rows = [{"case": name, **each} for name, each in figures["fee_cases"].items()]
    if "optimal_fair_fee" in figures:
        fee = figures["optimal_fair_fee"]
        rows.append({"case": "optimal withdrawals", "fee": fee, "status": "none" if fee is None else "upper bound"})
    cases = pd.DataFrame(rows)
    note = f"± is one standard error, on {figures['paths']:,} paths. The other tables take the fee as exact."
    cases = cases.astype({"fee": float, f"fee{ERROR}": float})
    tables = {"fees": Table("Yearly fair fees", cases, {"fee": "rate"}, note, brief=True)}
    if figures["fee"] is None:
        return tables
    note = (
        "The VaR and the CTE describe the value over the whole life of the contract, on risk-neutral paths. They are "
        "not capital requirements. The parity gap is a check: it should be zero, apart from sampling error."
    )
    tables["value"] = figure_table("Value", figures, _VALUE, note)
    if figures["reserve"]:
        note = (
            f"The economic cost, which is the fair fee on the day of issue, is {figures['economic_cost']:.3%} a year."
        )
        tables["reserve"] = figure_table("Reserve and quota share", figures["reserve"], _RESERVE, note)
    note = "A negative notional means futures that are sold, or a swap that pays the fixed rate."
    return tables | {
        "greeks": figure_table(
            "Greeks of the value", figures["greeks"], _GREEKS, "Every shock uses the same random numbers."
        ),
        "hedge": figure_table("Hedge notionals", figures["hedge"], _HEDGE, note),
        "scr": _capital(figures),
        "exhaustion": _exhaustion(figures),
    }


def _capital(figures: Mapping[str, Any]) -> Table:
    modules = figures["modules"]
    groups = {"market": "", "life": "", "interest": "  ", "lapse": "  "}

    def indent(name: str) -> str:
        return groups.get(name, "    " if name.startswith(("interest_", "lapse_")) else "  ")

    lines: Lines = {name: (indent(name) + label(name), "amount") for name in modules if not name.endswith(ERROR)}
    note = f"The shocks retained are: {', '.join(label(name).lower() for name in figures['retained'].values())}."
    title = f"SCR by module under the {figures['rules']} rules, unhedged and gross of reinsurance"
    return figure_table(title, {**figures, **modules}, {**lines, **_TOTALS}, note)


def _exhaustion(figures: Mapping[str, Any]) -> Table:
    columns = {name: figures[name] for name in ("exhausted", f"exhausted{ERROR}")}
    frame = pd.DataFrame({"year": range(1, len(figures["exhausted"]) + 1), **columns})
    title, note = (
        "Probability that the account is empty by each year",
        "This is a risk-neutral probability, for a holder who neither dies nor surrenders.",
    )
    return Table(title, frame, {"year": "count", "exhausted": "ratio"}, note)
