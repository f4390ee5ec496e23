"""What the kernel remembers of each path, and where."""

from typing import NamedTuple

from simulator.arrays import Integers
from simulator.engine.blocks import Block
from simulator.engine.lanes import LANES, Lanes
from simulator.projection.interface import CreditingView, Levers

ROW_BYTES = 8 * LANES


class Totals(Block):
    """A path's results."""

    pvfp: Lanes
    bel: Lanes
    gap: Lanes
    """G, the deflated gain of the assets."""
    mean_credited_rate: Lanes
    mean_shortfall: Lanes
    dynamic_lapses: Lanes
    opening_market_value: Lanes
    book_error: Lanes


class Accounts(CreditingView, Levers, Totals):
    """The fund as a whole. Stocks hold their opening value until the step that moves them."""

    cash: Lanes
    pdd: Lanes
    pre: Lanes
    own_funds: Lanes

    cash_interest: Lanes
    bond_income: Lanes
    """Coupons, amortisation and indexation."""
    dividends: Lanes
    equity_gains: Lanes
    """Realised on equity-like lines."""
    bond_gains: Lanes
    investment_expenses: Lanes
    default_loss: Lanes
    capitalisation_reserve_rise: Lanes
    pdd_rise: Lanes
    pre_rise: Lanes

    premiums: Lanes
    premium_loadings: Lanes
    reserve_loadings: Lanes
    benefits: Lanes
    expenses: Lanes
    """Other than on investments."""

    contractual_amount: Lanes
    legal_amount: Lanes
    discretionary_amount: Lanes
    need: Lanes
    ppe_added: Lanes
    ppe_released: Lanes
    margin_released: Lanes
    profit_sharing: Lanes
    """All that is paid above the guarantees, before levies."""
    social_levies: Lanes
    payout: Lanes
    """Profit sharing paid at once because no reserve is left to credit."""
    profit: Lanes
    terminal_policyholders: Lanes
    terminal_shareholders: Lanes

    deflator: Lanes
    equity_index: Lanes
    equity_peak: Lanes
    opening_cash: Lanes
    closing_value: Lanes
    """The market value after the latest close."""
    base: Lanes
    """The opening reserves of those who stay."""
    total_base: Lanes


class Holding(Block):
    """One asset class. Cash has a place too, for rebalancing."""

    market_value: Lanes
    book_value: Lanes
    """Before PDD."""
    trade: Lanes
    """This year's net purchase."""
    corridor_move: Lanes
    opening_share: Lanes
    """Of the bonds held at the valuation date, the part not sold."""
    scale: Lanes
    """What the bond ladder's flows are multiplied by, so that a sale need not touch them."""
    nominal: Lanes
    """Of floating bonds."""


class Line(Block):
    """One equity-like line."""

    market_value: Lanes
    book_value: Lanes
    pdd: Lanes
    was_under: Lanes
    """1 if under the PDD threshold at the last year end."""


class Pocket(Block):
    reserve: Lanes
    base: Lanes


class Level(Block):
    """The pockets of one guarantee. They are credited the same rate, so it is worked out once."""

    base: Lanes
    credited_rate: Lanes
    dynamic_lapse_rate: Lanes


class Rung(Block):
    """A bond class's flows in one year. Linked bonds are in money of the valuation date."""

    flow: Lanes
    """Coupons and redemptions; for floating bonds, margins alone."""
    redemption: Lanes


class Economy(Block):
    """One year end of the scenarios."""

    deflator: Lanes
    inflation: Lanes
    one_year_rate: Lanes
    ten_year_rate: Lanes
    liability_sensitivity: Lanes


class Cell(Block):
    """One entry of a table."""

    value: Lanes


class Layout(NamedTuple):
    """The first row of each part of the memory. `Accounts` start at row 0."""

    holdings: int
    vintages: int
    lines: int
    pockets: int
    levels: int
    genes: int
    coupons: int
    ladders: int
    economy: int
    returns: int
    prices: int
    real_prices: int
    rows: int
    ladder_length: int
    maturities: int
    indices: int


class State(NamedTuple):
    """The parts of the memory, for one block of paths."""

    accounts: Accounts
    cells: Cell
    """The whole memory, by row."""
    holdings: Holding
    vintages: Cell
    """The PPE by age."""
    lines: Line
    pockets: Pocket
    levels: Level
    coupons: Cell
    """Room for par coupons."""
    ladders: Rung
    """[bond class, year]"""
    economy: Economy
    """[year]"""
    returns: Cell
    """[year, index]"""
    prices: Cell
    """[year, maturity - 1]"""
    real_prices: Cell
    last_flow: Integers
    """By bond class, the last year in which any lane has a flow."""
    layout: Layout
    address: int
