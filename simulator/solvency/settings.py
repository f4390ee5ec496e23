"""What the standard formula needs beyond the fund and its scenarios."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, field_validator

from simulator.errors import InputError
from simulator.limits import MAX_PATHS, MAX_POCKETS
from simulator.settings import Amount, Rate, Settings, Share
from simulator.solvency.rules import RULES_2027, RuleSetName, SolvencyRules

_WIDEST = RULES_2027.symmetric_adjustment_limit


class OutsideCharges(Settings):
    """Fixed amounts from outside the fund. Each is added to its module, gross and net alike."""

    market: Amount = 0.0
    """Added to the market module."""
    default: Amount = 0.0
    """Added to the counterparty default module."""
    life: Amount = 0.0
    """Added to the life module."""
    health: Amount = 0.0
    """The health module."""
    non_life: Amount = 0.0
    """The non-life module."""
    operational: Amount = 0.0
    """Added to operational risk, after its cap."""


class SolvencySettings(Settings):
    """The standard formula. Amounts are in the study's unit."""

    rules: RuleSetName | None = None
    """The rule set, "2015" or "2027". By default the one in force at the valuation date."""
    symmetric_adjustment: Annotated[float, Field(ge=-_WIDEST, le=_WIDEST)] = 0.0
    """EIOPA's figure for the valuation date: within ±0.10, or ±0.13 under the 2027 rules."""
    tax_rate: Share = 0.2583
    """For deferred tax."""
    tax_absorption: Literal["none", "liability", "full"] = "liability"
    """Tax relief on the SCR loss: none, up to the deferred tax liability, or in full."""
    cash_credit_step: Annotated[int, Field(ge=0, le=6)] | None = None
    """The banks' credit quality step, 0 (AAA) to 6. Without it, default risk on cash is not computed."""
    cash_banks: Annotated[int, Field(ge=1, le=1000)] = 1
    """The number of banks that hold the cash, in equal parts."""
    earned_premiums: Amount | None = None
    """Of the last 12 months, for operational risk. By default those of the first projected year."""
    previous_earned_premiums: Amount | None = None
    """Of the 12 months before those. By default the same."""
    mcr_floor: Amount = 0.0
    """The MCR's absolute floor. It is EUR 4 million for a life insurer: give it in the study's unit."""
    ppe_surplus_share: Share = 0.0
    """The share of the PPE moved from the best estimate to own funds, as surplus funds."""
    outside: OutsideCharges = Field(default_factory=OutsideCharges)
    """Charges from outside the fund."""
    outside_own_funds: float = 0.0
    """Own funds held outside the fund, net of tax, such as eligible subordinated debt."""
    curve_on_2027_method: bool | None = None
    """Whether the curve is already extrapolated by the 2027 method. By default, from 30 January 2027."""
    last_liquid_forward_rate: Rate | None = None
    """Continuous, without VA, to put a curve on the 2027 method. By default its 15-to-20-year forward."""
    extrapolation_speed: Annotated[float, Field(ge=0.01, le=1)] | None = None
    """Of the 2027 method. By default 0.11; a phase-in starts from 0.20."""
    selection_paths: Annotated[int, Field(ge=1, le=MAX_PATHS)] = 256
    """The paths used to find which pockets each life shock hurts."""
    selection_bands: Annotated[int, Field(ge=1, le=MAX_POCKETS)] = 32
    """With more pockets than this, they are tried in this many bands of similar guarantee."""

    @field_validator("rules", mode="before")
    @classmethod
    def _year_as_name(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    def check_against(self, rules: SolvencyRules) -> None:
        """Refuse a symmetric adjustment outside the corridor of `rules`."""
        limit = rules.symmetric_adjustment_limit
        if abs(self.symmetric_adjustment) > limit:
            raise InputError(
                f"solvency.symmetric_adjustment is {self.symmetric_adjustment:g}, but the {rules.name} rules "
                f"keep it between {-limit:g} and {limit:g}. Give a value in that corridor."
            )
