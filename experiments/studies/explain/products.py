"""The statements that only a fund with units, or with expenses that are amounts, has."""

import numpy as np

from experiments.studies.explain.statement import Accounts, Statement, before, expense_lines, used
from simulator.arrays import Floats
from simulator.fund.assumptions import Expenses
from simulator.fund.fund import Fund
from simulator.fund.liabilities import UnitHoldings


def product_statements(accounts: Accounts, fund: Fund) -> dict[str, Statement]:
    sheets: dict[str, Statement] = {}
    holdings = fund.liabilities.units
    if len(holdings.value):
        sheets |= {"units": _units(accounts, holdings), "unit_result": _unit_result(accounts, holdings)}
    if fund.expenses.per_policy or np.any(fund.expenses.overhead):
        sheets["fixed_expenses"] = _fixed_expenses(accounts, fund.expenses)
    return sheets


def _units(accounts: Accounts, holdings: UnitHoldings) -> Statement:
    sheet = Statement("Movement of units", "Benefits leave out what the death floor adds, which the insurer pays.")
    lines = {"Opening units": before(accounts["unit_value"]), "Return of the indices": accounts["unit_growth"]}
    lines |= {words: -line for words, line in _earned(accounts).items()} | {"Benefits": -accounts["unit_benefits"]}
    lines |= used(
        {
            "Premiums": accounts["unit_premiums"],
            "Switches from euros": accounts["switches_to_units"],
            "Switches to euros": -accounts["switches_to_euro"],
        }
    )
    sheet.section(lines, "Closing units", accounts["unit_value"])
    values = np.array([accounts[f"unit_holding.{number}.value"] for number in range(len(holdings.value))])
    by_index = {f"On {name}": values[holdings.index == name].sum(axis=0) for name in np.unique(holdings.index)}
    sheet.section(by_index, "Closing units, by index", accounts["unit_value"])
    return sheet


def _unit_result(accounts: Accounts, holdings: UnitHoldings) -> Statement:
    sheet = Statement("Result on units", "It goes to shareholders, and is outside the legal profit-sharing account.")
    lines = _earned(accounts) | expense_lines(accounts["unit_expenses"], accounts["unit_fixed_expenses"])
    lines |= used({"Commissions": -accounts["unit_commissions"]})
    if holdings.floor.any():
        lines["Cost of the death floor"] = -accounts["death_floor_cost"]
    sheet.section(lines, "Unit result", accounts["unit_result"])
    return sheet


def _earned(accounts: Accounts) -> dict[str, Floats]:
    """What the insurer takes out of the units."""
    return {"Fees": accounts["unit_fees"]} | used(
        {
            "Rebates": accounts["unit_rebates"],
            "Premium loadings": accounts["unit_premium_loadings"],
            "Surrender charges": accounts["unit_surrender_charges"],
        }
    )


def _fixed_expenses(accounts: Accounts, expenses: Expenses) -> Statement:
    sheet = Statement("Expenses per policy and overheads", "Units bear their share by opening value.")
    if expenses.per_policy:
        sheet.memo("Policies at the start of the year", accounts["opening_policies"], "count")
    overheads = np.concatenate([[0.0], expenses.overheads(len(accounts["cash"]) - 1)])
    today = {"Per policy": expenses.per_policy * accounts["opening_policies"], "Overheads": overheads}
    for words, line in used(today).items():
        sheet.memo(f"{words}, in today's money", line)
    sheet.memo("Borne by the euro fund, with inflation", accounts["fixed_expenses"])
    if accounts["unit_fixed_expenses"].any():
        sheet.memo("Borne by units, with inflation", accounts["unit_fixed_expenses"])
    return sheet
