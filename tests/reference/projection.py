"""The year of docs/model.md, on all paths at once. Steps carry that page's numbers."""

import numpy as np

from tests.reference.assets import LONGEST_PURCHASE, Ladder, Lines, corridors, equal_parts, plan_trades
from tests.reference.preparation import CASH, EQUITY, FIXED, FLOATING, LINKED, prepare, ratio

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
}
PPE_YEARS = 8
SHORT, LONG = equal_parts(1, 5), equal_parts(12, 20)


def project(prepared, scenarios, policy):
    """Figures by name: [path], or [path, year - 1] for the yearly ones."""
    if unknown := set(policy) - ACTIONS:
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
        pockets = fund.liabilities.pockets
        self.guarantee, self.pockets = pockets.guarantee[:, None], pockets
        self.reserve = np.outer(pockets.reserve, ones)
        self.extra_lapses = 0.0
        self.vintages = np.zeros((PPE_YEARS, self.paths))  # By age: row 0 is the current year's.
        self.vintages[: len(fund.ppe)] = np.outer(fund.ppe, ones)
        self.cash, self.pre = fund.cash * ones, fund.pre * ones
        self.capitalisation_reserve = fund.capitalisation_reserve * ones
        self.lines = Lines(prepared, self.paths)
        self.indices = np.array([scenarios.indices[name].T for name in fund.equities.index]).reshape(
            -1, years + 1, self.paths
        )
        self.standard = equal_parts(*fund.allocation.standard_maturities)
        reach = [fund.allocation.standard_maturities[1]] * 3
        if "sensitivity_gap" in actions:
            reach[FIXED] = max(reach[FIXED], LONGEST_PURCHASE)
        self.bonds = [
            Ladder(opening, kind == FLOATING, self.paths, years, reach[kind])
            for kind, opening in enumerate(prepared.ladders)
        ]
        for ladder, prices in zip(self.bonds, self.curves(0), strict=True):
            ladder.prices = prices
        self.ten_year = scenarios.zero_coupon[:, :, 9].T ** -0.1 - 1
        self.market_value = self.first_value = self.class_values().sum(axis=0)
        self.pvfp, self.bel, self.gap, self.base, self.credited, self.shortfall, self.lapsed = np.zeros((7, self.paths))

    def curves(self, year):
        """Prices [maturity - 1, path or 1] for each bond class."""
        needed = max(len(ladder.ahead[0]) for ladder in self.bonds)
        nominal = np.ascontiguousarray(self.scenarios.zero_coupon[:, year, :needed].T)
        return nominal, nominal, self.scenarios.real_zero_coupon[year][:, None]

    def class_values(self):
        return np.vstack([*(ladder.value() for ladder in self.bonds), self.lines.by_class(), self.cash])

    def one_year(self, year):
        opening_cash, opening_pdd, opening_pre = self.cash, self.lines.pdd.sum(axis=0), self.pre
        book_assets = sum(ladder.book for ladder in self.bonds) + self.lines.book.sum(axis=0)
        book_assets += self.cash - opening_pdd
        self.income, self.outgo = np.zeros((2, self.paths))

        growth = self.age(year)  # 1
        values = self.class_values()
        before_payments = values.sum(axis=0)
        sensitivities = self.sensitivities(year, before_payments)  # 2
        bounds = corridors(self.prepared, values, self.actions.get("allocation"))
        target, expected = self.rates(year)
        self.dividends_and_turnover()  # 3
        exit_rate, net_premium, premium_loadings, expenses = self.liability_flows(year)  # 4
        values[EQUITY:CASH], values[CASH] = self.lines.by_class(), self.cash
        self.rebalance(values, self.cash - opening_cash, bounds, self.maturities(*sensitivities))  # 5
        self.cover_shortfall(target, book_assets)
        self.provide(growth)  # 6
        self.income -= self.lines.pdd.sum(axis=0) - opening_pdd + self.pre - opening_pre  # 7
        due = self.amount_due(book_assets, premium_loadings, expenses)  # 8
        base = (1 - exit_rate) * self.reserve
        lift = np.maximum(target - self.guarantee, 0)
        need = (lift * base).sum(axis=0)
        paid, margin = self.meet_need(need, due, book_assets)  # 9
        credited = self.credit(paid, need, lift, base, net_premium)
        self.react(credited, expected, base)  # 10
        profit = self.income + premium_loadings - expenses - due - margin  # 11
        self.close(year, profit, before_payments)
        return {
            "profit": profit,
            "income": self.income,
            "reserves": self.reserve.sum(axis=0),
            "ppe": self.vintages.sum(axis=0),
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
            self.receive(*ladder.age(short_rate, prices, index))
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
        costs, premium = self.fund.expenses, self.prepared.premium[year - 1]
        structural = self.prepared.exit_rate[year - 1][:, None]
        exit_rate = np.clip(structural + self.extra_lapses, 0, 1)
        with_interest = self.reserve * (1 + self.guarantee)
        exits = (exit_rate * with_interest).sum(axis=0)
        self.lapsed += (np.maximum(exit_rate - structural, 0) * with_interest).sum(axis=0)
        expenses = costs.on_reserves * self.reserve.sum(axis=0) + costs.on_benefits * exits
        expenses += costs.on_premiums * premium.sum()
        self.pay(exits + expenses - premium.sum())
        self.pay_investment_expense(costs.on_assets * np.maximum(self.market_value, 0))
        loadings = premium * self.pockets.premium_loading
        return exit_rate, (premium - loadings)[:, None], loadings.sum(), expenses

    def rebalance(self, values, inflow, bounds, fixed_parts):
        genes = self.actions.get("allocation", {"trading_limit": None, "cost": 0.0})
        trades, volume = plan_trades(self.prepared, values, inflow, bounds, genes["trading_limit"])
        self.pay_investment_expense(genes["cost"] * volume)
        fixed, floating, linked = (
            self.bonds[kind].trade(trades[kind], values[kind], parts)
            for kind, parts in enumerate((fixed_parts, self.standard, self.standard))
        )
        result = fixed + floating + linked + self.lines.trade(trades[EQUITY:], values[EQUITY:CASH])
        reserve = np.maximum(self.capitalisation_reserve + fixed + linked, 0)
        self.receive(-trades.sum(axis=0), result - (reserve - self.capitalisation_reserve))
        self.capitalisation_reserve = reserve

    def cover_shortfall(self, target, book_assets):
        if genes := self.actions.get("gain_realisation"):
            to_pay = target * self.reserve.sum(axis=0) + self.pockets.loading @ self.reserve
            shared = self.pockets.profit_share @ self.reserve
            shortfall = np.maximum(book_assets * ratio(to_pay, shared) - self.income, 0)
            self.income += self.lines.realise(genes["cover"] * shortfall, genes["cap"])

    def provide(self, growth):
        self.lines.impair(growth)
        loss = np.maximum(-self.lines.hidden_gain(), 0)
        self.pre = np.minimum(self.pre + loss / self.fund.provisions.pre_years, loss)

    def amount_due(self, book_assets, premium_loadings, expenses):
        rules, pockets = self.fund.crediting, self.pockets
        book_yield = ratio(self.income, np.where(book_assets < 1e-9 * self.first_value, 0, book_assets))
        rate = pockets.profit_share[:, None] * book_yield - pockets.loading[:, None]
        contractual = (np.maximum(rate, self.guarantee) * self.reserve).sum(axis=0)
        loadings = pockets.loading @ self.reserve + premium_loadings
        technical = loadings - expenses
        owed = self.reserve.sum(axis=0) + self.vintages.sum(axis=0)
        legal = rules.legal_financial_share * book_yield * owed - loadings
        legal += np.where(technical > 0, rules.legal_technical_share, 1) * technical
        return np.maximum(contractual, legal)

    def meet_need(self, need, due, book_assets):
        """Returns what is paid above the guarantee, and the part of it that is the insurer's margin."""
        discretionary = due - self.pockets.guarantee @ self.reserve
        paid = np.minimum(discretionary, need)
        opening_ppe = self.vintages.sum(axis=0)
        self.vintages = np.vstack([discretionary - paid, self.vintages[:-1]])
        if genes := self.actions.get("ppe_release"):
            paid += self.vintages[-1]
            self.vintages[-1] = 0
            wanted = np.minimum(np.maximum(need - paid, 0), genes["cap"] * opening_ppe)
            for vintage in self.vintages[-2::-1]:
                drawn = np.minimum(wanted, vintage)
                vintage -= drawn
                wanted -= drawn
                paid += drawn
        else:
            released = self.vintages / np.arange(PPE_YEARS, 0, -1)[:, None]
            self.vintages -= released
            paid += released.sum(axis=0)
        margin = 0.0
        if genes := self.actions.get("margin_release"):
            margin = np.maximum(np.minimum(need - paid, self.income - due - genes["floor"] * book_assets), 0)
        return paid + margin, margin

    def credit(self, paid, need, lift, base, net_premium):
        """Roll the reserves forward. Returns the credited rates [pocket, path]."""
        levies, total_base = self.fund.crediting.social_levies, base.sum(axis=0)
        by_need = np.minimum(paid, need)
        bonus = lift * ratio(by_need, need) + ratio(paid - by_need, total_base)
        self.pay(np.where(total_base > 0, levies * paid, paid))
        self.reserve = base * (1 + self.guarantee + (1 - levies) * bonus) + net_premium
        return self.guarantee + bonus

    def react(self, credited, expected, base):
        law, difference = self.fund.dynamic_lapses, credited - expected
        self.extra_lapses = law.most * np.clip((law.beta - difference) / (law.beta - law.alpha), 0, 1)
        self.extra_lapses += law.least * np.clip((difference - law.gamma) / (law.delta - law.gamma), 0, 1)
        self.base += base.sum(axis=0)
        self.credited += (credited * base).sum(axis=0)
        self.shortfall += (np.maximum(-difference, 0) * base).sum(axis=0)

    def close(self, year, profit, before_payments):
        opening, closing = self.scenarios.deflator[:, year - 1], self.scenarios.deflator[:, year]
        self.gap += closing * before_payments - opening * self.market_value
        self.pvfp += closing * profit
        self.bel += closing * self.outgo
        self.cash = self.cash - profit
        # Revalued from the holdings, not rolled forward, so that a faulty trade shows as a leak.
        self.market_value = self.class_values().sum(axis=0)

    def at_horizon(self):
        deflator = self.scenarios.deflator[:, len(self.prepared.run_off)]
        gains = self.fund.crediting.terminal_share * np.maximum(self.lines.hidden_gain() + self.pre, 0)
        policyholders = self.reserve.sum(axis=0) + self.vintages.sum(axis=0) + gains
        return {
            "pvfp": self.pvfp + deflator * (self.market_value - policyholders),
            "bel": self.bel + deflator * policyholders,
            "gap": self.gap,
            "credited_rate": ratio(self.credited, self.base),
            "shortfall": ratio(self.shortfall, self.base),
            "dynamic_lapses": ratio(self.lapsed, self.pockets.reserve.sum()),
        }
