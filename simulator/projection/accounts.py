"""The accounts that every part of the fund posts to."""

from typing import Annotated, NamedTuple

from simulator.engine.blocks import Block, Table
from simulator.engine.lanes import Lanes
from simulator.engine.memory import Per
from simulator.projection.interface import CreditingView, Levers


class Totals(Block):
    """A path's results. Each becomes an attribute of `Outcomes`."""

    pvfp: Lanes
    bel: Lanes
    gap: Lanes
    """G, the deflated gain of the assets."""
    mean_credited_rate: Lanes
    mean_shortfall: Lanes
    dynamic_lapses: Lanes
    opening_market_value: Lanes
    largest_book_error: Lanes


class Accounts(CreditingView, Levers, Totals):
    """The fund as a whole. Stocks hold their opening value until the step that moves them."""

    cash: Lanes
    pdd: Lanes
    pre: Lanes
    own_funds: Lanes
    unbooked_loss: Lanes
    """Already taken out of cash, and still to be charged to income."""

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
    opening_cash: Lanes
    closing_value: Lanes
    """The market value after the latest close."""
    base: Lanes
    """The opening reserves of those who stay."""
    total_base: Lanes
    """The sum of the bases of all years so far."""


class Holding(Block):
    """One asset class. Cash has a place too, for rebalancing."""

    market_value: Lanes
    book_value: Lanes
    """Before PDD."""
    trade: Lanes
    """This year's net purchase."""
    corridor_move: Lanes


class Books(NamedTuple):
    accounts: Accounts
    holdings: Annotated[Table[Holding], Per("asset_class")]
