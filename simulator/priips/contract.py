"""The contract that a key information document describes."""

from typing import Literal

from pydantic import Field

from simulator.limits import MAX_PATHS, MAX_YEARS
from simulator.priips.costs import Charges
from simulator.priips.growth import REGULATORY_PATHS, Edition
from simulator.settings import Settings, Share


class Priips(Settings):
    """A single premium in one pocket."""

    pocket: str | None = None
    """Its name. By default the pocket of euro savings with the lowest guarantee, and the largest of those."""
    holding_period: int = Field(default=8, ge=1, le=MAX_YEARS)
    """The recommended one, in years."""
    rules: Edition = 2023
    """Regulation 2017/653 as amended from 2023, or as first adopted."""
    generator: Literal["bootstrap", "vasicek_merton", "cascade"] | None = None
    """By default the bootstrap if there is a history, and otherwise `real_world.generator`."""
    paths: int = Field(default=REGULATORY_PATHS, ge=1, le=MAX_PATHS)
    """For `almopt priips`. Objectives use `real_world.paths`."""
    favourable_share: Share = 1.0
    """Of financial income, in the favourable scenario. A pocket whose own share is higher keeps it."""
    ppe_paid_out: bool = False
    """Whether the policyholder gets a share of the PPE at the end of the holding period."""
    charges: Charges = Field(default_factory=Charges)
    """They lower the returns, besides the pocket's loadings and surrender charge and the investment expenses."""
    market_risk: Literal["guarantee", "simulation"] = "guarantee"
    """Where the value at risk comes from. A simulation needs the bootstrap."""
    credit_quality_step: int | None = Field(default=None, ge=0, le=6)
    """The insurer's. Left out, it is an unrated insurer of the EU, which counts as 3."""
    credit_adjustment: Literal[-1, 0, 2, 3] = 0
    """In classes: -1 for a priority claim, 2 for a subordinated one, 3 for own funds."""
