"""Where a study's hedges get their prices."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from experiments.settings.fund_study import Study
from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.limits import LONGEST_PURCHASE
from simulator.scenarios.hedge_prices import TENOR, Drawn, HedgePrices, HullWhitePrices, SampledPrices, Underlyings
from simulator.scenarios.risk_neutral import RiskNeutralModel, generate

if TYPE_CHECKING:
    from experiments.reading.scenario_files.supplied import Supplied

PRICING_PATHS, PRICING_STREAM = 16_384, 99
"""For a generator with no closed forms. They are no path of any valuation."""


def hedge_prices(study: Study, curve: Curve, supplied: Supplied | None) -> HedgePrices:
    """One price for every set of the study, so that no search can choose the paths that make a hedge cheap."""
    if supplied is not None:
        shocked = {name: Drawn(partial(Underlyings.of, each)) for name, each in supplied.shocked.items()}
        prices = supplied.central.curve.prices(study.years + TENOR)
        return SampledPrices(Drawn(partial(Underlyings.of, supplied.central)), prices, shocked)
    settings, prices = study.scenarios, curve.prices(study.years + TENOR)
    if settings.model == "hull_white" and settings.equity_regimes is None:
        return HullWhitePrices(settings, prices)
    return SampledPrices(Drawn(partial(_drawn, settings, prices, study.years, study.seed)), prices)


def _drawn(model: RiskNeutralModel, prices: Floats, years: int, seed: int) -> Underlyings:
    size = {"paths": PRICING_PATHS, "years": years, "maturities": LONGEST_PURCHASE}
    return Underlyings.of(generate(model, Curve.from_prices(prices[1:]), **size, seed=seed, stream=PRICING_STREAM))
