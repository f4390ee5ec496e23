"""The "Unit-linked money" section of docs/contracts.md. Arrays are [holding, path]."""

import numpy as np

from tests.reference.contracts import ratio

BUILT_IN = {"property": (0, 1, 0, 5), "cash": (0, 0, 0, 5), "bonds": (0, 0, 1, 5), "diversified": (0.5, 0, 0.5, 5)}


def all_or(share):
    """A share that is 1 but for rounding is 1."""
    return np.where(share > 1 - 1e-12, 1.0, share)


def exit_rate(exits, dynamic):
    """e, from one year of a table's exits."""
    structural, _, reacting, others = exits[:, :, None]
    return np.clip(structural + reacting * dynamic, others, all_or(others + reacting))


def lapse_rate(exits, rate):
    return np.maximum((exits[1] - exits[0])[:, None] + rate, 0)


def index_returns(name, stated, scenarios):
    """[year - 1, path]"""

    def returns(index):
        return (scenarios.indices[index][:, 1:] / scenarios.indices[index][:, :-1]).T

    if name in scenarios.indices:
        return returns(name)
    equity, estate, bonds, term = BUILT_IN.get(name, (1, 0, 0, 5))
    if mix := stated.get(name):
        equity, estate, bonds, term = mix.equity, mix.property, mix.bonds, mix.duration
    prices = scenarios.zero_coupon.T
    bond = (prices[term - 2, 1:] if term > 1 else 1) / prices[term - 1, :-1]
    risky = equity * returns("equity") + estate * returns("property") + bonds * bond
    return risky + (1 - equity - estate - bonds) / prices[0, :-1]


class Units:
    def __init__(self, prepared, scenarios):
        self.fund, self.holdings = fund, holdings = prepared.fund, prepared.holdings
        ones, pockets = np.ones(len(scenarios.deflator)), prepared.pockets
        self.value, self.floor = np.outer(holdings.value, ones), np.outer(holdings.floor, ones)
        self.returns = {name: index_returns(name, fund.unit_indices, scenarios) for name in set(holdings.index)}
        self.of_pocket = (np.arange(len(pockets.reserve))[:, None] == holdings.pocket).astype(float)
        self.premium_loading = pockets.premium_loading[holdings.pocket]
        self.surrender_charge = pockets.surrender_charge[holdings.pocket]

    def switch_rates(self, year, dynamic):
        """The share of its pocket's base that goes to each holding."""
        holdings = self.holdings
        most = holdings.may_switch[year - 1][:, None]
        extra = most * self.fund.dynamic_lapses.switch_factor * dynamic[holdings.pocket]
        return np.clip(holdings.to_units[year - 1][:, None] + extra, 0, most)

    def one_year(self, year, dynamic, switched_in, sales, premium_cost, fixed_expenses):
        """`dynamic`, `sales` and `premium_cost` are by pocket. Returns their switches to euros, and accounts."""
        holdings, costs, opening, now = self.holdings, self.fund.expenses, self.value, year - 1
        grown = opening * np.array([self.returns[name][now] for name in holdings.index])
        value = (1 - holdings.fee - holdings.rebate)[:, None] * grown
        exits = holdings.exits[now]
        rate = exit_rate(exits, dynamic[holdings.pocket])
        charges = self.surrender_charge @ (lapse_rate(exits, rate) * value)
        benefits = (rate * value).sum(axis=0) - charges
        floor_cost = self.floor_cost(now, value)
        to_euro = holdings.to_euro[now][:, None] * (1 - rate) * value
        premium = np.broadcast_to(holdings.premium[now][:, None] * sales[holdings.pocket], value.shape)
        bought = switched_in + (1 - self.premium_loading)[:, None] * premium
        self.value = (1 - rate) * value - to_euro + bought
        kept = ratio(holdings.floor_kept[now], 1 - exits[0])[:, None] * (1 - rate)
        self.floor = self.floor * kept + holdings.has_floor[:, None] * bought
        expenses = costs.on_units * opening.sum(axis=0) + costs.on_benefits * benefits + fixed_expenses
        expenses += premium_cost[holdings.pocket] @ premium
        fees, rebates, commissions = holdings.fee @ grown, holdings.rebate @ grown, holdings.commission @ opening
        loadings, outlay = self.premium_loading @ premium, commissions + expenses + floor_cost
        return self.of_pocket @ to_euro, {
            "unit_growth": (grown - opening).sum(axis=0),
            "unit_premiums": premium.sum(axis=0),
            "unit_premium_loadings": loadings,
            "unit_fees": fees,
            "unit_rebates": rebates,
            "unit_benefits": benefits,
            "unit_surrender_charges": charges,
            "death_floor_cost": floor_cost,
            "unit_expenses": expenses,
            "unit_fixed_expenses": fixed_expenses,
            "unit_commissions": commissions,
            "switches_to_units": switched_in.sum(axis=0),
            "switches_to_euro": to_euro.sum(axis=0),
            "unit_result": fees + rebates + loadings + charges - outlay,
            "unit_value": self.value.sum(axis=0),
            "unit_outgo": benefits + outlay - premium.sum(axis=0),
        }

    def floor_cost(self, now, value):
        floors, values = self.holdings.dying_floor[now], self.holdings.dying_value[now]
        band, holding = np.nonzero(floors)
        owed = floors[band, holding, None] * self.floor[holding] - values[band, holding, None] * value[holding]
        return np.maximum(owed, 0).sum(axis=0)
