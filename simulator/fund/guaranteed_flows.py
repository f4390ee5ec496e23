"""The contracts' flows with no discretionary credit and no dynamic lapses, on the central forward rates."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, share_of
from simulator.fund.opening import Opening


@dataclass(frozen=True, eq=False)
class GuaranteedFlows:
    """Each is [year - 1], and is the euro fund's unless it names units."""

    opening_reserve: Floats
    benefits: Floats
    closing_payment: Floats
    """The reserves left at the horizon, in the last year."""
    premiums: Floats
    net_premiums: Floats
    switches: Floats
    """To units, less those to euros."""
    expenses: Floats
    """All of them, with commissions. Those on investments are taken on the reserves, which stand in for the assets."""
    opening_units: Floats
    unit_premiums: Floats
    """Net of loadings."""
    unit_expenses: Floats
    """Of administration, with the units' part of the fixed ones."""

    @property
    def to_policyholders(self) -> Floats:
        return self.benefits + self.closing_payment + self.switches

    @property
    def outgo(self) -> Floats:
        """What the guaranteed best estimate of the euro fund discounts."""
        return self.to_policyholders + self.expenses - self.premiums


_KNOWN: WeakKeyDictionary[Opening, GuaranteedFlows] = WeakKeyDictionary()


def guaranteed_flows(opening: Opening) -> GuaranteedFlows:
    """Roll every pocket forward at its guaranteed rate."""
    if opening not in _KNOWN:
        _KNOWN[opening] = _flows(opening)
    return _KNOWN[opening]


def leaving_growth(opening: Opening) -> Floats:
    """[pocket, year - 1]: one plus the guaranteed interest of those who leave. Annuities are paid at the year end."""
    pockets = opening.fund.liabilities.pockets
    growth, is_early = 1 + pockets.guarantees(opening.years), opening.fund.conventions.exits == "mid_year"
    return np.where(pockets.is_annuity[:, None] > 0, growth, np.sqrt(growth)) if is_early else growth


def _flows(opening: Opening) -> GuaranteedFlows:
    pockets, run_off, costs = opening.fund.liabilities.pockets, opening.run_off, opening.fund.expenses
    invested = 1 - pockets.premium_loading[:, None]
    net_premiums = run_off.premium * invested
    unit_premiums = run_off.units.premium * invested[opening.fund.liabilities.units.pocket]
    reserve, units, switches = _rolled(opening, net_premiums, unit_premiums)
    closing_payment = np.zeros(opening.years)
    closing_payment[-1] = reserve[:, -1].sum()
    reserve, premiums = reserve[:, :-1], run_off.premium.sum(axis=0)
    paid = run_off.exit_rate - run_off.mortality_result - pockets.surrender_charge[:, None] * run_off.exits.lapses
    held, benefits = reserve.sum(axis=0), (reserve * leaving_growth(opening) * paid).sum(axis=0)
    on_stock = (costs.on_reserves + costs.on_assets) * held
    as_rates = opening.expense_factor * (on_stock + costs.on_premiums * premiums + costs.on_benefits * benefits)
    fixed = _fixed_expenses(opening)
    fixed_on_units = fixed * share_of(units, units + held)
    return GuaranteedFlows(
        opening_reserve=held,
        benefits=benefits,
        closing_payment=closing_payment,
        premiums=premiums,
        net_premiums=net_premiums.sum(axis=0),
        switches=switches,
        expenses=as_rates + pockets.commission @ reserve + fixed - fixed_on_units,
        opening_units=units,
        unit_premiums=unit_premiums.sum(axis=0),
        unit_expenses=opening.expense_factor * costs.on_units * units + fixed_on_units,
    )


def _rolled(opening: Opening, net_premiums: Floats, unit_premiums: Floats) -> tuple[Floats, Floats, Floats]:
    """Reserves [pocket, year end], and the opening units and net switches of each year."""
    liabilities, run_off, years = opening.fund.liabilities, opening.run_off, opening.years
    growth = (1 + liabilities.pockets.guarantees(years)) * (1 - run_off.exit_rate)
    holdings, rates, value = liabilities.units, run_off.units, opening.unit_values
    unit_growth = np.outer(1 - holdings.fee - holdings.rebate, opening.growth) * (1 - rates.exits.rate)
    reserve, units, switches = np.empty((len(opening.reserve), years + 1)), np.zeros(years), np.zeros(years)
    reserve[:, 0] = opening.reserve
    for year in range(years):
        staying = reserve[:, year] * growth[:, year]
        reserve[:, year + 1] = staying + net_premiums[:, year]
        if len(value):
            units[year], value = value.sum(), value * unit_growth[:, year]
            moved = staying[holdings.pocket] * rates.from_euro[:, year] - value * rates.to_euro[:, year]
            reserve[:, year + 1] -= np.bincount(holdings.pocket, moved, len(reserve))
            switches[year], value = moved.sum(), value + moved + unit_premiums[:, year]
    return reserve, units, switches


def _fixed_expenses(opening: Opening) -> Floats:
    costs, entry = opening.fund.expenses, opening.fund.liabilities.pockets.entry_year
    staying = np.cumprod(1 - opening.run_off.policy_exits.rate[:, :-1], axis=1)
    in_force = np.column_stack([np.ones(len(entry)), staying]) * (entry[:, None] <= np.arange(opening.years))
    amounts = costs.per_policy * (opening.policies @ in_force) + costs.overheads(opening.years)
    return np.asarray(amounts * opening.fixed_expense_factor * opening.price_index)
