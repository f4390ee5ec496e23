"""Yearly statements: lines by year, whose totals are the kernel's own and are checked against their lines."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from experiments.output.results.table import Table, label
from experiments.valuation.units import Unit
from simulator.arrays import Floats
from simulator.fund.holdings import ASSET_CLASSES
from simulator.projection.driver.run import LEAK_LIMIT
from simulator.projection.interface import LEVERS

Accounts = Mapping[str, Floats]
"""One path's trace, each name [year], from the valuation date."""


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
    sheet = Statement("Balance sheet at book value", "Year 0 is the valuation date. Profit is paid out each year.", 0)
    sheet.section(_by_class(accounts, "book_value") | {"PDD": -accounts["pdd"]}, "Assets", accounts["book_assets"])
    owed = _named(accounts, "reserves", "ppe", "pre", "capitalisation_reserve", "own_funds")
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
    spent = _named(accounts, "investment_expenses", "default_loss", sign=-1)
    sheet.section(earned | spent, "Financial income", accounts["income"], carried=True)
    granted = _named(accounts, "expenses", "guaranteed_interest", "discretionary_amount", "margin_released", sign=-1)
    sheet.section(_named(accounts, "premium_loadings") | granted, "Profit", accounts["profit"])
    return sheet


def profit_sharing(accounts: Accounts) -> Statement:
    sheet = Statement("Profit-sharing account", "The amount due is the larger of the contractual and the legal one.")
    sheet.memo("Contractual amount", accounts["contractual_amount"])
    sheet.memo("Legal amount", accounts["legal_amount"])
    due = {"Amount due": np.maximum(accounts["contractual_amount"], accounts["legal_amount"])}
    due |= _named(accounts, "guaranteed_interest", sign=-1)
    sheet.section(due, "Discretionary amount", accounts["discretionary_amount"], carried=True)
    added, released = accounts["ppe_added"], accounts["ppe_released"]
    moves = {"To the PPE": -added, "From the PPE": released} | _named(accounts, "margin_released")
    sheet.section(moves, "Profit sharing paid", accounts["profit_sharing"])
    stock = {"Opening PPE": _before(accounts["ppe"]), "Added": added, "Released": -released}
    sheet.section(stock, "Closing PPE", accounts["ppe"])
    sheet.memo("Needed for the target rate", accounts["need"])
    for name in ("book_yield", "expected_rate", "target_rate"):
        sheet.memo(label(name), accounts[name], "rate")
    sheet.memo("Credited rate", np.where(accounts["base"] > 0, accounts["credited_rate"], np.nan), "rate")
    return sheet


def reserves(accounts: Accounts) -> Statement:
    sheet = Statement("Movement of reserves", "A payout is profit sharing paid at once, with no reserve left.")
    lines = {"Opening reserves": _before(accounts["reserves"])}
    lines |= _named(accounts, "premiums", "guaranteed_interest", "profit_sharing")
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
    return sheet


def present_value(accounts: Accounts) -> Statement:
    sheet = Statement("From profit to PVFP", "The deflated flow is the flow to shareholders times the deflator.")
    flows = {"Profit": accounts["profit"], "Left at the horizon": accounts["terminal_shareholders"]}
    flow = accounts["profit"] + accounts["terminal_shareholders"]
    sheet.section(flows, "Flow to shareholders", flow)
    sheet.memo("Deflator", accounts["deflator"], "rate")
    lines = {"PVFP brought forward": _before(accounts["pvfp"]), "Deflated flow": accounts["deflator"] * flow}
    sheet.section(lines, "PVFP so far", accounts["pvfp"])
    return sheet


def levers(accounts: Accounts) -> Statement:
    sheet = Statement("Lever settings", "As the actions left them each year. A trading limit of n/a means none.")
    for name, lever in LEVERS.items():
        values = np.where(np.isfinite(accounts[name]), accounts[name], np.nan)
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
