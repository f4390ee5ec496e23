"""Move the assets on by a year, and fill in what actions may see of it."""

from simulator.engine.compiling import step
from simulator.engine.lanes import where
from simulator.fund.holdings import CASH
from simulator.projection.bonds import age_bonds
from simulator.projection.equities import age_lines
from simulator.projection.state import Accounts, State
from simulator.projection.terms import Terms

_WEIGHT = Accounts.rows()["fixed_bonds_weight"]


@step
def age_assets(state: State, terms: Terms, year: int) -> None:
    accounts, rules, before, now = state.accounts, terms.rules, state.economy[year - 1], state.economy[year]
    accounts.opening_cash = accounts.cash
    accounts.cash_interest = accounts.cash * before.one_year_rate
    accounts.cash += accounts.cash_interest
    accounts.default_loss = terms.assets.unbooked_loss if year == 1 else 0.0
    weighted_flows = age_bonds(state, terms.assets, year)
    age_lines(state, terms.assets, year)

    value = state.holdings[CASH].market_value = accounts.cash
    for kind in range(CASH):
        value += state.holdings[kind].market_value
    per_value = where(value > 0, 1.0 / value, 0.0)
    for kind in range(CASH + 1):
        state.cells[_WEIGHT + kind].value = state.holdings[kind].market_value * per_value
    accounts.gap += now.deflator * value - before.deflator * accounts.closing_value
    accounts.year, accounts.deflator, accounts.market_value = year, now.deflator, value
    accounts.asset_sensitivity = weighted_flows * per_value
    accounts.liability_sensitivity = now.liability_sensitivity
    accounts.ppe_ratio = where(accounts.reserves > 0, accounts.ppe / accounts.reserves, 0.0)

    mean_rate = 0.5 * (before.ten_year_rate + now.ten_year_rate)
    accounts.one_year_rate, accounts.ten_year_rate = now.one_year_rate, now.ten_year_rate
    accounts.mean_ten_year_rate = mean_rate
    accounts.expected_rate = max(rules.expected_coefficient * mean_rate + rules.expected_spread, 0.0)
