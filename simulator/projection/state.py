"""The parts of the fund, put together. The layout of memory and the names of its rows are derived from `State`."""

from typing import NamedTuple

from simulator.arrays import Floats
from simulator.engine.memory import Sizes
from simulator.fund.holdings import ASSET_CLASSES
from simulator.fund.opening import Opening
from simulator.projection.accounts import Books
from simulator.projection.bonds import BondState, BondTerms, bond_sizes, bond_terms, ladder_names
from simulator.projection.books import BookTerms, book_terms
from simulator.projection.decisions import DecisionState, default_levers
from simulator.projection.economy import Economy
from simulator.projection.equities import EquityState, EquityTerms, equity_sizes, equity_terms
from simulator.projection.fixed_expenses import (
    FixedExpenseTerms,
    PolicyCounts,
    fixed_expense_sizes,
    fixed_expense_terms,
)
from simulator.projection.hedges import HedgeState
from simulator.projection.new_business import NewBusinessTerms, new_business_terms
from simulator.projection.pockets import SavingsState, SavingsTerms, savings_labels, savings_sizes, savings_terms
from simulator.projection.profit_sharing import SharingState, SharingTerms, sharing_sizes, sharing_terms
from simulator.projection.rebalancing import RebalancingTerms, rebalancing_terms
from simulator.projection.units import UnitState, UnitTerms, unit_sizes, unit_terms


class State(NamedTuple):
    """What differs between paths."""

    books: Books
    bonds: BondState
    equities: EquityState
    hedges: HedgeState
    savings: SavingsState
    units: UnitState
    counts: PolicyCounts
    sharing: SharingState
    decisions: DecisionState
    economy: Economy


class Terms(NamedTuple):
    """What is the same on every path: the opening amounts and the assumptions."""

    books: BookTerms
    bonds: BondTerms
    equities: EquityTerms
    savings: SavingsTerms
    units: UnitTerms
    fixed_expenses: FixedExpenseTerms
    new_business: NewBusinessTerms
    sharing: SharingTerms
    rebalancing: RebalancingTerms
    default_levers: Floats


def terms_of(opening: Opening) -> Terms:
    return Terms(
        books=book_terms(opening),
        bonds=bond_terms(opening),
        equities=equity_terms(opening),
        savings=savings_terms(opening),
        units=unit_terms(opening),
        fixed_expenses=fixed_expense_terms(opening),
        new_business=new_business_terms(opening),
        sharing=sharing_terms(opening),
        rebalancing=rebalancing_terms(opening),
        default_levers=default_levers(opening),
    )


def sizes_of(terms: Terms, years: int) -> Sizes:
    """The dimensions of the fund's own tables."""
    return {
        "asset_class": len(ASSET_CLASSES),
        **bond_sizes(terms.bonds, years),
        **equity_sizes(terms.equities),
        **savings_sizes(terms.savings),
        **unit_sizes(terms.units),
        **fixed_expense_sizes(terms.fixed_expenses),
        **sharing_sizes(terms.sharing),
    }


def labels_of(opening: Opening) -> dict[str, dict[str, int]]:
    """The positions that have names, by dimension."""
    classes = {str(name): kind for kind, name in enumerate(ASSET_CLASSES)}
    ladders = {name: number for number, name in enumerate(ladder_names(opening))}
    return {"asset_class": classes, "ladder": ladders, **savings_labels(opening.fund)}
