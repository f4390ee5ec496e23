"""The fund as its books show it at the valuation date."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simulator.arrays import Floats, Texts
from simulator.errors import InputError
from simulator.fund.assumptions import Allocation, Crediting, DynamicLapses, Expenses, Provisions
from simulator.fund.conventions import Conventions
from simulator.fund.credit import Credit
from simulator.fund.hedges import NO_HEDGES, DealerTerms, Hedges
from simulator.fund.holdings import ASSET_CLASSES, CASH, Bonds, Equities
from simulator.fund.liabilities import Liabilities
from simulator.fund.new_business import Sales
from simulator.fund.past import Past
from simulator.fund.unit_indices import UnitIndex, described
from simulator.limits import LONGEST_PURCHASE
from simulator.scenarios.hedge_prices import PUT, HedgePrices

BALANCE_TOLERANCE = 1e-6
"""Of book assets: room for rounding in the files. The difference is carried, never absorbed."""


@dataclass(frozen=True, eq=False)
class Fund:
    """Amounts are in any one unit."""

    bonds: Bonds
    equities: Equities
    liabilities: Liabilities
    cash: float
    own_funds: float
    ppe: tuple[float, ...] = ()
    """By vintage, the newest first. Those of age `crediting.ppe_years` or more go out in year 1."""
    capitalisation_reserve: float = 0.0
    pre: float = 0.0
    expenses: Expenses = field(default_factory=Expenses)
    crediting: Crediting = field(default_factory=Crediting)
    dynamic_lapses: DynamicLapses = field(default_factory=DynamicLapses)
    provisions: Provisions = field(default_factory=Provisions)
    allocation: Allocation = field(default_factory=Allocation)
    legal_debit: float = 0.0
    """The debit balance of the legal profit-sharing account, brought forward."""
    own_funds_run_off: bool = False
    cash_to_invest: float = 0.0
    """The part of the cash that year 1 invests with its cash flow."""
    unit_indices: Mapping[str, UnitIndex] = field(default_factory=dict)
    sales: Sales = field(default_factory=Sales)
    credit: Credit | None = None
    hedges: Hedges = NO_HEDGES
    hedging: DealerTerms = field(default_factory=DealerTerms)
    hedge_prices: HedgePrices | None = None
    past: Past | None = None
    conventions: Conventions = field(default_factory=Conventions)

    @property
    def market_values(self) -> Floats:
        """By asset class."""
        return self._by_class(self.bonds.market_value, self.equities.market_value)

    @property
    def total_assets(self) -> float:
        """At market value, with those that back the units."""
        return float(self.market_values.sum() + self.liabilities.units.value.sum())

    @property
    def total_ppe(self) -> float:
        return sum(self.ppe) + (float(self.past.contractual_ppe.sum()) if self.past else 0.0)

    @property
    def main_line(self) -> int | None:
        """The equity-like line whose index stands for the equity market."""
        return self.past.main_line if self.past else self.equities.largest_equity_line

    @cached_property
    def indices(self) -> Texts:
        """Those that lines, units and puts follow, sorted."""
        followed = (self.equities.index, self.liabilities.units.index, self.hedges.index[self.hedges.kind == PUT])
        return np.unique(np.concatenate(followed).astype(str))

    @cached_property
    def unit_mixes(self) -> dict[str, UnitIndex]:
        """What each index of the units holds."""
        names = np.unique(self.liabilities.units.index).tolist()
        return {name: described(name, self.unit_indices, self.equities) for name in names}

    @property
    def book_values(self) -> Floats:
        """By asset class, net of PDD."""
        return self._by_class(self.bonds.book_value, self.equities.book_value - self.equities.pdd)

    @property
    def book_assets(self) -> float:
        return float(self.book_values.sum() + self.hedges.book_value.sum())

    @property
    def book_liabilities(self) -> float:
        reserves = float(self.liabilities.pockets.reserve.sum())
        unpaid = self.past.unpaid_dividend if self.past else 0.0
        return reserves + self.total_ppe + self.pre + self.capitalisation_reserve + self.own_funds + unpaid

    def maturities_needed(self, years: int) -> int:
        """How far the scenarios' curves must reach to project this fund over `years`."""
        return max(LONGEST_PURCHASE, years, int(self.bonds.maturity.max(initial=0)))

    def check_balance(self) -> None:
        """Refuse books that do not balance."""
        assets, liabilities = self.book_assets, self.book_liabilities
        # Beside units, the books of a projected year end may hold nothing but rounding.
        rounding = 1e-12 * float(self.liabilities.units.value.sum())
        if not abs(assets - liabilities) <= BALANCE_TOLERANCE * abs(assets) + rounding:
            raise InputError(
                f"The opening books do not balance: assets net of PDD are {assets:,.2f}, but reserves, PPE, "
                f"PRE, RC and own funds add up to {liabilities:,.2f}. Check that all amounts have one unit "
                "and that no line is missing; if the difference is own funds, set "
                f"fund.own_funds = {self.own_funds + assets - liabilities:.10g}."
            )

    def _by_class(self, bonds: Floats, equities: Floats) -> Floats:
        totals = np.zeros(len(ASSET_CLASSES))
        np.add.at(totals, self.bonds.asset_class, bonds)
        np.add.at(totals, self.equities.asset_class, equities)
        totals[CASH] = self.cash
        return totals
