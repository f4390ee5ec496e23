"""Expenses per policy and overheads, which follow prices and not the amounts held."""

from typing import Annotated, NamedTuple

from simulator.arrays import Floats, Places, kernel_array
from simulator.engine.blocks import Many
from simulator.engine.compiling import step
from simulator.engine.lanes import Lanes, zero
from simulator.engine.memory import Per, Sizes
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts
from simulator.projection.economy import Economy
from simulator.projection.exits import exit_rate, exit_table
from simulator.projection.pockets import SavingsState, pocket_places


class PolicyCounts(NamedTuple):
    policies: Annotated[Many[Lanes], Per("counted_pocket")]


class FixedExpenseTerms(NamedTuple):
    """Pockets are in the fund's own order. None is counted if policies cost nothing."""

    policies: Floats
    """This and the next two are [pocket]."""
    entry_year: Floats
    group: Places
    exits: Floats
    per_policy: Floats
    """This and the next are [year - 1], before the price index."""
    overhead: Floats
    are_paid: bool


def fixed_expense_terms(opening: Opening) -> FixedExpenseTerms:
    fund, factor = opening.fund, opening.fixed_expense_factor
    costs, counted = fund.expenses, slice(None if fund.expenses.per_policy else 0)
    overheads = costs.overheads(opening.years)
    return FixedExpenseTerms(
        policies=kernel_array(opening.policies[counted]),
        entry_year=kernel_array(fund.liabilities.pockets.entry_year),
        group=pocket_places(fund)[1],
        exits=exit_table(opening.run_off.policy_exits, opening.dynamic_lapse_factor),
        per_policy=kernel_array(costs.per_policy * factor),
        overhead=kernel_array(overheads * factor),
        are_paid=bool(costs.per_policy or overheads.any()),
    )


def fixed_expense_sizes(terms: FixedExpenseTerms) -> Sizes:
    return {"counted_pocket": len(terms.policies)}


@step
def open_counts(counts: PolicyCounts, terms: FixedExpenseTerms) -> None:
    for number in range(len(terms.policies)):
        if terms.entry_year[number] <= 0:
            counts.policies[number] = terms.policies[number]


@step
def pay_fixed_expenses(
    counts: PolicyCounts,
    terms: FixedExpenseTerms,
    savings: SavingsState,
    accounts: Accounts,
    economy: Economy,
    year: int,
) -> None:
    """Units bear their share by opening value, so that their costs do not lower what the law gives to euros."""
    if not terms.are_paid:
        return
    in_force, exits = zero(), terms.exits[year - 1]
    for number in range(len(terms.policies)):
        in_force += counts.policies[number]
        counts.policies[number] *= 1.0 - exit_rate(
            exits, number, savings.groups[terms.group[number]].dynamic_lapse_rate
        )
        if terms.entry_year[number] == year:
            counts.policies[number] = terms.policies[number] * accounts.premium_factor
    total = economy.dates[year].inflation * (terms.per_policy[year - 1] * in_force + terms.overhead[year - 1])
    accounts.opening_policies, accounts.unit_fixed_expenses = in_force, total * accounts.unit_share
    accounts.fixed_expenses = total - accounts.unit_fixed_expenses
    accounts.expenses += accounts.fixed_expenses
    accounts.cash -= accounts.fixed_expenses
    accounts.beg += accounts.deflator * accounts.fixed_expenses
