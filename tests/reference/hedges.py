"""docs/hedges.md: what is held and bought, its price by quadrature under Hull-White, and its accounts."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from tests.reference.preparation import EQUITY


@dataclass
class Hedge:
    kind: str
    index: str
    notional: float
    strike: float
    last_year: int
    book: float = 0.0

    def payoff(self, underlying):
        return self.notional * np.maximum((underlying - self.strike) * (1 if self.kind == "cap" else -1), 0)

    def pays_in(self, year):
        return year == self.last_year or (year < self.last_year and self.kind != "put")


class HedgeBook:
    def __init__(self, fund, scenarios, actions):
        self.scenarios, horizon, given = scenarios, scenarios.deflator.shape[1] - 1, fund.hedges
        ends = np.clip(np.floor(given.years + 0.5), 1, horizon).astype(int)
        kinds = [("cap", "floor", "put")[kind] for kind in given.kind]
        columns = (kinds, given.index, given.notional, given.strike, ends, given.book_value)
        held, bought = [Hedge(*terms) for terms in zip(*columns, strict=True)], []
        if genes := actions.get("rate_cap"):
            notional = genes["share"] * fund.liabilities.pockets.reserve.sum()
            bought.append(Hedge("cap", "", notional, genes["strike"], min(genes["term"], horizon)))
        if genes := actions.get("equity_put"):
            for index, value in _tracking_equity(fund.equities).items():
                bought.append(Hedge("put", index, genes["share"] * value, genes["strike"], min(genes["term"], horizon)))
        self.price = self.margin = 0.0
        for hedge in bought:
            price = self._value(hedge, fund.hedge_prices.model)
            margin = fund.hedging.margin * price + fund.hedging.margin_on_notional * hedge.notional * hedge.last_year
            hedge.book, self.price, self.margin = price + margin, self.price + price, self.margin + margin
        self.value = self.price + sum(self._value(hedge, fund.hedge_prices.model) for hedge in held)
        self.hedges = held + bought

    def book_value(self, year):
        return sum(each.book * max(1 - year / each.last_year, 0) for each in self.hedges)

    def payoffs(self, year):
        rate = self.scenarios.zero_coupon[:, year, 9] ** -0.1 - 1
        paying = [each for each in self.hedges if each.pays_in(year)]
        return sum(
            each.payoff(self.scenarios.indices[each.index][:, year] if each.kind == "put" else rate) for each in paying
        )

    def _value(self, hedge, model):
        years = [year for year in range(1, hedge.last_year + 1) if hedge.pays_in(year)]
        return sum(self._one_payment(hedge, model, year) for year in years)

    def _one_payment(self, hedge, model, year):
        """Under the measure of the payment date, a forward price is a lognormal martingale."""
        prices, speed, sigma = self.scenarios.zero_coupon[0, 0], model.mean_reversion, model.rate_volatility

        def of_bond(term):
            return sigma * (1 - np.exp(-speed * term)) / speed

        if hedge.kind == "put":
            own, link = model.volatilities[hedge.index], model.correlations.get(f"{hedge.index}/rate", 0.0)
            variance = quad(lambda left: own**2 + 2 * link * own * of_bond(left) + of_bond(left) ** 2, 0, year)[0]
            forward, power, offset = 1 / prices[year - 1], 1.0, 0.0
        else:
            variance = quad(lambda left: (of_bond(left + 10) - of_bond(left)) ** 2, 0, year)[0]
            forward, power, offset = prices[year + 9] / prices[year - 1], -0.1, 1.0
        deviation = np.sqrt(variance)
        kink = np.clip((np.log(hedge.strike + offset) / power - np.log(forward)) / deviation + deviation / 2, -12, 12)
        # Every kind pays when the forward price is low, but for the floor.
        low, high = (kink, 12) if hedge.kind == "floor" else (-12, kink)
        nodes, weights = np.polynomial.legendre.leggauss(120)
        normal = low + (high - low) * (nodes + 1) / 2
        underlying = (forward * np.exp(deviation * normal - variance / 2)) ** power - offset
        return prices[year - 1] * (high - low) / 2 * (weights * norm.pdf(normal)) @ hedge.payoff(underlying)


def _tracking_equity(lines):
    classes, covered = np.zeros(len(lines.index)) if lines.shock_class is None else lines.shock_class, {}
    for index in set(lines.index[lines.asset_class == EQUITY]):
        value = lines.market_value * (lines.index == index)
        main = max(sorted(set(classes)), key=lambda name, value=value: value[classes == name].sum())
        covered[index] = value[(classes == main) & (lines.asset_class == EQUITY)].sum()
    return covered
