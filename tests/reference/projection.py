"""The year of docs/model.md, on all paths at once. Steps carry that page's numbers."""

import numpy as np

from tests.reference.assets import LONGEST_PURCHASE, CreditLadders, Ladder, Lines, equal_parts
from tests.reference.contracts import ratio
from tests.reference.crediting import ProfitSharing
from tests.reference.hedges import HedgeBook
from tests.reference.liabilities import Contracts
from tests.reference.preparation import CASH, EQUITY, FIXED, FLOATING, LINKED, prepare
from tests.reference.rebalancing import corridors, plan_trades, secure_cash, within_limit

__all__ = ["prepare", "project"]

ACTIONS = {
    "turnover",
    "ppe_release",
    "margin_release",
    "dividend_reinvestment",
    "sensitivity_gap",
    "target_rate",
    "gain_realisation",
    "allocation",
    "credit_mix",
    "rate_cap",
    "equity_put",
}
SHORT, LONG = equal_parts(1, 5), equal_parts(12, 20)


def project(prepared, scenarios, policy):
    """Figures by name: [path], or [path, year - 1] for the yearly ones."""
    if unknown := {name for name, genes in policy.items() if genes["enabled"]} - ACTIONS:
        raise ValueError(f"The reference projection does not know {sorted(unknown)}.")
    run = _Run(prepared, scenarios, {name: genes for name, genes in policy.items() if genes["enabled"]})
    rows = [run.one_year(year) for year in range(1, len(prepared.run_off) + 1)]
    return run.at_horizon() | {name: np.array([row[name] for row in rows]).T for name in rows[0]}


class _Run:
    """The state of every path. The path is the last axis of every array."""

    def __init__(self, prepared, scenarios, actions):
        self.prepared, self.scenarios, self.actions = prepared, scenarios, actions
        self.fund = fund = prepared.fund
        self.paths, years = len(scenarios.deflator), len(prepared.run_off)
        ones = np.ones(self.paths)
        self.pockets, self.contracts = prepared.pockets, Contracts(prepared, scenarios)
        self.sharing = ProfitSharing(prepared, self.paths)
        self.cash, self.pre, self.own_funds = fund.cash * ones, fund.pre * ones, fund.own_funds * ones
        self.cash_kept, self.unpaid = np.maximum(self.cash - fund.cash_to_invest, 0), 0 * ones
        self.capitalisation_reserve = fund.capitalisation_reserve * ones
        self.lines = Lines(prepared, self.paths)
        self.indices = np.array([scenarios.indices[name].T for name in fund.equities.index]).reshape(
            -1, years + 1, self.paths
        )
        self.standard = equal_parts(*fund.allocation.standard_maturities)
        reach = [fund.allocation.standard_maturities[1]] * 3
        if "sensitivity_gap" in actions:
            reach[FIXED] = max(reach[FIXED], LONGEST_PURCHASE)
        self.bonds = [self.bond_class(kind, years, reach[kind]) for kind in (FIXED, FLOATING, LINKED)]
        for ladder, prices in zip(self.bonds, self.curves(0), strict=True):
            ladder.open(prices)
        self.ten_year = scenarios.zero_coupon[:, :, 9].T ** -0.1 - 1
        self.market_value = self.first_value = self.class_values().sum(axis=0)
        self.pvfp, self.bel, self.beg, self.gap, self.unit_bel = np.zeros((5, self.paths))
        self.base, self.credited, self.shortfall = np.zeros((3, self.paths))
        self.hedges = HedgeBook(fund, scenarios, actions)
        premium = self.hedges.price + self.hedges.margin
        self.cash, self.market_value = self.cash - premium, self.market_value - premium
        self.first_value = self.first_value + self.hedges.value - self.hedges.price
        self.bel, self.gap = self.bel + self.hedges.margin, self.gap - self.hedges.value
        self.open_books(0)

    @property
    def reserve(self):
        return self.contracts.reserve

    def bond_class(self, kind, years, reach):
        opening, credit, sizes = (
            self.prepared.ladders[kind],
            self.prepared.credit,
            (kind == FLOATING, self.paths, years, reach),
        )
        if credit is None:
            return Ladder(opening, *sizes)
        shares = credit.purchases[kind]
        if kind == FIXED and (genes := self.actions.get("credit_mix")):
            shares = 1 - genes["credit"], genes["credit"] * (1 - genes["bbb"]), genes["credit"] * genes["bbb"]
        return CreditLadders(opening, credit, shares, *sizes)

    def curves(self, year):
        """Prices [maturity - 1, path or 1] for each bond class."""
        needed = max(ladder.longest_ahead for ladder in self.bonds)
        nominal = np.ascontiguousarray(self.scenarios.zero_coupon[:, year, :needed].T)
        return nominal, nominal, self.scenarios.real_zero_coupon[year][:, None]

    def class_values(self):
        return np.vstack([*(ladder.value() for ladder in self.bonds), self.lines.by_class(), self.cash])

    def open_books(self, year):
        """The figures that hold until the next close."""
        pdd = self.lines.pdd.sum(axis=0)
        self.book_assets = sum(ladder.book for ladder in self.bonds) + self.lines.book.sum(axis=0) + self.cash - pdd
        self.book_assets += self.hedges.book_value(year)
        self.opening_provisions = pdd + self.pre
        self.owed = self.reserve.sum(axis=0) + self.sharing.ppe
        self.policyholders_share = ratio(self.owed, np.maximum(self.book_assets, self.owed))

    def book_yield(self, income):
        return ratio(income, np.where(self.book_assets < 1e-9 * self.first_value, 0, self.book_assets))

    def one_year(self, year):
        self.income, self.outgo, self.redemptions = np.zeros((3, self.paths))
        self.guarantee, opening_units = self.pockets.guarantee[year - 1][:, None], self.contracts.unit_value
        growth = self.age(year)  # 1
        values = self.class_values()
        before_payments = values.sum(axis=0)
        sensitivities = self.sensitivities(year, before_payments)  # 2
        bounds, weights = corridors(self.prepared, values, self.actions.get("allocation"))
        target, expected = self.rates(year)
        self.dividends_and_turnover()  # 3
        flows = self.liability_flows(year)  # 4
        values[EQUITY:CASH], values[CASH] = self.lines.by_class(), self.cash
        trades, trading = self.rebalance(values, bounds, weights, flows, target)  # 5
        self.trade(trades, values, self.maturities(*sensitivities))
        self.cover_shortfall(target, flows)
        self.provide(growth)  # 6
        self.income -= self.lines.pdd.sum(axis=0) + self.pre - self.opening_provisions  # 7
        credited, shared = self.credit(flows, target)  # 8 and 9
        self.react(credited, expected, flows.base)  # 10
        profit = self.income + flows.technical + flows.unit_result - flows.committed - shared  # 11
        dividend = self.close(year, profit, before_payments)
        if self.contracts.units:
            opening, closing = self.scenarios.deflator[:, year - 1 : year + 1].T
            self.gap += closing * (opening_units + flows.accounts["unit_growth"]) - opening * opening_units
            self.unit_bel += closing * flows.accounts.pop("unit_flows")
        return {
            **trading,
            **flows.accounts,
            **{f"pocket.{n}.reserve": reserve for n, reserve in enumerate(self.reserve)},
            "profit": profit,
            "dividend": dividend,
            "unpaid_dividend": self.unpaid,
            "own_funds": self.own_funds,
            "income": self.income,
            "leavers_bonus": flows.leavers_bonus.sum(axis=0),
            "reserves": self.reserve.sum(axis=0),
            "ppe": self.sharing.ppe,
            "contractual_ppe": self.sharing.contractual_ppe,
            "legal_debit": self.sharing.legal_debit,
            "pdd": self.lines.pdd.sum(axis=0),
            "pre": self.pre,
            "capitalisation_reserve": self.capitalisation_reserve,
            "cash": self.cash,
            "market_value": self.market_value,
            "asset_sensitivity": sensitivities[0],
            "liability_sensitivity": sensitivities[1],
        }

    def receive(self, cash, income):
        self.cash = self.cash + cash
        self.income += income

    def pay(self, amount):
        """A flow that belongs to the BEL."""
        self.cash = self.cash - amount
        self.outgo += amount

    def pay_investment_expense(self, amount):
        self.pay(amount)
        self.income -= amount

    def age(self, year):
        """Returns each line's index return factor."""
        short_rate = 1 / self.scenarios.zero_coupon[:, year - 1, 0] - 1
        interest = self.cash * short_rate
        self.receive(interest, interest)
        indices = (1.0, 1.0, np.ascontiguousarray(self.scenarios.inflation[:, year]))
        for ladder, prices, index in zip(self.bonds, self.curves(year), indices, strict=True):
            cash, income, redeemed = ladder.age(short_rate, prices, index)
            self.receive(cash, income)
            self.redemptions += redeemed
        payoffs = self.hedges.payoffs(year)
        self.receive(payoffs, payoffs + self.hedges.book_value(year) - self.hedges.book_value(year - 1))
        growth = self.indices[:, year] / self.indices[:, year - 1]
        self.lines.value *= growth
        return growth

    def sensitivities(self, year, market_value):
        assets = self.bonds[FIXED].time_weighted_value() + self.bonds[LINKED].time_weighted_value()
        flows = self.prepared.run_off[year:]
        prices = self.scenarios.zero_coupon[:, year, : len(flows)]
        weighted = prices @ (flows * np.arange(1, len(flows) + 1))
        return ratio(assets, market_value), ratio(weighted, prices @ flows)

    def maturities(self, asset_sensitivity, liability_sensitivity):
        if genes := self.actions.get("sensitivity_gap"):
            return np.where(asset_sensitivity >= liability_sensitivity + genes["gap"], SHORT, LONG)
        return self.standard

    def rates(self, year):
        """The target rate and the expected one."""
        rules, mean = self.fund.crediting, (self.ten_year[year - 1] + self.ten_year[year]) / 2
        own = {"coefficient": rules.target_coefficient, "spread": rules.target_spread}
        given = {"coefficient": rules.expected_coefficient, "spread": rules.expected_spread}
        expected = own | {name: value for name, value in given.items() if value is not None}
        target = self.actions.get("target_rate", own)
        return (np.maximum(rule["coefficient"] * mean + rule["spread"], 0) for rule in (target, expected))

    def dividends_and_turnover(self):
        self.receive(*self.lines.pay_dividends(self.actions.get("dividend_reinvestment", {"share": 0})["share"]))
        if genes := self.actions.get("turnover"):
            self.income += self.lines.turn_over(genes["rate"], genes["gains_only"])

    def liability_flows(self, year):
        flows = self.contracts.one_year(year)
        self.receive(flows.cash, -flows.accounts.get("interest_on_exits", 0))
        self.outgo += flows.outgo
        self.beg += self.scenarios.deflator[:, year] * flows.guaranteed_outgo
        rate = self.fund.expenses.on_assets
        self.pay_investment_expense(rate * self.policyholders_share * np.maximum(self.market_value, 0))
        return flows

    def own_funds_release(self, reserves):
        if not self.fund.own_funds_run_off or self.fund.own_funds < 0 or not self.pockets.reserve.any():
            return 0.0
        return np.maximum(self.own_funds - self.fund.own_funds * ratio(reserves, self.pockets.reserve.sum()), 0)

    def last_payments(self, income, flows, target):
        """P, for an estimated `income`."""
        legal = self.sharing.legal_balance(self.book_yield(income), self.owed, flows) - flows.reserve_loadings
        profit = income + flows.technical + flows.unit_result - np.maximum(legal, flows.committed)
        base, lowest = flows.base.sum(axis=0), self.guarantee[self.pockets.entry == 0].min()
        shared = np.maximum(target - lowest, 0) * base + self.sharing.expiring
        dividend = np.maximum(self.unpaid + profit + self.own_funds_release(base + flows.net_premium.sum(axis=0)), 0)
        return dividend + np.where(base > 0, self.fund.crediting.social_levies, 1) * shared

    def income_to_come(self, trades, values):
        """What the second estimate of P adds to the income."""
        gains = self.lines.gains_by_class()
        realised = ratio(np.maximum(-trades[EQUITY:], 0), values[EQUITY:CASH]) * np.maximum(gains, 0)
        return realised.sum(axis=0) + np.maximum(self.opening_provisions - np.maximum(-gains.sum(axis=0), 0), 0)

    def rebalance(self, values, bounds, weights, flows, target):
        """Pays the costs. Returns the net trades, and the yearly figures on them."""
        genes = self.actions.get("allocation")
        cost = genes["cost"] if genes else self.fund.allocation.transaction_cost
        first = self.last_payments(self.income, flows, target)
        cash_change = self.cash - self.cash_kept
        trades, size = plan_trades(self.prepared, values, first, cash_change - first, bounds, weights)
        if genes:
            trades = within_limit(trades, cash_change - first, self.redemptions, genes["trading_limit"] * size)
        aim = np.clip(self.cash - trades.sum(axis=0) - first, 0, bounds[0, CASH] * size)
        second = self.last_payments(self.income + self.income_to_come(trades, values), flows, target)
        trades = secure_cash(values, trades, aim + second, cost)
        costs = cost * np.abs(trades).sum(axis=0)
        self.pay_investment_expense(costs)
        self.cash_kept = np.maximum(self.cash - trades.sum(axis=0) - second, 0)
        chosen_sales = np.maximum(-trades[:EQUITY], 0).sum(axis=0) - np.maximum(second - cash_change, 0)
        bonds = values[:EQUITY].sum(axis=0)
        return trades, {
            "last_payments": second,
            "transaction_costs": costs,
            "bond_sales": ratio(np.maximum(chosen_sales, 0), np.where(bonds > 1e-9 * self.first_value, bonds, 0)),
            "bonds_before_trades": bonds,
        }

    def trade(self, trades, values, fixed_parts):
        fixed, floating, linked = (
            self.bonds[kind].trade(trades[kind], values[kind], parts)
            for kind, parts in enumerate((fixed_parts, self.standard, self.standard))
        )
        result = fixed + floating + linked + self.lines.trade(trades[EQUITY:], values[EQUITY:CASH])
        reserve = np.maximum(self.capitalisation_reserve + fixed + linked, 0)
        self.receive(-trades.sum(axis=0), result - (reserve - self.capitalisation_reserve))
        self.capitalisation_reserve = reserve

    def cover_shortfall(self, target, flows):
        if genes := self.actions.get("gain_realisation"):
            to_pay = target * self.reserve.sum(axis=0) + flows.reserve_loadings
            shared = self.pockets.profit_share @ self.reserve
            shortfall = np.maximum(self.book_assets * ratio(to_pay, shared) - self.income, 0) * (shared > 0)
            self.income += self.lines.realise(genes["cover"] * shortfall, genes["cap"])

    def provide(self, growth):
        self.lines.impair(growth)
        loss = np.maximum(-self.lines.hidden_gain(), 0)
        self.pre = np.minimum(self.pre + loss / self.fund.provisions.pre_years, loss)

    def credit(self, flows, target):
        """Roll the reserves forward. Returns the credited rates, and the discretionary amount plus the margin."""
        sharing, book_yield = self.sharing, self.book_yield(self.income)
        due, above = sharing.amount_due(book_yield, self.owed, self.guarantee[:, 0], flows)
        own = sharing.own_amounts(above, flows)
        common = np.maximum(due - flows.committed - own.sum(axis=0), 0)
        available = 0.0
        if genes := self.actions.get("margin_release"):
            available = np.maximum(self.income - due - genes["floor"] * self.book_assets, 0)
        genes = self.actions.get("ppe_release")
        bonus, paid, margin = sharing.credit(own, common, target, self.guarantee, flows.base, genes, available)
        credited = (1 - self.fund.crediting.social_levies * ~self.pockets.is_annuity)[:, None] * bonus * flows.base
        self.pay(paid - credited.sum(axis=0))  # The levies, and what is due where no base is left.
        self.contracts.reserve = flows.base * (1 + self.guarantee) + credited + flows.net_premium
        return self.guarantee + bonus, common + own.sum(axis=0) + margin

    def react(self, credited, expected, base):
        self.contracts.react(credited, expected)
        self.base += base.sum(axis=0)
        self.credited += (credited * base).sum(axis=0)
        self.shortfall += (np.maximum(expected - credited, 0) * base).sum(axis=0)

    def close(self, year, profit, before_payments):
        """Returns what shareholders are paid."""
        release = self.own_funds_release(self.reserve.sum(axis=0))
        payable = profit + release + self.unpaid
        dividend = np.minimum(payable, np.maximum(self.cash, 0))
        self.own_funds, self.unpaid = self.own_funds - release, payable - dividend
        opening, closing = self.scenarios.deflator[:, year - 1], self.scenarios.deflator[:, year]
        self.gap += closing * before_payments - opening * self.market_value
        self.pvfp += closing * dividend
        self.bel += closing * self.outgo
        self.cash = self.cash - dividend
        # Revalued from the holdings, not rolled forward, so that a faulty trade shows as a leak.
        self.market_value = self.class_values().sum(axis=0)
        self.open_books(year)
        return dividend

    def at_horizon(self):
        deflator = self.scenarios.deflator[:, len(self.prepared.run_off)]
        gains = self.fund.crediting.terminal_share * np.maximum(self.lines.hidden_gain() + self.pre, 0)
        policyholders = self.owed + self.policyholders_share * gains
        units = deflator * self.contracts.unit_value
        return {
            "pvfp": self.pvfp + deflator * (self.market_value - policyholders),
            "bel": self.bel + deflator * policyholders + units,
            "beg": self.beg + deflator * self.contracts.guaranteed_reserve.sum(axis=0) + units,
            "unit_bel": self.unit_bel + units,
            "gap": self.gap,
            "credited_rate": ratio(self.credited, self.base),
            "shortfall": ratio(self.shortfall, self.base),
            "dynamic_lapses": ratio(self.contracts.lapsed, self.pockets.reserve.sum()),
        }
