"""The accounts that every part of the fund posts to."""

from typing import Annotated, NamedTuple

from simulator.engine.blocks import Block, Many
from simulator.engine.lanes import Lanes
from simulator.engine.memory import Per
from simulator.projection.interface import CreditingView, Levers


class Totals(Block):
    """A path's results. Each becomes an attribute of `Outcomes`."""

    pvfp: Lanes
    bel: Lanes
    gap: Lanes
    """G, the deflated gain of the assets."""
    beg: Lanes
    """The guaranteed part of the BEL, on the exits that the path really had."""
    structural_beg: Lanes
    """The euro fund's with no dynamic lapses, plus `unit_gap`. Its mean is known, so it is a control variate."""
    unit_bel: Lanes
    """The units' part of the BEL and of the BEG. Switches count as their flows."""
    unit_gap: Lanes
    """The units' part of G."""
    mean_credited_rate: Lanes
    mean_shortfall: Lanes
    dynamic_lapses: Lanes
    opening_market_value: Lanes
    hedge_premium: Lanes
    """What the policy paid for its hedges at the valuation date, with the margin."""
    hedge_margin: Lanes
    largest_book_error: Lanes


class Accounts(CreditingView, Levers, Totals):
    """The fund as a whole. Stocks hold their opening value until the step that moves them."""

    cash: Lanes
    pdd: Lanes
    pre: Lanes
    hedge_book_value: Lanes
    """It is in the book assets. After the valuation date, hedges are in no market value."""
    own_funds: Lanes
    unpaid_dividend: Lanes
    """Owed to shareholders, and waiting for cash."""
    contractual_ppe: Lanes
    """The part of the PPE that belongs to earmarked pockets."""
    legal_debit: Lanes
    """K: the legal account's debit balance, carried forward. It is a memorandum, and no asset."""
    unbooked_loss: Lanes
    """Already taken out of cash, and still to be charged to income."""
    unbooked_charges: Lanes
    """Surrender charges that are already in cash, and still to be booked. The next is the same for units."""
    unbooked_unit_charges: Lanes
    premium_factor: Lanes
    """What the plan's next premiums are multiplied by."""

    cash_interest: Lanes
    bond_receipts: Lanes
    """Coupons and redemptions."""
    bond_redemptions: Lanes
    bond_income: Lanes
    """Coupons, amortisation and indexation."""
    dividends: Lanes
    equity_gains: Lanes
    """Realised on equity-like lines."""
    bond_gains: Lanes
    hedge_payoffs: Lanes
    hedge_amortisation: Lanes
    investment_expenses: Lanes
    transaction_costs: Lanes
    bond_sales: Lanes
    """The share of the bonds' market value that is sold beyond what payments need."""
    default_loss: Lanes
    capitalisation_reserve_rise: Lanes
    pdd_rise: Lanes
    pre_rise: Lanes

    premiums: Lanes
    premium_loadings: Lanes
    reserve_loadings: Lanes
    benefits: Lanes
    leavers_bonus: Lanes
    """The part of the benefits and of the switches to units that is profit sharing."""
    expenses: Lanes
    """Of the euro fund, other than on investments."""
    fixed_expenses: Lanes
    """The part of them that is per policy or overhead."""
    opening_policies: Lanes
    commissions: Lanes
    surrender_charges: Lanes
    mortality_result: Lanes
    """Of annuities: the reserves released, less the payments."""
    interest_on_exits: Lanes
    """What cash did not earn because exits were paid at mid-year. It is already out of `cash_interest`."""

    unit_growth: Lanes
    unit_premiums: Lanes
    unit_premium_loadings: Lanes
    unit_fees: Lanes
    unit_rebates: Lanes
    unit_benefits: Lanes
    unit_surrender_charges: Lanes
    death_floor_cost: Lanes
    unit_expenses: Lanes
    unit_fixed_expenses: Lanes
    """The part of them that is per policy or overhead."""
    unit_commissions: Lanes
    switches_to_units: Lanes
    switches_to_euro: Lanes
    unit_result: Lanes

    running_income: Lanes
    """The financial income before realised results, provisions and the cost of trades."""
    technical_income: Lanes
    """The euro fund's technical result, but for the loadings on reserves, which only lower what is credited."""
    contractual_amount: Lanes
    legal_amount: Lanes
    unfunded_bonus: Lanes
    """What the amount due lacks to pay the leavers' bonus and the pockets' own clauses. Shareholders bear it."""
    discretionary_amount: Lanes
    common_amount: Lanes
    """The part of the discretionary amount that no clause gives to one pocket."""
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
    own_funds_released: Lanes
    dividend: Lanes
    """The cash paid to shareholders. It is negative when they pay in a loss."""
    terminal_gains: Lanes
    """The policyholders' part of the gains of the last sale."""
    terminal_policyholders: Lanes
    terminal_shareholders: Lanes

    deflator: Lanes
    last_payments: Lanes
    """The cash set aside at rebalancing for what is paid at the close."""
    cash_aim: Lanes
    """The cash that the planned trades must leave, besides the last payments."""
    cash_kept: Lanes
    """The cash that the latest rebalancing chose to hold. Any more, or less, is the cash flow of the next."""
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


class Books(NamedTuple):
    accounts: Accounts
    holdings: Annotated[Many[Holding], Per("asset_class")]
