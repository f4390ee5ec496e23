"""Meet the target rate from the discretionary amount, the PPE and the insurer's margin."""

from simulator.compiling import step
from simulator.fund.fund import PPE_VINTAGES
from simulator.projection.lanes import Lanes, spread, where
from simulator.projection.state import State
from simulator.projection.terms import Contracts, Rules


@step
def credit_policyholders(state: State, contracts: Contracts, rules: Rules) -> None:
    accounts, need = state.accounts, spread(0.0)
    for number in range(len(contracts.reserve)):
        need += max(accounts.target_rate - contracts.guarantee[number], 0.0) * state.pockets[number].base
    from_income = min(accounts.discretionary_amount, need)
    accounts.need, accounts.ppe_added = need, accounts.discretionary_amount - from_income
    accounts.ppe_released = _release_ppe(state, need - from_income)
    unmet = max(need - from_income - accounts.ppe_released, 0.0)
    accounts.margin_released = min(unmet, accounts.margin_available)
    accounts.profit_sharing = from_income + accounts.ppe_released + accounts.margin_released
    _share_out(state, contracts, rules)


@step
def _release_ppe(state: State, unmet: Lanes) -> Lanes:
    """Release what must go out, then what is wanted, oldest first; and age the vintages."""
    accounts, vintages = state.accounts, state.vintages
    vintages[0].value = accounts.ppe_added
    released, in_parts = vintages[PPE_VINTAGES].value, where(accounts.ppe_hold > 0, 0.0, 1.0)
    for age in range(PPE_VINTAGES):
        part = in_parts * vintages[age].value * (1.0 / (PPE_VINTAGES + 1 - age))
        vintages[age].value -= part
        released += part
    wanted, left = min(max(unmet - released, 0.0), accounts.ppe_cap * accounts.ppe), spread(0.0)
    for age in range(PPE_VINTAGES - 1, -1, -1):
        drawn = min(vintages[age].value, wanted)
        vintages[age + 1].value = vintages[age].value - drawn
        wanted -= drawn
        released += drawn
        left += vintages[age + 1].value
    accounts.ppe = left
    return released


@step
def _share_out(state: State, contracts: Contracts, rules: Rules) -> None:
    accounts = state.accounts
    paid, need, target, total_base = (
        accounts.profit_sharing,
        accounts.need,
        accounts.target_rate,
        accounts.base,
    )
    met = where(need > 0, min(paid / need, 1.0), 0.0)
    excess = max(paid - need, 0.0)
    per_base = where(total_base > 0, 1.0 / total_base, 0.0)
    excess_rate = excess * per_base
    reserves, credited = spread(0.0), spread(0.0)
    for number in range(len(contracts.reserve)):
        pocket, guarantee = state.pockets[number], contracts.guarantee[number]
        bonus_rate = met * max(target - guarantee, 0.0) + excess_rate
        reserve = pocket.closing_reserve + pocket.base * bonus_rate * (1.0 - rules.social_levies)
        credited += pocket.base * (guarantee + bonus_rate)
        pocket.reserve, pocket.credited_rate = reserve, guarantee + bonus_rate
        reserves += reserve
    accounts.social_levies = rules.social_levies * paid
    accounts.payout = where(total_base > 0, 0.0, excess * (1.0 - rules.social_levies))
    accounts.reserves, accounts.credited_rate = reserves, credited * per_base
    accounts.mean_credited_rate += credited
    accounts.total_base += total_base
