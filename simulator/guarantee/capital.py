"""The standard-formula SCR of one unhedged rider, gross of reinsurance."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve, RiskFreeCurves, interpolate_prices
from simulator.curves.quotes import LAST_MATURITY
from simulator.estimate import Estimate
from simulator.guarantee.estimates import mean
from simulator.guarantee.projection import project
from simulator.guarantee.rider import NO_SHOCK, Rider, Shock
from simulator.guarantee.scenarios import FrozenScenarios, zero_coupon_prices
from simulator.solvency.aggregation import Loss, module_tree
from simulator.solvency.capital import operational_charge
from simulator.solvency.jackknife import Batches
from simulator.solvency.rates import shocked_curves
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.settings import SolvencySettings


@dataclass(frozen=True)
class GuaranteeCapital:
    """Nothing absorbs losses, and the management fees earned on the account are outside the rider."""

    scr: Estimate
    bscr: Estimate
    operational: Estimate
    best_estimate: Estimate
    modules: dict[str, Estimate]
    """The market and life modules and all below them, each at least zero."""
    retained: dict[str, str]
    """The worst interest shock and the worst lapse shock."""
    rules: str


def guarantee_capital(
    rider: Rider,
    scenarios: FrozenScenarios,
    fee: float,
    rules: SolvencyRules,
    solvency: SolvencySettings | None = None,
) -> GuaranteeCapital:
    """At the yearly `fee`. Of `solvency`, the symmetric adjustment and the curve's settings are read."""
    solvency = solvency or SolvencySettings()
    solvency.check_against(rules)

    def best_estimate(shock: Shock) -> Floats:
        paths = project(rider, scenarios, fee, shock)
        return paths.value + paths.expenses

    central, open_account = best_estimate(NO_SHOCK), rider.opening.account > 0
    batches = Batches(np.arange(len(central)) // 2)
    provision = batches.means(central[None])
    losses = {
        name: batches.means((best_estimate(shock) - central)[None])
        for name, shock in _shocks(rider, scenarios, rules, solvency).items()
    }
    losses["lapse_mass"] = -rules.mass_lapse * open_account * provision
    tree = module_tree({name: Loss(loss, loss) for name, loss in losses.items()}, {}, rules)
    charges = {module.name: module.net.samples for module in tree.walk() if module.net is not None}
    # The rider's fees stand for earned premiums. In a launch year all of them are growth.
    yearly_fees = fee * _fee_base(rider) * open_account
    previous = yearly_fees if rider.opening.years else 0.0
    uncapped = operational_charge(provision, yearly_fees, previous, rules)
    operational = np.minimum(uncapped, rules.operational_cap * charges["bscr"])
    shown = {"market", "interest", "life", "lapse", *losses}
    return GuaranteeCapital(
        scr=_estimate(charges["bscr"] + operational),
        bscr=_estimate(charges["bscr"]),
        operational=_estimate(operational),
        best_estimate=mean(central),
        modules={name: _estimate(samples) for name, samples in charges.items() if name in shown},
        retained={module.name: module.retained[0] for module in tree.walk() if module.retained},
        rules=rules.name,
    )


def _shocks(
    rider: Rider, scenarios: FrozenScenarios, rules: SolvencyRules, solvency: SolvencySettings
) -> dict[str, Shock]:
    curves = rider.curves
    if curves is None:
        implied = Curve.from_prices(zero_coupon_prices(rider, np.arange(1.0, LAST_MATURITY + 1)))
        curves = RiskFreeCurves(implied, implied)

    def rate_shock(shocked: Curve) -> Shock:
        ratio = shocked.prices(scenarios.years) / curves.valuation.prices(scenarios.years)
        return Shock(rate=-np.log(interpolate_prices(ratio, scenarios.times)) / scenarios.times)

    up, down = shocked_curves(curves, rules, solvency)
    equity = rules.equity["type1"]
    return {
        "interest_up": rate_shock(up),
        "interest_down": rate_shock(down),
        equity.module: Shock(equity=-equity.fall(solvency.symmetric_adjustment)),
        "expense": Shock(expenses=rules.expense_rise, expense_inflation=rules.expense_inflation),
        **{name: Shock(decrements=shock) for name, shock in rules.decrements.items()},
    }


def _fee_base(rider: Rider) -> float:
    opening = rider.opening
    bases = {
        "account": opening.account,
        "benefit_base": opening.benefit_base,
        "premium": rider.contract.net_premium,
    }
    return bases[rider.contract.fee_base]


def _estimate(samples: Floats) -> Estimate:
    return Estimate.of_jackknife(samples)[0]
