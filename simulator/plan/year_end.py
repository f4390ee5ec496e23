"""Turn the state of a projected year end into a fund that opens on that date."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simulator.arrays import Flags, Floats, stacked, taken
from simulator.curves.curve import Curve
from simulator.fund.assumptions import Allocation, Expenses
from simulator.fund.credit import BUCKETS, GOVERNMENT, WORST_A_STEP, buckets_of
from simulator.fund.fund import Fund
from simulator.fund.hedges import Hedges
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, FLOATING, LINKED, Bonds, Equities
from simulator.fund.ladders import book_values, unit_values
from simulator.fund.liabilities import EARMARKED, parts_of
from simulator.fund.past import Past
from simulator.plan.aged import AgedContracts
from simulator.projection.bonds import ladder_names
from simulator.projection.driver.purchases import hedges_of
from simulator.projection.driver.restart import FundStates
from simulator.projection.driver.run import Run, terms_for
from simulator.projection.hedges import HedgeContract
from simulator.projection.pockets import rate_groups
from simulator.scenarios.hedge_prices import PUT, HedgePrices

NEGLIGIBLE = 1e-13
"""Of the first assets. A smaller amount is only what rounding leaves of a difference."""


def fund_at(run: Run, states: FundStates, policy: int = 0) -> Fund:
    """From a run on one path with credit ladders. The fund holds no business of later years.

    Value it on that path's curve of the year, over the years that are left.
    """
    if run.opening.credit is None or run.scenarios.paths != 1 or not 0 < states.year < run.scenarios.years:
        raise ValueError("a year end needs one path with credit ladders, and a year before the horizon")
    state, fund = _YearEnd(run, states, policy), run.opening.fund
    contracts = state.contracts()
    cash = state["cash"] if abs(state["cash"]) > NEGLIGIBLE * abs(fund.total_assets) else 0.0
    last_rates = {"last_credited_rate": state["credited_rate"], "last_expected_rate": state["expected_rate"]}
    return replace(
        fund,
        bonds=state.bonds(),
        equities=state.equities(),
        liabilities=contracts,
        cash=cash,
        cash_to_invest=cash - state["cash_kept"],
        own_funds=state["own_funds"],
        ppe=tuple(state.vintages(0).tolist()),
        capitalisation_reserve=state["capitalisation_reserve"],
        pre=state["pre"],
        legal_debit=state["legal_debit"],
        expenses=state.expenses(),
        crediting=fund.crediting.model_copy(update=last_rates),
        allocation=state.allocation(),
        past=state.past(),
        hedges=state.hedges(),
        hedge_prices=state.hedge_prices(),
    )


@dataclass(frozen=True)
class _YearEnd:
    run: Run
    states: FundStates
    policy: int

    def __getitem__(self, name: str) -> float:
        return float(self.states[name][self.policy, 0])

    def each(self, pattern: str, labels: Iterable[object]) -> Floats:
        return np.array([self[pattern.format(label)] for label in labels])

    @property
    def fund(self) -> Fund:
        return self.run.opening.fund

    @property
    def year(self) -> int:
        return self.states.year

    @property
    def prices(self) -> float:
        return float(self.run.scenarios.inflation[0, self.year])

    @property
    def is_sold(self) -> Flags:
        """[pocket]"""
        return self.fund.liabilities.pockets.entry_year <= self.year

    def vintages(self, ppe: int) -> Floats:
        return self.each(f"ppe.{ppe}.age.{{}}.vintage", range(1, self.fund.crediting.ppe_years + 1))

    def by_line(self, name: str) -> Floats:
        places = np.argsort(np.argsort(self.fund.equities.asset_class, kind="stable"))
        return self.each(f"line.{{}}.{name}", places)

    def equities(self) -> Equities:
        amounts: dict[str, Any] = {name: self.by_line(name) for name in ("market_value", "book_value", "pdd")}
        return replace(self.fund.equities, **amounts)

    def bonds(self) -> Bonds:
        """What is left of the first lines, then the purchases by ladder and maturity."""
        first, opening, scenarios = self.fund.bonds, self.run.opening, self.run.scenarios
        shares = self.each("{}.opening_share", ladder_names(opening))
        share, is_left = shares[first.asset_class * len(BUCKETS) + buckets_of(first)], first.maturity > self.year
        books = book_values(first, opening.ladders.line_redemption, self.fund.conventions)
        left = replace(
            first,
            nominal=first.nominal * share,
            maturity=first.maturity - self.year,
            book_value=books[:, min(self.year, books.shape[1] - 1)] * share,
            market_value=opening.ladders.line_redemption * share,
            diversified=np.zeros_like(is_left) if first.diversified is None else first.diversified,
        )
        left, bought = taken(left, is_left), self._purchases(shares)
        bonds = stacked([left, bought]) if is_left.any() else bought
        # Until here, market values are redemptions and linked bonds are in money of the first date.
        index = np.where(bonds.asset_class == LINKED, self.prices, 1.0)
        curves = (scenarios.zero_coupon[0, self.year], scenarios.real_zero_coupon[self.year])
        value = bonds.market_value * unit_values(bonds, *curves, opening.credit, self.year)
        return replace(
            bonds, nominal=bonds.nominal * index, book_value=bonds.book_value * index, market_value=value * index
        )

    def _purchases(self, opening_shares: Floats) -> Bonds:
        """A ladder, less what is left of its first lines."""
        ladders, names = self.run.opening.ladders, ladder_names(self.run.opening)
        later = [
            year
            for year in range(self.year + 1, self.year + self.run.scenarios.maturities + 1)
            if f"{names[0]}.year.{year}.flow" in self.states.rows
        ]

        def bought(field: str, first_lines: Floats) -> Floats:
            held = np.array([self.each(f"{name}.year.{{}}.{field}", later) * self[f"{name}.scale"] for name in names])
            first = np.pad(first_lines, ((0, 0), (0, later[-1])))[:, self.year : later[-1]]
            return np.asarray(held - first * opening_shares[:, None])

        kinds = np.repeat(np.arange(BOND_CLASSES), len(BUCKETS))
        repaid = kinds[:, None] != FLOATING
        nominal = bought("redemption", ladders.redemption)
        coupons = bought("flow", ladders.coupon + ladders.redemption * repaid) - nominal * repaid
        own_coupons = -np.diff(coupons, axis=1, append=0.0)
        ladder, term = np.nonzero(nominal > NEGLIGIBLE * abs(self.fund.total_assets))
        amount, bucket = nominal[ladder, term], ladder % len(BUCKETS)
        return Bonds(
            identifier=np.array(
                [f"Bought {names[at]} {years + 1}" for at, years in zip(ladder, term, strict=True)], str
            ),
            asset_class=kinds[ladder],
            government=bucket == GOVERNMENT,
            nominal=amount,
            coupon=own_coupons[ladder, term] / amount,
            maturity=term + 1,
            book_value=amount,
            market_value=amount,
            credit_step=_usual_steps(self.fund.bonds)[bucket],
            issuer=np.full(len(amount), ""),
            covered=np.zeros(len(amount), bool),
            foreign_share=np.zeros(len(amount)),
            diversified=np.ones(len(amount), bool),
        )

    def hedges(self) -> Hedges:
        """Those that were bought are now held. A put's notional and strike follow the level of its index."""
        first = hedges_of(self.fund, self.run.policies)
        state = {name: self.each(f"hedge.{{}}.{name}", range(len(first.kind))) for name in HedgeContract.rows()}
        level = np.where(first.kind == PUT, state["level"], 1.0)
        hedges = replace(
            first,
            is_bought=np.zeros_like(first.is_bought),
            notional=state["notional"] * level,
            strike=state["strike"] / level,
            years=first.years[:, self.policy, 0] - self.year,
            book_value=state["book_value"],
        )
        return taken(hedges, (state["last_year"] > self.year) & (state["notional"] + state["book_value"] > 0))

    def hedge_prices(self) -> HedgePrices | None:
        market, curve = self.fund.hedge_prices, Curve.from_prices(self.run.scenarios.zero_coupon[0, self.year])
        return None if market is None else market.on(curve.prices(len(market.prices) - 1 - self.year))

    def contracts(self) -> AgedContracts:
        book, numbers = self.fund.liabilities, np.flatnonzero(self.is_sold)
        terms, is_held = taken(book.pockets, self.is_sold), self.is_sold[book.units.pocket]
        pockets = replace(
            terms,
            reserve=self.each("pocket.{}.reserve", numbers),
            guarantee_years=np.maximum(terms.guarantee_years - self.year, 0),
            policies=self.each("counted_pocket.{}.policies", numbers) if self.fund.expenses.per_policy else np.zeros(0),
            last_credited_rate=self.each("pocket.{}.credited_rate", numbers),
            entry_year=-np.abs(terms.entry_year),
        )
        value, floor = (
            self.each(f"unit_holding.{{}}.{name}", np.flatnonzero(is_held)) for name in ("value", "death_floor")
        )
        held = taken(book.units, is_held)
        excess = np.maximum(floor - value, 0.0)
        units = replace(
            held, pocket=np.searchsorted(numbers, held.pocket), value=value, floor=floor, floor_excess=excess
        )
        parts = tuple(part for part in parts_of(book) if (part.pockets.entry_year <= self.year).all())
        return AgedContracts(parts, self.year, pockets, units, self.run.opening.growth)

    def expenses(self) -> Expenses:
        costs = self.fund.expenses
        level = self.prices * (1 + costs.inflation_spread) ** self.year
        overheads = costs.overheads(self.run.scenarios.years)[self.year :] * level
        return costs.model_copy(update={"per_policy": costs.per_policy * level, "overhead": tuple(overheads.tolist())})

    def allocation(self) -> Allocation:
        """Weights that came from the first date's assets stay those."""
        terms = terms_for(self.run.opening).rebalancing
        weights = {"investment": terms.investment, "disinvestment": terms.disinvestment}
        named = {key: dict(zip(ASSET_CLASSES, each.tolist(), strict=True)) for key, each in weights.items()}
        return self.fund.allocation.model_copy(update=named)

    def past(self) -> Past:
        fund, terms = self.fund, terms_for(self.run.opening)
        earmarked = np.flatnonzero(fund.liabilities.pockets.clause == EARMARKED)
        contractual_ppe = np.zeros((len(self.is_sold), fund.crediting.ppe_years))
        for number, pocket in enumerate(earmarked[np.argsort(rate_groups(fund)[0][earmarked])]):
            contractual_ppe[pocket] = self.vintages(number + 1)
        places = np.argsort(np.argsort(fund.equities.asset_class, kind="stable"))
        return Past(
            years=round(self["year"]),
            credited_rate=self["credited_rate"],
            unpaid_dividend=self["unpaid_dividend"],
            own_funds_per_reserve=terms.books.own_funds_per_reserve,
            contractual_debit=self.each("pocket.{}.contractual_debit", np.flatnonzero(self.is_sold)),
            contractual_ppe=contractual_ppe[self.is_sold],
            was_under=self.by_line("was_under"),
            purchase_share=terms.equities.purchase_share[places],
            main_line=fund.main_line,
            equity_drawdown=self["equity_drawdown"],
        )


def _usual_steps(bonds: Bonds) -> Any:
    """[bucket]: the credit quality step with the most value in it today. Purchases take that one."""
    steps, bucket = np.array([0, WORST_A_STEP, WORST_A_STEP + 1]), buckets_of(bonds)
    for number in np.unique(bucket) if bonds.credit_step is not None else ():
        assert bonds.credit_step is not None
        steps[number] = np.bincount(bonds.credit_step[bucket == number], bonds.market_value[bucket == number]).argmax()
    return steps
