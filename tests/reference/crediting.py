"""Step 8 and the "Crediting" section of docs/model.md. Pockets' arrays are [pocket, path]."""

import numpy as np

from tests.reference.contracts import ratio

POOLED, IMMEDIATE, EARMARKED = range(3)
EQUAL_PARTS = 8


class Ppe:
    """One PPE. Its vintages are [age, path], and the last of them expires in the coming year."""

    def __init__(self, opening, years, paths):
        by_age = np.bincount(np.minimum(np.arange(len(opening)), years - 1), opening, years)
        self.vintages = np.outer(by_age, np.ones(paths))
        self.parts_left = np.maximum(min(EQUAL_PARTS, years + 1) - np.arange(years + 1), 1)[:, None]

    @property
    def balance(self):
        return self.vintages.sum(axis=0)

    def one_year(self, added, need, genes):
        """Add a vintage and release, under ppe_release's `genes` if any. Also returns the most that could go out."""
        vintages = np.vstack([added, self.vintages])
        if genes is None:
            parts = vintages / self.parts_left
            vintages -= parts
            released = available = parts.sum(axis=0)
        else:
            due = vintages[-1]
            available = due + np.minimum(genes["cap"] * self.balance, vintages[:-1].sum(axis=0))
            released = np.clip(need, due, available)
            wanted = released - due
            for vintage in vintages[-2::-1]:
                drawn = np.minimum(wanted, vintage)
                vintage -= drawn
                wanted -= drawn
        self.vintages = vintages[:-1]
        return released, available


class ProfitSharing:
    """What policyholders are owed beside their reserves: the debits K and C, and every PPE."""

    def __init__(self, prepared, paths):
        fund = prepared.fund
        self.rules, self.pockets = rules, pockets = fund.crediting, prepared.pockets
        self.legal_debit = np.full(paths, float(fund.legal_debit))
        self.contractual_debit = np.zeros((len(pockets.reserve), paths))
        self.free = Ppe(fund.ppe, rules.ppe_years, paths)
        self.earmarked = {n: Ppe((), rules.ppe_years, paths) for n in np.flatnonzero(pockets.clause == EARMARKED)}
        self.has_need = ~pockets.is_annuity | (pockets.profit_share > 0)
        guarantees = pockets.first_guarantee, pockets.guarantee_end, pockets.later_guarantee, pockets.last_credited_rate
        terms = np.column_stack([*guarantees, pockets.priority, pockets.is_annuity, self.has_need])
        pooled = pockets.clause == POOLED
        self.alike = ((terms == terms[:, None]).all(axis=2) & np.outer(pooled, pooled)) + np.eye(len(pooled))
        self.ranks = [pockets.priority == priority for priority in np.unique(pockets.priority)[::-1]]

    @property
    def contractual_ppe(self):
        return sum((ppe.balance for ppe in self.earmarked.values()), np.zeros_like(self.legal_debit))

    @property
    def ppe(self):
        return self.free.balance + self.contractual_ppe

    @property
    def expiring(self):
        return sum(ppe.vintages[-1] for ppe in (self.free, *self.earmarked.values()))

    def legal_balance(self, book_yield, owed, flows):
        """B. `owed` is the opening reserves and PPE."""
        technical = flows.reserve_loadings + flows.technical
        technical *= np.where(technical > 0, self.rules.legal_technical_share, 1)
        return self.rules.legal_financial_share * book_yield * owed + technical - self.legal_debit

    def amount_due(self, book_yield, owed, guarantee, flows):
        """Moves K and C on. Returns the amount due, and each pocket's contractual amount above its guarantee."""
        pockets, reserve = self.pockets, flows.earning
        balance = self.legal_balance(book_yield, owed, flows)
        self.legal_debit = np.maximum(-balance, 0)
        earned = book_yield * reserve - self.contractual_debit
        self.contractual_debit = np.maximum(-earned, 0) * pockets.carries_losses[:, None]
        shared = pockets.profit_share[:, None] * (earned + self.contractual_debit)
        above = np.maximum(shared - (pockets.loading + guarantee)[:, None] * reserve, 0)
        return np.maximum(guarantee @ reserve + above.sum(axis=0), balance - flows.reserve_loadings), above

    def own_amounts(self, above, flows):
        clause = self.pockets.clause[:, None]
        if (clause == POOLED).all():
            return np.zeros_like(above)
        floor = (clause == IMMEDIATE) * ratio(flows.base, flows.earning) * above
        return (clause != POOLED) * np.maximum(above - flows.leavers_bonus, floor)

    def credit(self, own, common, target, guarantee, base, genes, margin_available):
        """Returns the rates above the guarantee, the amount that leaves for policyholders, and the margin in it."""
        lift = np.maximum(target - guarantee, 0) * self.has_need[:, None]
        direct, surplus = own.copy(), {}
        for n in self.earmarked:
            direct[n] = np.minimum(own[n], lift[n] * base[n])
            surplus[n] = own[n] - direct[n]
        rate = ratio(direct, base)

        def unmet():
            return np.maximum(lift - rate, 0)

        def meet(amount, who=slice(None)):
            """Share `amount` by need. Returns the part that is used."""
            wanted = unmet()[who]
            need = (wanted * base[who]).sum(axis=0)
            rate[who] += wanted * np.minimum(ratio(amount, need), 1)
            return np.minimum(amount, need)

        from_common = meet(common)
        for n, ppe in self.earmarked.items():
            released, _ = ppe.one_year(surplus[n], unmet()[n] * base[n], genes)
            direct[n] += released
            rate[n] += ratio(released, base[n])
        need = (unmet() * base).sum(axis=0)
        released, available = self.free.one_year(common - from_common, need, genes)
        for rank in self.ranks:
            available = available - meet(available, rank)
        margin = meet(margin_available)
        rate += ratio(np.maximum(released - need, 0), base.sum(axis=0))
        mean = ratio(((guarantee + rate) * base).sum(axis=0), base.sum(axis=0))
        rate = np.where(self.alike @ base > 0, rate, np.maximum(mean - guarantee, 0))
        return rate, direct.sum(axis=0) + from_common + released + margin, margin
