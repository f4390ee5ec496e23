"""Bond ladders and equity-like lines. The path is the last axis of every array."""

import numpy as np

from tests.reference.contracts import ratio
from tests.reference.preparation import PROPERTY

LONGEST_PURCHASE = 20


def discounted(flows, prices):
    return np.einsum("mp,mp->p", flows, prices[: len(flows)])


def equal_parts(shortest, longest):
    """[maturity - 1, 1]"""
    maturity = np.arange(1, 31)[:, None]
    return ((maturity >= shortest) & (maturity <= longest)) / (longest - shortest + 1)


class Ladder:
    """A bond class by payment date. Linked amounts are real, and `index` turns them into money."""

    def __init__(self, opening, floating, paths, years, reach, spread=0.0):
        self.spread = spread
        self.floating, self.reach, self.longest = floating, reach, len(opening.coupon)
        self.rungs = np.zeros((3, max(self.longest, years + reach), paths))
        self.rungs[:, : self.longest] = np.array([opening.coupon, opening.redemption, opening.amortisation]).reshape(
            3, self.longest, 1
        )
        self.real_book = np.full(paths, opening.book)
        self.year, self.index, self.prices = 0, 1.0, None

    @property
    def ahead(self):
        """A view of coupons, redemptions and amortisation, each [maturity - 1, path]."""
        return self.rungs[:, self.year : max(self.longest, self.year + self.reach)]

    @property
    def longest_ahead(self):
        return len(self.ahead[0])

    @property
    def book(self):
        return self.real_book * self.index

    def open(self, prices):
        self.prices = prices

    def value(self):
        coupon, redemption, _ = self.ahead
        principal = redemption.sum(axis=0) if self.floating else discounted(redemption, self.prices)
        if self.floating and self.spread:
            coupon = coupon - self.spread * np.cumsum(redemption[::-1], axis=0)[::-1]
        return self.index * (discounted(coupon, self.prices) + principal)

    def time_weighted_value(self):
        coupon, redemption, _ = self.ahead
        maturity = np.arange(1.0, len(coupon) + 1)
        return self.index * (maturity @ ((coupon + redemption) * self.prices[: len(coupon)]))

    def age(self, short_rate, prices, index=1.0):
        """Move on a year. Returns the cash received, the income and the redemptions."""
        coupon, redemption, amortisation = self.ahead[:, 0]
        if self.floating:
            coupon = coupon + short_rate * self.ahead[1].sum(axis=0)
        indexation = self.real_book * (index - self.index)
        self.real_book = self.real_book + amortisation - redemption
        self.year, self.index, self.prices = self.year + 1, index, prices
        return index * (coupon + redemption), index * (coupon + amortisation) + indexation, index * redemption

    def trade(self, amount, value, parts):
        """Sell pro rata, or buy at par in `parts` [maturity - 1, path or 1]. Returns the realised result."""
        sold = np.minimum(ratio(np.maximum(-amount, 0), value), 1)
        result = sold * (value - self.book)
        bought = np.maximum(amount, 0) / self.index
        ahead = self.ahead
        if sold.any():
            ahead *= 1 - sold
        if bought.any():
            nominal = bought * parts[: self.reach]
            ahead[1, : self.reach] += nominal
            if not self.floating:
                prices = self.prices[: self.reach]
                up_to = np.tri(self.reach)  # Running sums as products: much faster than cumsum on this axis.
                ahead[0, : self.reach] += up_to.T @ (nominal * ((1 - prices) / (up_to @ prices)))
            elif self.spread:
                ahead[0, : self.reach] += self.spread * np.cumsum(nominal[::-1], axis=0)[::-1]
        self.real_book = self.real_book * (1 - sold) + bought
        return result


class CreditLadders:
    """A bond class with one ladder for each bucket of docs/credit.md. `shares` [bucket] are those of its purchases."""

    def __init__(self, openings, credit, shares, *sizes):
        self.credit, self.shares, self.year = credit, shares, 0
        self.ladders = [
            Ladder(opening, *sizes, spread) for opening, spread in zip(openings, credit.spread, strict=True)
        ]

    @property
    def longest_ahead(self):
        return max(ladder.longest_ahead for ladder in self.ladders)

    @property
    def book(self):
        return sum(ladder.book for ladder in self.ladders)

    def with_spreads(self, prices):
        return zip(self.ladders, prices * self.credit.factor[:, self.year, : len(prices), None], strict=True)

    def open(self, prices):
        for ladder, own in self.with_spreads(prices):
            ladder.open(own)

    def value(self):
        return sum(ladder.value() for ladder in self.ladders)

    def time_weighted_value(self):
        return sum(ladder.time_weighted_value() for ladder in self.ladders)

    def age(self, short_rate, prices, index):
        self.year += 1
        found = []
        for n, (ladder, own) in enumerate(self.with_spreads(prices)):
            (flow, income, redeemed), rate = ladder.age(short_rate, own, index), self.credit.default_rate[n]
            recovery = (1 - self.credit.loss_given_default[n]) * rate * (flow + ladder.value())
            loss = rate * (flow + ladder.book) - recovery
            found.append([(1 - rate) * flow + recovery, income - loss, redeemed])
            ladder.rungs *= 1 - rate
            ladder.real_book = ladder.real_book * (1 - rate)
        return np.sum(found, axis=0)

    def trade(self, amount, value, parts):
        result, sold = 0.0, ratio(np.maximum(-amount, 0), value)
        for ladder, share in zip(self.ladders, self.shares, strict=True):
            own = ladder.value()
            result += ladder.trade(share * np.maximum(amount, 0) - sold * own, own, parts)
        return result


class Lines:
    """Equity-like lines, [line, path]. `book` is before PDD."""

    def __init__(self, prepared, paths):
        lines = prepared.fund.equities
        self.prepared, self.rules = prepared, prepared.fund.provisions
        self.value, self.book, self.pdd = (
            np.outer(column, np.ones(paths)) for column in (lines.market_value, lines.book_value, lines.pdd)
        )
        self.payout = (lines.income_yield / (1 + lines.income_yield))[:, None]
        self.liquid = (lines.asset_class != PROPERTY)[:, None]
        self.was_under = self.value < (1 - self.rules.pdd_threshold) * self.book

    def by_class(self):
        return self.prepared.membership @ self.value

    def gains_by_class(self):
        """Before PDD."""
        return self.prepared.membership @ (self.value - self.book)

    def hidden_gain(self):
        return (self.value - self.book + self.pdd).sum(axis=0)

    def pay_dividends(self, reinvested):
        """Returns the cash received and the income."""
        dividend = self.value * self.payout
        self.value -= (1 - reinvested) * dividend
        self.book += reinvested * dividend
        total = dividend.sum(axis=0)
        return (1 - reinvested) * total, total

    def turn_over(self, rate, gains_only):
        gain = self.value - self.book
        share = rate * (self.liquid & (gain > 0) if gains_only else self.liquid)
        result = share * gain
        self.book += result
        self.pdd *= 1 - share
        return result.sum(axis=0)

    def trade(self, amounts, values):
        """Both are [equity-like class, path]. Returns the realised result."""
        of_line = self.prepared.membership.T
        sold = of_line @ np.minimum(ratio(np.maximum(-amounts, 0), values), 1)
        bought = of_line @ np.maximum(amounts, 0) * self.prepared.purchase_share[:, None]
        result = (sold * (self.value - self.book)).sum(axis=0)
        kept = 1 - sold
        self.value = self.value * kept + bought
        self.book = self.book * kept + bought
        self.pdd *= kept
        return result

    def realise(self, wanted, cap):
        gains = np.maximum(self.value - self.book, 0) * self.liquid
        total = gains.sum(axis=0)
        result = np.minimum(wanted, cap * total)
        self.book += gains * ratio(result, total)
        return result

    def impair(self, growth):
        threshold = self.rules.pdd_threshold
        if self.rules.pdd_volatile_threshold is not None:
            threshold = np.where(np.abs(growth - 1) > 0.2, self.rules.pdd_volatile_threshold, threshold)
        under = self.value < (1 - threshold) * self.book
        loss = np.maximum(self.book - self.value, 0)
        self.pdd = np.where(under & self.was_under, loss, np.minimum(self.pdd, loss))
        self.was_under = under
