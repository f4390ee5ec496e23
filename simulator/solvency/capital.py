"""From the basic SCR to the SCR, the risk margin, the MCR and own funds. Nothing here knows the product."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.estimate import Estimate
from simulator.solvency.aggregation import Module
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.settings import SolvencySettings


@dataclass(frozen=True, eq=False)
class CentralValuation:
    """The central valuation of a with-profits fund and of its units."""

    market_value: Floats | float
    pvfp: Floats
    """[policy, sample]. It includes the book own funds."""
    beg: Floats
    taxed_own_funds: Floats | float
    """Net assets in the tax books: own funds and the capitalisation reserve."""
    ppe: float
    unit_provisions: Floats
    """[policy, sample]. They are a part of `beg`."""
    unit_expenses: float
    """Of one year."""
    death_benefits: float
    """What would be paid if everyone died now."""
    next_premiums: float
    run_off: Floats
    """[year], from 0: what is left of the business, as a share of today's."""


def capital_figures(
    position: CentralValuation, modules: Module, basic: Curve, settings: SolvencySettings, rules: SolvencyRules
) -> dict[str, Estimate[Floats]]:
    """Every figure by name. `basic` is the curve without volatility adjustment."""
    provisions = position.market_value - position.pvfp
    surplus = np.clip(provisions - position.beg, 0.0, settings.ppe_surplus_share * position.ppe)
    best_estimate = provisions - surplus
    fdb = best_estimate - position.beg

    premiums = position.next_premiums if settings.earned_premiums is None else settings.earned_premiums
    previous = premiums if settings.previous_earned_premiums is None else settings.previous_earned_premiums
    uncapped = operational_charge(best_estimate - position.unit_provisions, premiums, previous, rules)
    on_units = rules.operational_on_unit_expenses * position.unit_expenses

    def before_tax(module: Module) -> tuple[Floats, Floats, Floats, Floats]:
        assert module.gross is not None
        assert module.net is not None
        gross, net = module.gross.samples, module.net.samples
        operational = np.minimum(uncapped, rules.operational_cap * gross) + on_units
        return gross, net, provisions_adjustment(gross, net, fdb), operational

    # Whoever takes the contracts over keeps the fund's life and operational risks, and hedges the rest.
    life, _, absorbed, operational = before_tax(modules["life_fund" if settings.outside.life else "life"])
    margin = risk_margin(life + absorbed + operational, position.run_off, basic, rules)

    bscr, net_bscr, absorbed, operational = before_tax(modules)
    operational = operational + settings.outside.operational
    deferred_tax = settings.tax_rate * np.maximum(position.pvfp - margin - position.taxed_own_funds, 0.0)
    loss = bscr + absorbed + operational
    relief = tax_adjustment(loss, deferred_tax, settings)
    scr = loss + relief
    units = position.unit_provisions
    at_risk = np.maximum(position.death_benefits - best_estimate, 0.0)
    mcr = np.maximum(minimum_capital(scr, position.beg - units, fdb, at_risk, rules, units), settings.mcr_floor)
    own_funds = position.pvfp + surplus - margin - deferred_tax + settings.outside_own_funds
    figures = {
        "market_value": np.full_like(scr, position.market_value),
        "pvfp": position.pvfp,
        "surplus_adjustment": 0.0 - surplus,
        "best_estimate": best_estimate,
        "beg": position.beg,
        "fdb": fdb,
        "unit_provisions": units,
        "surplus_funds": surplus,
        "risk_margin": margin,
        "deferred_tax": deferred_tax,
        "own_funds": own_funds,
        "bscr": bscr,
        "net_bscr": net_bscr,
        "provisions_adjustment": absorbed,
        "operational": operational,
        "tax_adjustment": relief,
        "scr": scr,
        "mcr": mcr,
        "solvency_ratio": coverage(own_funds, scr),
    }
    return {name: Estimate.of_jackknife(samples) for name, samples in figures.items()}


def provisions_adjustment(gross: Floats, net: Floats, fdb: Floats) -> Floats:
    """The loss that future profit sharing absorbs, as a negative amount (Art. 206)."""
    return 0.0 - np.maximum(np.minimum(gross - net, fdb), 0.0)


def tax_adjustment(loss: Floats, deferred_tax: Floats, settings: SolvencySettings) -> Floats:
    """The tax relief on `loss`, as a negative amount (Art. 207)."""
    limits: dict[str, Floats | float] = {"none": 0.0, "liability": deferred_tax, "full": np.inf}
    return 0.0 - np.minimum(settings.tax_rate * loss, limits[settings.tax_absorption])


def operational_charge(provisions: Floats, premiums: float, previous_premiums: float, rules: SolvencyRules) -> Floats:
    """For business that is not unit-linked, before the cap on the basic SCR (Art. 204)."""
    growth = max(premiums - rules.operational_premium_growth * previous_premiums, 0.0)
    on_premiums = rules.operational_on_premiums * (premiums + growth)
    return np.maximum(rules.operational_on_provisions * provisions, on_premiums)


def risk_margin(scr: Floats, run_off: Floats, basic: Curve, rules: SolvencyRules) -> Floats:
    """The cost of holding `scr` times `run_off` [year, from 0] through each year (Arts 37 and 58)."""
    weights = np.maximum(rules.risk_margin_taper ** np.arange(len(run_off)), rules.risk_margin_minimum_weight)
    return scr * rules.cost_of_capital * float((weights * run_off * basic.prices(len(run_off))[1:]).sum())


def minimum_capital(
    scr: Floats, beg: Floats, fdb: Floats, capital_at_risk: Floats, rules: SolvencyRules, units: Floats | float = 0.0
) -> Floats:
    """The linear MCR within its corridor, before the absolute floor (Art. 251)."""
    linear = (
        rules.mcr_on_guaranteed * np.maximum(beg, 0.0)
        + rules.mcr_on_discretionary * np.maximum(fdb, 0.0)
        + rules.mcr_on_units * np.maximum(units, 0.0)
        + rules.mcr_on_capital_at_risk * capital_at_risk
    )
    return np.clip(linear, rules.mcr_corridor[0] * scr, rules.mcr_corridor[1] * scr)


def coverage(own_funds: Floats, requirement: Floats) -> Floats:
    """Own funds over a requirement. With no requirement it is infinite, with the sign of own funds."""
    unbounded = np.where(own_funds < 0, -np.inf, np.inf)
    return np.asarray(np.divide(own_funds, requirement, out=unbounded, where=requirement > 0))
