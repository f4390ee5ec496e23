"""The two rule sets, as data. Articles are those of Delegated Regulation (EU) 2015/35 unless marked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from simulator.errors import InputError
from simulator.fund.run_off import DecrementShock
from simulator.solvency import tables
from simulator.solvency.tables import ByMaturity, SpreadBands

RuleSetName = Literal["2015", "2027"]
REVIEW_DATE = date(2027, 1, 30)

Correlation = Mapping[tuple[str, str], float]
"""Each pair once. A pair left out is uncorrelated."""


@dataclass(frozen=True)
class LegalSource:
    """Where a group of parameters comes from."""

    article: str
    status: Literal["primary", "secondary"] = "primary"
    """Secondary when some figure was taken from others' reading of the text, not from the text."""


@dataclass(frozen=True)
class RateShock:
    """A rate r moves by `relative` times r, plus `absolute`, in the shock's direction."""

    relative: ByMaturity
    absolute: ByMaturity | None = None
    minimum_move: float | None = None
    """At 0, this is what leaves negative rates alone in a fall."""
    floor: ByMaturity | None = None


@dataclass(frozen=True)
class Extrapolation:
    """The method of `simulator.curves.extrapolation`, for the euro."""

    smoothing_point: int
    speed: float
    weights: Mapping[int, float]
    """Of the last liquid forward rate, by maturity. These are from EIOPA's worked example."""
    ultimate_rate_shock: float


@dataclass(frozen=True)
class EquityShock:
    """The fall is `base` plus `adjustment_share` of the symmetric adjustment, within one sub-module."""

    module: str
    base: float
    adjustment_share: float

    def fall(self, symmetric_adjustment: float) -> float:
        return self.base + self.adjustment_share * symmetric_adjustment


@dataclass(frozen=True, eq=False)
class SolvencyRules:
    """Every parameter of the standard formula that a euro savings fund needs."""

    name: str
    sources: Mapping[str, LegalSource]
    rates_up: RateShock
    rates_down: RateShock
    extrapolation: Extrapolation | None
    """None for Smith-Wilson, under which shocked curves are not extrapolated again."""
    equity: Mapping[str, EquityShock]
    symmetric_adjustment_limit: float
    property_fall: float
    currency_fall: float
    spread: tuple[SpreadBands, ...]
    covered_spread: tuple[SpreadBands, ...]
    concentration: tuple[tuple[float, float], ...]
    """The threshold and the risk factor, by credit quality step."""
    covered_threshold: float
    building_concentration: tuple[float, float]
    default_probability: tuple[float, ...]
    decrements: Mapping[str, DecrementShock]
    mass_lapse: float
    expense_rise: float
    expense_inflation: float
    basic_correlation: Correlation
    market_correlation: Correlation
    """When the upward rate shock is retained."""
    falling_rate_correlation: Correlation
    """The pairs added when the downward one is."""
    equity_correlation: float
    life_correlation: Correlation
    operational_on_premiums: float
    operational_premium_growth: float
    operational_on_provisions: float
    operational_cap: float
    operational_on_unit_expenses: float
    cost_of_capital: float
    risk_margin_taper: float
    risk_margin_minimum_weight: float
    mcr_on_guaranteed: float
    mcr_on_discretionary: float
    mcr_on_units: float
    mcr_on_capital_at_risk: float
    mcr_corridor: tuple[float, float]


RULES_2015 = SolvencyRules(
    name="2015",
    sources={
        "bscr": LegalSource("Directive Annex IV"),
        "market": LegalSource("Art. 164"),
        "interest": LegalSource("Arts 165-167"),
        "extrapolation": LegalSource("Arts 46-47"),
        "equity": LegalSource("Arts 168-169, 171a", "secondary"),
        "symmetric_adjustment": LegalSource("Art. 172"),
        "property": LegalSource("Art. 174"),
        "spread": LegalSource("Arts 176, 180", "secondary"),
        "concentration": LegalSource("Arts 182-187"),
        "currency": LegalSource("Art. 188"),
        "default": LegalSource("Arts 189, 199-201"),
        "life": LegalSource("Art. 136"),
        "mortality": LegalSource("Art. 137"),
        "longevity": LegalSource("Art. 138"),
        "expense": LegalSource("Art. 140"),
        "lapse": LegalSource("Art. 142"),
        "catastrophe": LegalSource("Art. 143"),
        "operational": LegalSource("Art. 204"),
        "adjustments": LegalSource("Arts 205-207"),
        "risk_margin": LegalSource("Arts 37-39, 58"),
        "mcr": LegalSource("Arts 248, 251"),
    },
    rates_up=RateShock(tables.RELATIVE_UP_2015, minimum_move=0.01),
    rates_down=RateShock(tables.RELATIVE_DOWN_2015, minimum_move=0.0),
    extrapolation=None,
    equity={
        "type1": EquityShock("equity_type1", 0.39, 1.0),
        "type2": EquityShock("equity_type2", 0.49, 1.0),
        "strategic": EquityShock("equity_type1", 0.22, 0.0),
        "long_term": EquityShock("equity_type1", 0.22, 0.0),
        "infrastructure": EquityShock("infrastructure", 0.30, 0.77),
        "infrastructure_corporate": EquityShock("infrastructure_corporate", 0.36, 0.92),
    },
    symmetric_adjustment_limit=0.10,
    property_fall=0.25,
    currency_fall=0.25,
    spread=tables.SPREAD,
    covered_spread=tables.COVERED_SPREAD,
    concentration=((0.03, 0.12), (0.03, 0.12), (0.03, 0.21), (0.015, 0.27), *[(0.015, 0.73)] * 3),
    covered_threshold=0.15,
    building_concentration=(0.10, 0.12),
    default_probability=(0.00002, 0.0001, 0.0005, 0.0024, 0.012, 0.042, 0.042),
    decrements={
        "mortality": DecrementShock(death_factor=1.15),
        "longevity": DecrementShock(death_factor=0.80),
        "lapse_up": DecrementShock(lapse_factor=1.5),
        "lapse_down": DecrementShock(lapse_factor=0.5, largest_lapse_fall=0.20),
        "catastrophe": DecrementShock(first_year_deaths=0.0015),
    },
    mass_lapse=0.40,
    expense_rise=0.10,
    expense_inflation=0.01,
    basic_correlation={
        **{("market", other): 0.25 for other in ("default", "life", "health", "non_life")},
        ("default", "life"): 0.25,
        ("default", "health"): 0.25,
        ("default", "non_life"): 0.5,
        ("life", "health"): 0.25,
    },
    market_correlation={
        ("equity", "property"): 0.75,
        ("equity", "spread"): 0.75,
        ("property", "spread"): 0.5,
        **{(other, "currency"): 0.25 for other in ("interest", "equity", "property", "spread")},
    },
    falling_rate_correlation={("interest", other): 0.5 for other in ("equity", "property", "spread")},
    equity_correlation=0.75,
    life_correlation={
        ("mortality", "longevity"): -0.25,
        ("mortality", "expense"): 0.25,
        ("mortality", "catastrophe"): 0.25,
        ("longevity", "expense"): 0.25,
        ("longevity", "lapse"): 0.25,
        ("expense", "lapse"): 0.5,
        ("expense", "catastrophe"): 0.25,
        ("lapse", "catastrophe"): 0.25,
    },
    operational_on_premiums=0.04,
    operational_premium_growth=1.2,
    operational_on_provisions=0.0045,
    operational_cap=0.30,
    operational_on_unit_expenses=0.25,
    cost_of_capital=0.06,
    risk_margin_taper=1.0,
    risk_margin_minimum_weight=1.0,
    mcr_on_guaranteed=0.037,
    mcr_on_discretionary=-0.052,
    mcr_on_units=0.007,
    mcr_on_capital_at_risk=0.0007,
    mcr_corridor=(0.25, 0.45),
)

RULES_2027 = replace(
    RULES_2015,
    name="2027",
    # That a figure is unchanged by the review is itself known from secondary sources only.
    sources={name: LegalSource(source.article, "secondary") for name, source in RULES_2015.sources.items()}
    | {
        "extrapolation": LegalSource("Directive Art. 77a; Arts 43a, 46, 46a", "secondary"),
        "equity": LegalSource("Directive Art. 105a; Arts 168-169", "secondary"),
    },
    rates_up=RateShock(tables.RELATIVE_UP_2027, tables.ABSOLUTE_UP_2027),
    rates_down=RateShock(tables.RELATIVE_DOWN_2027, tables.ABSOLUTE_DOWN_2027, floor=tables.RATE_FLOOR_2027),
    extrapolation=Extrapolation(
        smoothing_point=20,
        speed=0.11,
        weights={20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03},
        ultimate_rate_shock=0.0015,
    ),
    symmetric_adjustment_limit=0.13,
    falling_rate_correlation={**RULES_2015.falling_rate_correlation, ("interest", "spread"): 0.25},
    cost_of_capital=0.0475,
    risk_margin_taper=0.96,
    risk_margin_minimum_weight=0.5,
)

RULE_SETS = {rules.name: rules for rules in (RULES_2015, RULES_2027)}


def rules_for(valuation_date: date, override: str | None = None) -> SolvencyRules:
    """The rules in force at the valuation date, unless `override` names the others."""
    if override is None:
        return RULES_2027 if valuation_date >= REVIEW_DATE else RULES_2015
    if override not in RULE_SETS:
        raise InputError(f'There is no rule set "{override}". Set solvency.rules to "2015" or "2027".')
    return RULE_SETS[override]
