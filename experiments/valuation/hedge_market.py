"""Where a study's hedges get their prices, and on which indices they may be."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, listed
from experiments.settings.fund_study import Study
from simulator.arrays import Floats
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.fund.hedges import tracks_its_index
from simulator.fund.holdings import Equities
from simulator.scenarios.hedge_prices import TENOR, Drawn, HedgePrices, HullWhitePrices, SampledPrices, Underlyings
from simulator.scenarios.risk_neutral import RiskNeutralModel, generate
from simulator.solvency.rates import lengthened, shocked_curves
from simulator.solvency.rules import SolvencyRules

if TYPE_CHECKING:
    from experiments.reading.scenario_files.supplied import Supplied

PRICING_PATHS, PRICING_STREAM = 16_384, 99
"""For a generator with no closed forms. They are no path of any valuation."""
PRICE_GAP = 0.25
"""Between a hedge's stated value and the model's, as a share of the larger, beyond which there is a warning."""
_IN_FRENCH = {"actions": "equity", "immobilier": "property"}


def hedge_prices(study: Study, curves: RiskFreeCurves, rules: SolvencyRules, supplied: Supplied | None) -> HedgePrices:
    """One price for every set of the study, so that no search can choose the paths that make a hedge cheap."""
    last = study.years + TENOR
    if supplied is not None:
        shocked = {name: Drawn(partial(Underlyings.of, each)) for name, each in supplied.shocked.items()}
        prices = supplied.central.curve.prices(last)
        return SampledPrices(Drawn(partial(Underlyings.of, supplied.central)), prices, shocked)
    settings, prices = study.scenarios, curves.valuation.prices(last)
    if settings.model == "hull_white" and settings.equity_regimes is None:
        return HullWhitePrices(settings, prices)
    draw, shocked = partial(_drawn, settings, study.years, study.seed), {}
    if settings.model != "hull_white":
        # Its volatility depends on the level of rates, so each shock has its own paths, as in the SCR.
        both = shocked_curves(replace(curves, valuation=lengthened(curves.valuation, last)), rules, study.solvency)
        names = ("interest_up", "interest_down")
        shocked = {name: Drawn(partial(draw, curve.prices(last))) for name, curve in zip(names, both, strict=True)}
    return SampledPrices(Drawn(partial(draw, prices)), prices, shocked)


def _drawn(model: RiskNeutralModel, years: int, seed: int, prices: Floats) -> Underlyings:
    curve, size = Curve.from_prices(prices[1:]), {"paths": PRICING_PATHS, "years": years, "maturities": TENOR}
    return replace(Underlyings.of(generate(model, curve, **size, seed=seed, stream=PRICING_STREAM)), prices=prices)


def put_index(study: Study, lines: Equities, word: str) -> str:
    """The scenarios' name for the index that a file calls `word`. Supplied files are asked for it later."""
    source = study.scenarios.source
    known = (
        list(study.scenarios.volatilities) if source is None else [*source.indices, *np.unique(lines.index).tolist()]
    )
    alike = [name for name in known if plain(name) == plain(word)]
    name = word if word in known else alike[0] if alike else _IN_FRENCH.get(plain(word), word)
    if source is None and name not in known:
        raise InputError(
            f"The scenarios have {', '.join(known) or 'no index'}. Translate it with values.index, or add it to "
            "scenarios.volatilities."
        )
    if lines.shock_class is not None and "bond" in lines.shock_class[(lines.index == name) & tracks_its_index(lines)]:
        raise InputError("That index stands for bonds, and the model has no options on bonds. Delete the row.")
    return name


def compare_values(fund: Fund, stated: Floats, problems: Problems) -> None:
    """The model carries its own value, so a gap from the file's goes to own funds."""
    given = ~np.isnan(stated)
    if fund.hedge_prices is None or not given.any():
        return
    ours, theirs = fund.hedges.values(fund.hedge_prices)[given], stated[given]
    message = (
        f"Hedges with a market value of {theirs.sum():,.2f} are worth {ours.sum():,.2f} in the model, which uses its "
        "own value."
    )
    far = fund.hedges.identifier[given][np.abs(ours - theirs) > PRICE_GAP * np.maximum(ours, theirs)]
    if len(far):
        mend = "Check their terms, and that the scenarios' volatilities are the market's."
        problems.warning(
            "hedges", f"{message} The two differ by over {PRICE_GAP:.0%} for {listed(far.tolist())}.", mend
        )
    else:
        problems.notice("hedges", message)
