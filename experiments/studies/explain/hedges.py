"""The statements of a fund that holds or buys hedges."""

import numpy as np

from experiments.output.sections.hedge_list import Rows
from experiments.studies.explain.statement import Accounts, Statement, before
from simulator.fund.fund import Fund


def hedge_statements(accounts: Accounts, fund: Fund, hedges: Rows) -> dict[str, Statement]:
    return {"opening": _opening(accounts, fund, hedges), "hedge_accounts": _yearly(accounts)} if hedges else {}


def _opening(accounts: Accounts, fund: Fund, hedges: Rows) -> Statement:
    note = "Year 0 of the other statements is after the purchase. The margin is a flow of the BEL."
    sheet, bought = Statement("Hedges at the valuation date", note, 0), [row for row in hedges if row["bought"]]
    price, margin = (sum(row[name] for row in bought) for name in ("value", "margin"))

    def section(lines: dict[str, float], total: str, value: float) -> None:
        sheet.section({words: np.array([line], float) for words, line in lines.items()}, total, np.array([value]))

    paid = {"Price of the hedges bought": price, "Dealers' margin": margin} if bought else {}
    section({"Cash in the books": fund.cash} | {k: -v for k, v in paid.items()}, "Cash", accounts["cash"][0])
    held = {"Hedges in the books": float(fund.hedges.book_value.sum())}
    section(held | paid, "Book value of hedges", accounts["hedge_book_value"][0])
    values = {
        "Other assets": accounts["market_value"][0] + accounts["unit_value"][0],
        "Hedges": sum(row["value"] for row in hedges),
    }
    section(values | ({"Margin paid": margin} if bought else {}), "Market value", accounts["opening_market_value"][0])
    return sheet


def _yearly(accounts: Accounts) -> Statement:
    sheet = Statement("Movement of hedges", "Each book value falls in a straight line to the hedge's last year.")
    lines = {"Opening book value": before(accounts["hedge_book_value"]), "Amortised": -accounts["hedge_amortisation"]}
    sheet.section(lines, "Closing book value", accounts["hedge_book_value"])
    sheet.memo("Payoffs", accounts["hedge_payoffs"])
    sheet.memo("Deflated payoffs so far", np.cumsum(accounts["deflator"] * accounts["hedge_payoffs"]))
    return sheet
