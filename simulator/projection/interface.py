"""What an action may read, and what it may set."""

from typing import Literal, NamedTuple

from simulator.engine.blocks import Block
from simulator.engine.lanes import Lanes
from simulator.fund.holdings import ASSET_CLASSES
from simulator.limits import LONGEST_PURCHASE

Stage = Literal["investment", "crediting"]


class View(Block):
    """One path at a year end, once assets have aged. Nothing in it depends on a later year."""

    year: Lanes
    """From 1."""
    one_year_rate: Lanes
    ten_year_rate: Lanes
    mean_ten_year_rate: Lanes
    """Over both ends of the year."""
    expected_rate: Lanes
    """What policyholders expect for this year."""
    credited_rate: Lanes
    """Last year's, over all pockets; 0 in year 1."""
    equity_drawdown: Lanes
    """The index of the largest equity line over its peak, less 1: 0 or negative."""
    unrealised_gain: Lanes
    """Market over book value of equity-like lines but property, less 1, before dividends are paid."""
    ppe_ratio: Lanes
    """Opening PPE over opening reserves."""
    asset_sensitivity: Lanes
    liability_sensitivity: Lanes
    market_value: Lanes
    """Of all assets, before this year's payments."""
    book_assets: Lanes
    """At the opening, net of PDD."""
    reserves: Lanes
    """At the opening."""
    ppe: Lanes
    """At the opening."""
    capitalisation_reserve: Lanes
    fixed_bonds_weight: Lanes
    """This and the other weights are shares of `market_value`."""
    floating_bonds_weight: Lanes
    linked_bonds_weight: Lanes
    equity_weight: Lanes
    property_weight: Lanes
    funds_weight: Lanes
    cash_weight: Lanes


class CreditingView(View):
    """What is known besides, once the year's income is."""

    income: Lanes
    book_yield: Lanes
    guaranteed_interest: Lanes
    amount_due: Lanes
    """The larger of the contractual and legal amounts, guaranteed interest included."""


class Levers(Block):
    """Each goes back to its default every year, before the actions run."""

    dividend_reinvestment: Lanes
    """The share of dividends that stays in the line. Default 0."""
    turnover_rate: Lanes
    """The share of unrealised results realised. Default 0."""
    turnover_gains_only: Lanes
    """1 to skip lines at a loss. Default 0."""
    shortest_purchase: Lanes
    """Fixed bonds are bought from this maturity to the next lever's. Default: the standard maturities."""
    longest_purchase: Lanes
    trading_limit: Lanes
    """The most that corridors may move in a year, as a share of assets. Default: no limit."""
    transaction_cost: Lanes
    """On the amounts that corridors move. Default 0."""
    shortfall_cover: Lanes
    """The share of the income missing for the target that realised gains make up. Default 0."""
    gains_cap: Lanes
    """The largest share of unrealised gains that this may use. Default 1."""
    fixed_bonds_low: Lanes
    """This and the other corridor bounds default to the study's."""
    floating_bonds_low: Lanes
    linked_bonds_low: Lanes
    equity_low: Lanes
    property_low: Lanes
    funds_low: Lanes
    cash_low: Lanes
    fixed_bonds_high: Lanes
    floating_bonds_high: Lanes
    linked_bonds_high: Lanes
    equity_high: Lanes
    property_high: Lanes
    funds_high: Lanes
    cash_high: Lanes
    target_rate: Lanes
    """Default: the study's formula."""
    ppe_hold: Lanes
    """1 to hold vintages until they expire; 0, the default, to release each in eight parts."""
    ppe_cap: Lanes
    """The share of the opening PPE that may be drawn by choice. Default 0."""
    margin_available: Lanes
    """The most that the insurer gives up towards the target, as an amount. Default 0."""


class Bounds(NamedTuple):
    """A lever outside its bounds stops the run: clipping would hide the action's mistake."""

    low: float
    high: float
    whole: bool = False
    at_most: str | None = None
    """Another lever, which it may not pass."""


_SHARE, _SWITCH, _ANY_AMOUNT = Bounds(0, 1), Bounds(0, 1, whole=True), Bounds(0, float("inf"))
_TARGET = {"target_rate": Bounds(-1, float("inf"))}
LEVER_BOUNDS: dict[Stage, dict[str, Bounds]] = {
    "investment": {
        "dividend_reinvestment": _SHARE,
        "turnover_rate": _SHARE,
        "turnover_gains_only": _SWITCH,
        "shortest_purchase": Bounds(1, LONGEST_PURCHASE, whole=True, at_most="longest_purchase"),
        "longest_purchase": Bounds(1, LONGEST_PURCHASE, whole=True),
        "trading_limit": _ANY_AMOUNT,
        "transaction_cost": _SHARE,
        "shortfall_cover": _SHARE,
        "gains_cap": _SHARE,
        **{f"{name}_low": Bounds(0, 1, at_most=f"{name}_high") for name in ASSET_CLASSES},
        **{f"{name}_high": _SHARE for name in ASSET_CLASSES},
        **_TARGET,
    },
    "crediting": {**_TARGET, "ppe_hold": _SWITCH, "ppe_cap": _SHARE, "margin_available": _ANY_AMOUNT},
}

SIGNALS = ("unrealised_gain", "equity_drawdown", "ten_year_rate", "ppe_ratio", "year")
"""The fields of the view on which a rule can switch an action's setting."""
