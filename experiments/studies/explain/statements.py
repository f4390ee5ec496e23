"""Yearly statements: lines by year, whose totals are the kernel's own and are checked against their lines."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from experiments.output.results.table import Table, label
from experiments.valuation.units import Unit
from simulator.arrays import Floats
from simulator.fund.holdings import ASSET_CLASSES, CASH
from simulator.projection.driver.run import LEAK_LIMIT
from simulator.projection.interface import LEVERS

Accounts = Mapping[str, Floats]
"""One path's trace, each name [year], from the valuation date."""
_LEAVERS = "Profit sharing of leavers"


class Statement:
    """Outgoings are negative, so a total is the plain sum of the lines above it, from the last total on."""

    def __init__(self, title: str, note: str = "", first_year: int = 1) -> None:
        self.title, self.note, self.first_year = title, note, first_year
        self.error = 0.0
        """The largest difference between a total and its lines."""
        self._rows: list[tuple[str, Unit, Floats]] = []
        self._open: list[Floats] = []
        self._totals: list[str] = []

    def memo(self, words: str, values: Floats, unit: Unit = "amount") -> None:
        """A line that is no part of a sum."""
        self._rows.append((words, unit, values[self.first_year :] + 0.0))

    def section(self, lines: Mapping[str, Floats], total: str, values: Floats, carried: bool = False) -> None:
        """With `carried`, the next section starts from this total."""
        for words, line in lines.items():
            self.memo(f"  {words}", line)
        self.memo(total, values)
        difference = np.sum([*self._open, *lines.values()], axis=0) - values
        self.error = max(float(np.abs(difference[self.first_year :]).max()), self.error)
        self._open = [values] if carried else []
        self._totals.append(total)

    @property
    def table(self) -> Table:
        words, units, values = zip(*self._rows, strict=True)
        years = [f"year_{self.first_year + at}" for at in range(len(values[0]))]
        frame = pd.concat([pd.DataFrame({"line": words, "unit": units}), pd.DataFrame(values, columns=years)], axis=1)
        return Table(self.title, frame, note=self.note, totals=self._totals)


def balance_sheet(accounts: Accounts) -> Statement:
    sheet = Statement("Balance sheet at book value", "Year 0 is the valuation date.", 0)
    sheet.section(_by_class(accounts, "book_value") | {"PDD": -accounts["pdd"]}, "Assets", accounts["book_assets"])
    owed = _named(accounts, "reserves", "ppe", "pre", "capitalisation_reserve", "own_funds", "unpaid_dividend")
    rounding = accounts["book_assets"][0] - sum(line[0] for line in owed.values())
    if abs(rounding) > LEAK_LIMIT * abs(accounts["market_value"][0]) / 10:
        owed["Rounding in the opening books"] = np.full_like(accounts["ppe"], rounding)
    sheet.section(owed, "Liabilities", accounts["book_assets"])
    return sheet


def market_values(accounts: Accounts) -> Statement:
    sheet = Statement("Assets at market value", "At the close, before the fund is wound up at the horizon.", 0)
    sheet.section(_by_class(accounts, "market_value"), "Market value", accounts["market_value"])
    return sheet


def income_statement(accounts: Accounts) -> Statement:
    sheet = Statement("Income statement", "Before tax. Loadings on reserves lower what is due to policyholders.")
    earned = _named(accounts, "cash_interest", "bond_income", "dividends") | {
        "Realised on equity-like lines": accounts["equity_gains"],
        "Realised on bonds": accounts["bond_gains"],
        "To the capitalisation reserve": -accounts["capitalisation_reserve_rise"],
        "To the PDD": -accounts["pdd_rise"],
        "To the PRE": -accounts["pre_rise"],
    }
    spent = _named(accounts, "investment_expenses", "transaction_costs", "default_loss", sign=-1)
    sheet.section(earned | spent, "Financial income", accounts["income"], carried=True)
    granted = _named(accounts, "expenses", "guaranteed_interest", sign=-1) | {_LEAVERS: -accounts["leavers_bonus"]}
    granted |= _named(accounts, "discretionary_amount", "margin_released", sign=-1)
    sheet.section(_named(accounts, "premium_loadings") | granted, "Profit", accounts["profit"])
    return sheet


def profit_sharing(accounts: Accounts) -> Statement:
    sheet = Statement("Profit-sharing account", "The amount due is the larger of the contractual and the legal one.")
    sheet.memo("Contractual amount", accounts["contractual_amount"])
    sheet.memo("Legal debit balance brought forward", _before(accounts["legal_debit"]))
    sheet.memo("Legal amount", accounts["legal_amount"])
    sheet.memo("Legal debit balance carried forward", accounts["legal_debit"])
    due = {"Amount due": np.maximum(accounts["contractual_amount"], accounts["legal_amount"])}
    due |= _named(accounts, "guaranteed_interest", sign=-1) | {_LEAVERS: -accounts["leavers_bonus"]}
    due["Made up by shareholders"] = accounts["unfunded_bonus"]
    sheet.section(due, "Discretionary amount", accounts["discretionary_amount"], carried=True)
    added, released = accounts["ppe_added"], accounts["ppe_released"]
    moves = {"To the PPE": -added, "From the PPE": released} | _named(accounts, "margin_released")
    sheet.section(moves, "Profit sharing paid", accounts["profit_sharing"])
    stock = {"Opening PPE": _before(accounts["ppe"]), "Added": added, "Released": -released}
    sheet.section(stock, "Closing PPE", accounts["ppe"])
    sheet.memo("Contractual PPE, within it", accounts["contractual_ppe"])
    sheet.memo("Needed for the target rate", accounts["need"])
    for name in ("book_yield", "expected_rate", "target_rate"):
        sheet.memo(label(name), accounts[name], "rate")
    sheet.memo("Credited rate", np.where(accounts["base"] > 0, accounts["credited_rate"], np.nan), "rate")
    return sheet


def reserves(accounts: Accounts) -> Statement:
    sheet = Statement("Movement of reserves", "A payout is profit sharing paid at once, with no reserve left.")
    lines = {"Opening reserves": _before(accounts["reserves"])}
    lines |= _named(accounts, "premiums", "guaranteed_interest", "profit_sharing")
    lines[_LEAVERS] = accounts["leavers_bonus"]
    lines |= _named(accounts, "premium_loadings", "benefits", "social_levies", "payout", sign=-1)
    sheet.section(lines, "Closing reserves", accounts["reserves"])
    return sheet


def pockets(accounts: Accounts, names: Sequence[str]) -> Statement:
    sheet = Statement("Pockets", "Credited rates are before social levies.", 0)
    lines = {name: accounts[f"pocket.{number}.reserve"] for number, name in enumerate(names)}
    sheet.section(lines, "Reserves", accounts["reserves"])
    for number, name in enumerate(names):
        rate = np.where(accounts[f"pocket.{number}.base"] > 0, accounts[f"pocket.{number}.credited_rate"], np.nan)
        sheet.memo(f"Credited to {name}", rate, "rate")
    for number, name in enumerate(names):
        if (debit := accounts[f"pocket.{number}.contractual_debit"]).any():
            sheet.memo(f"Losses carried forward by {name}", debit)
    return sheet


def present_value(accounts: Accounts) -> Statement:
    sheet = Statement("From profit to PVFP", "The deflated flow is the flow to shareholders times the deflator.")
    flows = _named(accounts, "profit", "own_funds_released") | {
        "Put off for want of cash": _before(accounts["unpaid_dividend"]) - accounts["unpaid_dividend"],
        "Left at the horizon": accounts["terminal_shareholders"],
    }
    flow = accounts["dividend"] + accounts["terminal_shareholders"]
    sheet.section(flows, "Flow to shareholders", flow)
    sheet.memo("Deflator", accounts["deflator"], "rate")
    lines = {"PVFP brought forward": _before(accounts["pvfp"]), "Deflated flow": accounts["deflator"] * flow}
    sheet.section(lines, "PVFP so far", accounts["pvfp"])
    return sheet


def cash(accounts: Accounts) -> Statement:
    sheet = Statement("Movement of cash", "The last payments are set aside before the trades, as an estimate.")
    lines = {"Opening cash": _before(accounts["cash"])} | _named(accounts, "cash_interest")
    lines["Coupons and redemptions"] = accounts["bond_receipts"]
    lines["Dividends not reinvested"] = accounts["dividends"] * (1 - accounts["dividend_reinvestment"])
    lines |= _named(accounts, "premiums")
    lines |= _named(accounts, "benefits", "expenses", "investment_expenses", "transaction_costs", sign=-1)
    lines |= {f"Net sales of {label(name).lower()}": -accounts[f"{name}.trade"] for name in ASSET_CLASSES[:CASH]}
    lines |= _named(accounts, "social_levies", "payout", sign=-1) | {"Paid to shareholders": -accounts["dividend"]}
    sheet.section(lines, "Closing cash", accounts["cash"])
    sheet.memo("Set aside for the last payments", accounts["last_payments"])
    sheet.memo("Share of bonds sold beyond what payments need", accounts["bond_sales"], "rate")
    return sheet


def horizon(accounts: Accounts) -> Statement:
    note = "Policyholders share the gains on the part of the book assets that backs their reserves and the PPE."
    sheet = Statement("The last sale, at the horizon", note, len(accounts["cash"]) - 1)
    owed = _named(accounts, "reserves", "ppe") | {"Share of unrealised gains": accounts["terminal_gains"]}
    sheet.section(owed, "To policyholders", accounts["terminal_policyholders"], carried=True)
    sheet.section({"To shareholders": accounts["terminal_shareholders"]}, "Market value", accounts["market_value"])
    return sheet


def guarantees(accounts: Accounts, pockets: int) -> Statement:
    note = "The reserves with this path's exits and no profit sharing. The BEG is the mean of the last value."
    sheet = Statement("The guaranteed part of the BEL", note)
    sheet.memo(
        "Guaranteed reserves", np.sum([accounts[f"pocket.{n}.guaranteed_reserve"] for n in range(pockets)], axis=0)
    )
    sheet.memo("Deflated guaranteed flows so far", accounts["beg"])
    sheet.memo("The same with no dynamic lapses", accounts["structural_beg"])
    return sheet


def levers(accounts: Accounts) -> Statement:
    sheet = Statement(
        "Lever settings", "As the actions left them each year. A trading limit or a target weight of n/a means none."
    )
    for name, lever in LEVERS.items():
        is_set = accounts[name] >= 0 if name.endswith("_target") else np.isfinite(accounts[name])
        values = np.where(is_set, accounts[name], np.nan)
        sheet.memo(name, values, "count" if lever.whole else "amount" if name == "margin_available" else "rate")
    return sheet


def signals(accounts: Accounts) -> Statement:
    sheet = Statement("What the actions saw", "At each year end, once assets have aged and before any trade.")
    for name in ("one_year_rate", "ten_year_rate", "equity_drawdown", "unrealised_gain", "ppe_ratio"):
        sheet.memo(label(name), accounts[name], "rate")
    for name in ("asset_sensitivity", "liability_sensitivity"):
        sheet.memo(label(name), accounts[name], "number")
    return sheet


def _named(accounts: Accounts, *names: str, sign: int = 1) -> dict[str, Floats]:
    return {label(name): sign * accounts[name] for name in names}


def _by_class(accounts: Accounts, field: str) -> dict[str, Floats]:
    return {label(name): accounts[f"{name}.{field}"] for name in ASSET_CLASSES}


def _before(stock: Floats) -> Floats:
    return np.concatenate([[np.nan], stock[:-1]])
