"""The standard-formula market charge of a fund's equivalent holdings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator.allocation.equivalents import Equivalents
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.solvency.aggregation import Loss, module_tree
from simulator.solvency.credit import spread_falls
from simulator.solvency.rates import shocked_curves
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.settings import SolvencySettings


@dataclass(frozen=True)
class FundCharge:
    """Shares of the fund's value, for the fund alone: no liabilities and no concentration."""

    market: float
    losses: dict[str, float]
    """Under each shock. A gain is negative, and counts as zero in the charge."""
    equity: float
    """Types 1 and 2 together."""
    without_look_through: float
    """The charge if the whole fund is treated as type 2 equity."""


def fund_charge(
    equivalents: Equivalents, curves: RiskFreeCurves, rules: SolvencyRules, solvency: SolvencySettings | None = None
) -> FundCharge:
    """Bonds lose their duration times the euro curve's move at that maturity, whatever their currency."""
    solvency = solvency or SolvencySettings()
    solvency.check_against(rules)
    holdings = equivalents.holdings
    falls = {name: rules.equity[name].fall(solvency.symmetric_adjustment) for name in ("type1", "type2")}

    def held(shock_class: str) -> float:
        return sum(each.share for each in holdings if each.shock_class == shock_class)

    def rate_loss(shocked: Curve) -> float:
        moves = shocked.rates - curves.valuation.rates
        durations = np.array([each.rate_duration for each in holdings])
        by_line = durations * np.interp(durations, np.arange(1, len(moves) + 1), moves)
        return float(by_line @ [each.share for each in holdings])

    credit = [each for each in holdings if each.credit_step is not None]
    spreads = spread_falls(
        np.array([each.spread_duration for each in credit]),
        np.array([each.credit_step for each in credit]),
        np.zeros(len(credit), dtype=np.bool_),
        rules,
    )
    up, down = shocked_curves(curves, rules, solvency)
    losses = {
        "interest_up": rate_loss(up),
        "interest_down": rate_loss(down),
        **{rules.equity[name].module: fall * held(name) for name, fall in falls.items()},
        "property": rules.property_fall * held("property"),
        "spread": float(spreads @ [each.share for each in credit]),
        "currency": rules.currency_fall * sum(map(abs, equivalents.currencies.values())),
    }
    charges = aggregate_losses(losses, rules)
    return FundCharge(charges["market"], losses, charges["equity"], falls["type2"])


def aggregate_losses(losses: Mapping[str, float], rules: SolvencyRules) -> dict[str, float]:
    """The charge of each market module, from the loss under each shock."""
    samples = {name: np.full((1, 1), float(loss)) for name, loss in losses.items()}
    market = module_tree({name: Loss(loss, loss) for name, loss in samples.items()}, {}, rules)["market"]
    return {module.name: float(module.net.value[0]) for module in market.walk() if module.net is not None}
