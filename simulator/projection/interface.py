"""What an action may read, and what it may set."""

from math import inf
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, get_args

from simulator.engine.blocks import Block, Each, Many, declarations
from simulator.engine.lanes import Lanes
from simulator.fund.holdings import ASSET_CLASSES
from simulator.limits import LONGEST_PURCHASE

Stage = Literal["hedging", "investment", "crediting"]


class Lever(NamedTuple):
    """A lever outside its bounds stops the run: clipping would hide the action's mistake."""

    stages: tuple[Stage, ...]
    low: float = 0.0
    high: float = 1.0
    whole: bool = False
    at_most: str = ""
    """Another lever, which it may not pass."""
    default: float = 0.0
    """Unless the study gives one."""

    @property
    def bounds(self) -> str:
        highest = self.at_most or format(self.high, "g")
        number = "whole number" if self.whole else "number"
        return f"It must be a {number} from {self.low:g} to {highest}. Keep it there with min and max."


_HEDGING: tuple[Stage, ...] = ("hedging",)
_INVESTMENT: tuple[Stage, ...] = ("investment",)
_CREDITING: tuple[Stage, ...] = ("crediting",)


class _Interface(Block):
    if TYPE_CHECKING:  # The names by asset class are derived, so a type checker cannot list them.

        def __getattr__(self, name: str) -> Lanes: ...
        def __setattr__(self, name: str, value: Lanes) -> None: ...


class View(_Interface):
    """What an action may read on one path at a year end, once assets have aged. None of it depends on later years."""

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
    """Of all assets but those of the units, before this year's payments."""
    book_assets: Lanes
    """At the opening, net of PDD."""
    reserves: Lanes
    """At the opening."""
    ppe: Lanes
    """At the opening."""
    unit_value: Lanes
    """Of all units, at the opening."""
    unit_share: Lanes
    """That value over itself plus the opening reserves."""
    capitalisation_reserve: Lanes
    weight: Annotated[Many[Lanes], Each("{}_weight", ASSET_CLASSES)]
    """An action reads `equity_weight` and so on, as shares of `market_value`."""


class CreditingView(View):
    """The view, with the figures that become known once the year's income is computed."""

    income: Lanes
    book_yield: Lanes
    guaranteed_interest: Lanes
    amount_due: Lanes
    """The larger of the contractual and legal amounts, guaranteed interest included."""


class Levers(_Interface):
    """What an action may set. Each lever goes back to its default every year, before the actions run."""

    dividend_reinvestment: Annotated[Lanes, Lever(_INVESTMENT)]
    """The share of dividends that stays in the line."""
    turnover_rate: Annotated[Lanes, Lever(_INVESTMENT)]
    """The share of unrealised results realised."""
    turnover_gains_only: Annotated[Lanes, Lever(_INVESTMENT, whole=True)]
    """1 to skip lines at a loss."""
    shortest_purchase: Annotated[Lanes, Lever(_INVESTMENT, 1, LONGEST_PURCHASE, True, at_most="longest_purchase")]
    """Fixed bonds are bought from this maturity to the next lever's. Default: the standard maturities."""
    longest_purchase: Annotated[Lanes, Lever(_INVESTMENT, 1, LONGEST_PURCHASE, whole=True)]
    credit_share: Annotated[Lanes, Lever(_INVESTMENT)]
    """Of the fixed bonds bought, those not of governments. Default: today's. Risk-neutral paths ignore it."""
    bbb_share: Annotated[Lanes, Lever(_INVESTMENT)]
    """Of those, the ones rated BBB or worse. Default: today's."""
    trading_limit: Annotated[Lanes, Lever(_INVESTMENT, high=inf, default=inf)]
    """The most that is bought and sold in a year beyond the cash flow, as a share of assets."""
    transaction_cost: Annotated[Lanes, Lever(_INVESTMENT)]
    """On every net trade. Default: the study's."""
    shortfall_cover: Annotated[Lanes, Lever(_INVESTMENT)]
    """The share of the income missing for the target that realised gains make up."""
    gains_cap: Annotated[Lanes, Lever(_INVESTMENT, default=1.0)]
    """The largest share of unrealised gains that this may use."""
    low: Annotated[Many[Lanes], Each("{}_low", ASSET_CLASSES), Lever(_INVESTMENT, at_most="{}_high")]
    """An action sets `equity_low` and so on. Default: the study's corridors."""
    high: Annotated[Many[Lanes], Each("{}_high", ASSET_CLASSES), Lever(_INVESTMENT, default=1.0)]
    target: Annotated[Many[Lanes], Each("{}_target", ASSET_CLASSES), Lever(_INVESTMENT, low=-1, default=-1.0)]
    """An action sets `equity_target` and so on: the weights that the cash flow is steered to. Negative: none."""
    target_rate: Annotated[Lanes, Lever((*_INVESTMENT, *_CREDITING), -1, inf)]
    """Default: the study's formula."""
    ppe_hold: Annotated[Lanes, Lever(_CREDITING, whole=True)]
    """1 to hold vintages until they expire; 0 to release each in eight parts."""
    ppe_cap: Annotated[Lanes, Lever(_CREDITING)]
    """The share of the opening PPE that may be drawn by choice."""
    margin_available: Annotated[Lanes, Lever(_CREDITING, high=inf)]
    """The most that the insurer gives up towards the target, as an amount."""


class HedgeLevers(_Interface):
    """What a hedging action may set. These levers are set once, at the valuation date and before any shock."""

    cap_share: Annotated[Lanes, Lever(_HEDGING)]
    """The notional of a cap on the ten-year rate, as a share of the euro reserves."""
    cap_strike: Annotated[Lanes, Lever(_HEDGING, -0.05, 0.25)]
    cap_term: Annotated[Lanes, Lever(_HEDGING, 1, LONGEST_PURCHASE, whole=True, default=1)]
    floor_share: Annotated[Lanes, Lever(_HEDGING)]
    """The same for a floor."""
    floor_strike: Annotated[Lanes, Lever(_HEDGING, -0.05, 0.25)]
    floor_term: Annotated[Lanes, Lever(_HEDGING, 1, LONGEST_PURCHASE, whole=True, default=1)]
    put_share: Annotated[Lanes, Lever(_HEDGING)]
    """The share of the equity class that puts cover, on each of its indices."""
    put_strike: Annotated[Lanes, Lever(_HEDGING, 0, 2, default=1)]
    """As a share of today's index."""
    put_term: Annotated[Lanes, Lever(_HEDGING, 1, LONGEST_PURCHASE, whole=True, default=1)]


def _levers(block: type[Block]) -> dict[str, Lever]:
    levers = {}
    for name, declared in declarations(block).items():
        lever, each = declared.mark(Lever), declared.mark(Each) or Each(name, ("",))
        assert lever is not None, f"{name} needs its stage and bounds"
        for label in each.labels:
            levers[each.pattern.format(label)] = lever._replace(at_most=lever.at_most.format(label))
    return levers


LEVERS = _levers(Levers)
"""Those of the yearly stages."""
LEVER_BOUNDS = {
    stage: {name: lever for name, lever in (LEVERS | _levers(HedgeLevers)).items() if stage in lever.stages}
    for stage in get_args(Stage)
}

SIGNALS = ("unrealised_gain", "equity_drawdown", "ten_year_rate", "ppe_ratio", "year")
"""The fields of the view on which a rule can switch an action's setting."""
