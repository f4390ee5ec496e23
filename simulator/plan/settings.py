"""The business plan: what it sells, and what it pays to shareholders."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from simulator.settings import Amount, Rate, Settings, Share

MAX_PLAN_YEARS, USUAL_YEARS = 10, 5
Years = Annotated[int, Field(ge=1, le=150)]
Fee = Annotated[float, Field(ge=0, le=0.1)]
Cost = Annotated[float, Field(ge=0, le=0.5)]


class Plan(Settings):
    """New business and dividends."""

    premiums: Annotated[tuple[Amount, ...], Field(max_length=MAX_PLAN_YEARS)] | None = None
    """Of new contracts, before loadings, in euros and units together: one amount for each year, paid at its end."""
    rate_sensitivity: Annotated[float, Field(ge=0, le=200)] | None = None
    """Required with `premiums`. At 20, they rise by 20% when last year's rate was one point over the expected one."""
    years: Annotated[int, Field(ge=1, le=MAX_PLAN_YEARS)] | None = None
    """The year ends at which solvency is valued. By default one for each premium, or else 5."""
    target_ratio: Annotated[float, Field(ge=0, le=10)] = 1.5
    """No dividend takes the solvency ratio under this. 1.5 is 150%."""
    equity_premium: Annotated[float, Field(ge=-0.1, le=0.1)] = 0.0
    """What equity earns over cash each year, on the central path."""
    property_premium: Annotated[float, Field(ge=-0.1, le=0.1)] = 0.0
    """The same for property."""
    acquisition_cost: Cost | None = None
    """A share of each new premium. By default `expenses.on_premiums`."""
    pocket: str | None = None
    """The model for the new contracts. By default the largest savings pocket among those of the lowest guarantee."""
    age: Annotated[int, Field(ge=0, le=110)] | None = None
    """Of the buyers, half of whom are women. By default the mean age at which the pocket's contracts were bought."""
    mean_premium: Annotated[float, Field(gt=0)] | None = None
    """Of one contract, in the study's unit, to count the policies. By default what the pocket's hold on average."""
    guarantee: Rate | None = None
    """Net of the loading."""
    guarantee_years: Years | None = None
    """From the sale."""
    later_guarantee: Rate | None = None
    """After those years."""
    profit_share: Share | None = None
    """Of the book yield."""
    loading: Fee | None = None
    """A year, on reserves."""
    premium_loading: Cost | None = None
    """On the premium."""
    surrender_charge: Cost | None = None
    """On lapses."""
    commission: Fee | None = None
    """A year, on reserves."""
    term: Years | None = None
    """The years after which a contract is paid. By default it has none."""
    lapse_rate: Share | None = None
    """One rate for every year, in place of the pocket's lapse table. With `[run_off]`, by default its first year's."""
    unit_share: Share | None = None
    """The part of the premium that buys units."""
    unit_index: Annotated[str, Field(min_length=1)] | None = None
    """This and the next four are by default those of the largest unit holding of the pocket, or else of the fund."""
    unit_fee: Fee | None = None
    """A year."""
    unit_rebate: Fee | None = None
    """A year."""
    unit_commission: Fee | None = None
    """A year."""
    death_floor: bool | None = None
    """Whether death pays at least what was put into units."""

    @model_validator(mode="after")
    def _states_its_sensitivity(self) -> Self:
        if self.premiums and self.rate_sensitivity is None:
            raise ValueError(
                "premiums need a rate_sensitivity, which has no default because it decides the best credited rate. "
                "Give 0 if sales ignore that rate, or 20 if one point more of it sells 20% more"
            )
        return self

    def years_within(self, horizon: int) -> int:
        """A year end can be valued only if a year is left after it."""
        return self.years or (len(self.premiums) if self.premiums else min(USUAL_YEARS, horizon - 1))
