"""The yearly statements that every fund has."""

from collections.abc import Mapping, Sequence

import numpy as np

from experiments.output.results.table import label
from experiments.studies.explain.statement import Accounts, Statement, before, expense_lines, named, used
from simulator.arrays import Floats
from simulator.fund.holdings import ASSET_CLASSES, CASH
from simulator.projection.driver.run import LEAK_LIMIT
from simulator.projection.interface import LEVERS

_LEAVERS = "Profit sharing of leavers"
_UNIT_ASSETS = "Assets that back the units"


def balance_sheet(accounts: Accounts) -> Statement:
    sheet = Statement("Balance sheet at book value", "Year 0 is the valuation date.", 0)
    held, total = _by_class(accounts, "book_value") | {"PDD": -accounts["pdd"]}, _with_units(accounts, "book_assets")
    held |= used({"Hedges": accounts["hedge_book_value"], _UNIT_ASSETS: accounts["unit_value"]})
    sheet.section(held, "Assets", total)
    owed = named(accounts, "reserves") | used({"Units": accounts["unit_value"]})
    owed |= named(accounts, "ppe", "pre", "capitalisation_reserve", "own_funds", "unpaid_dividend")
    rounding = total[0] - sum(line[0] for line in owed.values())
    if abs(rounding) > LEAK_LIMIT * abs(_with_units(accounts, "market_value")[0]) / 10:
        owed["Rounding in the opening books"] = np.full_like(accounts["ppe"], rounding)
    sheet.section(owed, "Liabilities", total)
    return sheet


def market_values(accounts: Accounts, has_hedges: bool) -> Statement:
    note = "These figures are at the close of each year. The last year is shown before the fund is wound up."
    note += " Hedges are left out: they are priced at the valuation date alone." * has_hedges
    sheet = Statement("Assets at market value", note, 0)
    held = _by_class(accounts, "market_value") | used({_UNIT_ASSETS: accounts["unit_value"]})
    sheet.section(held, "Market value", _with_units(accounts, "market_value"))
    return sheet


def income_statement(accounts: Accounts) -> Statement:
    sheet = Statement("Income statement", "Before tax. Loadings on reserves lower what is due to policyholders.")
    earned = _cash_interest(accounts) | named(accounts, "bond_income", "dividends")
    earned |= used(named(accounts, "hedge_payoffs") | named(accounts, "hedge_amortisation", sign=-1))
    earned |= {
        "Realised on equity-like lines": accounts["equity_gains"],
        "Realised on bonds": accounts["bond_gains"],
        "To the capitalisation reserve": -accounts["capitalisation_reserve_rise"],
        "To the PDD": -accounts["pdd_rise"],
        "To the PRE": -accounts["pre_rise"],
    }
    spent = named(accounts, "investment_expenses", "transaction_costs", "default_loss", sign=-1)
    sheet.section(earned | spent, "Financial income", accounts["income"], carried=True)
    technical = named(accounts, "premium_loadings") | _kept_from_exits(accounts) | _costs(accounts)
    granted = named(accounts, "guaranteed_interest", sign=-1) | {_LEAVERS: -accounts["leavers_bonus"]}
    granted |= named(accounts, "discretionary_amount", "margin_released", sign=-1)
    sheet.section(technical | granted | used(named(accounts, "unit_result")), "Profit", accounts["profit"])
    return sheet


def profit_sharing(accounts: Accounts) -> Statement:
    sheet = Statement("Profit-sharing account", "The amount due is the larger of the contractual and the legal one.")
    sheet.memo("Contractual amount", accounts["contractual_amount"])
    beyond_loadings = _kept_from_exits(accounts) | _costs(accounts)
    if len(beyond_loadings) > 1:
        technical = sum(beyond_loadings.values(), accounts["reserve_loadings"] + accounts["premium_loadings"])
        sheet.memo("Technical result in the legal account", technical)
    for line in used(named(accounts, "unit_result")).values():
        sheet.memo("Unit result, outside the legal account", line)
    sheet.memo("Legal debit balance brought forward", before(accounts["legal_debit"]))
    sheet.memo("Legal amount", accounts["legal_amount"])
    sheet.memo("Legal debit balance carried forward", accounts["legal_debit"])
    due = {"Amount due": np.maximum(accounts["contractual_amount"], accounts["legal_amount"])}
    due |= named(accounts, "guaranteed_interest", sign=-1) | {_LEAVERS: -accounts["leavers_bonus"]}
    due["Made up by shareholders"] = accounts["unfunded_bonus"]
    sheet.section(due, "Discretionary amount", accounts["discretionary_amount"], carried=True)
    added, released = accounts["ppe_added"], accounts["ppe_released"]
    moves = {"To the PPE": -added, "From the PPE": released} | named(accounts, "margin_released")
    sheet.section(moves, "Profit sharing paid", accounts["profit_sharing"])
    stock = {"Opening PPE": before(accounts["ppe"]), "Added": added, "Released": -released}
    sheet.section(stock, "Closing PPE", accounts["ppe"])
    sheet.memo("Contractual PPE, within it", accounts["contractual_ppe"])
    sheet.memo("Needed for the target rate", accounts["need"])
    for name in ("book_yield", "expected_rate", "target_rate"):
        sheet.memo(label(name), accounts[name], "rate")
    sheet.memo("Credited rate", np.where(accounts["base"] > 0, accounts["credited_rate"], np.nan), "rate")
    return sheet


def reserves(accounts: Accounts) -> Statement:
    sheet = Statement("Movement of reserves", "A payout is profit sharing paid at once, with no reserve left.")
    lines = {"Opening reserves": before(accounts["reserves"])}
    lines |= named(accounts, "premiums", "guaranteed_interest", "profit_sharing")
    lines[_LEAVERS] = accounts["leavers_bonus"]
    lines |= named(accounts, "premium_loadings", "benefits", "social_levies", "payout", sign=-1)
    lines |= _kept_from_exits(accounts, sign=-1) | _switches(accounts)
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
    flows = named(accounts, "profit", "own_funds_released") | {
        "Put off for want of cash": before(accounts["unpaid_dividend"]) - accounts["unpaid_dividend"],
        "Left at the horizon": accounts["terminal_shareholders"],
    }
    flow = accounts["dividend"] + accounts["terminal_shareholders"]
    sheet.section(flows, "Flow to shareholders", flow)
    sheet.memo("Deflator", accounts["deflator"], "rate")
    lines = {"PVFP brought forward": before(accounts["pvfp"]), "Deflated flow": accounts["deflator"] * flow}
    sheet.section(lines, "PVFP so far", accounts["pvfp"])
    return sheet


def cash(accounts: Accounts) -> Statement:
    sheet = Statement("Movement of cash", "The last payments are set aside before the trades, as an estimate.")
    lines = {"Opening cash": before(accounts["cash"])} | _cash_interest(accounts)
    lines["Coupons and redemptions"] = accounts["bond_receipts"]
    lines |= used(named(accounts, "hedge_payoffs"))
    lines["Dividends not reinvested"] = accounts["dividends"] * (1 - accounts["dividend_reinvestment"])
    lines |= named(accounts, "premiums") | named(accounts, "benefits", sign=-1) | _costs(accounts)
    lines |= named(accounts, "investment_expenses", "transaction_costs", sign=-1)
    lines |= _switches(accounts) | used(named(accounts, "unit_result"))
    lines |= {f"Net sales of {label(name).lower()}": -accounts[f"{name}.trade"] for name in ASSET_CLASSES[:CASH]}
    lines |= named(accounts, "social_levies", "payout", sign=-1) | {"Paid to shareholders": -accounts["dividend"]}
    sheet.section(lines, "Closing cash", accounts["cash"])
    sheet.memo("Set aside for the last payments", accounts["last_payments"])
    sheet.memo("Share of bonds sold beyond what payments need", accounts["bond_sales"], "rate")
    return sheet


def horizon(accounts: Accounts) -> Statement:
    note = "Policyholders share the gains on the part of the book assets that backs their reserves and the PPE."
    sheet = Statement("The last sale, at the horizon", note, len(accounts["cash"]) - 1)
    owed = named(accounts, "reserves", "ppe") | {"Share of unrealised gains": accounts["terminal_gains"]}
    owed |= used({"Units": accounts["unit_value"]})
    sheet.section(owed, "To policyholders", _with_units(accounts, "terminal_policyholders"), carried=True)
    left = {"To shareholders": accounts["terminal_shareholders"]}
    sheet.section(left, "Market value", _with_units(accounts, "market_value"))
    return sheet


def guarantees(accounts: Accounts, pockets: int) -> Statement:
    note = "These are the reserves with this path's exits and no profit sharing. The BEG is the mean of the last value."
    sheet = Statement("The guaranteed part of the BEL", note)
    sheet.memo(
        "Guaranteed reserves", np.sum([accounts[f"pocket.{n}.guaranteed_reserve"] for n in range(pockets)], axis=0)
    )
    sheet.memo("Deflated guaranteed flows so far", accounts["beg"])
    if accounts["unit_bel"].any():
        sheet.memo("The units' part of them", accounts["unit_bel"])
        sheet.memo("The euro fund's part", accounts["beg"] - accounts["unit_bel"])
        sheet.memo(
            "That part with no dynamic lapses, and units at forward rates",
            accounts["structural_beg"] - accounts["unit_gap"],
        )
    else:
        sheet.memo("The same with no dynamic lapses", accounts["structural_beg"])
    return sheet


def levers(accounts: Accounts, at_the_start: Mapping[str, float]) -> Statement:
    """`at_the_start` holds the levers of the hedges that are bought."""
    note = (
        'These are the levers after each year\'s actions. "n/a" means that there is no trading limit or target weight.'
    )
    sheet = Statement("Lever settings", note, 0 if at_the_start else 1)
    is_start = np.arange(len(accounts["cash"])) == 0
    for name, value in at_the_start.items():
        sheet.memo(name, np.where(is_start, value, np.nan), "count" if name.endswith("_term") else "rate")
    for name, lever in LEVERS.items():
        is_set = accounts[name] >= 0 if name.endswith("_target") else np.isfinite(accounts[name])
        values = np.where(is_set & ~is_start, accounts[name], np.nan)
        sheet.memo(name, values, "count" if lever.whole else "amount" if name == "margin_available" else "rate")
    return sheet


def signals(accounts: Accounts) -> Statement:
    sheet = Statement(
        "What the actions saw",
        "These figures are at each year end, after the year's market moves and before any trade.",
    )
    for name in ("one_year_rate", "ten_year_rate", "equity_drawdown", "unrealised_gain", "ppe_ratio"):
        sheet.memo(label(name), accounts[name], "rate")
    if accounts["unit_value"].any():
        # The trace holds closing values, and actions see opening ones.
        sheet.memo("Unit share", before(accounts["unit_share"]), "rate")
    for name in ("asset_sensitivity", "liability_sensitivity"):
        sheet.memo(label(name), accounts[name], "number")
    return sheet


def _by_class(accounts: Accounts, field: str) -> dict[str, Floats]:
    return {label(name): accounts[f"{name}.{field}"] for name in ASSET_CLASSES}


def _with_units(accounts: Accounts, name: str) -> Floats:
    return accounts[name] + accounts["unit_value"]


def _cash_interest(accounts: Accounts) -> dict[str, Floats]:
    lost = accounts["interest_on_exits"]
    return {"Cash interest": accounts["cash_interest"] + lost} | used({"Interest lost on mid-year exits": -lost})


def _kept_from_exits(accounts: Accounts, sign: int = 1) -> dict[str, Floats]:
    """What leaves the reserves, and is not paid."""
    return used(named(accounts, "surrender_charges", "mortality_result", sign=sign))


def _costs(accounts: Accounts) -> dict[str, Floats]:
    commissions = used(named(accounts, "commissions", sign=-1))
    return expense_lines(accounts["expenses"], accounts["fixed_expenses"]) | commissions


def _switches(accounts: Accounts) -> dict[str, Floats]:
    return used(
        {"Switches from units": accounts["switches_to_euro"], "Switches to units": -accounts["switches_to_units"]}
    )
