"""The pockets that hold euro savings and annuities, and the groups of them that share a credited rate."""

from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, Integers, Places, distinct_rows, group_starts, kernel_array
from simulator.engine.blocks import Block, Many
from simulator.engine.lanes import Lanes
from simulator.engine.memory import Per, Sizes
from simulator.fund.fund import Fund
from simulator.fund.guaranteed_flows import guaranteed_flows, leaving_growth
from simulator.fund.liabilities import POOLED
from simulator.fund.opening import Opening
from simulator.projection.exits import exit_table

# An SCR opens one fund dozens of times.
_GROUPS: WeakKeyDictionary[Fund, tuple[Integers, Integers]] = WeakKeyDictionary()


class Pocket(Block):
    reserve: Lanes
    base: Lanes
    """The opening reserve of those who stay."""
    mean_reserve: Lanes
    """What earns interest over the year. It is set only when exits fall at mid-year."""
    guaranteed_reserve: Lanes
    """What the reserve would be with the same exits and no profit sharing."""
    contractual_debit: Lanes
    """C: negative income carried forward, if the contract allows it."""


class RateGroup(Block):
    """Pockets that are always credited the same rate, so that it is worked out once."""

    group_base: Lanes
    credited_rate: Lanes
    dynamic_lapse_rate: Lanes
    leavers_bonus: Lanes
    own_amount: Lanes
    """What its clause gives it alone. A pocket with such a clause is a group of its own."""
    unmet_rate: Lanes
    """What it still lacks for the target, while the sources are gone through."""


class SavingsState(NamedTuple):
    pockets: Annotated[Many[Pocket], Per("pocket")]
    groups: Annotated[Many[RateGroup], Per("rate_group")]


class SavingsTerms(NamedTuple):
    """Pockets are sorted by rate group. Group n has those from `first_pocket[n]` up to `first_pocket[n + 1]`."""

    first_pocket: Places
    guarantee: Floats
    """This and the next are [year - 1, group]."""
    leaving_growth: Floats
    clause: Integers
    """This and the next three are [group]."""
    is_annuity: Floats
    has_target: Floats
    """0 for annuities whose contract shares no profit."""
    last_credited_rate: Floats
    reserve: Floats
    """This and the next six are [pocket]."""
    contractual_debit: Floats
    carries_losses: Floats
    profit_share: Floats
    loading: Floats
    surrender_charge: Floats
    commission: Floats
    exits: Floats
    mortality_result: Floats
    """This and the next are [year - 1, pocket]."""
    net_premium: Floats
    premiums: Floats
    """This and the next four are the whole fund's, [year - 1]. Premiums leave out those of new business."""
    premium_loadings: Floats
    guaranteed_flow: Floats
    structural_outgo: Floats
    expense_factor: Floats
    expenses_on_reserves: float
    expenses_on_premiums: float
    expenses_on_benefits: float
    expenses_on_assets: float
    acquisition_cost: float
    """On new business."""
    leavers_share: float
    last_mean_rate: float
    last_expected_rate: float
    """NaN if year 1 has no dynamic lapses."""
    unbooked_charges: float
    has_charges: bool
    """Whether any pocket has a surrender charge, a commission or a mortality result."""
    exits_at_mid_year: bool
    alpha: float
    beta: float
    gamma: float
    delta: float
    lapse_slope_under: float
    lapse_slope_over: float


def rate_groups(fund: Fund) -> tuple[Integers, Integers]:
    """Each pocket's rate group, the highest priority first; and the pockets in the order of their groups."""
    if fund not in _GROUPS:
        _GROUPS[fund] = _grouped(fund)
    return _GROUPS[fund]


def _grouped(fund: Fund) -> tuple[Integers, Integers]:
    pockets = fund.liabilities.pockets
    apart = np.where(pockets.clause == POOLED, -1, np.arange(len(pockets.name)))
    later = (pockets.guarantee_years, pockets.later_guarantee, _last_rates(fund))
    _, group = distinct_rows(
        [-pockets.priority, pockets.guarantee, apart, *later, pockets.is_annuity, _has_target(fund)]
    )
    return group, np.argsort(group, kind="stable")


def pocket_places(fund: Fund) -> tuple[Places, Places]:
    """For each of the fund's pockets, its place in the state and its group."""
    group, order = rate_groups(fund)
    return np.argsort(order).astype(np.uint32), group.astype(np.uint32)


def _last_rates(fund: Fund) -> Floats:
    own, common = fund.liabilities.pockets.last_credited_rate, fund.crediting.last_credited_rate
    return np.where(np.isnan(own), -1.0 if common is None else common, own)


def _has_target(fund: Fund) -> Floats:
    pockets = fund.liabilities.pockets
    return np.where((pockets.is_annuity > 0) & (pockets.profit_share == 0), 0.0, 1.0)


def savings_terms(opening: Opening) -> SavingsTerms:
    fund, run_off, flows, rules = opening.fund, opening.run_off, guaranteed_flows(opening), opening.fund.crediting
    pockets, costs, lapses = fund.liabilities.pockets, fund.expenses, fund.dynamic_lapses
    group, order = rate_groups(fund)
    first_pocket = group_starts(group[order], int(group.max()) + 1)
    leaders, premium = order[first_pocket[:-1]], run_off.premium.T * (pockets.entry_year <= 0)
    return SavingsTerms(
        first_pocket=first_pocket,
        guarantee=kernel_array(pockets.guarantees(opening.years)[leaders].T),
        leaving_growth=kernel_array(leaving_growth(opening)[leaders].T),
        clause=pockets.clause[leaders].astype(np.int64),
        is_annuity=kernel_array(pockets.is_annuity[leaders]),
        has_target=kernel_array(_has_target(fund)[leaders]),
        last_credited_rate=kernel_array(_last_rates(fund)[leaders]),
        reserve=kernel_array(opening.reserve[order]),
        contractual_debit=kernel_array(fund.past.contractual_debit[order]) if fund.past else np.zeros(len(order)),
        carries_losses=kernel_array(pockets.carries_losses[order]),
        profit_share=kernel_array(pockets.profit_share[order]),
        loading=kernel_array(pockets.loading[order]),
        surrender_charge=kernel_array(pockets.surrender_charge[order]),
        commission=kernel_array(pockets.commission[order]),
        exits=kernel_array(exit_table(run_off.exits, opening.dynamic_lapse_factor)[:, order]),
        mortality_result=kernel_array(run_off.mortality_result[order].T),
        net_premium=kernel_array((premium * (1 - pockets.premium_loading))[:, order]),
        premiums=kernel_array(premium.sum(axis=1)),
        premium_loadings=kernel_array(premium @ pockets.premium_loading),
        guaranteed_flow=kernel_array(flows.to_policyholders - flows.net_premiums),
        structural_outgo=kernel_array(flows.outgo),
        expense_factor=kernel_array(opening.expense_factor),
        expenses_on_reserves=float(costs.on_reserves),
        expenses_on_premiums=float(costs.on_premiums),
        expenses_on_benefits=float(costs.on_benefits),
        expenses_on_assets=float(costs.on_assets),
        acquisition_cost=float(fund.sales.acquisition_cost),
        leavers_share=float(rules.leavers_share),
        last_mean_rate=float(fund.past.credited_rate if fund.past else 0.0),
        last_expected_rate=float(np.nan if rules.last_expected_rate is None else rules.last_expected_rate),
        unbooked_charges=float(opening.unbooked_charges),
        has_charges=bool(pockets.surrender_charge.any() or pockets.commission.any() or pockets.is_annuity.any()),
        exits_at_mid_year=fund.conventions.exits == "mid_year",
        alpha=float(lapses.alpha),
        beta=float(lapses.beta),
        gamma=float(lapses.gamma),
        delta=float(lapses.delta),
        lapse_slope_under=lapses.most / (lapses.alpha - lapses.beta),
        lapse_slope_over=lapses.least / (lapses.delta - lapses.gamma),
    )


def savings_sizes(terms: SavingsTerms) -> Sizes:
    return {"pocket": len(terms.reserve), "rate_group": len(terms.clause)}


def savings_labels(fund: Fund) -> dict[str, dict[str, int]]:
    """Rows are named after the fund's own numbers of its pockets, such as "pocket.0.credited_rate"."""
    places = dict(zip(("pocket", "rate_group"), pocket_places(fund), strict=True))
    names = [f"pocket.{number}" for number in range(len(fund.liabilities.pockets.name))]
    return {dimension: dict(zip(names, place.tolist(), strict=True)) for dimension, place in places.items()}
