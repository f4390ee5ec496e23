"""The hedges of one policy, line by line: their terms, their value, and whether they may lower the SCR."""

from typing import Any

import pandas as pd

from experiments.output.results.table import Table
from experiments.valuation.units import Unit
from simulator.fund.fund import Fund
from simulator.fund.hedges import SHORTEST_RECOGNISED_TERM, WORST_RECOGNISED_STEP
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.purchases import hedges_of, recognised_shares
from simulator.scenarios.hedge_prices import KINDS, PUT

Rows = list[dict[str, Any]]
_UNITS: dict[str, Unit] = {"strike": "rate", "last_year": "count", "recognised": "ratio"}
_AMOUNTS = ("notional", "book_value", "value", "margin", "stated_value")
_NOTE = (
    "These are the model's values at the valuation date. The book value of a bought hedge is its premium, which is "
    "its value plus the margin. A put is written on the index with its dividends reinvested, and its strike is a "
    "share of today's level. Only the recognised share of a hedge may lower the SCR."
)


def hedge_rows(fund: Fund, policy: Policies) -> Rows:
    """Those that the fund holds, then those that the one policy buys."""
    hedges, market = hedges_of(fund, policy), fund.hedge_prices
    if market is None or not len(hedges.kind):
        return []
    amounts = (hedges.notional, hedges.strike, hedges.years, hedges.ends(market), hedges.book_value)
    columns = [each[:, 0, 0].tolist() for each in (*amounts, hedges.values(market), recognised_shares(fund, hedges))]
    rows = []
    for at, (notional, strike, years, end, book, value, share) in enumerate(zip(*columns, strict=True)):
        kind, index, is_bought = int(hedges.kind[at]), str(hedges.index[at]), bool(hedges.is_bought[at])
        if notional or not is_bought:
            error = market.error(kind, index, strike, int(end))
            rows.append(
                {
                    "hedge": str(hedges.identifier[at]),
                    "kind": KINDS[kind],
                    "on": index if kind == PUT else "ten-year rate",
                    "bought": is_bought,
                    "notional": notional,
                    "strike": strike,
                    "last_year": int(end),
                    "book_value": book,
                    "value": value,
                    "value_stderr": None if error is None else notional * error,
                    "margin": book - value if is_bought else 0.0,
                    "recognised": share,
                    "remark": _why_not(years, int(hedges.credit_step[at]), share),
                }
            )
    return rows


def hedge_table(rows: Rows, title: str = "Hedges") -> Table:
    frame = pd.DataFrame(rows).astype({"value_stderr": float})
    idle = [name for name in ("bought", "margin", "remark") if not frame[name].any()]
    return Table(title, frame.drop(columns=idle), _UNITS | dict.fromkeys(_AMOUNTS, "amount"), _NOTE, brief=True)


def _why_not(years: float, step: int, share: float) -> str:
    if years < SHORTEST_RECOGNISED_TERM:
        return "It has under 12 months to run (Art. 209)."
    if step > WORST_RECOGNISED_STEP:
        return "Its counterparty is unrated or rated under BBB (Art. 212)."
    if share < 1 - 1e-9:
        return f"{'The puts cover more than the lines that track' if share else 'No line tracks'} the index (Art. 210)."
    return ""
