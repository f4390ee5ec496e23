"""Meet the target rate from the discretionary amount, the PPE and the insurer's margin."""

from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, any_lane, spread, where
from simulator.fund.fund import PPE_VINTAGES
from simulator.projection.state import State
from simulator.projection.terms import Contracts, Rules


@step
def credit_policyholders(state: State, contracts: Contracts, rules: Rules, year: int) -> None:
    accounts, need = state.accounts, spread(0.0)
    for number in range(len(contracts.guarantee)):
        need += max(accounts.target_rate - contracts.guarantee[number], 0.0) * state.levels[number].base
    from_income = min(accounts.discretionary_amount, need)
    accounts.need, accounts.ppe_added = need, accounts.discretionary_amount - from_income
    accounts.ppe_released = _release_ppe(state, need - from_income)
    unmet = max(need - from_income - accounts.ppe_released, 0.0)
    accounts.margin_released = min(unmet, accounts.margin_available)
    accounts.profit_sharing = from_income + accounts.ppe_released + accounts.margin_released
    _share_out(state, contracts, rules, year)


@step
def _release_ppe(state: State, unmet: Lanes) -> Lanes:
    """Release what must go out, then what is wanted, oldest first; and age the vintages."""
    accounts, vintages = state.accounts, state.vintages
    vintages[0].value = accounts.ppe_added
    released = vintages[PPE_VINTAGES].value
    if any_lane(accounts.ppe_hold == 0):
        for age in range(PPE_VINTAGES):
            part = where(accounts.ppe_hold == 0, vintages[age].value * (1.0 / (PPE_VINTAGES + 1 - age)), 0.0)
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
def _share_out(state: State, contracts: Contracts, rules: Rules, year: int) -> None:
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
    reserves, credited, net_premium = spread(0.0), spread(0.0), contracts.net_premium[year - 1]
    for number in range(len(contracts.guarantee)):
        level, guarantee = state.levels[number], contracts.guarantee[number]
        bonus_rate = met * max(target - guarantee, 0.0) + excess_rate
        growth = bonus_rate * (1.0 - rules.social_levies) + (1.0 + guarantee)
        level.credited_rate = guarantee + bonus_rate
        credited += level.base * level.credited_rate
        for pocket in range(contracts.first_pocket[number], contracts.first_pocket[number + 1]):
            state.pockets[pocket].reserve = state.pockets[pocket].base * growth + net_premium[pocket]
            reserves += state.pockets[pocket].reserve
    accounts.social_levies = rules.social_levies * paid
    accounts.payout = where(total_base > 0, 0.0, excess * (1.0 - rules.social_levies))
    accounts.reserves, accounts.credited_rate = reserves, credited * per_base
    accounts.mean_credited_rate += credited
    accounts.total_base += total_base
