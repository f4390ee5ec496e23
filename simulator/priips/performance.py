"""The performance scenarios of a key information document."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.priips.growth import (
    PREMIUM,
    REGULATORY_PATHS,
    Edition,
    annual_return,
    growth_quantile,
    reporting_years,
)

LEVELS = {"unfavourable": 0.1, "moderate": 0.5, "favourable": 0.9}


@dataclass(frozen=True)
class ScenarioReturn:
    """What the policyholder gets in one scenario on leaving after `year` years, net of costs."""

    scenario: str
    year: int
    amount: Estimate
    annual_return: Estimate

    @property
    def shown_amount(self) -> int:
        """To the nearest 10, as the document prints it."""
        return int(np.floor(self.amount.value / 10 + 0.5)) * 10


@dataclass(frozen=True)
class PerformanceScenarios:
    outcomes: tuple[ScenarioReturn, ...]
    notices: tuple[str, ...]


def performance_scenarios(
    growth: Floats,
    groups: Integers,
    holding_period: int,
    *,
    favourable: Floats | None = None,
    stressed: Floats | None = None,
    stressed_one_year: Floats | None = None,
    death: Floats | None = None,
    rules: Edition = 2023,
) -> PerformanceScenarios:
    """Quantiles of the amount paid per unit of premium. Every array is [path, year], on the same `groups`.

    `growth` has contractual profit sharing only, and `favourable` the discretionary part too. `stressed`
    comes from stressed paths, `stressed_one_year` from those stressed for one year, and `death` is the
    benefit on the insured event.
    """
    given = [values for values in (growth, favourable, stressed, stressed_one_year, death) if values is not None]
    if any(len(values) != len(groups) for values in given):
        raise InputError("Every set of policy values must have the same number of paths.")
    notices = []
    if len(groups) < REGULATORY_PATHS:
        notices.append(f"A published document needs {REGULATORY_PATHS:,} paths, and this run has only {len(groups):,}.")
    if stressed is None:
        notices.append(
            "Only the bootstrap draws stressed paths, so the stress scenario is a low quantile of the ordinary paths."
        )
        stressed = growth
    outcomes = []
    for year in reporting_years(holding_period, rules):
        worst = stressed_one_year if year == 1 and stressed_one_year is not None else stressed
        terms = {"stress": growth_quantile(worst, year, 0.01 if year == 1 else 0.05)}
        for name, level in LEVELS.items():
            values = favourable if name == "favourable" and favourable is not None else growth
            terms[name] = growth_quantile(values, year, level)
        terms["stress"] = min(terms["stress"], terms["unfavourable"], key=lambda each: float(each.mean()))
        if death is not None:
            terms["death"] = growth_quantile(death, year, LEVELS["moderate"])
        outcomes += [
            ScenarioReturn(
                name,
                year,
                Estimate.of_mean(PREMIUM * each, groups),
                Estimate.of_mean(annual_return(each, year), groups),
            )
            for name, each in terms.items()
        ]
    return PerformanceScenarios(tuple(outcomes), tuple(notices))
