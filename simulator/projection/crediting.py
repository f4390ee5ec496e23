"""Meet the target rate: from the year's amount, the contractual PPE, the free PPE, then the insurer's margin."""

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, ratio, where, zero
from simulator.fund.liabilities import IMMEDIATE
from simulator.projection.accounts import Accounts
from simulator.projection.pockets import RateGroup, SavingsState, SavingsTerms
from simulator.projection.profit_sharing import FREE, SharingState, SharingTerms


@step
def meet_target(
    sharing: SharingState,
    terms: SharingTerms,
    savings: SavingsState,
    contracts: SavingsTerms,
    accounts: Accounts,
    year: int,
) -> None:
    """Set each group's credited rate."""
    groups, priorities = len(contracts.clause), len(terms.first_group) - 1
    accounts.profit_sharing = accounts.payout = accounts.ppe_added = accounts.ppe_released = 0.0
    _give_own_amounts(sharing, terms, savings, contracts, accounts, year)
    unmet = _unmet(savings, 0, groups)
    from_income = min(accounts.common_amount, unmet)
    sharing.vintage[FREE][0] = accounts.common_amount - from_income

    # Sources that all pockets share by need can be given together, at the end.
    pending = from_income
    if len(terms.earmarked) or priorities > 1:
        pending = _give_by_need(savings, 0, groups, pending, unmet)
        for number in range(len(terms.earmarked)):
            group = savings.groups[terms.earmarked[number]]
            _give(group, accounts, _release(sharing, terms, accounts, number + 1, group.unmet_rate * group.group_base))
        unmet = _unmet(savings, 0, groups)
    from_ppe = _release(sharing, terms, accounts, FREE, unmet - pending)
    pending += from_ppe
    accounts.margin_released = min(max(unmet - pending, 0.0), accounts.margin_available)
    for rank in range(priorities - 1):
        first, end = int(terms.first_group[rank]), int(terms.first_group[rank + 1])
        pending = _give_by_need(savings, first, end, pending, _unmet(savings, first, end))
    if priorities > 1:
        unmet = _unmet(savings, 0, groups)
    excess = _give_by_need(savings, 0, groups, pending + accounts.margin_released, unmet)

    if any_lane(excess > 0):
        excess_rate = ratio(excess, accounts.base)
        for number in range(groups):
            savings.groups[number].credited_rate += excess_rate
    accounts.profit_sharing += from_income + from_ppe + accounts.margin_released
    accounts.social_levies = terms.social_levies * accounts.profit_sharing
    accounts.payout = (accounts.payout + where(accounts.base > 0, 0.0, excess)) * (1.0 - terms.social_levies)
    accounts.contractual_ppe = 0.0
    for number in range(len(terms.earmarked)):
        accounts.contractual_ppe += sharing.balance[number + 1]
    accounts.ppe = sharing.balance[FREE] + accounts.contractual_ppe


@step
def _give_own_amounts(
    sharing: SharingState,
    terms: SharingTerms,
    savings: SavingsState,
    contracts: SavingsTerms,
    accounts: Accounts,
    year: int,
) -> None:
    """Start each group at its guarantee, and add what its own clause gives it this year."""
    need = zero()
    for number in range(len(contracts.clause)):
        group, guarantee = savings.groups[number], contracts.guarantee[year - 1, number]
        group.credited_rate = guarantee
        group.unmet_rate = max(accounts.target_rate - guarantee, 0.0) * contracts.has_target[number]
        need += group.unmet_rate * group.group_base
        if contracts.clause[number] == IMMEDIATE:
            _give(group, accounts, group.own_amount)
    accounts.need = need
    for number in range(len(terms.earmarked)):
        group = savings.groups[terms.earmarked[number]]
        given = min(group.own_amount, group.unmet_rate * group.group_base)
        sharing.vintage[number + 1][0] = group.own_amount - given
        _give(group, accounts, given)


@step
def _give(group: RateGroup, accounts: Accounts, amount: Lanes) -> None:
    """To one group. It is paid out at once if nobody is left to credit."""
    rate = ratio(amount, group.group_base)
    group.credited_rate += rate
    group.unmet_rate = max(group.unmet_rate - rate, 0.0)
    accounts.profit_sharing += amount
    accounts.payout += where(group.group_base > 0, 0.0, amount)


@step
def _unmet(savings: SavingsState, first: int, end: int) -> Lanes:
    unmet = zero()
    for number in range(first, end):
        unmet += savings.groups[number].unmet_rate * savings.groups[number].group_base
    return unmet


@step
def _give_by_need(savings: SavingsState, first: int, end: int, amount: Lanes, unmet: Lanes) -> Lanes:
    """Share `amount` among some groups, up to what they lack together. Returns the rest."""
    met = min(ratio(amount, unmet), 1.0)
    for number in range(first, end):
        group = savings.groups[number]
        group.credited_rate += met * group.unmet_rate
        group.unmet_rate *= 1.0 - met
    return max(amount - unmet, 0.0)


@step
def _release(sharing: SharingState, terms: SharingTerms, accounts: Accounts, number: int, unmet: Lanes) -> Lanes:
    """From one PPE: what must go out, then what is wanted, oldest first. The vintages age by a year."""
    vintages, oldest = sharing.vintage[number], len(terms.release_share) - 1
    accounts.ppe_added += vintages[0]
    released = vintages[oldest]
    if any_lane(accounts.ppe_hold == 0):
        for age in range(oldest):
            part = where(accounts.ppe_hold == 0, vintages[age] * terms.release_share[age], 0.0)
            vintages[age] -= part
            released += part
    wanted, left = min(max(unmet - released, 0.0), accounts.ppe_cap * sharing.balance[number]), zero()
    for age in range(oldest - 1, -1, -1):
        drawn = min(vintages[age], wanted)
        vintages[age + 1] = vintages[age] - drawn
        wanted -= drawn
        released += drawn
        left += vintages[age + 1]
    sharing.balance[number] = left
    accounts.ppe_released += released
    return released
